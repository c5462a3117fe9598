//! Loops, with their invariants and measures, and `break` and `continue`.

use super::flow::{Branch, Fork};
use super::{Context, Lowerer};
use crate::diagnostic::Diagnostic;
use crate::ir::{Formula, Node, NodeMut, Stmt, StmtKind, Type};
use crate::limits::MAX_COPIED_STEPS;
use crate::source::Span;
use crate::syntax::ast::{self, Keyword};

/// A loop whose body is being lowered.
pub struct Enclosing {
    ghost: bool,
    start: Fork,
    continue_count: usize,
    /// What the body has assigned at all of its `continue`s.
    at_continues: Option<Branch>,
}

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn repetition(&mut self, tree: &ast::Loop<'a>, head: Span) -> Option<StmtKind> {
        let outer_count = self.declared.len();
        let init = tree.init.as_ref().and_then(|init| self.stmt(init));
        let guard = self.expect(&tree.guard, &Type::Bool);
        let (invariant, measure) = self.loop_clauses(&tree.clauses, head);
        let fork = self.flow.fork();
        let outer = self.innermost_loop.replace(Enclosing {
            ghost: self.ghost,
            start: fork,
            continue_count: 0,
            at_continues: None,
        });
        let mut body = self.arm(&tree.body);
        let own = std::mem::replace(&mut self.innermost_loop, outer)?;
        if let Some(at_continues) = &own.at_continues {
            let at_end = self.flow.rewind(&fork);
            self.flow.join(&at_end, at_continues);
        }
        if let Some(step) = tree.step.as_ref().and_then(|step| self.stmt(step)) {
            if self.can_copy(&step, own.continue_count) {
                self.step_before_continues(&mut body, &step);
            }
            body.push(step);
        }
        body.splice(..0, measure);
        self.flow.rewind(&fork);
        self.close_scope(outer_count);
        let kind = StmtKind::Loop { invariant, guard: guard?, body };
        Some(match init {
            Some(init) => StmtKind::Block(vec![init, self.stmt_at(head, kind)]),
            None => kind,
        })
    }

    /// A `break` or a `continue`.
    pub(super) fn jump(&mut self, kind: StmtKind, span: Span) -> Option<StmtKind> {
        let word = if matches!(kind, StmtKind::Break) { "break" } else { "continue" };
        let Some(enclosing) = &mut self.innermost_loop else {
            return self.refuse(
                "misplaced-jump",
                span,
                format!("this `{word}` is in no loop"),
                "to leave a function, use `return`",
            );
        };
        if enclosing.ghost != self.ghost {
            return self.ghost_effect(span, &format!("`{word}` in a real loop"), "use an `if`");
        }
        if matches!(kind, StmtKind::Continue) {
            let here = self.flow.since(&enclosing.start);
            enclosing.at_continues = Some(here.meet(enclosing.at_continues.as_ref().unwrap_or(&here)));
            enclosing.continue_count += 1;
        }
        self.flow.leave();
        Some(kind)
    }

    fn can_copy(&mut self, step: &Stmt, times: usize) -> bool {
        let mut size = 0;
        Node::Stmt(step).walk(&mut |_| size += times);
        if size > MAX_COPIED_STEPS {
            let message = "this step is too large for a loop with so many `continue`s";
            self.refuse::<()>("limit", step.span, message, "move it into a function");
        }
        (1..=MAX_COPIED_STEPS).contains(&size)
    }

    fn step_before_continues(&mut self, stmts: &mut [Stmt], step: &Stmt) {
        for stmt in stmts {
            match &mut stmt.kind {
                StmtKind::Block(inner) => self.step_before_continues(inner, step),
                StmtKind::If { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(|arm| self.step_before_continues(arm, step))
                }
                StmtKind::Continue => {
                    let mut copy = step.clone();
                    NodeMut::Stmt(&mut copy).renumber(&mut || self.node_id());
                    stmt.kind = StmtKind::Block(vec![copy, self.stmt_at(stmt.span, StmtKind::Continue)]);
                }
                _ => {}
            }
        }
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
