//! A hash, for each unit, of all that its verdict depends on.
//!
//! Ids and positions stay out of it, since an edit elsewhere changes them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use gc0_frontend::facts::{ResourceSet, graph};
use gc0_frontend::ir::{
    Expr, ExprKind, FunctionId, Local, Node, PredicateId, Program, Resource, Role, Stmt, StmtKind, StructId, Type,
};
use gc0_frontend::print::{self, Name};
use gc0_frontend::source::Span;

use super::landmarks;
use crate::Options;
use crate::overview::Overview;
use crate::report::Unit;
use crate::savings::Reading;

/// Something that a verdict can depend on.
#[derive(Clone, Copy)]
enum Item {
    /// A function as a call in code sees it.
    Contract(FunctionId),
    /// A function as a call in a specification sees it.
    Effects(FunctionId),
    Definition(FunctionId),
    Predicate(PredicateId),
    Struct(StructId),
}

impl Item {
    fn all(program: &Program) -> impl Iterator<Item = Item> {
        let views = |id| [Item::Contract(id), Item::Effects(id), Item::Definition(id)];
        let structs = (0..program.structs.len() as u32).map(StructId).map(Item::Struct);
        program.function_ids().flat_map(views).chain(program.predicate_ids().map(Item::Predicate)).chain(structs)
    }

    /// Its position in [`Item::all`].
    fn index(self, program: &Program) -> usize {
        match self {
            Item::Contract(id) => 3 * id.index(),
            Item::Effects(id) => 3 * id.index() + 1,
            Item::Definition(id) => 3 * id.index() + 2,
            Item::Predicate(id) => 3 * program.functions.len() + id.index(),
            Item::Struct(id) => 3 * program.functions.len() + program.predicates.len() + id.index(),
        }
    }
}

pub struct Fingerprints<'p> {
    program: &'p Program,
    /// For each item, its own hash and that of all that it reaches.
    hashes: Vec<(u64, u64)>,
    /// What every verdict depends on.
    setting: u64,
}

impl<'p> Fingerprints<'p> {
    pub fn new(overview: &Overview<'p>, options: &Options<'_>) -> Self {
        let program = overview.program;
        let (own, edges): (Vec<u64>, Vec<Vec<usize>>) = Item::all(program).map(|item| survey(overview, item)).unzip();
        // A sum does not depend on the order of the items.
        let reached = graph::close_over(&edges, &own, |sum, part| *sum = sum.wrapping_add(hash(part)));
        let traits = (overview.has_heap_functions, overview.mentions_acc, overview.string_length.is_some());
        let permissions =
            (names(program, &overview.divided), overview.droppable.as_ref().map(|set| names(program, set)));
        let setting =
            hash((options.budget, options.static_only, program.classic, traits, overview.follows_memory, permissions));
        Self { program, hashes: own.into_iter().zip(reached).collect(), setting }
    }

