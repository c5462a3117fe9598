//! Generic traversal of the IR.

use super::{Body, Expr, ExprKind, Formula, FormulaKind, Function, Instance, NodeId, Place, Stmt, StmtKind, Target};

/// Any part of the IR that has a [`NodeId`].
#[derive(Clone, Copy, Debug)]
pub enum Node<'a> {
    Stmt(&'a Stmt),
    Formula(&'a Formula),
    Expr(&'a Expr),
    Place(&'a Place),
    Instance(&'a Instance),
}

impl<'a> Node<'a> {
    pub fn id(self) -> NodeId {
        match self {
            Node::Stmt(stmt) => stmt.id,
            Node::Formula(formula) => formula.id,
            Node::Expr(expr) => expr.id,
            Node::Place(place) => place.id,
            Node::Instance(instance) => instance.id,
        }
    }

    /// Visits this node and all below it, parents first.
    pub fn walk(self, visit: &mut dyn FnMut(Node<'a>)) {
        visit(self);
        self.children(&mut |child| child.walk(visit));
    }

    /// Whether this node or one below it passes `test`.
    pub fn any(self, test: &mut dyn FnMut(Node<'a>) -> bool) -> bool {
        let mut found = test(self);
        self.children(&mut |child| found = found || child.any(test));
        found
    }

    /// Visits the nodes directly below this one, in source order.
    pub fn children(self, visit: &mut dyn FnMut(Node<'a>)) {
        match self {
            Node::Stmt(stmt) => stmt_children(stmt, visit),
            Node::Expr(expr) => expr_children(expr, visit),
            Node::Instance(instance) => instance.args.iter().map(Node::Expr).for_each(visit),
            Node::Place(place) => {
                visit(Node::Expr(&place.base));
                place.index.as_deref().map(Node::Expr).into_iter().for_each(visit);
            }
            Node::Formula(formula) => match &formula.kind {
                FormulaKind::Unknown { .. } => {}
                FormulaKind::Test(expr) | FormulaKind::Acc { base: expr, .. } => visit(Node::Expr(expr)),
                FormulaKind::Instance(instance) => visit(Node::Instance(instance)),
                FormulaKind::And(conjuncts) => conjuncts.iter().map(Node::Formula).for_each(visit),
                FormulaKind::If { condition, then, otherwise } => {
                    visit(Node::Expr(condition));
                    visit(Node::Formula(then));
                    visit(Node::Formula(otherwise));
                }
                FormulaKind::Part { base, from, to, .. } => {
                    [base, from].into_iter().chain(to).map(Node::Expr).for_each(visit)
                }
                FormulaKind::Forall { binder, body } => {
                    binder.range.operands().for_each(|operand| visit(Node::Expr(operand)));
                    visit(Node::Formula(body));
                }
                FormulaKind::Bind { value, body, .. } => {
                    visit(Node::Expr(value));
                    visit(Node::Formula(body));
                }
            },
        }
    }
}

fn stmt_children<'a>(stmt: &'a Stmt, visit: &mut dyn FnMut(Node<'a>)) {
    match &stmt.kind {
        StmtKind::Declare { value, .. } | StmtKind::Return(value) => value.iter().map(Node::Expr).for_each(visit),
        StmtKind::Assign { target, value, .. } => {
            if let Target::Heap(place) = target {
                visit(Node::Place(place));
            }
            visit(Node::Expr(value));
        }
        StmtKind::Eval(expr) | StmtKind::Assert(expr) | StmtKind::Error(expr) => visit(Node::Expr(expr)),
        StmtKind::Block(stmts) => stmts.iter().map(Node::Stmt).for_each(visit),
        StmtKind::If { condition, then, otherwise } => {
            visit(Node::Expr(condition));
            then.iter().chain(otherwise).map(Node::Stmt).for_each(visit);
        }
        StmtKind::Loop { invariant, guard, body } => {
            visit(Node::Expr(guard));
            visit(Node::Formula(invariant));
            body.iter().map(Node::Stmt).for_each(visit);
        }
        StmtKind::SpecAssert(formula) => visit(Node::Formula(formula)),
        StmtKind::Fold(instance) | StmtKind::Unfold(instance) => visit(Node::Instance(instance)),
        StmtKind::Ghost(stmt) => visit(Node::Stmt(stmt)),
        // Like a function's `decreases`, a measure is not among what a run evaluates.
        StmtKind::Measure(_) | StmtKind::Break | StmtKind::Continue => {}
    }
}

fn expr_children<'a>(expr: &'a Expr, visit: &mut dyn FnMut(Node<'a>)) {
    match &expr.kind {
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
        ExprKind::Read(place) => visit(Node::Place(place)),
        ExprKind::Unary(_, operand)
        | ExprKind::AllocArray(_, operand)
        | ExprKind::Length(operand)
        | ExprKind::OnEntry(operand)
        | ExprKind::Wrap(operand)
        | ExprKind::Tag(operand)
        | ExprKind::Untag(operand)
        | ExprKind::HasTag(_, operand)
        | ExprKind::Callee(operand) => visit(Node::Expr(operand)),
        ExprKind::Binary(_, left, right) | ExprKind::And(left, right) | ExprKind::Or(left, right) => {
            visit(Node::Expr(left));
            visit(Node::Expr(right));
        }
        ExprKind::Conditional { condition, then, otherwise } => {
            [condition, then, otherwise].into_iter().for_each(|part| visit(Node::Expr(part)))
        }
        ExprKind::Call { args, .. } | ExprKind::Seq(_, args) => args.iter().map(Node::Expr).for_each(visit),
        ExprKind::Unfolding { instance, body } => {
            visit(Node::Instance(instance));
            visit(Node::Expr(body));
        }
        ExprKind::Quantified { binder, body, .. } => {
            binder.range.operands().for_each(|operand| visit(Node::Expr(operand)));
            visit(Node::Expr(body));
        }
        ExprKind::Elements { base, bounds, .. } => {
            visit(Node::Expr(base));
            bounds.iter().flat_map(|bounds| bounds.iter()).map(Node::Expr).for_each(visit);
        }
    }
}

impl Function {
    /// The statements of the body; none for a function without one.
    pub fn stmts(&self) -> &[Stmt] {
        match &self.body {
            Body::Code(stmts) => stmts,
            Body::Native | Body::Missing => &[],
        }
    }

    /// Visits everything that a call evaluates: the contract, the `\old`s and the body.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Node<'a>)) {
        Node::Formula(&self.requires).walk(visit);
        self.olds.iter().for_each(|old| Node::Expr(old).walk(visit));
        Node::Formula(&self.ensures).walk(visit);
        self.stmts().iter().for_each(|stmt| Node::Stmt(stmt).walk(visit));
    }

    /// Visits what [`Self::walk`] does, and then the measures.
    pub fn walk_all<'a>(&'a self, visit: &mut dyn FnMut(Node<'a>)) {
        let mut measures: Vec<&Expr> = self.decreases.iter().collect();
        self.walk(&mut |node| {
            if let Node::Stmt(Stmt { kind: StmtKind::Measure(measure), .. }) = node {
                measures.push(measure);
            }
            visit(node);
        });
        measures.into_iter().for_each(|measure| Node::Expr(measure).walk(visit));
    }
}
