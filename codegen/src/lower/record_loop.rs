//! The records of loops and quantifiers. An iteration starts by skipping what they answer for.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};
use cranelift_frontend::Variable;
use gc0_frontend::ir::{Expr, ExprKind, Stmt};
use gc0_runtime::record_abi::{Exchange, NEVER};

use super::record::{Recorder, Verdicts};
use super::record_range::Parts;
use super::{Binding, Lowerer};
use crate::analysis::{Count, Input, KindId, Limit, LoopForm, Origin, Scope};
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
    Blocks(Blocks),
    Parts(Parts),
    /// How many records were running before the loop.
    Chain {
        depth: Value,
    },
}

/// The iteration at the position `p` has the index `start + step * p`.
#[derive(Clone, Copy)]
struct Blocks {
    start: Value,
    step: i64,
    /// The index at which to call `gc0_next_block`, and what to pass to it.
    stop: Variable,
    session: Variable,
}

impl Repetition {
    /// Whether it has blocks, and is a part of no other record.
    pub fn may_go_on_plainly(&self) -> bool {
        self.outer.is_none() && matches!(self.progress, Progress::Blocks(_))
    }
}

impl<'a> Lowerer<'a> {
    /// Called before the first guard.
    pub(super) fn open_repetition(&mut self, origin: Origin) -> Option<Repetition> {
        let (kind, outer) = (self.cx.records.find(origin)?, self.recording.recorder);
        let has_place = match origin {
            // A function's loop counts on the function's own record to clean up after a `return`.
            Origin::Loop(..) => outer.is_some(),
            // A `fold` may leave some of the claims alone.
            Origin::Claims(_) => matches!(self.frame.scope, Scope::Walk(_)),
            _ => true,
        };
        if !self.may_keep_records() || !has_place {
            return None;
        }
        let (reader, may_be_idle) = (self.reader(), outer.is_none_or(|outer| outer.may_be_idle));
        let own = Recorder { kind, reader: self.variable(reader), anchor: None, may_be_idle };
        let progress = match self.cx.records.kind(kind).form? {
            LoopForm::Chain(_) => {
                self.recording.recorder = Some(own);
                Progress::Chain { depth: self.load_runtime("gc0_running") }
            }
            LoopForm::Counting(_, Count { index, step, .. }) => {
                let first = self.local(index);
                let start = self.start_of_count(first, step);
                Progress::Blocks(self.open_blocks(start, step))
            }
            LoopForm::Quantifier(_) => {
                let start = self.word(0);
                Progress::Blocks(self.open_blocks(start, 1))
            }
            LoopForm::Claims(_) => Progress::Parts(self.open_parts()),
        };
        let repetition = Repetition { outer, own, progress };
        if let Progress::Chain { .. } = progress {
            self.frame.chain = Some(repetition);
        }
        Some(repetition)
    }

    fn open_blocks(&mut self, start: Value, step: i64) -> Blocks {
        let (stop, session) = (self.word(-step * NEVER), self.word(0));
        Blocks { start, step, stop: self.variable(stop), session: self.variable(session) }
    }

    /// An index for the position 0 that seldom changes with the `first`. A loop that counts down has
    /// it a power of two steps above 0.
    fn start_of_count(&mut self, first: Value, step: i64) -> Value {
        let (first, stride, one) = (self.widen(first), self.word(step.abs()), self.word(1));
        let rest = if step.abs() == 1 { self.word(0) } else { self.ins().srem(first, stride) };
        if step > 0 {
            return rest;
        }
        let steps = self.divide(first, step.abs());
        let steps = self.ins().smax(steps, one);
        let zeros = self.ins().clz(steps);
        // A shift takes its amount modulo 64.
        let bits = self.ins().ineg(zeros);
        let above = self.ins().ishl(stride, bits);
        self.ins().iadd(above, rest)
    }

    fn divide(&mut self, value: Value, by: i64) -> Value {
        match (by, self.word(by)) {
            (1, _) => value,
            (-1, _) => self.ins().ineg(value),
            (_, by) => self.ins().sdiv(value, by),
        }
    }

    /// Ends the current block by going to `yes` or `no`. Blocks answer for all of a guard but its limit.
    pub(super) fn branch_on_guard(&mut self, repetition: Option<Repetition>, guard: &'a Expr, yes: Block, no: Block) {
        let form = repetition.and_then(|repetition| self.cx.records.kind(repetition.own.kind).form);
        let (Some(Repetition { outer, own, .. }), Some(LoopForm::Counting(_, count))) = (repetition, form) else {
            return self.branch(guard, yes, no);
        };
        match &guard.kind {
            ExprKind::And(left, right) if !self.is_saved(guard.id) => {
                let undecided = self.new_block();
                self.branch_on_guard(repetition, left, undecided, no);
                self.resume(undecided);
                self.conditionally(|this| this.branch_on_guard(repetition, right, yes, no));
            }
            _ => {
                self.recording.recorder = if count.is_limit(guard) { outer } else { Some(own) };
                self.branch(guard, yes, no);
                self.recording.recorder = outer;
            }
        }
    }

