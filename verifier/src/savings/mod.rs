//! Whatever is inferred, and the ways of saving a check. These propose, and the rules decide.
//!
//! Nothing here has the ledger or adds a fact that lasts: it reads the program, asks questions, or
//! works on a [`Side`](crate::rules::Side).

mod bodies;
mod changes;
mod counters;
mod invariants;
mod options;
mod totality;
mod views;
mod windows;

pub use bodies::{Body, Reading, survey_bodies};
pub use changes::{assigned_in, changes_of_functions, changes_of_loop, dropped_by, written_by_contract};
pub use counters::{Gap, bounds_of_counters, counter_of, gaps_in};
pub use invariants::Guess;
pub use totality::{Descent, is_total};
pub use views::{is_worth_assembling, is_worth_opening};
pub use windows::{Bound, Survey, infer_window, may_have_window, unchanged_by_writes};

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Node};

/// Whether an expression has only variables, constants and operators that cannot fail.
fn is_plain(expr: &Expr) -> bool {
    !Node::Expr(expr).any(&mut |node| match node {
        Node::Expr(part) => match part.kind {
            ExprKind::Binary(op, ..) => matches!(op, BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr),
            ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Char(_) | ExprKind::String(_) | ExprKind::Null => false,
            ExprKind::Local(_) | ExprKind::Length(_) | ExprKind::Unary(..) => false,
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Conditional { .. } => false,
            _ => true,
        },
        _ => true,
    })
}
