//! Changes to the IR. An edited program is good for printing and interpreting, but not for the
//! later stages, since its ids may no longer be unique.

use gc0_frontend::ir::{
    Body, Expr, ExprKind, Formula, FormulaKind, FunctionId, Node, NodeId, NodeMut, PredicateId, Program, Provenance,
    Role, Stmt, StmtKind, Type,
};
use gc0_verifier::Unit;
use rustc_hash::FxHashSet;

/// Names a node in a program and in its weakenings.
pub type Address = (Unit, NodeId);

/// Every node of the user's declarations, parents first.
pub fn nodes(program: &Program) -> Vec<(Unit, Node<'_>)> {
    let functions = program.function_ids().filter(|&id| program[id].provenance == Provenance::User);
    let predicates = program.predicate_ids().filter(|&id| program[id].provenance == Provenance::User);
    let mut found = Vec::new();
    for unit in functions.map(Unit::Function).chain(predicates.map(Unit::Predicate)) {
        walk(program, unit, &mut |node| found.push((unit, node)));
    }
    found
}

fn walk<'a>(program: &'a Program, unit: Unit, visit: &mut dyn FnMut(Node<'a>)) {
    match unit {
        Unit::Function(id) => program[id].walk(visit),
        Unit::Predicate(id) => Node::Formula(&program[id].body).walk(visit),
    }
}

pub fn name(program: &Program, unit: Unit) -> &str {
    match unit {
        Unit::Function(id) => &program[id].name,
        Unit::Predicate(id) => &program[id].name,
    }
}

/// Calls `change` on the node at `address`, if it is still there.
pub fn change(program: &mut Program, (unit, id): Address, change: impl FnOnce(NodeMut<'_>)) {
    let mut change = Some(change);
    let visit = &mut |node: NodeMut<'_>| {
        let here = match &node {
            NodeMut::Stmt(stmt) => stmt.id,
            NodeMut::Formula(formula) => formula.id,
            NodeMut::Expr(expr) => expr.id,
            NodeMut::Place(place) => place.id,
            NodeMut::Instance(instance) => instance.id,
        };
        if let Some(change) = change.take_if(|_| here == id) {
            change(node);
        }
    };
    match unit {
        Unit::Function(id) => program.functions[id.index()].walk_mut(visit),
        Unit::Predicate(id) => NodeMut::Formula(&mut program.predicates[id.index()].body).walk(visit),
    }
}

/// Empties a statement, or makes a formula `true`.
pub fn erase(node: NodeMut<'_>) {
    match node {
        NodeMut::Stmt(stmt) => stmt.kind = StmtKind::Block(Vec::new()),
        NodeMut::Formula(formula) => {
            let truth = Expr { id: formula.id, span: formula.span, ty: Type::Bool, kind: ExprKind::Bool(true) };
            formula.kind = FormulaKind::Test(truth);
        }
        NodeMut::Expr(_) | NodeMut::Place(_) | NodeMut::Instance(_) => {}
    }
}

/// Makes `formula` into `? && formula`.
pub fn add_unknown(formula: &mut Formula) {
    let unknown = Formula { kind: FormulaKind::Unknown { written: true }, ..formula.clone() };
    let rest = match &formula.kind {
        FormulaKind::And(conjuncts) => conjuncts.clone(),
        _ => vec![formula.clone()],
    };
    if !matches!(rest[0].kind, FormulaKind::Unknown { .. }) {
        formula.kind = FormulaKind::And([vec![unknown], rest].concat());
    }
}

/// Hides from the printer the declarations that `main` does not reach.
pub fn drop_unused(program: &mut Program) {
    // A function type may be named without being called.
    let types = program.function_ids().filter(|&id| program[id].role == Role::Dispatcher);
    let mut pending: Vec<Unit> = types.chain(program.main).map(Unit::Function).collect();
    let mut reached: FxHashSet<Unit> = pending.iter().copied().collect();
    while let Some(unit) = pending.pop() {
        walk(program, unit, &mut |node| {
            let named = match node {
                Node::Instance(instance) => Unit::Predicate(instance.predicate),
                Node::Expr(&Expr { kind: ExprKind::Call { function, .. } | ExprKind::Address(function), .. }) => {
                    Unit::Function(function)
                }
                _ => return,
            };
            pending.extend(reached.insert(named).then_some(named));
        });
    }
    let functions = (0..).map(|id| Unit::Function(FunctionId(id))).zip(&mut program.functions);
    let predicates = (0..).map(|id| Unit::Predicate(PredicateId(id))).zip(&mut program.predicates);
    let functions = functions.map(|(unit, function)| (unit, &mut function.provenance));
    for (unit, provenance) in functions.chain(predicates.map(|(unit, predicate)| (unit, &mut predicate.provenance))) {
        if *provenance == Provenance::User && !reached.contains(&unit) {
            *provenance = Provenance::Library;
        }
    }
}

/// Clears away what erasing leaves behind: needless blocks, and conjuncts that are `true`.
pub fn tidy(program: &mut Program) {
    for function in &mut program.functions {
        if let Body::Code(stmts) = &mut function.body {
            flatten(stmts);
        }
        function.walk_mut(&mut tidy_node);
    }
    for predicate in &mut program.predicates {
        NodeMut::Formula(&mut predicate.body).walk(&mut tidy_node);
    }
}

fn tidy_node(node: NodeMut<'_>) {
    match node {
        NodeMut::Stmt(Stmt { kind: StmtKind::Block(body) | StmtKind::Loop { body, .. }, .. }) => flatten(body),
        NodeMut::Stmt(Stmt { kind: StmtKind::If { then, otherwise, .. }, .. }) => {
            flatten(then);
            flatten(otherwise);
        }
        NodeMut::Formula(Formula { kind: FormulaKind::And(conjuncts), .. }) if !conjuncts.iter().all(is_true) => {
            conjuncts.retain(|conjunct| !is_true(conjunct))
        }
        _ => {}
    }
}

fn is_true(formula: &Formula) -> bool {
    matches!(formula.kind, FormulaKind::Test(Expr { kind: ExprKind::Bool(true), .. }))
}

pub fn declares(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Ghost(inner) => declares(inner),
        kind => matches!(kind, StmtKind::Declare { .. }),
    }
}

fn flatten(stmts: &mut Vec<Stmt>) {
    for mut stmt in std::mem::take(stmts) {
        match &mut stmt.kind {
            StmtKind::Block(inner) if !inner.iter().any(declares) => {
                flatten(inner);
                stmts.append(inner);
            }
            _ => stmts.push(stmt),
        }
    }
}