    /// Called when a loop's guard has been found true.
    pub(super) fn begin_iteration(&mut self, stmt: &Stmt, repetition: Option<Repetition>, exit: Block) {
        let Some(repetition @ Repetition { own, progress, .. }) = repetition else { return };
        if let (Progress::Blocks(blocks), Some(LoopForm::Counting(_, Count { index, limit, .. }))) =
            (progress, self.cx.records.kind(own.kind).form)
        {
            let at = self.local(index);
            let at = self.skip_blocks(own, blocks, at, None, |this| {
                // The guard's flags would tell of an iteration that has been left behind.
                this.clear_flags_within(stmt);
                let Some(Limit { bound, offset, .. }) = limit else { return this.word(i32::MAX.into()) };
                let bound = this.value(bound);
                let bound = this.widen(bound);
                this.ins().iadd_imm_s(bound, offset)
            });
            return self.bind(index.index(), at);
        }
        let Verdicts { answered, declined } = self.begin_record(own.kind, self.request(own.kind, None), [None; 2]);
        let evaluate = self.new_block();
        self.jump(evaluate, &[]);
        self.resume(answered);
        self.take_outputs(own.kind);
        // The guard's flags tell of this iteration, and what follows the loop would take them for the last.
        self.clear_flags_within(stmt);
        self.take_return(repetition);
        self.jump(exit, &[]);
        // The reader has been spoilt, so it no longer matters what it reads.
        self.resume(declined);
        self.jump(evaluate, &[]);
        self.resume(evaluate);
    }

    /// Gives the value to go on from, in a quantifier whose range ends before `to`. If none is left, it goes to `exit`.
    pub(super) fn skip_values(
        &mut self,
        repetition: Repetition,
        (at, to): (Value, Value),
        exit: Block,
        plain: Option<Block>,
    ) -> Value {
        match repetition.progress {
            Progress::Blocks(blocks) => self.skip_blocks(repetition.own, blocks, at, plain, |this| this.widen(to)),
            Progress::Parts(parts) => self.skip_parts(repetition.own, parts, (at, to), exit),
            Progress::Chain { .. } => at,
        }
    }

    /// Gives the index to go on from, in a loop that ends on reaching or passing the index `end`.
    /// If the rest of the loop has no use for a reader, it goes to any `plain` copy with that index.
    fn skip_blocks(
        &mut self,
        own: Recorder,
        blocks: Blocks,
        at: Value,
        plain: Option<Block>,
        end: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let Blocks { start, step, stop, session } = blocks;
        let (wide, limit) = (self.widen(at), self.builder.use_var(stop));
        let order = if step > 0 { IntCC::SignedGreaterThanOrEqual } else { IntCC::SignedLessThanOrEqual };
        let has_stopped = self.ins().icmp(order, wide, limit);
        let (stopped, ask, go_on) = (self.cold_block(), self.cold_block(), self.new_block());
        let next = self.builder.append_block_param(go_on, types::I32);
        self.ins().brif(has_stopped, stopped, &[], go_on, &[at.into()]);

        self.resume(stopped);
        let end = self.conditionally(end);
        let end = self.ins().iadd_imm_s(end, step - step.signum());
        let [position, end] = [wide, end].map(|index| {
            let distance = self.ins().isub(index, start);
            self.divide(distance, step)
        });
        let (token, never) = (self.builder.use_var(session), self.word(step * NEVER));
        self.builder.def_var(stop, never);
        let is_long = self.is_long(own.kind, position, end);
        let is_long = self.as_word(is_long);
        let is_worthwhile = self.ins().bor(token, is_long);
        self.ins().brif(is_worthwhile, ask, &[], plain.unwrap_or(go_on), &[at.into()]);

        self.resume(ask);
        self.put_key(own.kind, |input| (input == Input::Start).then_some(start));
        self.put_outputs(own.kind, self.cx.records.kind(own.kind).outputs.len());
        let (request, user) = (self.word(self.request(own.kind, None).cast_signed()), self.reader());
        let found = self.call_runtime("gc0_next_block", &[request, user, token, position, end]);
        let limit = self.load_exchange(offset_of!(Exchange, stop), POINTER);
        let [found, limit] = [found, limit].map(|position| {
            let distance = self.ins().imul_imm_s(position, step);
            self.ins().iadd(start, distance)
        });
        self.builder.def_var(stop, limit);
        for (variable, offset) in [(own.reader, offset_of!(Exchange, reader)), (session, offset_of!(Exchange, session))]
        {
            let value = self.load_exchange(offset, POINTER);
            self.builder.def_var(variable, value);
        }
        self.take_outputs(own.kind);
        let found = self.wrap(found);
        match plain {
            Some(plain) => {
                // Without a user, only a block has a reader, and a block has a stop.
                let stops = self.ins().icmp(IntCC::NotEqual, limit, never);
                self.ins().brif(stops, go_on, &[found.into()], plain, &[found.into()]);
            }
            None => self.jump(go_on, &[found]),
        }
        self.resume(go_on);
        self.recording.recorder = Some(own);
        next
    }

