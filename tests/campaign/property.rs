//! What must be true of every program.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use gc0_codegen::RecordPolicy;
use gc0_frontend::STACK_BYTES;
use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{Expr, ExprKind, Function, Node};
use gc0_frontend::plan::{Plan, UnitPlan};
use gc0_verifier::{Options, Report, Tuning};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::corpus::FUEL;
use crate::executable::{Checks, Executable};
use crate::inputs::Trial;
use crate::interpreter::{Interpreter, Precision};
use crate::layout::Layout;
use crate::outcome::{Ending, Input, Outcome};
use crate::subject::{Subject, contains, hasty};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Property {
    /// `--checks dynamic` ends as the interpreter does, after the same output.
    Dynamic,
    /// So does `--checks gradual`, if it accepts the program.
    Soundness,
    /// So does a gradual build for which the verifier went without a saving, or was stopped early.
    Tuning,
    /// A run that passes gives the same output under `--checks none`.
    Unchecked,
    /// The verifier gives a verdict on every step, unless it runs out of budget.
    Ledger,
    /// A failure is reported in the same words by both.
    Message,
    /// Prototypes and files change no run.
    Layout,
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
    pub tuning: Box<Tuning>,
}

pub type Verdict<T = ()> = Result<T, Violation>;

fn violation<T>(property: Property, input: &Input, detail: String) -> Verdict<T> {
    Err(Violation { property, detail, input: input.clone(), tuning: Box::new(hasty()) })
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

/// How to make the gradual build, and which to make beside it.
#[derive(Clone, Copy)]
pub struct Builds {
    pub records: RecordPolicy,
    pub dynamic: bool,
    pub unchecked: bool,
}

impl Builds {
    /// Left to itself, a build remembers a check only after more of them than most programs here make.
    pub fn gradual_only(seed: u64) -> Self {
        let records = if seed.is_multiple_of(7) { RecordPolicy::Adaptive } else { RecordPolicy::Eager };
        Self { records, dynamic: false, unchecked: false }
    }
}

/// Compares each build's runs with the interpreter's, and gives the number of runs.
pub fn builds_agree(subject: &Subject, report: &Report, trials: &[&Trial], builds: Builds) -> Verdict<usize> {
    let checks = Checks::Gradual(&report.plan, builds.records);
    let run_dynamic = || agrees(subject, Checks::Dynamic, trials, Property::Dynamic);
    let dynamic = if builds.dynamic { run_dynamic()? } else { Vec::new() };
    let gradual = match report.verified().then(|| agrees(subject, checks, trials, Property::Soundness)) {
        // If the dynamic build is wrong too, the plan is not to blame.
        Some(Err(violation)) => return run_dynamic().and(Err(violation)),
        Some(Ok(messages)) => messages,
        None => Vec::new(),
    };
    // A check that serves an earlier read says so, and fails in that read's place.
    if report.plan.functions.iter().all(|plan| plan.serves.is_empty())
        && let Some(((trial, a), b)) =
            trials.iter().zip(&dynamic).zip(&gradual).find(|((_, a), b)| !says_the_same(a, b))
    {
        return violation(Property::Message, &trial.input, format!("--checks dynamic: {a}--checks gradual: {b}"));
    }
    let needs_no_checks = |trial: &&Trial| {
        builds.unchecked && trial.run.outcome.ending == Ending::PASSED && !trial.run.specification_had_effects
    };
    let passing: Vec<&Trial> = trials.iter().copied().filter(needs_no_checks).collect();
    Ok(dynamic.len() + gradual.len() + agrees(subject, Checks::None, &passing, Property::Unchecked)?.len())
}

/// The gradual build shows only the values that it computed, and may know less of where a permission went.
/// It may also walk by a loop a predicate that the dynamic build walks by calls.
fn says_the_same<'m>(dynamic: &'m str, gradual: &'m str) -> bool {
    // A quantifier's variable is named with its place, unless the callee that fails was inlined.
    let reached = |line: &'m str| line.strip_prefix("  reached with ")?.rsplit_once(" at ").map(|(value, _)| value);
    let value = |line: &'m str| line.strip_prefix("  where ").or(line.strip_prefix("    and ")).or(reached(line));
    let predicate = |line: &'m str| line.strip_prefix("  predicate ").and_then(|frame| frame.split(' ').next());
    let rest = |text: &'m str| {
        let mut lines: Vec<_> =
            text.lines().filter(|&line| value(line).is_none() && !line.starts_with("  it was ")).collect();
        lines.dedup_by(|outer, inner| predicate(outer).is_some() && predicate(outer) == predicate(inner));
        lines
    };
    let values = |text: &'m str| text.lines().filter_map(value).flat_map(|values| values.split(" and "));
    rest(dynamic) == rest(gradual) && values(gradual).all(|shown| values(dynamic).any(|known| known == shown))
}

/// Builds, and compares each run with the interpreter's. Gives their messages.
pub fn agrees(subject: &Subject, checks: Checks<'_>, trials: &[&Trial], property: Property) -> Verdict<Vec<String>> {
    let mode = checks.name();
    let Some(first) = trials.first() else { return Ok(Vec::new()) };
    let executable = without_panic(|| Executable::build(subject, checks))?
        .or_else(|error| violation(property, &first.input, format!("--checks {mode} does not build: {error}")))?;
    let compare = |Trial { input, run }: &&Trial| match executable.run(input, run.outcome.ending != Ending::Endless) {
        (outcome, message) if outcome == run.outcome => Ok(message),
        (outcome, message) => {
            let first_line = message.lines().next().unwrap_or_default();
            violation(
                property,
                input,
                format!("interpreter: {}\n--checks {mode}: {outcome}\n{first_line}", run.outcome),
            )
        }
    };
    trials.iter().map(compare).collect()
}

