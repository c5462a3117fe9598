//! What `cargo test` runs: a short campaign, and tests of the campaign's own tools.

use clap::Parser;
use fastrand::Rng;
use gc0_codegen::RecordPolicy;
use gc0_frontend::plan::UnitPlan;
use gc0_verifier::Saving;
use indicatif::ProgressDrawTarget;
use libtest_mimic::Trial;

use crate::campaign::{self, Settings};
use crate::corpus::{self, CASES, FUEL};
use crate::executable::Checks;
use crate::family::{Family, Search};
use crate::figures::{Tally, Variant};
use crate::inputs;
use crate::interpreter::Interpreter;
use crate::mutate::{Mutation, mutate};
use crate::outcome::{Ending, Input};
use crate::property::{self, Property, thread_pool};
use crate::shrink::shrink;
use crate::steer;
use crate::subject::{Subject, hasty};

pub fn tests() -> Vec<Trial> {
    macro_rules! trials {
        ($($test:ident),*) => {
            vec![$(Trial::test(stringify!($test), || {
                thread_pool(1).install($test);
                Ok(())
            })),*]
        };
    }
    trials![
        a_short_campaign_finds_nothing,
        going_without_any_saving_changes_no_outcome,
        the_interpreter_ends_each_case_as_it_expects,
        the_interpreter_can_run_every_example,
        a_seed_always_gives_the_same_program,
        a_frozen_input_gives_the_same_run,
        each_mutation_changes_the_program,
        a_missing_check_is_found_and_shrunk,
        no_limit_on_the_solver_removes_a_check,
        no_stop_inside_a_precondition_removes_its_check
    ]
}

fn a_short_campaign_finds_nothing() {
    let settings = Settings::parse_from(["run", "--count", "250", "--stop-at-first"]);
    let results = campaign::run(&settings, ProgressDrawTarget::hidden());
    assert!(results.disagreements.is_empty(), "{}", results.disagreements.join("\n"));
    let originals = results.figures.sources.iter().filter(|((_, variant), _)| *variant == Variant::Original);
    let sum = |count: fn(&Tally) -> usize| originals.clone().map(|(_, tally)| count(tally)).sum::<usize>();
    let (programs, ran_far, stopped) = (sum(|t| t.programs), sum(|t| t.ran_far), sum(|t| t.stopped));
    assert!(2 * ran_far > programs, "most must verify and run far:\n{}", results.figures);
    assert!(2 * stopped > programs, "most must be able to fail:\n{}", results.figures);
    assert!(results.figures.guarantees_kept > 0, "{}", results.figures);
    let changed_a_plan = |name: &str| results.figures.tunings.get(name).is_some_and(|&(_, changed)| changed > 0);
    assert!(changed_a_plan("stopped early"), "{}", results.figures);
}

/// Each saving is turned off for the first cases whose plans it changes, and those plans are run.
fn going_without_any_saving_changes_no_outcome() {
    let mut changed = vec![0; Saving::ALL.len()];
    for case in CASES.iter() {
        if changed.iter().all(|&count| count > 0) {
            return;
        }
        let (subject, usual) = (&case.subject, case.subject.verify());
        let trial = inputs::Trial::of(&Interpreter::new(&subject.program), case.inputs[0].clone(), FUEL).unwrap();
        for (&saving, count) in Saving::ALL.iter().zip(&mut changed).filter(|(_, count)| **count < 3) {
            let mut tuning = hasty();
            tuning.without.push(saving);
            match property::survives_tuning(subject, &usual, &[&trial], &tuning) {
                Ok(differs) => *count += usize::from(differs),
                Err(violation) => panic!("{}: {}", case.path.display(), violation.detail),
            }
        }
    }
    assert!(changed.iter().all(|&count| count > 0), "the plans that {:?} change: {changed:?}", Saving::ALL);
}

fn the_interpreter_ends_each_case_as_it_expects() {
    let mut compared = 0;
    for case in CASES.iter() {
        let Some(expected) = case.subject.text().lines().find_map(|line| line.strip_prefix("// expect: ")) else {
            continue;
        };
        let run = Interpreter::new(&case.subject.program).run(&case.inputs[0], FUEL).expect("it ran before");
        let found = match run.outcome.ending {
            Ending::PASSED => format!("result {}", run.outcome.stdout.split_whitespace().last().unwrap_or_default()),
            ending => ending.to_string(),
        };
        if ["result", "check fails", "arithmetic error", "memory error"].iter().any(|kind| expected.starts_with(kind)) {
            assert_eq!(found, expected.trim(), "{}", case.path.display());
            compared += 1;
        }
    }
    assert!(compared >= 40, "only {compared} cases were compared");
}

fn the_interpreter_can_run_every_example() {
    for file in corpus::files_ending_in(&corpus::root().join("examples"), &["c0", "c1"]) {
        assert!(corpus::EXAMPLES.iter().any(|example| example.path == file), "{} is left out", file.display());
    }
}

