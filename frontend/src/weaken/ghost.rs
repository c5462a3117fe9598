//! What depends on a real function's ghost variables, and so cannot be written before them.

use rustc_hash::FxHashSet;

use super::is_proof_step;
use crate::ir::{Expr, ExprKind, Function, LocalId, Node, NodeId, Stmt, StmtKind};

#[derive(Default)]
pub(super) struct GhostState {
    variables: FxHashSet<LocalId>,
    /// The ghost statements that are no steps of their own, and all that is in them.
    nodes: FxHashSet<NodeId>,
}

impl GhostState {
    pub fn of(function: &Function) -> Self {
        let mut state = Self::default();
        function.walk(&mut |node| {
            if matches!(node, Node::Stmt(stmt) if keeps_state(stmt)) {
                node.walk(&mut |part| state.add(part));
            }
        });
        state
    }

    fn add(&mut self, node: Node<'_>) {
        self.nodes.insert(node.id());
        if let Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. }) = node {
            self.variables.insert(*local);
        }
    }

    pub fn exists(&self) -> bool {
        !self.nodes.is_empty()
    }

    pub fn is_needed_by(&self, node: Node<'_>) -> bool {
        let is_variable = |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Local(local), .. }) if self.variables.contains(local));
        self.nodes.contains(&node.id()) || node.any(&mut |node| is_variable(node))
    }
}

pub(super) fn keeps_state(stmt: &Stmt) -> bool {
    matches!(stmt.kind, StmtKind::Ghost(_)) && !is_proof_step(stmt)
}
