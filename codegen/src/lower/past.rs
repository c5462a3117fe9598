//! The `\old`s that are evaluated where they stand, on the heap and the permissions of the entry.
//!
//! While a function that has one runs, writes log what they overwrite. See `runtime/src/past.rs`.

use std::mem::offset_of;

use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::ir::{Expr, SlotId};
use gc0_runtime::abi::View;

use super::Lowerer;
use super::builder::Region;
use super::failure::{Demand, Reason};
use crate::layout::{POINTER, WORD};

/// What an activation that looks back has set up on entry.
#[derive(Clone, Copy)]
pub struct Watch {
    outer: Value,
    /// The graveyard outside, and its own. What lies in its own was owned on entry, or is newer.
    graveyards: Option<(Value, Value)>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn start_watch(&mut self) {
        let slice = self.cx.slices.of(self.frame.function);
        if slice.looks_back {
            let outer = self.call_runtime("gc0_start_watch", &[]);
            let graveyards = slice.recalls_permissions.then(|| self.open_graveyard());
            self.frame.watch = Some(Watch { outer, graveyards });
        }
    }

    pub(super) fn end_watch(&mut self) {
        let Some(Watch { outer, graveyards }) = self.frame.watch else { return };
        self.call_runtime("gc0_end_watch", &[outer]);
        if let Some((outer, own)) = graveyards {
            self.close_graveyard((outer, own), outer);
        }
    }

    pub(super) fn on_entry(&mut self, operand: &'a Expr) -> Value {
        if self.frame.in_past {
            return self.value(operand);
        }
        if self.frame.demand.is_none() {
            let demand = Demand::new(Reason::Entry, operand.span);
            return self.in_specification(self.frame.duties, demand, |this| this.on_entry(operand));
        }
        self.forgo_record();
        // All that was owned on entry is in the current set, kept back by a loop, or lost since.
        let graveyard = self.frame.watch.and_then(|watch| watch.graveyards).map(|(_, own)| own);
        let mut owners = Vec::new();
        if self.frame.duties.may_use_permissions(operand) {
            owners.push(self.root());
            owners.extend(self.frame.loop_roots.iter().map(|&(_, outer)| outer).chain(graveyard));
        }
        let (root, mark) = (self.frame.root, self.frame.mark.take());
        let past_root = if owners.is_empty() { self.word(0) } else { self.new_root() };

        let size = size_of::<View>() + owners.len() * WORD as usize;
        let slot = self.new_slot(size as u32);
        let (view, count) = (self.ins().stack_addr(POINTER, slot, 0), self.word(owners.len() as i64));
        self.store(Region::Runtime, view, offset_of!(View, root) as i32, past_root);
        self.store(Region::Runtime, view, offset_of!(View, owners) as i32, count);
        for (at, &owner) in (0..).zip(&owners) {
            self.store(Region::Runtime, view, size_of::<View>() as i32 + at * WORD, owner);
        }
        self.call_runtime("gc0_enter_past", &[view]);
        self.frame.in_past = true;
        self.frame.root = owners.first().map(|_| past_root);
        // A value from the past would be shown under the name of the present one.
        let value = self.conditionally(|this| this.value(operand));
        (self.frame.in_past, self.frame.root, self.frame.mark) = (false, root, mark);
        self.call_runtime("gc0_leave_past", &[]);
        owners.first().into_iter().for_each(|&root| self.forward(past_root, root));
        value
    }

    /// Whether the code being lowered may be evaluating such an `\old`, or be called from one.
    pub(super) fn may_be_in_past(&self) -> bool {
        self.frame.in_past || self.cx.slices.may_run_in_past(self.frame.scope)
    }

    /// The value that a read of `slot` gives, if `present` is what lies at `address` now.
    pub(super) fn recall(&mut self, slot: SlotId, address: Value, present: Value) -> Value {
        if !self.may_be_in_past() || !self.cx.slices.is_watched(self.cx.program[slot].resource) {
            return present;
        }
        let ty = self.builder.func.dfg.value_type(present);
        let (past, join) = (self.new_block(), self.new_block());
        let (value, view) = (self.builder.append_block_param(join, ty), self.load_runtime("gc0_view"));
        self.ins().brif(view, past, &[], join, &[present.into()]);
        self.resume(past);
        let address = self.slot_address(slot, address);
        let kept = self.call_runtime("gc0_recall", &[address]);
        let old = self.load(Region::Runtime, ty, kept, 0);
        self.jump(join, &[old]);
        self.resume(join);
        value
    }

    /// Logs the value that a write to `slot` of `object`, at `address`, is about to replace.
    pub(super) fn remember(&mut self, slot: SlotId, object: Value, address: Value) {
        if self.cx.slices.is_watched(self.cx.program[slot].resource) {
            self.if_watching(|this| {
                let old = this.load_raw(slot, address);
                let (old, address) = (this.as_word(old), this.slot_address(slot, address));
                this.call_runtime("gc0_remember", &[object, address, old]);
            });
        }
    }

    /// Logs that `object` is new, so that nobody owned it before.
    pub(super) fn remember_allocation(&mut self, object: Value) {
        if self.cx.slices.logs_allocations() {
            self.if_watching(|this| _ = this.call_runtime("gc0_remember_allocation", &[object]));
        }
    }

    fn if_watching(&mut self, action: impl FnOnce(&mut Self)) {
        let (watch, block) = (self.load_runtime("gc0_watch"), self.new_block());
        self.when(watch, block, action);
    }
}
