//! Whether a proposition can be true on the current path.

use rustc_hash::FxHashSet;

use super::range::Range;
use super::smt::Inquiry;
use super::term::{Node, Term};
use super::valuation::Valuation;
use super::{Logic, Moment};

/// Up to this size, the solver simply holds the whole path condition.
const SHORT_PATH_FACTS: usize = 300;
/// Finding a model takes the solver far longer than finding a proof.
const SHORT_IMPRECISE_PATH_FACTS: usize = 120;
const THOROUGH_PATH_FACTS: usize = 1_000;
const THOROUGH_PATH_TERMS: usize = 200_000;
const SHORT_PATH_TERMS: usize = 6_000;
/// How many values a question takes with it otherwise.
const SMALL_VICINITY: usize = 40;
const LARGE_VICINITY: usize = 120;
const QUICK_STEPS: u32 = 20_000;
const MODEST_STEPS: u32 = 150_000;

const CAREFUL_STEPS: u32 = 600_000;
const FULL_STEPS: u32 = 4_000_000;
/// After this many steps in vain a modest question gets only a quick one's, and then only a look at its vicinity.
const DISCOURAGING_STEPS: u64 = 150_000;
const EXHAUSTING_STEPS: u64 = 300_000;
/// So it does once the bodies of callees have made this many terms, which are slow even to hand over.
const EXHAUSTING_TERMS: usize = 25_000;
/// The bounds on an example's values, in the order in which they are tried.
const SMALL_VALUES: [Range; 3] = [Range::new(0, 3), Range::new(-10, 10), Range::new(-1000, 1000)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// Proved impossible. This is the only answer that may remove a check or a path.
    No,
    Yes,
    GaveUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// `Yes` is expected. It may be wrong if the proof is long or not linear, or the path is dead.
    Quick,
    /// As `Careful`, for a proof that would only save a check. It has few steps, and fewer still once
    /// many have gone in vain.
    Modest,
    /// As `Quick`, but looking further, and with the exact meaning of every operation.
    Careful,
    /// `No` is expected, and a `Yes` must stand up as an error.
    Full,
}

impl Effort {
    /// An effort that is kept small does not give up: it merely finds no proof.
    pub(super) fn reading(self, answer: Answer) -> Answer {
        if answer == Answer::GaveUp && matches!(self, Effort::Quick | Effort::Modest) { Answer::Yes } else { answer }
    }
}

impl Logic {
    /// How many of the solver's steps a question is worth, at the default budget.
    pub(super) fn allowance(&self, effort: Effort) -> u32 {
        match effort {
            Effort::Modest if !self.has_squandered(DISCOURAGING_STEPS) => MODEST_STEPS,
            Effort::Quick | Effort::Modest => QUICK_STEPS,

            Effort::Careful => CAREFUL_STEPS,
            Effort::Full => FULL_STEPS,
        }
    }

    fn has_squandered(&self, steps: u64) -> bool {
        self.squandered > steps * u64::from(self.budget)
    }

    /// Whether so much has been tried in vain that little more is.
    pub fn is_exhausted(&self) -> bool {
        self.has_squandered(EXHAUSTING_STEPS)
            || (self.thorough && self.terms.count() > EXHAUSTING_TERMS * self.budget as usize)
    }

    pub fn possible(&mut self, question: Term, effort: Effort) -> Answer {
        crate::worker::stop_if_cancelled();
        if self.is_contradictory() || self.decide(question) == Some(false) {
            return Answer::No;
        }
        if effort != Effort::Full && self.knows(question) {
            return Answer::Yes;
        }
        if self.terms.splits_left == 0 {
            return effort.reading(Answer::GaveUp);
        }
        let answer = self.counting(effort, |logic| match logic.terms.needs_lemmas() && !logic.is_given_up(effort) {
            true => logic.ask_with_lemmas(question, effort),
            false => logic.ask(question, effort),
        });
        // The question may have used up the last split itself, and its lemmas then left something whole.
        let answer = if self.terms.splits_left == 0 { effort.reading(Answer::GaveUp) } else { answer };
        self.give_ups += u32::from(answer == Answer::GaveUp && (effort == Effort::Full || !self.terms.needs_lemmas()));
        answer
    }

    /// Counts the steps of a question whose proof would only have saved a check, if there is none.
    fn counting(&mut self, effort: Effort, ask: impl FnOnce(&mut Self) -> Answer) -> Answer {
        let (before, answer) = (self.solver.steps, ask(self));
        if answer != Answer::No && effort == Effort::Modest {
            self.squandered += self.solver.steps - before;
        }
        answer
    }

    pub fn proves(&mut self, goal: Term, effort: Effort) -> bool {
        self.possible(!goal, effort) == Answer::No
    }

    /// For a goal that may well be false, and that what is known of other things will not help with.
    pub fn proves_directly(&mut self, goal: Term, effort: Effort) -> bool {
        match self.calls_for_lemmas(goal) {
            true => self.proves(goal, if effort == Effort::Full { Effort::Careful } else { effort }),
            false if self.terms.needs_lemmas() && !self.is_contradictory() => self
                .decide(goal)
                .unwrap_or_else(|| self.counting(effort, |logic| logic.ask(!goal, effort)) == Answer::No),
            false => self.proves(goal, effort),
        }
    }

