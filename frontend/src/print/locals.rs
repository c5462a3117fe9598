//! Names for locals that hide neither each other, nor a function that is called, nor a type.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Name, ty};
use crate::ir::{Expr, ExprKind, Formula, FormulaKind, Local, LocalId, Node, Program};

pub struct LocalNames<'a> {
    program: &'a Program,
    locals: Vec<&'a Local>,
    olds: &'a [Expr],
    chosen: FxHashMap<LocalId, String>,
    taken: FxHashSet<String>,
    in_scope: Vec<LocalId>,
}

impl<'a> LocalNames<'a> {
    pub fn new(program: &'a Program, locals: Vec<&'a Local>, olds: &'a [Expr], taken: FxHashSet<String>) -> Self {
        Self { program, locals, olds, chosen: FxHashMap::default(), taken, in_scope: Vec::new() }
    }

    /// Brings a local into scope, and gives its declaration.
    pub fn declare(&mut self, id: LocalId) -> String {
        let local = self.locals[id.index()];
        let mut name = local.name.clone();
        while !self.taken.insert(name.clone()) {
            name = format!("{name}_{}", id.0);
        }
        let declaration = format!("{} {name}", ty(self.program, &local.ty));
        self.chosen.insert(id, name);
        self.in_scope.push(id);
        declaration
    }

    pub fn declare_params(&mut self, ids: std::ops::Range<usize>) -> String {
        ids.map(|id| self.declare(LocalId(id as u32))).collect::<Vec<_>>().join(", ")
    }

    /// Chooses names for the variables that the quantifiers in `node` bind.
    pub fn name_binders(&mut self, node: Node<'_>) {
        let outer_count = self.scope_size();
        match node {
            Node::Formula(Formula { kind: FormulaKind::Forall { binder, .. }, .. })
            | Node::Expr(Expr { kind: ExprKind::Quantified { binder, .. }, .. }) => _ = self.declare(binder.variable),
            Node::Expr(Expr { kind: ExprKind::Old(at), .. }) => self.name_binders(Node::Expr(&self.olds[*at])),
            _ => {}
        }
        node.children(&mut |child| self.name_binders(child));
        self.close_scope(outer_count);
    }

    pub fn scope_size(&self) -> usize {
        self.in_scope.len()
    }

    pub fn close_scope(&mut self, outer_count: usize) {
        for id in self.in_scope.drain(outer_count..) {
            self.taken.remove(&self.chosen[&id]);
        }
    }

    pub fn text(&self, name: Name) -> String {
        match name {
            Name::Local(id) => self.chosen.get(&id).unwrap_or(&self.locals[id.index()].name).clone(),
            Name::Result => r"\result".to_owned(),
            Name::Old(at) => format!(r"\old({})", super::expr(self.program, &self.olds[at], &|name| self.text(name))),
        }
    }
}
