//! The graph of scopes: each stretch of a run that may have a set of permissions of its own.
//!
//! The scan may count more as evaluated than lowering evaluates, but never less.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, FunctionId, Instance, Node, NodeId, PredicateId};
use gc0_frontend::ir::{Stmt, StmtKind};
use gc0_frontend::plan::{Duty, Need, Site};
use rustc_hash::FxHashMap;

use super::{Checks, Duties, Groups, any_clause, has_claims};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Subject {
    Predicate(PredicateId),
    /// The precondition of a function that a specification calls.
    Requires(FunctionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum WalkKind {
    /// Tests the formula, and marks its footprint.
    Check,
    /// Tests a formula whose claims are known to hold.
    Tests,
    /// Marks the footprint of a formula that is known to hold.
    Move,
}

/// A native function that goes through a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Walk {
    pub subject: Subject,
    pub kind: WalkKind,
}

impl Walk {
    pub fn of(predicate: PredicateId, kind: WalkKind) -> Self {
        Self { subject: Subject::Predicate(predicate), kind }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    Start,
    Body(FunctionId),
    /// A loop with a precise invariant. Any other shares the scope around it.
    Loop(FunctionId, NodeId),
    Walk(Walk),
}

/// The number of [`Scope::Start`].
pub const START: usize = 0;

/// How one scope enters another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    /// A call in code, or a loop.
    Code,
    /// A call whose losses do not matter: from a specification, or of `main` at the start.
    Borrowed,
    /// A walk that adds to the footprint of the formula being checked.
    Clause,
    /// A walk for an `unfolding` or for a call's precondition, with a footprint of its own.
    Nested,
}

/// What one scope does by itself. Resources are the leaders of their groups.
#[derive(Default)]
pub struct Summary {
    pub entered: Vec<(Entry, usize)>,
    /// Tested for ownership, and not marked.
    pub tested: ResourceSet,
    /// Tested for ownership and separation.
    pub marked: ResourceSet,
    pub granted: ResourceSet,
    pub dropped: ResourceSet,
    /// What it is handed, if that is a footprint and not everything.
    pub footprint: Option<ResourceSet>,
    /// Whether all that it has on leaving is the footprint of a formula.
    pub sealed: bool,
    /// Whether that footprint is best marked, or can only be marked, before leaving.
    pub marks_on_leaving: bool,
    /// The `\old`s whose values the postcondition may use.
    pub olds: Vec<bool>,
}

#[derive(Default)]
pub struct Scopes {
    pub numbers: FxHashMap<Scope, usize>,
    pub scopes: Vec<Scope>,
    pub summaries: Vec<Summary>,
}

impl Scopes {
    /// Scans all that the start of the program reaches.
    pub fn new(checks: &Checks<'_>, groups: &Groups, main: FunctionId) -> Self {
        let mut scan = Scan { checks, groups, graph: Self::default(), at: START, olds: Vec::new() };
        scan.number(Scope::Start);
        for at in 0.. {
            let Some(&scope) = scan.graph.scopes.get(at) else { break };
            scan.at = at;
            match scope {
                Scope::Start => {
                    scan.formula(&checks.program[main].requires, checks.precondition(main, Site::Start, main), true);
                    scan.enter(Entry::Borrowed, Scope::Body(main));
                }
                Scope::Body(function) => scan.body(function),
                // Scanned with its function.
                Scope::Loop(..) => {}
                Scope::Walk(walk) => {
                    let (formula, duties) = checks.walk(walk);
                    scan.formula(formula, duties, walk.kind == WalkKind::Move);
                }
            }
        }
        scan.graph
    }
}

struct Scan<'a> {
    checks: &'a Checks<'a>,
    groups: &'a Groups,
    graph: Scopes,
    at: usize,
    olds: Vec<bool>,
}

