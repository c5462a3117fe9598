//! The programs of the repository that the campaign weakens and mutates.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, OnceLock};

use crate::interpreter::Interpreter;
use crate::outcome::Input;
use crate::subject::Subject;

/// The interpreter walks a formula every time that it is named, which can take exponential time.
pub const FUEL: u32 = 1_000_000;

/// Workloads for an example. It is run with those that leave fuel to spare for its variants.
const WORKLOADS: [&str; 4] = ["1", "3", "6", "12"];

pub static EXAMPLES: LazyLock<Vec<Entry>> = LazyLock::new(|| load("examples", example_inputs));
pub static CASES: LazyLock<Vec<Entry>> = LazyLock::new(|| load("tests", case_inputs));

pub struct Entry {
    pub path: PathBuf,
    pub subject: Subject,
    pub inputs: Vec<Input>,
    verified: OnceLock<bool>,
}

impl Entry {
    pub fn is_verified(&self) -> bool {
        *self.verified.get_or_init(|| self.subject.verify().verified())
    }
}

fn example_inputs(_: &str) -> Vec<Input> {
    WORKLOADS.map(|size| Input { args: vec![size.to_owned()], stdin: String::new() }).into()
}

pub fn case_inputs(text: &str) -> Vec<Input> {
    let values = |marker| text.lines().filter_map(move |line| Some(line.split_once(marker)?.1));
    let args = values("// args:").flat_map(str::split_whitespace).map(String::from).collect();
    let stdin = values("// stdin:").map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(line))).collect();
    vec![Input { args, stdin }]
}

/// The files that are whole programs, and that the interpreter can finish.
fn load(folder: &str, inputs_of: fn(&str) -> Vec<Input>) -> Vec<Entry> {
    let entry = |path: PathBuf| {
        let text = fs::read_to_string(&path).ok()?;
        let (classic, mut inputs) = (text.contains("// flags: --classic"), inputs_of(&text));
        let subject = Subject::load(text, classic).ok()?;
        let interpreter = Interpreter::new(&subject.program);
        inputs.retain(|input| interpreter.run(input, FUEL / 4).is_some());
        (!inputs.is_empty()).then(|| Entry { path, subject, inputs, verified: OnceLock::new() })
    };
    files_ending_in(&root().join(folder), &["c0", "c1"]).into_iter().filter_map(entry).collect()
}

/// The repository, unless `GC0_CAMPAIGN_ROOT` names a copy of it, which a long run can keep to itself.
pub fn root() -> PathBuf {
    std::env::var_os("GC0_CAMPAIGN_ROOT").map_or(env!("CARGO_MANIFEST_DIR").into(), PathBuf::from)
}

pub fn files_ending_in(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in fs::read_dir(folder).expect("the folder exists").map(|entry| entry.expect("it can be read").path()) {
        if path.is_dir() {
            files.extend(files_ending_in(&path, extensions));
        } else if path.extension().is_some_and(|found| extensions.iter().any(|wanted| found == *wanted)) {
            files.push(path);
        }
    }
    files.sort();
    files
}
