//! What the code generator works out about a whole program before it lowers any function.
//!
//! None of it needs a solver, so `--checks dynamic` gains from it just as a gradual build does.

mod casts;
mod duties;
mod framing;
mod groups;
mod inlining;
mod losses;
mod records;
mod scan;
mod scopes;
mod slices;
mod transfers;

use gc0_frontend::facts::{Facts, ResourceSet, graph};
use gc0_frontend::ir::{Expr, NodeId, ResourceId, Role, Stmt, StmtKind, Target};
use gc0_frontend::ir::{ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, PredicateId, Program};
use gc0_frontend::plan::{Duty, Plan, Site, UnitPlan};
use rustc_hash::FxHashSet;

pub use casts::{Casts, PAIR};
pub use duties::{Clauses, Duties, Work};
pub use groups::{Groups, runs};
pub use inlining::{Inlining, code_size};
pub use records::{Count, Input, KindId, Limit, LoopForm, Origin, Records, Routine, Tree, Watches, WordUse};
pub use scopes::{Scope, Subject, Walk, WalkKind};
pub use slices::Slices;
pub use transfers::{Handover, Transfers};

use framing::Framing;

/// A program and its plan, with the duties that cannot fail taken out.
pub struct Checks<'a> {
    pub program: &'a Program,
    pub facts: Facts,
    /// `None` if specifications are dropped.
    plan: Option<&'a Plan>,
    everything: UnitPlan,
    framing: Framing,
    /// For each predicate, whether finding its footprint takes a call.
    steered_by_calls: Vec<bool>,
    /// The arrays of which some formula claims a part.
    split: ResourceSet,
    /// For each function, the calls in its code whose precondition has a duty in its plan.
    checked_calls: Vec<FxHashSet<NodeId>>,
}

impl<'a> Checks<'a> {
    pub fn new(program: &'a Program, plan: Option<&'a Plan>) -> Self {
        let facts = Facts::new(program);
        let mut split = ResourceSet::default();
        each_node(program, &mut |node| {
            if let Node::Formula(Formula { kind: FormulaKind::Part { resource, .. }, .. }) = node {
                split.insert(*resource);
            }
        });
        let framing = Framing::new(program, &facts, &split, plan);
        let checked_calls = plan.iter().flat_map(|plan| &plan.functions).map(checked_calls).collect();
        let mut edges = vec![Vec::new(); program.predicates.len()];
        let mut own = Vec::new();
        for (predicate, edges) in program.predicates.iter().zip(&mut edges) {
            own.push(is_steered(&predicate.body, &mut |claimed| {
                edges.push(claimed.index());
                false
            }));
        }
        let steered_by_calls = graph::close_over(&edges, &own, |a, b| *a |= *b);
        Self {
            program,
            facts,
            plan,
            everything: UnitPlan::everything(),
            framing,
            steered_by_calls,
            split,
            checked_calls,
        }
    }

    /// Whether the elements of one array may have different owners.
    pub fn is_split(&self, resource: ResourceId) -> bool {
        self.split.contains(resource)
    }

    pub fn has_specifications(&self) -> bool {
        self.plan.is_some()
    }

    pub fn plan(&self, function: FunctionId) -> &UnitPlan {
        self.plan.map_or(&self.everything, |plan| plan.function(function))
    }

    /// The duties of `function` at a `site` whose formula or code is its own.
    pub fn own(&self, function: FunctionId, site: Site) -> Duties<'_> {
        let duties = Duties::new(Some(self.plan(function)), site, self.framing.function(function));
        duties.with_checked_calls(self.checked_calls.get(function.index()).filter(|_| site == Site::Code))
    }

    /// The duties in `callee`'s precondition that `caller` has at a call in its code, or at the start.
    pub fn precondition(&self, caller: FunctionId, site: Site, callee: FunctionId) -> Duties<'_> {
        let duties = Duties::new(Some(self.plan(caller)), site, self.framing.function(callee));
        let (Site::Call(call), known) = (site, self.framing.function(caller)) else { return duties };
        if !known.knows_claims_of(call) || duties.pins_a_clause_of(&self.program[callee].requires) {
            return duties;
        }
        if known.contains(call, Duty::Precondition) { duties.none() } else { duties.with(Clauses::Tests) }
    }

    /// The duties in `predicate`'s body that `function` has at a `fold`.
    pub fn fold(&self, function: FunctionId, site: Site, predicate: PredicateId) -> Duties<'_> {
        Duties::new(Some(self.plan(function)), site, self.framing.predicate(predicate))
    }

    /// The formula that a walk goes through, and its duties there.
    pub fn walk(&self, walk: Walk) -> (&'a Formula, Duties<'_>) {
        let (formula, plan, redundant) = match walk.subject {
            Subject::Predicate(id) => {
                let plan = self.plan.map_or(&self.everything, |plan| plan.predicate(id));
                (&self.program[id].body, plan, self.framing.predicate(id))
            }
            Subject::Requires(id) => (&self.program[id].requires, &self.everything, self.framing.function(id)),
        };
        let duties = Duties::new(Some(plan), Site::Code, redundant);
        match walk.kind {
            WalkKind::Check => (formula, duties.with(Clauses::All)),
            WalkKind::Tests => (formula, duties.with(Clauses::Tests)),
            WalkKind::Move => (formula, duties.none()),
        }
    }

    /// The walk that checks the precondition of a call in a specification, if anything is left of it.
    pub fn precondition_walk(&self, duties: Duties<'_>, call: Node<'_>, callee: FunctionId) -> Option<Walk> {
        let kind = if duties.knows_claims_of(call.id()) { WalkKind::Tests } else { WalkKind::Check };
        let walk = Walk { subject: Subject::Requires(callee), kind };
        let (formula, duties) = self.walk(walk);
        duties.any_within(Node::Formula(formula)).then_some(walk)
    }

    /// Whether a return from `function` drops all that its postcondition does not claim.
    pub fn is_sealed(&self, id: FunctionId) -> bool {
        let function = &self.program[id];
        let gives_all_back = function.pure || function.role == Role::Ghost;
        !gives_all_back
            && self.facts.has_precise_requires(id)
            && self.facts.is_precise(Node::Formula(&function.ensures))
    }

    /// Whether finding the footprint of `formula` takes a call or an `\old`.
    fn is_steered(&self, formula: &Formula) -> bool {
        is_steered(formula, &mut |id| self.steered_by_calls[id.index()])
    }
}

