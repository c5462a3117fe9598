//! What `gc0 verify` tells a person.

use std::collections::BTreeMap;

use gc0_frontend::ir::{FunctionId, Program};
use gc0_frontend::source::Sources;
use gc0_verifier::{Check, Origin, OriginKind, Report, Unit};

use super::contracts::{self, Outcome, Status};
use super::counted;
use crate::session::Session;

pub fn render(session: &Session) -> String {
    match (session.accepted(), session.report()) {
        (Ok(program), Some(report)) => findings(program, report, session.sources()) + &verdict(program, report),
        _ => {
            let errors = session.diagnostics().filter(|diagnostic| diagnostic.is_error()).count();
            format!("not verified: {}\n", counted(errors, "error"))
        }
    }
}

fn verdict(program: &Program, report: &Report) -> String {
    let functions =
        report.units.iter().filter(|it| matches!(it.unit, Unit::Function(id) if program.wrapped(id).is_none())).count();
    let proved = report.units.iter().map(|summary| summary.proved.len()).sum();
    let left = match report.checks.len() {
        0 => "no run-time checks".to_owned(),
        checks => counted(checks, "run-time check"),
    };
    format!("verified: {}, {} proved, {left}\n", counted(functions, "function"), counted(proved, "obligation"))
}

fn findings(program: &Program, report: &Report, sources: &Sources) -> String {
    let functions = contracts::by_function(program, report);
    let checked = functions.iter().filter(|(_, outcome)| !outcome.checks.is_empty());
    let checks: String =
        checked.map(|(id, outcome)| one_function(&program[*id].name, &outcome.checks, sources)).collect();
    if program.classic { checks + &contract_table(program, &functions) } else { checks }
}

fn contract_table(program: &Program, functions: &[(FunctionId, Outcome<'_>)]) -> String {
    let width = functions.iter().map(|(id, _)| program[*id].name.len()).max().unwrap_or(0);
    let row = |(id, outcome): &(FunctionId, Outcome<'_>)| {
        let status = match (outcome.contract, outcome.checks.len()) {
            (Status::None, _) => "has no postcondition".to_owned(),
            (Status::Checked, _) => "checked at run time".to_owned(),
            (Status::Proved, 0) => "proved".to_owned(),
            (Status::Proved, checks) => format!("proved, with the help of {}", counted(checks, "run-time check")),
        };
        format!("  {:width$}  {status}\n", program[*id].name)
    };
    format!("contracts:\n{}\n", functions.iter().map(row).collect::<String>())
}

fn one_function(name: &str, checks: &[&Check], sources: &Sources) -> String {
    let mut by_kind = BTreeMap::new();
    for check in checks {
        *by_kind.entry(check.kind).or_insert(0) += 1;
    }
    let kinds: Vec<_> = by_kind.iter().map(|(kind, count)| format!("{count} {}", kind.name())).collect();
    let mut text = format!("{name}: {} ({})\n", counted(checks.len(), "run-time check"), kinds.join(", "));

    let places: Vec<_> = checks.iter().map(|check| sources.position(check.origin.span).to_string()).collect();
    let width = places.iter().map(|place| place.chars().count()).max().unwrap_or(0);
    for (check, place) in checks.iter().zip(places) {
        text += &format!("  {place:width$}  {:10}  {}", check.kind.name(), check.formula);
        if check.origin.kind != OriginKind::Operation {
            text += &format!(", {}", at(check.origin));
        }
        for (index, condition) in check.conditions.iter().enumerate() {
            let joint = if index == 0 { ", if" } else { " and" };
            let line = sources.position(condition.origin.span).line;
            text += &format!("{joint} {} (line {line})", condition.formula);
        }
        text.push('\n');
    }
    text + "\n"
}

fn at(origin: Origin) -> String {
    match origin.kind {
        OriginKind::Entry => "on entry".to_owned(),
        kind => format!("at the {}", kind.name()),
    }
}
