//! What lowering keeps for one activation: its scope, its cells, and the values of its names.

use cranelift_codegen::ir::{self, Block, StackSlot, Value};
use cranelift_frontend::Variable;
use gc0_frontend::ir::{Function, FunctionId, Local, LocalId, Predicate, Role, Type};
use gc0_frontend::plan::Site;
use gc0_frontend::source::Span;

use super::Context;
use super::failure::Demand;
use super::flags::Flags;
use super::past::Watch;
use super::record_loop::Repetition;
use super::repeat::Jumps;
use crate::analysis::{Duties, Scope};

/// The state of one activation of a function or a walk. An inlined call has its own.
pub struct Frame<'a> {
    /// In a walk this is `main`, and means nothing.
    pub function: FunctionId,
    pub scope: Scope,
    pub duties: Duties<'a>,
    pub names: Names<'a>,
    pub flags: Flags,
    /// The cell that stands for the current set of permissions, if the scope has any use for it.
    pub root: Option<Value>,
    /// The cell with which the formula being checked marks its claims.
    pub mark: Option<Value>,
    /// For each loop around here that has a root of its own: that root, and the one outside.
    pub loop_roots: Vec<(Value, Value)>,
    pub in_loop: bool,
    pub jumps: Option<Jumps>,
    /// The loop around here that has a record for each iteration.
    pub chain: Option<Repetition>,
    /// Whether the statements being lowered are ghost code.
    pub is_ghost: bool,
    pub watch: Option<Watch>,
    /// Inside an `\old` that is evaluated where it stands.
    pub in_past: bool,
    /// Where the returns of an inlined call go.
    pub exit: Option<Block>,
    /// The call stack's lines for the frames that this one is inlined into.
    pub callers: String,
    /// What needs the specification being evaluated; `None` in code.
    pub demand: Option<Demand>,
    /// The operands evaluated so far in the current test, if its failure is to show them.
    pub shown: Option<Vec<(Span, &'a Type, Value)>>,
    /// Where a failure goes instead, while tests are tried out of their order.
    pub fallback: Option<Block>,
    /// The objects that were claimed before those tests, and so are not NULL.
    pub claimed: Vec<Value>,
}

impl<'a> Frame<'a> {
    pub fn new(cx: &'a Context<'a>, function: FunctionId, scope: Scope) -> Self {
        Self {
            function,
            scope,
            duties: cx.checks.own(function, Site::Code),
            names: Names::default(),
            flags: Flags::default(),
            root: None,
            mark: None,
            loop_roots: Vec::new(),
            in_loop: false,
            jumps: None,
            chain: None,
            is_ghost: cx.program[function].role == Role::Ghost,
            watch: None,
            in_past: false,
            exit: None,
            callers: String::new(),
            demand: None,
            shown: None,
            fallback: None,
            claimed: Vec::new(),
        }
    }
}

#[derive(Default)]
pub struct Names<'a> {
    /// The parameters, and then the other variables.
    pub declarations: [&'a [Local]; 2],
    pub locals: Vec<Binding>,
    pub olds: Vec<Option<Value>>,
    pub result: Option<Value>,
}

impl<'a> Names<'a> {
    pub fn of_contract(function: &'a Function, args: &[Value]) -> Self {
        Self::new([&function.locals, &[]], args)
    }

    pub fn of_predicate(predicate: &'a Predicate, args: &[Value]) -> Self {
        Self::new([&predicate.params, &predicate.bound], args)
    }

    fn new(declarations: [&'a [Local]; 2], args: &[Value]) -> Self {
        Self { declarations, locals: args.iter().copied().map(Binding::Constant).collect(), ..Self::default() }
    }

    pub fn declaration(&self, local: LocalId) -> &'a Local {
        let [first, rest] = self.declarations;
        first.get(local.index()).unwrap_or_else(|| &rest[local.index() - first.len()])
    }
}

#[derive(Clone, Copy)]
pub enum Binding {
    Undeclared,
    /// Never assigned after its declaration, so it needs no help to be in SSA form.
    Constant(Value),
    Variable(Variable),
    /// For a debugger, and in a function with very many locals. See [`super::LOCALS_IN_REGISTERS`].
    Memory(StackSlot, ir::Type),
}
