//! Which locals are sure to have been assigned, which parameters may be, and whether a body is sure to return.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::LocalId;
use crate::source::Span;
use crate::syntax::ast::{ExprKind, Function, Stmt, StmtKind};

/// Branches undo their assignments through a trail, so their cost does not grow with the number
/// of locals.
#[derive(Default)]
pub struct Flow {
    assigned: Vec<bool>,
    trail: Vec<LocalId>,
    /// After a `return`, `break` or `continue`, the locals declared so far count as assigned. This is their number.
    excused: usize,
}

#[derive(Clone, Copy)]
pub struct Fork {
    trail_length: usize,
    excused: usize,
}

/// What one branch added.
pub struct Branch {
    assigned: FxHashSet<LocalId>,
    excused: usize,
}

impl Branch {
    /// What both did.
    pub fn meet(&self, other: &Self) -> Self {
        let assigned =
            self.assigned.union(&other.assigned).copied().filter(|&local| self.has(local) && other.has(local));
        Self { assigned: assigned.collect(), excused: self.excused.min(other.excused) }
    }

    fn has(&self, local: LocalId) -> bool {
        local.index() < self.excused || self.assigned.contains(&local)
    }
}

impl Flow {
    pub fn declare(&mut self) {
        self.assigned.push(false);
    }

    pub fn assign(&mut self, local: LocalId) {
        if !std::mem::replace(&mut self.assigned[local.index()], true) {
            self.trail.push(local);
        }
    }

    pub fn is_assigned(&self, local: LocalId) -> bool {
        local.index() < self.excused || self.assigned[local.index()]
    }

    pub fn leave(&mut self) {
        self.excused = self.assigned.len();
    }

    pub fn fork(&self) -> Fork {
        Fork { trail_length: self.trail.len(), excused: self.excused }
    }

    /// What has been added since `fork`.
    pub fn since(&self, fork: &Fork) -> Branch {
        Branch { assigned: self.trail[fork.trail_length..].iter().copied().collect(), excused: self.excused }
    }

    /// Returns to the state at `fork`.
    pub fn rewind(&mut self, fork: &Fork) -> Branch {
        let branch = self.since(fork);
        self.trail.drain(fork.trail_length..).for_each(|local| self.assigned[local.index()] = false);
        self.excused = fork.excused;
        branch
    }

    /// Adds what both branches did.
    pub fn join(&mut self, a: &Branch, b: &Branch) {
        let both = a.meet(b);
        self.excused = both.excused;
        both.assigned.into_iter().for_each(|local| self.assign(local));
    }
}

/// C0's rule, which looks at neither conditions nor loops.
pub fn always_returns(stmt: &Stmt<'_>) -> bool {
    match &stmt.kind {
        StmtKind::Return(_) | StmtKind::Error(_) | StmtKind::Invalid => true,
        StmtKind::Block(stmts) => stmts.iter().any(always_returns),
        StmtKind::If { then, otherwise: Some(otherwise), .. } => always_returns(then) && always_returns(otherwise),
        _ => false,
    }
}

/// For each parameter, the first assignment to it. No local can hide a parameter, so names suffice.
pub fn param_assignments(function: &Function<'_>) -> Vec<Option<Span>> {
    fn collect<'s>(stmt: &Stmt<'s>, found: &mut FxHashMap<&'s str, Span>) {
        match &stmt.kind {
            StmtKind::Assign { target, .. } => {
                if let ExprKind::Name(name) = target.kind {
                    found.entry(name.text).or_insert(name.span);
                }
            }
            StmtKind::Block(stmts) => stmts.iter().for_each(|stmt| collect(stmt, found)),
            StmtKind::If { then, otherwise, .. } => {
                [then].into_iter().chain(otherwise).for_each(|arm| collect(arm, found))
            }
            StmtKind::Loop(tree) => {
                tree.init.iter().chain([&tree.body]).chain(&tree.step).for_each(|part| collect(part, found))
            }
            _ => {}
        }
    }
    let mut found = FxHashMap::default();
    function.body.iter().flat_map(|body| &body.stmts).for_each(|stmt| collect(stmt, &mut found));
    function.params.iter().map(|param| found.get(param.name.text).copied()).collect()
}
