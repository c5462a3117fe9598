//! Quantifiers and implication.

use super::Lowerer;
use super::expr::Typed;
use crate::diagnostic::Diagnostic;
use crate::ir::{Binder, Expr, ExprKind, Range, Type};
use crate::source::Span;
use crate::syntax::ast;

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn implication(&mut self, arrow: Span, [condition, then]: &[ast::Expr<'a>; 2]) -> Option<Typed> {
        self.allow_logic("misplaced-quantifier", "`==>`", arrow, "for `a ==> b`, write `!a || b`")?;
        let (condition, then) = (self.expect(condition, &Type::Bool), self.expect(then, &Type::Bool));
        let (condition, then, otherwise) = (Box::new(condition?), Box::new(then?), Box::new(self.truth(arrow)));
        Some((Type::Bool, ExprKind::Conditional { condition, then, otherwise }))
    }

    pub(super) fn truth(&mut self, span: Span) -> Expr {
        self.expr_at(span, (Type::Bool, ExprKind::Bool(true)))
    }

    pub(super) fn quantified(
        &mut self,
        universal: bool,
        variable: ast::Name<'a>,
        parts: &[ast::Expr<'a>],
        span: Span,
    ) -> Option<Typed> {
        let help = "write a loop, or mark the function `//@ pure;`";
        self.allow_logic("misplaced-quantifier", "a quantifier", span, help)?;
        let (binder, body) = self.under_binder(variable, parts, |this, body| this.expect(body, &Type::Bool))?;
        Some((Type::Bool, ExprKind::Quantified { universal, binder, body: Box::new(body) }))
    }

    /// Lowers a quantifier's range, and then its body with the variable in scope.
    pub(super) fn under_binder<T>(
        &mut self,
        name: ast::Name<'a>,
        parts: &[ast::Expr<'a>],
        lower: impl FnOnce(&mut Self, &ast::Expr<'a>) -> Option<T>,
    ) -> Option<(Binder, T)> {
        let (body, range) = parts.split_last()?;
        self.as_specification(|this| {
            let (range, ty) = this.range(range).unzip();
            let (outer_count, hidden) = (this.declared.len(), this.scope.get(name.text).copied());
            let variable = this.add_local(name, ty.unwrap_or(Type::Void));
            this.bind(name, variable);
            this.flow.assign(variable);
            let body = lower(this, body);
            this.close_scope(outer_count);
            this.scope.extend(hidden.map(|local| (name.text, local)));
            Some((Binder { variable, range: range? }, body?))
        })
    }

    /// With the type of its values.
    fn range(&mut self, parts: &[ast::Expr<'a>]) -> Option<(Range, Type)> {
        if let [from, to] = parts {
            let (from, to) = (self.integer(from), self.integer(to));
            let (from, to) = (Box::new(from?), Box::new(to?));
            let ty = self.common_type(&from.ty, &to.ty)?;
            return Some((Range::Integers(from, to), ty));
        }
        let sequence = self.settled(parts.first()?)?;
        let help = match sequence.ty.clone() {
            Type::Seq(element) => return Some((Range::Members(Box::new(sequence)), Type::clone(&element))),
            Type::Array(_) => r"write `A[..]` for its elements, or `0..\length(A)` for its indexes",
            _ => "write `lo..hi` for the integers from `lo` up to but without `hi`",
        };
        let message = format!("expected a range or a sequence, found `{}`", self.checker.show(&sequence.ty));
        self.checker.fail(Diagnostic::error("type-mismatch", sequence.span, message).with_help(help))
    }
}
