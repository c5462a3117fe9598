//! Allocation, reads and writes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{BlockArg, InstBuilder, MemFlagsData, Value, types};
use gc0_frontend::ir::{Expr, Place, ShapeId, SlotId, Type};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;
use gc0_runtime::abi::{FREE_LISTS, Fault, GRANULE};

use super::Lowerer;
use super::arithmetic::Operation;
use super::builder::Region;
use super::failure::Failure;
use crate::CountKind;
use crate::layout::{POINTER, WORD, machine_type};
use crate::unit::{SlowPath, Symbol, Unit};

/// The evaluated parts of a place.
#[derive(Clone, Copy)]
struct Location {
    base: Value,
    index: Option<Value>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn read(&mut self, place: &'a Place) -> Value {
        let (value, Location { base, index }) = self.load_place(place);
        self.watch_read(place, (base, index), value);
        self.fetch_children(place, base);
        value
    }

    /// Gives the value and its object. The caller must make the current record depend on it.
    pub(super) fn read_unwatched(&mut self, place: &'a Place) -> (Value, Value) {
        let (value, location) = self.load_place(place);
        (value, location.base)
    }

    fn load_place(&mut self, place: &'a Place) -> (Value, Location) {
        let location = self.locate(place);
        self.reach(place, location);
        self.permit(place, location, "read");
        let address = self.address(place, location);
        (self.load_slot(place, address), location)
    }

    pub(super) fn write(&mut self, place: &'a Place, operation: Option<Operation<'a>>, value: &'a Expr) {
        let location = self.locate(place);
        let tested_last = place.index.is_none() && self.cx.program[place.slot].path.is_empty();
        if !tested_last {
            self.reach(place, location);
        }
        let mut value = self.value(value);
        if tested_last {
            self.reach(place, location);
        }
        self.permit(place, location, "write");
        let address = self.address(place, location);
        if let Some(operation) = operation {
            let old = self.load_slot(place, address);
            value = self.arithmetic(operation, old, value);
        }
        self.remember(place.slot, location.base, address);
        self.watch_write(place, (location.base, location.index), value);
        self.store(Region::Slot(place.slot), address, self.cx.layout.slot(place.slot), value);
    }

    fn locate(&mut self, place: &'a Place) -> Location {
        // The addresses on the way to a value would only clutter a report.
        let base = self.conditionally(|this| this.value(&place.base));
        Location { base, index: place.index.as_deref().map(|index| self.value(index)) }
    }

    /// Tests for NULL, or for the bounds.
    fn reach(&mut self, place: &'a Place, Location { base, index }: Location) {
        let Some((index_expr, index)) = place.index.as_deref().zip(index) else {
            let need = self.need(place.id, Duty::NotNull);
            return self.if_needed(need, |this| this.test_not_null(&place.base, base, place.span));
        };
        self.if_needed(self.need(place.id, Duty::Safe), |this| {
            let length = this.length(base);
            let inside = this.ins().icmp(IntCC::UnsignedLessThan, index, length);
            let failure = Failure::new(Fault::Memory, place.span, "the index is out of bounds");
            this.fail_unless(inside, failure.showing(index_expr, index).showing(&place.base, base));
        });
    }

    pub(super) fn test_not_null(&mut self, expr: &Expr, pointer: Value, span: Span) {
        if self.frame.fallback.is_some() && self.frame.claimed.contains(&pointer) {
            return;
        }
        let problem = format!("`{}` is NULL", self.quote(expr.span));
        self.fail_unless(pointer, Failure::new(Fault::Memory, span, problem));
    }

    fn permit(&mut self, place: &'a Place, location: Location, verb: &str) {
        let resource = self.cx.program[place.slot].resource;
        let Some(tag) = self.tested_tag(resource) else { return };
        self.if_needed(self.need(place.id, Duty::Owned), |this| {
            this.counted(CountKind::Field, place.span, |this| {
                let failure = Failure::new(Fault::Permission, place.span, format!("no permission to {verb}"));
                let failure = failure.showing(&place.base, location.base);
                this.count_locations(1);
                if let Some((expr, index)) = place.index.as_deref().zip(location.index)
                    && this.cx.checks.is_split(resource)
                {
                    return this.test_element(location.base, index, failure.showing(expr, index));
                }
                let cell = this.load_tag(location.base, tag);
                this.test_owned(location.base, tag, cell, failure);
            });
        });
    }

