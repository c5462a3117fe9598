//! Running gc0, and the programs that it builds, under a time limit.

use std::fmt;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use wait_timeout::ChildExt;

/// Only there to end a hang, so it leaves room for a slow and busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Status(i32),
    Signal(i32),
    TimedOut,
}

impl Ending {
    pub const SUCCESS: Self = Self::Status(0);
    pub const REFUSED: Self = Self::Status(1);
    pub const ERROR_CALL: Self = Self::Status(1);
    pub const FAILED_CHECK: Self = Self::Signal(libc::SIGABRT);
    pub const ARITHMETIC_ERROR: Self = Self::Signal(libc::SIGFPE);
    pub const MEMORY_ERROR: Self = Self::Signal(libc::SIGSEGV);
}

pub struct Finished {
    pub ending: Ending,
    pub stdout: String,
    pub stderr: String,
}

impl fmt::Display for Finished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { ending, stdout, stderr } = self;
        write!(f, "{ending:?}\n--- stdout\n{stdout:.2000}\n--- stderr\n{stderr:.4000}")
    }
}

/// The gc0 under test, to be run in `folder`.
pub fn gc0(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gc0"));
    command.current_dir(folder).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command
}

pub fn finish(command: &mut Command, stdin: &str, limit: Duration) -> Finished {
    // Files, because a pipe that fills up would stall the child.
    let [mut input, output, errors] = [(); 3].map(|()| tempfile::tempfile().expect("a temporary file"));
    input.write_all(stdin.as_bytes()).and_then(|()| input.rewind()).expect("room for the input");
    let share = |file: &File| file.try_clone().expect("a free descriptor");
    let mut child = command.stdin(input).stdout(share(&output)).stderr(share(&errors)).spawn().expect("a child");

    let ending = match child.wait_timeout(limit).expect("a child to wait for") {
        Some(status) => status.code().map(Ending::Status).or(status.signal().map(Ending::Signal)).expect("an ending"),
        None => {
            child.kill().and_then(|()| child.wait()).expect("a child to end");
            Ending::TimedOut
        }
    };
    Finished { ending, stdout: contents(output), stderr: contents(errors) }
}

fn contents(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).expect("a readable file");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Every file under `folder`, in the order of their paths.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|cause| panic!("cannot read {}: {cause}", folder.display()));
    let mut paths: Vec<_> = entries.map(|entry| entry.expect("a readable folder").path()).collect();
    paths.sort();
    paths.into_iter().flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// A file's text, whatever is in its comments.
pub fn read_lossily(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}
