//! The verdict on one obligation: proved, checked at run time, doomed, or an error.

use gc0_frontend::ir::{Expr, Instance, NodeId, ResourceId};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;

use super::Executor;
use super::context::{Context, Mode};
use super::heap::Location;
use super::wording;
use crate::logic::{Answer, Effort, Term};
use crate::report::{Cause, CheckKind, Unit};

/// How many times postponed definitions are unrolled before a proof is given up.
const UNROLLING_ROUNDS: usize = 2;

pub struct Obligation<'p> {
    pub goal: Term,
    pub node: NodeId,
    pub span: Span,
    pub subject: Subject<'p>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
    Claim,
}

/// Something that a formula claims, as it is written.
#[derive(Clone, Copy)]
pub enum Claimed<'p> {
    Resource(ResourceId, &'p Expr),
    Instance(&'p Instance),
}

/// What an obligation is about, in the terms of the source.
#[derive(Clone, Copy)]
pub enum Subject<'p> {
    Test(&'p Expr),
    Permission {
        resource: ResourceId,
        base: &'p Expr,
        at: Location,
        purpose: Use,
    },
    /// The part of a permission that C0 itself tests.
    NotNull {
        resource: ResourceId,
        base: &'p Expr,
        at: Location,
        purpose: Use,
    },
    Instance {
        instance: &'p Instance,
        at: Location,
    },
    Separation {
        later: Claimed<'p>,
        earlier: Claimed<'p>,
        exact: bool,
    },
    Bounds {
        array: &'p Expr,
        index: &'p Expr,
    },
    Size(&'p Expr),
    Division {
        divisor: &'p Expr,
        nonzero: Term,
    },
    Shift(&'p Expr),
}

impl<'p> Subject<'p> {
    pub fn duty(self) -> Duty {
        match self {
            Subject::Test(_) | Subject::Instance { .. } => Duty::Holds,
            Subject::Permission { .. } => Duty::Owned,
            Subject::NotNull { .. } => Duty::NotNull,
            Subject::Separation { .. } => Duty::Separate,
            Subject::Bounds { .. } | Subject::Size(_) | Subject::Division { .. } | Subject::Shift(_) => Duty::Safe,
        }
    }

    pub fn kind(self) -> CheckKind {
        match self {
            Subject::Test(_) => CheckKind::Expression,
            Subject::Permission { .. } | Subject::NotNull { .. } => CheckKind::Field,
            Subject::Instance { .. } => CheckKind::Predicate,
            Subject::Separation { .. } => CheckKind::Separation,
            Subject::Bounds { .. } | Subject::Size(_) | Subject::Division { .. } | Subject::Shift(_) => {
                CheckKind::Safety
            }
        }
    }

    pub fn claimed(self) -> Claimed<'p> {
        match self {
            Subject::Permission { resource, base, .. } => Claimed::Resource(resource, base),
            Subject::Instance { instance, .. } => Claimed::Instance(instance),
            _ => unreachable!("only permissions and instances are claimed"),
        }
    }

    /// The effort that it is worth in an imprecise state. C0's own tests cost next to nothing, and
    /// the proof of a permission is short or there is none.
    fn effort(self) -> Effort {
        if matches!(self, Subject::Test(_)) { Effort::Careful } else { Effort::Quick }
    }

    fn is_permission(self) -> bool {
        matches!(self, Subject::Permission { .. } | Subject::Instance { .. })
    }

    /// Whether the run's test passes just when the goal is true. Otherwise the goal is only one
    /// way to pass: more may be owned than the heap shows.
    fn is_exact(self) -> bool {
        !self.is_permission() && !matches!(self, Subject::Separation { exact: false, .. })
    }
}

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
        let Obligation { goal, subject, .. } = obligation;
        let verdict = match cx.mode {
            _ if self.has_ended() || self.logic.knows(goal) => Verdict::Proved,
            Mode::Assume => Verdict::Assumed,
            Mode::Frame => self.require_framed(cx, &obligation),
            Mode::Probe => self.probe(cx, &obligation),
            Mode::Try => self.try_to_prove(&obligation),
            Mode::Require => self.settle(cx, &obligation),
        };
        if verdict == Verdict::Proved && !matches!(subject, Subject::NotNull { .. }) {
            self.note_proved(cx, obligation.span);
        }
        if subject.is_exact() || verdict == Verdict::Proved {
            self.logic.assume(goal);
        }
        verdict
    }

    fn require_framed(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        if obligation.subject.is_permission() && !cx.grants {
            if self.attempt_proof(cx, obligation.goal, Term::TRUE).is_none() {
                return Verdict::Proved;
            }
            let error = self.unframed(cx, obligation);
            self.findings.report(error);
            return Verdict::Failed;
        }
        // Whoever requires a contract proves the rest. A predicate's walk must test it itself.
        if matches!(self.unit, Unit::Predicate(_)) {
            if self.logic.proves(obligation.goal, Effort::Quick) {
                return Verdict::Proved;
            }
            self.add_silent_duty(cx, obligation.node, obligation.subject.duty());
        }
        Verdict::Assumed
    }

    fn probe(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        if self.logic.proves(obligation.goal, Effort::Full) {
            return Verdict::Proved;
        }
        if self.probe_failure.is_none() {
            self.probe_failure = Some(self.shortfall(cx, obligation));
        }
        Verdict::Assumed
    }

    fn try_to_prove(&mut self, obligation: &Obligation<'p>) -> Verdict {
        self.attempt.failed = !self.logic.proves(obligation.goal, obligation.subject.effort());
        if self.attempt.failed { Verdict::Assumed } else { Verdict::Proved }
    }

    /// The table in `docs/language.md`.
    fn settle(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        let (goal, imprecise) = (obligation.goal, self.logic.reduce(self.state.imprecise));
        if imprecise != Term::TRUE {
            let cause = match self.attempt_proof(cx, goal, !imprecise) {
                None if imprecise == Term::FALSE => return Verdict::Proved,
                None => None,
                Some(Failure::Possible) => {
                    let error = self.refusal(cx, obligation, !imprecise);
                    self.findings.report(error);
                    return Verdict::Failed;
                }
                Some(Failure::OnlyByOverflow) => Some(Cause::Overflow),
                Some(Failure::GaveUp) => Some(Cause::GaveUp),
            };
            if let Some(cause) = cause {
                let warning = wording::left_to_run_time(self.describe(cx, obligation), cause);
                self.findings.report(warning);
                self.add_check(cx, obligation, cause);
                return Verdict::Checked;
            }
        }
        self.settle_imprecise(cx, obligation)
    }

    fn settle_imprecise(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Verdict {
        let Obligation { goal, subject, .. } = *obligation;
        let is_test = matches!(subject, Subject::Test(_));
        let effort = subject.effort();
        let answer = self.logic.possible(!goal, effort);
        let unrolled = |this: &mut Self| {
            this.mentions_postponed(goal) && this.unroll_postponed(cx) && this.logic.proves(goal, effort)
        };
        if answer == Answer::No || (answer == Answer::Yes && is_test && self.hypothetically(unrolled)) {
            return Verdict::Proved;
        }
        let mut cause = if answer == Answer::GaveUp { Cause::GaveUp } else { Cause::Imprecision(self.state.blame) };
        let for_doom = if self.logic.is_long_for(effort) { Effort::Quick } else { effort };
        if answer == Answer::Yes && subject.is_exact() && self.logic.proves(!goal, for_doom) {
            match self.attempt_proof(cx, goal, Term::TRUE) {
                // Both it and its opposite hold, so no run gets here.
                None => return Verdict::Proved,
                Some(Failure::Possible) => cause = Cause::Doomed,
                Some(Failure::OnlyByOverflow | Failure::GaveUp) => {}
            }
        }
        self.add_check(cx, obligation, cause);
        if cause == Cause::Doomed {
            let doom = self.doom(cx, obligation);
            self.fates.doom(doom);
            self.end_path();
        }
        Verdict::Checked
    }

    /// Tries everything to prove `goal` where `supposing` holds.
    pub(super) fn attempt_proof(&mut self, cx: &Context<'p>, goal: Term, supposing: Term) -> Option<Failure> {
        self.recall_distinctness(goal);
        let counterexample = self.logic.terms.and(supposing, !goal);
        let mut answer = self.logic.possible(counterexample, Effort::Full);
        if answer == Answer::No {
            return None;
        }
        self.hypothetically(|this| {
            for round in 0..=UNROLLING_ROUNDS {
                let fitting = this.logic.nothing_overflowed();
                let question = this.logic.terms.and(counterexample, fitting);
                match if fitting == Term::TRUE { answer } else { this.logic.possible(question, Effort::Full) } {
                    Answer::No => return Some(Failure::OnlyByOverflow),
                    Answer::GaveUp => return Some(Failure::GaveUp),
                    Answer::Yes => {}
                }
                if round == UNROLLING_ROUNDS || !this.unroll_postponed(cx) {
                    break;
                }
                answer = this.logic.possible(counterexample, Effort::Full);
                if answer == Answer::No {
                    return None;
                }
            }
            Some(Failure::Possible)
        })
    }
}
