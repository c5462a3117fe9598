//! The part of an array that a pure function reads.
//!
//! One permission covers a whole array, so any write would end what is known of `sorted(A, lo, hi)`,
//! and no lemma could carry it over. But if the body reads only indexes that its parameters bound,
//! its value survives writes outside those bounds.

use gc0_frontend::ir::{self, Expr, ExprKind, Formula, FormulaKind, FunctionId, Place, Resource, Type};

use super::Executor;
use super::calls::Call;
use super::context::{Context, Mode, Names};
use super::definitions::Application;
use super::heap::Group;
use super::produce::Values;
use crate::logic::{Effort, Logic, Node, Range, Symbol, Term};
use crate::overview::Overview;
use crate::report::{OriginKind, Unit};

/// How many writes and joins back a value is carried.
const HISTORY: usize = 12;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    AtLeast,
    Below,
    AtMost,
}

/// That every index that a function reads lies on one side of one of its parameters.
#[derive(Clone, Copy, PartialEq)]
pub struct Bound {
    param: usize,
    side: Side,
}

/// The bounds that have not been refuted, while a function's body is looked through.
pub struct Survey {
    function: FunctionId,
    params: Vec<Term>,
    /// What its recursive calls are taken to keep to.
    supposed: Vec<Bound>,
    standing: Vec<Bound>,
}

fn is_inside(logic: &mut Logic, bounds: &[Bound], args: &[Term], index: Term) -> Term {
    let terms = &mut logic.terms;
    let side = |bound: &Bound| match bound.side {
        Side::AtLeast => terms.at_most(args[bound.param], index),
        Side::Below => terms.less(index, args[bound.param]),
        Side::AtMost => terms.at_most(index, args[bound.param]),
    };
    let sides: Vec<Term> = bounds.iter().map(side).collect();
    terms.all(&sides)
}

/// Whether a write to an array could change which locations `formula` claims. Their values would
/// then mean something else, wherever the write was.
fn elements_choose_claims(formula: &Formula) -> bool {
    let reads_element = |expr| {
        ir::Node::Expr(expr).any(&mut |node| {
            matches!(
                node,
                ir::Node::Place(Place { index: Some(_), .. })
                    | ir::Node::Expr(Expr { kind: ExprKind::Call { .. }, .. })
            )
        })
    };
    match &formula.kind {
        FormulaKind::Unknown { .. } | FormulaKind::Test(_) => false,
        FormulaKind::Acc { base, .. } => reads_element(base),
        FormulaKind::Instance(instance) => instance.args.iter().any(reads_element),
        FormulaKind::And(conjuncts) => conjuncts.iter().any(elements_choose_claims),
        FormulaKind::If { condition, then, otherwise } => {
            reads_element(condition) || elements_choose_claims(then) || elements_choose_claims(otherwise)
        }
        _ => unimplemented!("a construct of the extended language"),
    }
}

impl Overview<'_> {
    fn reads_arrays(&self, id: FunctionId) -> bool {
        let touched = self.facts.function_effects(id).touches.listed();
        touched.iter().any(|&resource| matches!(self.program[resource], Resource::Elements(_)))
    }

    pub fn may_have_window(&self, id: FunctionId) -> bool {
        let has_int = self.program[id].params().iter().any(|param| param.ty == Type::Int);
        let is_precise = self.has_definition(id) && self.facts.has_precise_requires(id);
        is_precise && has_int && self.reads_arrays(id) && !elements_choose_claims(&self.program[id].requires)
    }
}

/// The largest set of bounds that holds of a function if it holds of its recursive calls.
pub fn infer_window(overview: &Overview<'_>, id: FunctionId, budget: u32) -> Vec<Bound> {
    let ints = overview.program[id].params().iter().enumerate().filter(|(_, param)| param.ty == Type::Int);
    let sides = [Side::AtLeast, Side::Below, Side::AtMost];
    let mut bounds: Vec<Bound> = ints.flat_map(|(param, _)| sides.map(|side| Bound { param, side })).collect();
    let mut executor = Executor::new(overview, Unit::Function(id), Logic::new(budget, false));
    loop {
        let standing = executor.hypothetically(|this| this.survey(id, &bounds));
        if executor.logic.is_over_budget() {
            return Vec::new();
        }
        if standing == bounds || standing.is_empty() {
            return standing;
        }
        bounds = standing;
    }
}

