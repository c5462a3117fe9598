//! The parts of the protocol's data that the server reads, and its positions.

use gc0_frontend::source::{Sources, Span};
use serde::{Deserialize, Serialize};

/// Both numbers start at 0, and `character` counts UTF-16 units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub line: u32,
    pub character: u32,
}

impl Position {
    /// The byte of `text` that this is at. Past the end of a line is its end.
    pub fn offset(self, text: &str) -> usize {
        let start: usize = text.split_inclusive('\n').take(self.line as usize).map(str::len).sum();
        let mut units = 0;
        let before = text[start..].chars().take_while(|&character| {
            units += character.len_utf16();
            character != '\n' && units <= self.character as usize
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Range {
    pub start: Position,
    pub end: Position,
}

impl Range {
    pub fn of(span: Span, sources: &Sources) -> Self {
        let position = |offset: u32| {
            let before = &sources.file(span.file).text[..offset as usize];
            let in_line = before.rsplit('\n').next().unwrap_or_default();
            let line = sources.position(Span { start: offset, ..span }).line - 1;
            Position { line, character: in_line.encode_utf16().count() as u32 }
        };
        Self { start: position(span.start), end: position(span.end) }
    }
}

/// The parameters of every request and notification about a document. Each has those that it needs.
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
    pub version: Option<i64>,
    pub text: Option<String>,
}

#[derive(Deserialize)]
pub struct Change {
    /// `None` if `text` is the whole document.
    pub range: Option<Range>,
    pub text: String,
}
