//! Questions about quantifiers and sequences, which the solver knows of only by lemmas.
//!
//! The lemmas nearest to the question come first, and settle most. After those, each model that the
//! solver finds is ruled out by the lemmas that it breaks.

use super::lemmas::Reach;
use super::questions::{Answer, Effort};
use super::{Logic, Node, Symbol, Term};

/// How many models, at most, are ruled out before a question is taken to be possible.
const ROUNDS: u32 = 60;

impl Logic {
    pub(super) fn ask_with_lemmas(&mut self, question: Term, effort: Effort) -> Answer {
        let is_about_them = self.calls_for_lemmas(question);
        if effort == Effort::Quick && !is_about_them {
            return self.ask(question, effort);
        }
        if !is_about_them && self.ask_linear(question, effort) == Answer::No {
            return Answer::No;
        }
        let is_equation = |part| matches!(self.terms.node(part), Node::App(Symbol::SameSequence, _));
        let regroups = self.terms.parts(&[question]).into_iter().any(is_equation);
        if regroups && self.ask_near(question, Reach::REGROUPING, effort).0 == Answer::No {
            return Answer::No;
        }
        let (mut answer, nearest) = self.ask_near(question, Reach::NEAR, effort);
        if answer != Answer::No && effort != Effort::Quick {
            answer = self.refine(question, nearest, effort).0;
        }
        let is_hard = self.has_hard_terms && self.is_hard(nearest);
        if answer == Answer::Yes
            && self.has_hard_terms
            && effort != Effort::Quick
            && (is_hard || effort != Effort::Modest)
        {
            // Arithmetic that the question does not mention was tried only on the off chance.
            let exact = self.ask_exact(&self.linked(nearest));
            return if exact == Answer::GaveUp && !is_hard { Answer::Yes } else { exact };
        }
        effort.reading(answer)
    }

    fn steps_for(&self, effort: Effort) -> u64 {
        u64::from(self.allowance(effort)) * u64::from(self.budget)
    }

    /// Whether a proposition has an operation beyond linear arithmetic.
    fn is_hard(&self, proposition: Term) -> bool {
        self.terms.parts(&[proposition]).into_iter().any(|part| match *self.terms.node(part) {
            Node::Op(op, _, right) => op.linear_operand(&self.terms, right).is_none(),
            _ => false,
        })
    }

    /// Asks with more and more of the lemmas within reach. Also gives the question with the first of them.
    fn ask_near(&mut self, question: Term, reach: Reach, effort: Effort) -> (Answer, Term) {
        let (mut inquiry, mut answer, mut nearest) = (self.inquire(effort), Answer::Yes, None);
        let deadline = self.solver.steps + self.steps_for(effort).min(self.steps_for(Effort::Careful)) / 3;
        self.offer_lemmas(question, reach, |logic, lemmas| {
            let informed = logic.terms.and(question, lemmas);
            nearest.get_or_insert(informed);
            answer = logic.solver.pursue(&mut inquiry, &logic.terms, informed);
            answer != Answer::Yes || logic.solver.steps > deadline
        });
        self.solver.conclude(inquiry);
        (answer, nearest.unwrap_or(question))
    }

    /// Adds to `informed`, which is the question with some lemmas, those that each model of it breaks.
    pub(super) fn refine(&mut self, question: Term, mut informed: Term, effort: Effort) -> (Answer, Term) {
        let deadline = self.solver.steps + self.steps_for(effort);
        let mut inquiry = self.inquire(effort);
        let mut answer = self.solver.pursue(&mut inquiry, &self.terms, informed);
        for _ in 0..ROUNDS.saturating_mul(self.budget) {
            if answer == Answer::Yes && self.solver.steps > deadline {
                answer = Answer::GaveUp;
            }
            let model = (answer == Answer::Yes).then(|| inquiry.model()).flatten();
            let lemmas = model.map_or(Term::TRUE, |model| self.lemmas_against(question, model));
            if lemmas == Term::TRUE {
                break;
            }
            informed = self.terms.and(informed, lemmas);
            answer = self.solver.pursue(&mut inquiry, &self.terms, lemmas);
        }
        self.solver.conclude(inquiry);
        (answer, informed)
    }
}
