//! The value of a term, given values for its unknowns.

use super::term::{Node, Term, Terms};

/// Gives every term a number. That of a proposition, taken without its negation, is 0 or 1.
pub trait Valuation {
    fn value(&mut self, terms: &Terms, term: Term) -> i64;

    fn holds(&mut self, terms: &Terms, proposition: Term) -> bool {
        let positive = proposition.with_sign(!proposition.is_negated());
        (self.value(terms, positive) != 0) != proposition.is_negated()
    }

    /// The value of a term from those of its parts. `None` for an unknown or a 32-bit operation.
    fn by_parts(&mut self, terms: &Terms, term: Term) -> Option<i64> {
        Some(match *terms.node(term) {
            Node::True => 1,
            Node::Int(value) => value,
            Node::And(left, right) => (self.holds(terms, left) && self.holds(terms, right)).into(),
            Node::AtMost(side, bound) => (self.value(terms, side) <= bound).into(),
            Node::Is(side, value) => (self.value(terms, side) == value).into(),
            Node::Ite(condition, then, otherwise) => {
                let chosen = if self.holds(terms, condition) { then } else { otherwise };
                self.value(terms, chosen)
            }
            Node::Sum(ref parts, constant) => parts
                .iter()
                .fold(constant, |sum, &(part, factor)| sum.wrapping_add(self.value(terms, part).wrapping_mul(factor))),
            Node::Var(..) | Node::Wrap { .. } | Node::Op(..) | Node::App(..) => return None,
        })
    }
}
