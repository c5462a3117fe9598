//! `--format json`. `docs/cli.md` describes the fields.

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{FunctionId, Program};
use gc0_frontend::source::{Sources, Span};
use gc0_verifier::{Cause, Check, Origin};
use serde::Serialize;

use super::contracts::{self, Outcome, Status};
use crate::session::Session;

pub fn render(session: &Session) -> String {
    let sources = session.sources();
    let checks = session.program().zip(session.report()).map_or_else(Vec::new, |(program, report)| {
        report.checks.iter().map(|check| CheckJson::new(check, program, sources)).collect()
    });
    let diagnostics = session.diagnostics().map(|diagnostic| DiagnosticJson::new(diagnostic, sources)).collect();
    let classic = session.accepted().ok().filter(|program| program.classic);
    let functions = classic.zip(session.report()).map(|(program, report)| {
        let describe = |(id, outcome): (FunctionId, Outcome<'_>)| FunctionJson {
            name: &program[id].name,
            place: Place::new(program[id].name_span, sources),
            contract: outcome.contract,
        };
        contracts::by_function(program, report).into_iter().map(describe).collect()
    });
    let report = ReportJson { verified: session.accepted().is_ok(), diagnostics, checks, functions };
    serde_json::to_string_pretty(&report).expect("plain data can be serialised") + "\n"
}

#[derive(Serialize)]
struct ReportJson<'a> {
    verified: bool,
    diagnostics: Vec<DiagnosticJson<'a>>,
    checks: Vec<CheckJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    functions: Option<Vec<FunctionJson<'a>>>,
}

#[derive(Serialize)]
struct FunctionJson<'a> {
    name: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    contract: Status,
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    line: u32,
    column: u32,
}

impl<'a> Place<'a> {
    fn new(span: Span, sources: &'a Sources) -> Self {
        let position = sources.position(span);
        Self { file: position.file, line: position.line, column: position.column }
    }
}

#[derive(Serialize)]
struct DiagnosticJson<'a> {
    severity: &'static str,
    code: &'static str,
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    end_line: u32,
    end_column: u32,
    labels: Vec<LabelJson<'a>>,
    notes: &'a [String],
    help: &'a [String],
}

#[derive(Serialize)]
struct LabelJson<'a> {
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
}

impl<'a> DiagnosticJson<'a> {
    fn new(diagnostic: &'a Diagnostic, sources: &'a Sources) -> Self {
        let end = sources.position(Span { start: diagnostic.span.end, ..diagnostic.span });
        let labels = diagnostic.labels.iter();
        Self {
            severity: if diagnostic.is_error() { "error" } else { "warning" },
            code: diagnostic.code,
            message: &diagnostic.message,
            place: Place::new(diagnostic.span, sources),
            end_line: end.line,
            end_column: end.column,
            labels: labels.map(|(span, message)| LabelJson { message, place: Place::new(*span, sources) }).collect(),
            notes: &diagnostic.notes,
            help: &diagnostic.help,
        }
    }
}

#[derive(Serialize)]
struct CheckJson<'a> {
    function: &'a str,
    kind: &'static str,
    formula: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    origin: KindAt<'a>,
    conditions: Vec<ConditionJson<'a>>,
    clause: Place<'a>,
    cause: KindAt<'a>,
}

#[derive(Serialize)]
struct ConditionJson<'a> {
    formula: &'a str,
    origin: KindAt<'a>,
}

impl<'a> CheckJson<'a> {
    fn new(check: &'a Check, program: &'a Program, sources: &'a Sources) -> Self {
        let conditions = check.conditions.iter().map(|condition| ConditionJson {
            formula: &condition.formula,
            origin: KindAt::origin(condition.origin, sources),
        });
        Self {
            function: &program[check.function].name,
            kind: check.kind.name(),
            formula: &check.formula,
            place: Place::new(check.origin.span, sources),
            origin: KindAt::origin(check.origin, sources),
            conditions: conditions.collect(),
            clause: Place::new(check.clause, sources),
            cause: KindAt::cause(check.cause, sources),
        }
    }
}

#[derive(Serialize)]
struct KindAt<'a> {
    kind: &'static str,
    #[serde(flatten)]
    place: Option<Place<'a>>,
}

impl<'a> KindAt<'a> {
    fn origin(origin: Origin, sources: &'a Sources) -> Self {
        Self { kind: origin.kind.name(), place: Some(Place::new(origin.span, sources)) }
    }

    fn cause(cause: Cause, sources: &'a Sources) -> Self {
        let (kind, span) = match cause {
            Cause::Imprecision(span) => ("imprecision", Some(span)),
            Cause::Overflow => ("overflow", None),
            Cause::GaveUp => ("gave-up", None),
            Cause::Doomed => ("doomed", None),
            Cause::Call => ("call", None),
            Cause::Budget => ("budget", None),
        };
        Self { kind, place: span.map(|span| Place::new(span, sources)) }
    }
}
