//! Builds a subject in one mode, and runs it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use gc0_codegen::{Options, RecordPolicy, Settings};
use gc0_frontend::plan::Plan;
use tempfile::TempDir;

use crate::other_compiler::OTHER_COMPILER;
use crate::outcome::{Ending, Input, Outcome};
use crate::subject::Subject;

/// Only runs that the interpreter has finished are started, so these are generous.
const MAX_SILENCE: Duration = Duration::from_secs(20);
/// For a run that must never end. If it is too short, a fault is missed, but none is made up.
const GLANCE: Duration = Duration::from_millis(15);
const MAX_OUTPUT: u64 = 1 << 22;

/// Linking is most of the cost of a build, and gold takes less than half of the usual time.
const QUICK_LINKER: &str = "cc -fuse-ld=gold -s";

/// Starts this process again with `$CC` set to the quick linker, if there is one and `$CC` is not set.
pub fn prefer_quick_linker() {
    let has_gold = || Command::new("ld.gold").arg("--version").stdout(Stdio::null()).status().is_ok();
    if std::env::var_os("CC").is_none()
        && has_gold()
        && let Ok(this) = std::env::current_exe()
    {
        _ = Command::new(this).args(std::env::args_os().skip(1)).env("CC", QUICK_LINKER).exec();
    }
}

/// The mode of a build.
#[derive(Clone, Copy)]
pub enum Checks<'a> {
    None,
    Dynamic,
    Gradual(&'a Plan, RecordPolicy),
}

impl Checks<'_> {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Dynamic => "dynamic",
            Self::Gradual(..) => "gradual",
        }
    }
}

#[derive(Clone)]
pub struct Executable {
    folder: Arc<TempDir>,
}

impl Executable {
    pub fn build(subject: &Subject, checks: Checks<'_>) -> Result<Self, String> {
        if let Some(other) = OTHER_COMPILER.get() {
            return other.build(subject, checks);
        }
        let options = Options { specifications: !matches!(checks, Checks::None), count: false };
        let (mut settings, mut plan) = (Settings::default(), &Plan::everything(&subject.program));
        if let Checks::Gradual(proved, records) = checks {
            (plan, settings.records) = (proved, records);
        }
        let object = gc0_codegen::compile_with(&subject.program, &subject.sources, plan, &options, &settings);
        Self::written_by(|out| object.and_then(|object| gc0_codegen::link(&object, out)).map_err(|e| e.to_string()))
    }

    pub fn written_by(write: impl FnOnce(&Path) -> Result<(), String>) -> Result<Self, String> {
        let folder = tempfile::tempdir().expect("a scratch folder");
        write(&folder.path().join("program"))?;
        Ok(Self { folder: Arc::new(folder) })
    }

    /// Gives the outcome, and the message without its addresses.
    pub fn run(&self, input: &Input, should_end: bool) -> (Outcome, String) {
        let stderr = self.folder.path().join("stderr");
        let (stdin, mut feed) = std::io::pipe().expect("a pipe");
        feed.write_all(input.stdin.as_bytes()).expect("the input fits in a pipe");
        drop(feed);
        // A socket, unlike a pipe, can be read with a time limit.
        let (output, stdout) = UnixStream::pair().expect("a socket pair");
        output.set_read_timeout(Some(if should_end { MAX_SILENCE } else { GLANCE })).expect("a time limit");
        let mut child = Command::new(self.folder.path().join("program"))
            .args(&input.args)
            .stdin(stdin)
            .stdout(OwnedFd::from(stdout))
            .stderr(File::create(&stderr).expect("a scratch file"))
            .spawn()
            .expect("the program starts");
        let mut bytes = Vec::new();
        let finished = output.take(MAX_OUTPUT).read_to_end(&mut bytes).is_ok_and(|count| (count as u64) < MAX_OUTPUT);
        if !finished {
            child.kill().expect("the program can be stopped");
        }
        let status = child.wait().expect("the program ends");
        let ending = status.signal().map(Ending::Signal).or(status.code().map(Ending::Status)).filter(|_| finished);
        let stdout = if finished { String::from_utf8_lossy(&bytes).into_owned() } else { String::new() };
        let message = String::from_utf8_lossy(&fs::read(stderr).expect("the file was created")).into_owned();
        // Addresses differ from run to run, alone or in a sequence.
        let message = message.lines().map(|line| match line.split_once(" = ") {
            Some((name, value)) if value.contains("0x") => format!("{name}\n"),
            _ => format!("{line}\n"),
        });
        (Outcome { ending: ending.unwrap_or(Ending::Endless), stdout }, message.collect())
    }
}
