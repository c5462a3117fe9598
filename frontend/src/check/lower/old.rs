//! `\old` and `\result`, and what a variable means inside `\old` and in `ensures`.

use super::expr::Typed;
use super::{Context, Lowerer};
use crate::diagnostic::Diagnostic;
use crate::ir::{Expr, ExprKind, NodeMut, Type};
use crate::source::Span;
use crate::syntax::ast;

/// What is known of the operand of the `\old` that is being lowered.
#[derive(Clone, Copy, Default)]
pub struct OldOperand {
    /// How many locals there were before it. Later ones are its own quantified variables.
    outer_locals: usize,
    in_brackets: bool,
    /// It names something that has no value on entry.
    needs_present: bool,
}

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn old(&mut self, tree: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let (message, help) = match self.context {
            Context::Ensures { .. } | Context::Assertion => return self.old_operand(tree),
            Context::Code if self.ghost => return self.old_operand(tree),
            Context::Old { .. } => (r"`\old` cannot be inside `\old`", "drop the inner one"),
            Context::Code => (r"`\old` can only be used in annotations", "keep the earlier value in a variable"),
            Context::Specification | Context::Decreases => (
                r"`\old` can only be used in `ensures`, invariants, assertions and ghost code",
                "it means the entry to a function: drop it, or pass the earlier value as a parameter",
            ),
        };
        self.refuse("misplaced-old", span, message, help)
    }

    fn old_operand(&mut self, tree: &ast::Expr<'a>) -> Option<Typed> {
        self.old_operand = OldOperand { outer_locals: self.locals.len(), ..OldOperand::default() };
        let in_ensures = matches!(self.context, Context::Ensures { .. });
        let mut operand = self.within(Context::Old { in_ensures }, |this| this.settled(tree))?;
        self.checker.require_named(&operand.ty, operand.span)?;
        if !self.old_operand.needs_present {
            return Some(self.save_on_entry(operand));
        }
        NodeMut::Expr(&mut operand).walk(&mut |node| {
            if let NodeMut::Expr(expr) = node
                && let ExprKind::Local(local) = expr.kind
                && let Some(Some(_)) = self.param_assignments.get(local.index())
            {
                let param = Expr { id: self.node_id(), ..expr.clone() };
                expr.kind = self.save_on_entry(param).1;
            }
        });
        Some((operand.ty.clone(), ExprKind::OnEntry(Box::new(operand))))
    }

    fn save_on_entry(&mut self, operand: Expr) -> Typed {
        let typed = (operand.ty.clone(), ExprKind::Old(self.olds.len()));
        self.olds.push(operand);
        typed
    }

    /// Lowers what stands between `[` and `]`.
    pub(super) fn in_brackets<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.old_operand.in_brackets, true);
        let lowered = lower(self);
        self.old_operand.in_brackets = outer;
        lowered
    }

    /// Notes that the operand names `what`, which has its present value there.
    fn need_present(&mut self, code: &'static str, what: &str, span: Span) -> Option<()> {
        self.old_operand.needs_present = true;
        if self.old_operand.in_brackets {
            return Some(());
        }
        let error =
            Diagnostic::error(code, span, format!(r"inside `\old`, `{what}` can only stand between `[` and `]`"))
                .with_note("it had no value on entry")
                .with_help(r"move it out, as in `\old(p->f) + k`, or keep the earlier value in a ghost variable");
        self.checker.fail(error)
    }

    pub(super) fn variable(&mut self, name: ast::Name<'a>) -> Option<Typed> {
        let (id, ty) = self.local(name, true)?;
        let read = (ty, ExprKind::Local(id));
        match (self.context, self.param_assignments.get(id.index())) {
            (Context::Old { .. }, None) if id.index() < self.old_operand.outer_locals => {
                self.need_present("misplaced-old", name.text, name.span).and(Some(read))
            }
            // In cc0 a prototype's parameters are its own, so the body cannot change them.
            (Context::Ensures { on_definition: false }, Some(Some(_))) if self.checker.program.classic => {
                let on_entry = self.expr_at(name.span, read);
                Some(self.save_on_entry(on_entry))
            }
            (Context::Ensures { .. }, Some(&Some(assignment))) => {
                let message = format!("`{}` cannot be assigned, because `ensures` names it", name.text);
                let error = Diagnostic::error("assigned-parameter", assignment, message)
                    .with_label(name.span, "named here")
                    .with_help("copy it into a local variable, and change that");
                self.checker.fail(error)
            }
            _ => Some(read),
        }
    }

    pub(super) fn result(&mut self, span: Span) -> Option<Typed> {
        if !matches!(self.context, Context::Ensures { .. } | Context::Old { in_ensures: true }) {
            let help = "state it in an `ensures` clause, or give the value a variable";
            return self.refuse("misplaced-result", span, r"`\result` can only be used in `ensures`", help);
        }
        let ty = self.result.clone()?;
        if ty == Type::Void {
            return self.refuse(
                "misplaced-result",
                span,
                r"a `void` function has no `\result`",
                "give it a result type",
            );
        }
        if matches!(self.context, Context::Old { .. }) {
            self.need_present("misplaced-result", r"\result", span)?;
        }
        Some((ty, ExprKind::Result))
    }
}
