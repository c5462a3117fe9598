//! Annotations: clauses and predicate definitions.

use super::{Failed, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::suggest::did_you_mean;
use crate::syntax::ast::{Clause, Item, Keyword, Predicate, Stmt, StmtKind, opening_words};
use crate::syntax::token::Kind;

impl<'s> Parser<'s, '_> {
    pub(super) fn top_level_annotation(&mut self) {
        self.annotation(|this| {
            if this.at_word("ghost") {
                let function = this.ghost_code(Self::function)?;
                this.file.items.push(Item::Function(function));
                return Ok(());
            }
            if !this.at_word("predicate") {
                return this.clause(&[]).map(drop);
            }
            let start = this.bump();
            let name = this.name("the name of the predicate")?;
            let params = this.params()?;
            if this.eat(Kind::Semicolon) {
                this.file.items.push(Item::PredicatePrototype { name, params });
                return Ok(());
            }
            this.expect(Kind::Assign(None), "`=` and the predicate's body")?;
            let body = this.expr()?;
            this.semicolon("the predicate")?;
            this.file.items.push(Item::Predicate(Predicate { name, params, body, span: this.since(start) }));
            Ok(())
        });
    }

    /// The statements of all the annotations that come next.
    pub(super) fn annotation_stmts(&mut self) -> Vec<Stmt<'s>> {
        let mut stmts = Vec::new();
        while self.peek() == Kind::AnnotationStart {
            self.annotation(|this| {
                let start = this.here();
                if !this.at_word("ghost") {
                    return this.clause_stmt().map(|stmt| stmts.push(stmt));
                }
                let parsed = this.ghost_code(Self::stmt);
                let kind = parsed.map_or(StmtKind::Invalid, |stmt| StmtKind::Ghost(Box::new(stmt)));
                let failed = matches!(kind, StmtKind::Invalid);
                stmts.push(Stmt { kind, span: this.since(start) });
                if failed { Err(Failed) } else { Ok(()) }
            });
        }
        stmts
    }

    /// An `assert`, `fold` or `unfold`.
    pub(super) fn clause_stmt(&mut self) -> Parsed<Stmt<'s>> {
        let Clause { keyword, operand, span } = self.clause(&[Keyword::Assert, Keyword::Fold, Keyword::Unfold])?;
        Ok(Stmt { kind: operand.map_or(StmtKind::Invalid, |operand| StmtKind::Annotation(keyword, operand)), span })
    }

    /// The clauses of all the annotations that come next. Those of ghost code have no marks.
    pub(super) fn clauses(&mut self, allowed: &[Keyword]) -> Parsed<Vec<Clause<'s>>> {
        let mut clauses = Vec::new();
        while self.in_annotation && self.at_unmarked_clause(allowed) {
            clauses.push(self.clause(allowed)?);
        }
        while self.peek() == Kind::AnnotationStart {
            self.annotation(|this| this.clause(allowed).map(|clause| clauses.push(clause)));
        }
        clauses.shrink_to_fit();
        Ok(clauses)
    }

    fn annotation(&mut self, mut entry: impl FnMut(&mut Self) -> Parsed<()>) {
        self.bump();
        while !matches!(self.peek(), Kind::AnnotationEnd | Kind::End) {
            let start = self.at;
            if entry(self).is_ok() {
                continue;
            }
            while !matches!(self.peek(), Kind::AnnotationEnd | Kind::End) {
                let ends_clause = self.peek() == Kind::Semicolon;
                self.bump();
                if ends_clause && opening_words().any(|word| self.at_word(word) || self.peek() == Kind::Assert) {
                    break;
                }
            }
            self.note_skipped(start);
            // A clause that was continued on the next `//@` line is one fault.
            if self.token(self.at - 1).kind != Kind::Semicolon {
                self.quiet_until = self.quiet_until.max(self.at + 3);
            }
        }
        self.bump();
    }

    fn clause(&mut self, allowed: &[Keyword]) -> Parsed<Clause<'s>> {
        let start = self.here();
        let word = self.text_of(start);
        let Some(keyword) = Keyword::ALL.into_iter().find(|keyword| keyword.text() == word) else {
            return Err(self.fail(self.unknown_keyword(word)));
        };
        if !allowed.contains(&keyword) {
            return Err(self.refuse("misplaced-annotation", start, format!("`{word}` cannot be here"), home(keyword)));
        }
        self.bump();
        let operand = if keyword == Keyword::Pure { None } else { Some(self.expr()?) };
        let span = self.since(start);
        // A line that starts with an operator shows that the clause was meant to go on.
        let goes_on = matches!(self.peek_at(2), Kind::AndAnd | Kind::OrOr | Kind::Question | Kind::Colon);
        if (self.peek(), self.peek_at(1)) == (Kind::AnnotationEnd, Kind::AnnotationStart) && goes_on {
            return Err(self.unexpected("`;`"));
        }
        self.semicolon(&format!("the `{word}` clause"))?;
        Ok(Clause { keyword, operand, span })
    }

    fn unknown_keyword(&self, word: &str) -> Diagnostic {
        if word == "predicate" {
            let error = Diagnostic::error("misplaced-annotation", self.here(), "a predicate cannot be defined here");
            return error.with_help("define it at the top level, outside all functions");
        }
        if word == "ghost" {
            let error = Diagnostic::error("misplaced-annotation", self.here(), "ghost code cannot be here");
            return error.with_help("a ghost statement belongs between braces, and a ghost function at the top level");
        }
        if self.peek() != Kind::Name {
            let error = self.expectation("a keyword such as `requires`");
            let starts_code = self.at_type_keyword(0) || matches!(self.peek(), Kind::If | Kind::While | Kind::For);
            return if starts_code { error.with_help("code in an annotation starts with `ghost`") } else { error };
        }
        let help = match word {
            "invariant" | "loop" => Some("did you mean `loop_invariant`?".to_owned()),
            "lemma" => {
                Some("a lemma is a ghost function, as in `ghost void name(...) requires ...; { ... }`".to_owned())
            }
            _ => did_you_mean(word, opening_words()).or_else(|| {
                let starts_code = matches!(self.peek_at(1), Kind::Assign(_) | Kind::Step(_) | Kind::OpenParen);
                (starts_code || self.at_seq()).then(|| "code in an annotation starts with `ghost`".to_owned())
            }),
        };
        let help =
            help.unwrap_or_else(|| format!("the annotations are {}", opening_words().collect::<Vec<_>>().join(", ")));
        Diagnostic::error("unknown-annotation", self.here(), format!("unknown annotation `{word}`")).with_help(help)
    }
}

fn home(keyword: Keyword) -> &'static str {
    match keyword {
        Keyword::Requires | Keyword::Ensures | Keyword::Pure | Keyword::Decreases => {
            "it belongs to a function, after the `)` of its parameters and before its `{` or `;`"
        }
        Keyword::LoopInvariant => "it belongs to a loop, after the `)` of its head and before its `{`",
        Keyword::Assert | Keyword::Fold | Keyword::Unfold => "it is a statement, and belongs between a body's braces",
    }
}
