//! Top-level declarations, and types.

use super::{Parsed, Parser};
use crate::ir::Type as Builtin;
use crate::syntax::ast::{BaseType, Binding, Function, Item, Keyword, Suffix, Type};
use crate::syntax::token::{Kind, STAR};

impl<'s> Parser<'s, '_> {
    pub(super) fn items(&mut self) {
        while self.peek() != Kind::End {
            let start = self.at;
            if self.peek() == Kind::AnnotationStart {
                self.top_level_annotation();
                continue;
            }
            match self.item() {
                Ok(item) => self.file.items.push(item),
                Err(_) => {
                    self.recover(start);
                    self.skip_stray_statements();
                }
            }
        }
    }

    /// After an error, what does not start in the first column is likely the rest of a function.
    fn skip_stray_statements(&mut self) {
        let start = self.at;
        while self.peek() != Kind::End {
            let first_column = self.text[..self.here().start as usize].ends_with('\n');
            let starts_item = self.at_type() || matches!(self.peek(), Kind::Typedef | Kind::AnnotationStart);
            if first_column && starts_item && !self.in_annotation {
                break;
            }
            self.bump();
        }
        self.note_skipped(start);
    }

    fn item(&mut self) -> Parsed<Item<'s>> {
        match (self.peek(), self.peek_at(1), self.peek_at(2)) {
            (Kind::Typedef, Kind::Struct, _) if (2..4).any(|ahead| self.peek_at(ahead) == Kind::OpenBrace) => {
                let help = "write `struct s { ... };` and then `typedef struct s name;`";
                Err(self.refuse("syntax", self.here(), "a struct cannot be defined inside a typedef", help))
            }
            (Kind::Typedef, ..) => {
                let start = self.bump();
                let ty = self.ty()?;
                if self.peek() == Kind::OpenParen {
                    return Err(self.declarator_from_c());
                }
                let binding = self.name_for(ty, "the name of the new type")?;
                self.type_names.insert(binding.name.text);
                if self.peek() == Kind::OpenParen {
                    return self.function_type(binding, start).map(Item::FunctionType);
                }
                self.semicolon("the typedef")?;
                Ok(Item::Typedef(binding))
            }
            (Kind::Struct, _, Kind::OpenBrace | Kind::Semicolon) => self.struct_item(),
            _ if self.at_type() => self.function().map(Item::Function),
            _ => {
                let error = self.expectation("a function, struct or typedef");
                let help = match self.peek() {
                    Kind::Semicolon => "a function's body takes no `;` after it",
                    _ => "statements belong inside a function: is there a `}` too many before this?",
                };
                Err(self.fail(error.with_help(help)))
            }
        }
    }

    fn struct_item(&mut self) -> Parsed<Item<'s>> {
        self.bump();
        let name = self.name("the name of the struct")?;
        let fields = self.eat(Kind::OpenBrace).then(|| self.fields());
        if fields.is_some() {
            self.expect(Kind::CloseBrace, "`}`")?;
        }
        self.semicolon("the struct")?;
        Ok(Item::Struct { name, fields })
    }

    fn fields(&mut self) -> Vec<Binding<'s>> {
        let mut fields = Vec::new();
        while !matches!(self.peek(), Kind::CloseBrace | Kind::End) {
            let start = self.at;
            let field = self.binding("the name of the field").and_then(|field| {
                fields.push(field);
                self.end_of_declaration()
            });
            if field.is_err() {
                self.recover(start);
            }
        }
        fields
    }

    pub(super) fn end_of_declaration(&mut self) -> Parsed<()> {
        if self.peek() == Kind::Comma {
            return Err(self.refuse("syntax", self.here(), "C0 declares one name at a time", "write `int a; int b;`"));
        }
        self.semicolon("the declaration")
    }

    pub(super) fn function(&mut self) -> Parsed<Function<'s>> {
        let start = self.here();
        if self.peek() == Kind::Name && self.peek_at(1) == Kind::OpenParen {
            let help = "write it before the name, or `void` if there is none";
            return Err(self.refuse("syntax", start, "a function needs a result type", help));
        }
        if self.at_word("predicate") && self.peek_at(2) == Kind::OpenParen {
            let help = "put it between `/*@` and `@*/`";
            let closing = self.lexed.tokens[self.at..].iter().position(|token| token.kind == Kind::CloseParen);
            if closing.is_some_and(|ahead| self.peek_at(ahead + 1) == Kind::Assign(None)) {
                return Err(self.refuse("syntax", start, "a predicate must be in an annotation", help));
            }
        }
        let Binding { ty: result, name } = self.binding("the name of the function")?;
        let ghost = self.in_annotation;
        if matches!(self.peek(), Kind::Assign(None) | Kind::Semicolon) {
            let help = "declare it in a function, and pass it to those that need it";
            return Err(self.refuse("unsupported", name.span, "C0 has no global variables", help));
        }
        let params = self.params()?;
        let clauses = self.clauses(&[Keyword::Requires, Keyword::Ensures, Keyword::Pure, Keyword::Decreases])?;
        let body = match self.peek() {
            Kind::OpenBrace => Some(self.block()?),
            Kind::Semicolon => {
                self.bump();
                None
            }
            _ => return Err(self.unexpected("`{` or `;`")),
        };
        Ok(Function { result, name, params, clauses, body, ghost, span: self.since(start) })
    }

    pub(super) fn params(&mut self) -> Parsed<Vec<Binding<'s>>> {
        self.expect(Kind::OpenParen, "`(`")?;
        if (self.peek(), self.peek_at(1)) == (Kind::Void, Kind::CloseParen) {
            self.refuse("syntax", self.here(), "`void` is not a parameter", "write `()` for no parameters");
            self.bump();
        }
        self.list(|this| this.binding("the name of the parameter"))
    }

    pub(super) fn binding(&mut self, expected: &str) -> Parsed<Binding<'s>> {
        let ty = self.ty()?;
        self.name_for(ty, expected)
    }

    fn name_for(&mut self, ty: Type<'s>, expected: &str) -> Parsed<Binding<'s>> {
        let name = self.name(expected)?;
        if self.peek() == Kind::OpenBracket {
            let help = "write `int[] A`, and make the array with `alloc_array(int, n)`";
            return Err(self.refuse("syntax", self.here(), "`[]` belongs to the type, not to the name", help));
        }
        Ok(Binding { ty, name })
    }

    fn at_type(&self) -> bool {
        self.peek() == Kind::Name || self.at_type_keyword(0)
    }

    pub(super) fn at_type_keyword(&self, ahead: usize) -> bool {
        builtin(self.peek_at(ahead)).is_some() || self.peek_at(ahead) == Kind::Struct
    }

    pub(super) fn ty(&mut self) -> Parsed<Type<'s>> {
        let start = self.here();
        if (self.peek(), self.peek_at(1)) == (Kind::Void, STAR) {
            self.need_c1("`void*`", "use a pointer to a known type")?;
        }
        let base = if let Some(builtin) = builtin(self.peek()) {
            self.bump();
            BaseType::Builtin(builtin)
        } else if self.eat(Kind::Struct) {
            BaseType::Struct(self.name("the name of a struct")?)
        } else if self.at_seq() {
            BaseType::Seq(Box::new(self.seq_element()?))
        } else {
            BaseType::Named(self.name("a type")?)
        };
        let mut suffixes = Vec::new();
        loop {
            if self.eat(STAR) {
                suffixes.push(Suffix::Pointer);
            } else if !self.eat(Kind::OpenBracket) {
                return Ok(Type { base, suffixes, span: self.since(start) });
            } else if self.eat(Kind::CloseBracket) {
                suffixes.push(Suffix::Array);
            } else {
                let help = "an array's length is not part of its type: write `int[] A = alloc_array(int, n);`";
                return Err(self.fail(self.expectation("`]`").with_help(help)));
            }
        }
    }
}

fn builtin(kind: Kind) -> Option<Builtin> {
    Some(match kind {
        Kind::Int => Builtin::Int,
        Kind::Bool => Builtin::Bool,
        Kind::Char => Builtin::Char,
        Kind::String => Builtin::String,
        Kind::Void => Builtin::Void,
        _ => return None,
    })
}
