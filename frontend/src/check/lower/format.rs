//! `printf` and `format`, which become calls of the standard library.

use super::Lowerer;
use super::call::count_arguments;
use super::expr::Typed;
use crate::check::Global;
use crate::ir::{Expr, ExprKind, StmtKind, Type};
use crate::source::Span;
use crate::syntax::ast;

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn is_printf(&self, name: ast::Name<'a>) -> bool {
        !self.scope.contains_key(name.text)
            && matches!(self.checker.globals.get(name.text, self.site), Some(Global::Printf))
    }

    /// As in cc0, each piece is printed before the next argument is evaluated.
    pub(super) fn printf(&mut self, args: &[ast::Expr<'a>], span: Span) -> Option<StmtKind> {
        let mut stmts = Vec::new();
        for piece in self.pieces(args, span)? {
            let printer = match piece.ty {
                Type::Int => "printint",
                Type::Char => "printchar",
                _ => "print",
            };
            let call = self.standard_call(printer, vec![piece], span)?;
            stmts.push(self.stmt_at(span, StmtKind::Eval(call)));
        }
        Some(StmtKind::Block(stmts))
    }

    pub(super) fn format(&mut self, args: &[ast::Expr<'a>], span: Span) -> Option<Typed> {
        let mut strings = Vec::new();
        for piece in self.pieces(args, span)? {
            strings.push(match piece.ty {
                Type::Int => self.standard_call("string_fromint", vec![piece], span)?,
                Type::Char => self.standard_call("string_fromchar", vec![piece], span)?,
                _ => piece,
            });
        }
        self.join_strings(strings, span).map(|joined| (joined.ty, joined.kind))
    }

    /// Joins by halves, so that a long format makes no deep tree.
    fn join_strings(&mut self, mut strings: Vec<Expr>, span: Span) -> Option<Expr> {
        if strings.len() < 2 {
            return Some(strings.pop().unwrap_or_else(|| self.string("", span)));
        }
        let later = strings.split_off(strings.len() / 2);
        let halves = vec![self.join_strings(strings, span)?, self.join_strings(later, span)?];
        self.standard_call("string_join", halves, span)
    }

    /// The literal text and the arguments of a format, in order.
    fn pieces(&mut self, args: &[ast::Expr<'a>], span: Span) -> Option<Vec<Expr>> {
        let [ast::Expr { kind: ast::ExprKind::String(format), span: literal, .. }, args @ ..] = args else {
            if let Some(ast::Expr { kind: ast::ExprKind::Invalid, .. }) = args.first() {
                return None;
            }
            return self.refuse(
                "format",
                span,
                "the format must be a string literal",
                "for another string, use \"%s\"",
            );
        };
        let (texts, types) = match split_format(format) {
            Ok(parts) => parts,
            Err(specifier) => {
                let help = "the specifiers are %d, %s and %c, and %% is a percent sign";
                return self.refuse("format", *literal, format!("unknown format specifier `{specifier}`"), help);
            }
        };
        if types.len() != args.len() {
            let message = format!("this format takes {}, but is given {}", count_arguments(types.len()), args.len());
            return self.refuse("format", span, message, "each %d, %s and %c needs one");
        }
        let mut pieces = Vec::new();
        for (at, text) in texts.iter().enumerate() {
            pieces.extend((!text.is_empty()).then(|| Some(self.string(text, *literal))));
            pieces.extend(args.get(at).map(|arg| self.expect(arg, &types[at])));
        }
        pieces.into_iter().collect()
    }

    fn string(&mut self, text: &str, span: Span) -> Expr {
        self.expr_at(span, (Type::String, ExprKind::String(text.into())))
    }

    fn standard_call(&mut self, name: &str, args: Vec<Expr>, span: Span) -> Option<Expr> {
        let Some(&Global::Function(entry)) = self.checker.globals.get_standard(name) else {
            unreachable!("a formatter comes from the header that declares `{name}`")
        };
        let result = self.checker.functions[entry].result.clone()?;
        let function = self.callee(entry);
        Some(self.expr_at(span, (result, ExprKind::Call { function, args })))
    }
}

/// The texts around the specifiers and the types that those ask for, or a specifier that is unknown.
fn split_format(format: &str) -> Result<(Vec<String>, Vec<Type>), String> {
    let (mut texts, mut types, mut text) = (Vec::new(), Vec::new(), String::new());
    let mut chars = format.chars();
    while let Some(c) = chars.next() {
        let ty = match (c == '%').then(|| chars.next()) {
            None | Some(Some('%')) => {
                text.push(c);
                continue;
            }
            Some(Some('d')) => Type::Int,
            Some(Some('s')) => Type::String,
            Some(Some('c')) => Type::Char,
            Some(other) => return Err(std::iter::once('%').chain(other).collect()),
        };
        types.push(ty);
        texts.push(std::mem::take(&mut text));
    }
    texts.push(text);
    Ok((texts, types))
}
