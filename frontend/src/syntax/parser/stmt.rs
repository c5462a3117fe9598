//! Statements.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{BaseType, Block, Expr, ExprKind, Keyword, Loop, Stmt, StmtKind, Suffix};
use crate::syntax::token::{Kind, STAR};

impl<'s> Parser<'s, '_> {
    /// A block, from its opening brace.
    pub(super) fn block(&mut self) -> Parsed<Block<'s>> {
        if self.in_annotation {
            return self.ghost_block();
        }
        let open = self.bump();
        let mut stmts = Vec::new();
        while !self.eat(Kind::CloseBrace) {
            if self.peek() == Kind::End || self.at_function_head() {
                self.fail(self.expectation("`}`").with_label(open, "this brace is never closed"));
                stmts.push(Stmt { kind: StmtKind::Invalid, span: open });
                break;
            }
            if self.peek() == Kind::AnnotationStart {
                stmts.extend(self.annotation_stmts());
                continue;
            }
            let (start, span) = (self.at, self.here());
            stmts.push(self.stmt().unwrap_or_else(|_| {
                self.recover(start);
                Stmt { kind: StmtKind::Invalid, span }
            }));
        }
        stmts.shrink_to_fit();
        Ok(Block { stmts, closing_brace: self.previous() })
    }

    /// The start of the next function, which shows that this one lacks a brace.
    fn at_function_head(&self) -> bool {
        let unindented = self.text[..self.here().start as usize].ends_with('\n');
        let is_type = self.at_type_keyword(0) || self.peek() == Kind::Name;
        let name = || self.after_suffixes(if self.peek() == Kind::Struct { 2 } else { 1 });
        unindented
            && is_type
            && self.peek_at(name()) == Kind::Name
            && self.peek_at(name() + 1) == Kind::OpenParen
            && (self.at_type_keyword(0) || self.at_type_keyword(name() + 2))
    }

    /// How far ahead the first token is, from `ahead` on, that is not part of a `*` or a `[]`.
    pub(super) fn after_suffixes(&self, mut ahead: usize) -> usize {
        loop {
            match (self.peek_at(ahead), self.peek_at(ahead + 1)) {
                (STAR, _) => ahead += 1,
                (Kind::OpenBracket, Kind::CloseBracket) => ahead += 2,
                _ => return ahead,
            }
        }
    }

    pub(super) fn stmt(&mut self) -> Parsed<Stmt<'s>> {
        self.nested(Self::stmt_at_this_depth)
    }

    fn stmt_at_this_depth(&mut self) -> Parsed<Stmt<'s>> {
        if self.in_annotation
            && let Some(stmt) = self.unmarked_annotation()?
        {
            return Ok(stmt);
        }
        let start = self.here();
        let kind = match self.peek() {
            Kind::If => return self.if_stmt(),
            Kind::While | Kind::For => return self.loop_stmt(),
            Kind::OpenBrace => StmtKind::Block(self.block()?.stmts),
            Kind::AnnotationStart => {
                let mut stmts = self.annotation_stmts();
                stmts.push(self.stmt()?);
                StmtKind::Block(stmts)
            }
            _ => {
                let stmt = self.plain_stmt()?;
                match stmt.kind {
                    StmtKind::Declare(..) | StmtKind::DeclareOrMultiply(..) => self.end_of_declaration()?,
                    _ => self.semicolon("the statement")?,
                }
                return Ok(stmt);
            }
        };
        Ok(Stmt { kind, span: self.since(start) })
    }

    /// A statement that ends with a `;`, without that `;`.
    fn plain_stmt(&mut self) -> Parsed<Stmt<'s>> {
        let start = self.here();
        let word = self.text_of(start);
        let kind = match self.peek() {
            Kind::Return => {
                self.bump();
                let has_value = !matches!(self.peek(), Kind::Semicolon | Kind::CloseBrace);
                StmtKind::Return(has_value.then(|| self.expr()).transpose()?)
            }
            Kind::Assert => StmtKind::Assert(self.keyword_operand()?),
            Kind::Error => StmtKind::Error(self.keyword_operand()?),
            Kind::Break | Kind::Continue => {
                self.need_c1(&format!("`{word}`"), "use a `bool` in the loop's guard, an `if`, or a `return`")?;
                self.bump();
                if word == "break" { StmtKind::Break } else { StmtKind::Continue }
            }
            Kind::Else => {
                let help = "if the `if` has several statements, they need braces";
                return Err(self.refuse("syntax", start, "this `else` follows no `if`", help));
            }
            Kind::Semicolon => return Err(self.refuse("syntax", start, "C0 has no empty statement", "drop this `;`")),
            Kind::Name if word == "do" && self.peek_at(1) == Kind::OpenBrace => {
                return Err(self.refuse("unsupported", start, "C0 has no `do` loops", "use `while` or `for`"));
            }
            _ => return self.simple_stmt(),
        };
        Ok(Stmt { kind, span: self.since(start) })
    }

    /// A keyword, and the expression in parentheses after it.
    pub(super) fn keyword_operand(&mut self) -> Parsed<Expr<'s>> {
        self.bump();
        self.expect(Kind::OpenParen, "`(`")?;
        let operand = self.expr()?;
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(operand)
    }

    fn if_stmt(&mut self) -> Parsed<Stmt<'s>> {
        let start = self.here();
        let condition = self.keyword_operand()?;
        let span = self.since(start);
        let then = Box::new(self.stmt()?);
        let otherwise = self.eat(Kind::Else).then(|| self.stmt()).transpose()?.map(Box::new);
        Ok(Stmt { kind: StmtKind::If { condition, then, otherwise }, span })
    }

    fn loop_stmt(&mut self) -> Parsed<Stmt<'s>> {
        let start = self.here();
        let (init, guard, step) =
            if self.peek() == Kind::For { self.for_head()? } else { (None, self.keyword_operand()?, None) };
        let span = self.since(start);
        let clauses = self.clauses(&[Keyword::LoopInvariant, Keyword::Decreases])?;
        let body = self.stmt()?;
        Ok(Stmt { kind: StmtKind::Loop(Box::new(Loop { init, guard, step, clauses, body })), span })
    }

    fn for_head(&mut self) -> Parsed<(Option<Stmt<'s>>, Expr<'s>, Option<Stmt<'s>>)> {
        self.bump();
        self.expect(Kind::OpenParen, "`(`")?;
        let init = (self.peek() != Kind::Semicolon).then(|| self.simple_stmt()).transpose()?;
        self.expect(Kind::Semicolon, "`;`")?;
        let guard = self.expr()?;
        self.expect(Kind::Semicolon, "`;`")?;
        let mut step = (self.peek() != Kind::CloseParen).then(|| self.simple_stmt()).transpose()?;
        if let Some(stmt) = step.take_if(|stmt| matches!(stmt.kind, StmtKind::Declare(..))) {
            self.fail(Diagnostic::error("syntax", stmt.span, "the step of a `for` loop cannot be a declaration"));
        }
        self.expect(Kind::CloseParen, "`)`")?;
        Ok((init, guard, step))
    }

    /// A declaration, an assignment or an expression.
    fn simple_stmt(&mut self) -> Parsed<Stmt<'s>> {
        let start = self.here();
        let kind = if self.at_declaration() { self.declaration()? } else { self.assignment(start)? };
        Ok(Stmt { kind, span: self.since(start) })
    }

    fn at_declaration(&self) -> bool {
        if self.peek() != Kind::Name {
            return self.at_type_keyword(0);
        }
        if self.at_seq() {
            return self.at_type_keyword(2) || self.at_named_seq_element();
        }
        let name = self.after_suffixes(1);
        let only_stars = (1..name).all(|ahead| self.peek_at(ahead) == STAR);
        let ends = matches!(self.peek_at(name + 1), Kind::Semicolon | Kind::Assign(None));
        let on_one_line = || !self.text_of(self.here().to(self.token(self.at + name).span)).contains('\n');
        !only_stars || (self.peek_at(name) == Kind::Name && (ends || (name == 1 && on_one_line())))
    }

    fn declaration(&mut self) -> Parsed<StmtKind<'s>> {
        let start = self.at;
        let binding = self.binding("the name of the variable")?;
        if self.eat(Kind::Assign(None)) {
            return Ok(StmtKind::Declare(binding, Some(self.expr()?)));
        }
        if self.peek() == Kind::OpenParen {
            let first = self.token(start).span;
            if let word @ ("fold" | "unfold" | "ghost") = self.text_of(first) {
                let message = format!("`{word}` can only be used in annotations");
                return Err(self.refuse("misplaced-annotation", first, &message, "put `//@` before it"));
            }
            let help = "move it to the top level, or close the function before it";
            return Err(self.refuse("syntax", binding.name.span, "a function cannot be declared in another", help));
        }
        let suffixes = &binding.ty.suffixes;
        if !matches!(binding.ty.base, BaseType::Named(_)) || suffixes.is_empty() || suffixes.contains(&Suffix::Array) {
            return Ok(StmtKind::Declare(binding, None));
        }
        self.at = start;
        Ok(StmtKind::DeclareOrMultiply(binding, self.expr()?))
    }

    fn assignment(&mut self, start: Span) -> Parsed<StmtKind<'s>> {
        let target = self.expr()?;
        match self.peek() {
            Kind::Assign(op) => {
                self.bump();
                Ok(StmtKind::Assign { target, op, value: self.expr()? })
            }
            Kind::Step(op) => {
                if matches!(target.kind, ExprKind::Deref(_)) && target.span.start == start.start {
                    let help = "write `(*p)++` to change what `p` points to";
                    self.refuse("syntax", start.to(self.here()), "`*p++` and `*p--` are not allowed", help);
                }
                let span = self.bump();
                Ok(StmtKind::Assign { target, op: Some(op), value: Expr { kind: ExprKind::Int(1), span, height: 1 } })
            }
            _ => Ok(StmtKind::Eval(target)),
        }
    }
}
