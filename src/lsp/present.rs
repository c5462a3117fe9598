//! Diagnostics, checks and places, as the protocol has them.

use std::collections::BTreeMap;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::Program;
use gc0_frontend::source::{FileId, Span};
use gc0_verifier::Check;
use lsp_types::{
    Code, Diagnostic as Marker, DiagnosticRelatedInformation as Related, DiagnosticSeverity as Severity, InlayHint,
    Label, Location, Message, Position, Range, Tooltip,
};

use super::protocol::range;
use super::workspace::View;
use crate::explain::reasons::Reasons;

/// A hint stands in the line, so a long formula is cut. The tooltip has all of it.
const HINT_CHARACTERS: usize = 60;

/// `None` for a place in the standard library.
pub fn location(span: Span, view: &View) -> Option<Location> {
    Some(Location { uri: view.uri(span.file)?.into(), range: range(span, &view.loaded.sources) })
}

/// An error that has no place.
pub fn failure(message: String) -> Marker {
    let (severity, source) = (Some(Severity::Error), Some("gc0".to_owned()));
    Marker { severity, source, message: Message::String(message), ..Marker::default() }
}

fn marker(found: &Diagnostic, range: Range, message: String, related: Vec<Related>) -> Marker {
    Marker {
        range,
        severity: Some(if found.is_error() { Severity::Error } else { Severity::Warning }),
        code: Some(Code::String(found.code.to_owned())),
        related_information: Some(related),
        ..failure(message)
    }
}

/// Those in the document itself, and the first error in each other file.
pub fn diagnostics(all: &[Diagnostic], view: &View) -> Vec<Marker> {
    let (own, others): (Vec<&Diagnostic>, _) = all.iter().partition(|found| Some(found.span.file) == view.file);
    let mut first_errors: BTreeMap<FileId, &Diagnostic> = BTreeMap::new();
    for error in others.into_iter().filter(|found| found.is_error()) {
        first_errors.entry(error.span.file).or_insert(error);
    }
    let elsewhere = first_errors.into_values().map(|error| error_elsewhere(error, view));
    elsewhere.chain(own.into_iter().map(|found| diagnostic(found, view))).collect()
}

fn diagnostic(found: &Diagnostic, view: &View) -> Marker {
    let mut lines = vec![found.message.clone()];
    let mut related = Vec::new();
    for (span, label) in &found.labels {
        match location(*span, view) {
            Some(location) => related.push(Related { location, message: label.clone() }),
            None => lines.push(format!("{}: {label}", view.loaded.sources.position(*span))),
        }
    }
    lines.extend(found.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(found.help.iter().map(|help| format!("help: {help}")));
    marker(found, range(found.span, &view.loaded.sources), lines.join("\n"), related)
}

/// Shown at the `#use` that names the other file, or else at the top.
fn error_elsewhere(error: &Diagnostic, view: &View) -> Marker {
    let position = view.loaded.sources.position(error.span);
    let name = position.file.rsplit('/').next().unwrap_or_default();
    let text = view.file.map_or("", |file| &view.loaded.sources.file(file).text);
    let names_it = |line: &str| line.trim_start().starts_with("#use") && line.contains(&format!("{name}\""));
    let (line, text) = (0..).zip(text.lines()).find(|(_, line)| names_it(line)).unwrap_or_default();
    let [start, end] = [0, text.encode_utf16().count() as u32].map(|character| Position { line, character });
    let related = location(error.span, view).map(|location| Related { location, message: error.message.clone() });
    let message = format!("in {name}, line {}: {}", position.line, error.message);
    marker(error, Range { start, end }, message, Vec::from_iter(related))
}

/// One hint for each check in the document, at the end of the line where it runs.
pub fn hints(checks: &[Check], program: &Program, view: &View) -> Vec<InlayHint> {
    let (sources, reasons) = (&view.loaded.sources, Reasons::new(program, &view.loaded.sources));
    let hint = |check: &Check| {
        let Span { file, start, .. } = check.origin.span;
        let rest_of_line = sources.file(file).text[start as usize..].lines().next().unwrap_or_default();
        let position = range(Span { file, start, end: start + rest_of_line.len() as u32 }, sources).end;
        let conditions: Vec<&str> = check.conditions.iter().map(|condition| condition.formula.as_str()).collect();
        let joint = if conditions.is_empty() { "" } else { " if " };
        let mut label = format!("check {}{joint}{}", check.formula, conditions.join(" and "));
        if let Some((cut, _)) = label.char_indices().nth(HINT_CHARACTERS) {
            label.replace_range(cut.., "…");
        }
        let tooltip = format!("{} check: {}\n{}", check.kind.name(), check.formula, reasons.details(check).join("\n"));
        InlayHint {
            position,
            label: Label::String(label),
            tooltip: Some(Tooltip::String(tooltip)),
            padding_left: Some(true),
            padding_right: None,
            kind: None,
            text_edits: None,
            data: None,
        }
    };
    checks.iter().filter(|check| Some(check.origin.span.file) == view.file).map(hint).collect()
}
