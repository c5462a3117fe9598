//! What must be true of every program.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use gc0_frontend::STACK_BYTES;
use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::plan::{Plan, UnitPlan};
use gc0_verifier::Report;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::executable::Executable;
use crate::inputs::Trial;
use crate::outcome::{Ending, Input, Outcome};
use crate::subject::{Subject, contains};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Property {
    /// `--checks dynamic` ends as the interpreter does, after the same output.
    Dynamic,
    /// So does `--checks gradual`, if it accepts the program.
    Soundness,
    /// A run that passes gives the same output under `--checks none`.
    Unchecked,
    /// A weakening of a program that verifies and passes does so too.
    Guarantee,
    /// The report is the same again, and with more threads.
    Determinism,
    /// No stage panics.
    Panic,
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

pub struct Violation {
    pub property: Property,
    pub detail: String,
    pub input: Input,
}

pub type Verdict<T = ()> = Result<T, Violation>;

fn violation<T>(property: Property, input: &Input, detail: String) -> Verdict<T> {
    Err(Violation { property, detail, input: input.clone() })
}

pub fn thread_pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().expect("threads start")
}

pub fn without_panic<T>(stage: impl FnOnce() -> T) -> Verdict<T> {
    catch_unwind(AssertUnwindSafe(stage)).or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        violation(Property::Panic, &Input::default(), format!("panicked: {}", message.unwrap_or("no message")))
    })
}

/// Builds in the mode that `property` is about, and compares each run with the interpreter's.
/// Gives the number of runs.
pub fn agrees(subject: &Subject, report: &Report, trials: &[Trial], property: Property) -> Verdict<usize> {
    let everything = Plan::everything(&subject.program);
    let (mode, plan) = match property {
        Property::Soundness if !report.verified() => return Ok(0),
        Property::Soundness => ("gradual", Some(&report.plan)),
        Property::Unchecked => ("none", None),
        _ => ("dynamic", Some(&everything)),
    };
    let needs_no_checks =
        |trial: &Trial| trial.run.outcome.ending == Ending::PASSED && !trial.run.specification_had_effects;
    let trials: Vec<&Trial> = trials.iter().filter(|trial| plan.is_some() || needs_no_checks(trial)).collect();
    let Some(first) = trials.first() else { return Ok(0) };
    let executable = without_panic(|| Executable::build(subject, plan))?
        .or_else(|error| violation(property, &first.input, format!("--checks {mode} does not build: {error}")))?;
    for Trial { input, run } in &trials {
        let outcome = executable.run(input);
        if outcome != run.outcome {
            return violation(property, input, format!("interpreter: {}\n--checks {mode}: {outcome}", run.outcome));
        }
    }
    Ok(trials.len())
}

pub fn is_deterministic(subject: &Subject, report: &Report) -> Verdict {
    static SEVERAL: LazyLock<ThreadPool> = LazyLock::new(|| thread_pool(4));
    let again = without_panic(|| SEVERAL.install(|| subject.verify()))?;
    let units = |plan: &Plan| plan.functions.iter().chain(&plan.predicates).map(describe).collect::<Vec<_>>();
    let differing = match () {
        _ if again.diagnostics != report.diagnostics => "diagnostics",
        _ if again.checks != report.checks => "checks",
        _ if report.verified() && units(&again.plan) != units(&report.plan) => "plans",
        _ => return Ok(()),
    };
    violation(Property::Determinism, &Input::default(), format!("the {differing} differ with one thread and with four"))
}

fn describe(plan: &UnitPlan) -> String {
    let mut duties: Vec<_> = plan.duties.iter().collect();
    let mut losses: Vec<_> = plan.losses.iter().collect();
    duties.sort();
    losses.sort_by_key(|(site, _)| **site);
    format!("{} {duties:?} {losses:?} {:?}", plan.everything, plan.flags)
}

/// How a weakening stands to the gradual guarantee.
#[derive(PartialEq, Eq)]
pub enum Guarantee {
    Kept,
    /// The known limit: a function that cannot finish, and that the run never reaches, was
    /// accepted only because its specification contradicted itself.
    DeadCodeDoomed,
}

/// `passed` is a passing run of a program that verifies, and `weak` is a weakening of that program.
/// `outcome` is the interpreter's for `weak`, which the other properties tie to its builds.
pub fn keeps_guarantee(passed: &Trial, weak: &Subject, report: &Report, outcome: &Trial) -> Verdict<Guarantee> {
    let (before, after): (&Outcome, &Outcome) = (&passed.run.outcome, &outcome.run.outcome);
    if after.ending != before.ending || (after != before && !passed.run.specification_had_effects) {
        return violation(Property::Guarantee, &passed.input, format!("original: {before}\nweakening: {after}"));
    }
    let never_reached = |place| {
        let function = weak.user_functions().find(|function| contains(function.span, place));
        let first = function.and_then(|function| function.stmts().first());
        first.is_some_and(|stmt| !outcome.run.visited.contains(&(stmt.span, true)))
    };
    let mut errors = report.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    let is_doom = |error: &Diagnostic| error.notes.iter().any(|note| note.contains("no way round this"));
    match errors.find(|error| !(is_doom(error) && never_reached(error.span))) {
        Some(error) => {
            let place = weak.sources.position(error.span);
            violation(
                Property::Guarantee,
                &passed.input,
                format!("the weakening is refused: {place}: {}", error.message),
            )
        }
        None if report.verified() => Ok(Guarantee::Kept),
        None => Ok(Guarantee::DeadCodeDoomed),
    }
}
