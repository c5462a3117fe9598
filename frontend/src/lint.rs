//! Warnings about programs that are legal, which a command asks for.

use rustc_hash::FxHashSet;

use crate::diagnostic::Diagnostic;
use crate::ir::{
    Body, Expr, ExprKind, Formula, FormulaKind, Function, LocalId, Node, Program, Provenance, Role, Stmt, StmtKind,
    Target,
};
use crate::limits::MAX_ERRORS;
use crate::source::{Sources, Span};

const UNREACHABLE_CODE: &str = "unreachable-code";
const UNUSED_EXPRESSION: &str = "unused-expression";
const UNUSED_VARIABLE: &str = "unused-variable";

/// The codes of [`warnings`], which are also their names after cc0's `-W`.
pub const CODES: [&str; 3] = [UNREACHABLE_CODE, UNUSED_EXPRESSION, UNUSED_VARIABLE];

/// Those of cc0's warnings that have one of these `codes`, in source order.
pub fn warnings(program: &Program, sources: &Sources, codes: &[&str]) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for function in &program.functions {
        if let (Provenance::User, Role::Real | Role::Ghost, Body::Code(stmts)) =
            (function.provenance, function.role, &function.body)
        {
            unused_variables(function, &mut found);
            block(stmts, &mut found);
        }
    }
    found.retain(|warning| codes.contains(&warning.code) && !sources.is_hidden(warning.span));
    found.sort_by_key(|warning| warning.span);
    // The step of a `for` loop is repeated at each `continue`.
    found.dedup();
    found.truncate(MAX_ERRORS);
    found
}

/// As in cc0, an assignment counts as a use.
fn unused_variables(function: &Function, found: &mut Vec<Diagnostic>) {
    let mut declared: Vec<LocalId> = (0..function.param_count as u32).map(LocalId).collect();
    let mut used = FxHashSet::default();
    function.walk_all(&mut |node| match node {
        Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. }) => declared.push(*local),
        Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Local(local), .. }, .. })
        | Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => _ = used.insert(*local),
        _ => {}
    });
    let unused = declared.into_iter().filter(|id| !used.contains(id)).map(|id| &function.locals[id.index()]);
    found.extend(unused.filter(|local| !local.name.starts_with('_')).map(|local| {
        Diagnostic::warning(UNUSED_VARIABLE, local.span, format!("`{}` is never used", local.name))
            .with_help(format!("if that is meant, call it `_{}`", local.name))
    }));
}

/// Looks at each statement, and gives the one that keeps every run from passing them all.
fn block(stmts: &[Stmt], found: &mut Vec<Diagnostic>) -> Option<Span> {
    let exits: Vec<Option<Span>> = stmts.iter().map(|it| stmt(it, found)).collect();
    let (at, exit) = exits.into_iter().enumerate().find_map(|(at, exit)| Some((at, exit?)))?;
    // The step of a `for` loop follows its body, though it is written above it.
    if let Some(next) = stmts.get(at + 1).filter(|next| next.span.start > exit.start) {
        let warning = Diagnostic::warning(UNREACHABLE_CODE, next.span, "this code is never reached");
        found.push(warning.with_label(exit, "no run goes on after this"));
    }
    Some(exit)
}

fn stmt(stmt: &Stmt, found: &mut Vec<Diagnostic>) -> Option<Span> {
    match &stmt.kind {
        StmtKind::Return(_) | StmtKind::Error(_) | StmtKind::Break | StmtKind::Continue => Some(stmt.span),
        StmtKind::Block(stmts) => block(stmts, found),
        StmtKind::Ghost(inner) => self::stmt(inner, found),
        StmtKind::If { then, otherwise, .. } => block(then, found).zip(block(otherwise, found)).and(Some(stmt.span)),
        StmtKind::Loop { body, .. } => block(body, found).and(None),
        StmtKind::Eval(expr) if !matches!(expr.kind, ExprKind::Call { .. }) => {
            let warning =
                Diagnostic::warning(UNUSED_EXPRESSION, stmt.span, "the value of this expression is never used");
            found.push(warning.with_help("to change a variable, assign to it with `=`"));
            None
        }
        _ => None,
    }
}

/// The first thing in the user's files that is there only for the verifier, and that cc0 would refuse.
pub fn first_proof_construct(program: &Program, sources: &Sources) -> Option<Span> {
    let predicates = program.predicates.iter().filter(|predicate| predicate.provenance == Provenance::User);
    let mut spans: Vec<Span> = predicates.map(|predicate| predicate.name_span).collect();
    for function in program.functions.iter().filter(|function| function.provenance == Provenance::User) {
        spans.extend((function.pure || function.role == Role::Ghost).then_some(function.name_span));
        function.walk(&mut |node| spans.extend(proof_construct(node)));
    }
    spans.into_iter().filter(|&span| !sources.is_hidden(span)).min()
}

fn proof_construct(node: Node<'_>) -> Option<Span> {
    use FormulaKind::{Acc, Forall, Instance, Part, Unknown};
    match node {
        Node::Formula(Formula {
            kind: Acc { .. } | Part { .. } | Instance(_) | Forall { .. } | Unknown { written: true },
            span,
            ..
        })
        | Node::Expr(Expr { kind: ExprKind::Quantified { .. } | ExprKind::Seq(..), span, .. })
        | Node::Stmt(Stmt { kind: StmtKind::Ghost(_), span, .. }) => Some(*span),
        _ => None,
    }
}
