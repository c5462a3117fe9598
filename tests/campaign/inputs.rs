//! Finds inputs that take a generated program down different paths to different failures.
//!
//! Interpreting costs far less than starting a process, so hundreds of inputs are tried here and
//! only a few are given to the executables.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use fastrand::Rng;
use gc0_frontend::ir::{Expr, ExprKind, Node, NodeMut, Program};
use gc0_frontend::source::Span;
use gc0_verifier::Report;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::generator::INPUT_FUNCTION;
use crate::interpreter::{Interpreter, Run};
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
    let (mut kept, mut trials, mut seen) = (Vec::<Vec<usize>>::new(), Vec::new(), FxHashSet::default());
    for attempt in 0..attempts {
        let mut lines = random.choice(&kept).filter(|_| attempt % 4 != 0).cloned().unwrap_or(vec![0; line_count]);
        for _ in 0..random.usize(1..=if attempt % 4 == 0 { line_count / 2 + 1 } else { 2 }).min(line_count) {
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

/// Picks at most `limit` trials, spread over the places where they end.
///
/// A failure for which the report has an unconditional check is the least likely to be missed, so
/// it gets one turn, and that comes late.
pub fn select(trials: Vec<Trial>, report: &Report, limit: usize) -> Vec<Trial> {
    let mut turns = BTreeMap::<Vec<Span>, usize>::new();
    let mut ranked: Vec<(usize, Trial)> = Vec::new();
    // The later an input was found, the rarer its path.
    for trial in trials.into_iter().rev() {
        let turn = turns.entry(trial.run.trail.clone()).or_default();
        let rank = match trial.run.outcome.ending {
            Ending::PASSED => *turn * 2,
            _ if is_plainly_checked(&trial.run.trail, report) => 5 + *turn * 20,
            _ => *turn,
        };
        *turn += 1;
        ranked.push((rank, trial));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().take(limit).map(|(_, trial)| trial).collect()
}

fn is_plainly_checked(trail: &[Span], report: &Report) -> bool {
    let last_steps = &trail[trail.len().saturating_sub(2)..];
    report.checks.iter().any(|check| {
        check.conditions.is_empty() && last_steps.contains(&check.clause) && trail.contains(&check.origin.span)
    })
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
