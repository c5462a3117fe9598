//! Weakenings of a program. They keep its node ids.

use fastrand::Rng;
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Node, NodeMut, Program, Stmt, StmtKind};
use gc0_frontend::weaken::Path;
use gc0_verifier::Unit;
use rustc_hash::FxHashSet;

use crate::edit::{self, Address};
use crate::inputs::INPUT_FUNCTION;

/// How much more often a declaration is chosen if a specification names it.
const PREFERENCE: usize = 5;

/// A point on the way from no specification to this one.
pub fn along_a_path(program: &Program, random: &mut Rng) -> Program {
    let path = Path::new(program, random.u64(..));
    // Most `?` are removed late in a path, and that is where precise and imprecise parts meet.
    path.program(random.usize(..path.steps().max(1)).max(random.usize(..path.steps().max(1))))
}

/// Weakens one clause, and leaves all that relies on it as precise as it was.
pub fn one_clause(program: &Program, random: &mut Rng) -> Program {
    let (named, mut weak) = (named_in_specifications(program), program.clone());
    let tickets = |address: Address| vec![address; if named.contains(&address.0) { PREFERENCE } else { 1 }];
    let Some(address) = random.choice(clauses(program).into_iter().flat_map(tickets).collect::<Vec<_>>()) else {
        return weak;
    };
    edit::change(&mut weak, address, |node| {
        let NodeMut::Formula(formula) = node else { return };
        match &mut formula.kind {
            FormulaKind::And(conjuncts) if random.bool() => {
                conjuncts.remove(random.usize(..conjuncts.len()));
                edit::add_unknown(formula)
            }
            kind => *kind = FormulaKind::Unknown { written: true },
        }
    });
    weak
}

/// The contracts, invariants and predicate bodies that say something.
fn clauses(program: &Program) -> Vec<Address> {
    let is_clause = |unit: Unit, formula: &Formula| match unit {
        Unit::Function(id) => [program[id].requires.id, program[id].ensures.id].contains(&formula.id),
        Unit::Predicate(id) => program[id].body.id == formula.id,
    };
    let clause = |(unit, node)| match node {
        Node::Formula(formula) if is_clause(unit, formula) => Some((unit, formula)),
        Node::Stmt(Stmt { kind: StmtKind::Loop { invariant, .. }, .. }) => Some((unit, invariant)),
        _ => None,
    };
    let says_something = |(unit, formula): &(Unit, &Formula)| {
        !matches!(formula.kind, FormulaKind::Unknown { .. }) && edit::name(program, *unit) != INPUT_FUNCTION
    };
    let all = edit::nodes(program).into_iter().filter_map(clause);
    all.filter(says_something).map(|(unit, formula)| (unit, formula.id)).collect()
}

/// What is named in a formula, in an `\old` or in a pure function.
fn named_in_specifications(program: &Program) -> FxHashSet<Unit> {
    let mut named = FxHashSet::default();
    let mut note = |node: Node<'_>| match node {
        Node::Instance(instance) => _ = named.insert(Unit::Predicate(instance.predicate)),
        Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => _ = named.insert(Unit::Function(*function)),
        _ => {}
    };
    for (unit, node) in edit::nodes(program) {
        if matches!(node, Node::Formula(_)) || matches!(unit, Unit::Function(id) if program[id].pure) {
            node.walk(&mut note);
        }
    }
    program.functions.iter().flat_map(|function| &function.olds).for_each(|old| Node::Expr(old).walk(&mut note));
    named
}
