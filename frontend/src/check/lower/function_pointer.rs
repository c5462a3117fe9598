//! C1's `&f` and calls through pointers.
//!
//! A program is whole, so all the functions that get one type are known. A call through a pointer
//! becomes a call of that type's dispatcher, and later stages see only ordinary calls.

use super::Lowerer;
use super::expr::Typed;
use crate::check::types::pointed_function;
use crate::check::{Checker, Global, Unknown};
use crate::diagnostic::Diagnostic;
use crate::ir::{BinaryOp, Body, ExprKind, FunctionId, LocalId, Role, StmtKind, Type};
use crate::names::NameKind;
use crate::source::Span;
use crate::syntax::ast;

/// The body of the dispatcher `id`, once every function has been lowered.
pub fn dispatch(checker: &mut Checker<'_>, id: FunctionId) -> Body {
    let (entry, function) = (checker.entry(id), &checker.program[id]);
    let (site, targets, span) = (entry.principal().0, entry.targets.clone(), function.name_span);
    let (ty, result) = (function.locals[0].ty.clone(), function.result.clone());
    let mut node_count = 0;
    function.walk(&mut |node| node_count = node_count.max(node.id().0 + 1));
    let mut lowerer = Lowerer { node_count, result: Some(result), ..Lowerer::new(checker, site) };

    let Some(&last) = targets.last() else {
        let message = lowerer.expr_at(span, (Type::String, ExprKind::String("no function has this type".into())));
        return Body::Code(vec![lowerer.stmt_at(span, StmtKind::Error(message))]);
    };
    let mut stmts = Vec::new();
    for &target in targets.range(..last) {
        let [pointer, address] = [ExprKind::Local(LocalId(0)), ExprKind::Address(target)]
            .map(|kind| Box::new(lowerer.expr_at(span, (ty.clone(), kind))));
        let condition = lowerer.expr_at(span, (Type::Bool, ExprKind::Binary(BinaryOp::Equal, pointer, address)));
        let then = lowerer.forwarding(target, 1, span);
        stmts.push(lowerer.stmt_at(span, StmtKind::If { condition, then, otherwise: Vec::new() }));
    }
    stmts.extend(lowerer.forwarding(last, 1, span));
    Body::Code(stmts)
}

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn address(&mut self, operand: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let name = match operand.kind {
            ast::ExprKind::Name(name) if !self.scope.contains_key(name.text) => name,
            ast::ExprKind::Invalid => return None,
            _ => {
                let help = "to share a value, put it on the heap with `alloc`; a function pointer is passed as it is";
                return self.refuse("bad-address", span, "`&` can only stand before the name of a function", help);
            }
        };
        let entry = match self.checker.globals.get(name.text, self.site) {
            Some(&Global::Function(entry)) if name.text != "main" && !self.checker.functions[entry].is_ghost() => entry,
            Some(_) => {
                let help = "take the address of an ordinary function, other than `main`, `printf` and `format`";
                return self.refuse("bad-address", span, format!("`{}` has no address", name.text), help);
            }
            None => {
                let site = self.site;
                return self.checker.unknown(Unknown::Function, name, |checker| {
                    super::call::function_mend(checker, name.text, site, true)
                });
            }
        };
        self.checker.note_name(name.span, self.checker.functions[entry].principal().1.name.span, NameKind::Function);
        self.require_body(entry, name)?;
        let function = self.callee(entry);
        Some((Type::Pointer(Type::Function(function).into()), ExprKind::Address(function)))
    }

    /// Notes that a pointer of type `ty` may lead to `function`.
    pub(super) fn give_type(&mut self, function: FunctionId, ty: &Type, span: Span) {
        let Some(id) = pointed_function(ty).filter(|&id| self.checker.entry(id).role == Role::Dispatcher) else {
            return;
        };
        let (target, dispatcher) = (self.checker.entry(function), self.checker.entry(id));
        if dispatcher.pure && !target.pure {
            let (target, dispatcher) = (target.principal().1.name, dispatcher.principal().1.name);
            let error = Diagnostic::error("impure", span, format!("a `{}` must be pure", dispatcher.text));
            return self.checker.report(error.with_label(target.span, "this is not marked `//@ pure;`"));
        }
        self.checker.functions[self.checker.function_queue[id.index()]].targets.insert(function);
    }

    pub(super) fn invocation(&mut self, callee: &ast::Expr<'a>, args: &[ast::Expr<'a>], span: Span) -> Option<Typed> {
        let help = "a function is called as `f(x)`, and through a pointer as `(*p)(x)`";
        let ast::ExprKind::Deref(pointer) = &callee.kind else {
            return self.refuse("not-a-function", callee.span, "this cannot be called", help);
        };
        let pointer = self.expr(pointer)?;
        self.checker.require_named(&pointer.ty, pointer.span)?;
        let Some(id) = pointed_function(&pointer.ty) else {
            let message = format!("expected a function pointer, found `{}`", self.checker.show(&pointer.ty));
            return self.refuse("not-a-function", pointer.span, message, help);
        };
        let name = ast::Name { span: callee.span, ..self.checker.entry(id).principal().1.name };
        let pointer = self.expr_at(callee.span, (pointer.ty.clone(), ExprKind::Callee(Box::new(pointer))));
        self.function_call(self.checker.function_queue[id.index()], name, Some(pointer), args, span)
    }
}
