//! What the rules work on.

use gc0_frontend::ir::{Function, Node, Program};
use gc0_frontend::plan::{Point, Site};
use gc0_frontend::source::Span;

use super::context::{Context, Mode};
use super::definitions::Application;
use crate::explain::{Trace, Words};
use crate::ledger::{Branches, Entry, Ledger};
use crate::logic::{Logic, Term};
use crate::overview::Overview;
use crate::report::{Origin, OriginKind, Unit};
use crate::state::{Insight, State};
use crate::{Options, Saving};

/// How many expressions, clauses and statements one unit may visit at the default budget.
pub const STEPS_PER_UNIT: u64 = 3_000_000;

pub struct Executor<'p> {
    pub program: &'p Program,
    pub overview: &'p Overview<'p>,
    pub unit: Unit,
    pub state: State<'p>,
    pub(super) ledger: Ledger<'p>,
    /// Applications whose definitions are unrolled only if a proof fails without them.
    pub(super) postponed: Vec<Application>,
    pub(super) trace: Trace,
    pub(super) steps_left: u64,
}

impl<'p> Executor<'p> {
    pub(super) fn new(overview: &'p Overview<'p>, unit: Unit, options: &Options<'_>, insight: Insight) -> Self {
        let (mut logic, path) = Logic::new(options.budget, options.record_smt);
        logic.limit_solver(overview.tuning.solver_steps.unwrap_or(u32::MAX));
        Self {
            program: overview.program,
            overview,
            unit,
            state: State::new(overview, (logic, path), insight),
            ledger: Ledger::default(),
            postponed: Vec::new(),
            trace: Trace::default(),
            steps_left: overview.tuning.stop_after.unwrap_or(STEPS_PER_UNIT * u64::from(options.budget)),
        }
    }

    pub fn own_function(&self) -> Option<&'p Function> {
        let Unit::Function(id) = self.unit else { return None };
        Some(&self.program[id])
    }

    pub fn words(&self) -> Words<'_, 'p> {
        Words::new(self.overview, &self.state.logic)
    }

    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    pub fn branches(&self) -> &Branches<'p> {
        &self.ledger.branches
    }

    /// Whether a saving that rests on what no specification says may be made. The state must be imprecise.
    pub(super) fn infers(&mut self, saving: Saving) -> bool {
        let is_in_vain = saving == Saving::Bodies && self.state.logic.is_exhausted();
        self.overview.uses(saving) && !is_in_vain && self.state.is_imprecise() && self.state.use_insight()
    }

    /// Whether there is nothing more to do on this path.
    pub fn has_ended(&self, cx: &Context<'p>) -> bool {
        self.state.logic.is_contradictory()
            || self.ledger.is_closed()
            || cx.trial.as_ref().is_some_and(|trial| trial.has_failed())
    }

    /// Counts a step, and tells whether `node` is to be passed over. Every rule that recurses asks
    /// this first, so the budget stops them all.
    pub(super) fn skips(&mut self, cx: &Context<'p>, node: Node<'p>) -> bool {
        if self.steps_left == 0 || self.state.logic.is_over_budget() {
            self.ledger.close();
        }
        self.steps_left = self.steps_left.saturating_sub(1);
        if self.state.logic.is_contradictory() && cx.is_on_record() {
            self.ledger.enter(Entry::Unreachable(cx.setting(), node));
        }
        self.has_ended(cx)
    }

    pub(super) fn end_path(&mut self, cx: &Context<'p>) {
        self.observe(cx);
        self.state.assume(Term::FALSE);
    }

    /// Makes the state imprecise if `node`, which is assumed or required, is. Tells whether it is precise.
    pub(super) fn meet(&mut self, node: Node<'p>) -> bool {
        let blame = self.overview.imprecision(node);
        blame.into_iter().for_each(|blame| self.state.become_imprecise(blame));
        blame.is_none()
    }

    /// The context of the formula at a site.
    pub(super) fn at_site(
        &self,
        cx: &Context<'p>,
        site: Site,
        kind: OriginKind,
        span: Span,
        point: Option<Point>,
    ) -> Context<'p> {
        // A run saves no flag for ghost code, which it may leave out, or for each value of a quantifier.
        let point = point.filter(|_| cx.mode == Mode::Require && !cx.ghost && !self.state.is_quantifying());
        let (origin, outer_branches) = (Some(Origin { kind, span }), self.ledger.branches.depth());
        let began_precise = self.state.imprecision() == Term::FALSE;
        Context { code: false, site, origin, point, outer_branches, began_precise, ..cx.clone() }
    }
}
