//! That a recursive pure function, a lemma or a ghost loop ends.
//!
//! Each recursive call makes progress by some of the arguments below, and one of those must serve
//! for all of a function's calls. None of this code writes, so an instance keeps its size.

use gc0_frontend::ir::{self, BinaryOp, Expr, ExprKind, FunctionId, Role, Stmt, StmtKind, UnaryOp};
use gc0_frontend::plan::Duty;

use super::Executor;
use super::calls::Call;
use super::consume::Footprint;
use super::context::{Context, Mode};
use super::loops::Loop;
use super::obligation::Failure;
use super::residual::Errand;
use crate::ledger::Entry;
use crate::logic::{Effort, Lane, Node, Symbol, Term};
use crate::names::Names;
use crate::report::{CheckKind, OriginKind, Unit};
use crate::state::{Group, Kind, Store};
use crate::{explain, savings};

/// The instances in the precondition get smaller in all, or no larger while `decreases` falls. Only
/// this one means the same in two functions that call each other.
const BY_SIZE: u64 = 1;
/// `decreases` falls.
const BY_MEASURE: u64 = 2;
/// The first claim of the precondition gets smaller. The bits above are for the other claims.
const BY_FIRST_CLAIM: u64 = 4;

/// An expression, with the context and the store in which it is evaluated.
type Reading<'a, 'p> = (&'a Context<'p>, &'a Store, Measure<'p>);

