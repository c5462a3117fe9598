//! Text to tokens and `#use` lines.

mod comment;
mod directive;

use std::sync::Arc;

use super::literal::{self, Fault};
use super::token::{self, Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::reporter::Reporter;
use crate::source::{FileId, Span};

#[derive(Default)]
pub struct Lexed {
    /// Ends with [`Kind::End`]. Every annotation that starts also ends.
    pub(super) tokens: Vec<Token>,
    pub(super) strings: Vec<Arc<str>>,
    pub uses: Vec<Use>,
}

pub struct Use {
    /// `<name>` and not `"name"`.
    pub library: bool,
    pub name: String,
    pub span: Span,
}

pub fn lex(file: FileId, text: &str, reporter: &mut Reporter) -> Lexed {
    let mut lexer = Lexer { file, text, at: 0, mode: Mode::Code, open_braces: 0, lexed: Lexed::default(), reporter };
    while let Some(c) = lexer.rest().chars().next() {
        lexer.step(c);
    }
    if let Mode::BlockAnnotation(start) = lexer.mode {
        lexer.unclosed("annotation", start, "end it with `@*/`");
    }
    lexer.end_annotation(0);
    lexer.push(Kind::End, 0);
    lexer.lexed
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Code,
    LineAnnotation,
    BlockAnnotation(Span),
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    mode: Mode,
    open_braces: i32,
    lexed: Lexed,
    reporter: &'a mut Reporter,
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn prefix(text: &str, keep: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !keep(c)).unwrap_or(text.len())]
}

impl<'a> Lexer<'a> {
    fn step(&mut self, first: char) {
        let rest = self.rest();
        let in_code = self.mode == Mode::Code;
        let in_block = matches!(self.mode, Mode::BlockAnnotation(_));
        match rest.as_bytes() {
            [b'\n', ..] if self.mode == Mode::LineAnnotation => self.end_annotation(0),
            [b' ' | b'\t' | b'\n' | b'\r' | 0x0b | 0x0c, ..] => self.at += 1,
            [b'/', b'/', b'@', ..] => self.start_annotation(Mode::LineAnnotation),
            [b'/', b'*', b'@', ..] => self.start_annotation(Mode::BlockAnnotation(self.span(3))),
            [b'/', b'/' | b'*', ..] => self.comment(),
            [b'@', b'*', b'/', ..] if in_block => self.end_annotation(3),
            [b'@', b'*', b'/', ..] => {
                self.fault(
                    "syntax",
                    3,
                    "this `@*/` closes nothing",
                    "only an annotation that starts with `/*@` ends so",
                );
                self.at += 3;
            }
            [b'*', b'/', after @ ..] if in_block && !matches!(after, [b'*' | b'/', ..]) => {
                self.fault("syntax", 2, "an annotation cannot end with `*/`", "end it with `@*/`");
                self.end_annotation(2);
            }
            [b'@', ..] if !in_code => self.at += 1,
            [b'#', ..] if in_code => self.directive(),
            [b'"', ..] | [b'\'', ..] => self.quoted(first),
            [b'\\', ..] => self.backslash_word(),
            [b'0'..=b'9', ..] => self.number(),
            _ if is_word(first) => {
                let word = prefix(rest, is_word);
                self.push(token::word(word), word.len());
            }
            bytes => match token::punctuation(bytes) {
                Some((kind, length)) => self.push(kind, length),
                None => self.stray(first),
            },
        }
    }

    fn start_annotation(&mut self, mode: Mode) {
        if self.mode == Mode::Code {
            self.mode = mode;
            return self.push(Kind::AnnotationStart, 3);
        }
        let help = "end the first one, or drop this mark: the clauses and folds of ghost code need none";
        self.fault("syntax", 3, "an annotation cannot start inside another", help);
        self.at += 3;
    }

    fn end_annotation(&mut self, length: usize) {
        if std::mem::replace(&mut self.mode, Mode::Code) != Mode::Code {
            self.push(Kind::AnnotationEnd, length);
        }
    }

    fn unclosed(&mut self, what: &str, start: Span, help: &str) {
        self.reporter.report(Diagnostic::error("unclosed", start, format!("this {what} never ends")).with_help(help));
        self.push(Kind::Invalid, 0);
    }

