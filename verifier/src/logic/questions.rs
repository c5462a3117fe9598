//! Whether a proposition can be true on the current path.

use rustc_hash::FxHashSet;

use super::term::{Node, Term};
use super::{Logic, Moment, related};

/// Up to this many facts, the solver simply holds them all.
const SMALL_PATH: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// Proved impossible. This is the only answer that may remove a check or a path.
    No,
    Yes,
    GaveUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// `Yes` is expected. It may be wrong where arithmetic is not linear, or the path is dead.
    Quick,
    /// As `Quick`, but with the exact meaning of every operation.
    Careful,
    /// `No` is expected, and a `Yes` must stand up as an error.
    Full,
}

impl Logic {
    pub fn possible(&mut self, question: Term, effort: Effort) -> Answer {
        if self.is_contradictory() || self.decide(question) == Some(false) {
            return Answer::No;
        }
        if effort != Effort::Full && self.knows(question) {
            return Answer::Yes;
        }
        let mut alone = Vec::new();
        if effort != Effort::Full || self.has_hard_terms || self.facts.len() > SMALL_PATH {
            alone = self.related.select(&self.terms, &self.facts, question);
            alone.push(question);
        }
        if effort != Effort::Full && self.guess.satisfy(&self.terms, &alone) {
            return Answer::Yes;
        }
        let mut answer = self.ask_linear(question, &alone, effort);
        if answer == Answer::Yes && effort != Effort::Quick && self.has_hard_terms {
            answer = self.ask_exact(&alone);
        }
        self.give_ups += u32::from(answer == Answer::GaveUp);
        answer
    }

    pub fn proves(&mut self, goal: Term, effort: Effort) -> bool {
        self.possible(!goal, effort) == Answer::No
    }

    /// Asks with the operations beyond linear arithmetic left uninterpreted.
    fn ask_linear(&mut self, question: Term, alone: &[Term], effort: Effort) -> Answer {
        if self.facts.len() > SMALL_PATH && alone.len() * 4 < self.facts.len() {
            let answer = self.solver.check_alone(&self.terms, alone);
            if answer != Answer::Yes || effort != Effort::Full {
                return answer;
            }
        }
        let scopes = self.scopes.iter().map(|scope| scope.facts);
        self.solver.check_on_path(&self.terms, &self.facts, scopes, question)
    }

    fn ask_exact(&mut self, propositions: &[Term]) -> Answer {
        let hard: Vec<_> = related::parts(&self.terms, propositions)
            .into_iter()
            .filter_map(|part| match *self.terms.node(part) {
                Node::Op(op, _, right) if op.linear_operand(&self.terms, right).is_none() => Some(op),
                _ => None,
            })
            .collect();
        if hard.is_empty() || self.guess.satisfy(&self.terms, propositions) {
            Answer::Yes
        } else if hard.iter().any(|op| op.is_bitwise()) {
            self.solver.check_bits(&self.terms, propositions)
        } else {
            self.solver.check_nonlinear(&self.terms, propositions)
        }
    }

    /// Whether the path condition at an earlier moment may have been satisfiable.
    pub fn was_reachable(&mut self, moment: Moment) -> bool {
        let earlier = std::iter::successors(moment.0, |&at| self.history[at].1.0);
        let facts: Vec<Term> = earlier.map(|at| self.history[at].0).collect();
        self.guess.satisfy(&self.terms, &facts) || self.solver.check_alone(&self.terms, &facts) != Answer::No
    }

    /// Values of the `shown` terms with which `question` is true, if any are found.
    pub fn example(&mut self, question: Term, shown: &[Term]) -> Option<Vec<i64>> {
        let all: Vec<Term> = self.facts.iter().copied().chain([question]).collect();
        if self.guess.satisfy(&self.terms, &all) {
            return Some(shown.iter().map(|&term| self.guess.value(&self.terms, term)).collect());
        }
        // A model that leaves some operation uninterpreted would only mislead.
        (!self.has_hard_terms).then(|| self.solver.example(&self.terms, &all, shown))?
    }

    /// Every term that `term` is made of.
    pub fn parts(&self, term: Term) -> FxHashSet<Term> {
        related::parts(&self.terms, &[term])
    }
}
