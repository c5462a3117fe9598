//! The code generator of gc0: typed IR and a check plan, through Cranelift, to an executable.
//!
//! This crate knows nothing of symbolic states. `docs/runtime.md` describes the code that it makes.

mod counts;
mod error;
mod link;

use gc0_frontend::ir::Program;
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;

pub use counts::{COUNTS_VARIABLE, Count, CountKind, Counter, read_counts};
pub use error::Error;
pub use link::link;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// `false` for `--checks none`, which ignores the plan and keeps only C0's own errors.
    pub specifications: bool,
    /// Count how often each check runs. See [`read_counts`].
    pub count: bool,
}

/// A compiled program, ready for [`link`].
pub struct Object {
    bytes: Vec<u8>,
    counters: Vec<Counter>,
}

/// Compiles what `main` reaches, in parallel on the current rayon pool.
pub fn compile(program: &Program, _sources: &Sources, _plan: &Plan, _options: &Options) -> Result<Object, Error> {
    program.main.ok_or(Error::NoMain)?;
    Err(Error::Backend("lowering is not written yet".into()))
}

/// The Cranelift IR of what `main` reaches, before optimisation.
pub fn clif(program: &Program, sources: &Sources, plan: &Plan, options: &Options) -> Result<String, Error> {
    compile(program, sources, plan, options).map(|_| String::new())
}
