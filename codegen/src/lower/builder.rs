//! Small conveniences over Cranelift's function builder: blocks, memory, symbols and signatures.

use cranelift_codegen::ir::immediates::Imm64;
use cranelift_codegen::ir::{self, AbiParam, AliasRegionData, Block, BlockArg, ExtFuncData, ExternalName};
use cranelift_codegen::ir::{GlobalValueData, Inst, InstBuilder, MemFlagsData, Signature, TrapCode};
use cranelift_codegen::ir::{StackSlot, StackSlotData, StackSlotKind, UserExternalName, Value, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FuncInstBuilder;
use gc0_frontend::ir::{FunctionId, Local, SlotId, Type};

use super::{Context, Lowerer};
use crate::analysis::{Routine, Scope, Subject};
use crate::layout::{POINTER, machine_type};
use crate::unit::{SlowPath, Symbol, Unit};

/// Cranelift's alias analysis keeps a state for each region in each block, so slots share a few.
const SLOT_REGIONS: u32 = 16;

/// Memory that no access of another region can touch.
#[derive(Clone, Copy)]
pub enum Region {
    Slot(SlotId),
    Tags,
    Cells,
    /// The words that lead to records.
    Watches,
    /// The runtime's variables, the counters, and the links of free objects.
    Runtime,
}

impl Context<'_> {
    pub(super) fn signature(&self, unit: Unit) -> Signature {
        let (hidden, params, result): (usize, &[Local], _) = match unit {
            Unit::Start => (0, &[], Some(&Type::Int)),
            Unit::Thunk(path) => return words(CallConv::PreserveAll, path.target().1),
            Unit::Tracked(_, routine) => {
                let mut signature = self.signature(Unit::plain(routine));
                let added = if let Routine::Walk(_) = routine { 2 } else { 1 };
                signature.params.extend(vec![AbiParam::new(POINTER); added]);
                return signature;
            }
            Unit::Shortcut => return self.signature(Unit::Thunk(SlowPath::Resolve)),
            Unit::Function(id) => {
                let function = &self.program[id];
                (self.takes_root(id).into(), function.params(), Some(&function.result))
            }
            // The root and the mark.
            Unit::Walk(walk) => match walk.subject {
                Subject::Predicate(id) => (2, &self.program[id].params, None),
                Subject::Requires(id) => (2, self.program[id].params(), None),
            },
        };
        let mut signature = words(self.isa.default_call_conv(), hidden);
        signature.params.extend(params.iter().map(|param| AbiParam::new(machine_type(&param.ty))));
        signature.returns.extend(result.filter(|ty| **ty != Type::Void).map(|ty| AbiParam::new(machine_type(ty))));
        if matches!(unit, Unit::Function(id) if self.transfers.hands_back(id)) {
            signature.returns.push(AbiParam::new(POINTER));
        }
        signature
    }

    pub fn takes_root(&self, function: FunctionId) -> bool {
        self.transfers.uses_root(Scope::Body(function))
    }

    /// As C has it: a caller widens a `bool` or a `char`.
    fn native_signature(&self, id: FunctionId) -> Signature {
        let mut signature = self.signature(Unit::Function(id));
        signature
            .params
            .iter_mut()
            .filter(|param| param.value_type == types::I8)
            .for_each(|param| *param = param.uext());
        signature
    }
}

fn words(convention: CallConv, count: usize) -> Signature {
    Signature { params: vec![AbiParam::new(POINTER); count], returns: Vec::new(), call_conv: convention }
}

