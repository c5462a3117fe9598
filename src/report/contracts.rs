//! Whether each function's contract is proved.

use std::collections::BTreeMap;

use gc0_frontend::ir::{ExprKind, Formula, FormulaKind, FunctionId, Node, Program, Role};
use gc0_verifier::{Cause, Check, OriginKind, Report, Unit};
use serde::Serialize;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It has no postcondition.
    #[default]
    None,
    /// Its postcondition holds whenever a run gets to a return.
    Proved,
    Checked,
}

#[derive(Default)]
pub struct Outcome<'a> {
    pub contract: Status,
    pub checks: Vec<&'a Check>,
}

/// The program's own functions, and the function types that have checks, in the order of the source.
pub fn by_function<'a>(program: &Program, report: &'a Report) -> Vec<(FunctionId, Outcome<'a>)> {
    let mut outcomes: BTreeMap<FunctionId, Outcome<'a>> = BTreeMap::new();
    for summary in &report.units {
        if let Unit::Function(id) = summary.unit
            && program[id].role != Role::Dispatcher
        {
            let outcome = outcomes.entry(listed_as(program, id)).or_default();
            if promises_something(&program[id].ensures) {
                outcome.contract = Status::Proved;
            }
        }
    }
    for check in &report.checks {
        let outcome = outcomes.entry(listed_as(program, check.function)).or_default();
        outcome.checks.push(check);
        let is_unfinished = check.cause == Cause::Budget && outcome.contract == Status::Proved;
        if check.origin.kind == OriginKind::Return || is_unfinished {
            outcome.contract = Status::Checked;
        }
    }
    let mut outcomes: Vec<_> = outcomes.into_iter().collect();
    outcomes.sort_by_key(|&(function, _)| program[function].span);
    outcomes
}

/// The definition under which a function is listed. A prototype below it may be a function of its own.
fn listed_as(program: &Program, mut function: FunctionId) -> FunctionId {
    while let Some(wrapped) = program.wrapped(function) {
        function = wrapped;
    }
    function
}

fn promises_something(ensures: &Formula) -> bool {
    Node::Formula(ensures).any(&mut |node| match node {
        Node::Formula(Formula { kind: FormulaKind::Test(test), .. }) => !matches!(test.kind, ExprKind::Bool(true)),
        Node::Formula(Formula { kind: FormulaKind::Unknown { .. } | FormulaKind::And(_), .. }) => false,
        node => matches!(node, Node::Formula(_)),
    })
}