fn a_seed_always_gives_the_same_program() {
    let text = |seed| steer::draft(Family::Expressions, &mut Rng::with_seed(seed)).text().to_owned();
    assert_eq!(text(7), text(7));
    assert_ne!(text(7), text(8));
}

fn a_frozen_input_gives_the_same_run() {
    for seed in (0..20).filter(|&seed| Family::of(seed).is_generated()) {
        let mut random = Rng::with_seed(seed);
        let subject = steer::draft(Family::of(seed), &mut random);
        let search = Search { attempts: 5, ..Family::of(seed).search() };
        for trial in inputs::explore(&subject.program, Vec::new(), search, &mut random) {
            let mut frozen = subject.program.clone();
            inputs::freeze(&mut frozen, &trial.input);
            let run = Interpreter::new(&frozen)
                .run(&Input { stdin: String::new(), ..trial.input }, FUEL)
                .expect("it ran before");
            assert_eq!(run.outcome, trial.run.outcome, "seed {seed}");
        }
    }
}

const SWAP: &str = "
struct Pair { int left; int right; };
void take(struct Pair* p)
//@ requires acc(p->right);
//@ ensures true;
{ }
int swap(struct Pair* p, struct Pair* q, int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) sum += p->left * 2;
  q->left = sum + 3;
  if (n > 2) p->left = q->right;
  return sum;
}
int main() {
  struct Pair* p = alloc(struct Pair);
  struct Pair* q = alloc(struct Pair);
  p->left = 5;
  take(q);
  return swap(p, q, 2) + swap(p, q, 3);
}";

fn each_mutation_changes_the_program() {
    let original = Subject::load(SWAP.into(), false).and_then(|subject| Subject::reload(subject.program)).unwrap();
    for mutation in Mutation::ALL {
        let mutants = (0..10).filter_map(|seed| mutate(&original, mutation, &mut Rng::with_seed(seed)));
        let changed = mutants.filter(|mutant| mutant.text() != original.text()).count();
        assert!(changed >= 5, "{mutation:?} changed {changed} of 10");
    }
}

/// Stands in for a faulty verifier, by throwing away the checks of one function.
fn a_missing_check_is_found_and_shrunk() {
    let is_unsound = |subjects: &[Subject]| {
        let (subject, input) = (&subjects[0], Input::default());
        let run = Interpreter::new(&subject.program).run(&input, FUEL);
        let Some(run) = run.filter(|run| run.outcome.ending == Ending::CHECK_FAILED) else { return false };
        let Some(swap) = subject.program.functions.iter().position(|f| f.name == "swap") else { return false };
        let mut report = subject.verify();
        report.plan.functions[swap] = UnitPlan::default();
        let checks = Checks::Gradual(&report.plan, RecordPolicy::Eager);
        property::agrees(subject, checks, &[&inputs::Trial { input, run }], Property::Soundness).is_err()
    };
    let shrunk = shrink(vec![Subject::load(SWAP.into(), false).unwrap().program], is_unsound).expect("it is found");
    let text = shrunk[0].text();
    assert!(text.contains("q->right") && text.contains("take(q)"), "the cause is gone:\n{text}");
    assert!(!text.contains("while") && !text.contains("if (") && !text.contains("q->left"), "it is not small:\n{text}");
}

fn no_limit_on_the_solver_removes_a_check() {
    let text = include_str!("../cases/verifier/solver_that_gave_up_proves_nothing.c0");
    let subject = Subject::load(text.into(), false).unwrap();
    for steps in (1..=20).map(|thousands| 1000 * thousands) {
        let mut tuning = hasty();
        tuning.solver_steps = Some(steps);
        let checks = subject.verify_with(tuning).checks;
        assert!(checks.iter().any(|check| check.formula.contains("0 < \\length(h->data)")), "with {steps} steps");
    }
}

/// The call of `first` leaves a check on a condition, which must not stand for the conjunct after it.
fn no_stop_inside_a_precondition_removes_its_check() {
    let text = "
        bool first(int n) /*@ pure; requires true; @*/ { return true; }
        bool positive(int n) /*@ pure; requires first(n) && n > 0; @*/ { return true; }
        int zero() /*@ requires true; ensures true; @*/ { return 0; }
        int main() { int n = zero(); /*@ assert positive(n); @*/ return 7; }";
    let subject = Subject::load(text.into(), false).unwrap();
    let trial = inputs::Trial::of(&Interpreter::new(&subject.program), Input::default(), FUEL).unwrap();
    assert_eq!(trial.run.outcome.ending, Ending::CHECK_FAILED);
    let usual = subject.verify();
    for steps in 0..30 {
        let mut tuning = hasty();
        tuning.stop_after = Some(steps);
        if let Err(violation) = property::survives_tuning(&subject, &usual, &[&trial], &tuning) {
            panic!("{}", violation.detail);
        }
    }
}
