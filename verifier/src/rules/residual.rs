//! Entering steps in the ledger: those that are excused, and those that are left for run time.

use gc0_frontend::ir::{FunctionId, Node, NodeId};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;

use super::Executor;
use super::context::{Context, Mode};
use super::subject::{Obligation, Subject};
use crate::Saving;
use crate::ledger::{Entry, Key, Residual};
use crate::logic::Term;
use crate::report::{Cause, Check, CheckKind, OriginKind, Unit};
use crate::state::{Location, OpenOption};

/// The most options that stay open at once.
const OPEN_OPTIONS: usize = 16;

/// Something that the run must evaluate, though nothing needs its value, because that may fail.
pub struct Errand {
    pub node: NodeId,
    pub duty: Duty,
    pub kind: CheckKind,
    pub span: Span,
    /// It is needed only if this function turns out to be able to fail.
    pub if_fallible: Option<FunctionId>,
}

impl<'p> Executor<'p> {
    pub(super) fn excuse(&mut self, cx: &Context<'p>, node: NodeId, duty: Duty) {
        if cx.is_on_record() {
            self.ledger.enter(Entry::Proved(cx.key(node, duty)));
        }
    }

    pub(super) fn excuse_all(&mut self, cx: &Context<'p>, node: Node<'p>) {
        if cx.is_on_record() {
            self.ledger.enter(Entry::AllProved(cx.setting(), node));
        }
    }

    pub(super) fn credit(&mut self, cx: &Context<'p>, span: Span) {
        if cx.mode == Mode::Require && !self.has_ended(cx) {
            self.ledger.enter(Entry::Credit(cx.origin.map_or(span, |origin| origin.span)));
        }
    }

    pub(super) fn leave(&mut self, residual: Residual) -> usize {
        self.ledger.enter(Entry::Checked(residual.into()))
    }

    /// Notes what evaluating a specification may do beside giving its value.
    pub(super) fn note_effects(&mut self, cx: &Context<'p>, node: Node<'p>) {
        if !self.overview.has_spec_effects {
            return;
        }
        let effects = self.overview.facts.effects(self.program, node);
        if effects.allocates {
            self.state.may_own_more();
        }
        // It must be evaluated just as `--checks dynamic` does.
        if effects.world && matches!(cx.mode, Mode::Require | Mode::Walk) {
            self.ledger.enter(Entry::Whole(cx.site));
            self.observe(cx);
        }
    }

    pub(super) fn add_check(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, cause: Cause) {
        let Obligation { goal, node, span, subject } = *obligation;
        let key = cx.key(node, subject.duty());
        let serves = match subject {
            Subject::Instance { at, .. } if cx.inside_call.is_none() && !cx.is_in_past() => {
                self.serve_options(cx, at, key)
            }
            _ => false,
        };
        // Testing a flag would cost as much as one of C0's own tests.
        let excusable = !serves && cause != Cause::Doomed && !matches!(key.2, Duty::NotNull | Duty::Safe);
        let branches = &mut self.ledger.branches;
        let excuses = match excusable && self.overview.uses(Saving::Flags) {
            true => branches.excuses(&mut self.state.logic, cx.point, goal),
            false => Vec::new(),
        };
        let conditions: Vec<_> =
            excuses.iter().map(|&((branch, outcome), _)| branches.describe(self.program, (branch, !outcome))).collect();
        let mut check = self.check(cx, subject.kind(), self.words().formula(cx, subject), span, key, cause);
        check.iter_mut().for_each(|check| check.conditions.extend_from_slice(&conditions));
        let unless: Vec<_> = excuses.into_iter().map(|(_, flag)| flag).collect();
        let position = self.leave(Residual { unless, check, conjunct: cx.clause, ..Residual::unlisted(key) });
        match subject {
            Subject::Permission { at, .. } if cx.code && !cx.ghost && !self.state.is_quantifying() => {
                self.open_option(cx, position, at)
            }
            _ => self.observe(cx),
        }
    }

