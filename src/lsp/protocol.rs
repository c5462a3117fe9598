//! The protocol's positions, which count UTF-16 units from 0, and the parameters that the server reads.

use gc0_frontend::source::{Sources, Span};
use lsp_types::{Position, Range};
use serde::Deserialize;

/// The byte of `text` that `position` is at. Past the end of a line is its end.
pub fn offset(position: Position, text: &str) -> usize {
    let start: usize = text.split_inclusive('\n').take(position.line as usize).map(str::len).sum();
    let mut units = 0;
    let before = text[start..].chars().take_while(|&character| {
        units += character.len_utf16();
        character != '\n' && units <= position.character as usize
    });
    start + before.map(char::len_utf8).sum::<usize>()
}

pub fn range(span: Span, sources: &Sources) -> Range {
    let position = |offset: u32| {
        let before = &sources.file(span.file).text[..offset as usize];
        let in_line = before.rsplit('\n').next().unwrap_or_default();
        let line = sources.position(Span { start: offset, ..span }).line - 1;
        Position { line, character: in_line.encode_utf16().count() as u32 }
    };
    Range { start: position(span.start), end: position(span.end) }
}

/// The parameters of every request and notification about a document. Unlike the protocol's own
/// types, this lets a client leave out what gc0 has no use for.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DocumentParams {
    pub text_document: TextDocument,
    pub position: Option<Position>,
    pub range: Option<Range>,
    #[serde(default)]
    pub content_changes: Vec<Change>,
}

#[derive(Deserialize)]
pub struct TextDocument {
    pub uri: String,
    pub version: Option<i32>,
    pub text: Option<String>,
}

#[derive(Deserialize)]
pub struct Change {
    /// `None` if `text` is the whole document.
    pub range: Option<Range>,
    pub text: String,
}
