//! C1's casts to and from `void*`, and `\hastag`.

use super::Lowerer;
use super::expr::Typed;
use crate::ir::{ExprKind, Type};
use crate::source::Span;
use crate::syntax::ast;

fn is_generic(ty: &Type) -> bool {
    matches!(ty, Type::Pointer(inner) if **inner == Type::Void)
}

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn cast(&mut self, ty: &ast::Type<'a>, operand: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let (ty, operand) = (self.checker.resolve(ty, self.site), self.expr(operand));
        let (ty, operand) = (ty?.ty, Box::new(operand?));
        self.checker.require_named(&operand.ty, operand.span)?;
        let help = match (&operand.ty, &ty) {
            (Type::Null, _) if is_generic(&ty) && matches!(operand.kind, ExprKind::Null) => {
                return Some((ty, ExprKind::Null));
            }
            (from, to) if from == to => "it has that type already: drop the cast",
            (Type::Null, Type::Pointer(_)) => "`NULL` fits every pointer type: drop the cast",
            (Type::Pointer(_), _) if is_generic(&ty) => return Some((ty, ExprKind::Tag(operand))),
            (from, Type::Pointer(_)) if is_generic(from) => return Some((ty, ExprKind::Untag(operand))),
            (Type::Pointer(_), Type::Pointer(_)) => {
                "a pointer can be cast to `void*`, and back to its own type, but to no other"
            }
            _ => "only pointers can be cast; to put another value behind a `void*`, `alloc` a cell for it",
        };
        let message = format!("`{}` cannot be cast to `{}`", self.checker.show(&operand.ty), self.checker.show(&ty));
        self.refuse("bad-cast", span, message, help)
    }

    pub(super) fn has_tag(&mut self, tag: &ast::Type<'a>, pointer: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let ty = self.checker.resolve(tag, self.site);
        let pointer = self.expect(pointer, &Type::Pointer(Type::Void.into()));
        if self.in_real_code() {
            let help = "to check the tag here, write `//@ assert ...;`";
            return self.refuse("misplaced-hastag", span, r"`\hastag` can only be used in annotations", help);
        }
        let ty = ty?.ty;
        if is_generic(&ty) || !matches!(ty, Type::Pointer(_)) {
            let message = format!("`{}` is never a tag", self.checker.show(&ty));
            return self.refuse(
                "bad-cast",
                tag.span,
                message,
                "a tag is the type that was cast to `void*`, such as `int*`",
            );
        }
        Some((Type::Bool, ExprKind::HasTag(ty, Box::new(pointer?))))
    }
}