    pub fn of(&self, unit: Unit) -> u64 {
        let item = match unit {
            Unit::Function(id) => Item::Definition(id),
            Unit::Predicate(id) => Item::Predicate(id),
        };
        hash((self.setting, self.hashes[item.index(self.program)]))
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A set of resources, in a form that an edit elsewhere does not change.
fn names(program: &Program, resources: &ResourceSet) -> (bool, Vec<String>) {
    let name = |&resource| {
        let shape = match program[resource] {
            Resource::Slot(slot) => program[slot].shape,
            Resource::Elements(shape) => shape,
        };
        print::resource(program, resource, &print::ty(program, &program[shape].element))
    };
    let mut names: Vec<String> = resources.listed().iter().map(name).collect();
    names.sort();
    (resources.is_everything(), names)
}

/// An item's own hash, and the items that it names.
fn survey(overview: &Overview<'_>, item: Item) -> (u64, Vec<usize>) {
    let mut survey = Survey { overview, program: overview.program, hasher: DefaultHasher::new(), needs: Vec::new() };
    survey.add(discriminant(&item));
    match item {
        Item::Contract(id) => survey.contract(id),
        Item::Effects(id) => survey.effects(id),
        Item::Definition(id) => survey.definition(id),
        Item::Predicate(id) => survey.predicate(id),
        Item::Struct(id) => survey.structure(id),
    }
    (survey.hasher.finish(), survey.needs.into_iter().map(|item| item.index(overview.program)).collect())
}

struct Survey<'a> {
    overview: &'a Overview<'a>,
    program: &'a Program,
    hasher: DefaultHasher,
    needs: Vec<Item>,
}

impl Survey<'_> {
    fn contract(&mut self, id: FunctionId) {
        let (program, function) = (self.program, &self.program[id]);
        self.add((function.pure, discriminant(&function.provenance), discriminant(&function.body)));
        self.text(landmarks::head(function));
        landmarks::pieces(function).into_iter().skip(1).for_each(|clause| self.text(clause));
        self.locals(function.params());
        self.ty(&function.result);
        // The text of a prototype's clause does not tell its kind, nor which parameter a name means.
        let numbered = |name: Name| format!("{name:?}");
        for formula in [&function.requires, &function.ensures] {
            self.add(print::formula(program, formula, &numbered));
            self.node(Node::Formula(formula), true);
        }
        for expr in function.olds.iter().chain(&function.decreases) {
            self.add(print::expr(program, expr, &numbered));
            self.node(Node::Expr(expr), true);
        }
        let (changes, reading) = (self.overview.changes(id), self.overview.reading(id));
        self.add((names(program, &changes.writes), names(program, &changes.loses), reading, function.role));
        self.needs.extend((function.pure || function.role == Role::Ghost).then_some(Item::Definition(id)));
    }

    fn effects(&mut self, id: FunctionId) {
        let (program, effects) = (self.program, self.overview.facts.function_effects(id));
        self.add((&program[id].name, names(program, &effects.touches), effects.allocates, effects.world));
        self.needs.extend((self.overview.reading(id) != Reading::Contract).then_some(Item::Definition(id)));
        self.needs.push(Item::Contract(id));
    }

    fn definition(&mut self, id: FunctionId) {
        let function = &self.program[id];
        self.text(function.span);
        self.locals(&function.locals);
        // A dispatcher's text does not tell which functions it calls.
        self.add(function.stmts().len());
        function.stmts().iter().for_each(|stmt| self.node(Node::Stmt(stmt), function.pure));
        self.needs.push(Item::Contract(id));
    }

    fn predicate(&mut self, id: PredicateId) {
        let predicate = &self.program[id];
        self.text(predicate.span);
        self.locals(&predicate.params);
        self.node(Node::Formula(&predicate.body), true);
    }

    fn structure(&mut self, id: StructId) {
        let structure = &self.program[id];
        self.add(&structure.name);
        for field in structure.fields.iter().flatten() {
            self.add(&field.name);
            self.ty(&field.ty);
        }
    }

    fn node(&mut self, node: Node<'_>, in_specification: bool) {
        match node {
            Node::Instance(instance) => self.needs.push(Item::Predicate(instance.predicate)),
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => {
                // A callee that gets every permission may be known by its body.
                let is_read = in_specification || !self.overview.facts.has_precise_requires(*function);
                self.needs.push(if is_read { Item::Effects(*function) } else { Item::Contract(*function) });
            }
            Node::Expr(Expr { kind: ExprKind::Alloc(_) | ExprKind::AllocArray(..), ty, .. }) => self.ty(ty),
            Node::Stmt(Stmt { kind: StmtKind::Measure(measure), .. }) => self.node(Node::Expr(measure), true),
            _ => {}
        }
        let in_specification = in_specification || matches!(node, Node::Formula(_) | Node::Instance(_));
        node.children(&mut |child| self.node(child, in_specification));
    }

    fn locals(&mut self, locals: &[Local]) {
        for local in locals {
            self.add(&local.name);
            self.ty(&local.ty);
        }
    }

    /// Types are hashed apart from the text, in which a typedef hides them.
    fn ty(&mut self, mut ty: &Type) {
        self.add(print::ty(self.program, ty));
        while let Type::Pointer(inner) | Type::Array(inner) | Type::Seq(inner) = ty {
            ty = inner;
        }
        if let Type::Struct(id) = ty {
            self.needs.push(Item::Struct(*id));
        }
    }

    fn text(&mut self, span: Span) {
        self.add(self.overview.sources.text(span));
    }

    fn add(&mut self, value: impl Hash) {
        value.hash(&mut self.hasher);
    }
}
