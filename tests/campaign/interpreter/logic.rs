//! What only specifications and pure functions have: quantifiers, sequences, and the heap on entry.

use std::ops;

use gc0_frontend::ir::{Binder, Expr, Range, SeqOp, SlotId};

use super::expr::Within;
use super::{Frame, Machine, Step, Stop, Value, require};
use crate::outcome::Ending;

const MAX_SEQUENCE: usize = 2000;

impl Machine<'_> {
    /// Takes each value of the range in order, until `decides`. Tells whether one did.
    pub(super) fn any(
        &mut self,
        binder: &Binder,
        frame: &Frame,
        within: Within,
        mut decides: impl FnMut(&mut Self, &Frame) -> Step<bool>,
    ) -> Step<bool> {
        let values: Box<dyn Iterator<Item = Value>> = match &binder.range {
            Range::Integers(from, to) => Box::new(
                (self.eval(from, frame, within)?.exact()..self.eval(to, frame, within)?.exact()).map(Value::Int),
            ),
            Range::Members(sequence) => Box::new(Vec::from(self.eval(sequence, frame, within)?.members()).into_iter()),
        };
        let mut inner = frame.clone();
        for value in values {
            inner.locals[binder.variable.index()] = value;
            if decides(self, &inner)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The value of `operand` with the heap and the permissions that the function had on entry.
    pub(super) fn on_entry(&mut self, operand: &Expr, frame: &Frame) -> Step<Value> {
        let (cells, owned) = &**frame.entry.as_ref().expect("the entry was saved");
        let (present, newer) = (self.heap.cells[..cells.len()].to_vec(), self.heap.cells.len());
        self.heap.cells[..cells.len()].clone_from_slice(cells);
        let owned = std::mem::replace(&mut self.owned, owned.clone());
        let value = self.eval(operand, frame, Within::Specification);
        self.heap.cells[..cells.len()].clone_from_slice(&present);
        self.restore(owned, newer);
        value
    }

    /// `array[from..to]`, or all of the array, as a sequence.
    pub(super) fn elements(&mut self, slot: SlotId, array: &Value, bounds: &[Value]) -> Step<Value> {
        let length = self.heap.length(array);
        let indexes = match bounds {
            [from, to] => part(from.exact(), to.exact(), length)?,
            _ => 0..length,
        };
        let read = |index| self.cell(slot, array, index as i64, Within::Specification).cloned();
        indexes.map(read).collect::<Step<_>>().map(Value::Seq)
    }
}

/// The indexes of a part of an array or a sequence, if it has that part.
pub fn part(from: i64, to: i64, length: usize) -> Step<ops::Range<usize>> {
    require(0 <= from && from <= to && to <= length as i64, Ending::CHECK_FAILED)?;
    Ok(from as usize..to as usize)
}

pub fn sequence(op: SeqOp, operands: &[Value]) -> Step<Value> {
    let count = |wanted: &Value, among: &Value| among.members().iter().filter(|member| *member == wanted).count();
    let slice = |s: &Value, from: i64, to: i64| Ok(s.members()[part(from, to, s.members().len())?].to_vec());
    Ok(match (op, operands) {
        (SeqOp::Literal, _) => Value::Seq(operands.into()),
        (SeqOp::Concat, [s, t]) if s.members().len() + t.members().len() > MAX_SEQUENCE => return Err(Stop::GaveUp),
        (SeqOp::Concat, [s, t]) => Value::Seq([s.members(), t.members()].concat().into()),
        (SeqOp::Index, [s, at]) => slice(s, at.exact(), at.exact() + 1)?.remove(0),
        (SeqOp::Slice, [s, from, to]) => Value::Seq(slice(s, from.exact(), to.exact())?.into()),
        (SeqOp::Equal, [s, t]) => (s == t).into(),
        (SeqOp::Contains, [value, s]) => (count(value, s) > 0).into(),
        (SeqOp::Permutation, [s, t]) => {
            s.members().iter().chain(t.members()).all(|v| count(v, s) == count(v, t)).into()
        }
        _ => panic!("{op:?} of {operands:?}"),
    })
}