/// `trials` are those of `plain` in another layout.
pub fn is_same_program(plain: &Subject, layout: &Layout, trials: &[Trial]) -> Verdict {
    let interpreter = Interpreter::new(&plain.program);
    for Trial { input, run } in trials.iter().filter(|_| layout.library_clauses.is_empty()) {
        if let Some(before) = interpreter.run(input, FUEL).filter(|before| before.outcome != run.outcome) {
            return violation(
                Property::Layout,
                input,
                format!("plain: {}\nrearranged: {}", before.outcome, run.outcome),
            );
        }
    }
    Ok(())
}

/// Tells whether `tuning` changes the plan of `usual`, and if so tests the build.
pub fn survives_tuning(subject: &Subject, usual: &Report, trials: &[&Trial], tuning: &Tuning) -> Verdict<bool> {
    let verdict = without_panic(|| subject.verify_with(tuning.clone())).and_then(|report| {
        let differs = report.verified() && (!usual.verified() || units(&report.plan) != units(&usual.plan));
        let runs = if differs { trials } else { &[] };
        agrees(subject, Checks::Gradual(&report.plan, RecordPolicy::Eager), runs, Property::Tuning).map(|_| differs)
    });
    let explain =
        |v: Violation| Violation { detail: format!("{tuning:?}\n{}", v.detail), tuning: Box::new(tuning.clone()), ..v };
    verdict.map_err(explain)
}

pub fn overlooks_nothing(subject: &Subject, report: &Report) -> Verdict {
    let is_over_budget = report.diagnostics.iter().any(|diagnostic| diagnostic.code == "over-budget");
    match report.checks.iter().find(|check| check.formula.starts_with("every remaining obligation")) {
        Some(check) if report.verified() && !is_over_budget => {
            let name = &subject.program[check.function].name;
            violation(Property::Ledger, &Input::default(), format!("a step of `{name}` has no verdict"))
        }
        _ => Ok(()),
    }
}

pub fn is_deterministic(subject: &Subject) -> Verdict {
    static SEVERAL: LazyLock<ThreadPool> = LazyLock::new(|| thread_pool(4));
    let verify = || gc0_verifier::verify_with(&subject.program, &subject.sources, &Options::default(), &hasty());
    let (report, again) = without_panic(|| (verify(), SEVERAL.install(verify)))?;
    let differing = match () {
        _ if again.diagnostics != report.diagnostics => "diagnostics",
        _ if again.checks != report.checks => "checks",
        _ if report.verified() && units(&again.plan) != units(&report.plan) => "plans",
        _ => return Ok(()),
    };
    violation(Property::Determinism, &Input::default(), format!("the {differing} differ with one thread and with four"))
}

fn units(plan: &Plan) -> Vec<String> {
    plan.functions.iter().chain(&plan.predicates).map(describe).collect()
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

fn is_doom(error: &Diagnostic) -> bool {
    error.code == "not-self-framing" || error.notes.iter().any(|note| note.contains("no way round this"))
}

/// Whether one of a function's formulas assumes something on its way: what a call promises, or an opened body.
fn learns_in_a_formula(function: &Function) -> bool {
    let mut learns =
        |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::Unfolding { .. }, .. }));
    let mut found = false;
    function.walk(&mut |node| found |= matches!(node, Node::Formula(_)) && node.any(&mut learns));
    found
}

/// The same with the solver's full effort. There is no promise if `original` is then refused, for a body that
/// only an operand of `\old` made imprecise, or for an arm that only a call in a formula made dead.
pub fn keeps_guarantee_fully(
    original: &Subject,
    passed: &Trial,
    weak: &Subject,
    outcome: &Trial,
) -> Verdict<Option<Guarantee>> {
    let mut report = without_panic(|| weak.verify_fully())?;
    let (before, after) = (Precision::new(&original.program), Precision::new(&weak.program));
    let became_precise = |function: &&Function| {
        after.of_entry(function) && original.user_functions().any(|f| f.name == function.name && !before.of_entry(f))
    };
    let excepted: Vec<&Function> = weak.user_functions().filter(became_precise).collect();
    report.diagnostics.retain(|found| !excepted.iter().any(|function| contains(function.span, found.span)));
    let verdict = keeps_guarantee(passed, weak, &report, outcome);
    if verdict.is_ok() {
        return verdict.map(|verdict| excepted.is_empty().then_some(verdict));
    }
    // A path that surely fails now, and that the original has no warning for, was dead there.
    let whole = without_panic(|| original.verify_fully())?;
    let was_dead = |error: &Diagnostic| {
        let name = weak.user_functions().find(|function| contains(function.span, error.span)).map(|it| &it.name);
        let is_quiet = |function: &Function| !whole.diagnostics.iter().any(|it| contains(function.span, it.span));
        let function = original.user_functions().find(|function| Some(&function.name) == name);
        is_doom(error) && function.is_some_and(|function| learns_in_a_formula(function) && is_quiet(function))
    };
    report.diagnostics.retain(|found| !was_dead(found));
    match keeps_guarantee(passed, weak, &report, outcome) {
        _ if !whole.verified() => Ok(None),
        verdict => verdict.map(|_| Some(Guarantee::DeadCodeDoomed)),
    }
}
