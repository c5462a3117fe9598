//! The code generator of gc0: typed IR and a check plan, through Cranelift, to an executable.
//!
//! This crate knows nothing of symbolic states. `docs/runtime.md` describes the code that it makes.

mod analysis;
mod compile;
mod counts;
mod debug;
mod error;
mod layout;
mod link;
mod lower;
mod object;
mod settings;
mod unit;

use std::fmt::Write;

use gc0_frontend::ir::Program;
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;

pub use counts::{Count, CountKind, Counter, read_counts};
pub use error::Error;
pub use gc0_runtime::abi::COUNTS_VARIABLE;
pub use link::{link, link_unless};
use lower::Context;
pub use settings::{RecordPolicy, Settings};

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
    /// Whether it calls a native of `<img>`.
    uses_images: bool,
}

/// Compiles what `main` reaches, in parallel on the current rayon pool.
pub fn compile(program: &Program, sources: &Sources, plan: &Plan, options: &Options) -> Result<Object, Error> {
    compile_with(program, sources, plan, options, &Settings::default())
}

/// [`compile`], with other than the default settings.
pub fn compile_with(
    program: &Program,
    sources: &Sources,
    plan: &Plan,
    options: &Options,
    settings: &Settings,
) -> Result<Object, Error> {
    let isa = compile::host(settings)?;
    let cx = Context::new(program, sources, plan, options, settings, program.main.ok_or(Error::NoMain)?, &*isa);
    let units = compile::each_unit(&cx, |function, tables| compile::machine_code(&cx, function, tables))?;
    object::assemble(&cx, isa.clone(), &units)
}

/// The Cranelift IR of what `main` reaches, before optimisation.
pub fn clif(program: &Program, sources: &Sources, plan: &Plan, options: &Options) -> Result<String, Error> {
    let settings = &Settings::default();
    let isa = compile::host(settings)?;
    let cx = Context::new(program, sources, plan, options, settings, program.main.ok_or(Error::NoMain)?, &*isa);
    let mut text = String::new();
    for compiled in compile::each_unit(&cx, |function, _| Ok(function.display().to_string()))? {
        _ = writeln!(text, "; {}", compiled.unit.name(program));
        for (number, symbol) in compiled.tables.symbols.iter().enumerate() {
            _ = writeln!(text, ";   u0:{number} is {}", symbol.name(program));
        }
        _ = writeln!(text, "{}", compiled.code);
    }
    Ok(text)
}
