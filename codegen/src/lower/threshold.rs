//! Comparisons with a counter. A record that makes one depends on its outcome, and not on the counter's value.

use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Place, Type};

use super::Lowerer;
use super::watch::class_of;

/// An operand that reads a counter, and the words of its object for plain readers and for thresholds.
struct Counter<'a> {
    place: &'a Place,
    list: usize,
    table: usize,
}

impl<'a> Lowerer<'a> {
    /// Evaluates both sides of a binary operator.
    pub(super) fn both_operands(&mut self, op: BinaryOp, operands: [&'a Expr; 2]) -> [Value; 2] {
        let counter = (0..2).find_map(|side| Some((side, self.counter(operands[side])?, thresholds(op, side == 0)?)));
        let counter = counter.filter(|_| operands.iter().all(|operand| operand.ty == Type::Int));
        let Some((side, counter, offsets)) = counter else { return operands.map(|operand| self.value(operand)) };
        let mut object = None;
        let values = [0, 1].map(|at| {
            if at != side {
                return self.value(operands[at]);
            }
            let (value, base) = self.read_unwatched(counter.place);
            self.show(operands[at], value);
            object = Some(base);
            value
        });
        let (object, shape) = (object.expect("one side is the counter"), self.cx.program[counter.place.slot].shape);
        let [list, table] = [counter.list, counter.table].map(|word| self.watch_word(shape, word, object, None));
        let (reader, class) = (self.reader(), self.word(class_of(shape, counter.list).into()));
        let [value, other] = [side, 1 - side].map(|at| self.widen(values[at]));
        for &offset in offsets {
            let threshold = self.ins().iadd_imm_s(other, offset);
            self.call_runtime("gc0_compare", &[list, reader, class, table, threshold, value]);
        }
        values
    }

    fn counter(&self, operand: &'a Expr) -> Option<Counter<'a>> {
        let (ExprKind::Read(place), true) = (&operand.kind, self.may_keep_records()) else { return None };
        let (watches, kind) = (&self.cx.records.watches, self.recording.recorder?.kind);
        let table = watches.thresholds_for(kind, place)?;
        Some(Counter { place, list: watches.list(self.cx.program, kind, place)?, table })
    }
}

/// The outcome of a comparison with `e` follows from whether the counter is at least `e` plus each of these.
fn thresholds(op: BinaryOp, is_counter_first: bool) -> Option<&'static [i64]> {
    use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    match (op, is_counter_first) {
        (Less | GreaterEqual, true) | (Greater | LessEqual, false) => Some(&[0]),
        (Less | GreaterEqual, false) | (Greater | LessEqual, true) => Some(&[1]),
        (Equal | NotEqual, _) => Some(&[0, 1]),
        _ => None,
    }
}
