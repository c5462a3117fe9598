//! Binary operators, with C0's arithmetic errors.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, NodeId};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;
use gc0_runtime::abi::Fault;

use super::Lowerer;
use super::failure::Failure;

/// One use of an operator, in an expression or in `target op= right`.
#[derive(Clone, Copy)]
pub struct Operation<'a> {
    pub op: BinaryOp,
    pub node: NodeId,
    pub span: Span,
    pub left: Option<&'a Expr>,
    pub right: &'a Expr,
}

pub fn may_fail(op: BinaryOp, right: &Expr) -> bool {
    match op {
        BinaryOp::Div | BinaryOp::Rem => !matches!(right.kind, ExprKind::Int(..=-2 | 1..)),
        BinaryOp::Shl | BinaryOp::Shr => !matches!(right.kind, ExprKind::Int(0..32)),
        _ => false,
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn arithmetic(&mut self, operation: Operation<'a>, left: Value, right: Value) -> Value {
        if may_fail(operation.op, operation.right) {
            self.if_needed(self.need(operation.node, Duty::Safe), |this| match operation.op {
                BinaryOp::Shl | BinaryOp::Shr => this.guard_shift(operation, right),
                _ => this.guard_division(operation, left, right),
            });
        }
        let (left, right) = self.balance(left, right);
        // Chars are ASCII, so a signed comparison suits them too.
        let ins = self.ins();
        match operation.op {
            BinaryOp::Add => ins.iadd(left, right),
            BinaryOp::Sub => ins.isub(left, right),
            BinaryOp::Mul => ins.imul(left, right),
            BinaryOp::Div => ins.sdiv(left, right),
            BinaryOp::Rem => ins.srem(left, right),
            BinaryOp::Shl => ins.ishl(left, right),
            BinaryOp::Shr => ins.sshr(left, right),
            BinaryOp::BitAnd => ins.band(left, right),
            BinaryOp::BitOr => ins.bor(left, right),
            BinaryOp::BitXor => ins.bxor(left, right),
            BinaryOp::Less => ins.icmp(IntCC::SignedLessThan, left, right),
            BinaryOp::LessEqual => ins.icmp(IntCC::SignedLessThanOrEqual, left, right),
            BinaryOp::Greater => ins.icmp(IntCC::SignedGreaterThan, left, right),
            BinaryOp::GreaterEqual => ins.icmp(IntCC::SignedGreaterThanOrEqual, left, right),
            BinaryOp::Equal => ins.icmp(IntCC::Equal, left, right),
            BinaryOp::NotEqual => ins.icmp(IntCC::NotEqual, left, right),
        }
    }

    /// Cranelift would mask the count.
    fn guard_shift(&mut self, operation: Operation<'a>, count: Value) {
        let legal = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, count, 32);
        let failure = Failure::new(Fault::Arithmetic, operation.span, "the shift count is outside 0..31");
        self.fail_unless(legal, failure.showing(operation.right, count));
    }

    /// One comparison finds both divisors that can fail, 0 and -1.
    fn guard_division(&mut self, operation: Operation<'a>, dividend: Value, divisor: Value) {
        let next = self.ins().iadd_imm_s(divisor, 1);
        let suspect = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, next, 2);
        let failure = |problem| {
            let failure = Failure::new(Fault::Arithmetic, operation.span, problem);
            let failure = operation.left.into_iter().fold(failure, |failure, left| failure.showing(left, dividend));
            failure.showing(operation.right, divisor)
        };
        let cold = self.cold_block();
        self.when(suspect, cold, |this| {
            this.fail_unless(divisor, failure("the divisor is zero"));
            let fits = this.ins().icmp_imm_s(IntCC::NotEqual, dividend, i64::from(i32::MIN));
            this.fail_unless(fits, failure("the smallest int is divided by -1"));
        });
    }
}
