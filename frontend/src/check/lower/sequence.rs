//! Expressions that make or take sequences.

use std::sync::Arc;

use super::Lowerer;
use super::coercion::{conversion, settle};
use super::expr::Typed;
use crate::diagnostic::Diagnostic;
use crate::ir::{BinaryOp, Expr, ExprKind, SeqOp, Type, UnaryOp};
use crate::source::Span;
use crate::syntax::ast;

impl<'a> Lowerer<'_, 'a> {
    /// One of the forms that only sequences have.
    pub(super) fn sequence_expr(&mut self, tree: &ast::Expr<'a>) -> Option<Typed> {
        if self.in_real_code() {
            let help = r"use the array itself: in a pure function, `\forall i in lo..hi: ...` goes over its indexes";
            return self.refuse("misplaced-sequence", tree.span, "sequences exist only in annotations", help);
        }
        match (&tree.kind, tree.kind.children()) {
            (ast::ExprKind::In(_), [value, sequence]) => self.membership(value, sequence),
            (ast::ExprKind::Permutation(_), [first, second]) => self.permutation(first, second),
            (ast::ExprKind::Elements(_) | ast::ExprKind::Slice(_), [base, bounds @ ..]) => self.slice(base, bounds),
            (_, values) => self.literal(values),
        }
    }

    fn literal(&mut self, trees: &[ast::Expr<'a>]) -> Option<Typed> {
        let values = self.in_brackets(|this| trees.iter().map(|tree| this.element(tree)).collect::<Vec<_>>());
        let values: Vec<Expr> = values.into_iter().collect::<Option<_>>()?;
        let Some(first) = values.first() else {
            return Some((Type::Seq(Arc::new(Type::Void)), ExprKind::Seq(SeqOp::Literal, values)));
        };
        let element = values.iter().fold(first.ty.clone(), |ty, value| self.common_type(&ty, &value.ty).unwrap_or(ty));
        let ty = self.checker.sequence_of(element.clone(), first.span)?;
        let values = values.into_iter().map(|value| self.coerce(value, &element)).collect::<Option<_>>()?;
        Some((ty, ExprKind::Seq(SeqOp::Literal, values)))
    }

    fn element(&mut self, tree: &ast::Expr<'a>) -> Option<Expr> {
        let value = self.expr(tree)?;
        Some(self.wrapped(value))
    }

    /// `base[..]` or `base[from..to]`, of an array or a sequence.
    fn slice(&mut self, base: &ast::Expr<'a>, bounds: &[ast::Expr<'a>]) -> Option<Typed> {
        let base = self.expr(base)?;
        let of_sequence = matches!(base.ty, Type::Seq(_));
        let mut bounds = self.subscripts(bounds, of_sequence)?;
        if of_sequence && bounds.is_empty() {
            return Some((base.ty, base.kind));
        }
        if of_sequence {
            let ty = base.ty.clone();
            bounds.insert(0, base);
            return Some((ty, ExprKind::Seq(SeqOp::Slice, bounds)));
        }
        let element = self.element_type(&base)?;
        let ty = self.checker.sequence_of(Type::clone(&element), base.span)?;
        let shape = self.checker.shape(&element, true);
        let slot = self.checker.slot(shape, String::new(), &element);
        Some((ty, ExprKind::Elements { slot, base: Box::new(base), bounds: bounds.try_into().ok() }))
    }

    /// Indexes or bounds. Those of a sequence may be exact.
    pub(super) fn subscripts(&mut self, trees: &[ast::Expr<'a>], of_sequence: bool) -> Option<Vec<Expr>> {
        let lower =
            |this: &mut Self, tree| if of_sequence { this.integer(tree) } else { this.expect(tree, &Type::Int) };
        let lowered: Vec<_> = self.in_brackets(|this| trees.iter().map(|tree| lower(this, tree)).collect());
        lowered.into_iter().collect()
    }

    fn membership(&mut self, value: &ast::Expr<'a>, sequence: &ast::Expr<'a>) -> Option<Typed> {
        let (value, sequence) = (self.element(value), self.sequence(sequence));
        let (value, mut sequence) = (value?, sequence?);
        let single = self.checker.sequence_of(value.ty.clone(), value.span)?;
        let ty = self.common_type(&single, &sequence.ty).unwrap_or_else(|| sequence.ty.clone());
        self.retype(&mut sequence, &ty);
        let Type::Seq(element) = ty else { return None };
        let value = self.coerce(value, &element)?;
        Some((Type::Bool, ExprKind::Seq(SeqOp::Contains, vec![value, sequence])))
    }

    fn permutation(&mut self, first: &ast::Expr<'a>, second: &ast::Expr<'a>) -> Option<Typed> {
        let (first, second) = (self.sequence(first), self.sequence(second));
        let (first, second) = (first?, second?);
        let ty = settle(self.common_type(&first.ty, &second.ty).unwrap_or_else(|| first.ty.clone()));
        let operands = vec![self.coerce(first, &ty)?, self.coerce(second, &ty)?];
        Some((Type::Bool, ExprKind::Seq(SeqOp::Permutation, operands)))
    }

    fn sequence(&mut self, tree: &ast::Expr<'a>) -> Option<Expr> {
        let expr = self.expr(tree)?;
        if let Type::Seq(_) = expr.ty {
            return Some(expr);
        }
        let message = format!("expected a sequence, found `{}`", self.checker.show(&expr.ty));
        let mut error = Diagnostic::error("type-mismatch", expr.span, message);
        error.help.extend(conversion(&expr.ty, &Type::Seq(Arc::new(Type::Void))).map(str::to_owned));
        self.checker.fail(error)
    }

    /// `+`, `==` or `!=` of two sequences that fit `ty`.
    pub(super) fn sequence_op(&mut self, op: BinaryOp, ty: Type, mut operands: [Expr; 2], span: Span) -> Typed {
        let ty = if op == BinaryOp::Add { ty } else { settle(ty) };
        operands.iter_mut().for_each(|operand| self.retype(operand, &ty));
        if op == BinaryOp::Add {
            return (ty, ExprKind::Seq(SeqOp::Concat, operands.into()));
        }
        let equal = (Type::Bool, ExprKind::Seq(SeqOp::Equal, operands.into()));
        if op == BinaryOp::Equal {
            return equal;
        }
        (Type::Bool, ExprKind::Unary(UnaryOp::Not, Box::new(self.expr_at(span, equal))))
    }
}
