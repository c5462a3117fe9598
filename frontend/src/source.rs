//! Source text and positions in it.

use std::ops::Range;

/// What stands in a message for the hidden part of an object file.
pub const HIDDEN: &str = "<hidden>";

/// A file in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`, which is in the same file.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.end), ..self }
    }
}

/// A place as people name it. Lines and columns start at 1, and a column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

impl std::fmt::Display for Position<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path as the user wrote it.
    pub name: String,
    /// The hidden part of an object file is blank here, so that no message can quote it.
    pub text: String,
    line_starts: Vec<u32>,
    hidden: Vec<Range<usize>>,
}

/// Every file of one program.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, name: String, text: String) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile { name, text, line_starts, hidden: Vec::new() });
        FileId(self.files.len() as u32 - 1)
    }

    /// The id that [`Self::add`] gives next.
    pub(crate) fn next_id(&self) -> FileId {
        FileId(self.files.len() as u32)
    }

    /// Blanks these ranges of whole lines, which are in order.
    pub(crate) fn hide(&mut self, id: FileId, hidden: Vec<Range<usize>>) {
        let file = &mut self.files[id.0 as usize];
        for range in &hidden {
            let blank: String =
                file.text[range.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
            file.text.replace_range(range.clone(), &blank);
        }
        file.hidden = hidden;
    }

    /// Whether any of `span` is in the hidden part of an object file.
    pub fn is_hidden(&self, span: Span) -> bool {
        let hidden = &self.file(span.file).hidden;
        let next = hidden.get(hidden.partition_point(|range| range.end <= span.start as usize));
        next.is_some_and(|range| range.start < span.end.max(span.start + 1) as usize)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn file_ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.files.len() as u32).map(FileId)
    }

    /// The text at `span`, or [`HIDDEN`].
    pub fn text(&self, span: Span) -> &str {
        if self.is_hidden(span) {
            return HIDDEN;
        }
        &self.file(span.file).text[span.start as usize..span.end as usize]
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position<'_> {
        let file = self.file(span.file);
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        let before = &file.text[file.line_starts[line - 1] as usize..span.start as usize];
        Position { file: &file.name, line: line as u32, column: before.chars().count() as u32 + 1 }
    }
}
