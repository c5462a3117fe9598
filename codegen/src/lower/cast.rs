//! C1's generic pointers and function pointers. [`crate::analysis::Casts`] gives their form.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use gc0_frontend::ir::{Expr, Type};
use gc0_frontend::plan::Duty;
use gc0_runtime::abi::Fault;

use super::Lowerer;
use super::builder::Region;
use super::failure::Failure;
use crate::analysis::PAIR;
use crate::layout::POINTER;
use crate::unit::{Symbol, Unit};

impl<'a> Lowerer<'a> {
    pub(super) fn tag(&mut self, operand: &'a Expr) -> Value {
        let pointer = self.value(operand);
        let Some(row) = target(&operand.ty).and_then(|target| self.cx.casts.row(target)) else { return pointer };
        let pairs = self.address_of(Symbol::Literals(Unit::Start));
        let (row, column) = (self.ins().iadd_imm_u(pairs, row as i64), self.ins().imul_imm_u(pointer, PAIR as i64));
        let pair = self.ins().iadd(row, column);
        self.ins().select(pointer, pair, pointer)
    }

    pub(super) fn untag(&mut self, cast: &Expr, operand: &'a Expr) -> Value {
        let pointer = self.value(operand);
        self.if_needed(self.need(cast.id, Duty::Safe), |this| {
            let fits = this.has_tag(&cast.ty, pointer);
            let failure = Failure::new(Fault::Memory, cast.span, "the pointer was cast to void* from another type");
            this.fail_unless(fits, failure.showing(operand, pointer));
        });
        if !matches!(target(&cast.ty), Some(Type::Function(_))) {
            return pointer;
        }
        self.unless_null(pointer, pointer, |this| {
            let function = this.load(Region::Runtime, types::I32, pointer, size_of::<u32>() as i32);
            this.ins().uextend(POINTER, function)
        })
    }

    /// NULL has every tag.
    pub(super) fn has_tag(&mut self, ty: &Type, pointer: Value) -> Value {
        let Some(tag) = target(ty).and_then(|target| self.cx.casts.tag(target)) else {
            return self.ins().icmp_imm_u(IntCC::Equal, pointer, 0);
        };
        let yes = self.ins().iconst(types::I8, 1);
        self.unless_null(pointer, yes, |this| {
            let found = this.load(Region::Runtime, types::I32, pointer, 0);
            this.ins().icmp_imm_u(IntCC::Equal, found, i64::from(tag))
        })
    }

    pub(super) fn callee(&mut self, call: &Expr, operand: &'a Expr) -> Value {
        let pointer = self.value(operand);
        self.if_needed(self.need(call.id, Duty::NotNull), |this| this.test_not_null(operand, pointer, call.span));
        pointer
    }

    fn unless_null(&mut self, pointer: Value, otherwise: Value, then: impl FnOnce(&mut Self) -> Value) -> Value {
        let (block, join) = (self.new_block(), self.new_block());
        let result = self.builder.append_block_param(join, self.builder.func.dfg.value_type(otherwise));
        self.ins().brif(pointer, block, &[], join, &[otherwise.into()]);
        self.resume(block);
        let value = then(self);
        self.jump(join, &[value]);
        self.resume(join);
        result
    }
}

fn target(pointer: &Type) -> Option<&Type> {
    if let Type::Pointer(target) = pointer { Some(target) } else { None }
}
