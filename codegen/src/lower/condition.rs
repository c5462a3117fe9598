//! Boolean expressions as control flow.

use cranelift_codegen::ir::{Block, InstBuilder};
use gc0_frontend::ir::{Expr, ExprKind, UnaryOp};
use gc0_frontend::source::Span;
use gc0_runtime::abi::Fault;

use super::Lowerer;
use super::failure::Failure;
use crate::analysis::Origin;

impl<'a> Lowerer<'a> {
    /// Ends the current block by going to `yes` or `no`.
    pub(super) fn branch(&mut self, condition: &'a Expr, yes: Block, no: Block) {
        match &condition.kind {
            _ if self.is_saved(condition.id) => {}
            ExprKind::Unary(UnaryOp::Not, operand) => return self.branch(operand, no, yes),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let undecided = self.new_block();
                match condition.kind {
                    ExprKind::And(..) => self.branch(left, undecided, no),
                    _ => self.branch(left, yes, undecided),
                }
                self.resume(undecided);
                return self.conditionally(|this| this.branch(right, yes, no));
            }
            ExprKind::Unfolding { instance, body } => {
                self.unfolding(instance);
                return self.branch(body, yes, no);
            }
            ExprKind::Quantified { universal, binder, body } => {
                return self.branch_on_quantifier(*universal, binder, body, (yes, no));
            }
            ExprKind::Bool(outcome) => return self.jump(if *outcome { yes } else { no }, &[]),
            _ => {}
        }
        let value = self.value(condition);
        self.branch_on(value, yes, no);
    }

    /// Lowers `arm` once for each outcome of `condition`, and goes on after both.
    pub(super) fn either(&mut self, condition: &'a Expr, mut arm: impl FnMut(&mut Self, bool)) {
        let (yes, no, join) = (self.new_block(), self.new_block(), self.new_block());
        self.branch(condition, yes, no);
        for (block, outcome) in [(yes, true), (no, false)] {
            self.resume(block);
            self.conditionally(|this| arm(this, outcome));
            self.jump(join, &[]);
        }
        self.resume(join);
    }

    /// Fails unless `test` is true, and then shows the operands that it has looked at.
    pub(super) fn require(&mut self, test: &'a Expr, span: Span, problem: &str) {
        let outer = self.frame.shown.replace(Vec::new());
        self.require_part(test, span, problem);
        self.frame.shown = outer;
    }

    /// Each way of failing gets a block of its own, in which the operands on that path are at hand.
    fn require_part(&mut self, test: &'a Expr, span: Span, problem: &str) {
        match &test.kind {
            _ if self.is_saved(test.id) => {}
            ExprKind::Bool(true) => return,
            ExprKind::And(left, right) => {
                self.require_part(left, span, problem);
                return self.require_part(right, span, problem);
            }
            ExprKind::Or(left, right) => {
                return self.either(left, |this, outcome| {
                    if !outcome {
                        this.require_part(right, span, problem);
                    }
                });
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                return self.either(condition, |this, outcome| {
                    this.require_part(if outcome { then } else { otherwise }, span, problem);
                });
            }
            ExprKind::Unfolding { instance, body } => {
                self.unfolding(instance);
                return self.require_part(body, span, problem);
            }
            ExprKind::Quantified { universal: true, binder, body } => {
                return self
                    .for_each(binder, Origin::Quantifier(body.span), |this| this.require_part(body, span, problem));
            }
            ExprKind::Unary(UnaryOp::Not, operand) if !self.is_saved(operand.id) => {
                if let ExprKind::Quantified { universal: false, binder, body } = &operand.kind {
                    return self.for_each(binder, Origin::Quantifier(body.span), |this| {
                        let found = this.value(body);
                        let missing = this.ins().bxor_imm_u(found, 1);
                        this.fail_unless(missing, Failure::new(Fault::Check, span, problem));
                    });
                }
            }
            _ => {}
        }
        let value = self.value(test);
        self.fail_unless(value, Failure::new(Fault::Check, span, problem));
    }
}
