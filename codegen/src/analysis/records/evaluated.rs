//! Which parts of a function a run evaluates. A clause that is proved is no part of any record.

use gc0_frontend::ir::{Body, Expr, ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, NodeId, Stmt, StmtKind};
use gc0_frontend::plan::{Flag, Point, Site};

use crate::analysis::{Checks, Duties, assigned_local};

/// The conjuncts of `formula`, but for the tests that have no duty at any of these sites.
fn checked<'f>(formula: &'f Formula, sites: &[Duties<'_>]) -> Vec<&'f Formula> {
    let has_duty = |clause| sites.iter().any(|duties| duties.any_within(Node::Formula(clause)));
    formula.conjuncts().iter().filter(|&it| !matches!(it.kind, FormulaKind::Test(_)) || has_duty(it)).collect()
}

/// Of the assertion or the invariant of `stmt`.
pub fn of_statement<'f>(
    checks: &Checks<'_>,
    function: FunctionId,
    stmt: &Stmt,
    formula: &'f Formula,
) -> Vec<&'f Formula> {
    checked(
        formula,
        &[Site::Statement, Site::LoopEntry, Site::LoopBack].map(|site| checks.own(function, site(stmt.id))),
    )
}

/// Of the invariant of the loop `stmt`, after an iteration.
pub fn of_iteration<'f>(
    checks: &Checks<'_>,
    function: FunctionId,
    stmt: &Stmt,
    invariant: &'f Formula,
) -> Vec<&'f Formula> {
    let duties = checks.own(function, Site::LoopBack(stmt.id));
    if duties.any_within(Node::Formula(invariant)) { checked(invariant, &[duties]) } else { Vec::new() }
}

/// Of the precondition of a `call` in the code of `caller`.
pub fn of_call<'a>(checks: &Checks<'a>, caller: FunctionId, call: NodeId, callee: FunctionId) -> Vec<&'a Formula> {
    checked(&checks.program[callee].requires, &[checks.precondition(caller, Site::Call(call), callee)])
}

pub fn of_postcondition<'a>(checks: &Checks<'a>, function: FunctionId) -> Vec<&'a Formula> {
    let mut returns = Vec::new();
    checks.program[function].walk(&mut |node| {
        if let Node::Stmt(Stmt { kind: StmtKind::Return(_), id, .. }) = node {
            returns.push(checks.own(function, Site::Return(*id)));
        }
    });
    checked(&checks.program[function].ensures, &returns)
}

/// Whether a `call` in the code of `caller` does the same for any value of this parameter.
pub fn ignores(checks: &Checks<'_>, caller: FunctionId, call: NodeId, callee: FunctionId, param: LocalId) -> bool {
    let function = &checks.program[callee];
    let Body::Code(stmts) = &function.body else { return false };
    let saves_flag = checks.plan(caller).flags.iter().any(
        |flag| matches!(flag, Flag::Spec { point: Point::BeforeCall(at) | Point::AfterCall(at), .. } if *at == call),
    );
    let clauses = [of_call(checks, caller, call, callee), of_postcondition(checks, callee)].concat();
    let tests = checks.plan(callee).flags.iter().filter_map(|flag| match flag {
        Flag::Spec { test, .. } => Some(test),
        Flag::Code { .. } => None,
    });
    let parts = clauses.into_iter().map(Node::Formula).chain(tests.chain(&function.olds).map(Node::Expr));
    !saves_flag && !parts.chain(stmts.iter().map(Node::Stmt)).any(|part| uses(checks, callee, part, param))
}

fn uses(checks: &Checks<'_>, function: FunctionId, node: Node<'_>, local: LocalId) -> bool {
    let is_read = matches!(node, Node::Expr(Expr { kind: ExprKind::Local(read), .. }) if *read == local);
    let mut found = is_read || assigned_local(node) == Some(local);
    node.children(&mut |child| {
        found = found
            || match (node, child) {
                (Node::Stmt(stmt), Node::Formula(formula)) => of_statement(checks, function, stmt, formula)
                    .into_iter()
                    .any(|clause| uses(checks, function, Node::Formula(clause), local)),
                _ => uses(checks, function, child, local),
            };
    });
    found
}
