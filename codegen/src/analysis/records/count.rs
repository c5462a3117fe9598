//! Recognises the loops that count.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Function, LocalId, Node, Stmt, StmtKind, Target, Type};

use crate::analysis::{Checks, assigned_local};

/// With a larger step, the arithmetic on positions could overflow.
const LONGEST_STEP: i32 = 1 << 15;

/// A loop that adds `step` to `index` at the end of each iteration, and nowhere else. It goes on
/// only while that is below `bound + offset`, or above it if it counts down.
#[derive(Clone, Copy)]
pub struct Count<'a> {
    pub index: LocalId,
    pub step: i64,
    /// The conjunct of the guard that says so.
    pub limit: &'a Expr,
    pub bound: &'a Expr,
    pub offset: i64,
}

impl<'a> Count<'a> {
    /// `assigned` has a variable once for each assignment in the body.
    pub fn find(checks: &Checks<'_>, guard: &'a Expr, body: &'a [Stmt], assigned: &[LocalId]) -> Option<Self> {
        let (index, step) = step_of(last_statement(body)?)?;
        let assignments = assigned.iter().filter(|&&local| local == index).count();
        if assignments != 1 + stepping_continues(body, (index, step))? {
            return None;
        }
        // The bound is evaluated again at each block, which nothing may notice.
        let is_constant = |bound| {
            let effects = checks.facts.effects(checks.program, Node::Expr(bound));
            let changes = Node::Expr(bound).any(&mut |node| match node {
                Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => assigned.contains(local),
                Node::Expr(&Expr { kind: ExprKind::Call { function, .. }, .. }) => may_write(&checks.program[function]),
                _ => false,
            });
            !changes && !effects.allocates && !effects.world
        };
        let counts = conjuncts(guard).into_iter().filter_map(|limit| Self::limited_by(limit, index, step.into()));
        counts.into_iter().find(|count| count.bound.ty == Type::Int && is_constant(count.bound))
    }

    /// Recognises a comparison of `i`, or of `i` some way ahead, with a bound.
    fn limited_by(limit: &'a Expr, index: LocalId, step: i64) -> Option<Self> {
        use BinaryOp::{Greater, GreaterEqual, Less, LessEqual, NotEqual};
        let ExprKind::Binary(op, left, right) = &limit.kind else { return None };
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
        (fits && lead * step >= 0).then_some(Self { index, step, limit, bound, offset })
    }

    /// The other conjuncts of the guard, which are a part of each iteration.
    pub fn others(self, guard: &'a Expr) -> impl Iterator<Item = &'a Expr> {
        conjuncts(guard).into_iter().filter(move |&conjunct| !std::ptr::eq(conjunct, self.limit))
    }
}

fn may_write(function: &Function) -> bool {
    let mut writes_or_calls = |node| {
        matches!(node, Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Heap(_), .. }, .. }))
            || matches!(node, Node::Expr(Expr { kind: ExprKind::Call { .. }, .. }))
    };
    !function.pure && function.stmts().iter().any(|stmt| Node::Stmt(stmt).any(&mut writes_or_calls))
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
    let (op, term) = term_added(stmt)?;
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

fn last_statement(body: &[Stmt]) -> Option<&Stmt> {
    match body.last()? {
        Stmt { kind: StmtKind::Block(inner), .. } => last_statement(inner),
        last => Some(last),
    }
}

/// The operator and the `e` of `x += e`, `x -= e`, `x = x + e` or `x = x - e`.
pub fn term_added(stmt: &Stmt) -> Option<(BinaryOp, &Expr)> {
    let StmtKind::Assign { target: Target::Local(local), op, value } = &stmt.kind else { return None };
    let (op, term) = match (op, &value.kind) {
        (Some(op), _) => (*op, value),
        (None, ExprKind::Binary(op, left, right)) if is_local(left, *local) => (*op, &**right),
        _ => return None,
    };
    (value.ty == Type::Int && matches!(op, BinaryOp::Add | BinaryOp::Sub)).then_some((op, term))
}

pub fn is_local(expr: &Expr, local: LocalId) -> bool {
    matches!(expr.kind, ExprKind::Local(found) if found == local)
}
