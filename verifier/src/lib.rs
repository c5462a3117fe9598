//! The gradual verifier of gc0: typed IR to diagnostics and residual checks.

mod cache;
mod logic;
mod overview;
mod report;
mod schedule;
mod symbolic;

pub use cache::{Cache, Review};
use gc0_frontend::ir::Program;
use gc0_frontend::source::Sources;
pub use report::{Cause, Check, CheckKind, Condition, Origin, OriginKind, Report, Unit, UnitSummary};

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
    schedule::verify(program, sources, options)
}

/// The version of the Z3 library in use.
pub fn solver_version() -> &'static str {
    z3::full_version()
}
