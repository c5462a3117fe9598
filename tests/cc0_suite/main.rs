//! Runs a folder of tests in cc0's format: `.c0` and `.c1` files whose first line is `//test SPEC`, and
//! `.test` lists with a line `SPEC ~ FILES AND FLAGS` for each case.
//!
//! `CC0_SUITE` names the folder. Without it, the few samples beside this file are run.

mod spec;
#[path = "../support/mod.rs"]
mod support;

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

use libtest_mimic::{Arguments, Failed, Trial};

use crate::spec::Expectation;
use crate::support::{Ending, PATIENCE};

/// How long a program must run to count as endless.
const FOREVER: Duration = Duration::from_secs(2);
/// cc0's libraries that gc0 does not have.
const FOREIGN_LIBRARIES: [&str; 3] = ["curses", "dub", "fpt"];

#[derive(Clone)]
struct Case {
    name: String,
    folder: PathBuf,
    spec: String,
    /// The files and flags, as cc0 would get them.
    words: Vec<String>,
}

fn main() -> ExitCode {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cc0_suite/samples");
    let root = env::var_os("CC0_SUITE").map_or(samples, PathBuf::from);
    let cases = support::files_under(&root).into_iter().flat_map(|path| cases_in(&root, &path));
    let trials: Vec<_> = cases.flat_map(Case::trials).collect();
    assert!(!trials.is_empty(), "there is no test under {}", root.display());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn cases_in(root: &Path, path: &Path) -> Vec<Case> {
    let name = path.strip_prefix(root).unwrap_or(path).display();
    let folder = path.parent().unwrap_or(root);
    let case = |name, spec: &str, words| Case { name, folder: folder.to_owned(), spec: spec.to_owned(), words };
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("c0" | "c1") => {
            let text = support::read_lossily(path);
            let spec = text.lines().next().and_then(|line| line.strip_prefix("//test "));
            let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let with_flags = |spec: &str| {
                // A flag may stand before the outcome, as in `lib => -d abort`.
                let (flags, rest): (Vec<&str>, Vec<&str>) = spec.split(' ').partition(|&word| word == "-d");
                case(name.to_string(), &rest.join(" "), flags.into_iter().map(String::from).chain([file]).collect())
            };
            spec.map(with_flags).into_iter().collect()
        }
        Some("test") => {
            let text = support::read_lossily(path);
            let listed = text.lines().enumerate().filter_map(|(index, line)| {
                let (spec, words) = line.split_once('~').filter(|_| !line.starts_with("//"))?;
                let words: Vec<_> = words.split_whitespace().map(String::from).collect();
                Some(case(format!("{name}:{} ({})", index + 1, words.join(" ")), spec, words))
            });
            listed.collect()
        }
        _ => Vec::new(),
    }
}

impl Case {
    fn has(&self, flag: &str) -> bool {
        self.words.iter().any(|word| word == flag)
    }

    fn trials(self) -> Vec<Trial> {
        let text: String = self.words.iter().map(|word| text_with_uses(&self.folder.join(word), 0)).collect();
        let uses = |library| self.has(&format!("-l{library}")) || text.contains(&format!("<{library}>"));
        let applies = spec::expectations(&self.spec) != Ok(Vec::new());
        if FOREIGN_LIBRARIES.iter().any(uses) || !applies {
            return vec![Trial::test(self.name, || Err("it is not for gc0".into())).with_ignored_flag(true)];
        }

        // The contracts of a case without -d are not meant to be checked, and may well be false.
        let modes: &[&str] = match self.has("-d") {
            true if self.has("--no-purity-check") => &["dynamic"],
            true => &["dynamic", "gradual"],
            false if text.contains("//@") || text.contains("/*@") => &["none"],
            false => &["none", "dynamic", "gradual"],
        };
        let trial = |&mode: &&'static str| {
            let case = self.clone();
            Trial::test(format!("{} checks={mode}", self.name), move || case.judge(mode))
        };
        modes.iter().map(trial).collect()
    }

    fn judge(&self, mode: &str) -> Result<(), Failed> {
        let scratch = tempfile::tempdir()?;
        let program = scratch.path().join("program");
        let mut build = support::gc0(&self.folder);
        let style: &[&str] = match mode {
            "none" => &[],
            // cc0's own flags give a dynamic build only together with this one.
            "dynamic" if !self.has("--no-purity-check") => &["build", "--classic", "--checks", "dynamic"],
            _ => &["-d"],
        };
        build.args(style).arg("-o").arg(&program).args(self.words.iter().filter(|word| *word != "-d"));
        let built = support::finish(&mut build, "", PATIENCE);

        for expectation in spec::expectations(&self.spec)? {
            let wanted = if expectation == Expectation::Refused { Ending::REFUSED } else { Ending::SUCCESS };
            if built.ending != wanted {
                return Err(format!("expected {expectation:?}, but the build ended with {built}").into());
            }
            let limit = match expectation {
                Expectation::Refused | Expectation::Builds => continue,
                Expectation::Ends(Ending::TimedOut) => FOREVER,
                _ => PATIENCE,
            };
            let ran = support::finish(Command::new(&program).current_dir(&self.folder), "", limit);
            if !expectation.is_met_by(&ran) {
                return Err(format!("expected {expectation:?}, but the run ended with {ran}").into());
            }
        }
        Ok(())
    }
}

/// A file's text, and that of the files that it names in `#use "..."`. The depth ends cycles.
fn text_with_uses(path: &Path, depth: u32) -> String {
    let text = support::read_lossily(path);
    let used =
        text.lines().filter(|line| depth < 4 && line.starts_with("#use")).filter_map(|line| line.split('"').nth(1));
    used.map(|name| text_with_uses(&path.with_file_name(name), depth + 1)).collect::<String>() + &text
}
