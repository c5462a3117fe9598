//! Calls of functions by name.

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
            let local = &self.locals[local.index()];
            let help = match self.checker.function_behind(&local.ty) {
                Some(_) => format!("to call through the pointer, write `(*{})(...)`", name.text),
                None => "a variable hides a function of the same name: rename one".to_owned(),
            };
            return self.checker.fail(error.with_label(local.span, "declared here").with_help(help));
        }
        match global.or_else(|| self.later_ghost_function(name.text)) {
            Some(Global::Function(entry)) => {
                self.checker.note_name(
                    name.span,
                    self.checker.functions[entry].principal().1.name.span,
                    NameKind::Function,
                );
                self.function_call(entry, name, None, args, span)
            }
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

    /// A call of a function, or of a dispatcher with its `pointer`.
    pub(super) fn function_call(
        &mut self,
        entry: usize,
        name: ast::Name<'a>,
        pointer: Option<Expr>,
        args: &[ast::Expr<'a>],
        span: Span,
    ) -> Option<Typed> {
        let callee = &self.checker.functions[entry];
        let tree = callee.principal().1;
        let (params, result, pure) = (callee.params.clone(), callee.result.clone(), callee.pure);
        let args = self.arguments(name, args, &params, tree.name.span);
        self.allow_call(entry, name, span)?;
        if self.must_be_pure() && !pure {
            let error = Diagnostic::error("impure", span, format!("a pure function cannot call `{}`", name.text));
            return self.checker.fail(error.with_label(tree.name.span, "it is not marked `//@ pure;`"));
        }
        self.require_body(entry, name)?;
        let args = pointer.into_iter().chain(args?).collect();
        Some((result?, ExprKind::Call { function: self.callee(entry), args }))
    }

    pub(super) fn require_body(&mut self, entry: usize, name: ast::Name<'a>) -> Option<()> {
        let callee = &self.checker.functions[entry];
        let (site, tree) = callee.principal();
        let undefined = !callee.is_defined() && !self.checker.is_standard(site);
        if undefined && self.checker.need_definitions && !self.checker.may_be_declared(name.text) {
            let error = Diagnostic::error("undefined-function", name.span, format!("`{}` is never defined", name.text))
                .with_label(tree.name.span, "it is only declared")
                .with_help("give it a body, or add the file that has one to the command line");
            return self.checker.fail(error);
        }
        Some(())
    }

    /// Statements that pass the parameters from `first` on to `function`, and return what that does.
    pub(super) fn forwarding(&mut self, function: FunctionId, first: u32, span: Span) -> Vec<Stmt> {
        let params = self.checker.entry(function).params.clone().into_iter().zip(first..);
        let args = params.map(|(ty, id)| self.expr_at(span, (ty, ExprKind::Local(LocalId(id))))).collect();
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
}

pub fn count_arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}

pub fn function_mend(checker: &Checker<'_>, name: &str, site: Site, in_code: bool) -> Option<String> {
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
