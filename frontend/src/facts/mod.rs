//! What follows from a program's text alone: precision, footprints and effects.
//!
//! The verifier and the code generator must agree on these, so they are worked out here.

pub mod graph;
mod resource_set;

use rustc_hash::FxHashSet;

use crate::ir::{
    Body, Expr, ExprKind, Formula, FormulaKind, Function, FunctionId, Node, PredicateId, Program, Provenance, Role,
};
use crate::source::Span;
pub use resource_set::ResourceSet;

/// What evaluating something may do, through every predicate, contract and body that it reaches.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// Read, written or claimed.
    pub touches: ResourceSet,
    /// The permissions that its allocations grant.
    pub grants: ResourceSet,
    pub allocates: bool,
    /// Input or output, or a call of a function whose body is not known.
    pub world: bool,
    /// Calls any function.
    pub calls: bool,
}

impl Effects {
    fn add(&mut self, other: &Self) {
        self.touches.add(&other.touches);
        self.grants.add(&other.grants);
        self.allocates |= other.allocates;
        self.world |= other.world;
        self.calls |= other.calls;
    }
}

/// Tables indexed by vertex: the functions, then the predicates.
#[derive(Clone, Debug)]
pub struct Facts {
    function_count: usize,
    effects: Vec<Effects>,
    /// Of a function's precondition, or a predicate's body.
    imprecise: Vec<bool>,
    claims: Vec<ResourceSet>,
    /// Functions that are not precise to call from a formula, whatever their precondition.
    ordinary: Vec<bool>,
    /// The `\old`s whose operands are imprecise. An index means nothing outside its function, which
    /// the span tells.
    imprecise_olds: FxHashSet<(Span, usize)>,
}

impl Facts {
    pub fn new(program: &Program) -> Self {
        let function_count = program.functions.len();
        let ordinary = program.functions.iter().map(|f| !f.pure && f.provenance != Provenance::Standard).collect();
        let mut facts = Self {
            function_count,
            effects: Vec::new(),
            imprecise: Vec::new(),
            claims: Vec::new(),
            ordinary,
            imprecise_olds: FxHashSet::default(),
        };
        let formulas = program.functions.iter().map(|function| &function.requires);
        let formulas: Vec<&Formula> = formulas.chain(program.predicates.iter().map(|p| &p.body)).collect();

        let mut edges = vec![Vec::new(); formulas.len()];
        let mut own = vec![false; formulas.len()];
        for (vertex, formula) in formulas.iter().enumerate() {
            Node::Formula(formula).walk(&mut |node| {
                own[vertex] |= facts.is_unknown(node);
                edges[vertex].extend(facts.vertex(node));
            });
        }
        facts.imprecise = graph::close_over(&edges, &own, |a, b| *a |= *b);
        program.functions.iter().for_each(|function| facts.add_imprecise_olds(function));

        let mut edges = vec![Vec::new(); formulas.len()];
        let mut own = vec![ResourceSet::default(); formulas.len()];
        for (vertex, formula) in formulas.iter().enumerate() {
            each_claim(formula, &mut own[vertex], &mut |id| edges[vertex].push(function_count + id.index()));
        }
        facts.claims = graph::close_over(&edges, &own, |a, b| _ = a.add(b));

        let mut edges = vec![Vec::new(); formulas.len()];
        let mut own = vec![Effects::default(); formulas.len()];
        for (vertex, formula) in formulas.iter().enumerate() {
            let mut visit = |node| {
                add_own_effects(program, node, &mut own[vertex]);
                edges[vertex].extend(facts.vertex(node));
            };
            let Some(function) = program.functions.get(vertex) else {
                Node::Formula(formula).walk(&mut visit);
                continue;
            };
            function.walk(&mut visit);
            own[vertex].world =
                !function.pure && function.role != Role::Ghost && !matches!(function.body, Body::Code(_));
        }
        facts.effects = graph::close_over(&edges, &own, Effects::add);
        facts
    }

    /// Whether a formula, an instance or an expression in a specification is precise.
    pub fn is_precise(&self, node: Node<'_>) -> bool {
        !node.any(&mut |node| self.is_unknown(node) || self.vertex(node).is_some_and(|at| self.imprecise[at]))
    }

    pub fn has_precise_body(&self, predicate: PredicateId) -> bool {
        !self.imprecise[self.function_count + predicate.index()]
    }

