//! Recognises the loops that count.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, FunctionId, LocalId, Node, Stmt, StmtKind, Target, Type};
use gc0_frontend::plan::Site;
use rustc_hash::FxHashSet;

use crate::analysis::{Checks, assigned_local};

/// With a larger step, the arithmetic on positions could overflow.
const LONGEST_STEP: i32 = 1 << 15;

/// A loop that adds `step` to `index` once in each iteration.
#[derive(Clone, Copy)]
pub struct Count<'a> {
    pub index: LocalId,
    pub step: i64,
    /// Only a loop that counts up by one may be without.
    pub limit: Option<Limit<'a>>,
}

/// A loop goes on only while its index is below `bound + offset`, or above that if it counts down.
#[derive(Clone, Copy)]
pub struct Limit<'a> {
    /// The conjunct of the guard that says so.
    pub test: &'a Expr,
    pub bound: &'a Expr,
    pub offset: i64,
}

impl<'a> Count<'a> {
    /// `assigned` has a variable once for each assignment in the body.
    pub fn find(checks: &Checks<'_>, guard: &'a Expr, body: &'a [Stmt], assigned: &[LocalId]) -> Option<Self> {
        let steps = always_run(body).into_iter().rev().enumerate().filter_map(|(after, stmt)| {
            let (index, step) = step_of(stmt)?;
            // A `continue` has its own copy of a last step.
            let copies = stepping_continues(body, (index, step)).filter(|&copies| copies == 0 || after == 0)?;
            let is_only = assigned.iter().filter(|&&local| local == index).count() == 1 + copies;
            is_only.then(|| Self {
                index,
                step: step.into(),
                limit: Limit::find(checks, guard, (index, step.into()), assigned),
            })
        });
        let is_tested = |index| Node::Expr(guard).any(&mut |node| matches!(node, Node::Expr(e) if is_local(e, index)));
        steps
            .clone()
            .find(|count| count.limit.is_some())
            .or_else(|| steps.clone().find(|count| count.step == 1 && is_tested(count.index)))
    }

    /// The other conjuncts of the guard, which are a part of each iteration.
    pub fn others(self, guard: &'a Expr) -> impl Iterator<Item = &'a Expr> {
        conjuncts(guard).into_iter().filter(move |&conjunct| !self.is_limit(conjunct))
    }

    pub fn is_limit(self, conjunct: &Expr) -> bool {
        self.limit.is_some_and(|limit| std::ptr::eq(conjunct, limit.test))
    }
}

impl<'a> Limit<'a> {
    fn find(checks: &Checks<'_>, guard: &'a Expr, (index, step): (LocalId, i64), assigned: &[LocalId]) -> Option<Self> {
        // The bound is evaluated again after the guard at each block, which nothing may notice.
        let is_constant = |bound| {
            let effects = checks.facts.effects(checks.program, Node::Expr(bound));
            let is_assigned = Node::Expr(bound).any(
                &mut |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Local(local), .. }) if assigned.contains(local)),
            );
            let changers = if effects.touches.is_empty() { bound } else { guard };
            !is_assigned && !effects.allocates && !effects.world && !may_change_heap(checks, changers)
        };
        let mut limits = conjuncts(guard).into_iter().filter_map(|test| Self::new(test, index, step));
        limits.find(|limit| limit.bound.ty == Type::Int && is_constant(limit.bound))
    }

    /// Recognises a comparison of `i`, or of `i` some way ahead, with a bound.
    fn new(test: &'a Expr, index: LocalId, step: i64) -> Option<Self> {
        use BinaryOp::{Greater, GreaterEqual, Less, LessEqual, NotEqual};
        let ExprKind::Binary(op, left, right) = &test.kind else { return None };
        let (lead, bound, rises) = match lead_of(left, index) {
            Some(lead) => (lead, right, matches!(op, Less | LessEqual)),
            None => (lead_of(right, index)?, left, matches!(op, Greater | GreaterEqual)),
        };
        let fits = match op {
            Less | LessEqual | Greater | GreaterEqual => rises == (step > 0),
            NotEqual => step.abs() == 1,
            _ => false,
        };
        let offset = step.signum() * i64::from(matches!(op, LessEqual | GreaterEqual)) - lead;
        (fits && lead * step >= 0).then_some(Self { test, bound, offset })
    }
}

