//! A recursive-descent parser that recovers: after an error it skips to the end of the clause,
//! statement or declaration, and leaves a mark in the tree that keeps the checker quiet there.

mod annotation;
mod c1;
mod expr;
mod ghost;
mod hint;
mod item;
mod stmt;

use rustc_hash::FxHashSet;

use super::ast::{File, Name};
use super::lexer::Lexed;
use super::token::{Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::limits::MAX_NESTING;
use crate::reporter::Reporter;
use crate::source::Span;

/// `type_names` has the typedefs of the files so far, which tell a cast from a product.
pub fn parse<'s>(
    text: &'s str,
    lexed: &Lexed,
    c1: bool,
    type_names: &mut FxHashSet<&'s str>,
    reporter: &mut Reporter,
) -> File<'s> {
    let file = File::default();
    let mut parser =
        Parser { text, lexed, c1, type_names, reporter, at: 0, depth: 0, in_annotation: false, quiet_until: 0, file };
    parser.items();
    parser.file
}

/// A syntax error, which has been reported.
struct Failed;

type Parsed<T> = Result<T, Failed>;

struct Parser<'s, 'a> {
    text: &'s str,
    lexed: &'a Lexed,
    c1: bool,
    type_names: &'a mut FxHashSet<&'s str>,
    reporter: &'a mut Reporter,
    /// The index of the next token.
    at: usize,
    depth: u32,
    in_annotation: bool,
    /// Errors before this token follow from one that has been reported.
    quiet_until: usize,
    file: File<'s>,
}

