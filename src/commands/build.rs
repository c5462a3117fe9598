//! `gc0 build`

use std::fs;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use gc0_frontend::source::Sources;

use crate::failure::{Failure, Outcome};
use crate::options::{Checks, CodeOptions, ProgramOptions, Stage};
use crate::session::{Goal, Session};

pub const DEFAULT_OUTPUT: &str = "a.out";

#[derive(Args, Debug)]
pub struct Build {
    /// Where to write the executable [default: a.out]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,

    /// What to check at run time
    #[arg(long, value_enum, value_name = "MODE", default_value_t)]
    pub checks: Checks,

    #[command(flatten)]
    pub code: CodeOptions,

    #[command(flatten)]
    pub program: ProgramOptions,

    /// Print a stage of the compiler on stdout, and write an executable only if -o is given
    #[arg(long, value_enum, value_name = "STAGE")]
    pub emit: Option<Stage>,
}

impl Build {
    pub fn execute(self) -> Outcome {
        let output = self.output.or(self.emit.is_none().then(|| DEFAULT_OUTPUT.into()));
        let goal = Goal { executable: output.is_some(), checks: self.checks, emit: self.emit, code: self.code };
        let Some(output) = output else {
            return Session::start(&self.program, goal)?.accepted().map(drop);
        };

        // Asked first of the name alone: `-o a.c0 b.c0` is a slip, and b.c0's errors would hide it.
        if output
            .extension()
            .is_some_and(|extension| ["c0", "h0", "c1", "h1", "o0", "o1"].iter().any(|known| extension == *known))
        {
            return Err(would_overwrite(&output));
        }
        let session = Session::start(&self.program, goal)?;
        if is_among(&output, session.sources()) {
            return Err(would_overwrite(&output));
        }
        session.build(self.checks, &output)
    }
}

pub fn is_among(path: &Path, sources: &Sources) -> bool {
    let mut loaded = sources.file_ids().filter_map(|id| fs::canonicalize(&sources.file(id).name).ok());
    fs::canonicalize(path).is_ok_and(|path| loaded.any(|source| source == path))
}

fn would_overwrite(output: &Path) -> Failure {
    Failure::surroundings(format!(
        "`{}` names a source file, which the executable must not replace: choose another name with -o",
        output.display()
    ))
}
