//! How an expression comes to have the type that its place wants.
//!
//! `[]` is a `seq<void>` until its context says more. No such type reaches the IR. Likewise
//! `&f` has a type of its own, which fits each function type with the signature of `f`.

use std::sync::Arc;

use super::Lowerer;
use crate::diagnostic::Diagnostic;
use crate::ir::{Expr, ExprKind, Role, SeqOp, Type};
use crate::source::Span;
use crate::syntax::ast;

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn expect(&mut self, tree: &ast::Expr<'a>, wanted: &Type) -> Option<Expr> {
        let expr = self.expr(tree)?;
        self.coerce(expr, wanted)
    }

    /// Where the wanted type has had an error, only looks for errors within the expression.
    pub(super) fn expect_known(&mut self, tree: &ast::Expr<'a>, wanted: Option<&Type>) -> Option<Expr> {
        match wanted {
            None | Some(Type::Void) => self.expr(tree).and(None),
            Some(wanted) => self.expect(tree, wanted),
        }
    }

    /// An `int`, or an exact integer as it is.
    pub(super) fn integer(&mut self, tree: &ast::Expr<'a>) -> Option<Expr> {
        let expr = self.expr(tree)?;
        if expr.ty == Type::Exact { Some(expr) } else { self.coerce(expr, &Type::Int) }
    }

    /// An expression whose context says nothing of its type.
    pub(super) fn settled(&mut self, tree: &ast::Expr<'a>) -> Option<Expr> {
        let mut expr = self.expr(tree)?;
        let ty = settle(expr.ty.clone());
        self.retype(&mut expr, &ty);
        Some(expr)
    }

    pub(super) fn coerce(&mut self, expr: Expr, wanted: &Type) -> Option<Expr> {
        let mut expr = self.wrapped(expr);
        if !self.fits(&expr.ty, wanted) {
            self.mismatch(expr.span, &expr.ty, wanted);
            return None;
        }
        self.retype(&mut expr, wanted);
        Some(expr)
    }

    /// The `int` for an exact integer, and any other expression as it is.
    pub(super) fn wrapped(&mut self, expr: Expr) -> Expr {
        if expr.ty != Type::Exact {
            return expr;
        }
        self.expr_at(expr.span, (Type::Int, ExprKind::Wrap(Box::new(expr))))
    }

    /// Whether a value of type `found` can go where `wanted` is.
    fn fits(&self, found: &Type, wanted: &Type) -> bool {
        match (found, wanted) {
            (Type::Null, Type::Pointer(_)) | (Type::Int, Type::Exact) => true,
            (Type::Seq(found), Type::Seq(wanted)) => **found == Type::Void || self.fits(found, wanted),
            _ if let (Some(function), Some(wanted)) =
                (self.checker.function_behind(found), self.checker.function_behind(wanted))
                && function.role != Role::Dispatcher =>
            {
                function.has_signature_of(wanted)
            }
            _ => found == wanted,
        }
    }

    /// The type that values of both types have.
    pub(super) fn common_type(&self, a: &Type, b: &Type) -> Option<Type> {
        let fitting = [(a, b), (b, a)].into_iter().find(|(from, to)| self.fits(from, to) && **to != Type::Void);
        fitting.map(|(_, to)| to.clone())
    }

    /// Tells an expression that fits `ty`, and the parts that give its value, that this is their type.
    pub(super) fn retype(&mut self, expr: &mut Expr, ty: &Type) {
        if expr.ty == *ty || !matches!(expr.ty, Type::Seq(_) | Type::Pointer(_)) {
            return;
        }
        expr.ty = ty.clone();
        match &mut expr.kind {
            ExprKind::Conditional { then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(|arm| self.retype(arm, ty))
            }
            ExprKind::Address(function) => self.give_type(*function, ty, expr.span),
            ExprKind::Unfolding { body, .. } | ExprKind::OnEntry(body) => self.retype(body, ty),
            ExprKind::Seq(SeqOp::Concat | SeqOp::Slice, operands) => {
                operands.iter_mut().for_each(|part| self.retype(part, ty))
            }
            _ => {}
        }
    }

    pub(super) fn mismatch(&mut self, span: Span, found: &Type, wanted: &Type) {
        let message = format!("expected `{}`, found `{}`", self.checker.show(wanted), self.checker.show(found));
        let mut error = Diagnostic::error("type-mismatch", span, message);
        error.help.extend(conversion(found, wanted).map(str::to_owned));
        self.checker.report(error);
    }
}

/// An empty sequence with no context is one of `int`s.
pub fn settle(ty: Type) -> Type {
    if matches!(&ty, Type::Seq(element) if **element == Type::Void) { Type::Seq(Arc::new(Type::Int)) } else { ty }
}

/// How to get from one type to another, for the pairs that C would let pass.
pub fn conversion(found: &Type, wanted: &Type) -> Option<&'static str> {
    Some(match (found, wanted) {
        (Type::Void, _) => "this function returns no value",
        (Type::Int, Type::Bool) => "compare it, as in `x != 0`",
        (Type::Pointer(_), Type::Bool) => "compare it, as in `p != NULL`",
        (Type::Bool, Type::Int) => "to count it, write `b ? 1 : 0`",
        (Type::Char, Type::Int) | (Type::Int, Type::Char) => "convert with `char_ord` or `char_chr` from <string>",
        (Type::Char, Type::String) | (Type::String, Type::Char) => "'c' is a `char`, and \"c\" is a `string`",
        (Type::Int, Type::String) => "convert it with `string_fromint` from <string>, or print it with `printint`",
        (Type::Int, Type::Pointer(_)) => "the pointer to nothing is written `NULL`",
        (Type::Null, Type::Array(_) | Type::String) => "only pointers can be NULL: arrays and strings can be empty",
        (Type::Pointer(inner), _) if **inner == *wanted => "follow the pointer with `*`",
        (Type::Pointer(a), Type::Pointer(b)) => match (&**a, &**b) {
            (Type::Void, _) | (_, Type::Void) => "C1 needs a cast here, such as `(void*)p` or `(int*)p`",
            (Type::Function(_), Type::Function(_)) => {
                "`&f` fits a function type with the same result and parameters, and two function types never mix"
            }
            _ => return None,
        },
        (Type::Array(_), Type::Seq(_)) => "the sequence of an array's elements is written `A[..]`",
        (Type::Seq(_), Type::Int) => "to join sequences, write `s = s + t`; one of a single value is written `[x]`",
        (_, Type::Seq(element)) if **element == *found => "the sequence of one value is written `[x]`",
        _ => return None,
    })
}