    /// The address to which the slot's offset is added.
    fn address(&mut self, place: &Place, Location { base, index }: Location) -> Value {
        let Some(index) = index else { return base };
        let stride = self.cx.layout.shape(self.cx.program[place.slot].shape).size;
        let index = self.ins().uextend(POINTER, index);
        let offset = self.ins().imul_imm_u(index, i64::from(stride));
        self.ins().iadd(base, offset)
    }

    pub(super) fn slot_address(&mut self, slot: SlotId, address: Value) -> Value {
        let offset = self.cx.layout.slot(slot);
        self.ins().iadd_imm_u(address, i64::from(offset))
    }

    pub(super) fn load_raw(&mut self, slot: SlotId, address: Value) -> Value {
        self.load(Region::Slot(slot), machine_type(&self.cx.program[slot].ty), address, self.cx.layout.slot(slot))
    }

    fn load_slot(&mut self, place: &Place, address: Value) -> Value {
        let present = self.load_raw(place.slot, address);
        let value = self.recall(place.slot, address, present);
        if !matches!(self.cx.program[place.slot].ty, Type::Array(_)) {
            return value;
        }
        let empty = self.address_of(Symbol::EmptyArray);
        self.ins().select(value, value, empty)
    }

    /// An array in a register is never null and its length never changes, so this load can move.
    pub(super) fn length(&mut self, array: Value) -> Value {
        self.ins().load(types::I32, MemFlagsData::trusted().with_readonly().with_can_move(), array, 0)
    }

    pub(super) fn allocate(&mut self, shape: ShapeId, span: Span) -> Value {
        let size = self.cx.layout.shape(shape).size as usize;
        let granules = size.div_ceil(GRANULE).max(1);
        let object = if granules < FREE_LISTS && self.runs_often() {
            let object = self.pop_free_list(granules, Some(span));
            let zero = self.word(0);
            self.store(Region::Runtime, object, 0, zero);
            object
        } else {
            let size = self.word(size as i64);
            self.locate_next_call(span);
            self.call_runtime("gc0_allocate", &[size])
        };
        if let Some(number) = self.cx.layout.shape(shape).type_number {
            let number = self.ins().iconst(types::I32, i64::from(number));
            self.store(Region::Runtime, object, 0, number);
        }
        self.grant(shape, object);
        object
    }

    /// An object that is zeroed, but for its first word.
    pub(super) fn pop_free_list(&mut self, granules: usize, span: Option<Span>) -> Value {
        let (lists, list) = (self.address_of(Symbol::RuntimeData("gc0_free_lists")), granules as i32 * WORD);
        let first = self.load(Region::Runtime, POINTER, lists, list);
        let (empty, ready) = (self.cold_block(), self.new_block());
        let object = self.builder.append_block_param(ready, POINTER);
        self.ins().brif(first, ready, &[BlockArg::Value(first)], empty, &[]);

        self.resume(empty);
        let granules = self.word(granules as i64);
        span.into_iter().for_each(|span| self.locate_next_call(span));
        self.call_unit(Unit::Thunk(SlowPath::Refill), &[granules]);
        let first = self.load(Region::Runtime, POINTER, lists, list);
        self.jump(ready, &[first]);

        self.resume(ready);
        let next = self.load(Region::Runtime, POINTER, object, 0);
        self.store(Region::Runtime, lists, list, next);
        object
    }

    pub(super) fn allocate_array(&mut self, expr: &Expr, shape: ShapeId, length_expr: &'a Expr) -> Value {
        let length = self.value(length_expr);
        self.if_needed(self.need(expr.id, Duty::Safe), |this| {
            let legal = this.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, length, 0);
            let failure = Failure::new(Fault::Memory, expr.span, "the size of the array is negative");
            this.fail_unless(legal, failure.showing(length_expr, length));
        });
        let layout = self.cx.layout.shape(shape);
        let (stride, header) = (self.word(layout.size.into()), self.array_overhead(shape, length));
        let scan = self.ins().iconst(types::I32, layout.scan as i64);
        self.locate_next_call(expr.span);
        let array = self.call_runtime("gc0_allocate_array", &[length, stride, header, scan]);
        self.grant(shape, array);
        array
    }

    fn grant(&mut self, shape: ShapeId, object: Value) {
        self.forgo_record();
        let tags = &self.cx.layout.shape(shape).tags;
        tags.iter().for_each(|&tag| self.store(Region::Tags, object, tag, self.root()));
        if !tags.is_empty() {
            self.remember_allocation(object);
        }
    }
}