impl<'s> Parser<'s, '_> {
    fn token(&self, index: usize) -> Token {
        self.lexed.tokens[index.min(self.lexed.tokens.len() - 1)]
    }

    fn peek(&self) -> Kind {
        self.token(self.at).kind
    }

    fn peek_at(&self, ahead: usize) -> Kind {
        self.token(self.at + ahead).kind
    }

    fn here(&self) -> Span {
        self.token(self.at).span
    }

    fn previous(&self) -> Span {
        self.token(self.at.saturating_sub(1)).span
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous())
    }

    fn text_of(&self, span: Span) -> &'s str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn at_word(&self, word: &str) -> bool {
        self.peek() == Kind::Name && self.text_of(self.here()) == word
    }

    fn starts_line(&self) -> bool {
        self.at == 0 || self.text[self.previous().end as usize..self.here().start as usize].contains('\n')
    }

    fn bump(&mut self) -> Span {
        let Token { kind, span } = self.token(self.at);
        match kind {
            Kind::End => return span,
            Kind::AnnotationStart => self.in_annotation = true,
            Kind::AnnotationEnd => self.in_annotation = false,
            _ => {}
        }
        self.at += 1;
        span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.bump();
        }
        found
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    fn name(&mut self, expected: &str) -> Parsed<Name<'s>> {
        let span = self.here();
        let text = self.text_of(span);
        if self.eat(Kind::Name) {
            return Ok(Name { text, span });
        }
        let mut error = self.expectation(expected);
        if text.starts_with(|c: char| c.is_ascii_alphabetic()) {
            error = error.with_note(format!("`{text}` is a keyword"));
        }
        Err(self.fail(error))
    }

    /// A `;`. One that is missing at the end of a line is reported, and then taken as read.
    fn semicolon(&mut self, after: &str) -> Parsed<()> {
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        if !self.starts_line()
            && !matches!(self.peek(), Kind::CloseBrace | Kind::AnnotationEnd | Kind::AnnotationStart | Kind::End)
        {
            return Err(self.unexpected("`;`"));
        }
        let end = Span { start: self.previous().end, ..self.previous() };
        let error = Diagnostic::error("missing-semicolon", end, format!("missing `;` after {after}"));
        self.fail(error.with_label(end, "add `;` here"));
        Ok(())
    }

    /// Items with commas between them, and the closing parenthesis.
    fn list<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.list_until(Kind::CloseParen, "`,` or `)`", item)
    }

    fn list_until<T>(
        &mut self,
        end: Kind,
        expected: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(end) {
            if !items.is_empty() {
                self.expect(Kind::Comma, expected)?;
            }
            items.push(item(self)?);
        }
        items.shrink_to_fit();
        Ok(items)
    }

    fn expectation(&self, expected: &str) -> Diagnostic {
        let found = match self.peek() {
            Kind::End => "the end of the file".to_owned(),
            Kind::AnnotationEnd => "the end of the annotation".to_owned(),
            Kind::AnnotationStart => "an annotation".to_owned(),
            Kind::StringLiteral(_) => "a string".to_owned(),
            _ => format!("`{}`", self.text_of(self.here())),
        };
        let span = if self.peek() == Kind::End { self.previous() } else { self.here() };
        let mut error = Diagnostic::error("syntax", span, format!("expected {expected}, found {found}"));
        error.help.extend(self.hint(expected).map(str::to_owned));
        error
    }

    fn unexpected(&mut self, expected: &str) -> Failed {
        self.fail(self.expectation(expected))
    }

    /// Reports an error at the next token, unless that token has had one.
    fn fail(&mut self, error: Diagnostic) -> Failed {
        let after_invalid = self.at > 0 && self.token(self.at - 1).kind == Kind::Invalid;
        if self.at >= self.quiet_until && self.peek() != Kind::Invalid && !after_invalid {
            self.reporter.report(error);
        }
        self.quiet_until = self.quiet_until.max(self.at + 1);
        Failed
    }

    fn refuse(&mut self, code: &'static str, span: Span, message: impl Into<String>, help: &str) -> Failed {
        self.fail(Diagnostic::error(code, span, message).with_help(help))
    }

    /// Parses something one level further in.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.allow_height(1)?;
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Gives up on the file if a tree of this height would reach too deep.
    fn allow_height(&mut self, height: u32) -> Parsed<()> {
        if self.depth + height <= MAX_NESTING {
            return Ok(());
        }
        let error = Diagnostic::error("limit", self.here(), format!("this is nested more than {MAX_NESTING} deep"));
        self.reporter.report(error.with_help("split it up: each operator of a chain and each `else if` is a level"));
        self.give_up();
        Err(Failed)
    }

    fn give_up(&mut self) {
        self.reporter.lose_declarations();
        (self.at, self.quiet_until, self.in_annotation) = (self.lexed.tokens.len() - 1, usize::MAX, false);
    }

    /// Skips to the end of the statement or declaration that began at token `start`.
    fn recover(&mut self, start: usize) {
        if self.reporter.is_full() {
            return self.give_up();
        }
        let mut braces = 0;
        for token in &self.lexed.tokens[start..self.at] {
            braces += i32::from(token.kind == Kind::OpenBrace) - i32::from(token.kind == Kind::CloseBrace);
        }
        // The head of a `for` has semicolons of its own.
        let mut in_head = self.token(start).kind == Kind::For;
        loop {
            let kind = self.peek();
            let in_code = !self.in_annotation;
            let moved = self.at > start;
            let starts_afresh = matches!(kind, Kind::If | Kind::While | Kind::For | Kind::Return | Kind::Typedef);
            match kind {
                Kind::End => break,
                Kind::CloseBrace if in_code && braces <= 0 && moved => break,
                _ if in_code && starts_afresh && braces <= 0 && moved && self.starts_line() => break,
                Kind::OpenBrace if in_code => braces += 1,
                Kind::CloseBrace if in_code => braces -= 1,
                _ => {}
            }
            self.bump();
            in_head &= !self.starts_line();
            let ends = kind == Kind::CloseBrace || (kind == Kind::Semicolon && !in_head);
            if ends && in_code && braces <= 0 && self.peek() != Kind::Else {
                self.eat(Kind::Semicolon);
                break;
            }
        }
        self.note_skipped(start);
    }

    fn note_skipped(&mut self, start: usize) {
        for token in self.lexed.tokens[start..self.at].iter().filter(|token| token.kind == Kind::Name) {
            self.file.skipped_names.push(self.text_of(token.span));
        }
        // What was skipped may have held the brace that the end of the file then lacks.
        if self.peek() == Kind::End {
            self.quiet_until = usize::MAX;
        }
    }
}
