//! The records of loops and quantifiers. An iteration starts by skipping what they answer for.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};
use cranelift_frontend::Variable;
use gc0_runtime::record_abi::Exchange;

use super::record::{Recorder, Verdicts};
use super::{Binding, Lowerer};
use crate::analysis::{Count, KindId, LoopForm, Origin};
use crate::layout::{POINTER, machine_type};

/// A loop or a quantifier that keeps records, while it is being lowered.
#[derive(Clone, Copy)]
pub struct Repetition {
    outer: Option<Recorder>,
    own: Recorder,
    progress: Progress,
}

#[derive(Clone, Copy)]
enum Progress {
    /// The variables for what `gc0_next_block` gives.
    Blocks { stop: Variable, session: Variable },
    /// How many records were running before the loop.
    Chain { depth: Value },
}

impl Lowerer<'_> {
    /// Called before the first guard.
    pub(super) fn open_repetition(&mut self, origin: Origin) -> Option<Repetition> {
        let (kind, outer) = (self.cx.records.find(origin)?, self.recording.recorder);
        // A function's loop counts on the function's own record to clean up after a `return`.
        if !self.may_keep_records() || (outer.is_none() && matches!(origin, Origin::Loop(..))) {
            return None;
        }
        let reader = self.reader();
        let own = Recorder { kind, reader: self.variable(reader), anchor: None, may_be_idle: outer.is_none() };
        let progress = if let Some(LoopForm::Chain(_)) = self.cx.records.kind(kind).form {
            self.recording.recorder = Some(own);
            Progress::Chain { depth: self.load_runtime("gc0_running") }
        } else {
            let (stop, session) = (self.word(i64::MIN), self.word(0));
            Progress::Blocks { stop: self.variable(stop), session: self.variable(session) }
        };
        Some(Repetition { outer, own, progress })
    }

    /// Called when a loop's guard has been found true.
    pub(super) fn begin_iteration(&mut self, repetition: Option<Repetition>, exit: Block) {
        let Some(repetition @ Repetition { own, .. }) = repetition else { return };
        if let Some(LoopForm::Counting(_, Count { index, bound, offset })) = self.cx.records.kind(own.kind).form {
            let at = self.local(index);
            let at = self.skip_blocks(repetition, at, |this| {
                let bound = this.value(bound);
                let bound = this.ins().sextend(POINTER, bound);
                this.ins().iadd_imm_s(bound, offset)
            });
            return self.bind(index.index(), at);
        }
        let Verdicts { answered, declined } = self.begin_record(own.kind, self.request(own.kind, None), [None; 2]);
        let evaluate = self.new_block();
        self.jump(evaluate, &[]);
        self.resume(answered);
        self.take_outputs(own.kind);
        self.jump(exit, &[]);
        // The reader has been spoilt, so it no longer matters what it reads.
        self.resume(declined);
        self.jump(evaluate, &[]);
        self.resume(evaluate);
    }

    /// Gives the index to go on from, in a range that goes up to but without `end`.
    pub(super) fn skip_blocks(
        &mut self,
        repetition: Repetition,
        at: Value,
        end: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let Repetition { own, progress: Progress::Blocks { stop, session }, .. } = repetition else { return at };
        let (wide, limit) = (self.ins().sextend(POINTER, at), self.builder.use_var(stop));
        let has_stopped = self.ins().icmp(IntCC::SignedGreaterThanOrEqual, wide, limit);
        let (ask, go_on) = (self.cold_block(), self.new_block());
        let next = self.builder.append_block_param(go_on, types::I32);
        self.ins().brif(has_stopped, ask, &[], go_on, &[at.into()]);

        self.resume(ask);
        let end = self.conditionally(end);
        self.put_inputs(own.kind);
        let (number, user, token) =
            (self.word(self.request(own.kind, None).cast_signed()), self.reader(), self.builder.use_var(session));
        let found = self.call_runtime("gc0_next_block", &[number, user, token, wide, end]);
        let offsets = [offset_of!(Exchange, reader), offset_of!(Exchange, stop), offset_of!(Exchange, session)];
        for (variable, offset) in [own.reader, stop, session].into_iter().zip(offsets) {
            let value = self.load_exchange(offset, POINTER);
            self.builder.def_var(variable, value);
        }
        self.take_outputs(own.kind);
        let found = self.ins().ireduce(types::I32, found);
        self.jump(go_on, &[found]);
        self.resume(go_on);
        self.recording.recorder = Some(own);
        next
    }

    fn take_outputs(&mut self, kind: KindId) {
        for (at, &local) in self.cx.records.kind(kind).outputs.iter().enumerate() {
            if let Binding::Variable(_) | Binding::Memory(..) = self.frame.names.locals[local.index()] {
                let value = self.get_result(kind, at, machine_type(&self.frame.names.declaration(local).ty));
                self.bind(local.index(), value);
            }
        }
    }

    /// Called before each later guard. That of a counting loop is no part of a block.
    pub(super) fn end_iteration(&mut self, repetition: Option<Repetition>) {
        match repetition {
            Some(Repetition { outer, progress: Progress::Blocks { .. }, .. }) => self.recording.recorder = outer,
            Some(Repetition { own, .. }) => self.recording.recorder = Some(own),
            None => {}
        }
    }

    /// Called where the loop has been left, other than by a `return`.
    pub(super) fn close_repetition(&mut self, repetition: Option<Repetition>) {
        let Some(Repetition { outer, own, progress }) = repetition else { return };
        if let Progress::Chain { depth } = progress {
            self.put_outputs(own.kind, self.cx.records.kind(own.kind).outputs.len());
            self.end_records(self.request(own.kind, None), depth);
        }
        self.recording.recorder = outer;
    }
}
