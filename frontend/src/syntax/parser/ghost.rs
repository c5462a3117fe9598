//! Ghost code: C0 inside an annotation, with clauses that have no marks, and sequence types.

use super::{Parsed, Parser};
use crate::ir::BinaryOp;
use crate::syntax::ast::{Block, Keyword, Stmt, StmtKind, Type};
use crate::syntax::token::Kind;

const LESS: Kind = Kind::Binary(BinaryOp::Less);
const GREATER: Kind = Kind::Binary(BinaryOp::Greater);

impl<'s> Parser<'s, '_> {
    /// What follows the word `ghost`. An error there costs the rest of the annotation, since a `;`
    /// does not show where the code ends.
    pub(super) fn ghost_code<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.bump();
        parse(self).inspect_err(|_| {
            while !matches!(self.peek(), Kind::AnnotationEnd | Kind::End) {
                self.bump();
            }
        })
    }

    pub(super) fn ghost_block(&mut self) -> Parsed<Block<'s>> {
        let open = self.bump();
        let mut stmts = Vec::new();
        while !self.eat(Kind::CloseBrace) {
            if self.peek() == Kind::AnnotationEnd {
                return Err(self.fail(self.expectation("`}`").with_label(open, "this brace is never closed")));
            }
            stmts.push(self.stmt()?);
        }
        Ok(Block { stmts, closing_brace: self.previous() })
    }

    /// After the head of a function, only a clause starts with a name. After that of a loop, its body may.
    pub(super) fn at_unmarked_clause(&self, allowed: &[Keyword]) -> bool {
        let in_contract = allowed.contains(&Keyword::Requires);
        (in_contract && self.peek() == Kind::Name) || allowed.iter().any(|keyword| self.at_word(keyword.text()))
    }

    /// A statement of ghost code that real code would have in an annotation, if one comes next.
    pub(super) fn unmarked_annotation(&mut self) -> Parsed<Option<Stmt<'s>>> {
        let before_word = self.peek_at(1) == Kind::Name;
        let before_stmt = matches!(self.peek_at(1), Kind::If | Kind::While | Kind::For | Kind::OpenBrace);
        if self.at_word("ghost") && (before_word || before_stmt || self.at_type_keyword(1)) {
            self.bump();
            return self.stmt().map(Some);
        }
        let is_clause = match self.peek() {
            Kind::Assert => true,
            _ => before_word && Keyword::ALL.iter().any(|keyword| self.at_word(keyword.text())),
        };
        if !is_clause {
            return Ok(None);
        }
        let is_call_like = self.peek() == Kind::Assert && self.is_one_group_from(1);
        let mut stmt = self.clause_stmt()?;
        if is_call_like && let StmtKind::Annotation(_, test) = stmt.kind {
            stmt.kind = StmtKind::Assert(test);
        }
        Ok(Some(stmt))
    }

    /// Whether one pair of parentheses holds everything from `ahead` to the `;`.
    fn is_one_group_from(&self, mut ahead: usize) -> bool {
        let mut depth = 0;
        loop {
            match self.peek_at(ahead) {
                Kind::OpenParen => depth += 1,
                _ if depth == 0 => return false,
                Kind::CloseParen if depth == 1 => return self.peek_at(ahead + 1) == Kind::Semicolon,
                Kind::CloseParen => depth -= 1,
                Kind::Semicolon | Kind::End => return false,
                _ => {}
            }
            ahead += 1;
        }
    }

    pub(super) fn at_seq(&self) -> bool {
        self.at_word("seq") && self.peek_at(1) == LESS
    }

    /// At `seq<`, whether a type's name follows. As a comparison, `seq < a > b` has no type.
    pub(super) fn at_named_seq_element(&self) -> bool {
        self.peek_at(2) == Kind::Name && [LESS, GREATER].contains(&self.peek_at(self.after_suffixes(3)))
    }

    /// All of `seq<T>`, for its `T`.
    pub(super) fn seq_element(&mut self) -> Parsed<Type<'s>> {
        self.bump();
        self.bump();
        if self.at_seq() {
            let help = "its values are `int`, `bool`, `char` or pointers";
            return Err(self.refuse("bad-sequence", self.here(), "a sequence cannot hold sequences", help));
        }
        let element = self.ty()?;
        self.expect(GREATER, "`>`")?;
        Ok(element)
    }
}
