//! What every unit's verification needs to know of the program as a whole.

mod functions;
mod permissions;
mod vagueness;

use gc0_frontend::facts::{Facts, ResourceSet};
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, FunctionId, Node, Program, Provenance, ResourceId};
use gc0_frontend::source::{Sources, Span};

use crate::savings::{self, Body, Bound, Reading};
use crate::state::Changes;
use crate::{Saving, Tuning};
pub use functions::may_read;

pub struct Overview<'p> {
    pub program: &'p Program,
    pub sources: &'p Sources,
    pub tuning: &'p Tuning,
    pub facts: Facts,
    recursions: functions::Recursions,
    traits: Vec<functions::Traits>,
    changes: Vec<Changes>,
    bodies: Vec<Body>,
    /// For each function and then each predicate, a `?` that what is known of it is known through.
    vague: Vec<Option<Span>>,
    /// The precise predicates that may read what they do not claim.
    unframed: Vec<bool>,
    /// For each predicate, the fields of its arguments that it claims unless those are NULL.
    sure_fields: Vec<Vec<(ResourceId, usize)>>,
    /// The kinds of array of which some formula claims a part.
    pub divided: ResourceSet,
    /// If every function has all the permissions that have not been dropped, those that may be.
    pub droppable: Option<ResourceSet>,
    pub string_length: Option<FunctionId>,
    /// Whether any pure function's value depends on an instance.
    pub has_heap_functions: bool,
    /// Whether any specification allocates, or has effects on the world.
    pub has_spec_effects: bool,
    /// Whether any specification reads the heap in a way that leaves no chunk behind.
    pub follows_memory: bool,
    /// Whether the user has written any `acc`.
    pub mentions_acc: bool,
    /// The ordinary functions that specifications call.
    pub specified: Vec<FunctionId>,
}

impl<'p> Overview<'p> {
    pub fn new(program: &'p Program, sources: &'p Sources, tuning: &'p Tuning) -> Self {
        let facts = Facts::new(program);
        let has_instance = |formula| Node::Formula(formula).any(&mut |node| matches!(node, Node::Instance(_)));
        let mut overview = Self {
            program,
            sources,
            tuning,
            recursions: functions::Recursions::new(program),
            traits: Vec::new(),
            changes: Vec::new(),
            bodies: Vec::new(),
            vague: Vec::new(),
            unframed: vec![false; program.predicates.len()],
            sure_fields: program
                .predicates
                .iter()
                .map(|predicate| permissions::sure_fields(program, predicate))
                .collect(),
            divided: ResourceSet::default(),
            droppable: None,
            string_length: program
                .function_ids()
                .find(|&id| program[id].provenance == Provenance::Standard && program[id].name == "string_length"),
            has_heap_functions: program
                .functions
                .iter()
                .any(|function| function.pure && has_instance(&function.requires)),
            has_spec_effects: false,
            follows_memory: program.classic,
            mentions_acc: false,
            specified: Vec::new(),
            facts,
        };
        overview.traits = program.function_ids().map(|id| functions::Traits::of(&overview, id)).collect();
        overview.changes = savings::changes_of_functions(&overview);
        overview.bodies = savings::survey_bodies(&overview);
        overview.droppable = overview.find_droppable();
        overview.trace_vagueness();
        overview.survey_specifications();
        overview
    }

    fn survey_specifications(&mut self) {
        let program = self.program;
        for function in &program.functions {
            let parts = [&function.requires, &function.ensures].map(Node::Formula);
            parts
                .into_iter()
                .chain(function.olds.iter().map(Node::Expr))
                .for_each(|node| self.survey(function.provenance, node, true));
            function.stmts().iter().for_each(|stmt| self.survey(function.provenance, Node::Stmt(stmt), false));
        }
        program
            .predicates
            .iter()
            .for_each(|predicate| self.survey(predicate.provenance, Node::Formula(&predicate.body), true));
    }

    fn survey(&mut self, provenance: Provenance, node: Node<'p>, in_specification: bool) {
        match node {
            Node::Formula(Formula { kind: FormulaKind::Acc { .. }, .. }) => {
                self.mentions_acc |= provenance == Provenance::User
            }
            Node::Formula(Formula { kind: FormulaKind::Part { resource, .. }, .. }) => {
                self.mentions_acc |= provenance == Provenance::User;
                self.divided.insert(*resource);
            }
            Node::Formula(Formula { kind: FormulaKind::Forall { .. }, .. }) => self.follows_memory = true,
            Node::Expr(Expr { kind, .. }) => match *kind {
                ExprKind::Quantified { .. } | ExprKind::OnEntry(_) | ExprKind::Elements { .. } => {
                    self.follows_memory = true
                }
                ExprKind::Alloc(_) | ExprKind::AllocArray(..) => self.has_spec_effects |= in_specification,
                ExprKind::Call { function, .. } if in_specification => {
                    self.specified.extend((!self.program[function].pure).then_some(function));
                    let effects = self.facts.function_effects(function);
                    self.has_spec_effects |= effects.world || effects.allocates;
                    self.follows_memory |= self.reading(function) == Reading::Definition && !effects.touches.is_empty();
                }
                _ => {}
            },
            _ => {}
        }
        let in_specification = in_specification || matches!(node, Node::Formula(_) | Node::Instance(_));
        node.children(&mut |child| self.survey(provenance, child, in_specification));
    }

    pub fn uses(&self, saving: Saving) -> bool {
        !self.tuning.without.contains(&saving)
    }

    pub fn changes(&self, id: FunctionId) -> &Changes {
        &self.changes[id.index()]
    }

    pub fn body(&self, id: FunctionId) -> &Body {
        &self.bodies[id.index()]
    }

    pub fn reading(&self, id: FunctionId) -> Reading {
        self.body(id).reading
    }

    pub fn window(&self, id: FunctionId) -> &[Bound] {
        &self.traits[id.index()].window
    }

    /// The place of what makes a formula imprecise, or `None` if it is precise.
    pub fn imprecision(&self, node: Node<'_>) -> Option<Span> {
        if self.facts.is_precise(node) {
            return None;
        }
        let mut inner = None;
        node.children(&mut |child| inner = inner.or_else(|| self.imprecision(child)));
        inner.or(Some(match node {
            Node::Stmt(stmt) => stmt.span,
            Node::Formula(formula) => formula.span,
            Node::Expr(expr) => expr.span,
            Node::Place(place) => place.span,
            Node::Instance(instance) => instance.span,
        }))
    }
}
