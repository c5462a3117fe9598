//! Finds inputs that take a generated program down different paths to different failures.
//!
//! Interpreting costs far less than starting a process, so hundreds of inputs are tried here and
//! only a few are given to the executables.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use fastrand::Rng;
use gc0_frontend::ir::{Expr, ExprKind, Node, NodeMut, Program};
use gc0_frontend::plan::Need;
use gc0_frontend::source::Span;
use gc0_verifier::{Check, CheckKind, Report};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::generator::INPUT_FUNCTION;
use crate::interpreter::{Interpreter, Reason, Run};
use crate::outcome::{Ending, Input};
use crate::subject::contains;

pub const FUEL: u32 = 20_000;

/// What the input function gives for a line of each length.
const VALUES: [i32; 8] = [0, 1, 2, 3, -1, i32::MAX, i32::MIN, i32::MAX - 1];

/// An input, with what the interpreter made of it.
pub struct Trial {
    pub input: Input,
    pub run: Run,
}

fn is_input_call(program: &Program, expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Call { function, .. } if program[function].name == INPUT_FUNCTION)
}

/// Tries `attempts` inputs, mostly small changes to earlier ones, and keeps those that did
/// something new outside `main`.
pub fn explore(program: &Program, attempts: usize, random: &mut Rng) -> Vec<Trial> {
    let main = &program[program.main.expect("a subject has a main")];
    let mut line_count = 0;
    main.walk(&mut |node| line_count += usize::from(matches!(node, Node::Expr(e) if is_input_call(program, e))));
    let driver = program.functions.iter().filter(|function| ["main", INPUT_FUNCTION].contains(&function.name.as_str()));
    let driver: Vec<Span> = driver.map(|function| function.span).collect();

    let interpreter = Interpreter::new(program);
    let (mut kept, mut trials, mut seen) = (Vec::<Vec<usize>>::new(), Vec::<Trial>::new(), FxHashSet::default());
    for attempt in 0..attempts {
        // Of three earlier inputs, the one that got furthest is the most promising.
        let rivals = (0..3).filter_map(|_| random.choice(0..kept.len()));
        let parent = rivals.max_by_key(|&at| trials[at].run.visited.len()).filter(|_| attempt % 4 != 0);
        let mut lines = parent.map_or(vec![0; line_count], |at| kept[at].clone());
        for _ in 0..random.usize(1..=if parent.is_none() { line_count / 2 + 1 } else { 3 }).min(line_count) {
            lines[random.usize(..line_count)] = [0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 7][random.usize(..17)];
        }
        let stdin = lines.iter().map(|&length| "#".repeat(length) + "\n").collect();
        let input = Input { args: Vec::new(), stdin };
        let Some(run) = interpreter.run(&input, FUEL) else { continue };
        let path = run.visited.iter().filter(|(span, _)| !driver.iter().any(|&outer| contains(outer, *span)));
        let path =
            path.map(|visit| FxBuildHasher.hash_one(visit).rotate_left(17).wrapping_pow(3)).fold(0, u64::wrapping_add);
        if seen.insert((path, run.trail.clone())) {
            kept.push(lines);
            trials.push(Trial { input, run });
        }
    }
    trials
}

/// Picks at most `limit` trials, spread over the places where they end. The failures that the
/// gradual build is the most likely to miss come first. This only orders them: the report has no
/// say in what a run must do.
pub fn select(trials: Vec<Trial>, report: &Report, limit: usize) -> Vec<Trial> {
    let mut turns = BTreeMap::<Vec<Span>, usize>::new();
    let mut ranked: Vec<(usize, Trial)> = Vec::new();
    // The later an input was found, the rarer its path.
    for trial in trials.into_iter().rev() {
        let turn = turns.entry(trial.run.trail.clone()).or_default();
        let rank = match planned_check(&trial.run, report) {
            _ if trial.run.outcome.ending == Ending::PASSED => *turn * 3,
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
            CheckKind::Field | CheckKind::Safety => is_last && run.reason == Reason::Other,
        };
        fits && run.trail.contains(&check.origin.span)
    };
    let need = |check: &Check| report.plan.function(check.function).need(check.key.0, check.key.1, check.key.2);
    report.checks.iter().filter(stops_it).map(need).min_by_key(|need| *need == Need::Always).unwrap_or(Need::Never)
}

/// Writes `input` into the program, which then does the same with no input at all.
pub fn freeze(program: &mut Program, input: &Input) {
    let (original, main) = (program.clone(), program.main.expect("a subject has a main"));
    let mut values = input.stdin.lines().map(|line| VALUES[line.len()]);
    program.functions[main.index()].walk_mut(&mut |node| {
        if let NodeMut::Expr(expr) = node
            && is_input_call(&original, expr)
            && let (ExprKind::Call { args, .. }, Some(value)) = (&mut expr.kind, values.next())
        {
            args[0].kind = ExprKind::Int(value);
        }
    });
}
