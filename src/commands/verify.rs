//! `gc0 verify`

use clap::{Args, ValueEnum};

use crate::console;
use crate::failure::Outcome;
use crate::options::{ProgramOptions, Stage};
use crate::report::{json, summary};
use crate::session::{Goal, Session};

#[derive(Args, Debug)]
pub struct Verify {
    /// How to report on stdout. Diagnostics go to stderr either way
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    program: ProgramOptions,

    /// Print a stage of the compiler in place of the report
    #[arg(long, value_enum, value_name = "STAGE", conflicts_with = "format")]
    emit: Option<Stage>,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Format {
    #[default]
    Human,
    Json,
}

impl Verify {
    pub fn execute(self) -> Outcome {
        let session = Session::start(&self.program, Goal { emit: self.emit, ..Goal::default() })?;
        match (self.emit, self.format) {
            (Some(_), _) => {}
            (None, Format::Human) => console::out(&summary::render(&session))?,
            (None, Format::Json) => console::out(&json::render(&session))?,
        }
        session.accepted().map(drop)
    }
}