impl<'a> Lowerer<'a> {
    pub(super) fn ins<'s>(&'s mut self) -> FuncInstBuilder<'s, 'a> {
        self.builder.ins()
    }

    pub(super) fn word(&mut self, value: i64) -> Value {
        self.ins().iconst(POINTER, value)
    }

    /// The bits of any value, with zeros above them.
    pub(super) fn as_word(&mut self, value: Value) -> Value {
        if self.builder.func.dfg.value_type(value) == POINTER { value } else { self.ins().uextend(POINTER, value) }
    }

    pub(super) fn new_slot(&mut self, size: u32) -> StackSlot {
        self.builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, 3))
    }

    /// A new word on the stack, which holds `value`.
    pub(super) fn spill(&mut self, value: Value) -> StackSlot {
        let (slot, word) = (self.new_slot(POINTER.bytes()), self.as_word(value));
        self.ins().stack_store(POINTER, word, slot, 0);
        slot
    }

    pub(super) fn new_block(&mut self) -> Block {
        self.builder.create_block()
    }

    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.new_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Goes on in `block`, all jumps to which have been made.
    pub(super) fn resume(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    pub(super) fn jump(&mut self, block: Block, args: &[Value]) {
        let args: Vec<BlockArg> = args.iter().copied().map(BlockArg::Value).collect();
        self.ins().jump(block, &args);
    }

    pub(super) fn branch_on(&mut self, condition: Value, then: Block, otherwise: Block) {
        self.ins().brif(condition, then, &[], otherwise, &[]);
    }

    /// Runs `action` in `block` if `condition` is not zero.
    pub(super) fn when(&mut self, condition: Value, block: Block, action: impl FnOnce(&mut Self)) {
        let join = self.new_block();
        self.branch_on(condition, block, join);
        self.resume(block);
        self.conditionally(action);
        self.jump(join, &[]);
        self.resume(join);
    }

    /// A block for the code that follows a passed test. It is cold if the current one is.
    pub(super) fn next_block(&mut self) -> Block {
        let is_cold = self.builder.current_block().is_some_and(|block| self.builder.func.layout.is_cold(block));
        if is_cold { self.cold_block() } else { self.new_block() }
    }

    pub(super) fn unreachable(&mut self) {
        self.ins().trap(TrapCode::unwrap_user(1));
    }

    fn access(&mut self, region: Region) -> MemFlagsData {
        let (user_id, description) = match region {
            Region::Slot(slot) => (slot.0 % SLOT_REGIONS, "slots"),
            Region::Tags => (SLOT_REGIONS, "tags"),
            Region::Cells => (SLOT_REGIONS + 1, "cells"),
            Region::Watches => (SLOT_REGIONS + 2, "watches"),
            Region::Runtime => return MemFlagsData::trusted(),
        };
        let region = AliasRegionData { user_id, description: description.into() };
        MemFlagsData::trusted().with_alias_region(Some(self.builder.func.dfg.alias_regions.insert(region)))
    }

    pub(super) fn load(&mut self, region: Region, ty: ir::Type, address: Value, offset: i32) -> Value {
        let flags = self.access(region);
        self.ins().load(ty, flags, address, offset)
    }

    pub(super) fn store(&mut self, region: Region, address: Value, offset: i32, value: Value) {
        let flags = self.access(region);
        self.ins().store(flags, value, address, offset);
    }

    fn external_name(&mut self, symbol: Symbol) -> ExternalName {
        self.tables.symbols.push(symbol);
        let name = UserExternalName::new(0, self.tables.symbols.len() as u32 - 1);
        ExternalName::user(self.builder.func.declare_imported_user_function(name))
    }

    pub(super) fn address_of(&mut self, symbol: Symbol) -> Value {
        let global = self.globals.get(&symbol).copied().unwrap_or_else(|| {
            let name = self.external_name(symbol);
            let data = GlobalValueData::Symbol { name, offset: Imm64::new(0), colocated: true, tls: false };
            self.builder.create_global_value(data)
        });
        self.globals.insert(symbol, global);
        self.ins().symbol_value(POINTER, global)
    }

    pub(super) fn load_runtime(&mut self, name: &'static str) -> Value {
        let address = self.address_of(Symbol::RuntimeData(name));
        self.load(Region::Runtime, POINTER, address, 0)
    }

    fn emit_call(&mut self, symbol: Symbol, args: &[Value], signature: impl FnOnce(&Self) -> Signature) -> Inst {
        let callee = self.functions.get(&symbol).copied().unwrap_or_else(|| {
            let (signature, name) = (signature(self), self.external_name(symbol));
            let signature = self.builder.import_signature(signature);
            self.builder.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
        });
        self.functions.insert(symbol, callee);
        let call = self.ins().call(callee, args);
        // A call's source location is the number of the site that was described last.
        self.builder.set_srcloc(self.step);
        call
    }

    pub(super) fn call_unit(&mut self, unit: Unit, args: &[Value]) -> Vec<Value> {
        let call = self.emit_call(Symbol::Unit(unit), args, |this| this.cx.signature(unit));
        self.builder.inst_results(call).to_vec()
    }

    pub(super) fn call_native(&mut self, id: FunctionId, args: &[Value]) -> Vec<Value> {
        let call = self.emit_call(Symbol::Native(id), args, |this| this.cx.native_signature(id));
        self.builder.inst_results(call).to_vec()
    }

    /// Calls a function of the runtime, and gives the word that it returns, if it returns one.
    pub(super) fn call_runtime(&mut self, name: &'static str, args: &[Value]) -> Value {
        let call = self.emit_call(Symbol::RuntimeFunction(name), args, |this| Signature {
            params: args.iter().map(|&arg| AbiParam::new(this.builder.func.dfg.value_type(arg))).collect(),
            returns: vec![AbiParam::new(POINTER)],
            call_conv: this.cx.isa.default_call_conv(),
        });
        self.builder.inst_results(call)[0]
    }

    /// Calls a function of the runtime that changes no register.
    pub(super) fn call_preserving(&mut self, name: &'static str, args: &[Value]) {
        self.emit_call(Symbol::RuntimeFunction(name), args, |_| words(CallConv::PreserveAll, args.len()));
    }

    pub(super) fn thunk(&mut self, path: SlowPath, params: &[Value]) {
        self.call_runtime(path.target().0, params);
        self.ins().return_(&[]);
    }
}
