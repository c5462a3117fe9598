//! Typical mistakes, and what gc0 says to each.
//!
//! `NAME.c0` starts with `// expect: error[CODE]` or `warning[CODE]`, and `NAME.stderr` is all that
//! `gc0 verify` prints on stderr. `NAME.mended.c0` has had the message's advice applied, and must
//! verify in silence, with any `// flags:` on its first line. `UPDATE_SNAPSHOTS=1` rewrites the
//! snapshots.

#[path = "../support/snapshot.rs"]
mod snapshot;
#[expect(dead_code, reason = "the other harnesses use the rest")]
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};

use crate::support::{Ending, Finished, PATIENCE};

const COUNTEREXAMPLE: &str = "possible counterexample: ";

fn main() -> ExitCode {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/mistakes");
    let trials = support::files_under(&folder).into_iter().filter_map(|path| {
        let name = path.file_name()?.to_str()?.strip_suffix(".c0").filter(|name| !name.ends_with(".mended"))?;
        Some(Trial::test(name.to_owned(), move || judge(&path)))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn judge(mistake: &Path) -> Result<(), Failed> {
    let expected = directive(mistake, "// expect: ").ok_or("the first line says nothing of what to expect")?;
    let said = verify(mistake);
    let ending = if expected.starts_with("error") { Ending::REFUSED } else { Ending::SUCCESS };
    let headlines = said.stderr.lines().filter(|line| line.starts_with("error") || line.starts_with("warning"));
    if said.ending != ending || !said.stderr.starts_with(&expected) || headlines.count() != 1 {
        return Err(format!("expected one {expected}, and got {said}").into());
    }
    snapshot::compare(&mistake.with_extension("stderr"), &without_solver_values(&said.stderr))?;

    let mended = verify(&mistake.with_extension("mended.c0"));
    if mended.ending != Ending::SUCCESS || !mended.stderr.is_empty() {
        return Err(format!("the mend does not work: {mended}").into());
    }
    Ok(())
}

fn verify(file: &Path) -> Finished {
    let mut command = support::gc0(file.parent().expect("a folder"));
    let flags = directive(file, "// flags: ").unwrap_or_default();
    command.arg("verify").args(file.file_name()).args(flags.split_whitespace());
    support::finish(&mut command, "", PATIENCE)
}

fn directive(file: &Path, prefix: &str) -> Option<String> {
    Some(support::read_lossily(file).lines().next()?.strip_prefix(prefix)?.to_owned())
}

/// Keeps the names of a counterexample's numbers. Their values, and which pointers turn out to be
/// worth showing, depend on the version of Z3.
fn without_solver_values(stderr: &str) -> String {
    let line = |line: &str| {
        let Some((before, example)) = line.split_once(COUNTEREXAMPLE) else { return Some(format!("{line}\n")) };
        let parts = example.split(", ").filter_map(|part| part.split_once(" = "));
        let numbers = parts.filter(|(_, value)| value.parse::<i32>().is_ok());
        let blanked: Vec<String> = numbers.map(|(name, _)| format!("{name} = _")).collect();
        (!blanked.is_empty()).then(|| format!("{before}{COUNTEREXAMPLE}{}\n", blanked.join(", ")))
    };
    stderr.lines().filter_map(line).collect()
}
