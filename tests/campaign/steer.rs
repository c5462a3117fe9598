//! Turns what the generator writes into a program that verifies and runs some way.

use fastrand::Rng;
use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{Formula, FormulaKind, Node, NodeMut, Program, StmtKind};
use gc0_frontend::source::Span;
use gc0_verifier::{Report, Unit};

use crate::edit::{self, Address};
use crate::family::{Family, Search};
use crate::generator::is_written_afresh;
use crate::inputs::explore;
use crate::interpreter::{Interpreter, Run};
use crate::outcome::Input;
use crate::subject::{Subject, contains};

const PRUNING_ROUNDS: usize = 4;
const REPAIR_ROUNDS: usize = 4;

/// A generated program, without the statements and conjuncts that stop nearly every run.
pub fn draft(family: Family, random: &mut Rng) -> Subject {
    let (text, classic) = family.generate(random);
    let mut program = match Subject::load(text.clone(), classic) {
        Ok(subject) => subject.program,
        Err(error) => panic!("the generator wrote a bad program: {error}\n{text}"),
    };
    edit::drop_unused(&mut program);
    let search = Search { attempts: family.search().attempts / 3, ..family.search() };
    let trials = explore(&program, Vec::new(), search, random);
    let inputs: Vec<Input> = trials.iter().map(|trial| trial.input.clone()).collect();
    let mut runs: Vec<Run> = trials.into_iter().map(|trial| trial.run).collect();
    // Some stay, since a check that always fails is the easiest one to see missing.
    let mut spared = Vec::new();
    for _ in 0..PRUNING_ROUNDS {
        let mut found = obstacles(&program, &runs);
        found.retain(|obstacle| !spared.contains(obstacle));
        if found.is_empty() {
            break;
        }
        for obstacle in found {
            if random.u32(..5) == 0 { spared.push(obstacle) } else { edit::change(&mut program, obstacle, edit::erase) }
        }
        let interpreter = Interpreter::new(&program);
        runs = inputs.iter().filter_map(|input| interpreter.run(input, search.fuel)).collect();
    }
    finish(program)
}

fn finish(mut program: Program) -> Subject {
    edit::drop_unused(&mut program);
    Subject::reload(program).unwrap_or_else(|error| panic!("erasing made a program ill-typed: {error}"))
}

/// The statements and conjuncts that stop nearly every run that gets to them.
fn obstacles(program: &Program, runs: &[Run]) -> Vec<Address> {
    let mut parts = erasable_parts(program);
    parts.retain(|part| part.role != Role::Assumption && edit::name(program, part.address.0) != "main");
    let stopper = |run: &Run| run.trail.iter().rev().find_map(|span| parts.iter().position(|part| part.span == *span));
    let mut stopped = vec![0; parts.len()];
    runs.iter().filter_map(stopper).for_each(|at| stopped[at] += 1);
    let reached = |part: &Part| runs.iter().filter(|run| run.visited.contains(&(part.span, true))).count();
    let blocking = parts.iter().zip(stopped).filter(|&(part, count)| count > 0 && 10 * count >= 9 * reached(part));
    blocking.map(|(part, _)| part.address).collect()
}

/// Erases what the verifier objects to, and in the end adds `?`, until it is accepted.
///
/// What survives in a precise function is what the verifier claims to have proved.
pub fn repair(mut subject: Subject, mut verify: impl FnMut(&Subject) -> Report) -> (Subject, Report) {
    for round in 0..REPAIR_ROUNDS {
        let report = verify(&subject);
        if report.verified() {
            return (subject, report);
        }
        let parts = erasable_parts(&subject.program);
        let mut program = subject.program;
        for error in report.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()) {
            let culprit = culprit(&parts, error);
            culprit.into_iter().for_each(|address| edit::change(&mut program, address, edit::erase));
            if culprit.is_none() || round + 2 >= REPAIR_ROUNDS {
                make_imprecise(&mut program, error.span);
            }
        }
        subject = finish(program);
    }
    let report = verify(&subject);
    (subject, report)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Statement,
    /// A conjunct of a postcondition or an invariant.
    Promise,
    /// A conjunct of a precondition or a predicate, on which other things rest.
    Assumption,
}

struct Part {
    address: Address,
    span: Span,
    role: Role,
}

/// The statements and conjuncts of what the generator wrote, outer ones first.
fn erasable_parts(program: &Program) -> Vec<Part> {
    let (mut parts, mut assertion, mut whole_struct) = (Vec::new(), Span::default(), Span::default());
    for (unit, node) in
        edit::nodes(program).into_iter().filter(|&(unit, _)| is_written_afresh(edit::name(program, unit)))
    {
        let (span, role) = match node {
            Node::Stmt(stmt) => match &stmt.kind {
                StmtKind::Return(_) | StmtKind::Block(_) | StmtKind::Measure(_) => continue,
                _ if edit::declares(stmt) => continue,
                StmtKind::SpecAssert(formula) => {
                    assertion = formula.span;
                    (stmt.span, Role::Statement)
                }
                _ => (stmt.span, Role::Statement),
            },
            Node::Formula(formula) => match (&formula.kind, unit) {
                (FormulaKind::And(_) | FormulaKind::Unknown { .. }, _) => continue,
                _ if contains(assertion, formula.span) || contains(whole_struct, formula.span) => continue,
                (_, Unit::Function(id)) if !contains(program[id].requires.span, formula.span) => {
                    (formula.span, Role::Promise)
                }
                _ => (formula.span, Role::Assumption),
            },
            _ => continue,
        };
        // The claims of its fields cannot be printed one without the other.
        if matches!(node, Node::Formula(Formula { kind: FormulaKind::Bind { .. }, .. })) {
            whole_struct = span;
        }
        parts.push(Part { address: (unit, node.id()), span, role });
    }
    parts
}

fn culprit(parts: &[Part], error: &Diagnostic) -> Option<Address> {
    let spans = || std::iter::once(error.span).chain(error.labels.iter().map(|(span, _)| *span).take(2));
    let innermost = |span: Span, role: Role| parts.iter().rfind(|part| part.role == role && contains(part.span, span));
    let roles = [Role::Promise, Role::Statement, Role::Assumption];
    roles.into_iter().find_map(|role| spans().find_map(|span| innermost(span, role))).map(|part| part.address)
}

/// Adds `?` to every clause of the declaration around `place`.
fn make_imprecise(program: &mut Program, place: Span) {
    for predicate in program.predicates.iter_mut().filter(|predicate| contains(predicate.span, place)) {
        edit::add_unknown(&mut predicate.body);
    }
    for function in program.functions.iter_mut().filter(|function| contains(function.span, place)) {
        edit::add_unknown(&mut function.requires);
        edit::add_unknown(&mut function.ensures);
        function.walk_mut(&mut |node| {
            if let NodeMut::Stmt(stmt) = node
                && let StmtKind::Loop { invariant, .. } = &mut stmt.kind
            {
                edit::add_unknown(invariant);
            }
        });
    }
}
