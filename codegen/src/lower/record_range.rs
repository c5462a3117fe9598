//! The records of a `\forall` with claims, in a predicate's walk. See `runtime/src/records/ranges.rs`.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};
use cranelift_frontend::Variable;
use gc0_runtime::record_abi::{Exchange, Kind, NEVER};

use super::Lowerer;
use super::record::Recorder;
use crate::analysis::{Routine, Scope};
use crate::layout::POINTER;

#[derive(Clone, Copy)]
pub struct Parts {
    /// How many records were running before it.
    depth: Value,
    /// The value at which to call `gc0_next_range`. It is [`FIRST_STOP`] until that has been done.
    stop: Variable,
    mark: Value,
    /// The cell for the claims of the whole range, and for those of the current part.
    into: Value,
    cell: Variable,
    outer_claimant: Option<(Value, Variable)>,
}

const FIRST_STOP: i64 = -NEVER;

impl Lowerer<'_> {
    pub(super) fn open_parts(&mut self) -> Parts {
        let (stop, mark) = (self.word(FIRST_STOP), self.frame.mark.unwrap_or_else(|| self.word(0)));
        let (depth, into) = (self.load_runtime("gc0_running"), self.claimant(mark));
        let (stop, cell) = (self.variable(stop), self.variable(into));
        Parts { depth, stop, mark, into, cell, outer_claimant: self.recording.claimant.replace((mark, cell)) }
    }

    /// Gives the value to go on from, in a range that ends before `to`. If none is left, it goes to `exit`.
    pub(super) fn skip_parts(&mut self, own: Recorder, parts: Parts, (at, to): (Value, Value), exit: Block) -> Value {
        let (wide, end, limit) = (self.widen(at), self.widen(to), self.builder.use_var(parts.stop));
        let has_stopped = self.ins().icmp(IntCC::SignedGreaterThanOrEqual, wide, limit);
        let (stopped, ask, go_on) = (self.cold_block(), self.cold_block(), self.new_block());
        let next = self.builder.append_block_param(go_on, types::I32);
        self.ins().brif(has_stopped, stopped, &[], go_on, &[at.into()]);

        self.resume(stopped);
        let never = self.word(NEVER);
        self.builder.def_var(parts.stop, never);
        let (has_begun, is_long) =
            (self.ins().icmp_imm_s(IntCC::NotEqual, limit, FIRST_STOP), self.is_long(own.kind, wide, end));
        let is_worthwhile = self.ins().bor(has_begun, is_long);
        self.ins().brif(is_worthwhile, ask, &[], go_on, &[at.into()]);

        self.resume(ask);
        self.put_key(own.kind, |_| None);
        self.store_exchange(offset_of!(Exchange, root), self.root());
        self.store_exchange(offset_of!(Exchange, mark), parts.mark);
        let (request, user) = (self.word(self.request_for_parts(own).cast_signed()), self.reader());
        let found = self.call_runtime("gc0_next_range", &[request, user, parts.depth, parts.into, wide, end]);
        let cell =
            self.cx.records.kind(own.kind).abi.is(Kind::CLAIMS).then_some((parts.cell, offset_of!(Exchange, cell)));
        let given = [(own.reader, offset_of!(Exchange, reader)), (parts.stop, offset_of!(Exchange, stop))];
        for (variable, offset) in given.into_iter().chain(cell) {
            let value = self.load_exchange(offset, POINTER);
            self.builder.def_var(variable, value);
        }
        let (is_inside, found) = (self.ins().icmp(IntCC::SignedLessThan, found, end), self.wrap(found));
        self.ins().brif(is_inside, go_on, &[found.into()], exit, &[]);
        self.resume(go_on);
        self.recording.recorder = Some(own);
        next
    }

    pub(super) fn close_parts(&mut self, own: Recorder, parts: Parts) {
        self.end_records(self.request_for_parts(own), parts.depth);
        self.recording.claimant = parts.outer_claimant;
    }

    fn request_for_parts(&self, own: Recorder) -> u64 {
        let Scope::Walk(walk) = self.frame.scope else { unreachable!("only a walk keeps records of claims") };
        self.request(own.kind, Some(Routine::Walk(walk)))
    }
}