    /// Has the run do an errand. In a trial, that is a failure, or a condition on its success.
    pub(super) fn leave_errand(&mut self, cx: &Context<'p>, errand: Errand, formula: impl FnOnce(&Self) -> String) {
        if !self.has_ended(cx) {
            self.leave_errand_behind(cx, errand, formula);
        } else if !matches!(cx.mode, Mode::Assume | Mode::Frame) {
            self.excuse(cx, errand.node, errand.duty);
        }
    }

    /// The same, for an errand whose success is already assumed. That may be what has ended the path,
    /// so its end is no excuse.
    pub(super) fn leave_errand_behind(
        &mut self,
        cx: &Context<'p>,
        errand: Errand,
        formula: impl FnOnce(&Self) -> String,
    ) {
        let Errand { node, duty, kind, span, if_fallible } = errand;
        match (cx.mode, &cx.trial, if_fallible) {
            (Mode::Assume | Mode::Frame, ..) => {}
            (Mode::Try | Mode::Probe, Some(trial), Some(callee)) => trial.callees.borrow_mut().push(callee),
            (Mode::Try | Mode::Probe, ..) => cx.fail(),
            (Mode::Require | Mode::Walk, ..) => {
                self.observe(cx);
                let key = cx.key(node, duty);
                let check = self.check(cx, kind, formula(self), span, key, Cause::Call);
                self.leave(Residual { if_fallible, check, conjunct: cx.clause, ..Residual::unlisted(key) });
            }
        }
    }

    /// A check as the user is told of it. A predicate has none of its own.
    fn check(
        &self,
        cx: &Context<'p>,
        kind: CheckKind,
        formula: String,
        clause: Span,
        key: Key,
        cause: Cause,
    ) -> Option<Check> {
        let Unit::Function(function) = self.unit else { return None };
        let (origin, conditions) =
            (cx.origin_or(OriginKind::Operation, clause), self.ledger.branches.enclosing(self.program));
        Some(Check { function, kind, formula, clause, origin, conditions, cause, key })
    }

    /// Keeps a field's check open. If every path goes on to walk an instance that has the field before
    /// anything can be observed, that walk serves both.
    fn open_option(&mut self, cx: &Context<'p>, check: usize, at: Location) {
        self.bound_options(cx);
        if self.overview.uses(Saving::Options) && !self.overview.is_divided(at.kind) {
            self.state.options_mut().push(OpenOption { check, at });
        } else {
            self.observe(cx);
        }
    }

    pub(super) fn bound_options(&mut self, cx: &Context<'p>) {
        if self.state.options().len() >= OPEN_OPTIONS {
            self.observe(cx);
        }
    }

    /// Something happens that a failed check would have prevented, so each open check must run.
    pub(super) fn observe(&mut self, cx: &Context<'p>) {
        if cx.mode == Mode::Require {
            for option in std::mem::take(self.state.options_mut()) {
                self.ledger.enter(Entry::Unserved(option.check));
            }
        }
    }

    /// Closes the options that a walk of the instance at `at` settles, and tells whether there were any.
    fn serve_options(&mut self, cx: &Context<'p>, at: Location, walk: Key) -> bool {
        if self.state.options().is_empty() {
            return false;
        }
        let claimed = self.aside(|side| side.leading_claims(cx, at));
        let (open, logic) = (std::mem::take(self.state.options_mut()), &mut self.state.logic);
        let is_claimed = |option: &OpenOption| {
            claimed
                .iter()
                .any(|claim| claim.kind == option.at.kind && logic.same(claim.key, option.at.key) == Term::TRUE)
        };
        let (served, open): (Vec<_>, Vec<_>) = open.into_iter().partition(is_claimed);
        *self.state.options_mut() = open;
        served.iter().for_each(|option| _ = self.ledger.enter(Entry::Served { check: option.check, by: walk }));
        !served.is_empty()
    }
}
