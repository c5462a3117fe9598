//! What one unit leaves for run time, and what it has to report.

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{FunctionId, Node, NodeId};
use gc0_frontend::plan::{Duty, FlagId, Site, UnitPlan};
use gc0_frontend::source::Span;

use super::Executor;
use super::access::Demand;
use super::calls::Call;
use super::context::{Context, Mode};
use super::obligation::{Obligation, Subject};
use crate::report::{Cause, Check, CheckKind, OriginKind, Unit};

/// Whether a residual check turns out to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Listed,
    /// A field's check that no path has needed yet. It goes if an instance's check has served it.
    Open {
        served: bool,
    },
    /// A call that is made only if this pure function turns out to be able to fail.
    IfFallible(FunctionId),
}

#[derive(Clone, Debug)]
pub struct Residual {
    pub check: Check,
    pub excuses: Vec<FlagId>,
    pub standing: Standing,
    /// The conjunct that it is part of.
    pub conjunct: Option<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    pub residuals: Vec<Residual>,
    /// Has every duty but those of `residuals`.
    pub plan: UnitPlan,
    pub proved: Vec<Span>,
    /// A pure function that is not seen to end.
    pub may_not_end: bool,
    errors: usize,
}

impl Findings {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.is_error());
        // A pointer's test and its permission are one thing to the reader.
        let is_repeat = |last: &Diagnostic| (last.span, &last.message) == (diagnostic.span, &diagnostic.message);
        if !self.diagnostics.last().is_some_and(is_repeat) {
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn error_count(&self) -> usize {
        self.errors
    }

    /// Gives other nodes the duty of the latest check, at the same site.
    pub fn share_last_duty(&mut self, nodes: impl Iterator<Item = NodeId>) {
        let Some(Residual { check: Check { key: (site, _, duty), .. }, excuses, .. }) = self.residuals.last() else {
            return;
        };
        nodes.for_each(|node| add_duty(&mut self.plan, (*site, node, *duty), excuses));
    }

    /// Puts the duties of the checks that run into the plan, and gives those checks.
    pub fn conclude(&mut self, is_fallible: impl Fn(FunctionId) -> bool) -> Vec<Check> {
        let mut running = std::mem::take(&mut self.residuals);
        let mut served = rustc_hash::FxHashSet::default();
        running.retain(|residual| match residual.standing {
            Standing::Listed | Standing::Open { served: false } => true,
            Standing::IfFallible(function) => is_fallible(function),
            Standing::Open { served: true } => {
                served.insert(residual.check.key);
                false
            }
        });
        running.iter().for_each(|residual| add_duty(&mut self.plan, residual.check.key, &residual.excuses));

        // Some duties are only a part of another check, and are not listed beside it.
        let tests = running.iter().filter(|residual| residual.check.key.2 == Duty::Holds);
        let tested: rustc_hash::FxHashSet<_> = tests.map(|test| (test.check.key.0, test.check.clause)).collect();
        let is_part = |residual: &Residual| match residual.check.key {
            (site, node, Duty::NotNull) => {
                self.plan.duties.contains_key(&(site, node, Duty::Owned)) || served.contains(&(site, node, Duty::Owned))
            }
            (site, _, Duty::Evaluate) => residual.conjunct.is_some_and(|conjunct| tested.contains(&(site, conjunct))),
            _ => false,
        };
        let mut checks: Vec<Check> =
            running.into_iter().filter(|residual| !is_part(residual)).map(|r| r.check).collect();
        checks.dedup_by(|one, other| (one.key, one.kind, &one.formula) == (other.key, other.kind, &other.formula));
        checks
    }
}

/// A duty that is wanted twice is excused only by what excuses both.
fn add_duty(plan: &mut UnitPlan, key: (Site, NodeId, Duty), excuses: &[FlagId]) {
    plan.duties.entry(key).or_insert_with(|| excuses.to_vec()).retain(|flag| excuses.contains(flag));
}

impl Context<'_> {
    /// The plan's entry for a duty here.
    fn key(&self, node: NodeId, duty: Duty) -> (Site, NodeId, Duty) {
        self.inside_call.map_or((self.site, node, duty), |(call, _)| (self.site, call, Duty::Precondition))
    }
}

impl<'p> Executor<'p> {
    pub(super) fn note_proved(&mut self, cx: &Context<'p>, span: Span) {
        if cx.mode == Mode::Require && !self.has_ended() {
            self.findings.proved.push(cx.origin.map_or(span, |origin| origin.span));
        }
    }

