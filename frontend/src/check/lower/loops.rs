//! Loops, with their invariants and measures.

use super::{Context, Lowerer};
use crate::diagnostic::Diagnostic;
use crate::ir::{Formula, Stmt, StmtKind, Type};
use crate::source::Span;
use crate::syntax::ast::{self, Keyword};

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn repetition(&mut self, tree: &ast::Loop<'a>, head: Span) -> Option<StmtKind> {
        let outer_count = self.declared.len();
        let init = tree.init.as_ref().and_then(|init| self.stmt(init));
        let guard = self.expect(&tree.guard, &Type::Bool);
        let (invariant, measure) = self.loop_clauses(&tree.clauses, head);
        let fork = self.flow.fork();
        let mut body = self.arm(&tree.body);
        body.splice(..0, measure);
        body.extend(tree.step.as_ref().and_then(|step| self.stmt(step)));
        self.flow.rewind(&fork);
        self.close_scope(outer_count);
        let kind = StmtKind::Loop { invariant, guard: guard?, body };
        Some(match init {
            Some(init) => StmtKind::Block(vec![init, self.stmt_at(head, kind)]),
            None => kind,
        })
    }

    /// The invariant, and the statement that holds the measure.
    fn loop_clauses(&mut self, clauses: &[ast::Clause<'a>], head: Span) -> (Formula, Option<Stmt>) {
        let (mut invariants, mut measure) = (Vec::new(), None::<Stmt>);
        for ast::Clause { keyword, operand, span } in clauses {
            let Some(operand) = operand else { continue };
            if *keyword == Keyword::LoopInvariant {
                invariants.push(self.clause(operand, Context::Assertion));
            } else if !self.ghost {
                let help = "drop it: other loops need not be seen to end";
                self.refuse::<()>("misplaced-annotation", *span, "only a ghost loop can have `decreases`", help);
            } else if let Some(first) = &measure {
                let error = Diagnostic::error("duplicate", *span, "a loop can have only one `decreases`");
                self.checker.report(error.with_label(first.span, "the first is here"));
            } else {
                let value = self.within(Context::Assertion, |this| this.integer(operand));
                measure = value.map(|value| self.stmt_at(*span, StmtKind::Measure(value)));
            }
        }
        (self.join_clauses(invariants, self.is_classic(), head), measure)
    }
}
