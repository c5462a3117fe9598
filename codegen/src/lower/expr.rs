//! The values of expressions.

use cranelift_codegen::ir::{InstBuilder, Value, types};
use gc0_frontend::ir::{Expr, ExprKind, Instance, LocalId, SeqOp, Type, UnaryOp};
use gc0_frontend::plan::{Duty, Need};

use super::arithmetic::{Operation, may_fail};
use super::failure::{Demand, Reason};
use super::{Binding, Lowerer};
use crate::analysis::Work;
use crate::layout::{POINTER, machine_type};
use crate::unit::Symbol;

/// An arm of `?:` whose operators nest no deeper than this is evaluated whether it is chosen or not.
const CHEAP_DEPTH: u32 = 2;

impl<'a> Lowerer<'a> {
    pub(super) fn value(&mut self, expr: &'a Expr) -> Value {
        let value = self.compute(expr);
        if self.is_saved(expr.id) {
            self.save_outcome(expr.id, value);
        }
        use ExprKind::{Call, Length, Local, Old, Read, Result};
        use ExprKind::{Elements, OnEntry, Seq};
        if matches!(expr.kind, Local(_) | Read(_) | Call { .. } | Result | Length(_) | Old(_))
            || matches!(expr.kind, OnEntry(_) | Elements { .. } | Seq(SeqOp::Index | SeqOp::Slice, _))
        {
            self.show(expr, value);
        }
        value
    }

    fn compute(&mut self, expr: &'a Expr) -> Value {
        match &expr.kind {
            ExprKind::Int(value) => self.ins().iconst(types::I32, i64::from(value.cast_unsigned())),
            ExprKind::Bool(value) => self.ins().iconst(types::I8, i64::from(*value)),
            ExprKind::Char(value) => self.ins().iconst(types::I8, i64::from(*value)),
            ExprKind::String(text) => self.literal(text),
            ExprKind::Null => self.word(0),
            ExprKind::Local(local) => self.local(*local),
            ExprKind::Result => self.frame.names.result.expect("`\\result` is only in postconditions"),
            ExprKind::Old(index) => self.frame.names.olds[*index].expect("the scan finds each `\\old` that is used"),
            ExprKind::Read(place) => self.read(place),
            ExprKind::Length(operand) => self.length_of(expr, operand),
            ExprKind::Unary(op, operand) => match (op, self.value(operand)) {
                (UnaryOp::Negate, operand) => self.ins().ineg(operand),
                (UnaryOp::Not, operand) => self.ins().bxor_imm_u(operand, 1),
                (UnaryOp::Complement, operand) => self.ins().bnot(operand),
            },
            ExprKind::Binary(op, left, right) => {
                let operation = Operation { op: *op, node: expr.id, span: expr.span, left: Some(left), right };
                let [left, right] = self.both_operands(*op, [left, right]);
                self.arithmetic(operation, left, right)
            }
            ExprKind::And(left, right) => self.choose(&expr.ty, left, Some(right), None),
            ExprKind::Or(left, right) => self.choose(&expr.ty, left, None, Some(right)),
            ExprKind::Conditional { condition, then, otherwise } => {
                self.choose(&expr.ty, condition, Some(then), Some(otherwise))
            }
            ExprKind::Call { function, args } => match self.frame.demand {
                None => self.call_in_code(expr, *function, args),
                Some(_) => self.call_in_specification(expr, *function, args, Need::Always),
            }
            .unwrap_or_else(|| self.default_value(&Type::Void)),
            ExprKind::Alloc(shape) => self.allocate(*shape, expr.span),
            ExprKind::AllocArray(shape, length) => self.allocate_array(expr, *shape, length),
            ExprKind::Unfolding { instance, body } => {
                self.unfolding(instance);
                self.value(body)
            }
            ExprKind::Quantified { universal, binder, body } => self.quantified(*universal, binder, body),
            ExprKind::OnEntry(operand) => self.on_entry(operand),
            ExprKind::Elements { slot, base, bounds } => self.elements(expr, *slot, base, bounds.as_deref()),
            ExprKind::Seq(op, operands) => self.sequence_operation(expr, *op, operands),
            ExprKind::Wrap(operand) => {
                let exact = self.value(operand);
                self.wrap(exact)
            }
            ExprKind::Tag(pointer) => self.tag(pointer),
            ExprKind::Untag(pointer) => self.untag(expr, pointer),
            ExprKind::HasTag(ty, pointer) => {
                let pointer = self.value(pointer);
                self.has_tag(ty, pointer)
            }
            ExprKind::Address(function) => self.word(self.cx.casts.function(*function).into()),
            ExprKind::Callee(pointer) => self.callee(expr, pointer),
        }
    }

