//! Which ordinary functions are worth knowing by their bodies, where the state is imprecise.

use gc0_frontend::facts::graph;
use gc0_frontend::ir::{self, Expr, ExprKind, FunctionId, LocalId, Node, Provenance, Role, StmtKind, Type};

use super::counters::step_from;
use crate::overview::Overview;

/// The largest body, in nodes, that is read as a definition, and as a helper.
const DEFINITION_NODES: usize = 600;
const HELPER_NODES: usize = 80;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Reading {
    #[default]
    Contract,
    /// It changes nothing, so its value is a function of the heap and its arguments.
    Definition,
    /// It is short and has no loop, so it is executed where it is called.
    Helper,
}

#[derive(Clone, Copy, Default)]
pub struct Body {
    pub reading: Reading,
    /// It has no loop and does not recurse, and it gets all of its caller's permissions.
    pub is_straight: bool,
    /// If it is a test that calls itself once, the one parameter that it moves by one, and which way.
    pub recursion_step: Option<(LocalId, i64)>,
    /// Callees come before their callers.
    pub rank: usize,
    /// Whether it calls another function that calls it.
    pub is_mutual: bool,
}

pub fn survey_bodies(overview: &Overview<'_>) -> Vec<Body> {
    let program = overview.program;
    let callees = |function: &ir::Function| {
        let mut callees = Vec::new();
        function.walk(&mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
                callees.push(function.index());
            }
        });
        callees
    };
    let calls: Vec<Vec<usize>> = program.functions.iter().map(callees).collect();
    let ranks = graph::components(&calls);
    let body = |id: FunctionId| {
        let (function, rank) = (&program[id], ranks[id.index()]);
        let recursive: Vec<usize> = calls[id.index()].iter().copied().filter(|&callee| ranks[callee] == rank).collect();
        let (mut nodes, mut loops, mut proves) = (0, false, false);
        function.stmts().iter().for_each(|stmt| {
            Node::Stmt(stmt).walk(&mut |node| {
                nodes += 1;
                if let Node::Stmt(stmt) = node {
                    loops |= matches!(stmt.kind, StmtKind::Loop { .. });
                    proves |= matches!(stmt.kind, StmtKind::Fold(_) | StmtKind::Unfold(_) | StmtKind::Ghost(_));
                }
            });
        });
        let is_ordinary = !function.pure && function.role != Role::Ghost && function.provenance != Provenance::Standard;
        let is_straight = !loops && recursive.is_empty() && !overview.facts.has_precise_requires(id);
        let reading = match function.body {
            ir::Body::Code(_) if !is_ordinary || proves => Reading::Contract,
            ir::Body::Code(_)
                if nodes <= DEFINITION_NODES && overview.is_repeatable(id) && overview.changes(id).is_nothing() =>
            {
                Reading::Definition
            }
            ir::Body::Code(_) if nodes <= HELPER_NODES && is_straight => Reading::Helper,
            _ => Reading::Contract,
        };
        let is_test = reading == Reading::Definition && function.result == Type::Bool && recursive == [id.index()];
        let is_mutual = recursive.iter().any(|&callee| callee != id.index());
        Body {
            reading,
            is_straight,
            recursion_step: is_test.then(|| recursion_step(id, function)).flatten(),
            rank,
            is_mutual,
        }
    };
    program.function_ids().map(body).collect()
}

fn recursion_step(id: FunctionId, function: &ir::Function) -> Option<(LocalId, i64)> {
    let mut moved = Vec::new();
    function.walk(&mut |node| match node {
        Node::Expr(Expr { kind: ExprKind::Call { function, args }, .. }) if *function == id => {
            let params = (0..).map(LocalId).zip(args);
            let changed = params.filter(|(param, arg)| !matches!(arg.kind, ExprKind::Local(same) if same == *param));
            moved.extend(changed.map(|(param, arg)| (param, step_from(param, arg))));
        }
        _ => {}
    });
    match moved[..] {
        [(param, Some(step @ (1 | -1)))] => Some((param, step)),
        _ => None,
    }
}
