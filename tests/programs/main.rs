//! Runs the `.c0` and `.c1` files of `tests/conformance`, `tests/cases` and `examples` through the binary.
//!
//! A case says in comments what should happen to it: see [`case`]. It is built and run in its own
//! folder. Files in a folder called `support` are not cases, and are there for cases to use.

mod case;
mod judge;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

use crate::case::Case;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let tests =
        ["tests/conformance", "tests/cases"].into_iter().flat_map(|folder| support::files_under(&root.join(folder)));
    let examples = support::files_under(&root.join("examples")).into_iter();
    let examples = examples.filter(|path| support::read_lossily(path).contains("// expect:"));

    let trials = tests.chain(examples).filter_map(|path| {
        let name = path.strip_prefix(root).ok()?.to_owned();
        let is_case = ["c0", "c1"].contains(&name.extension()?.to_str()?) && !name.iter().any(|part| part == "support");
        is_case.then(|| Trial::test(name.display().to_string(), move || judge::judge(&Case::read(&path)?)))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}
