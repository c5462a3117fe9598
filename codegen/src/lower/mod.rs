//! Lowers one unit to Cranelift's IR.

mod arithmetic;
mod builder;
mod call;
mod cast;
mod condition;
mod counting;
mod debug;
mod expr;
mod failure;
mod fetch;
mod flags;
mod formula;
mod frame;
mod heap;
mod parts;
mod past;
mod quantifier;
mod record;
mod record_answer;
mod record_key;
mod record_loop;
mod record_range;
mod repeat;
mod rereads;
mod sequence;
mod stmt;
mod tags;
mod threshold;
mod walk;
mod watch;

use cranelift_codegen::ir::{self, FuncRef, GlobalValue, InstBuilder, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use gc0_frontend::ir::{Function, FunctionId, Node, Program};
use gc0_frontend::plan::{Plan, Site};
use gc0_frontend::source::Sources;
use rustc_hash::FxHashMap;

use crate::analysis::{Casts, Checks, Duties, Groups, Inlining, Records, Scope, Slices, Transfers, assigned_local};
use crate::layout::{Layout, POINTER, machine_type};
use crate::unit::{BoundVariable, Symbol, Tables, Unit};
use crate::{Options, RecordPolicy, Settings};
use failure::{Demand, Reason};
use frame::{Binding, Frame, Names};
use record::Recording;

/// A function with more locals keeps them on the stack. Building SSA form and allocating registers
/// both cost the number of locals times the number of blocks.
const LOCALS_IN_REGISTERS: usize = 256;

/// All that is known about the whole program. Units share it, and nothing else.
pub struct Context<'a> {
    pub program: &'a Program,
    pub isa: &'a dyn TargetIsa,
    pub sources: &'a Sources,
    pub main: FunctionId,
    pub count: bool,
    /// See [`crate::Settings::debug`].
    pub debug: bool,
    checks: Checks<'a>,
    groups: Groups,
    transfers: Transfers,
    slices: Slices,
    pub casts: Casts,
    inlining: Inlining,
    records: Records<'a>,
    pub layout: Layout,
}

impl<'a> Context<'a> {
    pub fn new(
        program: &'a Program,
        sources: &'a Sources,
        plan: &'a Plan,
        options: &Options,
        settings: &Settings,
        main: FunctionId,
        isa: &'a dyn TargetIsa,
    ) -> Self {
        let checks = Checks::new(program, options.specifications.then_some(plan));
        let groups = Groups::new(program);
        let transfers = Transfers::new(&checks, &groups, main);
        let (slices, casts) = (Slices::new(&checks, &groups, &transfers, main), Casts::new(program));
        // A debugger shows each function once, and every call that a check makes.
        let policy = if settings.debug { RecordPolicy::Never } else { settings.records };
        let records = Records::new(&checks, &groups, &transfers, main, policy);
        let (inlining, layout) =
            (Inlining::new(&checks), Layout::new(program, &groups, &transfers, &casts, &records.watches));
        Self {
            program,
            isa,
            sources,
            main,
            count: options.count,
            debug: settings.debug,
            checks,
            groups,
            transfers,
            slices,
            casts,
            inlining,
            records,
            layout,
        }
    }
}

/// Lowers `unit` into `function`, which must be empty.
pub fn lower(cx: &Context<'_>, unit: Unit, function: &mut ir::Function) -> Tables {
    function.signature = cx.signature(unit);
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut scratch);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let params = builder.block_params(entry).to_vec();

    let mut lowerer = Lowerer {
        cx,
        unit,
        builder,
        tables: Tables::default(),
        functions: FxHashMap::default(),
        globals: FxHashMap::default(),
        frame: Frame::new(cx, cx.main, Scope::Start),
        inlined: Vec::new(),
        inlined_size: 0,
        bound: Vec::new(),
        recording: Recording::default(),
        step: ir::SourceLoc::default(),
        block: 0,
    };
    match unit {
        Unit::Start => lowerer.start(),
        Unit::Function(id) => lowerer.function(id, &params),
        Unit::Walk(walk) => lowerer.walk(walk, &params),
        Unit::Tracked(kind, routine) => lowerer.tracked(kind, routine, &params),
        Unit::Shortcut => lowerer.shortcut(&params),
        Unit::Thunk(path) => lowerer.thunk(path, &params),
    }
    lowerer.builder.finalize(cx.isa.frontend_config());
    lowerer.tables
}

