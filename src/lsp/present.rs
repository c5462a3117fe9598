//! Diagnostics, checks and places, as the protocol has them.

use std::collections::BTreeMap;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::Program;
use gc0_frontend::source::{FileId, Span};
use gc0_verifier::Check;
use serde::Serialize;
use serde_json::{Value, json};

use super::protocol::{Position, Range};
use super::workspace::View;
use crate::explain::reasons::Reasons;

const ERROR: u8 = 1;
const WARNING: u8 = 2;
/// A hint stands in the line, so a long formula is cut. The tooltip has all of it.
const HINT_CHARACTERS: usize = 60;

#[derive(Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Hint {
    pub position: Position,
    label: String,
    tooltip: String,
    padding_left: bool,
}

/// `None` for a place in the standard library.
pub fn location(span: Span, view: &View) -> Option<Value> {
    Some(json!({"uri": view.uri(span.file)?, "range": Range::of(span, &view.loaded.sources)}))
}

/// An error that has no place.
pub fn failure(message: &str) -> Value {
    json!({"range": Range::default(), "severity": ERROR, "source": "gc0", "message": message})
}

/// Those in the document itself, and the first error in each other file.
pub fn diagnostics(all: &[Diagnostic], view: &View) -> Vec<Value> {
    let (own, others): (Vec<&Diagnostic>, _) = all.iter().partition(|found| Some(found.span.file) == view.file);
    let mut first_errors: BTreeMap<FileId, &Diagnostic> = BTreeMap::new();
    for error in others.into_iter().filter(|found| found.is_error()) {
        first_errors.entry(error.span.file).or_insert(error);
    }
    let elsewhere = first_errors.into_values().map(|error| error_elsewhere(error, view));
    elsewhere.chain(own.into_iter().map(|found| diagnostic(found, view))).collect()
}

fn diagnostic(found: &Diagnostic, view: &View) -> Value {
    let mut lines = vec![found.message.clone()];
    let mut related = Vec::new();
    for (span, label) in &found.labels {
        match location(*span, view) {
            Some(location) => related.push(json!({"location": location, "message": label})),
            None => lines.push(format!("{}: {label}", view.loaded.sources.position(*span))),
        }
    }
    lines.extend(found.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(found.help.iter().map(|help| format!("help: {help}")));
    json!({
        "range": Range::of(found.span, &view.loaded.sources),
        "severity": if found.is_error() { ERROR } else { WARNING },
        "code": found.code,
        "source": "gc0",
        "message": lines.join("\n"),
        "relatedInformation": related,
    })
}

/// Shown at the `#use` that names the other file, or else at the top.
fn error_elsewhere(error: &Diagnostic, view: &View) -> Value {
    let position = view.loaded.sources.position(error.span);
    let name = position.file.rsplit('/').next().unwrap_or_default();
    let text = view.file.map_or("", |file| &view.loaded.sources.file(file).text);
    let names_it = |line: &str| line.trim_start().starts_with("#use") && line.contains(&format!("{name}\""));
    let (line, text) = (0..).zip(text.lines()).find(|(_, line)| names_it(line)).unwrap_or_default();
    let [start, end] = [0, text.encode_utf16().count() as u32].map(|character| Position { line, character });
    let related = location(error.span, view).map(|location| json!({"location": location, "message": error.message}));
    json!({
        "range": Range { start, end },
        "severity": ERROR,
        "code": error.code,
        "source": "gc0",
        "message": format!("in {name}, line {}: {}", position.line, error.message),
        "relatedInformation": Vec::from_iter(related),
    })
}

/// One hint for each check in the document, at the end of the line where it runs.
pub fn hints(checks: &[Check], program: &Program, view: &View) -> Vec<Hint> {
    let (sources, reasons) = (&view.loaded.sources, Reasons::new(program, &view.loaded.sources));
    let hint = |check: &Check| {
        let Span { file, start, .. } = check.origin.span;
        let rest_of_line = sources.file(file).text[start as usize..].lines().next().unwrap_or_default();
        let position = Range::of(Span { file, start, end: start + rest_of_line.len() as u32 }, sources).end;
        let conditions: Vec<&str> = check.conditions.iter().map(|condition| condition.formula.as_str()).collect();
        let joint = if conditions.is_empty() { "" } else { " if " };
        let mut label = format!("check {}{joint}{}", check.formula, conditions.join(" and "));
        if let Some((cut, _)) = label.char_indices().nth(HINT_CHARACTERS) {
            label.replace_range(cut.., "…");
        }
        let tooltip = format!("{} check: {}\n{}", check.kind.name(), check.formula, reasons.details(check).join("\n"));
        Hint { position, label, tooltip, padding_left: true }
    };
    checks.iter().filter(|check| Some(check.origin.span.file) == view.file).map(hint).collect()
}
