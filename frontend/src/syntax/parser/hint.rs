//! Mends for syntax errors that come from the habits of other languages.

use super::Parser;
use crate::ir::BinaryOp::{BitOr, Greater, LessEqual};
use crate::syntax::token::Kind;

impl Parser<'_, '_> {
    /// What was probably meant, where the next token is not the `expected` one.
    pub(super) fn hint(&self, expected: &str) -> Option<&'static str> {
        let (before, previous) = (self.token(self.at.saturating_sub(1)).kind, self.text_of(self.previous()));
        Some(match self.peek() {
            Kind::Assign(None) if before == Kind::Binary(LessEqual) && self.peek_at(1) == Kind::Binary(Greater) => {
                "for `a <==> b`, write `(a) == (b)`"
            }
            Kind::Assign(None) if self.peek_at(1) == Kind::Binary(Greater) => "implication is written `==>`",
            Kind::Assign(None) if expected != "`;`" || self.in_annotation => {
                "`=` assigns, and is a statement of its own; to compare, write `==`"
            }
            Kind::Assign(_) => "an assignment is a statement of its own",
            Kind::Comma if expected == "`;`" => "C0 declares or assigns one name at a time",
            Kind::Comma if expected == "`:`" && self.in_annotation => {
                "a quantifier has one variable: put one inside another"
            }
            Kind::Step(_) => "`i++` and `i--` are statements of their own, with the operator last",
            Kind::AnnotationEnd if self.here().start == self.here().end => {
                "`//@` ends with its line: put a longer annotation between `/*@` and `@*/`"
            }
            Kind::Binary(BitOr) if self.in_annotation => {
                r"the length of an array or a sequence is written `\length(s)`"
            }
            _ if self.in_annotation && matches!(previous, "forall" | "exists") => {
                r"a quantifier starts with `\forall` or `\exists`"
            }
            _ if !self.in_annotation && previous == "ghost" => {
                "ghost code stands in an annotation: put `//@` before it"
            }
            _ => return None,
        })
    }
}