/// Whether a call in `expr` may write to the heap, or lose a permission.
fn may_change_heap(checks: &Checks<'_>, expr: &Expr) -> bool {
    let (mut seen, mut waiting) = (FxHashSet::default(), vec![(None, Node::Expr(expr))]);
    while let Some((inside, node)) = waiting.pop() {
        match (node, inside) {
            (Node::Expr(&Expr { kind: ExprKind::Call { function, .. }, .. }), _) if seen.insert(function) => {
                waiting.extend(checks.program[function].stmts().iter().map(|stmt| (Some(function), Node::Stmt(stmt))));
            }
            (Node::Stmt(stmt), Some(function)) if changes_heap(checks, function, stmt) => return true,
            _ => {}
        }
        node.children(&mut |child| waiting.push((inside, child)));
    }
    false
}

fn changes_heap(checks: &Checks<'_>, function: FunctionId, stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Assign { target: Target::Heap(_), .. } => true,
        StmtKind::Return(_) => {
            checks.is_sealed(function) && !checks.dropped_at_returns(function, &[Site::Return(stmt.id)]).is_empty()
        }
        StmtKind::Loop { invariant, .. } => {
            checks.facts.is_precise(Node::Formula(invariant))
                && !checks.dropped_by_iteration(function, stmt, invariant, false).is_empty()
        }
        _ => false,
    }
}

fn conjuncts(guard: &Expr) -> Vec<&Expr> {
    match &guard.kind {
        ExprKind::And(left, right) => [conjuncts(left), conjuncts(right)].concat(),
        _ => vec![guard],
    }
}

/// The `c` of `i + c`.
fn lead_of(expr: &Expr, index: LocalId) -> Option<i64> {
    match &expr.kind {
        ExprKind::Binary(op, left, right) if is_local(left, index) => signed_constant(*op, right).map(i64::from),
        _ => is_local(expr, index).then_some(0),
    }
}

fn signed_constant(op: BinaryOp, operand: &Expr) -> Option<i32> {
    match (op, &operand.kind) {
        (BinaryOp::Add, &ExprKind::Int(value @ 1..=LONGEST_STEP)) => Some(value),
        (BinaryOp::Sub, &ExprKind::Int(value @ 1..=LONGEST_STEP)) => Some(-value),
        _ => None,
    }
}

/// The variable to which a statement adds a constant, and that constant.
fn step_of(stmt: &Stmt) -> Option<(LocalId, i32)> {
    let [(op, term)] = terms_added(stmt)?[..] else { return None };
    assigned_local(Node::Stmt(stmt)).zip(signed_constant(op, term))
}

/// How many `continue`s a loop's body has, if each comes right after this step.
fn stepping_continues(stmts: &[Stmt], step: (LocalId, i32)) -> Option<usize> {
    let count = |(at, stmt): (usize, &Stmt)| match &stmt.kind {
        StmtKind::Continue => (step_of(stmts[..at].last()?)? == step).then_some(1),
        StmtKind::Block(inner) => stepping_continues(inner, step),
        StmtKind::Ghost(inner) => stepping_continues(std::slice::from_ref(inner), step),
        StmtKind::If { then, otherwise, .. } => {
            Some(stepping_continues(then, step)? + stepping_continues(otherwise, step)?)
        }
        _ => Some(0),
    };
    stmts.iter().enumerate().map(count).sum()
}

/// The statements that are in no branch or loop.
fn always_run(stmts: &[Stmt]) -> Vec<&Stmt> {
    let flatten = |stmt| match stmt {
        &Stmt { kind: StmtKind::Block(ref inner), .. } => always_run(inner),
        _ => vec![stmt],
    };
    stmts.iter().flat_map(flatten).collect()
}

/// What `x += e`, or an assignment such as `x = a + x - b`, adds to `x` and subtracts from it.
pub fn terms_added(stmt: &Stmt) -> Option<Vec<(BinaryOp, &Expr)>> {
    let StmtKind::Assign { target: Target::Local(local), op, value } = &stmt.kind else { return None };
    let mut terms = Vec::new();
    match op {
        _ if value.ty != Type::Int => return None,
        Some(op @ (BinaryOp::Add | BinaryOp::Sub)) => terms.push((*op, value)),
        Some(_) => return None,
        None => {
            gather_terms(BinaryOp::Add, value, &mut terms);
            terms.remove(terms.iter().position(|&(op, term)| op == BinaryOp::Add && is_local(term, *local))?);
        }
    }
    Some(terms)
}

fn gather_terms<'a>(sign: BinaryOp, expr: &'a Expr, terms: &mut Vec<(BinaryOp, &'a Expr)>) {
    match &expr.kind {
        ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) if expr.ty == Type::Int => {
            gather_terms(sign, left, terms);
            gather_terms(if *op == sign { BinaryOp::Add } else { BinaryOp::Sub }, right, terms);
        }
        _ => terms.push((sign, expr)),
    }
}

pub fn is_local(expr: &Expr, local: LocalId) -> bool {
    matches!(expr.kind, ExprKind::Local(found) if found == local)
}