impl<'p> Executor<'p> {
    fn survey(&mut self, id: FunctionId, supposed: &[Bound]) -> Vec<Bound> {
        let function = &self.program[id];
        self.declare(&function.locals, function.param_count);
        let cx = Context { values: Some(self.state.locals[..].into()), ..Context::code(Names::of(function)) };
        let cx = self.at_site(&cx, cx.site, OriginKind::Entry, function.name_span, None).in_mode(Mode::Assume);
        self.produce_into(&cx, &function.requires, Some(Group::PRECISE), Values::Unknown);
        let params = self.state.locals.clone();
        self.survey = Some(Survey { function: id, params, supposed: supposed.to_vec(), standing: supposed.to_vec() });
        let result = self.fresh(&function.result);
        self.define(&cx, function.stmts(), result);
        self.survey.take().map(|survey| survey.standing).unwrap_or_default()
    }

    /// Drops the bounds that a read at `index` may break, where `supposing` holds.
    pub(super) fn survey_read(&mut self, index: Term, supposing: Term) {
        // What callees read is in their own windows, and a contract's tests have no part in a value.
        let Some(mut survey) = self.survey.take_if(|_| self.expansion.is_idle()) else { return };
        survey.standing.retain(|&bound| {
            let inside = is_inside(&mut self.logic, &[bound], &survey.params, index);
            let goal = self.logic.terms.implies(supposing, inside);
            self.logic.proves(goal, Effort::Careful)
        });
        self.survey = Some(survey);
    }

    /// A call reads any index inside the callee's window.
    pub(super) fn survey_call(&mut self, call: &Call<'p>) {
        let Some(survey) = self.survey.as_ref().filter(|_| self.overview.reads_arrays(call.function)) else { return };
        let own = survey.function == call.function;
        let bounds = if own { survey.supposed.clone() } else { self.overview.windows[call.function.index()].clone() };
        let index = self.logic.fresh(Range::NATURAL, 0);
        let inside = is_inside(&mut self.logic, &bounds, &call.values, index);
        self.survey_read(index, inside);
    }

    /// Assumes that an application has the value that it had before writes outside its window.
    pub(super) fn assume_unchanged_by_writes(&mut self, application: &Application) {
        let bounds = &self.overview.windows[application.function.index()];
        if bounds.is_empty() {
            return;
        }
        let parts = application.key.len() - self.program[application.function].param_count;
        let args = &application.key[parts..];
        let mut pending = std::collections::VecDeque::from([(application.key.clone(), Term::TRUE)]);
        for _ in 0..HISTORY {
            let Some((key, untouched)) = pending.pop_front() else { return };
            let earlier = self.logic.terms.app(Symbol::Value(application.function), &key);
            let same = self.logic.terms.equal(application.value, earlier);
            let fact = self.logic.terms.implies(untouched, same);
            self.logic.assume(fact);
            for (position, &part) in key[..parts].iter().enumerate() {
                let steps = match self.logic.terms.node(part).clone() {
                    Node::App(Symbol::Store(_), store) => {
                        vec![(store[0], !is_inside(&mut self.logic, bounds, args, store[1]))]
                    }
                    Node::Ite(condition, then, otherwise) => vec![(then, condition), (otherwise, !condition)],
                    _ => continue,
                };
                for (contents, when) in steps {
                    let mut key = key.clone();
                    key[position] = contents;
                    let untouched = self.logic.terms.and(untouched, self.logic.reduce(when));
                    pending.extend((untouched != Term::FALSE).then_some((key, untouched)));
                }
            }
        }
    }
}
