//! Comments, and those that were meant as annotations.

use super::{Lexer, Mode, is_word, prefix};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::opening_words;

impl Lexer<'_> {
    pub(super) fn comment(&mut self) {
        let start = self.span(2);
        match self.rest().starts_with("//") {
            true => self.at += self.line().len(),
            false => self.block_comment(),
        }
        if self.mode == Mode::Code {
            self.warn_if_meant_as_annotation(start);
        }
    }

    /// `// @requires x > 0;` would check nothing, in silence. Prose has no `;`, and is left alone.
    fn warn_if_meant_as_annotation(&mut self, start: Span) {
        let inside = &self.text[start.end as usize..self.at];
        let Some(clause) = inside.trim_start().strip_prefix('@').map(str::trim_start) else { return };
        let word = prefix(clause, is_word);
        if !opening_words().any(|known| known == word) || !clause.contains(';') {
            return;
        }
        let span = Span { end: (self.at - clause.len() + word.len()) as u32, ..start };
        let opening = &self.text[start.start as usize..start.end as usize];
        let warning = Diagnostic::warning(
            "annotation-in-comment",
            span,
            format!("this `{word}` is in a comment, and is ignored"),
        )
        .with_help(format!("an annotation starts with `{opening}@`, with no space before the `@`"))
        .with_help("to switch it off on purpose, drop the `@`");
        self.reporter.report(warning);
    }

    fn block_comment(&mut self) {
        let (start, mut depth) = (self.span(2), 0usize);
        loop {
            (depth, self.at) = match &self.text.as_bytes()[self.at..] {
                [b'/', b'*', ..] => (depth + 1, self.at + 2),
                [b'*', b'/', ..] => (depth - 1, self.at + 2),
                [_, ..] => (depth, self.at + 1),
                [] => return self.unclosed("comment", start, "comments nest, so each `/*` needs a `*/` of its own"),
            };
            if depth == 0 {
                break;
            }
        }
        if self.mode == Mode::LineAnnotation && self.text[start.start as usize..self.at].contains('\n') {
            let error = Diagnostic::error("syntax", start, "a comment in a `//@` annotation must end on the same line");
            self.reporter.report(error);
        }
    }
}
