//! What a build for a debugger notes about steps and variables. Any other gets nothing from here.

use cranelift_codegen::ir::{StackSlot, Value};
use gc0_frontend::ir::{Local, LocalId, Stmt, StmtKind};
use gc0_frontend::source::Span;

use super::{Binding, Lowerer};
use crate::debug::{Block, Variable};

impl Lowerer<'_> {
    /// Starts the unit that is declared at `span`, and shows its parameters.
    pub(super) fn note_entry(&mut self, span: Span, params: &[Local], args: &[Value]) {
        if !self.cx.debug {
            return;
        }
        self.tables.debug.blocks.push(Block::default());
        self.note_step(span);
        for (index, (param, &arg)) in params.iter().zip(args).enumerate() {
            let slot = match self.frame.names.locals[index] {
                Binding::Memory(slot, _) => slot,
                _ => self.spill(arg),
            };
            self.note_variable(param, slot, true);
        }
    }

    /// The instructions from here on belong to the source at `span`.
    pub(super) fn note_step(&mut self, span: Span) {
        if self.cx.debug {
            self.step = self.tables.debug.add_step(span, self.block);
            self.builder.set_srcloc(self.step);
        }
    }

    /// Runs `action`, which lowers `stmts`, in a scope for the variables that those declare.
    pub(super) fn in_block<R>(&mut self, stmts: &[Stmt], action: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.block;
        if self.cx.debug && stmts.iter().any(declares) {
            self.block = self.tables.debug.blocks.len();
            self.tables.debug.blocks.push(Block { parent: outer, variables: Vec::new() });
        }
        let result = action(self);
        self.block = outer;
        result
    }

    pub(super) fn note_declaration(&mut self, local: LocalId) {
        if let (true, Binding::Memory(slot, _)) = (self.cx.debug, self.frame.names.locals[local.index()]) {
            self.note_variable(self.frame.names.declaration(local), slot, false);
        }
    }

    fn note_variable(&mut self, local: &Local, slot: StackSlot, is_parameter: bool) {
        self.tables.debug.blocks[self.block].variables.push(Variable { local: local.clone(), slot, is_parameter });
    }
}

fn declares(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Ghost(inner) => declares(inner),
        kind => matches!(kind, StmtKind::Declare { .. }),
    }
}