    fn number(&mut self) {
        let rest = self.rest();
        let mut length = prefix(rest, is_word).len();
        if let [b'.', b'0'..=b'9', ..] = rest.as_bytes()[length..] {
            length += 1 + prefix(&rest[length + 1..], is_word).len();
        }
        let value = literal::number(&rest[..length]).unwrap_or_else(|fault| {
            self.fault("literal", length, fault.message, fault.help);
            0
        });
        self.push(Kind::IntLiteral(value), length);
    }

    fn quoted(&mut self, quote: char) {
        let rest = self.rest();
        let Some(end) = closing_quote(rest) else {
            let line = self.line();
            match line.chars().find(|&c| literal::is_curly_quote(c)).map(literal::stray) {
                Some(fault) => self.fault("character", line.len(), fault.message, fault.help),
                None => {
                    self.fault("unclosed", 1, "this quote is not closed on its line", r"a line break is written \n")
                }
            }
            return self.push(Kind::Invalid, line.len());
        };
        let written = &rest[1..end];
        let kind = literal::unescape(written).and_then(|value| match quote {
            '\'' => literal::character(&value, written).map(Kind::CharLiteral).map_err(|fault| (0, fault)),
            _ if value.contains('\0') => {
                let message = r"a string cannot contain \0".to_owned();
                Err((0, Fault { message, help: "C0's strings need no terminator" }))
            }
            _ => {
                self.lexed.strings.push(value.into());
                Ok(Kind::StringLiteral(self.lexed.strings.len() as u32 - 1))
            }
        });
        let kind = kind.unwrap_or_else(|(offset, fault)| {
            let span = Span { start: (self.at + 1 + offset) as u32, ..self.span(end) };
            self.reporter.report(Diagnostic::error("literal", span, fault.message).with_help(fault.help));
            Kind::Invalid
        });
        self.push(kind, end + 1);
    }

    fn backslash_word(&mut self) {
        let word = prefix(&self.rest()[1..], is_word);
        let known = token::BACKSLASH_WORDS;
        let kind = known.iter().find(|(text, _)| *text == word).map(|&(_, kind)| kind).unwrap_or_else(|| {
            let help =
                format!("the words with a backslash are {}", known.map(|(text, _)| format!("`\\{text}`")).join(", "));
            self.fault("syntax", word.len() + 1, format!("unknown word `\\{word}`"), &help);
            Kind::Invalid
        });
        self.push(kind, word.len() + 1);
    }

    fn stray(&mut self, c: char) {
        let Fault { message, help } = literal::stray(c);
        self.fault("character", c.len_utf8(), message, help);
        let rest = self.rest();
        if literal::is_blank(c) {
            self.at += prefix(rest, |c| literal::is_blank(c) && c != '\n').len();
        } else if literal::is_curly_quote(c) {
            // The whole of what was meant as a literal is one fault.
            let closes = |c| literal::is_curly_quote(c) || c == '"';
            let inside = prefix(&rest[c.len_utf8()..], |c| !closes(c) && c != '\n');
            let end = c.len_utf8() + inside.len();
            let closing = rest[end..].chars().next().filter(|&c| closes(c));
            self.push(Kind::Invalid, closing.map_or(c.len_utf8(), |closing| end + closing.len_utf8()));
        } else {
            self.push(
                Kind::Invalid,
                c.len_utf8() + prefix(&rest[c.len_utf8()..], |c| !c.is_ascii() || c == '\0').len(),
            );
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn line(&self) -> &'a str {
        prefix(self.rest(), |c| c != '\n')
    }

    fn span(&self, length: usize) -> Span {
        Span { file: self.file, start: self.at as u32, end: (self.at + length) as u32 }
    }

    fn push(&mut self, kind: Kind, length: usize) {
        self.open_braces += i32::from(kind == Kind::OpenBrace) - i32::from(kind == Kind::CloseBrace);
        self.lexed.tokens.push(Token { kind, span: self.span(length) });
        self.at += length;
    }

    fn fault(&mut self, code: &'static str, length: usize, message: impl Into<String>, help: &str) {
        self.reporter.report(Diagnostic::error(code, self.span(length), message).with_help(help));
    }
}

/// Where the quote that `text` starts with is closed, if that is on the same line.
fn closing_quote(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    if bytes.starts_with(b"'''") {
        return Some(2);
    }
    let mut at = 1;
    loop {
        match bytes[at..] {
            [] | [b'\n', ..] | [b'\\'] | [b'\\', b'\n', ..] => return None,
            [b'\\', ..] => at += 2,
            [byte, ..] if byte == bytes[0] => return Some(at),
            _ => at += 1,
        }
    }
}