impl Scan<'_> {
    fn number(&mut self, scope: Scope) -> usize {
        let Scopes { numbers, scopes, summaries } = &mut self.graph;
        *numbers.entry(scope).or_insert_with(|| {
            scopes.push(scope);
            summaries.push(Summary::default());
            scopes.len() - 1
        })
    }

    fn summary(&mut self) -> &mut Summary {
        &mut self.graph.summaries[self.at]
    }

    fn enter(&mut self, entry: Entry, scope: Scope) -> usize {
        let number = self.number(scope);
        self.summary().entered.push((entry, number));
        number
    }

    fn body(&mut self, id: FunctionId) {
        let (checks, function) = (self.checks, &self.checks.program[id]);
        let sealed = checks.is_sealed(id);
        self.summary().sealed = sealed;
        self.summary().marks_on_leaving = checks.is_steered(&function.ensures);
        if checks.facts.has_precise_requires(id) {
            self.summary().footprint = Some(self.groups.leaders(checks.facts.requires_claims(id)));
        }
        self.olds = vec![false; function.olds.len()];
        let mut returns = Vec::new();
        function.stmts().iter().for_each(|stmt| self.code(id, Node::Stmt(stmt), &mut returns));

        // A return has left its loops by the time that the postcondition is checked.
        let mut loss = ResourceSet::default();
        for site in returns {
            let duties = checks.own(id, site);
            self.formula(&function.ensures, duties, sealed);
            loss.add(&checks.plan(id).loss(site));
            self.summary().marks_on_leaving |= any_clause(&function.ensures, &mut |clause| {
                matches!(clause.kind, FormulaKind::Instance(_)) && duties.walk(clause) != Need::Never
            });
        }
        if sealed && !loss.is_empty() {
            self.summary().dropped = self.groups.leaders(&loss.intersection(&checks.droppable_at_return(id)));
        }
        let used = std::mem::take(&mut self.olds);
        for (old, &used) in function.olds.iter().zip(&used) {
            self.operand(old, checks.own(id, Site::Olds), used);
        }
        self.summary().olds = used;
    }

    fn code(&mut self, function: FunctionId, node: Node<'_>, returns: &mut Vec<Site>) {
        let checks = self.checks;
        match node {
            Node::Stmt(stmt) => {
                let duties = checks.own(function, Site::Statement(stmt.id));
                match &stmt.kind {
                    StmtKind::Loop { invariant, .. } => return self.repeat(function, stmt, invariant, returns),
                    StmtKind::SpecAssert(formula) => return self.formula(formula, duties, false),
                    StmtKind::Unfold(instance) => return self.evaluated(Node::Instance(instance), duties),
                    StmtKind::Fold(instance) => return self.fold(function, stmt, instance),
                    StmtKind::Return(_) => returns.push(Site::Return(stmt.id)),
                    _ => {}
                }
            }
            Node::Expr(Expr { id, kind: ExprKind::Call { function: callee, .. }, .. }) => {
                let duties = checks.precondition(function, Site::Call(*id), *callee);
                self.formula(&checks.program[*callee].requires, duties, checks.facts.has_precise_requires(*callee));
                self.enter(Entry::Code, Scope::Body(*callee));
            }
            // In a pure function's body, the instance of an `unfolding` is a specification.
            Node::Instance(_) => return self.evaluated(node, checks.own(function, Site::Code)),
            _ => self.step(node, checks.own(function, Site::Code)),
        }
        node.children(&mut |child| self.code(function, child, returns));
    }

    fn fold(&mut self, function: FunctionId, stmt: &Stmt, instance: &Instance) {
        let body = &self.checks.program[instance.predicate].body;
        let duties = self.checks.fold(function, Site::Fold(stmt.id), instance.predicate);
        let needed = duties.any_within(Node::Formula(body));
        for arg in &instance.args {
            self.operand(arg, self.checks.own(function, Site::Statement(stmt.id)), needed);
        }
        self.formula(body, duties, false);
    }

    fn repeat(&mut self, function: FunctionId, stmt: &Stmt, invariant: &Formula, returns: &mut Vec<Site>) {
        let (checks, outer, earlier_returns) = (self.checks, self.at, returns.len());
        let precise = checks.facts.is_precise(Node::Formula(invariant));
        self.formula(invariant, checks.own(function, Site::LoopEntry(stmt.id)), precise);
        if precise {
            self.at = self.enter(Entry::Code, Scope::Loop(function, stmt.id));
        }
        let mut guard_changes_nothing = true;
        Node::Stmt(stmt).children(&mut |child| match child {
            Node::Formula(_) => self.formula(invariant, checks.own(function, Site::LoopBack(stmt.id)), precise),
            Node::Expr(_) => {
                let effects = checks.facts.effects(checks.program, child);
                guard_changes_nothing = !effects.calls && !effects.allocates;
                self.code(function, child, returns);
            }
            _ => self.code(function, child, returns),
        });
        if precise {
            self.summary().footprint = Some(self.groups.leaders(&checks.facts.claims(invariant)));
            self.summary().dropped = self.groups.leaders(&checks.dropped_by_iteration(function, stmt, invariant));
            self.summary().sealed =
                guard_changes_nothing && returns.len() == earlier_returns && !checks.is_steered(invariant);
        }
        self.at = outer;
    }

    /// Scans a formula at one site. If it `may_move`, its footprint may have to be found there.
    fn formula(&mut self, formula: &Formula, duties: Duties<'_>, may_move: bool) {
        let needed = || (may_move && has_claims(formula)) || duties.any_within(Node::Formula(formula));
        match &formula.kind {
            FormulaKind::Unknown { .. } => {}
            FormulaKind::Test(test) => self.operand(test, duties, needed()),
            FormulaKind::Acc { resource, base } => {
                self.operand(base, duties, needed());
                let leader = self.groups.leader(*resource);
                if duties.clause(formula, Duty::Separate) != Need::Never {
                    self.summary().marked.insert(leader);
                } else if duties.clause(formula, Duty::Owned) != Need::Never {
                    self.summary().tested.insert(leader);
                }
            }
            FormulaKind::Instance(instance) => {
                let needed = needed();
                instance.args.iter().for_each(|arg| self.operand(arg, duties, needed));
                let check = duties.walk(formula);
                if check != Need::Never {
                    self.enter(Entry::Clause, Scope::Walk(Walk::of(instance.predicate, WalkKind::Check)));
                }
                if may_move && check != Need::Always {
                    self.enter(Entry::Clause, Scope::Walk(Walk::of(instance.predicate, WalkKind::Move)));
                }
            }
            FormulaKind::And(conjuncts) => conjuncts.iter().for_each(|part| self.formula(part, duties, may_move)),
            FormulaKind::If { condition, then, otherwise } => {
                self.operand(condition, duties, needed());
                self.formula(then, duties, may_move);
                self.formula(otherwise, duties, may_move);
            }
            _ => unimplemented!("a construct of the extended language"),
        }
    }

    /// Scans an expression of a specification, which is evaluated if it is `needed` or has duties.
    fn operand(&mut self, expr: &Expr, duties: Duties<'_>, needed: bool) {
        if needed || duties.any_within(Node::Expr(expr)) {
            self.evaluated(Node::Expr(expr), duties);
        }
    }

    fn evaluated(&mut self, node: Node<'_>, duties: Duties<'_>) {
        node.walk(&mut |node| self.step(node, duties));
    }

    /// Notes what one node does. A call here is a call from a specification.
    fn step(&mut self, node: Node<'_>, duties: Duties<'_>) {
        let checks = self.checks;
        match node {
            Node::Place(place) if duties.need(place.id, Duty::Owned) != Need::Never => {
                let leader = self.groups.leader(checks.program[place.slot].resource);
                self.summary().tested.insert(leader);
            }
            Node::Instance(instance) if duties.need(instance.id, Duty::Holds) != Need::Never => {
                self.enter(Entry::Nested, Scope::Walk(Walk::of(instance.predicate, WalkKind::Check)));
            }
            Node::Expr(expr) => match expr.kind {
                ExprKind::Old(index) => self.olds[index] = true,
                ExprKind::Alloc(shape) | ExprKind::AllocArray(shape, _) => {
                    for &slot in &checks.program[shape].slots {
                        let leader = self.groups.leader(checks.program[slot].resource);
                        self.summary().granted.insert(leader);
                    }
                    let elements = checks.program[shape].elements;
                    elements.into_iter().for_each(|resource| self.summary().granted.insert(resource));
                }
                ExprKind::Call { function, .. } => {
                    if duties.need(expr.id, Duty::Precondition) != Need::Never
                        && let Some(walk) = checks.precondition_walk(duties, node, function)
                    {
                        self.enter(Entry::Nested, Scope::Walk(walk));
                    }
                    if checks.facts.has_precise_requires(function) {
                        let walk = Walk { subject: Subject::Requires(function), kind: WalkKind::Move };
                        self.enter(Entry::Clause, Scope::Walk(walk));
                    }
                    self.enter(Entry::Borrowed, Scope::Body(function));
                }
                _ => {}
            },
            _ => {}
        }
    }
}
