//! Expressions. Formulas are parsed as expressions too, and told apart by the checker.

use super::{Parsed, Parser};
use crate::ir::{BinaryOp, UnaryOp};
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::token::{Kind, STAR};

impl<'s> Parser<'s, '_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr<'s>> {
        self.nested(Self::conditional)
    }

    fn conditional(&mut self) -> Parsed<Expr<'s>> {
        let start = self.here();
        // `? && c ? a : b` can only mean `? && (c ? a : b)`.
        if (self.peek(), self.peek_at(1)) == (Kind::Question, Kind::AndAnd) {
            let unknown = self.primary()?;
            self.bump();
            let rest = self.expr()?;
            return self.node(start, ExprKind::And(Box::new([unknown, rest])));
        }
        let condition = self.implication()?;
        if !self.eat(Kind::Question) {
            return Ok(condition);
        }
        let then = self.expr()?;
        self.expect(Kind::Colon, "`:`")?;
        let otherwise = self.expr()?;
        self.node(start, ExprKind::Conditional(Box::new([condition, then, otherwise])))
    }

    fn implication(&mut self) -> Parsed<Expr<'s>> {
        let start = self.here();
        let condition = self.binary(0)?;
        if self.peek() != Kind::Implies {
            return Ok(condition);
        }
        let arrow = self.bump();
        let consequence = self.nested(Self::implication)?;
        self.node(start, ExprKind::Implies(arrow, Box::new([condition, consequence])))
    }

    /// A chain of the operators that bind tighter than `floor`.
    fn binary(&mut self, floor: u8) -> Parsed<Expr<'s>> {
        let start = self.here();
        let mut left = self.unary()?;
        loop {
            let operator = self.peek();
            let precedence = match operator {
                Kind::OrOr => 1,
                Kind::AndAnd => 2,
                Kind::Binary(op) => op.precedence(),
                // At the start of a line of code, it is a variable after a missing `;`.
                _ if self.at_word("in") && (self.in_annotation || !self.starts_line()) => BinaryOp::Less.precedence(),
                _ => 0,
            };
            if precedence <= floor {
                return Ok(left);
            }
            self.bump();
            let operands = Box::new([left, self.binary(precedence)?]);
            let kind = match operator {
                Kind::Binary(op) => ExprKind::Binary(op, operands),
                Kind::AndAnd => ExprKind::And(operands),
                Kind::OrOr => ExprKind::Or(operands),
                _ => ExprKind::In(operands),
            };
            left = self.node(start, kind)?;
        }
    }

    pub(super) fn unary(&mut self) -> Parsed<Expr<'s>> {
        let op = match self.peek() {
            Kind::Binary(BinaryOp::Sub) => Some(UnaryOp::Negate),
            Kind::Bang => Some(UnaryOp::Not),
            Kind::Tilde => Some(UnaryOp::Complement),
            STAR => None,
            Kind::Binary(BinaryOp::BitAnd) => return self.address(),
            Kind::OpenParen if self.at_cast() => return self.cast(),
            _ => return self.postfix(),
        };
        let start = self.bump();
        let operand = Box::new(self.nested(Self::unary)?);
        self.node(
            start,
            match op {
                Some(op) => ExprKind::Unary(op, operand),
                None => ExprKind::Deref(operand),
            },
        )
    }

    fn postfix(&mut self) -> Parsed<Expr<'s>> {
        let start = self.here();
        let mut base = self.primary()?;
        loop {
            let arrow = self.peek() == Kind::Arrow;
            let kind = if self.eat(Kind::Arrow) || self.eat(Kind::Dot) {
                ExprKind::Field { base: Box::new(base), arrow, field: self.name("the name of a field")? }
            } else if self.eat(Kind::OpenBracket) {
                let kind = self.subscript(base)?;
                self.expect(Kind::CloseBracket, "`]`")?;
                kind
            } else if self.peek() == Kind::OpenParen
                && (matches!(base.kind, ExprKind::Deref(_)) || (self.c1 && !self.starts_line()))
            {
                self.invocation(base)?
            } else {
                return Ok(base);
            };
            base = self.node(start, kind)?;
        }
    }

    /// What stands between the brackets after `base`.
    fn subscript(&mut self, base: Expr<'s>) -> Parsed<ExprKind<'s>> {
        let help = r"write `A[lo..hi]`, from `0` or up to `\length(A)` if need be, or `A[..]` for all of it";
        let from = (self.peek() != Kind::DotDot).then(|| self.expr()).transpose()?;
        let dots = self.here();
        let has_dots = self.eat(Kind::DotDot);
        Ok(match (from, self.peek() == Kind::CloseBracket) {
            (Some(index), _) if !has_dots => ExprKind::Index(Box::new([base, index])),
            (Some(from), false) => ExprKind::Slice(Box::new([base, from, self.expr()?])),
            (None, true) => ExprKind::Elements(Box::new(base)),
            _ => return Err(self.refuse("syntax", dots, "a part needs both of its bounds", help)),
        })
    }

    fn primary(&mut self) -> Parsed<Expr<'s>> {
        let start = self.here();
        let kind = match self.peek() {
            Kind::OpenParen => return self.parenthesised(),
            Kind::Name => self.named()?,
            Kind::Length => ExprKind::Length(Box::new(self.keyword_operand()?)),
            Kind::Old => ExprKind::Old(Box::new(self.keyword_operand()?)),
            Kind::Alloc | Kind::AllocArray => self.allocation()?,
            Kind::Forall | Kind::Exists => self.quantifier()?,
            Kind::HasTag => self.has_tag()?,
            Kind::Permutation => self.permutation()?,
            Kind::OpenBracket if self.in_annotation => {
                self.bump();
                ExprKind::Sequence(self.list_until(Kind::CloseBracket, "`,` or `]`", Self::expr)?)
            }
            _ => self.leaf()?,
        };
        self.node(start, kind)
    }

    fn leaf(&mut self) -> Parsed<ExprKind<'s>> {
        let kind = match self.peek() {
            Kind::StringLiteral(_) => return Ok(self.strings()),
            Kind::IntLiteral(value) => ExprKind::Int(value),
            Kind::CharLiteral(value) => ExprKind::Char(value),
            Kind::True => ExprKind::Bool(true),
            Kind::False => ExprKind::Bool(false),
            Kind::Null => ExprKind::Null,
            Kind::Result => ExprKind::Result,
            Kind::Question if self.in_annotation => ExprKind::Unknown,
            Kind::Invalid => ExprKind::Invalid,
            _ => return Err(self.unexpected("an expression")),
        };
        self.bump();
        Ok(kind)
    }

    /// Adjacent string literals join.
    fn strings(&mut self) -> ExprKind<'s> {
        let mut text = String::new();
        while let Kind::StringLiteral(index) = self.peek() {
            text += &self.lexed.strings[index as usize];
            self.bump();
        }
        ExprKind::String(text.into())
    }

    fn parenthesised(&mut self) -> Parsed<Expr<'s>> {
        self.bump();
        let inner = self.expr()?;
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(inner)
    }

    fn allocation(&mut self) -> Parsed<ExprKind<'s>> {
        let array = self.peek() == Kind::AllocArray;
        self.bump();
        self.expect(Kind::OpenParen, "`(`")?;
        let ty = Box::new(self.ty()?);
        let kind = if array {
            self.expect(Kind::Comma, "`,` and the array's length")?;
            ExprKind::AllocArray(ty, Box::new(self.expr()?))
        } else {
            ExprKind::Alloc(ty)
        };
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(kind)
    }

    fn quantifier(&mut self) -> Parsed<ExprKind<'s>> {
        let universal = self.peek() == Kind::Forall;
        let keyword = self.bump();
        let help = format!("write `{} i in lo..hi: ...`, with no type", self.text_of(keyword));
        let wrong = |this: &mut Self, expected| this.fail(this.expectation(expected).with_help(&help));
        if self.peek() != Kind::Name {
            return Err(wrong(self, "the name of a new variable"));
        }
        let variable = self.name("a name")?;
        if !self.at_word("in") {
            return Err(wrong(self, "`in`"));
        }
        self.bump();
        let mut parts = vec![self.expr()?];
        if self.eat(Kind::DotDot) {
            parts.push(self.expr()?);
        }
        if !self.eat(Kind::Colon) {
            return Err(wrong(self, "`:`"));
        }
        parts.push(self.expr()?);
        Ok(ExprKind::Quantified { universal, variable, parts })
    }

    fn permutation(&mut self) -> Parsed<ExprKind<'s>> {
        self.bump();
        self.expect(Kind::OpenParen, "`(`")?;
        let first = self.expr()?;
        self.expect(Kind::Comma, "`,` and a second sequence")?;
        let second = self.expr()?;
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(ExprKind::Permutation(Box::new([first, second])))
    }

    /// A variable, a call or an `unfolding`. That word is a keyword only where no C0 could have it.
    fn named(&mut self) -> Parsed<ExprKind<'s>> {
        let name = self.name("a name")?;
        let unfolding = name.text == "unfolding";
        if unfolding && self.peek() == Kind::Name && self.peek_at(1) == Kind::OpenParen {
            let instance = self.nested(Self::primary)?;
            return self.unfolding(instance);
        }
        if !self.eat(Kind::OpenParen) {
            return Ok(ExprKind::Name(name));
        }
        if matches!(name.text, "sizeof" | "malloc" | "calloc") && self.at_type_keyword(0) {
            let help = "allocate with `alloc(type)` or `alloc_array(type, length)`";
            return Err(self.refuse("unsupported", name.span, format!("C0 has no `{}`", name.text), help));
        }
        let mut args = self.list(Self::expr)?;
        if unfolding && args.len() == 1 && self.at_word("in") {
            return self.unfolding(args.remove(0));
        }
        Ok(ExprKind::Call(name, args))
    }

    fn unfolding(&mut self, instance: Expr<'s>) -> Parsed<ExprKind<'s>> {
        if !self.at_word("in") {
            return Err(self.unexpected("`in`"));
        }
        self.bump();
        let is_enclosed = self.peek() == Kind::OpenParen && !self.at_cast() && !self.at_invocation();
        let body = if is_enclosed { self.parenthesised()? } else { self.expr()? };
        Ok(ExprKind::Unfolding(Box::new([instance, body])))
    }

    pub(super) fn node(&mut self, start: Span, kind: ExprKind<'s>) -> Parsed<Expr<'s>> {
        let height = 1 + kind.children().iter().map(|child| child.height).max().unwrap_or(0);
        self.allow_height(height)?;
        Ok(Expr { kind, span: self.since(start), height })
    }
}
