//! Builds a subject in one mode, and runs it.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use gc0_frontend::plan::Plan;
use tempfile::TempDir;

use crate::outcome::{Ending, Input, Outcome};
use crate::subject::Subject;

/// Only runs that the interpreter has finished are started, so these are generous.
const MAX_SILENCE: Duration = Duration::from_secs(20);
const MAX_OUTPUT: u64 = 1 << 22;

pub struct Executable {
    folder: TempDir,
}

impl Executable {
    /// With no plan the build is unchecked.
    pub fn build(subject: &Subject, plan: Option<&Plan>) -> Result<Self, gc0_codegen::Error> {
        let options = gc0_codegen::Options { specifications: plan.is_some(), count: false };
        let ignored = Plan::everything(&subject.program);
        let object = gc0_codegen::compile(&subject.program, &subject.sources, plan.unwrap_or(&ignored), &options)?;
        let folder = tempfile::tempdir().expect("a scratch folder");
        gc0_codegen::link(&object, &folder.path().join("program"))?;
        Ok(Self { folder })
    }

    pub fn run(&self, input: &Input) -> Outcome {
        let (stdin, mut feed) = std::io::pipe().expect("a pipe");
        feed.write_all(input.stdin.as_bytes()).expect("the input fits in a pipe");
        drop(feed);
        // A socket, unlike a pipe, can be read with a time limit.
        let (output, stdout) = UnixStream::pair().expect("a socket pair");
        output.set_read_timeout(Some(MAX_SILENCE)).expect("a time limit");
        let mut child = Command::new(self.folder.path().join("program"))
            .args(&input.args)
            .stdin(stdin)
            .stdout(OwnedFd::from(stdout))
            .stderr(Stdio::null())
            .spawn()
            .expect("the program starts");
        let mut bytes = Vec::new();
        let finished = output.take(MAX_OUTPUT).read_to_end(&mut bytes).is_ok_and(|count| (count as u64) < MAX_OUTPUT);
        if !finished {
            child.kill().expect("the program can be stopped");
        }
        let status = child.wait().expect("the program ends");
        let ending = status.signal().map(Ending::Signal).or(status.code().map(Ending::Status)).filter(|_| finished);
        Outcome { ending: ending.unwrap_or(Ending::Endless), stdout: String::from_utf8_lossy(&bytes).into_owned() }
    }
}
