//! What the text of a loop suggests about its counters.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, LocalId, Node, Stmt, StmtKind, Target, Type};

use super::assigned_in;
use super::invariants::{Guess, locals_in};
use crate::logic::Term;

/// How many bounds are guessed for one loop.
const BOUNDS: usize = 8;

/// A comparison in a loop's guard.
#[derive(Clone, Copy)]
pub struct Gap<'p> {
    pub low: &'p Expr,
    pub high: &'p Expr,
    pub is_inclusive: bool,
}

/// The comparisons of `int`s that must hold for a loop to go on. They have no call in them.
pub fn gaps_in(guard: &Expr) -> Vec<Gap<'_>> {
    let has_effects = |node| {
        matches!(
            node,
            Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::Alloc(_) | ExprKind::AllocArray(..), .. })
        )
    };
    match &guard.kind {
        ExprKind::And(left, right) => [gaps_in(left), gaps_in(right)].concat(),
        ExprKind::Binary(op, left, right)
            if left.ty == Type::Int && !Node::Expr(guard).any(&mut |node| has_effects(node)) =>
        {
            let gap = |low, high, is_inclusive| Gap { low, high, is_inclusive };
            match op {
                BinaryOp::Less | BinaryOp::LessEqual => vec![gap(left, right, *op == BinaryOp::LessEqual)],
                BinaryOp::Greater | BinaryOp::GreaterEqual => vec![gap(right, left, *op == BinaryOp::GreaterEqual)],
                BinaryOp::NotEqual => vec![gap(left, right, false), gap(right, left, false)],
                _ => Vec::new(),
            }
        }
        _ => Vec::new(),
    }
}

/// By how much `value` exceeds `local`, if it is that variable and a constant.
pub(super) fn step_from(local: LocalId, value: &Expr) -> Option<i64> {
    match &value.kind {
        ExprKind::Binary(op, left, right) if matches!(left.kind, ExprKind::Local(same) if same == local) => {
            signed(*op, right)
        }
        _ => None,
    }
}

fn signed(op: BinaryOp, amount: &Expr) -> Option<i64> {
    match (op, &amount.kind) {
        (BinaryOp::Add, &ExprKind::Int(amount)) => Some(amount.into()),
        (BinaryOp::Sub, &ExprKind::Int(amount)) => Some(-i64::from(amount)),
        _ => None,
    }
}

/// The assignments to `int` variables in a loop's body, each with its step if that is constant.
fn steps(body: &[Stmt]) -> Vec<(LocalId, Option<i64>)> {
    let (mut steps, outer) = (Vec::new(), assigned_in(body));
    body.iter().for_each(|stmt| {
        Node::Stmt(stmt).walk(&mut |node| match node {
            Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Local(local), op, value }, .. })
                if value.ty == Type::Int && outer.contains(local) =>
            {
                steps.push((*local, op.map_or_else(|| step_from(*local, value), |op| signed(op, value))));
            }
            _ => {}
        });
    });
    steps
}

/// The variable that a loop's body moves by one last, and which way.
pub fn counter_of(body: &[Stmt]) -> Option<(LocalId, i64)> {
    steps(body).into_iter().rev().find_map(|(local, step)| Some((local, step.filter(|step| step.abs() == 1)?)))
}

/// The bounds that the variables in a loop's guard probably keep. `locals` are the values on entry.
pub fn bounds_of_counters<'p>(guard: &'p Expr, body: &'p [Stmt], locals: &[Term]) -> Vec<Guess<'p>> {
    let (steps, mut guesses, mut seen) = (steps(body), Vec::new(), Vec::new());
    let may_move = |local, sign: i64| {
        let mut own = steps.iter().filter(|(stepped, _)| *stepped == local).peekable();
        own.peek().is_some() && own.all(|(_, step)| step.is_none_or(|step| step.signum() == sign))
    };
    let moves_by_one =
        |local| steps.iter().all(|&(stepped, step)| stepped != local || step.is_none_or(|step| step.abs() == 1));
    for gap in gaps_in(guard) {
        let rising: Vec<LocalId> = locals_in(gap.low).into_iter().filter(|&local| may_move(local, 1)).collect();
        let falling: Vec<LocalId> = locals_in(gap.high).into_iter().filter(|&local| may_move(local, -1)).collect();
        if rising.len() + falling.len() > 0 && rising.iter().chain(&falling).all(|&local| moves_by_one(local)) {
            guesses.push(Guess::Within(gap));
        }
        for (local, rises) in
            rising.into_iter().map(|local| (local, true)).chain(falling.into_iter().map(|local| (local, false)))
        {
            let start = locals[local.index()];
            guesses.extend((!seen.contains(&local)).then_some(if rises {
                Guess::Rises(local, start)
            } else {
                Guess::Falls(local, start)
            }));
            seen.push(local);
        }
    }
    guesses.truncate(BOUNDS);
    guesses
}