fn is_steered(formula: &Formula, predicate_is: &mut dyn FnMut(PredicateId) -> bool) -> bool {
    let calls = |expr: &Expr| {
        Node::Expr(expr).any(&mut |node| {
            use ExprKind::{Call, Old, OnEntry};
            matches!(node, Node::Expr(Expr { kind: Call { .. } | Old(_) | OnEntry(_), .. }))
        })
    };
    match &formula.kind {
        FormulaKind::Unknown { .. } | FormulaKind::Test(_) => false,
        FormulaKind::Acc { base, .. } => calls(base),
        FormulaKind::Instance(instance) => predicate_is(instance.predicate) || instance.args.iter().any(calls),
        FormulaKind::And(conjuncts) => conjuncts.iter().any(|conjunct| is_steered(conjunct, predicate_is)),
        FormulaKind::If { condition, then, otherwise } => {
            has_claims(formula)
                && (calls(condition) || is_steered(then, predicate_is) || is_steered(otherwise, predicate_is))
        }
        FormulaKind::Part { base, from, to, .. } => [base, from].into_iter().chain(to).any(calls),
        FormulaKind::Forall { binder, body } => {
            has_claims(body) && (binder.range.operands().any(calls) || is_steered(body, predicate_is))
        }
        FormulaKind::Bind { value, body, .. } => calls(value) || is_steered(body, predicate_is),
    }
}

/// Whether `formula` has an `acc` or an instance among its clauses.
pub fn has_claims(formula: &Formula) -> bool {
    any_clause(formula, &mut |clause| !matches!(clause.kind, FormulaKind::Test(_) | FormulaKind::Unknown { .. }))
}

/// Whether all that `formula` claims is one instance. No other claim then looks for that one's marks.
pub fn has_lone_instance(formula: &Formula) -> bool {
    let (mut instances, mut others) = (0, 0);
    Node::Formula(formula).walk(&mut |node| match node {
        Node::Formula(Formula { kind: FormulaKind::Instance(_), .. }) => instances += 1,
        Node::Formula(Formula {
            kind: FormulaKind::Acc { .. } | FormulaKind::Part { .. } | FormulaKind::Forall { .. },
            ..
        }) => others += 1,
        _ => {}
    });
    (instances, others) == (1, 0)
}

/// Whether `test` passes a part of `formula` that has no formula inside it.
pub fn any_clause<'a>(formula: &'a Formula, test: &mut dyn FnMut(&'a Formula) -> bool) -> bool {
    match &formula.kind {
        FormulaKind::And(conjuncts) => conjuncts.iter().any(|conjunct| any_clause(conjunct, test)),
        FormulaKind::If { then, otherwise, .. } => any_clause(then, test) || any_clause(otherwise, test),
        FormulaKind::Forall { body, .. } | FormulaKind::Bind { body, .. } => any_clause(body, test),
        _ => test(formula),
    }
}

/// Visits all that any function or predicate evaluates.
fn each_node<'a>(program: &'a Program, visit: &mut dyn FnMut(Node<'a>)) {
    program.functions.iter().for_each(|function| function.walk(visit));
    program.predicates.iter().for_each(|predicate| Node::Formula(&predicate.body).walk(visit));
}

fn checked_calls(plan: &UnitPlan) -> FxHashSet<NodeId> {
    let sites = plan.duties.keys().map(|key| &key.0).chain(&plan.whole_sites);
    sites.filter_map(|site| if let Site::Call(call) = site { Some(*call) } else { None }).collect()
}

/// The local that `node` assigns, if it is such a statement.
pub fn assigned_local(node: Node<'_>) -> Option<LocalId> {
    match node {
        Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Local(local), .. }, .. }) => Some(*local),
        _ => None,
    }
}
