//! Evaluation of expressions, in code and in specifications alike.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Node, NodeId, ShapeId, Type, UnaryOp};
use gc0_frontend::source::Span;

use super::Executor;
use super::context::{Context, Mode};
use super::subject::{Obligation, Subject};
use crate::logic::{Op, Range, Term};
use crate::report::OriginKind;
use crate::state::Group;

/// A binary operation, in an expression or in an assignment such as `x /= y`.
pub struct Operation<'p> {
    pub op: BinaryOp,
    pub node: NodeId,
    pub span: Span,
    pub right: &'p Expr,
}

impl<'p> Executor<'p> {
    pub fn eval(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Term {
        if self.skips(cx, Node::Expr(expr)) {
            return Term::ZERO;
        }
        let terms = &mut self.state.logic.terms;
        match &expr.kind {
            ExprKind::Int(value) => terms.int((*value).into()),
            ExprKind::Char(value) => terms.int((*value).into()),
            ExprKind::Bool(value) => terms.int((*value).into()),
            ExprKind::Null => Term::ZERO,
            ExprKind::Address(function) => terms.int(i64::from(function.0) + 1),
            ExprKind::String(text) => self.state.string(text),
            ExprKind::Local(local) => {
                let value = cx.values.as_deref().unwrap_or(self.state.locals())[local.index()];
                self.state.logic.simplify(value)
            }
            ExprKind::Result => cx.result,
            ExprKind::Old(index) => cx.olds[*index],
            ExprKind::OnEntry(operand) => self.eval_on_entry(cx, operand),
            ExprKind::Read(place) => {
                let address = self.address(cx, place);
                self.read(cx, &address)
            }
            ExprKind::Unary(..) | ExprKind::Binary(..) if expr.ty == Type::Exact => self.eval_exactly(cx, expr),
            ExprKind::Unary(op, operand) => self.eval_unary(cx, *op, operand),
            ExprKind::Binary(op, left, right) => {
                let operands = (self.eval(cx, left), self.eval(cx, right));
                self.operate(cx, &Operation { op: *op, node: expr.id, span: expr.span, right }, operands)
            }
            ExprKind::Wrap(exact) => {
                let exact = self.eval(cx, exact);
                self.state.logic.wrapped(exact)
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
            ExprKind::Length(operand) => match (self.eval(cx, operand), &operand.ty) {
                (sequence, Type::Seq(_)) => self.state.size(sequence),
                (array, _) => self.state.length(array),
            },
            ExprKind::Unfolding { instance, body } => self.eval_unfolding(cx, expr, instance, body),
            ExprKind::Quantified { universal, binder, body } => self.eval_quantified(cx, *universal, binder, body),
            ExprKind::Elements { slot, base, bounds } => self.eval_elements(cx, expr, *slot, base, bounds.as_deref()),
            ExprKind::Seq(op, operands) => self.eval_sequence(cx, expr, *op, operands),
            ExprKind::Tag(pointer)
            | ExprKind::Untag(pointer)
            | ExprKind::HasTag(_, pointer)
            | ExprKind::Callee(pointer) => self.eval_pointer_test(cx, expr, pointer),
        }
    }

    /// A boolean expression, as a proposition.
    pub fn eval_test(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Term {
        let value = self.eval(cx, expr);
        self.state.logic.terms.truth(value)
    }

    pub fn eval_all(&mut self, cx: &Context<'p>, exprs: &'p [Expr]) -> Vec<Term> {
        exprs.iter().map(|expr| self.eval(cx, expr)).collect()
    }

    /// An expression whose outermost sums, differences and negations do not wrap.
    fn eval_exactly(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Term {
        self.sum_of(expr, &mut |this, operand| this.eval(cx, operand))
    }

    /// A sum, a difference or a negation, with no wrapping, of what `operand` makes of its operands.
    pub(super) fn sum_of(&mut self, expr: &'p Expr, operand: &mut dyn FnMut(&mut Self, &'p Expr) -> Term) -> Term {
        let addends = match &expr.kind {
            ExprKind::Binary(op, left, right) => {
                vec![(operand(self, left), 1), (operand(self, right), if *op == BinaryOp::Add { 1 } else { -1 })]
            }
            ExprKind::Unary(_, negated) => vec![(operand(self, negated), -1)],
            _ => unreachable!("only sums, differences and negations are exact"),
        };
        self.state.logic.terms.sum(&addends, 0)
    }

    fn eval_on_entry(&mut self, cx: &Context<'p>, operand: &'p Expr) -> Term {
        // A callee that is read in the past has an entry of its own.
        let entry = cx.entry.as_ref().filter(|entry| cx.past != Some(entry.moment));
        let Some(entry) = entry else { return self.eval(cx, operand) };
        // What was owned on entry is no part of a formula's frame.
        let mode = if cx.mode == Mode::Frame { Mode::Assume } else { cx.mode };
        // On entry, what is unfolded here was whole.
        let past = Context {
            mode,
            past: Some(entry.moment),
            descended: false,
            point: None,
            ..cx.specifying(OriginKind::Operation, operand.span)
        };
        self.observe(cx);
        let present = self.state.look_back(&entry.store);
        let value = self.eval(&past, operand);
        self.state.back_to(present);
        value
    }

    /// The casts and tests of C1.
    fn eval_pointer_test(&mut self, cx: &Context<'p>, expr: &'p Expr, pointer: &'p Expr) -> Term {
        let (value, node, span) = (self.eval(cx, pointer), expr.id, expr.span);
        match &expr.kind {
            ExprKind::HasTag(ty, _) => {
                let tagged = self.state.has_tag(value, ty);
                return self.state.logic.terms.number(tagged);
            }
            ExprKind::Tag(_) => return self.state.tag(value, &pointer.ty),
            ExprKind::Untag(_) => {
                let (goal, subject) = (self.state.has_tag(value, &expr.ty), Subject::Cast { pointer, ty: &expr.ty });
                self.require(cx, Obligation { goal, node, span, subject });
                return self.state.untag(value, &expr.ty);
            }
            _ => {
                let goal = self.state.logic.terms.truth(value);
                self.require(cx, Obligation { goal, node, span, subject: Subject::Callee(pointer) });
            }
        }
        value
    }

    fn eval_unary(&mut self, cx: &Context<'p>, op: UnaryOp, operand: &'p Expr) -> Term {
        let value = self.eval(cx, operand);
        let logic = &mut self.state.logic;
        match op {
            UnaryOp::Negate => logic.wrapping_sum(&[(value, -1)]),
            UnaryOp::Complement => logic.wrapping_sum(&[(value, -1), (Term::ONE, -1)]),
            UnaryOp::Not => {
                let truth = logic.terms.truth(value);
                logic.terms.number(!truth)
            }
        }
    }

    /// `&&` or `||`, whose right operand is skipped if the left one is `decisive`.
    fn eval_short_circuit(&mut self, cx: &Context<'p>, left: &'p Expr, right: &'p Expr, decisive: bool) -> Term {
        let test = self.eval_test(cx, left);
        self.choose(cx, Some(left), test, |this, outcome| {
            let result = if outcome == decisive { Term::from_bool(decisive) } else { this.eval_test(cx, right) };
            this.state.logic.terms.number(result)
        })
    }

    pub(super) fn operate(&mut self, cx: &Context<'p>, operation: &Operation<'p>, (left, right): (Term, Term)) -> Term {
        let logic = &mut self.state.logic;
        let comparison = match operation.op {
            BinaryOp::Less => logic.terms.less(left, right),
            BinaryOp::LessEqual => logic.terms.at_most(left, right),
            BinaryOp::Greater => logic.terms.less(right, left),
            BinaryOp::GreaterEqual => logic.terms.at_most(right, left),
            BinaryOp::Equal => self.equal(left, right, &operation.right.ty),
            BinaryOp::NotEqual => !self.equal(left, right, &operation.right.ty),
            BinaryOp::Add => return logic.wrapping_sum(&[(left, 1), (right, 1)]),
            BinaryOp::Sub => return logic.wrapping_sum(&[(left, 1), (right, -1)]),
            BinaryOp::Mul => return logic.operate(Op::Mul, left, right),
            BinaryOp::BitAnd => return logic.operate(Op::And, left, right),
            BinaryOp::BitOr => return logic.operate(Op::Or, left, right),
            BinaryOp::BitXor => return logic.operate(Op::Xor, left, right),
            BinaryOp::Div => return self.divide(cx, operation, Op::Div, left, right),
            BinaryOp::Rem => return self.divide(cx, operation, Op::Rem, left, right),
            BinaryOp::Shl => return self.shift(cx, operation, Op::Shl, left, right),
            BinaryOp::Shr => return self.shift(cx, operation, Op::Shr, left, right),
        };
        let comparison = self.state.logic.reduce(comparison);
        self.state.logic.terms.number(comparison)
    }

    /// That two values of a type are equal.
    pub(super) fn equal(&mut self, left: Term, right: Term, ty: &Type) -> Term {
        let terms = &mut self.state.logic.terms;
        match ty {
            Type::Bool => {
                let (left, right) = (terms.truth(left), terms.truth(right));
                terms.either(left, right, !right)
            }
            Type::Seq(_) => terms.same_sequence(left, right),
            _ => terms.equal(left, right),
        }
    }

    fn divide(&mut self, cx: &Context<'p>, operation: &Operation<'p>, op: Op, left: Term, right: Term) -> Term {
        let terms = &mut self.state.logic.terms;
        let (smallest, minus_one) = (terms.int(i32::MIN.into()), terms.int(-1));
        let too_large = [terms.equal(left, smallest), terms.equal(right, minus_one)];
        let legal = [terms.truth(right), !terms.all(&too_large)];
        let (goal, subject) = (terms.all(&legal), Subject::Division { divisor: operation.right, nonzero: legal[0] });
        self.require(cx, Obligation { goal, node: operation.node, span: operation.span, subject });
        self.state.logic.operate(op, left, right)
    }

    fn shift(&mut self, cx: &Context<'p>, operation: &Operation<'p>, op: Op, left: Term, right: Term) -> Term {
        let (goal, subject) =
            (self.state.logic.terms.within(right, Range::new(0, 31)), Subject::Shift(operation.right));
        self.require(cx, Obligation { goal, node: operation.node, span: operation.span, subject });
        self.state.logic.operate(op, left, right)
    }

    fn eval_alloc_array(&mut self, cx: &Context<'p>, expr: &'p Expr, shape: ShapeId, size: &'p Expr) -> Term {
        let length = self.eval(cx, size);
        let goal = self.state.logic.terms.at_most(Term::ZERO, length);
        self.require(cx, Obligation { goal, node: expr.id, span: expr.span, subject: Subject::Size(size) });
        // A size that is legal may still be too large.
        self.observe(cx);
        self.allocate(cx, shape, Some(length))
    }

    fn allocate(&mut self, cx: &Context<'p>, shape: ShapeId, length: Option<Term>) -> Term {
        let group = match cx.mode {
            _ if cx.code => Some(Group::PRECISE),
            // Whoever evaluated the specification got the permissions, and may have dropped them since.
            Mode::Assume => None,
            // A formula may go on to claim what it has allocated.
            _ => Some(self.state.new_group()),
        };
        self.state.allocate(shape, length, group)
    }
}
