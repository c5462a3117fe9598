//! The command line, as a user at a shell meets it.

mod building;
mod cc0_habits;
mod explaining;
mod limits;
mod objects;
mod overhead;
mod portability;
mod reference;
mod reports;
mod running;
mod signals;
#[path = "../support/snapshot.rs"]
mod snapshot;
mod sources;
mod streams;
#[expect(dead_code, reason = "the other harnesses use the rest")]
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/tool.rs"]
mod tool;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Ending, Finished, PATIENCE};

const BAD_SURROUNDINGS: Ending = Ending::Status(2);

const ANSWER: &str = "int main() {\n  return 42;\n}\n";

/// Verifies, with one check left, which fails.
const FAILS_AT_RUN_TIME: &str = "\
int half(int n)
//@ requires n % 2 == 0;
{
  return n / 2;
}

int pass_on(int n) {
  return half(n);
}

int main() {
  return pass_on(5);
}
";

/// The verifier refuses it, though its one run is harmless.
const UNPROVABLE: &str = "\
int same(int n)
//@ requires true;
//@ ensures \\result > 0;
{
  return n;
}

int main() {
  return same(1);
}
";

/// A folder of the test's own, in which gc0 runs.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// The names directly in a subfolder, sorted.
    fn listing(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// gc0, with the words of `line` as its first arguments.
    fn command(&self, line: &str) -> Command {
        let mut command = support::gc0(self.0.path());
        command.args(line.split_whitespace());
        command
    }

    fn gc0(&self, line: &str) -> Finished {
        finish(&mut self.command(line))
    }

    /// A folder in which `source` has been built as `a.out`.
    fn built(source: &str) -> Self {
        let folder = Self::with(&[("a.c0", source)]);
        folder.gc0("build a.c0").prints("");
        folder
    }

    /// `sh`, running `script` with the gc0 under test in `$GC0`.
    fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.0.path()).env("GC0", env!("CARGO_BIN_EXE_gc0"));
        command
    }

    fn execute(&self, name: &str) -> Finished {
        finish(&mut Command::new(self.path(name)))
    }
}

fn finish(command: &mut Command) -> Finished {
    support::finish(command, "", PATIENCE)
}

impl Finished {
    #[track_caller]
    fn ends(self, ending: Ending) -> Self {
        assert!(self.ending == ending, "expected {ending:?}, and got {self}");
        self
    }

    /// Succeeds, with exactly this on stdout.
    #[track_caller]
    fn prints(self, stdout: &str) -> Self {
        assert!(self.stdout == stdout, "expected the output {stdout:?}, and got {self}");
        self.ends(Ending::SUCCESS)
    }

    #[track_caller]
    fn mentions(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "expected {text:?} on stderr, and got {self}");
        self
    }

    #[track_caller]
    fn has_one_error(self) -> Self {
        assert!(self.stderr.lines().filter(|line| line.starts_with("error")).count() == 1, "not one error: {self}");
        self
    }
}