    /// Whether there is anything that the solver knows of only by lemmas.
    pub fn needs_lemmas(&self) -> bool {
        self.terms.needs_lemmas()
    }

    pub(super) fn calls_for_lemmas(&self, question: Term) -> bool {
        let is_theirs = |part| matches!(self.terms.node(part), Node::App(symbol, _) if symbol.needs_lemmas());
        self.terms.needs_lemmas() && self.terms.parts(&[question]).into_iter().any(is_theirs)
    }

    fn is_given_up(&self, effort: Effort) -> bool {
        matches!(effort, Effort::Quick | Effort::Modest) && self.is_exhausted()
    }

    pub fn is_long_for(&self, effort: Effort) -> bool {
        if self.is_given_up(effort) {
            return true;
        }
        if self.thorough || self.terms.needs_lemmas() {
            return self.facts.len() > THOROUGH_PATH_FACTS || self.terms.count() > THOROUGH_PATH_TERMS;
        }
        let facts = if effort == Effort::Full { SHORT_PATH_FACTS } else { SHORT_IMPRECISE_PATH_FACTS };
        self.facts.len() > facts || self.terms.count() > SHORT_PATH_TERMS
    }

    pub(super) fn inquire(&mut self, effort: Effort) -> Inquiry {
        let (scopes, steps) = (self.scopes.iter().map(|scope| scope.facts), self.allowance(effort));
        self.solver.inquire(&self.terms, &self.facts, scopes, steps)
    }

    pub(super) fn ask_linear(&mut self, question: Term, effort: Effort) -> Answer {
        let mut inquiry = self.inquire(effort);
        let answer = self.solver.pursue(&mut inquiry, &self.terms, question);
        self.solver.conclude(inquiry);
        effort.reading(answer)
    }

    pub(super) fn ask(&mut self, question: Term, effort: Effort) -> Answer {
        let is_long = self.is_long_for(effort);
        let near = match (effort, is_long) {
            (Effort::Quick, _) | (Effort::Full, true) => self.vicinity(question, SMALL_VICINITY),
            (Effort::Modest | Effort::Careful, true) => self.vicinity(question, LARGE_VICINITY),
            (Effort::Modest | Effort::Careful, false) => self.linked(question),
            (Effort::Full, false) => Vec::new(),
        };
        if effort != Effort::Full && self.guess.satisfy(&self.terms, &near) {
            return Answer::Yes;
        }
        if effort == Effort::Quick && self.quick_credit == 0 {
            return Answer::Yes;
        }
        // So far, operations beyond linear arithmetic are uninterpreted.
        let mut answer =
            if is_long && self.solver.refutes_briefly(&self.terms, &near) { Answer::No } else { Answer::Yes };
        if answer != Answer::No && (!is_long || effort == Effort::Full) {
            answer = self.ask_linear(question, effort);
        }
        if effort == Effort::Quick {
            self.quick_credit =
                if answer == Answer::No { self.quick_credit.saturating_add(2) } else { self.quick_credit - 1 };
        }
        let wants_exact = effort == Effort::Full || (effort != Effort::Quick && !is_long);
        if answer == Answer::Yes && wants_exact && self.has_hard_terms {
            self.ask_exact(&self.linked(question))
        } else {
            answer
        }
    }

    pub(super) fn ask_exact(&mut self, propositions: &[Term]) -> Answer {
        let hard = self.hard_parts(propositions);
        if hard.is_empty() || self.guess.satisfy(&self.terms, propositions) {
            Answer::Yes
        } else if hard.iter().any(|(_, op, _)| op.is_bitwise()) {
            self.magnitudes(propositions)
                .map_or(Answer::GaveUp, |magnitudes| self.solver.check_bits(&self.terms, propositions, &magnitudes))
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

    /// Values of the `shown` terms with which `question` is true, if any are found. Each of the
    /// `numbers` is as small as it can be, given those before it.
    pub fn example(&mut self, question: Term, shown: &[Term], numbers: &[Term]) -> Option<Vec<i64>> {
        let informed = if self.terms.needs_lemmas() {
            self.refine(question, question, Effort::Careful).informed
        } else {
            question
        };
        let mut all: Vec<Term> = self.facts.iter().copied().chain([informed]).collect();
        let wanted = [numbers, shown].concat();
        let mut values = self.model(&all, &wanted)?;
        for (position, &number) in numbers.iter().enumerate() {
            for range in SMALL_VALUES {
                all.push(self.terms.within(number, range));
                if Range::exactly(values[position]).is_within(range) {
                    break;
                }
                if let Some(smaller) = self.model(&all, &wanted) {
                    values = smaller;
                    break;
                }
                all.pop();
            }
        }
        Some(values.split_off(numbers.len()))
    }

    fn model(&mut self, propositions: &[Term], shown: &[Term]) -> Option<Vec<i64>> {
        if self.guess.satisfy(&self.terms, propositions) {
            return Some(shown.iter().map(|&term| self.guess.value(&self.terms, term)).collect());
        }
        // A model that leaves some operation uninterpreted would only mislead.
        (!self.has_hard_terms).then(|| self.solver.example(&self.terms, propositions, shown))?
    }

    /// Every term that `term` is made of.
    pub fn parts(&self, term: Term) -> FxHashSet<Term> {
        self.terms.parts(&[term])
    }
}
