//! The verdict on one obligation: proved, checked at run time, doomed, or an error.

use gc0_frontend::ir::Role;
use gc0_frontend::plan::Site;

use super::Executor;
use super::context::{Context, Mode};
use super::subject::{Obligation, Subject};
use crate::explain;
use crate::ledger::{Entry, Residual};
use crate::logic::{Answer, Effort, Term};
use crate::report::Cause;

/// How many times postponed definitions are unrolled before a proof is given up.
const UNROLLING_ROUNDS: usize = 2;
/// Explaining costs queries, and a reader mends the first few errors first.
const EXPLAINED_ERRORS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Proved,
    /// Known to hold, though not from the goal.
    Assumed,
    Checked,
    Failed,
}

/// Why a proof failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Possible,
    OnlyByOverflow,
    GaveUp,
}

impl<'p> Executor<'p> {
    /// Settles an obligation as the context's mode says. Afterwards it holds.
    pub(super) fn require(&mut self, cx: &Context<'p>, obligation: Obligation<'p>) -> Verdict {
        let Obligation { goal, node, span, subject } = obligation;
        let verdict = match cx.mode {
            _ if self.has_ended(cx) || self.state.logic.knows(goal) => Verdict::Proved,
            Mode::Assume => Verdict::Assumed,
            Mode::Frame | Mode::Walk => self.require_framed(cx, &obligation),
            Mode::Try | Mode::Probe => self.try_to_prove(cx, &obligation),
            Mode::Require => self.settle(cx, &obligation),
        };
        // A later claim may yet overlap this one, so `consume` excuses separation once it is through.
        if verdict == Verdict::Proved && !matches!(subject, Subject::Separation { .. }) {
            self.excuse(cx, node, subject.duty());
        }
        if verdict == Verdict::Proved && !matches!(subject, Subject::NotNull { .. }) {
            self.credit(cx, span);
        }
        if subject.is_exact() || verdict == Verdict::Proved {
            self.state.assume(goal);
        }
        verdict
    }

    fn require_framed(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        if obligation.subject.is_permission() && !cx.grants {
            if self.attempt_proof(cx, obligation.goal, Term::TRUE).is_none() {
                return Verdict::Proved;
            }
            // A `?` that a function's value is known through may stand for what would frame it.
            if self.state.imprecision() == Term::FALSE {
                let explained = self.ledger.error_count() < EXPLAINED_ERRORS;
                let error = self.aside(|side| side.unframed(cx, obligation, explained));
                self.ledger.report(error, None);
                return Verdict::Failed;
            }
            self.ledger.enter(Entry::Unframed);
        }
        // Whoever requires a contract proves the rest. A predicate's walk must test it itself.
        if cx.mode == Mode::Walk {
            if self.state.logic.proves(obligation.goal, Effort::Quick) {
                return Verdict::Proved;
            }
            self.leave(Residual::unlisted(cx.key(obligation.node, obligation.subject.duty())));
        }
        Verdict::Assumed
    }

    fn try_to_prove(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        let effort = if cx.mode == Mode::Probe { Effort::Full } else { self.effort_for(obligation.subject) };
        if self.state.logic.proves(obligation.goal, effort) {
            return Verdict::Proved;
        }
        if let Some((trial, depth)) = cx.trial.as_ref().and_then(|trial| Some((trial, trial.explained_at?))) {
            let shortfall = self.aside(|side| side.shortfall(cx, obligation, depth));
            trial.shortfall.replace(Some(shortfall));
        }
        cx.fail();
        Verdict::Assumed
    }

    fn effort_for(&self, subject: Subject<'p>) -> Effort {
        match self.own_function() {
            // Nobody can annotate the inside of a call through a pointer, so nothing else will prove it.
            Some(function) if function.role == Role::Dispatcher => Effort::Full,
            _ if self.state.logic.is_thorough() && !subject.is_permission() => Effort::Modest,
            _ => subject.effort(),
        }
    }

    /// The table in `docs/language.md`.
    fn settle(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        let (goal, imprecise) = (obligation.goal, self.state.imprecision());
        if imprecise != Term::TRUE {
            let cause = match self.attempt_proof(cx, goal, !imprecise) {
                None if imprecise == Term::FALSE => return Verdict::Proved,
                None => None,
                Some(Failure::Possible) => return self.refuse(cx, obligation, !imprecise),
                Some(Failure::OnlyByOverflow) => Some(Cause::Overflow),
                Some(Failure::GaveUp) => Some(Cause::GaveUp),
            };
            if let Some(cause) = cause {
                let warning = explain::left_to_run_time(self.words().describe(cx, obligation), cause);
                // After an error the solver is given less time, so that it gives up tells nothing.
                if cause != Cause::GaveUp || self.ledger.error_count() == 0 {
                    self.ledger.report(warning, None);
                }
                self.add_check(cx, obligation, cause);
                return Verdict::Checked;
            }
        }
        self.settle_imprecise(cx, obligation)
    }

