//! The part of an array that a pure function reads.
//!
//! One permission covers a whole array, so any write would end what is known of `sorted(A, lo, hi)`,
//! and no lemma could carry it over. But if the body reads only indexes that its parameters bound,
//! its value survives writes outside those bounds.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use gc0_frontend::ir::{self, Expr, ExprKind, Formula, FormulaKind, FunctionId, Place, Resource, Type};

use crate::logic::{Effort, Logic, Node, Range, Symbol, Term};
use crate::overview::Overview;
use crate::rules::{Context, on_the_side};
use crate::{Options, Saving};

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
    standing: RefCell<Vec<Bound>>,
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
                    | ir::Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::Elements { .. }, .. })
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
        FormulaKind::Part { .. } | FormulaKind::Forall { .. } | FormulaKind::Bind { .. } => true,
    }
}

fn reads_arrays(overview: &Overview<'_>, id: FunctionId) -> bool {
    let touched = overview.facts.function_effects(id).touches.listed();
    touched.iter().any(|&resource| matches!(overview.program[resource], Resource::Elements(_)))
}

pub fn may_have_window(overview: &Overview<'_>, id: FunctionId) -> bool {
    let function = &overview.program[id];
    let has_int = function.params().iter().any(|param| param.ty == Type::Int);
    let is_precise = overview.has_footprint(id) && overview.has_definition(id);
    // What it reads on entry is outside its body.
    let is_simple = function.olds.is_empty() && !elements_choose_claims(&function.requires);
    overview.uses(Saving::Windows) && is_precise && has_int && is_simple && reads_arrays(overview, id)
}

/// The largest set of bounds that holds of a function if it holds of its recursive calls.
pub fn infer_window(overview: &Overview<'_>, id: FunctionId, options: &Options<'_>) -> Vec<Bound> {
    let function = &overview.program[id];
    let ints = function.params().iter().enumerate().filter(|(_, param)| param.ty == Type::Int);
    let sides = [Side::AtLeast, Side::Below, Side::AtMost];
    let mut bounds: Vec<Bound> = ints.flat_map(|(param, _)| sides.map(|side| Bound { param, side })).collect();
    let inferred = on_the_side(overview, id, options, |side, cx, parts| {
        let params = side.state.locals()[..function.param_count].to_vec();
        loop {
            let survey = Rc::new(Survey {
                function: id,
                params: params.clone(),
                supposed: bounds.clone(),
                standing: RefCell::new(bounds.clone()),
            });
            let cx = Context { survey: Some(survey.clone()), ..cx.clone() };
            side.aside(|side| side.read_body(&cx, id, &params, None, &parts));
            let standing = survey.standing.take();
            if standing == bounds || standing.is_empty() {
                return standing;
            }
            bounds = standing;
        }
    });
    inferred.unwrap_or_default()
}

impl Survey {
    /// Drops the bounds that a read at `index` may break, where `supposing` holds.
    pub fn note_read(&self, logic: &mut Logic, index: Term, supposing: Term) {
        self.standing.borrow_mut().retain(|&bound| {
            let inside = is_inside(logic, &[bound], &self.params, index);
            let goal = logic.terms.implies(supposing, inside);
            logic.proves(goal, Effort::Careful)
        });
    }

    /// A call reads any index inside the callee's window.
    pub fn note_call(&self, overview: &Overview<'_>, logic: &mut Logic, callee: FunctionId, args: &[Term]) {
        if reads_arrays(overview, callee) {
            let bounds = if self.function == callee { &self.supposed } else { overview.window(callee) };
            let index = logic.fresh(Range::NATURAL, 0);
            let inside = is_inside(logic, bounds, args, index);
            self.note_read(logic, index, inside);
        }
    }
}

/// That a function has at `key` the value that it had before writes outside its window.
pub fn unchanged_by_writes(overview: &Overview<'_>, logic: &mut Logic, id: FunctionId, key: &[Term]) -> Term {
    let (bounds, parts) = (overview.window(id), key.len() - overview.program[id].param_count);
    if bounds.is_empty() {
        return Term::TRUE;
    }
    let (value, args) = (logic.terms.app(Symbol::Value(id), key), &key[parts..]);
    let (mut pending, mut facts) = (VecDeque::from([(key.to_vec(), Term::TRUE)]), Vec::new());
    while let Some((key, untouched)) = pending.pop_front().filter(|_| facts.len() < HISTORY) {
        let earlier = logic.terms.app(Symbol::Value(id), &key);
        let same = logic.terms.equal(value, earlier);
        facts.push(logic.terms.implies(untouched, same));
        for (position, &part) in key[..parts].iter().enumerate() {
            let steps = match logic.terms.node(part).clone() {
                Node::App(Symbol::Store(_), store) => vec![(store[0], !is_inside(logic, bounds, args, store[1]))],
                Node::Ite(condition, then, otherwise) => vec![(then, condition), (otherwise, !condition)],
                _ => continue,
            };
            for (contents, when) in steps {
                let mut key = key.clone();
                key[position] = contents;
                let untouched = logic.terms.and(untouched, logic.reduce(when));
                pending.extend((untouched != Term::FALSE).then_some((key, untouched)));
            }
        }
    }
    logic.terms.all(&facts)
}
