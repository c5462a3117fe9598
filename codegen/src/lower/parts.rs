//! Permissions for the elements of arrays that some formula claims in parts.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use gc0_frontend::ir::{Expr, Formula, ResourceId};
use gc0_frontend::plan::{Duty, Need};
use gc0_frontend::source::Span;
use gc0_runtime::abi::{ARRAY_TAG, Claim, Fault, Refusal, Window};

use super::Lowerer;
use super::builder::Region;
use super::failure::Failure;
use super::formula::TagWork;
use super::sequence::Operand;
use crate::CountKind;
use crate::layout::POINTER;
use crate::unit::{SlowPath, Unit};

/// The bounds of some elements, as exact integers.
type Bounds = (Value, Value);

impl<'a> Lowerer<'a> {
    /// `acc(base[from..to])` or `acc(base[from])`.
    pub(super) fn part(
        &mut self,
        clause: &Formula,
        (base, from, to): (&'a Expr, &'a Expr, Option<&'a Expr>),
        moves: bool,
    ) {
        let safe = self.frame.duties.clause(clause, Duty::Safe);
        let work = self.tag_work(std::slice::from_ref(clause), moves).pop();
        let operands = [base, from].into_iter().chain(to);
        if safe == Need::Never && work.is_none() {
            return operands.for_each(|operand| self.discharge(operand));
        }
        let operands: Vec<Operand<'a>> = operands.map(|operand| (operand, self.value(operand))).collect();
        self.if_needed(safe, |this| this.guard_range(clause.span, operands[0], operands[1], operands.get(2).copied()));
        let Some(work) = work else { return };
        let start = self.widen(operands[1].1);
        let end = match operands.get(2) {
            Some(&(_, end)) => self.widen(end),
            None => self.ins().iadd_imm_u(start, 1),
        };
        self.claim_elements(clause.span, &operands, (start, end), &work, moves);
    }

    /// Does the duties of an `acc` of elements, whose first operand is the array.
    pub(super) fn claim_elements(
        &mut self,
        span: Span,
        operands: &[Operand<'a>],
        bounds: Bounds,
        &TagWork { separate, owned, .. }: &TagWork<'a>,
        moves: bool,
    ) {
        let mark = self.frame.mark.filter(|_| moves || separate);
        let test = |this: &mut Self| {
            this.counted(CountKind::Field, span, |this| {
                let claim = if separate { Claim::Separate } else { Claim::Owned };
                let refusal = this.visit_elements(operands[0].1, bounds, claim, mark);
                if separate {
                    let failure = Failure::new(Fault::Check, span, "the permission is claimed twice");
                    this.fail_on(refusal, Refusal::ClaimedTwice, failure, operands);
                }
                let failure = Failure::new(Fault::Permission, span, "the permission is not owned");
                this.fail_on(refusal, Refusal::NotOwned, failure, operands);
            });
        };
        let only_move = |this: &mut Self| {
            if mark.is_some() {
                this.counted(CountKind::Transfer, span, |this| {
                    this.visit_elements(operands[0].1, bounds, Claim::Known, mark);
                });
            }
        };
        self.if_needed_else(if separate { Need::Always } else { owned }, test, only_move);
    }

    /// The permissions for reading some elements as a sequence.
    pub(super) fn permit_elements(&mut self, expr: &Expr, resource: ResourceId, array: Operand<'a>, bounds: Bounds) {
        if self.tested_tag(resource).is_none() {
            return;
        }
        self.if_needed(self.need(expr.id, Duty::Owned), |this| {
            this.counted(CountKind::Field, expr.span, |this| {
                let refusal = this.visit_elements(array.1, bounds, Claim::Owned, None);
                let failure = Failure::new(Fault::Permission, expr.span, "no permission to read");
                this.fail_on(refusal, Refusal::NotOwned, failure, &[array]);
            });
        });
    }

    /// Gives a [`Refusal`] in the lower half of a word, and the element that it is about in the upper.
    fn visit_elements(&mut self, array: Value, (start, end): Bounds, claim: Claim, mark: Option<Value>) -> Value {
        self.count_locations(1);
        let (claim, mark) = (self.ins().iconst(types::I32, claim as i64), mark.unwrap_or_else(|| self.word(0)));
        self.call_runtime("gc0_claim_elements", &[array, start, end, claim, self.root(), mark])
    }

    fn fail_on(&mut self, refusal: Value, reason: Refusal, failure: Failure<'a>, operands: &[Operand<'a>]) {
        let (found, index) = (self.wrap(refusal), self.ins().ushr_imm_u(refusal, 32));
        let passes = self.ins().icmp_imm_u(IntCC::NotEqual, found, reason as i64);
        let failure = operands.iter().fold(failure, |failure, &(expr, value)| failure.showing(expr, value));
        self.fail_unless(passes, failure.at_element(index));
    }

    /// Fails unless one element is owned. The whole array, and the part last used, are tried inline.
    pub(super) fn test_element(&mut self, array: Value, index: Value, failure: Failure<'a>) {
        let (root, tag) = (self.root(), self.load_tag(array, ARRAY_TAG as i32));
        let [unsure, split, in_window, owned] = [(); 4].map(|()| self.new_block());
        let elsewhere = self.cold_block();
        let next = self.load(Region::Cells, POINTER, tag, 0);
        let is_whole = self.ins().icmp(IntCC::Equal, next, root);
        self.branch_on(is_whole, owned, unsure);

        self.resume(unsure);
        let is_split = self.ins().icmp_imm_u(IntCC::Equal, next, Window::SPLIT as i64);
        self.branch_on(is_split, split, elsewhere);

        self.resume(split);
        let start = self.load(Region::Cells, types::I32, tag, std::mem::offset_of!(Window, start) as i32);
        let length = self.load(Region::Cells, types::I32, tag, std::mem::offset_of!(Window, length) as i32);
        let offset = self.ins().isub(index, start);
        let inside = self.ins().icmp(IntCC::UnsignedLessThan, offset, length);
        self.branch_on(inside, in_window, elsewhere);

        self.resume(in_window);
        let cell = self.load(Region::Cells, POINTER, tag, std::mem::offset_of!(Window, cell) as i32);
        let next = self.load(Region::Cells, POINTER, cell, 0);
        let is_near = self.ins().icmp(IntCC::Equal, next, root);
        self.branch_on(is_near, owned, elsewhere);

        self.resume(elsewhere);
        let index = self.widen(index);
        self.call_unit(Unit::Thunk(SlowPath::FindElement), &[array, index, root]);
        let is_owned = self.load_runtime("gc0_element_is_owned");
        self.fail_unless(is_owned, failure);
        self.jump(owned, &[]);
        self.resume(owned);
    }
}