    pub fn has_precise_requires(&self, function: FunctionId) -> bool {
        !self.imprecise[function.index()]
    }

    /// The resources that the footprint of `formula` may have.
    pub fn claims(&self, formula: &Formula) -> ResourceSet {
        let (mut claims, mut inside) = (ResourceSet::default(), ResourceSet::default());
        each_claim(formula, &mut claims, &mut |id| _ = inside.add(self.predicate_claims(id)));
        claims.add(&inside);
        claims
    }

    pub fn predicate_claims(&self, predicate: PredicateId) -> &ResourceSet {
        &self.claims[self.function_count + predicate.index()]
    }

    pub fn requires_claims(&self, function: FunctionId) -> &ResourceSet {
        &self.claims[function.index()]
    }

    /// The effects of a call, the callee's contract included.
    pub fn function_effects(&self, function: FunctionId) -> &Effects {
        &self.effects[function.index()]
    }

    pub fn predicate_effects(&self, predicate: PredicateId) -> &Effects {
        &self.effects[self.function_count + predicate.index()]
    }

    pub fn effects(&self, program: &Program, node: Node<'_>) -> Effects {
        let mut effects = Effects::default();
        node.walk(&mut |node| {
            add_own_effects(program, node, &mut effects);
            self.vertex(node).into_iter().for_each(|at| effects.add(&self.effects[at]));
        });
        effects
    }

    fn add_imprecise_olds(&mut self, function: &Function) {
        let precise: Vec<bool> = function.olds.iter().map(|operand| self.is_precise(Node::Expr(operand))).collect();
        if precise.contains(&false) {
            function.walk(&mut |node| {
                if let Node::Expr(&Expr { kind: ExprKind::Old(index), span, .. }) = node
                    && !precise[index]
                {
                    self.imprecise_olds.insert((span, index));
                }
            });
        }
    }

    fn is_unknown(&self, node: Node<'_>) -> bool {
        match node {
            Node::Formula(formula) => matches!(formula.kind, FormulaKind::Unknown { .. }),
            Node::Expr(&Expr { kind: ExprKind::Old(index), span, .. }) => self.imprecise_olds.contains(&(span, index)),
            Node::Expr(_) => self.vertex(node).is_some_and(|function| self.ordinary[function]),
            _ => false,
        }
    }

    /// The function or predicate that `node` names.
    fn vertex(&self, node: Node<'_>) -> Option<usize> {
        match node {
            Node::Instance(instance) => Some(self.function_count + instance.predicate.index()),
            Node::Expr(expr) => match expr.kind {
                ExprKind::Call { function, .. } => Some(function.index()),
                _ => None,
            },
            _ => None,
        }
    }
}

fn each_claim(formula: &Formula, direct: &mut ResourceSet, instance: &mut dyn FnMut(PredicateId)) {
    match &formula.kind {
        FormulaKind::Unknown { .. } | FormulaKind::Test(_) => {}
        FormulaKind::Acc { resource, .. } | FormulaKind::Part { resource, .. } => direct.insert(*resource),
        FormulaKind::Forall { body, .. } | FormulaKind::Bind { body, .. } => each_claim(body, direct, instance),
        FormulaKind::Instance(claimed) => instance(claimed.predicate),
        FormulaKind::And(conjuncts) => conjuncts.iter().for_each(|conjunct| each_claim(conjunct, direct, instance)),
        FormulaKind::If { then, otherwise, .. } => {
            each_claim(then, direct, instance);
            each_claim(otherwise, direct, instance);
        }
    }
}

fn add_own_effects(program: &Program, node: Node<'_>, effects: &mut Effects) {
    match node {
        Node::Place(place) => effects.touches.insert(program[place.slot].resource),
        Node::Formula(Formula {
            kind: FormulaKind::Acc { resource, .. } | FormulaKind::Part { resource, .. }, ..
        }) => effects.touches.insert(*resource),
        Node::Expr(expr) => match expr.kind {
            ExprKind::Call { .. } => effects.calls = true,
            ExprKind::Elements { slot, .. } => effects.touches.insert(program[slot].resource),
            ExprKind::Alloc(shape) | ExprKind::AllocArray(shape, _) => {
                effects.allocates = true;
                let slots = program[shape].slots.iter().map(|&slot| program[slot].resource);
                slots.chain(program[shape].elements).for_each(|resource| effects.grants.insert(resource));
            }
            _ => {}
        },
        _ => {}
    }
}
