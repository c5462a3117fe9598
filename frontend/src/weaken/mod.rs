//! Partial specifications of a program, from none to all.
//!
//! Each one is a weakening that the gradual guarantee covers. Conjuncts are dropped whole, in
//! favour of a leading `?`, and stay under their conditions and quantifiers. So wherever the original formula
//! holds, what is left of it can be evaluated, and holds too.

mod ghost;
mod partial;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;

use crate::ir::{
    ExprKind, Formula, FormulaKind, Function, FunctionId, Node, NodeId, PredicateId, Program, Provenance, Stmt,
    StmtKind,
};
use ghost::GhostState;

/// The declaration within which a [`NodeId`] is unique.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Owner {
    Function(FunctionId),
    Predicate(PredicateId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Step {
    /// Adds this conjunct, `fold`, `unfold` or use of a lemma. An assertion comes with its first conjunct.
    Add(Owner, NodeId),
    /// Adds the rest of a function's ghost statements, which keep its ghost variables.
    AddGhostState(Owner),
    /// Removes the `?` from this formula, which has all of its conjuncts by now.
    Close(Owner, NodeId),
}

/// One order in which to write a program's specification.
///
/// Point 0 has no specification, and each later point has one more conjunct, `fold`, `unfold` or use
/// of a lemma, or a function's ghost variables, or one `?` fewer. The last is the program itself.
/// Libraries keep their specifications.
pub struct Path<'a> {
    program: &'a Program,
    steps: Vec<Step>,
}

impl<'a> Path<'a> {
    /// Draws each step evenly from those that can come next. A seed always gives the same path.
    pub fn new(program: &'a Program, seed: u64) -> Self {
        let mut order = Order::default();
        for id in program.function_ids().filter(|&id| program[id].provenance == Provenance::User) {
            order.add_function(Owner::Function(id), &program[id]);
        }
        for id in program.predicate_ids().filter(|&id| program[id].provenance == Provenance::User) {
            order.add_formula(Owner::Predicate(id), &program[id].body, &[], &[]);
        }
        Self { program, steps: order.shuffle(seed) }
    }

    /// The number of steps, which is also the last point.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// How much of the specification `point` has, from 0 to 1.
    pub fn share(&self, point: usize) -> f64 {
        if point >= self.steps.len() { 1.0 } else { point as f64 / self.steps.len() as f64 }
    }

    /// The program after `point` steps. Its spans still refer to the original's sources.
    pub fn program(&self, point: usize) -> Program {
        let missing: FxHashSet<Step> = self.steps.iter().skip(point).copied().collect();
        partial::without(self.program, &missing)
    }
}

/// The steps, and which must wait for which.
#[derive(Default)]
struct Order {
    steps: Vec<Step>,
    /// For each step, how many must come before it.
    waits_for: Vec<usize>,
    /// For each step, those that wait for it.
    unlocks: Vec<Vec<usize>>,
}

impl Order {
    fn add(&mut self, step: Step, after: &[usize]) -> usize {
        let index = self.steps.len();
        self.steps.push(step);
        self.waits_for.push(after.len());
        self.unlocks.push(Vec::new());
        after.iter().for_each(|&earlier| self.unlocks[earlier].push(index));
        index
    }

    fn add_function(&mut self, owner: Owner, function: &Function) {
        let state = GhostState::of(function);
        let ghost: Vec<usize> = state.exists().then(|| self.add(Step::AddGhostState(owner), &[])).into_iter().collect();
        let after = |node| if state.is_needed_by(node) { &ghost[..] } else { &[] };
        let (mut folds, mut assertions) = (ghost.clone(), Vec::new());
        function.walk(&mut |node| match node {
            Node::Stmt(stmt) if let StmtKind::SpecAssert(formula) = &stmt.kind => assertions.push(formula),
            Node::Stmt(stmt) if is_proof_step(stmt) => folds.push(self.add(Step::Add(owner, stmt.id), after(node))),
            _ => {}
        });
        // Only a state that is imprecise throughout can make up for a missing fold, unfold or lemma.
        for clause in clauses(function) {
            self.add_formula(owner, clause, after(Node::Formula(clause)), &folds);
        }
        assertions
            .into_iter()
            .for_each(|it| self.add_formula(owner, it, after(Node::Formula(it)), after(Node::Formula(it))));
    }

    /// Adds the conjuncts of `formula` after `first`, and the removal of its `?` after them and after `also`.
    fn add_formula(&mut self, owner: Owner, formula: &Formula, first: &[usize], also: &[usize]) {
        let mut before = also.to_vec();
        each_conjunct(formula, &mut |conjunct| before.push(self.add(Step::Add(owner, conjunct.id), first)));
        if !starts_unknown(formula) {
            self.add(Step::Close(owner, formula.id), &before);
        }
    }

    fn shuffle(mut self, seed: u64) -> Vec<Step> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut ready: Vec<usize> = (0..self.steps.len()).filter(|&step| self.waits_for[step] == 0).collect();
        let mut taken = Vec::with_capacity(self.steps.len());
        while !ready.is_empty() {
            let step = ready.swap_remove(random.usize(..ready.len()));
            taken.push(self.steps[step]);
            for &later in &self.unlocks[step] {
                self.waits_for[later] -= 1;
                if self.waits_for[later] == 0 {
                    ready.push(later);
                }
            }
        }
        taken
    }
}

/// The precondition, the postcondition and every loop invariant.
fn clauses(function: &Function) -> Vec<&Formula> {
    let mut clauses = vec![&function.requires, &function.ensures];
    function.walk(&mut |node| {
        if let Node::Stmt(stmt) = node
            && let StmtKind::Loop { invariant, .. } = &stmt.kind
        {
            clauses.push(invariant);
        }
    });
    clauses
}

/// Whether `formula` is one conjunct that says something.
fn is_conjunct(formula: &Formula) -> bool {
    match &formula.kind {
        FormulaKind::Test(test) => !matches!(test.kind, ExprKind::Bool(true)),
        FormulaKind::Acc { .. } | FormulaKind::Part { .. } | FormulaKind::Bind { .. } | FormulaKind::Instance(_) => {
            true
        }
        FormulaKind::Unknown { .. } | FormulaKind::And(_) | FormulaKind::If { .. } | FormulaKind::Forall { .. } => {
            false
        }
    }
}

fn each_conjunct(formula: &Formula, visit: &mut dyn FnMut(&Formula)) {
    if is_conjunct(formula) {
        return visit(formula);
    }
    Node::Formula(formula).children(&mut |child| {
        if let Node::Formula(part) = child {
            each_conjunct(part, visit);
        }
    });
}

/// Whether a statement is a `fold`, an `unfold`, or a ghost statement that applies a lemma.
fn is_proof_step(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Ghost(inner) => matches!(inner.kind, StmtKind::Eval(_)),
        kind => matches!(kind, StmtKind::Fold(_) | StmtKind::Unfold(_)),
    }
}

fn starts_unknown(formula: &Formula) -> bool {
    match &formula.kind {
        FormulaKind::Unknown { .. } => true,
        FormulaKind::And(conjuncts) => conjuncts.first().is_some_and(starts_unknown),
        _ => false,
    }
}
