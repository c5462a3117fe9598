//! Evaluation of expressions, in code and in specifications alike.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, NodeId, ShapeId, Type, UnaryOp};
use gc0_frontend::source::Span;

use super::Executor;
use super::context::Context;
use super::heap::{Chunk, Group, Kind, Location};
use super::obligation::{Obligation, Subject};
use crate::logic::{Op, Range, Symbol, Term};

/// A binary operation, in an expression or in an assignment such as `x /= y`.
pub struct Operation<'p> {
    pub op: BinaryOp,
    pub node: NodeId,
    pub span: Span,
    pub right: &'p Expr,
}

impl<'p> Executor<'p> {
    pub(super) fn eval(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Term {
        if self.has_ended() {
            return Term::ZERO;
        }
        match &expr.kind {
            ExprKind::Int(value) => self.logic.terms.int((*value).into()),
            ExprKind::Char(value) => self.logic.terms.int((*value).into()),
            ExprKind::Bool(value) => self.logic.terms.int((*value).into()),
            ExprKind::Null => Term::ZERO,
            ExprKind::String(text) => self.string_literal(text),
            ExprKind::Local(local) => {
                let value = cx.values.as_deref().unwrap_or(&self.state.locals)[local.index()];
                self.logic.simplify(value)
            }
            ExprKind::Result => cx.result,
            ExprKind::Old(index) => cx.olds[*index],
            ExprKind::Read(place) => {
                let address = self.address(cx, place);
                self.read(cx, &address)
            }
            ExprKind::Unary(op, operand) => self.eval_unary(cx, *op, operand),
            ExprKind::Binary(op, left, right) => {
                let operands = (self.eval(cx, left), self.eval(cx, right));
                self.operate(cx, &Operation { op: *op, node: expr.id, span: expr.span, right }, operands)
            }
            ExprKind::And(left, right) => self.eval_short_circuit(cx, left, right, false),
            ExprKind::Or(left, right) => self.eval_short_circuit(cx, left, right, true),
            ExprKind::Conditional { condition, then, otherwise } => {
                let test = self.eval_test(cx, condition);
                self.choose(cx, Some(condition), test, |this, taken| {
                    this.eval(cx, if taken { then } else { otherwise })
                })
            }
            ExprKind::Call { function, args } => self.eval_call(cx, expr, *function, args),
            ExprKind::Alloc(shape) => self.allocate(cx, *shape, None),
            ExprKind::AllocArray(shape, size) => self.eval_alloc_array(cx, expr, *shape, size),
            ExprKind::Length(array) => {
                let array = self.eval(cx, array);
                self.length(array)
            }
            ExprKind::Unfolding { instance, body } => self.eval_unfolding(cx, expr, instance, body),
            _ => unimplemented!("a construct of the extended language"),
        }
    }

    /// A boolean expression, as a proposition.
    pub(super) fn eval_test(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Term {
        let value = self.eval(cx, expr);
        self.logic.terms.truth(value)
    }

    pub(super) fn eval_all(&mut self, cx: &Context<'p>, exprs: &'p [Expr]) -> Vec<Term> {
        exprs.iter().map(|expr| self.eval(cx, expr)).collect()
    }

    fn eval_unary(&mut self, cx: &Context<'p>, op: UnaryOp, operand: &'p Expr) -> Term {
        let value = self.eval(cx, operand);
        match op {
            UnaryOp::Negate => self.logic.wrapping_sum(&[(value, -1)]),
            UnaryOp::Complement => self.logic.wrapping_sum(&[(value, -1), (Term::ONE, -1)]),
            UnaryOp::Not => {
                let truth = self.logic.terms.truth(value);
                self.logic.terms.number(!truth)
            }
        }
    }

    /// `&&` or `||`, whose right operand is skipped if the left one is `decisive`.
    fn eval_short_circuit(&mut self, cx: &Context<'p>, left: &'p Expr, right: &'p Expr, decisive: bool) -> Term {
        let test = self.eval_test(cx, left);
        self.choose(cx, Some(left), test, |this, outcome| {
            let result = if outcome == decisive { Term::from_bool(decisive) } else { this.eval_test(cx, right) };
            this.logic.terms.number(result)
        })
    }

    pub(super) fn operate(&mut self, cx: &Context<'p>, operation: &Operation<'p>, (left, right): (Term, Term)) -> Term {
        let terms = &mut self.logic.terms;
        let comparison = match operation.op {
            BinaryOp::Less => terms.less(left, right),
            BinaryOp::LessEqual => terms.at_most(left, right),
            BinaryOp::Greater => terms.less(right, left),
            BinaryOp::GreaterEqual => terms.at_most(right, left),
            BinaryOp::Equal | BinaryOp::NotEqual => {
                let equal = match operation.right.ty {
                    Type::Bool => {
                        let (left, right) = (terms.truth(left), terms.truth(right));
                        terms.either(left, right, !right)
                    }
                    _ => terms.equal(left, right),
                };
                equal.with_sign(operation.op == BinaryOp::Equal)
            }
            BinaryOp::Add => return self.logic.wrapping_sum(&[(left, 1), (right, 1)]),
            BinaryOp::Sub => return self.logic.wrapping_sum(&[(left, 1), (right, -1)]),
            BinaryOp::Mul => return self.logic.operate(Op::Mul, left, right),
            BinaryOp::BitAnd => return self.logic.operate(Op::And, left, right),
            BinaryOp::BitOr => return self.logic.operate(Op::Or, left, right),
            BinaryOp::BitXor => return self.logic.operate(Op::Xor, left, right),
            BinaryOp::Div => return self.divide(cx, operation, Op::Div, left, right),
            BinaryOp::Rem => return self.divide(cx, operation, Op::Rem, left, right),
            BinaryOp::Shl => return self.shift(cx, operation, Op::Shl, left, right),
            BinaryOp::Shr => return self.shift(cx, operation, Op::Shr, left, right),
        };
        let comparison = self.logic.reduce(comparison);
        self.logic.terms.number(comparison)
    }

    fn divide(&mut self, cx: &Context<'p>, operation: &Operation<'p>, op: Op, left: Term, right: Term) -> Term {
        let terms = &mut self.logic.terms;
        let (smallest, minus_one) = (terms.int(i32::MIN.into()), terms.int(-1));
        let too_large = [terms.equal(left, smallest), terms.equal(right, minus_one)];
        let legal = [terms.truth(right), !terms.all(&too_large)];
        let (goal, subject) = (terms.all(&legal), Subject::Division { divisor: operation.right, nonzero: legal[0] });
        self.require(cx, Obligation { goal, node: operation.node, span: operation.span, subject });
        self.logic.operate(op, left, right)
    }

    fn shift(&mut self, cx: &Context<'p>, operation: &Operation<'p>, op: Op, left: Term, right: Term) -> Term {
        let (goal, subject) = (self.logic.terms.within(right, Range::new(0, 31)), Subject::Shift(operation.right));
        self.require(cx, Obligation { goal, node: operation.node, span: operation.span, subject });
        self.logic.operate(op, left, right)
    }

    fn eval_alloc_array(&mut self, cx: &Context<'p>, expr: &'p Expr, shape: ShapeId, size: &'p Expr) -> Term {
        let length = self.eval(cx, size);
        let goal = self.logic.terms.at_most(Term::ZERO, length);
        self.require(cx, Obligation { goal, node: expr.id, span: expr.span, subject: Subject::Size(size) });
        // A size that is legal may still be too large.
        self.observe();
        self.allocate(cx, shape, Some(length))
    }

    /// A new object, or a new array of `length` elements.
    fn allocate(&mut self, cx: &Context<'p>, shape: ShapeId, length: Option<Term>) -> Term {
        self.allocations += 1;
        let key = self.logic.terms.int(-i64::from(self.allocations));
        let (program, mut guard) = (self.program, Term::TRUE);
        if let Some(length) = length {
            let actual = self.length(key);
            let equal = self.logic.terms.equal(actual, length);
            self.logic.assume(equal);
            guard = self.is_nonempty(key);
        }
        let slots = program[shape].slots.iter().map(|&slot| program[slot].resource).filter(|_| length.is_none());
        // A formula may go on to claim what it has allocated.
        let group = if cx.is_code() { Group::PRECISE } else { self.new_group() };
        for resource in slots.chain(program[shape].elements) {
            let at = Location { kind: Kind::Resource(resource), key };
            let chunk = Chunk { at, value: Term::ZERO, guard, group, born: self.allocations };
            self.state.heap.chunks.push(chunk);
        }
        key
    }

    pub(super) fn length(&mut self, array: Term) -> Term {
        let array = self.logic.simplify(array);
        if array == Term::ZERO {
            return Term::ZERO;
        }
        // The default array has no elements.
        let [default, length] = [Term::ZERO, array].map(|array| self.logic.terms.app(Symbol::Length, &[array]));
        let empty = !self.logic.terms.truth(default);
        self.logic.assume(empty);
        self.logic.assume_within(length, Range::NATURAL);
        self.logic.simplify(length)
    }

    /// That an array has elements, so that its permission is more than nothing.
    pub(super) fn is_nonempty(&mut self, array: Term) -> Term {
        let length = self.length(array);
        let nonempty = self.logic.terms.less(Term::ZERO, length);
        self.logic.reduce(nonempty)
    }
}
