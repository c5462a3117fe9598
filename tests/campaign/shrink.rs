//! Makes a failing program small.

use std::time::{Duration, Instant};

use gc0_frontend::ir::{Expr, ExprKind, FormulaKind, Node, NodeMut, Program, StmtKind, Type};
use rustc_hash::FxHashSet;

use crate::edit::{self, Address};
use crate::subject::Subject;

const TIME_LIMIT: Duration = Duration::from_secs(90);

#[derive(Clone, Copy)]
enum Cut {
    Erase,
    /// Puts this part of the node in its place.
    Lift(usize),
    Zero,
}

/// Cuts the same parts from each of `versions`, a program and perhaps a weakening of it, for as
/// long as `still_fails`. Gives the last versions that did.
pub fn shrink(mut versions: Vec<Program>, still_fails: impl Fn(&[Subject]) -> bool) -> Option<Vec<Subject>> {
    let start = Instant::now();
    let load = |versions: &[Program]| versions.iter().cloned().map(Subject::reload).collect::<Result<Vec<_>, _>>().ok();
    let size =
        |subjects: &[Subject]| subjects.iter().flat_map(|s| s.text().split_whitespace()).map(str::len).sum::<usize>();
    let mut best = load(&versions).filter(|subjects| still_fails(subjects))?;
    loop {
        let size_before = size(&best);
        for (address, cut) in cuts(&versions[0]) {
            if start.elapsed() > TIME_LIMIT {
                return Some(best);
            }
            if versions[1..].iter().any(|weak| is_regrouped(&versions[0], weak, address)) {
                continue;
            }
            let mut smaller = versions.clone();
            for program in &mut smaller {
                edit::change(program, address, |node| apply(cut, node));
                edit::drop_unused(program);
            }
            if let Some(subjects) = load(&smaller).filter(|new| size(new) < size(&best) && still_fails(new)) {
                (versions, best) = (smaller, subjects);
            }
        }
        if size(&best) == size_before {
            return Some(best);
        }
    }
}

/// Whether a weakening has parts of a node, but not the node itself. Cutting that from the original
/// alone would leave the weakening saying more.
fn is_regrouped(original: &Program, weak: &Program, address: Address) -> bool {
    let kept: FxHashSet<Address> = edit::nodes(weak).into_iter().map(|(unit, node)| (unit, node.id())).collect();
    let found = edit::nodes(original).into_iter().find(|&(unit, node)| (unit, node.id()) == address);
    !kept.contains(&address)
        && found.is_some_and(|(unit, node)| node.any(&mut |part| kept.contains(&(unit, part.id()))))
}

/// Statements first, since each takes many smaller cuts with it.
fn cuts(program: &Program) -> Vec<(Address, Cut)> {
    let mut nodes = edit::nodes(program);
    nodes.sort_by_key(|&(unit, node)| {
        (!matches!(node, Node::Stmt(_)), matches!(node, Node::Expr(_)), std::cmp::Reverse(unit))
    });
    let mut cuts = Vec::new();
    for (unit, node) in nodes {
        let options: &[Cut] = match node {
            Node::Stmt(_) | Node::Formula(_) => &[Cut::Erase, Cut::Lift(0), Cut::Lift(1)],
            Node::Expr(_) => &[Cut::Zero, Cut::Lift(0), Cut::Lift(1), Cut::Lift(2)],
            Node::Place(_) | Node::Instance(_) => &[],
        };
        cuts.extend(options.iter().map(|&cut| ((unit, node.id()), cut)));
    }
    cuts
}

fn apply(cut: Cut, node: NodeMut<'_>) {
    match (cut, node) {
        (Cut::Erase, node) => edit::erase(node),
        (Cut::Lift(part), NodeMut::Stmt(stmt)) => match (&stmt.kind, part) {
            (StmtKind::If { then: body, .. } | StmtKind::Loop { body, .. }, 0)
            | (StmtKind::If { otherwise: body, .. }, 1) => stmt.kind = StmtKind::Block(body.clone()),
            _ => {}
        },
        (Cut::Lift(part), NodeMut::Formula(formula)) => {
            if let FormulaKind::If { then, otherwise, .. } = &formula.kind {
                *formula = (**[then, otherwise][part]).clone();
            }
        }
        (Cut::Lift(part), NodeMut::Expr(expr)) => {
            let mut operands: Vec<Expr> = Vec::new();
            Node::Expr(expr).children(&mut |child| match child {
                Node::Expr(operand) if operand.ty == expr.ty || operand.ty == Type::Null => {
                    operands.push(operand.clone())
                }
                _ => {}
            });
            operands.into_iter().nth(part).into_iter().for_each(|operand| *expr = operand);
        }
        (Cut::Zero, NodeMut::Expr(expr)) => match expr.ty {
            Type::Int => expr.kind = ExprKind::Int(0),
            Type::Bool => expr.kind = ExprKind::Bool(true),
            _ => {}
        },
        _ => {}
    }
}
