//! Sequences, and the exact integers that their lengths are.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use gc0_frontend::ir::{Expr, NodeId, SeqOp, SlotId, Type};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;
use gc0_runtime::abi::{Fault, SEQUENCE_VALUES};

use super::Lowerer;
use super::builder::Region;
use super::failure::Failure;
use crate::layout::{POINTER, machine_type};

/// An expression and its value.
pub type Operand<'a> = (&'a Expr, Value);

impl<'a> Lowerer<'a> {
    pub(super) fn sequence_operation(&mut self, expr: &'a Expr, op: SeqOp, operands: &'a [Expr]) -> Value {
        let values: Vec<Value> = operands.iter().map(|operand| self.value(operand)).collect();
        let operand = |at: usize| (&operands[at], values[at]);
        let call = |this: &mut Self, name, args: &[Value]| {
            this.locate_next_call(expr.span);
            this.call_runtime(name, args)
        };
        let truth = match op {
            SeqOp::Literal => return self.sequence_of(expr, &values),
            SeqOp::Concat => return call(self, "gc0_concatenate", &values),
            SeqOp::Index => {
                self.test_range(expr.id, expr.span, operand(0), operand(1), None);
                return self.member(values[0], values[1], &expr.ty);
            }
            SeqOp::Slice => {
                self.test_range(expr.id, expr.span, operand(0), operand(1), Some(operand(2)));
                let args = [values[0], self.widen(values[1]), self.widen(values[2])];
                return call(self, "gc0_subsequence", &args);
            }
            SeqOp::Equal => call(self, "gc0_equal_sequences", &values),
            SeqOp::Permutation => call(self, "gc0_is_permutation", &values),
            SeqOp::Contains => {
                let args = [values[1], self.as_word(values[0])];
                call(self, "gc0_contains", &args)
            }
        };
        self.ins().ireduce(types::I8, truth)
    }

    fn sequence_of(&mut self, expr: &Expr, values: &[Value]) -> Value {
        let Some(&first) = values.first() else { return self.default_value(&expr.ty) };
        let width = self.builder.func.dfg.value_type(first).bytes() as i32;
        let args = [self.word(values.len() as i64), self.word(width.into())];
        self.locate_next_call(expr.span);
        let sequence = self.call_runtime("gc0_new_sequence", &args);
        let start = self.load(Region::Runtime, POINTER, sequence, SEQUENCE_VALUES as i32);
        (0..).zip(values).for_each(|(at, &value)| self.store(Region::Runtime, start, at * width, value));
        sequence
    }

    pub(super) fn member(&mut self, sequence: Value, index: Value, ty: &Type) -> Value {
        let (ty, index) = (machine_type(ty), self.widen(index));
        let start = self.load(Region::Runtime, POINTER, sequence, SEQUENCE_VALUES as i32);
        let offset = self.ins().imul_imm_u(index, i64::from(ty.bytes()));
        let address = self.ins().iadd(start, offset);
        self.load(Region::Runtime, ty, address, 0)
    }

    /// `base[from..to]` or `base[..]` of an array.
    pub(super) fn elements(
        &mut self,
        expr: &Expr,
        slot: SlotId,
        base: &'a Expr,
        bounds: Option<&'a [Expr; 2]>,
    ) -> Value {
        let array = self.conditionally(|this| this.value(base));
        let range = match bounds {
            Some([from, to]) => {
                let range = (self.value(from), self.value(to));
                self.test_range(expr.id, expr.span, (base, array), (from, range.0), Some((to, range.1)));
                range
            }
            None => (self.word(0), self.length(array)),
        };
        let range = (self.widen(range.0), self.widen(range.1));
        self.permit_elements(expr, self.cx.program[slot].resource, (base, array), range);
        self.forgo_record();
        let first = self.slot_address(slot, array);
        let width = self.word(machine_type(&self.cx.program[slot].ty).bytes().into());
        self.locate_next_call(expr.span);
        self.call_runtime("gc0_copy_elements", &[first, range.0, range.1, width])
    }

    fn test_range(&mut self, node: NodeId, span: Span, whole: Operand<'a>, from: Operand<'a>, to: Option<Operand<'a>>) {
        self.if_needed(self.need(node, Duty::Safe), |this| this.guard_range(span, whole, from, to));
    }

    /// Tests the bounds of a part of an array or a sequence, or of one element if there is no `to`.
    pub(super) fn guard_range(&mut self, span: Span, whole: Operand<'a>, from: Operand<'a>, to: Option<Operand<'a>>) {
        let length = self.length(whole.1);
        let (length, start) = (self.widen(length), self.widen(from.1));
        let (inside, problem) = match to {
            None => (self.ins().icmp(IntCC::UnsignedLessThan, start, length), "the index is out of bounds"),
            Some((_, end)) => {
                let end = self.widen(end);
                let ordered = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, start, end);
                let fits = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, length);
                (self.ins().band(ordered, fits), "the range is out of bounds")
            }
        };
        let show = |failure: Failure<'a>, (expr, value)| failure.showing(expr, value);
        let failure =
            [from].into_iter().chain(to).chain([whole]).fold(Failure::new(Fault::Memory, span, problem), show);
        self.fail_unless(inside, failure);
    }

    pub(super) fn length_of(&mut self, expr: &Expr, operand: &'a Expr) -> Value {
        let whole = self.conditionally(|this| this.value(operand));
        let length = self.length(whole);
        if expr.ty == Type::Exact { self.widen(length) } else { length }
    }

    /// An `int` or an exact integer, as an exact one.
    pub(super) fn widen(&mut self, value: Value) -> Value {
        match self.builder.func.dfg.value_type(value) {
            types::I32 => self.ins().sextend(types::I64, value),
            _ => value,
        }
    }

    /// An `int` or an exact integer, as the `int` that it wraps to.
    pub(super) fn wrap(&mut self, value: Value) -> Value {
        match self.builder.func.dfg.value_type(value) {
            types::I64 => self.ins().ireduce(types::I32, value),
            _ => value,
        }
    }

    /// Two operands at one width: exact if either is.
    pub(super) fn balance(&mut self, left: Value, right: Value) -> (Value, Value) {
        let dfg = &self.builder.func.dfg;
        if dfg.value_type(left) == dfg.value_type(right) {
            (left, right)
        } else {
            (self.widen(left), self.widen(right))
        }
    }
}
