//! Changes to a function that the checker and the weakener share.

use super::{Expr, ExprKind, Function, NodeId, NodeMut, Stmt, StmtKind};

impl NodeMut<'_> {
    fn id_mut(&mut self) -> &mut NodeId {
        match self {
            Self::Stmt(stmt) => &mut stmt.id,
            Self::Formula(formula) => &mut formula.id,
            Self::Expr(expr) => &mut expr.id,
            Self::Place(place) => &mut place.id,
            Self::Instance(instance) => &mut instance.id,
        }
    }

    /// Gives this node and all that it evaluates new ids, as a copy needs.
    pub(crate) fn renumber(self, fresh: &mut dyn FnMut() -> NodeId) {
        self.walk(&mut |mut node| *node.id_mut() = fresh());
    }
}

fn with_measure(mut node: NodeMut<'_>, visit: &mut dyn FnMut(NodeMut<'_>)) {
    if let NodeMut::Stmt(Stmt { kind: StmtKind::Measure(measure), .. }) = &mut node {
        NodeMut::Expr(measure).walk(visit);
    }
    visit(node);
}

impl Function {
    /// Visits every node that the function has, evaluated or not.
    fn walk_all_mut(&mut self, visit: &mut dyn FnMut(NodeMut<'_>)) {
        self.decreases.iter_mut().for_each(|measure| NodeMut::Expr(measure).walk(visit));
        self.walk_mut(&mut |node| with_measure(node, visit));
    }

    /// Has each `\old` use the operand that `targets` gives for its own, and drops those left unused.
    pub(crate) fn redirect_olds(&mut self, targets: &[usize]) {
        let mut used = Vec::new();
        self.each_old(|index| used.push(targets[*index]));
        used.sort_unstable();
        used.dedup();
        self.each_old(|index| *index = used.partition_point(|&earlier| earlier < targets[*index]));
        self.olds = used.into_iter().map(|index| self.olds[index].clone()).collect();
    }

    fn each_old(&mut self, mut visit: impl FnMut(&mut usize)) {
        self.walk_all_mut(&mut |node| {
            if let NodeMut::Expr(Expr { kind: ExprKind::Old(index), .. }) = node {
                visit(index);
            }
        });
    }
}
