//! Finds inputs that take a generated program down different paths to different failures.
//!
//! Interpreting costs far less than starting a process, so many inputs are tried here and only
//! a few are given to the executables.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use fastrand::Rng;
use gc0_frontend::ir::{Expr, ExprKind, Node, NodeMut, Program};
use gc0_frontend::plan::Need;
use gc0_frontend::source::Span;
use gc0_verifier::{Check, CheckKind, Report};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::family::Search;
use crate::interpreter::{Interpreter, Reason, Run};
use crate::outcome::{Ending, Input};
use crate::subject::contains;

/// The function of `input.c0`. A generated `main` calls it only in statements that always run, once each.
pub const INPUT_FUNCTION: &str = "input";

/// What the input function gives for the shortest lines. Longer ones count from 0 again.
const VALUES: [i32; 8] = [0, 1, 2, 3, -1, i32::MAX, i32::MIN, i32::MAX - 1];
const USUAL_LENGTHS: [usize; 17] = [0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 7];
/// The command line of every generated program, so that `args_parse` has something to write.
const ARGS: [&str; 2] = ["-n", "-7"];

/// An input, with what the interpreter made of it.
pub struct Trial {
    pub input: Input,
    pub run: Run,
}

impl Trial {
    pub fn of(interpreter: &Interpreter<'_>, input: Input, fuel: u32) -> Option<Self> {
        Some(Self { run: interpreter.run(&input, fuel)?, input })
    }
}

fn is_input_call(program: &Program, expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Call { function, .. } if program[function].name == INPUT_FUNCTION)
}

/// Tries more inputs than the `known` ones, mostly small changes to earlier ones, and keeps those that
/// did something new outside `main`.
pub fn explore(program: &Program, known: Vec<Trial>, search: Search, random: &mut Rng) -> Vec<Trial> {
    let main = &program[program.main.expect("a subject has a main")];
    let mut line_count = 0;
    main.walk(&mut |node| line_count += usize::from(matches!(node, Node::Expr(e) if is_input_call(program, e))));
    let driver = program.functions.iter().filter(|function| ["main", INPUT_FUNCTION].contains(&function.name.as_str()));
    let driver: Vec<Span> = driver.map(|function| function.span).collect();

    let mut seen = FxHashSet::default();
    let mut is_new = |Trial { run, .. }: &Trial| {
        let path = run.visited.iter().filter(|(span, _)| !driver.iter().any(|&outer| contains(outer, *span)));
        let path = path.map(|visit| FxBuildHasher.hash_one(visit).rotate_left(17).wrapping_pow(3));
        // With wide values it matters which element a step reaches, and not only which step runs.
        seen.insert((path.fold(0, u64::wrapping_add), run.trail.clone())) || search.wide
    };

    let (interpreter, mut trials) =
        (Interpreter::new(program), known.into_iter().filter(&mut is_new).collect::<Vec<_>>());
    for attempt in 0..search.attempts {
        // Of three earlier inputs, the one that got furthest is the most promising.
        let rivals = (0..3).filter_map(|_| random.choice(&trials));
        let parent = rivals.max_by_key(|trial| trial.run.visited.len()).filter(|_| attempt % 4 != 0);
        let mut lines: Vec<usize> = parent.iter().flat_map(|trial| trial.input.stdin.lines().map(str::len)).collect();
        lines.resize(line_count, 0);
        if search.wide {
            lines.fill_with(|| VALUES.len() + random.usize(..256));
        } else if attempt > 0 {
            for _ in 0..random.usize(1..=if parent.is_none() { line_count / 2 + 1 } else { 3 }).min(line_count) {
                lines[random.usize(..line_count)] = USUAL_LENGTHS[random.usize(..USUAL_LENGTHS.len())];
            }
        }
        let stdin = lines.iter().map(|&length| "#".repeat(length) + "\n").collect();
        let input = Input { args: ARGS.map(String::from).into(), stdin };
        trials.extend(Trial::of(&interpreter, input, search.fuel).filter(&mut is_new));
    }
    trials
}

/// Picks at most `limit` trials, spread over the places where they end. The failures that the
/// gradual build is the most likely to miss come first. This only orders them: the report has no
/// say in what a run must do.
pub fn select<'t>(trials: &'t [Trial], report: &Report, limit: usize) -> Vec<&'t Trial> {
    let mut turns = BTreeMap::<Vec<Span>, usize>::new();
    let mut ranked: Vec<(usize, &Trial)> = Vec::new();
    // The later an input was found, the rarer its path.
    for trial in trials.iter().rev() {
        let turn = turns.entry(trial.run.trail.clone()).or_default();
        let rank = match planned_check(&trial.run, report) {
            _ if trial.run.outcome.ending == Ending::PASSED => *turn * 3,
            _ if trial.run.outcome.ending == Ending::Endless => *turn * 100,
            Need::Never => *turn * 2,
            Need::Unless(_) => *turn + 1,
            Need::Always => *turn * 20 + 6,
        };
        *turn += 1;
        ranked.push((rank, trial));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().take(limit).map(|(_, trial)| trial).collect()
}

/// When the check that should stop this run is made.
fn planned_check<'a>(run: &Run, report: &'a Report) -> Need<'a> {
    if run.reason == Reason::Assertion {
        return Need::Always;
    }
    let stops_it = |check: &&Check| {
        let is_last = run.trail.last() == Some(&check.clause);
        let fits = match check.kind {
            CheckKind::Separation => run.reason == Reason::Overlap && run.trail.contains(&check.clause),
            _ if run.reason == Reason::Overlap => false,
            CheckKind::Predicate => run.trail.contains(&check.clause),
            CheckKind::Expression => is_last && run.reason == Reason::FalseTest,
            _ => is_last && run.reason == Reason::Other,
        };
        fits && run.trail.contains(&check.origin.span)
    };
    let need = |check: &Check| report.plan.function(check.function).need(check.key.0, check.key.1, check.key.2);
    report.checks.iter().filter(stops_it).map(need).min_by_key(|need| *need == Need::Always).unwrap_or(Need::Never)
}

/// Writes `input` into the program, which then does the same with no input at all.
pub fn freeze(program: &mut Program, input: &Input) {
    let (original, main) = (program.clone(), program.main.expect("a subject has a main"));
    let value = |line: &str| VALUES.get(line.len()).copied().unwrap_or_else(|| (line.len() - VALUES.len()) as i32);
    let mut values = input.stdin.lines().map(value);
    program.functions[main.index()].walk_mut(&mut |node| {
        if let NodeMut::Expr(expr) = node
            && is_input_call(&original, expr)
            && let (ExprKind::Call { args, .. }, Some(value)) = (&mut expr.kind, values.next())
        {
            args[0].kind = ExprKind::Int(value);
        }
    });
}