    /// Reports an obligation that may fail on the paths where `precise` holds.
    fn refuse(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, precise: Term) -> Verdict {
        self.leave(Residual::unlisted(cx.key(obligation.node, obligation.subject.duty())));

        // A clause of the function's own is one thing to mend, at however many places it is needed.
        let own_clause =
            matches!(cx.site, Site::Return(_) | Site::LoopEntry(_) | Site::LoopBack(_)) && cx.inside_call.is_none();
        let clause = own_clause.then_some(obligation.span);
        let (error, blocks_path) = if self.ledger.error_count() < EXPLAINED_ERRORS {
            self.aside(|side| side.refusal(cx, obligation, precise))
        } else {
            (self.words().failure(cx, obligation, false), false)
        };
        if !clause.is_some_and(|clause| self.ledger.has_refused(clause)) {
            self.ledger.report(error, clause);
        }
        if blocks_path {
            self.state.assume(!precise);
        }
        Verdict::Failed
    }

    fn settle_imprecise(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        let Obligation { goal, subject, .. } = *obligation;
        let (is_test, effort) = (matches!(subject, Subject::Test(_)), self.effort_for(subject));
        let answer = self.state.logic.possible(!goal, effort);
        let unrolled = |this: &mut Self| {
            this.mentions_postponed(goal) && this.unroll_postponed(cx) && this.state.logic.proves(goal, effort)
        };
        if answer == Answer::No || (answer == Answer::Yes && is_test && self.hypothetically(unrolled)) {
            return Verdict::Proved;
        }
        let mut cause = if answer == Answer::GaveUp { Cause::GaveUp } else { Cause::Imprecision(self.state.blame()) };
        let is_costly = self.state.logic.is_long_for(effort) || self.state.logic.is_thorough();
        let for_doom = if is_costly { Effort::Quick } else { effort };
        if answer == Answer::Yes && subject.is_exact() && self.state.logic.proves(!goal, for_doom) {
            match self.attempt_proof(cx, goal, Term::TRUE) {
                // Both it and its opposite hold, so no run gets here.
                None => return Verdict::Proved,
                Some(Failure::Possible) => cause = Cause::Doomed,
                Some(Failure::OnlyByOverflow | Failure::GaveUp) => {}
            }
        }
        self.add_check(cx, obligation, cause);
        if cause == Cause::Doomed {
            let doom = self.aside(|side| side.doom(cx, obligation));
            self.ledger.fates.doom(doom, !cx.began_precise);
            self.end_path(cx);
        }
        Verdict::Checked
    }

    /// Tries everything to prove `goal` where `supposing` holds.
    pub(super) fn attempt_proof(&mut self, cx: &Context<'p>, goal: Term, supposing: Term) -> Option<Failure> {
        self.state.recall_distinctness(goal);
        let counterexample = self.state.logic.terms.and(supposing, !goal);
        if self.state.logic.needs_lemmas() {
            return self.search_for_proof(cx, counterexample);
        }
        let mut answer = self.state.logic.possible(counterexample, Effort::Full);
        if answer == Answer::No {
            return None;
        }
        self.hypothetically(|this| {
            for round in 0..=UNROLLING_ROUNDS {
                let failure = this.failure_of(counterexample, answer, Effort::Full);
                if failure != Failure::Possible || round == UNROLLING_ROUNDS || !this.unroll_postponed(cx) {
                    return Some(failure);
                }
                answer = this.state.logic.possible(counterexample, Effort::Full);
                if answer == Answer::No {
                    break;
                }
            }
            None
        })
    }

    /// As [`attempt_proof`](Self::attempt_proof), where lemmas make a failed search slow. The long one comes last.
    fn search_for_proof(&mut self, cx: &Context<'p>, counterexample: Term) -> Option<Failure> {
        let mut answer = self.state.logic.possible(counterexample, Effort::Careful);
        if answer == Answer::No {
            return None;
        }
        let had_counterexample = answer == Answer::Yes;
        self.hypothetically(|this| {
            for _ in 0..UNROLLING_ROUNDS {
                if answer != Answer::No && this.unroll_postponed(cx) {
                    answer = this.state.logic.possible(counterexample, Effort::Careful);
                }
            }
            // Once the function is refused, it is not worth the wait.
            if answer == Answer::GaveUp && this.ledger.error_count() == 0 {
                answer = this.state.logic.possible(counterexample, Effort::Full);
            }
            match answer {
                Answer::No => None,
                // Further unrolling is tried on the off chance, so to give up on it tells nothing.
                Answer::GaveUp if !had_counterexample => Some(Failure::GaveUp),
                _ => match this.failure_of(counterexample, Answer::Yes, Effort::Careful) {
                    Failure::GaveUp => Some(Failure::Possible),
                    failure => Some(failure),
                },
            }
        })
    }

    /// Why a counterexample, which has had this answer, is not ruled out.
    fn failure_of(&mut self, counterexample: Term, answer: Answer, effort: Effort) -> Failure {
        let logic = &mut self.state.logic;
        let fitting = logic.nothing_overflowed();
        let question = logic.terms.and(counterexample, fitting);
        match if fitting == Term::TRUE { answer } else { logic.possible(question, effort) } {
            Answer::No => Failure::OnlyByOverflow,
            Answer::GaveUp => Failure::GaveUp,
            Answer::Yes => Failure::Possible,
        }
    }
}