struct Lowerer<'a> {
    cx: &'a Context<'a>,
    unit: Unit,
    builder: FunctionBuilder<'a>,
    tables: Tables,
    functions: FxHashMap<Symbol, FuncRef>,
    globals: FxHashMap<Symbol, GlobalValue>,
    frame: Frame<'a>,
    /// The functions whose bodies are being lowered, outermost first.
    inlined: Vec<FunctionId>,
    inlined_size: usize,
    /// The variables of the quantifiers around here, outermost first.
    bound: Vec<BoundVariable>,
    recording: Recording,
    /// For a debugger, the current step, and the number of the block of variables around it.
    step: ir::SourceLoc,
    block: usize,
}

impl<'a> Lowerer<'a> {
    fn start(&mut self) {
        self.tables.literals = self.cx.casts.pairs();
        self.declare_kinds();
        if self.cx.transfers.uses_root(Scope::Start) {
            self.frame.root = Some(self.new_root());
        }
        let result = self.call_main(self.cx.main);
        self.ins().return_(&[result]);
    }

    fn function(&mut self, id: FunctionId, params: &[Value]) {
        let (root, args) = params.split_at(self.cx.transfers.uses_root(Scope::Body(id)).into());
        self.frame = Frame { root: root.first().copied(), ..Frame::new(self.cx, id, Scope::Body(id)) };
        self.body(args);
    }

    /// Lowers the body of the current frame's function. Every path through it leaves.
    fn body(&mut self, args: &[Value]) {
        let (cx, id) = (self.cx, self.frame.function);
        let function = &cx.program[id];
        self.inlined.push(id);
        self.count_step();
        self.frame.names = Names { locals: self.declare_locals(function), ..Names::of_contract(function, &[]) };
        args.iter().enumerate().for_each(|(local, &arg)| self.bind(local, arg));
        self.note_entry(function.name_span, function.params(), args);
        if cx.checks.has_specifications() {
            self.declare_flags();
            self.evaluate_olds();
            self.start_watch();
        }
        if self.statements(function.stmts()) {
            self.unreachable();
        }
        self.inlined.pop();
    }

    fn declare_locals(&mut self, function: &Function) -> Vec<Binding> {
        let types = function.locals.iter().map(|local| machine_type(&local.ty));
        if function.locals.len() > LOCALS_IN_REGISTERS || self.cx.debug {
            // A debugger also shows the variables that have no value yet.
            let zero = self.word(0);
            return types
                .map(|ty| Binding::Memory(if self.cx.debug { self.spill(zero) } else { self.new_slot(ty.bytes()) }, ty))
                .collect();
        }
        let mut assigned = vec![false; function.locals.len()];
        for stmt in function.stmts() {
            Node::Stmt(stmt)
                .walk(&mut |node| assigned_local(node).into_iter().for_each(|local| assigned[local.index()] = true));
        }
        let binding = |(ty, assigned)| {
            if assigned { Binding::Variable(self.builder.declare_var(ty)) } else { Binding::Undeclared }
        };
        types.zip(assigned).map(binding).collect()
    }

    /// Whether the code being lowered may be in a loop or a recursion. The rest is kept small, which
    /// compiles faster.
    fn runs_often(&self) -> bool {
        self.frame.in_loop
            || matches!(self.frame.scope, Scope::Walk(_))
            || self.inlined.iter().any(|&function| self.cx.inlining.is_hot(function))
    }

    fn bind(&mut self, local: usize, value: Value) {
        match &mut self.frame.names.locals[local] {
            Binding::Variable(variable) => self.builder.def_var(*variable, value),
            &mut Binding::Memory(slot, _) => _ = self.ins().stack_store(POINTER, value, slot, 0),
            binding => *binding = Binding::Constant(value),
        }
    }

    fn evaluate_olds(&mut self) {
        let (cx, id) = (self.cx, self.frame.function);
        let demand = Demand::new(Reason::Entry, cx.program[id].name_span);
        self.in_specification(cx.checks.own(id, Site::Olds), demand, |this| {
            for (index, old) in cx.program[id].olds.iter().enumerate() {
                let value = this.operand(old, cx.slices.of(id).olds[index]);
                this.frame.names.olds.push(value);
            }
        });
    }

    /// Evaluates a specification at one site.
    fn in_specification<R>(&mut self, duties: Duties<'a>, demand: Demand, action: impl FnOnce(&mut Self) -> R) -> R {
        let frame = &mut self.frame;
        let outer = (std::mem::replace(&mut frame.duties, duties), frame.demand.replace(demand), frame.shown.take());
        let result = action(self);
        (self.frame.duties, self.frame.demand, self.frame.shown) = outer;
        result
    }

    fn with_names<R>(&mut self, names: Names<'a>, action: impl FnOnce(&mut Self) -> R) -> R {
        let own = std::mem::replace(&mut self.frame.names, names);
        let result = action(self);
        self.frame.names = own;
        result
    }
}
