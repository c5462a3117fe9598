//! Expressions and heap locations.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Place, UnaryOp};

use super::{Frame, Machine, Permissions, Step, Stop, Value, require};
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
            ExprKind::Int(value) => Value::Int(*value),
            ExprKind::Bool(value) => Value::from(*value),
            ExprKind::Char(value) => Value::Int((*value).into()),
            ExprKind::String(text) => Value::String(text.clone()),
            ExprKind::Null => Value::Ref(None),
            ExprKind::Local(local) => frame.locals[local.index()].clone(),
            ExprKind::Result => frame.result.clone().expect("\\result is in a postcondition"),
            ExprKind::Old(index) => frame.olds[*index].clone(),
            ExprKind::Read(place) => self.at(place.span, |this| {
                let (base, index) = this.operands(place, frame, within)?;
                this.cell(place, &base, index, within).cloned()
            })?,
            ExprKind::Unary(op, operand) => {
                let operand = self.eval(operand, frame, within)?.int();
                Value::Int(match op {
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
                let (function, args) = (&self.program[*function], self.eval_all(args, frame, within)?);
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
            ExprKind::Length(array) => {
                let array = self.eval(array, frame, within)?;
                Value::Int(self.length(&array) as i32)
            }
            ExprKind::Unfolding { instance, body } => {
                self.check_instance(instance, frame, &mut Permissions::default())?;
                self.eval(body, frame, within)?
            }
            _ => unimplemented!("a construct of the extended language"),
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
    pub(super) fn operands(&mut self, place: &Place, frame: &Frame, within: Within) -> Step<(Value, i32)> {
        let base = self.eval(&place.base, frame, within)?;
        let index = place.index.as_ref().map(|index| self.eval(index, frame, within)).transpose()?;
        Ok((base, index.map_or(0, |index| index.int())))
    }

    /// Tests for NULL and bounds, and gives the object.
    pub(super) fn locate(&self, base: &Value, index: i32, within: Within) -> Step<usize> {
        let in_bounds = usize::try_from(index).is_ok_and(|index| index < self.length(base));
        base.object().filter(|_| in_bounds).ok_or(Stop::Ended(within.ending(Ending::MEMORY_ERROR)))
    }

    pub(super) fn cell(&mut self, place: &Place, base: &Value, index: i32, within: Within) -> Step<&mut Value> {
        let (object, slot) = (self.locate(base, index, within)?, &self.program[place.slot]);
        require(self.owned.contains(&(object, slot.resource)), Ending::CHECK_FAILED)?;
        Ok(&mut self.heap[object].elements[index as usize][slot.index as usize])
    }
}

pub fn binary(op: BinaryOp, left: &Value, right: &Value, within: Within) -> Step<Value> {
    let ints = || (left.int(), right.int());
    let number = |compute: fn(i32, i32) -> Option<i32>| {
        compute(left.int(), right.int()).map(Value::Int).ok_or(Stop::Ended(within.ending(Ending::ARITHMETIC_ERROR)))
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
