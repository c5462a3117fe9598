//! A model of the question and of the lemmas so far, as a guide to the next ones.
//!
//! Only a lemma that is false in the model can rule it out, and only what the model makes true calls
//! for any. That keeps a long chain of reasoning from fanning out at each link.

use rustc_hash::FxHashMap;

use crate::logic::smt::{Model, Solver};
use crate::logic::valuation::Valuation;
use crate::logic::{Logic, Term, Terms};

pub struct Guide<'m> {
    model: &'m Model,
    values: FxHashMap<Term, i64>,
}

impl<'m> Guide<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, values: FxHashMap::default() }
    }

    pub fn holds(&mut self, logic: &mut Logic, proposition: Term) -> bool {
        Reading { guide: self, solver: &mut logic.solver }.holds(&logic.terms, proposition)
    }

    pub fn value(&mut self, logic: &mut Logic, term: Term) -> i64 {
        Reading { guide: self, solver: &mut logic.solver }.value(&logic.terms, term)
    }
}

/// A guide, with the solver that can read its model.
struct Reading<'a, 'm> {
    guide: &'a mut Guide<'m>,
    solver: &'a mut Solver,
}

impl Valuation for Reading<'_, '_> {
    fn value(&mut self, terms: &Terms, term: Term) -> i64 {
        if let Some(&value) = self.guide.values.get(&term) {
            return value;
        }
        let value = self.by_parts(terms, term).unwrap_or_else(|| self.solver.evaluate(terms, self.guide.model, term));
        self.guide.values.insert(term, value);
        value
    }
}