    /// A formula that has effects on the world must be evaluated just as `--checks dynamic` does.
    pub(super) fn note_effects(&mut self, cx: &Context<'p>, node: Node<'p>) {
        let has_effects = self.overview.has_spec_effects && self.overview.facts.effects(self.program, node).world;
        if has_effects && cx.mode == Mode::Require {
            self.findings.plan.whole_sites.insert(cx.site);
            self.observe();
        }
    }

    /// A duty of a predicate's walk, which is not a check of any function.
    pub(super) fn add_silent_duty(&mut self, cx: &Context<'p>, node: NodeId, duty: Duty) {
        add_duty(&mut self.findings.plan, cx.key(node, duty), &[]);
    }

    pub(super) fn add_check(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, cause: Cause) {
        let Obligation { goal, node, span, subject } = *obligation;
        let key = cx.key(node, subject.duty());
        let served = match subject {
            Subject::Instance { instance, at } if cx.inside_call.is_none() => {
                self.settle_options(cx, instance.predicate, at)
            }
            _ => Vec::new(),
        };
        // Testing a flag would cost as much as one of C0's own tests.
        let excusable = served.is_empty() && cause != Cause::Doomed && !matches!(key.2, Duty::NotNull | Duty::Safe);
        let excuses = if excusable { self.branches.excuses(&mut self.logic, cx, goal) } else { Vec::new() };
        let mut check = self.check(cx, subject.kind(), self.formula(cx, subject), span, key, cause);
        check.conditions.extend(
            excuses.iter().map(|&((branch, outcome), _)| self.branches.describe(self.program, (branch, !outcome))),
        );
        if !served.is_empty() {
            self.findings.plan.serves.insert((key.0, key.1), served);
        }
        let excuses = excuses.into_iter().map(|(_, flag)| flag).collect();
        self.findings.residuals.push(Residual { check, excuses, standing: Standing::Listed, conjunct: cx.clause });
        match subject {
            Subject::Permission { at, .. } if cx.is_code() => self.open_option(self.findings.residuals.len() - 1, at),
            _ => self.observe(),
        }
    }

    /// Has the run make a call in a specification, because it may fail. A pure function, whose
    /// precondition has been required already, is called only if it turns out to have checks.
    pub(super) fn leave_call_to_run_time(&mut self, cx: &Context<'p>, call: &Call<'p>, pure: Option<FunctionId>) {
        let Call { expr, .. } = call;
        match (cx.mode, self.unit) {
            (Mode::Require, _) | (Mode::Frame, Unit::Predicate(_)) if pure.is_none() => {
                self.add_silent_duty(cx, expr.id, Duty::Precondition)
            }
            (Mode::Try, _) => self.attempt.failed = true,
            (Mode::Probe, _) => self.probe_failure = Some(self.unknown_call(cx, expr)),
            _ => {}
        }
        if cx.mode == Mode::Require {
            self.observe();
            let (formula, key) = (cx.names.text(self.program, expr), cx.key(expr.id, Duty::Evaluate));
            let check = self.check(cx, CheckKind::Expression, formula, expr.span, key, Cause::Call);
            let standing = pure.map_or(Standing::Listed, Standing::IfFallible);
            self.findings.residuals.push(Residual { check, excuses: Vec::new(), standing, conjunct: cx.clause });
        }
    }

    /// Has the run walk an instance that is proved, if any of `callees` in its body may fail.
    pub(super) fn walk_if_fallible(&mut self, cx: &Context<'p>, demand: &Demand<'p>, mut callees: Vec<FunctionId>) {
        callees.sort_unstable();
        callees.dedup();
        for callee in callees {
            self.observe();
            let (formula, key) = (self.formula(cx, demand.subject), cx.key(demand.node, Duty::Holds));
            let check = self.check(cx, CheckKind::Predicate, formula, demand.span, key, Cause::Call);
            let standing = Standing::IfFallible(callee);
            self.findings.residuals.push(Residual { check, excuses: Vec::new(), standing, conjunct: None });
        }
    }

    fn check(
        &self,
        cx: &Context<'p>,
        kind: CheckKind,
        formula: String,
        clause: Span,
        key: (Site, NodeId, Duty),
        cause: Cause,
    ) -> Check {
        let Unit::Function(function) = self.unit else { unreachable!("a predicate requires nothing") };
        let (origin, conditions) = (cx.origin_or(OriginKind::Operation, clause), self.branches.enclosing(self.program));
        Check { function, kind, formula, clause, origin, conditions, cause, key }
    }
}
