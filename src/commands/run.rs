//! `gc0 run`

use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use clap::Args;

use crate::failure::{Failure, Outcome};
use crate::interrupt;
use crate::options::{Checks, CodeOptions, ProgramOptions};
use crate::session::{Goal, Session};

#[derive(Args, Debug)]
pub struct Run {
    /// What to check at run time
    #[arg(long, value_enum, value_name = "MODE", default_value_t)]
    checks: Checks,

    #[command(flatten)]
    code: CodeOptions,

    #[command(flatten)]
    program: ProgramOptions,

    /// Arguments for the program
    #[arg(last = true, value_name = "ARG")]
    arguments: Vec<OsString>,
}

impl Run {
    /// The program replaces this process, so its streams, signals and status are its own. Its file
    /// is deleted by then, and it starts from a descriptor.
    pub fn execute(self) -> Outcome {
        let mut later_files = self.program.files.iter().skip(1);
        if let Some(word) = later_files.find(|file| file.extension().is_none() && !file.exists()) {
            let word = word.display();
            return Err(Failure::surroundings(format!(
                "cannot read {word}: no such file; arguments for the program go after `--`, as in `-- {word}`"
            )));
        }
        let executable = self.build()?;
        let name = self.program.files.last().and_then(|file| file.file_stem()).unwrap_or_default();
        let path = format!("/proc/self/fd/{}", executable.as_raw_fd());
        let cause = Command::new(path).arg0(name).args(&self.arguments).exec();
        Err(Failure::surroundings(format!(
            "cannot start the program: {cause}; set TMPDIR to a folder that allows executables, or use `gc0 build`"
        )))
    }

    fn build(&self) -> Outcome<File> {
        let goal = Goal { executable: true, checks: self.checks, emit: None, code: self.code };
        let session = Session::start(&self.program, goal)?;
        let object = session.compile(self.checks, false)?;
        let no_room = |cause| Failure::surroundings(format!("cannot use a temporary folder: {cause}"));
        interrupt::deferred(|| {
            let folder = tempfile::Builder::new().prefix("gc0-").tempdir().map_err(no_room)?;
            let path = folder.path().join("program");
            session.link(&object, &path)?;
            File::open(path).map_err(no_room)
        })
    }
}
