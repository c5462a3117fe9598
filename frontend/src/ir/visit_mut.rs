//! Generic traversal of the IR, for rewriting it.

use super::{Body, Expr, ExprKind, Formula, FormulaKind, Function, Instance, Place, Stmt, StmtKind, Target};

/// The counterpart of [`Node`](super::Node) that can change what it points to.
#[derive(Debug)]
pub enum NodeMut<'a> {
    Stmt(&'a mut Stmt),
    Formula(&'a mut Formula),
    Expr(&'a mut Expr),
    Place(&'a mut Place),
    Instance(&'a mut Instance),
}

impl NodeMut<'_> {
    /// Visits this node, and then all that is below it once `visit` has changed it.
    pub fn walk(mut self, visit: &mut dyn FnMut(NodeMut<'_>)) {
        visit(self.reborrow());
        self.children(&mut |child| child.walk(visit));
    }

    fn reborrow(&mut self) -> NodeMut<'_> {
        match self {
            Self::Stmt(stmt) => NodeMut::Stmt(stmt),
            Self::Formula(formula) => NodeMut::Formula(formula),
            Self::Expr(expr) => NodeMut::Expr(expr),
            Self::Place(place) => NodeMut::Place(place),
            Self::Instance(instance) => NodeMut::Instance(instance),
        }
    }

    fn children(self, visit: &mut dyn FnMut(NodeMut<'_>)) {
        match self {
            Self::Stmt(stmt) => stmt_children(stmt, visit),
            Self::Expr(expr) => expr_children(expr, visit),
            Self::Instance(instance) => instance.args.iter_mut().map(NodeMut::Expr).for_each(visit),
            Self::Place(place) => {
                visit(NodeMut::Expr(&mut place.base));
                place.index.as_deref_mut().map(NodeMut::Expr).into_iter().for_each(visit);
            }
            Self::Formula(formula) => match &mut formula.kind {
                FormulaKind::Unknown { .. } => {}
                FormulaKind::Test(expr) | FormulaKind::Acc { base: expr, .. } => visit(NodeMut::Expr(expr)),
                FormulaKind::Instance(instance) => visit(NodeMut::Instance(instance)),
                FormulaKind::And(conjuncts) => conjuncts.iter_mut().map(NodeMut::Formula).for_each(visit),
                FormulaKind::If { condition, then, otherwise } => {
                    visit(NodeMut::Expr(condition));
                    visit(NodeMut::Formula(then));
                    visit(NodeMut::Formula(otherwise));
                }
                FormulaKind::Part { base, from, to, .. } => {
                    [base, from].into_iter().chain(to).map(NodeMut::Expr).for_each(visit)
                }
                FormulaKind::Forall { binder, body } => {
                    binder.range.operands_mut().for_each(|operand| visit(NodeMut::Expr(operand)));
                    visit(NodeMut::Formula(body));
                }
                FormulaKind::Bind { value, body, .. } => {
                    visit(NodeMut::Expr(value));
                    visit(NodeMut::Formula(body));
                }
            },
        }
    }
}

fn stmt_children(stmt: &mut Stmt, visit: &mut dyn FnMut(NodeMut<'_>)) {
    match &mut stmt.kind {
        StmtKind::Declare { value, .. } | StmtKind::Return(value) => {
            value.iter_mut().map(NodeMut::Expr).for_each(visit)
        }
        StmtKind::Assign { target, value, .. } => {
            if let Target::Heap(place) = target {
                visit(NodeMut::Place(place));
            }
            visit(NodeMut::Expr(value));
        }
        StmtKind::Eval(expr) | StmtKind::Assert(expr) | StmtKind::Error(expr) => visit(NodeMut::Expr(expr)),
        StmtKind::Block(stmts) => stmts.iter_mut().map(NodeMut::Stmt).for_each(visit),
        StmtKind::If { condition, then, otherwise } => {
            visit(NodeMut::Expr(condition));
            then.iter_mut().chain(otherwise).map(NodeMut::Stmt).for_each(visit);
        }
        StmtKind::Loop { invariant, guard, body } => {
            visit(NodeMut::Expr(guard));
            visit(NodeMut::Formula(invariant));
            body.iter_mut().map(NodeMut::Stmt).for_each(visit);
        }
        StmtKind::SpecAssert(formula) => visit(NodeMut::Formula(formula)),
        StmtKind::Fold(instance) | StmtKind::Unfold(instance) => visit(NodeMut::Instance(instance)),
        StmtKind::Ghost(stmt) => visit(NodeMut::Stmt(stmt)),
        // Like a function's `decreases`, a measure is not among what a run evaluates.
        StmtKind::Measure(_) | StmtKind::Break | StmtKind::Continue => {}
    }
}

fn expr_children(expr: &mut Expr, visit: &mut dyn FnMut(NodeMut<'_>)) {
    match &mut expr.kind {
        ExprKind::Int(_)
        | ExprKind::Bool(_)
        | ExprKind::Char(_)
        | ExprKind::String(_)
        | ExprKind::Null
        | ExprKind::Local(_)
        | ExprKind::Alloc(_)
        | ExprKind::Result
        | ExprKind::Old(_)
        | ExprKind::Address(_) => {}
        ExprKind::Read(place) => visit(NodeMut::Place(place)),
        ExprKind::Unary(_, operand)
        | ExprKind::AllocArray(_, operand)
        | ExprKind::Length(operand)
        | ExprKind::OnEntry(operand)
        | ExprKind::Wrap(operand)
        | ExprKind::Tag(operand)
        | ExprKind::Untag(operand)
        | ExprKind::HasTag(_, operand)
        | ExprKind::Callee(operand) => visit(NodeMut::Expr(operand)),
        ExprKind::Binary(_, left, right) | ExprKind::And(left, right) | ExprKind::Or(left, right) => {
            visit(NodeMut::Expr(left));
            visit(NodeMut::Expr(right));
        }
        ExprKind::Conditional { condition, then, otherwise } => {
            [condition, then, otherwise].into_iter().for_each(|part| visit(NodeMut::Expr(part)))
        }
        ExprKind::Call { args, .. } | ExprKind::Seq(_, args) => args.iter_mut().map(NodeMut::Expr).for_each(visit),
        ExprKind::Unfolding { instance, body } => {
            visit(NodeMut::Instance(instance));
            visit(NodeMut::Expr(body));
        }
        ExprKind::Quantified { binder, body, .. } => {
            binder.range.operands_mut().for_each(|operand| visit(NodeMut::Expr(operand)));
            visit(NodeMut::Expr(body));
        }
        ExprKind::Elements { base, bounds, .. } => {
            visit(NodeMut::Expr(base));
            bounds.iter_mut().flat_map(|bounds| bounds.iter_mut()).map(NodeMut::Expr).for_each(visit);
        }
    }
}

impl Function {
    /// Visits what [`Function::walk`] does, in the same order.
    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(NodeMut<'_>)) {
        NodeMut::Formula(&mut self.requires).walk(visit);
        self.olds.iter_mut().for_each(|old| NodeMut::Expr(old).walk(visit));
        NodeMut::Formula(&mut self.ensures).walk(visit);
        if let Body::Code(stmts) = &mut self.body {
            stmts.iter_mut().for_each(|stmt| NodeMut::Stmt(stmt).walk(visit));
        }
    }
}
