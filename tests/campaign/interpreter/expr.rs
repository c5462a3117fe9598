//! Expressions and heap locations.

use std::rc::Rc;

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Place, SlotId, Type, UnaryOp};

use super::{Frame, Machine, Permissions, Step, Stop, Value, logic, require};
use crate::outcome::Ending;

#[derive(Clone, Copy)]
pub enum Within {
    Code,
    Specification,
}

impl Within {
    /// A specification that cannot be evaluated does not hold.
    fn ending(self, in_code: Ending) -> Ending {
        match self {
            Self::Code => in_code,
            Self::Specification => Ending::CHECK_FAILED,
        }
    }
}

impl Machine<'_> {
    pub(super) fn eval(&mut self, expr: &Expr, frame: &Frame, within: Within) -> Step<Value> {
        Ok(match &expr.kind {
            ExprKind::Int(value) => Value::from(*value),
            ExprKind::Bool(value) => Value::from(*value),
            ExprKind::Char(value) => Value::Int((*value).into()),
            ExprKind::String(text) => Value::String(text.clone()),
            ExprKind::Null => Value::Ref(None),
            ExprKind::Local(local) => frame.locals[local.index()].clone(),
            ExprKind::Result => frame.result.clone().expect("\\result is in a postcondition"),
            ExprKind::Old(index) => frame.olds[*index].clone(),
            ExprKind::Read(place) => self.at(place.span, |this| {
                let (base, index) = this.operands(place, frame, within)?;
                this.cell(place.slot, &base, index, within).cloned()
            })?,
            ExprKind::Unary(_, operand) if expr.ty == Type::Exact => {
                Value::Int(-self.eval(operand, frame, within)?.exact())
            }
            ExprKind::Binary(op, left, right) if expr.ty == Type::Exact => {
                let (left, right) = (self.eval(left, frame, within)?.exact(), self.eval(right, frame, within)?.exact());
                Value::Int(if *op == BinaryOp::Add { left + right } else { left - right })
            }
            ExprKind::Wrap(operand) => Value::from(self.eval(operand, frame, within)?.exact() as i32),
            ExprKind::Unary(op, operand) => {
                let operand = self.eval(operand, frame, within)?.int();
                Value::from(match op {
                    UnaryOp::Negate => operand.wrapping_neg(),
                    UnaryOp::Not => 1 - operand,
                    UnaryOp::Complement => !operand,
                })
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.eval(left, frame, within)?, self.eval(right, frame, within)?);
                self.at(expr.span, |_| binary(*op, &left, &right, within))?
            }
            ExprKind::And(left, right) => {
                (self.branch(left, frame, within)? && self.branch(right, frame, within)?).into()
            }
            ExprKind::Or(left, right) => {
                (self.branch(left, frame, within)? || self.branch(right, frame, within)?).into()
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let arm = if self.branch(condition, frame, within)? { then } else { otherwise };
                self.eval(arm, frame, within)?
            }
            ExprKind::Call { function, args } => {
                let (function, args) = (*function, self.eval_all(args, frame, within)?);
                self.at(expr.span, |this| match within {
                    Within::Code => this.call(function, args),
                    Within::Specification => this.call_from_specification(function, args),
                })?
            }
            ExprKind::Alloc(shape) => self.allocate(*shape, 1)?,
            ExprKind::AllocArray(shape, length) => {
                let length = self.eval(length, frame, within)?.int();
                require(length >= 0, within.ending(Ending::MEMORY_ERROR))?;
                self.allocate(*shape, length)?
            }
            ExprKind::Length(operand) => Value::Int(match self.eval(operand, frame, within)? {
                Value::Seq(members) => members.len(),
                array => self.heap.length(&array),
            } as i64),
            ExprKind::Unfolding { instance, body } => {
                self.check_instance(instance, frame, &mut Permissions::default())?;
                self.eval(body, frame, within)?
            }
            ExprKind::Quantified { universal, binder, body } => {
                let decides = |this: &mut Self, inner: &Frame| Ok(this.branch(body, inner, within)? != *universal);
                (self.any(binder, frame, within, decides)? != *universal).into()
            }
            ExprKind::OnEntry(operand) => self.on_entry(operand, frame)?,
            ExprKind::Elements { slot, base, bounds } => {
                let array = self.eval(base, frame, within)?;
                let bounds = self.eval_all(bounds.as_deref().map_or(&[], |both| both), frame, within)?;
                self.at(expr.span, |this| this.elements(*slot, &array, &bounds))?
            }
            ExprKind::Seq(op, operands) => {
                let operands = self.eval_all(operands, frame, within)?;
                self.at(expr.span, |_| logic::sequence(*op, &operands))?
            }
            ExprKind::Tag(pointer) => match self.eval(pointer, frame, within)? {
                Value::Ref(None) => Value::NULL,
                value => Value::Tagged(Rc::new((pointer.ty.clone(), value))),
            },
            ExprKind::Untag(pointer) => {
                let untagged = untag(self.eval(pointer, frame, within)?, &expr.ty);
                self.at(expr.span, |_| untagged.ok_or(Stop::Ended(within.ending(Ending::MEMORY_ERROR))))?
            }
            ExprKind::HasTag(ty, pointer) => untag(self.eval(pointer, frame, within)?, ty).is_some().into(),
            ExprKind::Address(function) => Value::Function(*function),
            ExprKind::Callee(pointer) => {
                let function = self.eval(pointer, frame, within)?;
                self.at(expr.span, |_| require(function != Value::NULL, within.ending(Ending::MEMORY_ERROR)))?;
                function
            }
        })
    }

    pub(super) fn eval_all(&mut self, exprs: &[Expr], frame: &Frame, within: Within) -> Step<Vec<Value>> {
        exprs.iter().map(|expr| self.eval(expr, frame, within)).collect()
    }

    pub(super) fn branch(&mut self, condition: &Expr, frame: &Frame, within: Within) -> Step<bool> {
        let taken = self.at(condition.span, |this| this.eval(condition, frame, within))?.int() != 0;
        self.visited.insert((condition.span, taken));
        Ok(taken)
    }

    /// The pointer and 0, or the array and the index.
    pub(super) fn operands(&mut self, place: &Place, frame: &Frame, within: Within) -> Step<(Value, i64)> {
        let base = self.eval(&place.base, frame, within)?;
        let index = place.index.as_ref().map(|index| self.eval(index, frame, within)).transpose()?;
        Ok((base, index.map_or(0, |index| index.exact())))
    }

    /// Tests for NULL and bounds, and gives the element's first cell.
    pub(super) fn locate(&self, base: &Value, index: i64, within: Within) -> Step<usize> {
        self.heap.element(base, index)?.ok_or(Stop::Ended(within.ending(Ending::MEMORY_ERROR)))
    }

    pub(super) fn cell(&mut self, slot: SlotId, base: &Value, index: i64, within: Within) -> Step<&mut Value> {
        let (first, slot) = (self.locate(base, index, within)?, &self.program[slot]);
        let cell = first + slot.index as usize;
        let permission = if self.program[slot.shape].elements.is_some() { first } else { cell };
        require(self.owned.contains(permission), Ending::CHECK_FAILED)?;
        Ok(&mut self.heap.cells[cell])
    }
}

