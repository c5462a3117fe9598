//! The line between ghost code and real code: neither may do what would change the other.

use super::{Context, Lowerer};
use crate::check::ghost::Used;
use crate::diagnostic::Diagnostic;
use crate::ir::{StmtKind, Target};
use crate::source::Span;
use crate::syntax::ast;

const DROPPED: &str = "ghost code need not run, so the program must do the same without it";

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn ghost_stmt(&mut self, stmt: &ast::Stmt<'a>) -> Option<StmtKind> {
        // In a pure function, the annotation as a whole is the fault.
        let pure = std::mem::take(&mut self.pure);
        (self.ghost, self.in_ghost_stmt) = (true, true);
        let lowered = self.stmt(stmt);
        (self.ghost, self.in_ghost_stmt, self.pure) = (false, false, pure);
        Some(StmtKind::Ghost(Box::new(lowered?)))
    }

    pub(super) fn ghost_effect<T>(&mut self, span: Span, what: &str, help: &str) -> Option<T> {
        let error = Diagnostic::error("ghost-effect", span, format!("ghost code cannot {what}"));
        self.checker.fail(error.with_note(DROPPED).with_help(help))
    }

    pub(super) fn allow_write(&mut self, target: &Target, span: Span) -> Option<()> {
        match target {
            Target::Heap(_) if self.ghost => {
                self.ghost_effect(span, "write to memory", "keep the value in a ghost variable")
            }
            Target::Local(local) if self.ghost && !self.ghost_locals.contains(local) => {
                let what = format!("assign `{}`, which is not ghost", self.locals[local.index()].name);
                self.ghost_effect(span, &what, "copy it into a ghost variable, and change that")
            }
            _ => Some(()),
        }
    }

    /// Reports a ghost variable or function that real code names.
    pub(super) fn ghost_in_code<T>(&mut self, name: ast::Name<'a>, declared: Span) -> Option<T> {
        let error = Diagnostic::error("ghost-in-code", name.span, format!("real code cannot use `{}`", name.text))
            .with_label(declared, "it is ghost")
            .with_note(DROPPED)
            .with_help("put `//@ ghost` before this statement, or use it in a specification");
        self.checker.fail(error)
    }

    /// Checks the rules of ghost code for a call of the function `entry`.
    pub(super) fn allow_call(&mut self, entry: usize, name: ast::Name<'a>, span: Span) -> Option<()> {
        let callee = &self.checker.functions[entry];
        let (ghost, pure, declared) = (callee.is_ghost(), callee.pure, callee.principal().1.name.span);
        if ghost && self.in_real_code() {
            return self.ghost_in_code(name, declared);
        }
        if ghost && !pure && self.context != Context::Code {
            let error = Diagnostic::error("impure", span, format!("a specification cannot call `{}`", name.text))
                .with_label(declared, "it is ghost, and not marked `pure;`")
                .with_help("mark it so, or apply it in a statement of its own, after `//@ ghost`");
            return self.checker.fail(error);
        }
        if self.ghost && !ghost && !pure {
            let help = "it can call only functions that are pure or ghost, and so can its specifications";
            return self.ghost_effect(span, &format!("call `{}`", name.text), help);
        }
        if self.ghost && !ghost {
            let used = Used::Function(self.callee(entry));
            self.checker.ghost_uses.push((span, used));
        }
        Some(())
    }

    /// Refuses `what` in real code, unless that is the body of a pure function.
    pub(super) fn allow_logic(&mut self, code: &'static str, what: &str, span: Span, help: &str) -> Option<()> {
        if self.in_real_code() && !self.pure {
            return self.refuse(code, span, format!("{what} can only be used in annotations and pure functions"), help);
        }
        Some(())
    }

    /// Lowers the inside of a quantifier or an `unfolding`, where ghost code applies no lemma.
    pub(super) fn as_specification<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let in_ghost_code = self.context == Context::Code && self.ghost;
        self.within(if in_ghost_code { Context::Assertion } else { self.context }, lower)
    }
}
