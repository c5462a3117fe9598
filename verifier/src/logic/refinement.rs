//! Questions about quantifiers and sequences, which the solver knows of only by lemmas.
//!
//! The lemmas nearest to the question come first, and settle most. After those, each model that the
//! solver finds is ruled out by the lemmas that it breaks.

use super::lemmas::Reach;
use super::questions::{Answer, Effort};
use super::smt::Model;
use super::{Logic, Node, Op, Symbol, Term};

/// How many models, at most, are ruled out before a question is taken to be possible.
const ROUNDS: u32 = 60;
/// How many of those may be wrong only in their products, quotients and bit operations.
const ARITHMETIC_ROUNDS: u32 = 4;

pub struct Refined {
    pub answer: Answer,
    /// The question, with the lemmas.
    pub informed: Term,
    /// Whether the last model gives every operation its true value.
    is_exact: bool,
}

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
        let (answer, nearest) = self.ask_near(question, Reach::NEAR, effort);
        if answer == Answer::No || effort == Effort::Quick {
            return effort.reading(answer);
        }
        let Refined { answer, is_exact, .. } = self.refine(question, nearest, effort);
        let is_hard = !self.hard_parts(&[nearest]).is_empty();
        if answer == Answer::Yes && self.has_hard_terms && !is_exact && (is_hard || effort != Effort::Modest) {
            // Arithmetic that the question does not mention is tried only on the off chance.
            let exact = self.ask_exact(&self.linked(nearest));
            return if exact == Answer::GaveUp && !is_hard { Answer::Yes } else { exact };
        }
        effort.reading(answer)
    }

    fn steps_for(&self, effort: Effort) -> u64 {
        u64::from(self.allowance(effort)) * u64::from(self.budget)
    }

    /// The operations beyond linear arithmetic, each with its operands.
    pub(super) fn hard_parts(&self, propositions: &[Term]) -> Vec<(Term, Op, [Term; 2])> {
        let hard = |part| match *self.terms.node(part) {
            Node::Op(op, left, right) if op.linear_operand(&self.terms, right).is_none() => {
                Some((part, op, [left, right]))
            }
            _ => None,
        };
        let mut parts: Vec<_> = self.terms.parts(propositions).into_iter().filter_map(hard).collect();
        parts.sort_unstable_by_key(|&(part, ..)| part);
        parts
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
    pub(super) fn refine(&mut self, question: Term, informed: Term, effort: Effort) -> Refined {
        let (deadline, mut inquiry) = (self.solver.steps + self.steps_for(effort), self.inquire(effort));
        let answer = self.solver.pursue(&mut inquiry, &self.terms, informed);
        let (mut refined, mut corrections, mut was_plausible) =
            (Refined { answer, informed, is_exact: false }, 0, false);
        for _ in 0..ROUNDS.saturating_mul(self.budget) {
            if refined.answer == Answer::Yes && self.solver.steps > deadline {
                refined.answer = Answer::GaveUp;
            }
            let Some(model) = (refined.answer == Answer::Yes).then(|| inquiry.model()).flatten() else { break };
            let (mut lemmas, is_plausible) = self.lemmas_against(question, &model);
            was_plausible |= is_plausible;
            if lemmas == Term::TRUE && self.has_hard_terms && corrections < ARITHMETIC_ROUNDS {
                (lemmas, corrections) = (self.true_values(refined.informed, &model), corrections + 1);
                refined.is_exact = lemmas == Term::TRUE;
            }
            if lemmas == Term::TRUE {
                break;
            }
            refined.informed = self.terms.and(refined.informed, lemmas);
            refined.answer = self.solver.pursue(&mut inquiry, &self.terms, lemmas);
        }
        self.solver.conclude(inquiry);
        // The lemmas about a false goal need never run out. If the longest search has met a model that
        // only far-fetched ones rule out, a mistake is much likelier than a proof.
        if refined.answer == Answer::GaveUp && was_plausible && effort == Effort::Full {
            refined.answer = Answer::Yes;
        }
        refined
    }

    /// What the hard operations give for the operands that they have in a model, where it says otherwise.
    fn true_values(&mut self, informed: Term, model: &Model) -> Term {
        let mut lemmas = Vec::new();
        for (part, op, operands) in self.hard_parts(&[&self.facts[..], &[informed]].concat()) {
            let [left, right] =
                operands.map(|operand| i32::try_from(self.solver.evaluate(&self.terms, model, operand)));
            let (Ok(left), Ok(right)) = (left, right) else { continue };
            if op.is_legal(left, right) && self.solver.evaluate(&self.terms, model, part) != op.apply(left, right) {
                let terms = &mut self.terms;
                let pairs = [(operands[0], left.into()), (operands[1], right.into()), (part, op.apply(left, right))];
                let [left, right, result] = pairs.map(|(term, value)| {
                    let value = terms.int(value);
                    terms.equal(term, value)
                });
                let both = terms.and(left, right);
                lemmas.push(terms.implies(both, result));
            }
        }
        self.terms.all(&lemmas)
    }
}
