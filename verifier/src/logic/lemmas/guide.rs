//! A model of the question and of the lemmas so far, as a guide to the next ones.
//!
//! Only a lemma that is false in the model can rule it out, and only what the model makes true calls
//! for any. That keeps a long chain of reasoning from fanning out at each link.

use rustc_hash::FxHashMap;

use crate::logic::smt::Model;
use crate::logic::{Logic, Node, Term};

pub struct Guide<'m> {
    model: &'m Model,
    values: FxHashMap<Term, i64>,
}

impl<'m> Guide<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, values: FxHashMap::default() }
    }

    pub fn holds(&mut self, logic: &mut Logic, proposition: Term) -> bool {
        (self.value(logic, proposition.with_sign(!proposition.is_negated())) != 0) != proposition.is_negated()
    }

    pub fn value(&mut self, logic: &mut Logic, term: Term) -> i64 {
        if let Some(&value) = self.values.get(&term) {
            return value;
        }
        let value = match logic.terms.node(term).clone() {
            Node::True => 1,
            Node::Int(value) => value,
            Node::And(left, right) => (self.holds(logic, left) && self.holds(logic, right)).into(),
            Node::AtMost(side, bound) => (self.value(logic, side) <= bound).into(),
            Node::Is(side, value) => (self.value(logic, side) == value).into(),
            Node::Ite(condition, then, otherwise) => {
                let chosen = if self.holds(logic, condition) { then } else { otherwise };
                self.value(logic, chosen)
            }
            Node::Sum(parts, constant) => parts
                .iter()
                .fold(constant, |sum, &(part, factor)| sum.wrapping_add(self.value(logic, part).wrapping_mul(factor))),
            Node::Var(..) | Node::Wrap { .. } | Node::Op(..) | Node::App(..) => {
                logic.solver.evaluate(&logic.terms, self.model, term)
            }
        };
        self.values.insert(term, value);
        value
    }
}
