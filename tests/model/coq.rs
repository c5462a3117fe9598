//! Has Coq evaluate `run everything` of `proof/Language/Run.v`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Once;
use std::time::Duration;

use crate::Outcome;
use crate::export::Model;
use crate::support::{self, Ending};

const LIMIT: Duration = Duration::from_secs(900);

/// Prints a line for each run: its ending, its result and what it printed, or nothing if it takes
/// too long. The fuel bounds a run's depth, and the time its breadth.
const PRELUDE: &str = r#"
From Gc0 Require Import Run.
Set Printing Width 100000000.
Set Printing Depth 100000000.
Definition numbers (o : option outcome) : list Z :=
  match o with
  | None => []
  | Some (Exit result, printed) => 0 :: result :: rev printed
  | Some (ErrorCalled, printed) => 1 :: 0 :: rev printed
  | Some (CheckFailed, printed) => 2 :: 0 :: rev printed
  | Some (MemoryError, printed) => 3 :: 0 :: rev printed
  | Some (ArithmeticError, printed) => 4 :: 0 :: rev printed
  end%Z.
Ltac report P :=
  tryif timeout 3 (let found := eval vm_compute in (numbers (@run P everything 1000)) in idtac "RUN" found)
  then idtac else idtac "RUN".
"#;

const ENDINGS: [Ending; 5] =
    [Ending::SUCCESS, Ending::ERROR_CALL, Ending::FAILED_CHECK, Ending::MEMORY_ERROR, Ending::ARITHMETIC_ERROR];

fn proof_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("proof")
}

pub fn build_model() {
    static BUILT: Once = Once::new();
    BUILT.call_once(|| {
        assert!(Command::new("coqc").arg("--version").output().is_ok(), "Coq is missing: run `./setup.sh make coqc`");
        let made = support::finish(Command::new("make").arg("-C").arg(proof_folder()).arg("model"), "", LIMIT);
        assert_eq!(made.ending, Ending::SUCCESS, "the model does not build: {made}");
    });
}

/// For each model, the outcome from each of its entries, unless that run is unfinished.
pub fn run(models: &[&Model]) -> Vec<Vec<Option<Outcome>>> {
    let mut script = PRELUDE.to_owned();
    for (index, Model { predicates, functions, entries, .. }) in models.iter().enumerate() {
        script += &format!("Definition program{index} := Build_program {predicates} {functions}.\nGoal True.\n");
        script.extend(entries.iter().map(|entry| format!("report (program{index} {entry}).\n")));
        script += "Abort.\n";
    }
    let folder = tempfile::tempdir().expect("a scratch folder");
    fs::write(folder.path().join("Runs.v"), script).expect("room for the script");
    let mut coqc = Command::new("coqc");
    coqc.current_dir(folder.path()).args(["-q", "-no-glob", "-R"]).arg(proof_folder().join("build"));
    let finished = support::finish(coqc.args(["Gc0", "Runs.v"]), "", LIMIT);
    assert_eq!(finished.ending, Ending::SUCCESS, "Coq refuses a translated program: {finished}");

    let mut lines = finished.stdout.lines().filter_map(|line| line.strip_prefix("RUN"));
    let mut next = |model| outcome(model, lines.next().expect("a line for each run"));
    let outcomes = models.iter().map(|model| model.entries.iter().map(|_| next(model)).collect()).collect();
    assert_eq!(lines.next(), None, "Coq reports a run twice");
    outcomes
}

fn outcome(model: &Model, line: &str) -> Option<Outcome> {
    let words = line.split(|letter: char| !letter.is_ascii_digit() && letter != '-').filter(|word| !word.is_empty());
    let mut numbers = words.map(|word| word.parse::<i64>().expect("a number"));
    let (ending, result) = (ENDINGS[numbers.next()? as usize], numbers.next()?);
    let mut stdout: String = numbers.map(|printed| model.text_of(printed)).collect();
    if ending == Ending::SUCCESS {
        stdout += &format!("{result}\n");
    }
    Some(Outcome { ending, stdout })
}
