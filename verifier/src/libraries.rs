//! The checks inside libraries, which `--static` must not overlook.
//!
//! A library's bodies are built with all of their checks, but for the postconditions of the standard pure
//! functions. Under `--static` they are verified too, only to tell whether any of those can fail.

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::facts::{ResourceSet, graph};
use gc0_frontend::ir::{Body, Expr, ExprKind, FunctionId, Node, Program, Provenance, Stmt, StmtKind};
use gc0_frontend::plan::{Site, UnitPlan};

use crate::ledger::{Account, Entry, Ledger, Setting};
use crate::overview::Overview;
use crate::report::Unit;

fn each_call<'p>(program: &'p Program, unit: Unit, visit: &mut dyn FnMut(FunctionId, &'p Expr)) {
    let mut visit = |node| {
        if let Node::Expr(call @ Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
            visit(*function, call);
        }
    };
    match unit {
        Unit::Function(id) => program[id].walk(&mut visit),
        Unit::Predicate(id) => Node::Formula(&program[id].body).walk(&mut visit),
    }
}

/// The plan of a pure function of the standard library, whose postcondition is trusted and so not checked.
pub fn trusted_plan(program: &Program, id: FunctionId) -> UnitPlan {
    let (function, mut ledger) = (&program[id], Ledger::default());
    function.walk(&mut |node| {
        if let Node::Stmt(Stmt { kind: StmtKind::Return(_), id, .. }) = node {
            ledger.enter(Entry::AllProved(Setting::Specification(Site::Return(*id)), Node::Formula(&function.ensures)));
            ledger.enter(Entry::Loses(Site::Return(*id), ResourceSet::default()));
        }
    });
    ledger.into_account(program, Unit::Function(id)).settle(&[]).0
}

/// For each function of a library, whether a check can fail in it or in one that it calls.
pub fn can_fail(overview: &Overview<'_>, verify: impl Fn(Unit) -> Account) -> Vec<bool> {
    let program = overview.program;
    let (mut own, mut calls) = (vec![false; program.functions.len()], vec![Vec::new(); program.functions.len()]);
    for id in program.function_ids().filter(|&id| matches!(program[id].body, Body::Code(_))) {
        match program[id].provenance {
            Provenance::User => {}
            // The standard library is trusted to keep its precise contracts.
            Provenance::Standard => own[id.index()] = !overview.facts.has_precise_requires(id),
            Provenance::Library => {
                let account = verify(Unit::Function(id));
                own[id.index()] = account.conduct.can_fail || account.has_errors();
                each_call(program, Unit::Function(id), &mut |callee, _| calls[id.index()].push(callee.index()));
            }
        }
    }
    graph::close_over(&calls, &own, |known, other| *known |= *other)
}

/// An error for each call that a unit makes of a library function that `can_fail`.
pub fn refuse_calls(program: &Program, unit: Unit, can_fail: &[bool]) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    each_call(program, unit, &mut |callee, call| {
        if can_fail[callee.index()] {
            let message = format!("`{}` has run-time checks inside it, which `--static` forbids", program[callee].name);
            let error = Diagnostic::error("needs-check", call.span, message);
            errors.push(match program[callee].provenance {
                Provenance::Standard => error.with_help("the functions of `<argv>` need none"),
                _ => error.with_label(program[callee].name_span, "this is not proved"),
            });
        }
    });
    errors
}
