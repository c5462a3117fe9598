//! Partial specifications of a program, from none to all.
//!
//! Each one is a weakening that the gradual guarantee covers. Conjuncts are dropped whole, in
//! favour of a leading `?`, and stay under their conditions. So wherever the original formula
//! holds, what is left of it can be evaluated, and holds too.

mod partial;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;

use crate::ir::{
    ExprKind, Formula, FormulaKind, Function, FunctionId, Node, NodeId, PredicateId, Program, Provenance, StmtKind,
};

/// The declaration within which a [`NodeId`] is unique.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Owner {
    Function(FunctionId),
    Predicate(PredicateId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Step {
    /// Adds this conjunct, `fold` or `unfold`. An assertion comes with its first conjunct.
    Add(Owner, NodeId),
    /// Removes the `?` from this formula, which has all of its conjuncts by now.
    Close(Owner, NodeId),
}

/// One order in which to write a program's specification.
///
/// Point 0 has no specification, and each later point has one more conjunct, `fold` or `unfold`,
/// or one `?` fewer. The last is the program itself. Libraries keep their specifications.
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
            order.add_formula(Owner::Predicate(id), &program[id].body, &[]);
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
        let (mut folds, mut assertions) = (Vec::new(), Vec::new());
        function.walk(&mut |node| {
            let Node::Stmt(stmt) = node else { return };
            match &stmt.kind {
                StmtKind::Fold(_) | StmtKind::Unfold(_) => folds.push(stmt.id),
                StmtKind::SpecAssert(formula) => assertions.push(formula),
                _ => {}
            }
        });
        // Only a state that is imprecise throughout can make up for a missing fold or unfold.
        let folds: Vec<usize> = folds.into_iter().map(|id| self.add(Step::Add(owner, id), &[])).collect();
        clauses(function).into_iter().for_each(|clause| self.add_formula(owner, clause, &folds));
        assertions.into_iter().for_each(|assertion| self.add_formula(owner, assertion, &[]));
    }

    /// Adds the conjuncts of `formula`, and the removal of its `?` after them and after `also`.
    fn add_formula(&mut self, owner: Owner, formula: &Formula, also: &[usize]) {
        let mut before = also.to_vec();
        Node::Formula(formula).walk(&mut |node| {
            if matches!(node, Node::Formula(part) if is_conjunct(part)) {
                before.push(self.add(Step::Add(owner, node.id()), &[]));
            }
        });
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
        FormulaKind::Acc { .. } | FormulaKind::Instance(_) => true,
        FormulaKind::Unknown { .. } | FormulaKind::And(_) | FormulaKind::If { .. } => false,
        _ => unimplemented!("a construct of the extended language"),
    }
}

fn starts_unknown(formula: &Formula) -> bool {
    match &formula.kind {
        FormulaKind::Unknown { .. } => true,
        FormulaKind::And(conjuncts) => conjuncts.first().is_some_and(starts_unknown),
        _ => false,
    }
}
