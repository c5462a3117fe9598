//! What verification gives back, as plain data.

use std::time::Duration;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{FunctionId, NodeId, PredicateId};
use gc0_frontend::plan::{Duty, Plan, Site};
use gc0_frontend::source::Span;

/// What is verified in one go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Unit {
    Predicate(PredicateId),
    Function(FunctionId),
}

#[derive(Clone, Debug)]
pub struct Report {
    /// In source order.
    pub diagnostics: Vec<Diagnostic>,
    /// The checks left in the user's functions, in source order.
    pub checks: Vec<Check>,
    /// Meaningless if a diagnostic is an error.
    pub plan: Plan,
    pub units: Vec<UnitSummary>,
}

impl Report {
    pub fn verified(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

#[derive(Clone, Debug)]
pub struct UnitSummary {
    pub unit: Unit,
    /// For each obligation that was proved, the place where it was needed.
    pub proved: Vec<Span>,
    /// How many questions reached Z3.
    pub solver_queries: u32,
    pub time: Duration,
    /// The questions as SMT-LIB, if [`Options::record_smt`](crate::Options::record_smt) is set.
    pub smt: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CheckKind {
    Field,
    Predicate,
    Separation,
    Expression,
    Safety,
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Field => "field",
            Self::Predicate => "predicate",
            Self::Separation => "separation",
            Self::Expression => "expression",
            Self::Safety => "safety",
        }
    }
}

/// A residual check, described for people. [`Report::plan`] has the same for the code generator.
#[derive(Clone, Debug, PartialEq)]
pub struct Check {
    /// The function that runs it.
    pub function: FunctionId,
    pub kind: CheckKind,
    /// What is checked, in the names of `function`.
    pub formula: String,
    /// The conjunct or the operation, which may be in another function's contract or a predicate.
    pub clause: Span,
    /// Where in `function` it runs.
    pub origin: Origin,
    /// It runs only when all of these held.
    pub conditions: Vec<Condition>,
    pub cause: Cause,
    /// Its entry in the plan.
    pub key: (Site, NodeId, Duty),
}

/// Why a check is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The state is imprecise, since the `?`, missing clause or ordinary call at this place.
    Imprecision(Span),
    /// It holds if no arithmetic overflows.
    Overflow,
    GaveUp,
    /// It fails whenever it is reached.
    Doomed,
    /// It calls a function that may fail or that has effects.
    Call,
    /// The function exceeded the budget.
    Budget,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub formula: String,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub kind: OriginKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OriginKind {
    Entry,
    Call,
    Return,
    Loop,
    Assert,
    Fold,
    Unfold,
    Unfolding,
    /// An `if`, `&&`, `||` or `?:` in code.
    Branch,
    /// A read, a write or another operation in code.
    Operation,
}

impl OriginKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Entry => "entry",
            Self::Call => "call",
            Self::Return => "return",
            Self::Loop => "loop",
            Self::Assert => "assert",
            Self::Fold => "fold",
            Self::Unfold => "unfold",
            Self::Unfolding => "unfolding",
            Self::Branch => "branch",
            Self::Operation => "operation",
        }
    }
}
