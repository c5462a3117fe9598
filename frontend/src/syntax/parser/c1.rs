//! The forms that C1 adds, and their refusal in a C0 file.

use super::{Failed, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Binding, Expr, ExprKind, Function, Keyword};
use crate::syntax::token::Kind;

const RENAME: &str = "this is C1: give this file the extension .c1 (or .h1 for a header)";

impl<'s> Parser<'s, '_> {
    /// Refuses `what` unless the file is C1. `instead` is the way to do without it.
    pub(super) fn need_c1(&mut self, what: &str, instead: &str) -> Parsed<()> {
        if self.c1 {
            return Ok(());
        }
        let error = Diagnostic::error("unsupported", self.here(), format!("C0 has no {what}"));
        Err(self.fail(error.with_help(RENAME).with_help(format!("in C0, {instead}"))))
    }

    /// The rest of a typedef, from the `(` after its name.
    pub(super) fn function_type(&mut self, Binding { ty, name }: Binding<'s>, start: Span) -> Parsed<Function<'s>> {
        self.need_c1("function types", "call each function by its name")?;
        let params = self.params()?;
        let clauses = self.clauses(&[Keyword::Requires, Keyword::Ensures, Keyword::Pure])?;
        self.semicolon("the typedef")?;
        Ok(Function { result: ty, name, params, clauses, body: None, ghost: false, span: self.since(start) })
    }

    /// The error for C's `typedef int (*name)(...)`.
    pub(super) fn declarator_from_c(&mut self) -> Failed {
        let help = "in C1, write a function type as `typedef int name(int x);`, and a pointer to one as `name*`";
        self.fail(self.expectation("the name of the new type").with_help(help))
    }

    /// Whether the `(` that comes next starts a cast.
    pub(super) fn at_cast(&self) -> bool {
        if self.peek_at(1) != Kind::Name {
            return self.at_type_keyword(1);
        }
        let closing = self.after_suffixes(2);
        let next = self.token(self.at + closing + 1);
        let operand_follows = next.kind == Kind::Name && self.text_of(next.span) != "in";
        let is_type = self.type_names.contains(self.text_of(self.token(self.at + 1).span));
        // In C0 a variable may have the name of a type that a library keeps to itself.
        let is_cast =
            if self.c1 { is_type || operand_follows } else { is_type && (operand_follows || next.kind == Kind::Alloc) };
        self.peek_at(closing) == Kind::CloseParen && (closing > 2 || is_cast)
    }

    /// Whether the `(` that comes next starts a call through a pointer, as in `(*p)(x)`.
    pub(super) fn at_invocation(&self) -> bool {
        let mut depth = 0;
        let closes = |ahead: &usize| {
            depth += i32::from(self.peek_at(*ahead) == Kind::OpenParen)
                - i32::from(self.peek_at(*ahead) == Kind::CloseParen);
            depth == 0 || self.peek_at(*ahead) == Kind::End
        };
        self.c1 && (0..).find(closes).is_some_and(|end| self.peek_at(end + 1) == Kind::OpenParen)
    }

    pub(super) fn cast(&mut self) -> Parsed<Expr<'s>> {
        self.need_c1("casts", "a value keeps its type; <string> has `char_ord` and `char_chr`")?;
        let start = self.bump();
        let ty = Box::new(self.ty()?);
        self.expect(Kind::CloseParen, "`)`")?;
        let operand = Box::new(self.nested(Self::unary)?);
        self.node(start, ExprKind::Cast(ty, operand))
    }

    pub(super) fn address(&mut self) -> Parsed<Expr<'s>> {
        if !self.c1 {
            let error = Diagnostic::error("unsupported", self.here(), "C0 cannot take an address with `&`")
                .with_help("to share a value, put it on the heap with `alloc`")
                .with_help("a function has an address in C1: give this file the extension .c1");
            return Err(self.fail(error));
        }
        let start = self.bump();
        let operand = Box::new(self.nested(Self::unary)?);
        self.node(start, ExprKind::Address(operand))
    }

    /// The arguments after `callee`, from their `(`.
    pub(super) fn invocation(&mut self, callee: Expr<'s>) -> Parsed<ExprKind<'s>> {
        self.need_c1("calls through pointers", "call each function by its name")?;
        self.bump();
        let mut parts = self.list(Self::expr)?;
        parts.insert(0, callee);
        Ok(ExprKind::Invoke(parts))
    }

    pub(super) fn has_tag(&mut self) -> Parsed<ExprKind<'s>> {
        self.need_c1(r"`\hastag`", "every pointer has a known type")?;
        self.bump();
        self.expect(Kind::OpenParen, "`(`")?;
        let ty = Box::new(self.ty()?);
        self.expect(Kind::Comma, "`,` and a pointer")?;
        let pointer = Box::new(self.expr()?);
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(ExprKind::HasTag(ty, pointer))
    }
}
