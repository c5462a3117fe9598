//! Statements.

use super::flow::always_returns;
use super::{Context, Lowerer};
use crate::diagnostic::Diagnostic;
use crate::ir::{BinaryOp, Expr, Stmt, StmtKind, Target, Type};
use crate::source::Span;
use crate::syntax::ast::{self, BaseType, Keyword};

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn body(&mut self, block: &ast::Block<'a>, name: ast::Name<'a>) -> Vec<Stmt> {
        let mut stmts = self.scoped(&block.stmts);
        let returns = block.stmts.iter().any(always_returns);
        match &self.result {
            Some(Type::Void) if !returns => {
                stmts.push(self.stmt_at(block.closing_brace, StmtKind::Return(None)));
            }
            Some(result) if !returns && *result != Type::Void => {
                let message = format!("`{}` can reach its end without returning a value", name.text);
                let error = Diagnostic::error("missing-return", block.closing_brace, message)
                    .with_label(name.span, format!("it must return `{}`", self.checker.show(result)))
                    .with_help(
                        "end every path with `return` or `error`; a loop, or an `if` with no `else`, is never enough",
                    );
                self.checker.report(error);
            }
            _ => {}
        }
        stmts
    }

    fn scoped(&mut self, stmts: &[ast::Stmt<'a>]) -> Vec<Stmt> {
        let outer_count = self.declared.len();
        let mut lowered = Vec::with_capacity(stmts.len());
        lowered.extend(stmts.iter().filter_map(|stmt| self.stmt(stmt)));
        self.close_scope(outer_count);
        lowered
    }

    /// The arm of an `if` or the body of a loop, which is a scope with or without braces.
    pub(super) fn arm(&mut self, stmt: &ast::Stmt<'a>) -> Vec<Stmt> {
        match &stmt.kind {
            ast::StmtKind::Block(stmts) => self.scoped(stmts),
            _ => self.scoped(std::slice::from_ref(stmt)),
        }
    }

    pub(super) fn stmt_at(&mut self, span: Span, kind: StmtKind) -> Stmt {
        Stmt { id: self.node_id(), span, kind }
    }

    pub(super) fn stmt(&mut self, stmt: &ast::Stmt<'a>) -> Option<Stmt> {
        let Some(kind) = self.stmt_kind(stmt) else { return self.left_out() };
        if self.must_be_pure()
            && let Some(what) = impurity(&stmt.kind, &kind)
        {
            let help = "its body has only declarations, `if` and `return`; it opens a predicate with `unfolding`";
            return self.refuse("impure", stmt.span, format!("a pure function cannot have {what}"), help);
        }
        Some(self.stmt_at(stmt.span, kind))
    }

    fn stmt_kind(&mut self, stmt: &ast::Stmt<'a>) -> Option<StmtKind> {
        use ast::StmtKind as Ast;
        match &stmt.kind {
            Ast::Declare(binding, value) => self.declaration(binding, value.as_ref()),
            Ast::DeclareOrMultiply(binding, product) => match binding.ty.base {
                BaseType::Named(name) if self.scope.contains_key(name.text) => self.evaluation(product),
                _ => self.declaration(binding, None),
            },
            Ast::Assign { target, op, value } => self.assignment(target, *op, value),
            Ast::Eval(expr) => self.evaluation(expr),
            Ast::Block(stmts) => Some(StmtKind::Block(self.scoped(stmts))),
            Ast::If { condition, then, otherwise } => self.branches(condition, then, otherwise.as_deref()),
            Ast::Loop(tree) => self.repetition(tree, stmt.span),
            Ast::Return(_) if self.in_ghost_stmt => {
                let help = "the program must do the same without its ghost code: use an `if`";
                self.refuse("ghost-effect", stmt.span, "a ghost statement cannot `return`", help)
            }
            Ast::Return(value) => {
                let kind = self.return_stmt(value.as_ref(), stmt.span);
                self.flow.leave();
                kind
            }
            Ast::Assert(test) if self.ghost && self.has_claim(test) => {
                self.annotation(Keyword::Assert, test, stmt.span)
            }
            Ast::Assert(test) => self.expect(test, &Type::Bool).map(StmtKind::Assert),
            Ast::Error(_) if self.ghost => {
                self.ghost_effect(stmt.span, "use `error`", "to say that no run comes here, write `assert false;`")
            }
            Ast::Break => self.jump(StmtKind::Break, stmt.span),
            Ast::Continue => self.jump(StmtKind::Continue, stmt.span),
            Ast::Ghost(inner) => self.ghost_stmt(inner),
            Ast::Error(message) => self.expect(message, &Type::String).map(StmtKind::Error),
            Ast::Annotation(keyword, operand) => self.annotation(*keyword, operand, stmt.span),
            Ast::Invalid => {
                self.flow.leave();
                None
            }
        }
    }

    fn declaration(&mut self, binding: &ast::Binding<'a>, value: Option<&ast::Expr<'a>>) -> Option<StmtKind> {
        let ty = self.checker.small_type(&binding.ty, self.site, self.ghost);
        let lowered = value.map(|value| self.expect_known(value, ty.as_ref()));
        let local = self.add_local(binding.name, ty.unwrap_or(Type::Void));
        self.bind(binding.name, local);
        let Some(lowered) = lowered else { return Some(StmtKind::Declare { local, value: None }) };
        self.flow.assign(local);
        Some(StmtKind::Declare { local, value: Some(lowered?) })
    }

    fn evaluation(&mut self, expr: &ast::Expr<'a>) -> Option<StmtKind> {
        match &expr.kind {
            ast::ExprKind::Call(name, args) if self.is_printf(*name) && !self.ghost => self.printf(args, expr.span),
            _ => self.settled(expr).map(StmtKind::Eval),
        }
    }

    fn assignment(&mut self, tree: &ast::Expr<'a>, op: Option<BinaryOp>, value: &ast::Expr<'a>) -> Option<StmtKind> {
        let target = self.target(tree, op.is_some());
        let mut wanted = target.as_ref().map(|(_, ty)| ty.clone());
        if let Some(ty) = wanted.take_if(|ty| op.is_some() && *ty != Type::Int) {
            self.mismatch(tree.span, &ty, &Type::Int);
        }
        let value = self.expect_known(value, wanted.as_ref());
        let (target, _) = target?;
        if let Target::Local(local) = target {
            self.flow.assign(local);
        }
        self.allow_write(&target, tree.span)?;
        Some(StmtKind::Assign { target, op, value: value? })
    }

    fn branches(
        &mut self,
        condition: &ast::Expr<'a>,
        then: &ast::Stmt<'a>,
        otherwise: Option<&ast::Stmt<'a>>,
    ) -> Option<StmtKind> {
        let condition = self.expect(condition, &Type::Bool);
        let fork = self.flow.fork();
        let then = self.arm(then);
        let after_then = self.flow.rewind(&fork);
        let otherwise = otherwise.map_or(Vec::new(), |otherwise| self.arm(otherwise));
        let after_otherwise = self.flow.rewind(&fork);
        self.flow.join(&after_then, &after_otherwise);
        Some(StmtKind::If { condition: condition?, then, otherwise })
    }

    fn return_stmt(&mut self, value: Option<&ast::Expr<'a>>, span: Span) -> Option<StmtKind> {
        let result = self.result.clone();
        let value: Option<Expr> = match (value, &result) {
            (None, None | Some(Type::Void)) => None,
            (None, Some(ty)) => {
                let help = format!("this function returns `{}`", self.checker.show(ty));
                return self.refuse("type-mismatch", span, "this `return` needs a value", help);
            }
            (Some(value), Some(Type::Void)) => {
                let help = "write `return;`, or give the function a result type";
                return self.refuse("type-mismatch", value.span, "a `void` function cannot return a value", help);
            }
            (Some(value), _) => Some(self.expect_known(value, result.as_ref())?),
        };
        Some(StmtKind::Return(value))
    }

    fn annotation(&mut self, keyword: Keyword, operand: &ast::Expr<'a>, span: Span) -> Option<StmtKind> {
        if keyword == Keyword::Assert {
            let clause = self.clause(operand, Context::Assertion);
            return Some(StmtKind::SpecAssert(self.join_clauses(vec![clause], self.is_classic(), span)));
        }
        let instance = self.within(Context::Assertion, |this| this.instance(operand))?;
        Some(if keyword == Keyword::Fold { StmtKind::Fold(instance) } else { StmtKind::Unfold(instance) })
    }

    pub(super) fn is_classic(&self) -> bool {
        self.checker.program.classic && !self.checker.is_standard(self.site)
    }
}

/// What a statement is, if a pure function cannot have it.
fn impurity(written: &ast::StmtKind<'_>, lowered: &StmtKind) -> Option<&'static str> {
    use ast::StmtKind as Ast;
    match written {
        Ast::Declare(..) | Ast::Block(_) | Ast::If { .. } | Ast::Return(_) | Ast::Invalid => None,
        Ast::DeclareOrMultiply(..) if matches!(lowered, StmtKind::Declare { .. }) => None,
        Ast::DeclareOrMultiply(..) | Ast::Eval(_) => Some("an expression as a statement"),
        Ast::Assign { .. } => Some("an assignment"),
        Ast::Loop(_) | Ast::Break | Ast::Continue => Some("a loop"),
        Ast::Assert(_) => Some("an `assert`"),
        Ast::Error(_) => Some("an `error`"),
        Ast::Annotation(..) | Ast::Ghost(_) => Some("an annotation as a statement"),
    }
}