#[derive(Clone, Copy)]
enum Measure<'p> {
    Written(&'p Expr),
    Gap(savings::Gap<'p>),
}

impl<'p> Executor<'p> {
    pub(super) fn require_progress(&mut self, cx: &Context<'p>, call: &Call<'p>, footprint: &Footprint<'p>) {
        let Unit::Function(id) = self.unit else { return };
        match cx.mode {
            _ if !self.overview.recurse_together(id, call.function) => return,
            // A measure that uses the recursion it is to bound could prove anything.
            Mode::Try | Mode::Probe => return cx.fail(),
            Mode::Assume | Mode::Frame | Mode::Walk => return,
            Mode::Require => {}
        }
        let caller = &self.program[id];
        let (no_larger, smaller, mut ways) = match caller.pure {
            // The callee gets the whole instance, however small its pieces are.
            _ if footprint.is_assembled => (false, false, 0),
            // A call whose footprint comes from the precise heap, where nothing can be folded.
            true => (footprint.home() == Some(Group::PRECISE) && !footprint.repeats, cx.descended, 0),
            false => self.compare_instances(cx, footprint),
        };
        let failure = self.measure_falls(cx, call);
        ways |= if no_larger && (smaller || failure.is_none()) { BY_SIZE } else { 0 };
        ways |= if failure.is_none() { BY_MEASURE } else { 0 };
        ways &= if self.overview.recurses_alone(id) { u64::MAX } else { BY_SIZE };
        if self.ledger.progress() & ways != 0 {
            self.ledger.enter(Entry::Progress(ways));
            return;
        }
        if self.state.logic.proves(Term::FALSE, Effort::Full) {
            return;
        }
        // Every use of it is now evaluated at run time, so it cannot make a false proof pass.
        self.ledger.enter(Entry::MayNotEnd);
        // A `?` may stand for what would show progress, but only where there is an argument to make.
        let is_argued = cx.descended || caller.decreases.is_some() || !caller.pure;
        let is_vague = self.is_in_doubt(caller.decreases.iter().chain(&call.callee.decreases))
            || self.overview.vagueness(id).is_some();
        if self.overview.facts.has_precise_requires(id) && !(is_argued && is_vague) && caller.role != Role::Dispatcher {
            let certain = !matches!(failure, Some(Failure::OnlyByOverflow | Failure::GaveUp)) || !no_larger;
            self.ledger.report(explain::may_not_end(caller, call.expr.span, certain), None);
        }
    }

    /// Whether the state is imprecise, or would be if these measures were evaluated.
    fn is_in_doubt(&self, measures: impl IntoIterator<Item = &'p Expr>) -> bool {
        self.state.imprecision() != Term::FALSE
            || measures.into_iter().any(|measure| self.overview.is_vague(ir::Node::Expr(measure)))
    }

    /// Whether the instances that a lemma passes on are no larger in all than those that it got, and
    /// whether they are smaller; and the claims that are smaller, each on its own.
    fn compare_instances(&mut self, cx: &Context<'p>, footprint: &Footprint<'p>) -> (bool, bool, u64) {
        let roots: Vec<Term> = cx
            .entry
            .iter()
            .flat_map(|entry| &entry.parts)
            .map(|&part| self.lineages(part).concat().last().copied().unwrap_or(part))
            .collect();
        let (mut no_larger, mut smaller, mut ways) =
            (footprint.home() == Some(Group::PRECISE) && !footprint.repeats, false, 0);
        let mut passed: Vec<Vec<Term>> = Vec::new();
        for claim in footprint.claims.iter().filter(|claim| matches!(claim.taken.chunk.at.kind, Kind::Instance(_))) {
            let lineages = self.lineages(claim.taken.chunk.value);
            let is_made = claim.taken.chunk.over.is_none() && self.state.logic.knows(claim.taken.chunk.guard);
            let descends = |root: Option<&Term>| {
                is_made
                    && !lineages.is_empty()
                    && lineages.iter().all(|line| line.len() > 1 && root.is_none_or(|root| line.last() == Some(root)))
            };
            let is_related =
                |one: &Vec<Term>| passed.iter().any(|other| one.contains(&other[0]) || other.contains(&one[0]));
            no_larger &= !lineages.is_empty()
                && lineages
                    .iter()
                    .all(|line| line.last().is_some_and(|root| roots.contains(root)) && !is_related(line));
            smaller |= descends(None);
            if roots.get(claim.part).is_some_and(|root| descends(Some(root))) {
                ways |= BY_FIRST_CLAIM.checked_shl(claim.part as u32).unwrap_or(0);
            }
            passed.extend(lineages);
        }
        (no_larger, smaller, ways)
    }

    /// For each snapshot that `value` may be, that one and the snapshots that it is a part of.
    fn lineages(&mut self, value: Term) -> Vec<Vec<Term>> {
        let mut choices_left = LINEAGE_CHOICES;
        self.lineages_within(value, &mut choices_left)
    }

    fn lineages_within(&mut self, value: Term, choices_left: &mut u32) -> Vec<Vec<Term>> {
        let value = self.state.logic.simplify(value);
        let inner = match self.state.logic.terms.node(value).clone() {
            Node::Ite(_, made, Term::ZERO) | Node::Ite(_, Term::ZERO, made) => {
                return self.lineages_within(made, choices_left);
            }
            Node::Ite(_, then, otherwise) if *choices_left > 0 => {
                *choices_left -= 1;
                return [self.lineages_within(then, choices_left), self.lineages_within(otherwise, choices_left)]
                    .concat();
            }
            // A family is as large as all of its members, so one member is no larger.
            Node::App(Symbol::Select(Lane::Member), args) => return self.lineages_within(args[0], choices_left),
            Node::App(Symbol::Part(..), args) => args[0],
            _ => return vec![vec![value]],
        };
        self.lineages_within(inner, choices_left).into_iter().map(|line| [&[value], &line[..]].concat()).collect()
    }

    fn measure_falls(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Option<Failure> {
        let caller = self.own_function()?;
        let (Some(before), Some(after), Some(entry)) = (&caller.decreases, &call.callee.decreases, &cx.entry) else {
            return Some(Failure::Possible);
        };
        let (cx, now) = (cx.specifying(OriginKind::Call, call.expr.span), self.state.store().clone());
        let on_entry = Context { values: None, names: Names::of(caller), ..cx.clone() };
        let at_call = cx.in_callee(call.callee, call.args, &call.values);
        // The functions that a measure calls are among the caller's, so it can fail if they can.
        self.falls(
            Mode::Probe,
            (&on_entry, &entry.store, Measure::Written(before)),
            (&at_call, &now, Measure::Written(after)),
        )
        .0
    }

    /// Requires that an iteration of a ghost loop, or of one on trial, has lowered a measure.
    pub(super) fn require_iteration_progress(&mut self, cx: &Context<'p>, parts: Loop<'p>, at_head: &Store) {
        let written = written_measure(parts.body);
        let gaps = savings::gaps_in(parts.guard).into_iter().map(Measure::Gap).filter(|_| self.state.is_imprecise());
        let measures: Vec<Measure<'p>> = written.map(Measure::Written).into_iter().chain(gaps).collect();
        let (inner, now) = (cx.specifying(OriginKind::Loop, parts.stmt.span), self.state.store().clone());
        let (mode, mut certain) = (if cx.is_trial() { Mode::Try } else { Mode::Probe }, true);
        let callees = measures.into_iter().find_map(|measure| {
            let (failure, callees) = self.falls(mode, (&inner, at_head, measure), (&inner, &now, measure));
            certain &= failure == Some(Failure::Possible);
            failure.is_none().then_some(callees)
        });
        if callees.is_none() && cx.mode == Mode::Require && !self.has_ended(cx) && !self.is_in_doubt(written) {
            self.ledger.report(explain::loop_may_not_end(parts.stmt.span, written, certain), None);
        }
        for if_fallible in callees.map_or(vec![None], |callees| callees.into_iter().map(Some).collect()) {
            let run = Errand {
                node: parts.stmt.id,
                duty: Duty::Evaluate,
                kind: CheckKind::Expression,
                span: parts.stmt.span,
                if_fallible,
            };
            self.leave_errand(cx, run, |_| "the ghost loop ends".to_string());
        }
    }

    /// Why a measure is not seen to be non-negative `before` and lower `after`, if it is not. No run
    /// evaluates it, so this also gives the functions that it takes to return.
    fn falls(
        &mut self,
        mode: Mode,
        before: Reading<'_, 'p>,
        after: Reading<'_, 'p>,
    ) -> (Option<Failure>, Vec<FunctionId>) {
        let outcome = self.aside(|side| {
            side.unchecked(after.0, mode, |this, on_trial| {
                let [before, after] = [before, after].map(|(cx, store, measure)| {
                    this.state.resume(store.clone());
                    this.measure(&Context { mode, point: None, trial: on_trial.trial.clone(), ..cx.clone() }, measure)
                });
                let terms = &mut this.state.logic.terms;
                let falls = [terms.at_most(Term::ZERO, before), terms.less(after, before)];
                let goal = terms.all(&falls);
                // That a callee's loop ends would only save a call, which is not worth a long search.
                Some(match mode {
                    Mode::Try => (!this.state.logic.proves(goal, Effort::Modest)).then_some(Failure::Possible),
                    _ => this.attempt_proof(on_trial, goal, Term::TRUE),
                })
            })
        });
        outcome.unwrap_or((Some(Failure::Possible), Vec::new()))
    }

    /// A measure's sums are taken without wrapping, since no run computes them.
    fn measure(&mut self, cx: &Context<'p>, measure: Measure<'p>) -> Term {
        match measure {
            Measure::Written(
                expr @ Expr {
                    kind: ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, ..) | ExprKind::Unary(UnaryOp::Negate, _),
                    ..
                },
            ) => self.sum_of(expr, &mut |this, operand| this.measure(cx, Measure::Written(operand))),
            Measure::Written(expr) => self.eval(cx, expr),
            Measure::Gap(gap) => {
                let (low, high) = (self.eval(cx, gap.low), self.eval(cx, gap.high));
                self.state.logic.terms.minus(high, low)
            }
        }
    }
}

/// How many choices among snapshots are taken apart for one value.
const LINEAGE_CHOICES: u32 = 128;

fn written_measure(body: &[Stmt]) -> Option<&Expr> {
    match &body.first()?.kind {
        StmtKind::Measure(measure) => Some(measure),
        _ => None,
    }
}
