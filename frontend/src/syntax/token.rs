//! The tokens of C0.

use crate::ir::BinaryOp;
use crate::source::Span;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Includes the words that are keywords only in annotations.
    Name,
    IntLiteral(i32),
    CharLiteral(u8),
    /// An index into [`super::lexer::Lexed::strings`].
    StringLiteral(u32),
    /// `//@` or `/*@`
    AnnotationStart,
    /// The end of the line, or `@*/`.
    AnnotationEnd,
    /// Text that the lexer has already reported.
    Invalid,
    End,

    Alloc,
    AllocArray,
    Assert,
    Bool,
    Break,
    Char,
    Continue,
    Else,
    Error,
    False,
    For,
    If,
    Int,
    Null,
    Return,
    String,
    Struct,
    True,
    Typedef,
    Void,
    While,
    Length,
    Old,
    Result,
    Forall,
    Exists,
    Permutation,
    HasTag,

    OpenParen,
    CloseParen,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    Comma,
    Semicolon,
    Colon,
    Question,
    Dot,
    DotDot,
    Arrow,
    Bang,
    Tilde,
    AndAnd,
    OrOr,
    /// `==>`
    Implies,
    Binary(BinaryOp),
    /// `=` or `op=`
    Assign(Option<BinaryOp>),
    /// `++` or `--`
    Step(BinaryOp),
}

pub const STAR: Kind = Kind::Binary(BinaryOp::Mul);

pub fn word(text: &str) -> Kind {
    match text {
        "alloc" => Kind::Alloc,
        "alloc_array" => Kind::AllocArray,
        "assert" => Kind::Assert,
        "bool" => Kind::Bool,
        "break" => Kind::Break,
        "char" => Kind::Char,
        "continue" => Kind::Continue,
        "else" => Kind::Else,
        "error" => Kind::Error,
        "false" => Kind::False,
        "for" => Kind::For,
        "if" => Kind::If,
        "int" => Kind::Int,
        "NULL" => Kind::Null,
        "return" => Kind::Return,
        "string" => Kind::String,
        "struct" => Kind::Struct,
        "true" => Kind::True,
        "typedef" => Kind::Typedef,
        "void" => Kind::Void,
        "while" => Kind::While,
        _ => Kind::Name,
    }
}

/// The words that are written after a backslash.
pub const BACKSLASH_WORDS: [(&str, Kind); 7] = [
    ("result", Kind::Result),
    ("length", Kind::Length),
    ("old", Kind::Old),
    ("forall", Kind::Forall),
    ("exists", Kind::Exists),
    ("permutation", Kind::Permutation),
    ("hastag", Kind::HasTag),
];

/// The punctuation that `text` starts with, and its length.
pub fn punctuation(text: &[u8]) -> Option<(Kind, usize)> {
    use BinaryOp::*;
    let (op, length) = match text {
        [b'-', b'>', ..] => return Some((Kind::Arrow, 2)),
        [b'+', b'+', ..] => return Some((Kind::Step(Add), 2)),
        [b'-', b'-', ..] => return Some((Kind::Step(Sub), 2)),
        [b'&', b'&', ..] => return Some((Kind::AndAnd, 2)),
        [b'|', b'|', ..] => return Some((Kind::OrOr, 2)),
        [b'.', b'.', ..] => return Some((Kind::DotDot, 2)),
        [b'=', b'=', b'>', ..] => return Some((Kind::Implies, 3)),
        [b'=', b'=', ..] => return Some((Kind::Binary(Equal), 2)),
        [b'!', b'=', ..] => return Some((Kind::Binary(NotEqual), 2)),
        [b'<', b'=', ..] => return Some((Kind::Binary(LessEqual), 2)),
        [b'>', b'=', ..] => return Some((Kind::Binary(GreaterEqual), 2)),
        [b'<', b'<', ..] => (Shl, 2),
        [b'>', b'>', ..] => (Shr, 2),
        [b'<', ..] => (Less, 1),
        [b'>', ..] => (Greater, 1),
        [b'+', ..] => (Add, 1),
        [b'-', ..] => (Sub, 1),
        [b'*', ..] => (Mul, 1),
        [b'/', ..] => (Div, 1),
        [b'%', ..] => (Rem, 1),
        [b'&', ..] => (BitAnd, 1),
        [b'|', ..] => (BitOr, 1),
        [b'^', ..] => (BitXor, 1),
        _ => return Some((single(*text.first()?)?, 1)),
    };
    Some(if text.get(length) == Some(&b'=') {
        (Kind::Assign(Some(op)), length + 1)
    } else {
        (Kind::Binary(op), length)
    })
}

fn single(byte: u8) -> Option<Kind> {
    Some(match byte {
        b'(' => Kind::OpenParen,
        b')' => Kind::CloseParen,
        b'[' => Kind::OpenBracket,
        b']' => Kind::CloseBracket,
        b'{' => Kind::OpenBrace,
        b'}' => Kind::CloseBrace,
        b',' => Kind::Comma,
        b';' => Kind::Semicolon,
        b':' => Kind::Colon,
        b'?' => Kind::Question,
        b'.' => Kind::Dot,
        b'!' => Kind::Bang,
        b'~' => Kind::Tilde,
        b'=' => Kind::Assign(None),
        _ => return None,
    })
}
