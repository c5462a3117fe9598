//! Runs the run-time rules of `proof/` in Coq, and compares each outcome with `--checks dynamic`.
//!
//! These tests need Coq, so they run only when asked: `cargo test --test model -- --ignored`.
//! `GC0_MODEL_PROGRAMS` and `GC0_MODEL_SEED` make the generated share longer or different.

mod coq;
mod export;
mod generator;
#[expect(dead_code, reason = "the other harnesses use the rest")]
#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use gc0_frontend::ir::{FunctionId, Program};
use rayon::prelude::*;

use crate::export::Model;
use crate::support::{Ending, PATIENCE};

const PROGRAMS: u64 = 100;
/// Coq starts once for each batch of this many programs.
const BATCH: usize = 25;

/// What can be seen of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    ending: Ending,
    stdout: String,
}

/// A program that fits the model.
struct Subject {
    name: String,
    text: String,
    classic: bool,
    /// The model is run from each of its entries. The executable picks one by its input.
    model: Model,
}

impl Subject {
    fn new(name: String, text: String, entries: impl Fn(&Program) -> Vec<FunctionId>) -> Option<Self> {
        let classic = text.lines().any(|line| line.contains("// flags:") && line.contains("--classic"));
        let program = gc0_frontend::load_text(&name, &text, classic).program?;
        let model = export::export(&program, &entries(&program)).filter(|model| !model.entries.is_empty())?;
        Some(Self { name, text, classic, model })
    }

    /// Compares the runs that the model has finished, and gives their endings.
    fn compare(&self, expected: &[Option<Outcome>]) -> Vec<Ending> {
        let folder = tempfile::tempdir().expect("a scratch folder");
        let file = Path::new(&self.name).file_name().expect("a file's name");
        fs::write(folder.path().join(file), &self.text).expect("room for the program");
        let mut build = support::gc0(folder.path());
        build.args(["build", "--checks", "dynamic", "-o", "program"]).args(self.classic.then_some("--classic"));
        let built = support::finish(build.arg(file), "", PATIENCE);
        assert_eq!(built.ending, Ending::SUCCESS, "{} does not build: {built}", self.name);

        let finished = expected.iter().enumerate().filter_map(|(entry, outcome)| Some((entry, outcome.as_ref()?)));
        let compare = |(entry, model): (usize, &Outcome)| {
            let input = generator::input_for(entry);
            let run = support::finish(&mut Command::new(folder.path().join("program")), &input, PATIENCE);
            let (name, text, gc0) = (&self.name, &self.text, Outcome { ending: run.ending, stdout: run.stdout });
            assert_eq!(&gc0, model, "gc0 and the model differ on entry {entry} of {name}\n{}\n{text}", run.stderr);
            gc0.ending
        };
        finished.map(compare).collect()
    }
}

/// Gives the ending of each run that was compared.
fn compare_all(subjects: &[Subject]) -> Vec<Ending> {
    let compare_batch = |batch: &[Subject]| {
        let outcomes = coq::run(&batch.iter().map(|subject| &subject.model).collect::<Vec<_>>());
        batch.iter().zip(outcomes).flat_map(|(subject, expected)| subject.compare(&expected)).collect::<Vec<_>>()
    };
    coq::build_model();
    let endings: Vec<Ending> = subjects.par_chunks(BATCH).flat_map(compare_batch).collect();
    let mut counts = BTreeMap::new();
    endings.iter().for_each(|ending| *counts.entry(format!("{ending:?}")).or_insert(0) += 1);
    let runs: usize = subjects.iter().map(|subject| subject.model.entries.len()).sum();
    println!("{} programs fit; the model finished {} of {runs} runs: {counts:?}", subjects.len(), endings.len());
    endings
}

fn count(endings: &[Ending], ending: Ending) -> usize {
    endings.iter().filter(|&&other| other == ending).count()
}

#[test]
#[ignore = "needs Coq"]
fn cases_end_as_in_the_model() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folders = ["tests/conformance", "tests/cases", "tests/mistakes", "examples", "docs/tutorial"];
    let files = folders.into_iter().flat_map(|folder| support::files_under(&root.join(folder)));
    let subjects: Vec<Subject> = files
        .filter(|path| path.extension().is_some_and(|extension| extension == "c0"))
        .filter_map(|path| {
            let name = path.strip_prefix(root).ok()?.display().to_string();
            Subject::new(name, support::read_lossily(&path), |program| program.main.into_iter().collect())
        })
        .collect();

    let endings = compare_all(&subjects);
    assert!(count(&endings, Ending::SUCCESS) >= 50, "too few cases that pass fit the model");
    assert!(count(&endings, Ending::FAILED_CHECK) >= 35, "too few cases that fail a check fit the model");
}

#[test]
#[ignore = "needs Coq"]
fn generated_programs_end_as_in_the_model() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().expect("a number"));
    let (first, programs) = (setting("GC0_MODEL_SEED", 1), setting("GC0_MODEL_PROGRAMS", PROGRAMS));
    let subject = |seed| {
        let text = generator::program(seed);
        Subject::new(format!("seed_{seed}.c0"), text.clone(), generator::scenarios)
            .unwrap_or_else(|| panic!("the program of seed {seed} has an error, or does not fit:\n{text}"))
    };
    let subjects: Vec<Subject> = (first..first + programs).map(subject).collect();

    let endings = compare_all(&subjects);
    assert!(endings.len() * 10 >= subjects.len() * generator::SCENARIOS * 9, "the model left too many runs unfinished");
    if programs >= PROGRAMS {
        assert!(count(&endings, Ending::SUCCESS) * 10 >= endings.len(), "too few runs get to their end");
        for ending in [Ending::FAILED_CHECK, Ending::MEMORY_ERROR, Ending::ARITHMETIC_ERROR, Ending::ERROR_CALL] {
            assert!(endings.contains(&ending), "no run ends with {ending:?}");
        }
    }
}