/// The pointer in a `void*`, if that is NULL or was cast from `ty`.
fn untag(pointer: Value, ty: &Type) -> Option<Value> {
    match pointer {
        Value::Tagged(tagged) => (tagged.0 == *ty).then(|| tagged.1.clone()),
        null => Some(null),
    }
}

pub fn binary(op: BinaryOp, left: &Value, right: &Value, within: Within) -> Step<Value> {
    let ints = || (left.exact(), right.exact());
    let number = |compute: fn(i32, i32) -> Option<i32>| {
        compute(left.int(), right.int()).map(Value::from).ok_or(Stop::Ended(within.ending(Ending::ARITHMETIC_ERROR)))
    };
    match op {
        BinaryOp::Add => number(|a, b| Some(a.wrapping_add(b))),
        BinaryOp::Sub => number(|a, b| Some(a.wrapping_sub(b))),
        BinaryOp::Mul => number(|a, b| Some(a.wrapping_mul(b))),
        BinaryOp::Div => number(i32::checked_div),
        BinaryOp::Rem => number(i32::checked_rem),
        BinaryOp::Shl => number(|a, b| a.checked_shl(b as u32)),
        BinaryOp::Shr => number(|a, b| a.checked_shr(b as u32)),
        BinaryOp::BitAnd => number(|a, b| Some(a & b)),
        BinaryOp::BitOr => number(|a, b| Some(a | b)),
        BinaryOp::BitXor => number(|a, b| Some(a ^ b)),
        BinaryOp::Less => Ok((ints().0 < ints().1).into()),
        BinaryOp::LessEqual => Ok((ints().0 <= ints().1).into()),
        BinaryOp::Greater => Ok((ints().0 > ints().1).into()),
        BinaryOp::GreaterEqual => Ok((ints().0 >= ints().1).into()),
        BinaryOp::Equal => Ok((left == right).into()),
        BinaryOp::NotEqual => Ok((left != right).into()),
    }
}