    pub(super) fn local(&mut self, local: LocalId) -> Value {
        match self.frame.names.locals[local.index()] {
            Binding::Constant(value) => value,
            Binding::Variable(variable) => self.builder.use_var(variable),
            Binding::Memory(slot, ty) => self.ins().stack_load(POINTER, ty, slot, 0),
            Binding::Undeclared => unreachable!("a local that is read is in scope, and in the slice"),
        }
    }

    /// The value of `condition ? then : otherwise`. A missing arm repeats the condition's value.
    fn choose(&mut self, ty: &Type, condition: &'a Expr, then: Option<&'a Expr>, otherwise: Option<&'a Expr>) -> Value {
        let arm = |this: &mut Self, arm: Option<&'a Expr>, outcome: i64| match arm {
            Some(arm) => {
                let value = this.conditionally(|this| this.value(arm));
                if *ty == Type::Exact { this.widen(value) } else { value }
            }
            None => this.ins().iconst(types::I8, outcome),
        };
        if [then, otherwise].into_iter().flatten().all(|arm| self.is_cheap(arm, CHEAP_DEPTH)) {
            let (condition, then, otherwise) = (self.value(condition), arm(self, then, 1), arm(self, otherwise, 0));
            return self.ins().select(condition, then, otherwise);
        }
        let (yes, no, join) = (self.new_block(), self.new_block(), self.new_block());
        let value = self.builder.append_block_param(join, machine_type(ty));
        self.branch(condition, yes, no);
        for (block, expr, outcome) in [(yes, then, 1), (no, otherwise, 0)] {
            self.resume(block);
            let value = arm(self, expr, outcome);
            self.jump(join, &[value]);
        }
        self.resume(join);
        value
    }

    /// Whether `expr` is short, has no effects, and cannot fail.
    fn is_cheap(&self, expr: &Expr, depth: u32) -> bool {
        let is_cheap = |operand| depth > 0 && self.is_cheap(operand, depth - 1);
        !self.is_saved(expr.id)
            && match &expr.kind {
                ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Char(_) | ExprKind::Null | ExprKind::Local(_) => true,
                ExprKind::Unary(_, operand) => is_cheap(operand),
                ExprKind::Binary(op, left, right) => !may_fail(*op, right) && is_cheap(left) && is_cheap(right),
                _ => false,
            }
    }

    /// The instance of an `unfolding`, which is a specification even in a pure function's code.
    pub(super) fn unfolding(&mut self, instance: &'a Instance) {
        if self.frame.demand.is_some() {
            self.conditionally(|this| this.unfold(instance));
        } else if self.cx.checks.has_specifications() {
            let demand = Demand::new(Reason::Unfolding, instance.span);
            self.in_specification(self.frame.duties, demand, |this| this.unfold(instance));
        }
    }

    /// Does the duties in an expression of a specification, and gives its value if that is `needed`.
    pub(super) fn operand(&mut self, expr: &'a Expr, needed: bool) -> Option<Value> {
        if needed {
            return Some(self.value(expr));
        }
        self.discharge(expr);
        None
    }

    pub(super) fn operands(&mut self, exprs: &'a [Expr], needed: bool) -> Option<Vec<Value>> {
        let values = exprs.iter().filter_map(|expr| self.operand(expr, needed)).collect();
        needed.then_some(values)
    }

    /// Does the duties in `expr`, and evaluates only what they need.
    pub(super) fn discharge(&mut self, expr: &'a Expr) {
        match self.frame.duties.work(expr) {
            Work::Operands(operands) => operands.into_iter().for_each(|operand| self.discharge(operand)),
            Work::Value => _ = self.value(expr),
            Work::Call(callee, args) if self.frame.demand.is_none() => self.discharge_ghost_call(expr, callee, args),
            Work::Call(callee, args) => {
                _ = self.call_in_specification(expr, callee, args, self.need(expr.id, Duty::Evaluate))
            }
            Work::Arms(condition, [then, otherwise]) => self.either(condition, |this, outcome| {
                if let Some(arm) = if outcome { then } else { otherwise } {
                    this.discharge(arm);
                }
            }),
            Work::Unfolding(instance, body) => {
                self.unfolding(instance);
                self.discharge(body);
            }
        }
    }

    pub(super) fn default_value(&mut self, ty: &Type) -> Value {
        match ty {
            Type::Array(_) | Type::Seq(_) => self.address_of(Symbol::EmptyArray),
            _ => self.ins().iconst(machine_type(ty), 0),
        }
    }

    pub(super) fn literal(&mut self, text: &str) -> Value {
        if text.is_empty() {
            return self.word(0);
        }
        let literals = &mut self.tables.literals;
        let offset = literals.len();
        literals.extend((text.len() as u32).to_ne_bytes().into_iter().chain(text.bytes()).chain([0]));
        literals.resize(literals.len().next_multiple_of(align_of::<u32>()), 0);
        let literals = self.address_of(Symbol::Literals(self.unit));
        self.ins().iadd_imm_u(literals, offset as i64)
    }
}
