//! Bytes to text to tokens to syntax trees. Nothing here knows what a name means.

pub mod ast;
pub mod decode;
pub mod lexer;
mod literal;
pub mod parser;
mod token;

use crate::ir::BinaryOp;

/// The letter after a backslash, and the character that the two stand for.
pub const ESCAPES: [(char, char); 11] = [
    ('n', '\n'),
    ('t', '\t'),
    ('v', '\x0b'),
    ('b', '\x08'),
    ('r', '\r'),
    ('f', '\x0c'),
    ('a', '\x07'),
    ('0', '\0'),
    ('\\', '\\'),
    ('\'', '\''),
    ('"', '"'),
];

pub const BINARY_OPS: [BinaryOp; 16] = {
    use BinaryOp::*;
    [Add, Sub, Mul, Div, Rem, Shl, Shr, BitAnd, BitOr, BitXor, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual]
};
