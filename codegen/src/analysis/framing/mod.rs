//! Finds duties that cannot fail, because a run that reaches them has just passed the same test.
//!
//! Above all, an instance that a formula has established needs no second walk when it is unfolded
//! or passed to a pure function. Without that, checking a sorted list would take exponential time.
//! The pass only matches terms, and reasons about `--checks dynamic`, so it holds for every plan
//! that leaves out only what is proved. A check that stands in for others is pinned: see [`Duties`].
//!
//! [`Duties`]: super::Duties

mod code;
mod expression;
mod knowledge;
mod specification;

use gc0_frontend::facts::{Facts, ResourceSet, graph};
use gc0_frontend::ir::{
    Binder, Expr, ExprKind, Formula, Function, FunctionId, LocalId, Node, NodeId, PredicateId, Program,
};
use gc0_frontend::plan::{Duty, Plan};
use gc0_frontend::source::Span;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use knowledge::{Epoch, Knowledge, TermId};

/// The duties in one function or predicate that pass at every site that evaluates them.
#[derive(Default)]
pub struct Redundant {
    duties: FxHashSet<(NodeId, Duty)>,
    /// Calls whose precondition claims only what is established and separate.
    calls: FxHashSet<NodeId>,
}

impl Redundant {
    pub fn contains(&self, node: NodeId, duty: Duty) -> bool {
        self.duties.contains(&(node, duty))
    }

    pub fn knows_claims_of(&self, call: NodeId) -> bool {
        self.calls.contains(&call)
    }
}

pub struct Framing {
    functions: Vec<Redundant>,
    predicates: Vec<Redundant>,
}

impl Framing {
    pub fn new(program: &Program, facts: &Facts, split: &ResourceSet, plan: Option<&Plan>) -> Self {
        let specifications = plan.is_some();
        // The preconditions of the functions, then the predicates' bodies.
        let requires = program.functions.iter().map(|function| (&function.requires, function.param_count));
        let bodies = program.predicates.iter().map(|predicate| (&predicate.body, predicate.params.len()));
        let formulas: Vec<_> = requires.chain(bodies).collect();
        let (mut redundant, (strays, edges)): (Vec<_>, (Vec<_>, Vec<_>)) = formulas
            .par_iter()
            .map(|&(formula, names)| {
                let mut pass = Pass::new(program, facts, split, &[], specifications, names);
                pass.check(formula);
                (pass.redundant, (pass.strays, reached(program, formula)))
            })
            .unzip();
        let strays = graph::close_over(&edges, &strays, |a, b| *a |= *b);

        let functions = program.functions.par_iter().enumerate().map(|(index, function)| {
            let mut pass = Pass::new(program, facts, split, &strays, specifications, function.locals.len());
            pass.deferred.extend(plan.iter().flat_map(|plan| plan.functions[index].serves.values()).flatten());
            pass.function(function);
            pass.redundant
        });
        Self { functions: functions.collect(), predicates: redundant.split_off(program.functions.len()) }
    }

    pub fn function(&self, id: FunctionId) -> &Redundant {
        &self.functions[id.index()]
    }

    pub fn predicate(&self, id: PredicateId) -> &Redundant {
        &self.predicates[id.index()]
    }
}

/// The preconditions and bodies that `formula` names, numbered as in [`Framing::new`].
fn reached(program: &Program, formula: &Formula) -> Vec<usize> {
    let mut reached = Vec::new();
    Node::Formula(formula).walk(&mut |node| match node {
        Node::Instance(instance) => reached.push(program.functions.len() + instance.predicate.index()),
        Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => {
            reached.push(function.index());
        }
        _ => {}
    });
    reached
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Time {
    heap: Epoch,
    /// The heap's epoch ends whenever this one does.
    permissions: Epoch,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Code,
    Specification,
    /// Reading another unit's formula for its terms. Nothing is evaluated, so nothing is learnt.
    Quoting,
}

/// One symbolic run through a function or a predicate.
struct Pass<'a> {
    program: &'a Program,
    facts: &'a Facts,
    split: &'a ResourceSet,
    /// The reads and writes whose permission a later check tests, so that they show nothing.
    deferred: FxHashSet<Span>,
    /// For each precondition and predicate, whether it may read what it does not claim.
    stray_formulas: &'a [bool],
    specifications: bool,
    known: Knowledge,
    time: Time,
    /// The time that `\old` means.
    entry: Time,
    mode: Mode,
    names: Vec<TermId>,
    result: TermId,
    /// Each assignment so far, with the term that it replaced.
    assignments: Vec<(LocalId, TermId)>,
    /// Whether the current formula has needed a permission that it had not established.
    strays: bool,
    /// Whether the innermost loop has a `break`.
    breaks: bool,
    redundant: Redundant,
}

