//! Loops, and the ways out of an iteration.

use cranelift_codegen::ir::Block;
use gc0_frontend::ir::{Expr, Formula, Node, Stmt};
use gc0_frontend::plan::{Point, Site};

use super::Lowerer;
use super::failure::Reason;
use super::record_loop::Repetition;
use super::tags::Parting;
use crate::analysis::{Origin, Scope, code_size};
use crate::layout::POINTER;

/// A guard of up to this many nodes is repeated after the body, which saves a jump an iteration.
const ROTATED_GUARD: usize = 24;

/// Where the `break` and the `continue` of the innermost loop go.
#[derive(Clone, Copy)]
pub struct Jumps {
    exit: Block,
    /// Made by the first `continue`.
    end_of_body: Option<Block>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn repeat(&mut self, stmt: &'a Stmt, invariant: &'a Formula, guard: &'a Expr, body: &'a [Stmt]) {
        let transfers = &self.cx.transfers;
        let (outer_scope, outer_root) = (self.frame.scope, self.frame.root);
        let own_scope = Scope::Loop(self.frame.function, stmt.id);
        let (handover, renews) = (transfers.enter(outer_scope, own_scope), transfers.renews(own_scope));

        let mark = self.check_at(invariant, Site::LoopEntry(stmt.id), Reason::LoopEntry, stmt, handover.walk_in);
        let own_root = self.inner_root(handover, mark, Parting::Loop(stmt.span));
        let own_root = own_root.filter(|_| handover.fresh_root).map(|first| {
            let variable = self.builder.declare_var(POINTER);
            self.builder.def_var(variable, first);
            variable
        });
        let reload_root =
            |this: &mut Self| this.frame.root = own_root.map(|own| this.builder.use_var(own)).or(outer_root);
        if transfers.has_scope(own_scope) {
            self.frame.scope = own_scope;
        }
        let was_in_loop = std::mem::replace(&mut self.frame.in_loop, true);
        let depth = self.frame.loop_roots.len();
        let enter = |this: &mut Self| {
            reload_root(this);
            this.frame.loop_roots.truncate(depth);
            this.frame.loop_roots.extend(own_root.and(this.frame.root.zip(outer_root)));
        };

        // What a loop with a root of its own may read depends on more than its records' key.
        let origin = own_root.is_none().then_some(Origin::Loop(self.frame.function, stmt.id));
        let repetition = origin.and_then(|origin| self.open_repetition(origin));
        let (iteration, exit) = (self.new_block(), self.new_block());
        let head = (code_size(Node::Expr(guard)) > ROTATED_GUARD).then(|| self.new_block());
        if let Some(head) = head {
            self.jump(head, &[]);
            self.builder.switch_to_block(head);
        }
        enter(self);
        self.guard(stmt, guard, repetition, (iteration, exit));
        self.builder.switch_to_block(iteration);
        enter(self);
        self.begin_iteration(stmt, repetition, exit);
        self.count_step();
        if self.iteration(body, exit) {
            self.note_step(stmt.span);
            let mark = self.check_at(invariant, Site::LoopBack(stmt.id), Reason::LoopBack, stmt, renews);
            if let (true, Some(own_root), Some(mark)) = (renews, own_root, mark) {
                match outer_root.filter(|_| self.frame.is_ghost) {
                    // A ghost loop loses nothing. What it has no more use for is kept back.
                    Some(outer_root) => self.forward(self.root(), outer_root),
                    None => self.drop_root(self.root(), Parting::Loop(stmt.span)),
                }
                self.forward(mark, mark);
                self.builder.def_var(own_root, mark);
                enter(self);
            }
            self.clear_flags_within(stmt);
            self.end_iteration(repetition);
            match head {
                Some(head) => self.jump(head, &[]),
                None => self.guard(stmt, guard, repetition, (iteration, exit)),
            }
        }
        head.into_iter().chain([iteration]).for_each(|block| self.builder.seal_block(block));
        self.frame.loop_roots.truncate(depth);

        self.resume(exit);
        self.close_repetition(repetition);
        self.note_step(stmt.span);
        reload_root(self);
        let inner_root = std::mem::replace(&mut self.frame.root, outer_root);
        (self.frame.scope, self.frame.in_loop) = (outer_scope, was_in_loop);
        self.take_back(handover, inner_root, invariant, Parting::Loop(stmt.span));
    }

    /// Lowers a loop's body, and tells whether any path goes on to another iteration.
    fn iteration(&mut self, body: &'a [Stmt], exit: Block) -> bool {
        let outer = self.frame.jumps.replace(Jumps { exit, end_of_body: None });
        let falls_through = self.block(body);
        let Some(Jumps { end_of_body: Some(end), .. }) = std::mem::replace(&mut self.frame.jumps, outer) else {
            return falls_through;
        };
        if falls_through {
            self.jump(end, &[]);
        }
        self.resume(end);
        true
    }

    pub(super) fn break_loop(&mut self) {
        self.jump(self.frame.jumps.expect("a `break` is in a loop").exit, &[]);
    }

    pub(super) fn continue_loop(&mut self) {
        let jumps = self.frame.jumps.as_mut().expect("a `continue` is in a loop");
        let end = *jumps.end_of_body.get_or_insert_with(|| self.builder.create_block());
        self.jump(end, &[]);
    }

    fn guard(&mut self, stmt: &Stmt, guard: &'a Expr, repetition: Option<Repetition>, (yes, no): (Block, Block)) {
        self.save_flags(Point::LoopHead(stmt.id));
        self.branch_on_guard(repetition, guard, yes, no);
    }
}
