//! Calls, including those of `printf` and `format`.

use super::Lowerer;
use super::expr::Typed;
use crate::check::{Checker, Global, Unknown};
use crate::diagnostic::Diagnostic;
use crate::ir::{Expr, ExprKind, FunctionId, LocalId, Stmt, StmtKind, Type};
use crate::load::{Site, declaring_library};
use crate::names::NameKind;
use crate::source::Span;
use crate::suggest::did_you_mean;
use crate::syntax::ast;

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn call(&mut self, name: ast::Name<'a>, args: &[ast::Expr<'a>], span: Span) -> Option<Typed> {
        // Every program declares `main` before its first line.
        let from = if name.text == "main" { self.site.at_end() } else { self.site };
        let global = self.checker.globals.get(name.text, from).cloned();
        if global.is_none() && self.is_claim(name, args) {
            let what = if name.text == "acc" { "`acc`".to_owned() } else { format!("the predicate `{}`", name.text) };
            return self.misplaced_formula(&what, span);
        }
        if let Some(local) = self.scope.get(name.text) {
            let error = Diagnostic::error("not-a-function", name.span, format!("`{}` is a variable here", name.text));
            let error = error.with_label(self.locals[local.index()].span, "declared here");
            return self.checker.fail(error.with_help("a variable hides a function of the same name: rename one"));
        }
        match global.or_else(|| self.later_ghost_function(name.text)) {
            Some(Global::Function(entry)) => self.function_call(entry, name, args, span),
            Some(Global::Format) => self.format(args, span),
            Some(Global::Printf) if self.ghost => self.ghost_effect(span, "print", "print from real code"),
            Some(Global::Printf) => {
                self.refuse("type-mismatch", span, "`printf` returns no value", "`format` makes a string")
            }
            Some(Global::Typedef { .. }) | None => {
                args.iter()
                    .filter(|arg| !matches!(arg.kind, ast::ExprKind::Elements(_) | ast::ExprKind::Slice(_)))
                    .for_each(|arg| _ = self.expr(arg));
                let (site, in_code) = (self.site, self.in_real_code());
                self.checker
                    .unknown(Unknown::Function, name, |checker| function_mend(checker, name.text, site, in_code))
            }
        }
    }

    /// Like a predicate, a ghost function may be used above its definition.
    fn later_ghost_function(&self, name: &str) -> Option<Global> {
        let global = self.checker.globals.get(name, self.site.at_end())?;
        matches!(global, Global::Function(entry) if self.checker.functions[*entry].is_ghost()).then(|| global.clone())
    }

    /// What a call of `entry` calls here. The standard library does not see what a program adds to it.
    pub(super) fn callee(&mut self, entry: usize) -> FunctionId {
        let wrapper = self.checker.functions[entry].wrapper.filter(|_| !self.checker.is_standard(self.site));
        self.checker.function_id(wrapper.unwrap_or(entry))
    }

    fn function_call(
        &mut self,
        entry: usize,
        name: ast::Name<'a>,
        args: &[ast::Expr<'a>],
        span: Span,
    ) -> Option<Typed> {
        let callee = &self.checker.functions[entry];
        let (site, tree) = callee.principal();
        let (params, result, pure) = (callee.params.clone(), callee.result.clone(), callee.pure);
        let undefined = !callee.is_defined() && !self.checker.is_standard(site);
        self.checker.note_name(name.span, tree.name.span, NameKind::Function);
        let args = self.arguments(name, args, &params, tree.name.span);
        self.allow_call(entry, name, span)?;
        if self.must_be_pure() && !pure {
            let error = Diagnostic::error("impure", span, format!("a pure function cannot call `{}`", name.text));
            return self.checker.fail(error.with_label(tree.name.span, "it is not marked `//@ pure;`"));
        }
        if undefined && self.checker.need_definitions && !self.checker.may_be_declared(name.text) {
            let error = Diagnostic::error("undefined-function", name.span, format!("`{}` is never defined", name.text))
                .with_label(tree.name.span, "it is only declared")
                .with_help("give it a body, or add the file that has one to the command line");
            return self.checker.fail(error);
        }
        Some((result?, ExprKind::Call { function: self.callee(entry), args: args? }))
    }

    /// The body of a wrapper: it passes its parameters to `entry`, and returns what that does.
    pub(super) fn forwarding(&mut self, entry: usize, span: Span) -> Vec<Stmt> {
        let params = self.checker.functions[entry].params.clone().into_iter().zip(0..);
        let args = params.map(|(ty, id)| self.expr_at(span, (ty, ExprKind::Local(LocalId(id))))).collect();
        let function = self.checker.function_id(entry);
        let call = self.expr_at(span, (self.result.clone().unwrap_or(Type::Void), ExprKind::Call { function, args }));
        let kinds = match call.ty {
            Type::Void => vec![StmtKind::Eval(call), StmtKind::Return(None)],
            _ => vec![StmtKind::Return(Some(call))],
        };
        kinds.into_iter().map(|kind| self.stmt_at(span, kind)).collect()
    }

    /// The arguments of a function or predicate that is declared at `declared`.
    pub(super) fn arguments(
        &mut self,
        name: ast::Name<'a>,
        args: &[ast::Expr<'a>],
        params: &[Type],
        declared: Span,
    ) -> Option<Vec<Expr>> {
        if args.len() != params.len() {
            args.iter().for_each(|arg| _ = self.expr(arg));
            let message =
                format!("`{}` takes {}, but is given {}", name.text, count_arguments(params.len()), args.len());
            return self
                .checker
                .fail(Diagnostic::error("argument-count", name.span, message).with_label(declared, "declared here"));
        }
        let lowered: Vec<_> = args.iter().zip(params).map(|(arg, param)| self.expect_known(arg, Some(param))).collect();
        lowered.into_iter().collect()
    }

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

    fn format(&mut self, args: &[ast::Expr<'a>], span: Span) -> Option<Typed> {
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

fn count_arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}

fn function_mend(checker: &Checker<'_>, name: &str, site: Site, in_code: bool) -> Option<String> {
    if let Some(Global::Function(_)) = checker.globals.get_binding(name, site.at_end()) {
        return Some("it is declared further on: move it up, or put a prototype of it before this".to_owned());
    }
    if let Some(library) = declaring_library(name) {
        return Some(format!("add `#use <{library}>` at the top of the file"));
    }
    let from_c = match name {
        "malloc" | "calloc" => Some("allocate with `alloc(type)` or `alloc_array(type, length)`"),
        "free" => Some("C0's memory is garbage-collected: drop the call"),
        "length" | "len" if !in_code => Some(r"an array's length is written `\length(A)`"),
        "old" if !in_code => Some(r"the value on entry is written `\old(e)`"),
        "permutation" if !in_code => Some(r"write `\permutation(s, t)`"),
        _ => None,
    };
    let functions = checker.globals.visible(site).filter(|(_, global)| !matches!(global, Global::Typedef { .. }));
    let predicates = checker.predicate_names.visible(site.at_end()).map(|(name, _)| name).chain(["acc"]);
    let keywords = ["alloc", "alloc_array", "assert", "error", "while", "return"];
    let known = functions.map(|(name, _)| name).chain(predicates.filter(|_| !in_code)).chain(keywords);
    from_c.map(str::to_owned).or_else(|| did_you_mean(name, known))
}