    /// Whether the iterations from `at` to `end` are enough to be worth records.
    pub(super) fn is_long(&mut self, kind: KindId, at: Value, end: Value) -> Value {
        let (left, fewest) = (self.ins().isub(end, at), self.cx.records.fewest_iterations(kind));
        self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, left, fewest)
    }

    fn take_outputs(&mut self, kind: KindId) {
        for (at, &local) in self.cx.records.kind(kind).outputs.iter().enumerate() {
            if let Binding::Variable(_) | Binding::Memory(..) = self.frame.names.locals[local.index()] {
                let value = self.get_result(kind, at, machine_type(&self.frame.names.declaration(local).ty));
                self.bind(local.index(), value);
            }
        }
    }

    /// Ends the records of a chain that began since `depth` were running. See `RecordKind::returns`.
    fn end_chain(&mut self, id: KindId, depth: Value, way_out: Value) {
        let kind = self.cx.records.kind(id);
        self.put_outputs(id, kind.outputs.len());
        if !kind.returns.is_empty() {
            self.put_result(id, kind.outputs.len(), way_out);
        }
        self.end_records(self.request(id, None), depth);
    }

    /// Lowers a `return` whose operand has been evaluated. If a chain keeps it, that has its answer now.
    pub(super) fn return_from(&mut self, stmt: &Stmt, result: Option<Value>) {
        let (Some(Repetition { outer, own, progress: Progress::Chain { depth } }), Some(value)) =
            (self.frame.chain, result)
        else {
            return self.leave(stmt, result);
        };
        let inside = self.recording.recorder;
        if let Some(at) = self.cx.records.kind(own.kind).returns.iter().position(|kept| kept.id == stmt.id) {
            let value = self.as_word(value);
            let way_out = self.ins().bor_imm_u(value, (at as i64 + 1) << 32);
            self.end_chain(own.kind, depth, way_out);
            self.recording.recorder = outer;
        }
        self.leave(stmt, result);
        self.recording.recorder = inside;
    }

    /// Called when a chain's record has answered. Goes on unless the answer is a `return`.
    fn take_return(&mut self, Repetition { own, .. }: Repetition) {
        let kind = self.cx.records.kind(own.kind);
        for (number, &stmt) in (1..).zip(&kind.returns) {
            let way_out = self.get_result(own.kind, kind.outputs.len(), POINTER);
            let taken = self.ins().ushr_imm_u(way_out, 32);
            let is_taken = self.ins().icmp_imm_u(IntCC::Equal, taken, number);
            let (leave, go_on) = (self.new_block(), self.new_block());
            self.branch_on(is_taken, leave, go_on);
            self.resume(leave);
            let ty = machine_type(&self.cx.program[self.frame.function].result);
            let result = self.ins().ireduce(ty, way_out);
            self.conditionally(|this| this.return_from(stmt, Some(result)));
            self.resume(go_on);
        }
    }

    /// Called before each later guard. The limit of a counting loop is no part of a block.
    pub(super) fn end_iteration(&mut self, repetition: Option<Repetition>) {
        match repetition {
            Some(Repetition { outer, progress: Progress::Blocks(_), .. }) => self.recording.recorder = outer,
            Some(Repetition { own, .. }) => self.recording.recorder = Some(own),
            None => {}
        }
    }

    /// Called where the loop has been left, other than by a `return`.
    pub(super) fn close_repetition(&mut self, repetition: Option<Repetition>) {
        let Some(Repetition { outer, own, progress }) = repetition else { return };
        if let Progress::Chain { depth } = progress {
            let by_no_return = self.word(0);
            self.end_chain(own.kind, depth, by_no_return);
            self.frame.chain = None;
        }
        if let Progress::Parts(parts) = progress {
            self.close_parts(own, parts);
        }
        self.recording.recorder = outer;
    }
}
