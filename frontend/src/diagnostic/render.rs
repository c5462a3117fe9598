//! Diagnostics as text for a terminal.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Severity};
use crate::source::{Sources, Span};

/// Longer lines are cut down to the neighbourhood of the span.
const LINE_BYTES: usize = 200;
/// The renderer trims the left of a line itself, but slowly. It gets no more than this to trim.
const INDENT_BYTES: usize = 2000;
/// Of a span with more lines, only the first is shown.
const SPAN_LINES: usize = 6;
/// Messages quote names, which can be as long as a file.
const MESSAGE_BYTES: usize = 2000;

/// The diagnostic with its source lines, and `FILE:LINE:COLUMN` for each. It ends with a newline.
pub fn render(diagnostic: &Diagnostic, sources: &Sources, color: bool) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let mut excerpts = vec![Excerpt::around(diagnostic.span, sources)];
    if diagnostic.labels.iter().all(|(span, _)| *span != diagnostic.span) {
        excerpts[0].mark(AnnotationKind::Primary, diagnostic.span, None);
    }
    for (span, text) in &diagnostic.labels {
        let kind = if *span == diagnostic.span { AnnotationKind::Primary } else { AnnotationKind::Context };
        let at = excerpts.iter().position(|excerpt| excerpt.can_show(*span)).unwrap_or_else(|| {
            excerpts.push(Excerpt::around(*span, sources));
            excerpts.len() - 1
        });
        excerpts[at].mark(kind, *span, Some(shorten(text)));
    }

    let title = level.primary_title(shorten(&diagnostic.message)).id(diagnostic.code);
    let group = Group::with_title(title).elements(excerpts.into_iter().flat_map(|excerpt| excerpt.elements(sources)));
    let notes = diagnostic.notes.iter().map(|note| Level::NOTE.message(shorten(note)));
    let help = diagnostic.help.iter().map(|help| Level::HELP.message(shorten(help)));
    let renderer = if color { Renderer::styled() } else { Renderer::plain() };
    renderer.render(&[group.elements(notes).elements(help)]) + "\n"
}

/// Bounds the length of `text`, and keeps the control characters of a source file off the terminal.
fn shorten(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(MESSAGE_BYTES)];
    let ellipsis = if kept.len() < text.len() { "..." } else { "" };
    kept.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}") + ellipsis
}

/// A piece of one file, with the marks in it.
struct Excerpt<'a> {
    anchor: Span,
    file: &'a str,
    shown: Range<usize>,
    starts_mid_line: bool,
    first_line_end: usize,
    marks: Vec<Annotation<'a>>,
}

impl<'a> Excerpt<'a> {
    fn around(anchor: Span, sources: &'a Sources) -> Self {
        let file = sources.file(anchor.file).text.as_str();
        let line_end = |from: usize| file[from..].find('\n').map_or(file.len(), |length| from + length);
        let at = anchor.start as usize;
        let start = file[..at].rfind('\n').map_or(0, |newline| newline + 1);
        let mut shown = start..line_end(anchor.end as usize);
        let lines = || file[shown.clone()].lines();
        if lines().count() > SPAN_LINES || lines().any(|line| line.len() > LINE_BYTES) {
            shown.end = line_end(at).min(file.floor_char_boundary(at + LINE_BYTES / 2));
        }
        let starts_mid_line = at - start > INDENT_BYTES;
        if starts_mid_line {
            shown.start = file.floor_char_boundary(at - LINE_BYTES / 4);
        }
        Self { anchor, file, starts_mid_line, first_line_end: line_end(at).min(shown.end), shown, marks: Vec::new() }
    }

    fn can_show(&self, span: Span) -> bool {
        let near = span.start.abs_diff(self.anchor.start) as usize <= LINE_BYTES / 2;
        span.file == self.anchor.file
            && near
            && (self.shown.start..=self.first_line_end).contains(&(span.start as usize))
    }

    fn mark(&mut self, kind: AnnotationKind, span: Span, label: Option<String>) {
        let end = self.shown.end.min(span.end as usize);
        let range = span.start as usize - self.shown.start..end - self.shown.start;
        self.marks.push(kind.span(range).label(label));
    }

    fn elements(self, sources: &'a Sources) -> Vec<Element<'a>> {
        let position = sources.position(self.anchor);
        let (line, column) = (position.line as usize, position.column as usize);
        let origin = Origin::path(position.file).line(line).char_column(column);
        if sources.is_hidden(self.anchor) {
            return vec![origin.into()];
        }
        let snippet = Snippet::source(&self.file[self.shown]).line_start(line).fold(false).annotations(self.marks);
        if self.starts_mid_line {
            // A snippet would count its columns from the cut.
            return vec![origin.into(), snippet.into()];
        }
        vec![snippet.path(position.file).into()]
    }
}
