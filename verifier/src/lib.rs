//! The gradual verifier of gc0: typed IR to diagnostics and residual checks.

mod cache;
mod explain;
mod ledger;
mod libraries;
mod logic;
mod names;
mod overview;
mod pages;
mod report;
mod rules;
mod savings;
mod schedule;
mod state;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use cache::{Cache, Review};
use gc0_frontend::ir::Program;
use gc0_frontend::source::Sources;
pub use report::{Cause, Check, CheckKind, Condition, Origin, OriginKind, Report, Unit, UnitSummary};
pub use worker::limit_stacks;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// A multiple of the default bound on the solver's effort.
    pub budget: u32,
    /// Refuse a program that needs any run-time check.
    pub static_only: bool,
    pub record_smt: bool,
    /// Called from any thread with the units done and the units in all.
    pub progress: &'a (dyn Fn(usize, usize) + Sync),
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { budget: 1, static_only: false, record_smt: false, progress: &|_, _| {} }
    }
}

/// Verifies every function and predicate, in parallel on the current rayon pool.
pub fn verify(program: &Program, sources: &Sources, options: &Options<'_>) -> Report {
    verify_with(program, sources, options, &Tuning::default())
}

/// As [`verify`], for testing the verifier against itself. No tuning changes how a program's runs end.
pub fn verify_with(program: &Program, sources: &Sources, options: &Options<'_>, tuning: &Tuning) -> Report {
    schedule::verify(overview::Overview::new(program, sources, tuning), options)
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tuning {
    pub without: Vec<Saving>,
    /// Stop each unit after this many steps, as if its budget were spent.
    pub stop_after: Option<u64>,
    /// Give up on a question after this many of the solver's steps.
    pub solver_steps: Option<u32>,
    /// Verify on the threads that there are. That is faster, but a hard question may get another answer.
    pub reuse_solver: bool,
    /// See [`Cache::review_unless`].
    cancelled: Option<Arc<AtomicBool>>,
}

/// A way of leaving a check out that no rule of the language asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Saving {
    /// Opening instances and putting them together under `?`.
    Views,
    /// Carrying instances round imprecise loops.
    Carried,
    /// Letting a later walk serve a field's check.
    Options,
    /// Skipping a check after a branch that makes it needless.
    Flags,
    /// Keeping a pure function's value across a write outside what it reads. Precise proofs may need this.
    Windows,
    /// Keeping what an imprecise call or loop cannot change.
    Changes,
    /// Knowing ordinary functions by their bodies.
    Bodies,
    /// Inferring the bounds of a loop's counters.
    Counters,
}

impl Saving {
    pub const ALL: &[Saving] = &[
        Self::Views,
        Self::Carried,
        Self::Options,
        Self::Flags,
        Self::Windows,
        Self::Changes,
        Self::Bodies,
        Self::Counters,
    ];
}

/// The version of the Z3 library in use.
pub fn solver_version() -> &'static str {
    z3::full_version()
}
