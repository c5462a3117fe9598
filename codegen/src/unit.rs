//! The native functions of a compiled program, and what they refer to.

use cranelift_codegen::ir::StackSlot;
use gc0_frontend::ir::{FunctionId, Program};
use gc0_runtime::abi::Fault;

use crate::Counter;
use crate::analysis::{KindId, Routine, Subject, Walk, WalkKind};
use crate::debug::Notes;

/// One native function. The object file has them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Unit {
    Start,
    Function(FunctionId),
    Walk(Walk),
    /// A copy of one of those that notes what it reads for a record of this kind, or with no kind
    /// only calls such copies. It also takes the reader and, if it is a walk, the cell for its claims.
    Tracked(Option<KindId>, Routine),
    /// Calls a slow path of the runtime and preserves every register, so that the fast path
    /// beside it has nothing to spill.
    Thunk(SlowPath),
    /// Stands before the thunk that resolves a tag, and does without it if the root is two steps away.
    Shortcut,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum SlowPath {
    Refill,
    Resolve,
    Restore,
    FindElement,
}

impl SlowPath {
    /// The runtime's function, and how many words it takes.
    pub fn target(self) -> (&'static str, usize) {
        match self {
            Self::Refill => ("gc0_refill", 1),
            Self::Resolve => ("gc0_resolve", 3),
            Self::Restore => ("gc0_restore", 1),
            Self::FindElement => ("gc0_find_element", 3),
        }
    }
}

impl Unit {
    pub fn plain(routine: Routine) -> Self {
        match routine {
            Routine::Function(id) => Self::Function(id),
            Routine::Walk(walk) => Self::Walk(walk),
        }
    }

    /// What debuggers and profilers call it.
    pub fn name(self, program: &Program) -> String {
        match self {
            Self::Start => "gc0_start".into(),
            Self::Function(id) => program[id].name.clone(),
            Self::Tracked(_, routine) => format!("{}.recorded", Self::plain(routine).name(program)),
            Self::Shortcut => "gc0_resolve.shortcut".into(),
            Self::Thunk(path) => format!("{}.thunk", path.target().0),
            Self::Walk(Walk { subject, kind }) => {
                let kind = match kind {
                    WalkKind::Check => "check",
                    WalkKind::Tests => "test",
                    WalkKind::Move => "move",
                };
                match subject {
                    Subject::Predicate(id) => format!("{}.{kind}", program[id].name),
                    Subject::Requires(id) => format!("{}.requires.{kind}", program[id].name),
                }
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Unit(Unit),
    Native(FunctionId),
    RuntimeFunction(&'static str),
    RuntimeData(&'static str),
    /// What a null word in the heap stands for, so that no array in a register is null.
    EmptyArray,
    Literals(Unit),
    Counters(Unit),
    /// In a counting build, the numbers of locations visited and of steps taken so far.
    Visited,
}

impl Symbol {
    pub fn name(self, program: &Program) -> String {
        match self {
            Self::Unit(unit) => unit.name(program),
            Self::Native(id) => format!("gc0_lib_{}", program[id].name),
            Self::RuntimeFunction(name) | Self::RuntimeData(name) => name.into(),
            Self::EmptyArray => "the empty array".into(),
            Self::Literals(_) => "this unit's string literals".into(),
            Self::Counters(_) => "this unit's counters".into(),
            Self::Visited => "the count of visited locations".into(),
        }
    }
}

/// What the runtime is told about one call instruction. See [`gc0_runtime::abi::Site`].
pub struct SiteText {
    pub fault: Fault,
    pub in_walk: bool,
    pub place: String,
    pub source: String,
    pub problem: String,
    pub values: String,
    pub need: String,
    pub frames: String,
    pub bound: Vec<BoundVariable>,
}

/// The variable of a quantifier that is being evaluated.
#[derive(Clone)]
pub struct BoundVariable {
    pub slot: StackSlot,
    /// How to print it, and its name.
    pub line: String,
}

/// What lowering a unit gives besides its code.
#[derive(Default)]
pub struct Tables {
    /// Indexed by the numbers of the code's external names.
    pub symbols: Vec<Symbol>,
    /// Indexed by the source locations of the code's calls.
    pub sites: Vec<SiteText>,
    pub literals: Vec<u8>,
    pub counters: Vec<Counter>,
    /// A function that it calls and that has no definition.
    pub undefined: Option<FunctionId>,
    pub debug: Notes,
}