impl<'a> Pass<'a> {
    fn new(
        program: &'a Program,
        facts: &'a Facts,
        split: &'a ResourceSet,
        strays: &'a [bool],
        specifications: bool,
        names: usize,
    ) -> Self {
        let mut known = Knowledge::default();
        let time = Time { heap: known.unknown(), permissions: known.unknown() };
        Self {
            program,
            facts,
            split,
            deferred: FxHashSet::default(),
            stray_formulas: strays,
            specifications,
            time,
            entry: time,
            mode: Mode::Code,
            names: (0..names).map(|_| known.unknown()).collect(),
            result: known.unknown(),
            known,
            assignments: Vec::new(),
            strays: false,
            breaks: false,
            redundant: Redundant::default(),
        }
    }

    fn function(&mut self, function: &Function) {
        if self.specifications {
            let is_known = self.enter(&function.requires);
            self.recall_entry(function, is_known);
            self.in_mode(Mode::Specification, |pass| function.olds.iter().for_each(|old| _ = pass.expr(old)));
            // Only a pure function is sure to return with the heap and the permissions that it got.
            let (entry, time) = (self.known.now(), self.time);
            if !function.pure {
                self.lose_permissions();
            }
            self.check(&function.ensures);
            self.known.forget_since(entry);
            self.time = time;
        }
        self.block(function.stmts());
    }

    /// Checks a precondition or an invariant, and goes on with the permissions that it hands over.
    /// Tells whether it is known to hold with those.
    fn enter(&mut self, formula: &Formula) -> bool {
        let before = self.known.now();
        self.strays = false;
        self.check(formula);
        // What held with the outer set holds with the footprint only if it read nothing else.
        let strays = self.strays || reached(self.program, formula).into_iter().any(|at| self.stray_formulas[at]);
        let is_forgotten = strays && self.facts.is_precise(Node::Formula(formula));
        if is_forgotten {
            self.known.forget_since(before);
        }
        !is_forgotten
    }

    /// Gives `\old` a time of its own, since the present one also has what is allocated later.
    fn recall_entry(&mut self, function: &Function, requires_is_known: bool) {
        let mut looks_back = false;
        function.walk(&mut |node| looks_back |= matches!(node, Node::Expr(Expr { kind: ExprKind::OnEntry(_), .. })));
        let now = self.time;
        self.lose_permissions();
        if looks_back && requires_is_known {
            self.learn_precondition(&function.requires, &self.names.clone());
        }
        self.entry = std::mem::replace(&mut self.time, now);
    }

    fn in_mode<R>(&mut self, mode: Mode, action: impl FnOnce(&mut Self) -> R) -> R {
        // Whatever a quoted formula contains is quoted too.
        let outer = self.mode;
        self.mode = if outer == Mode::Quoting { outer } else { mode };
        let result = action(self);
        self.mode = outer;
        result
    }

    /// Runs `action` where `condition` has `value`, and then forgets what it learnt.
    fn assuming<R>(&mut self, condition: TermId, value: bool, action: impl FnOnce(&mut Self) -> R) -> R {
        let before = self.known.now();
        self.known.assume(condition, value);
        let result = action(self);
        self.known.forget_since(before);
        result
    }

    /// Meets a duty that tests `condition`, which is true from then on.
    fn test(&mut self, node: NodeId, duty: Duty, condition: TermId) {
        if self.known.decide(condition) == Some(true) {
            self.redundant.duties.insert((node, duty));
        }
        self.known.assume(condition, true);
    }

    /// Gives a bound variable its value. A quoted formula starts with names for its parameters only.
    fn bind(&mut self, local: LocalId, value: TermId) {
        if self.names.len() <= local.index() {
            self.names.resize(local.index() + 1, value);
        }
        self.names[local.index()] = value;
    }

    /// Runs `action` for any one value of a range. The range may be empty, so nothing is learnt.
    fn for_any<R>(&mut self, binder: &Binder, action: impl FnOnce(&mut Self) -> R) {
        binder.range.operands().for_each(|operand| _ = self.expr(operand));
        let (before, value) = (self.known.now(), self.known.unknown());
        self.bind(binder.variable, value);
        action(self);
        self.known.forget_since(before);
    }

    fn lose_permissions(&mut self) {
        self.time = Time { heap: self.known.unknown(), permissions: self.known.unknown() };
    }
}
