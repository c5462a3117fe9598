//! Which reads share a list of readers. A write spoils all the readers in its list, so this bears only on time.

use gc0_frontend::ir::{Expr, ExprKind, LocalId, Node, Place, Program, ShapeId, SlotId, Stmt, StmtKind, Target, Type};
use gc0_frontend::print;
use rustc_hash::FxHashSet;

/// The reads of one shape that should have a list to themselves.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Reads {
    /// Those of an array with an index of this text.
    Indexed(String),
    Field(SlotId),
    /// Those of all the fields that are written only when their object is new.
    Settled,
}

#[derive(Default)]
pub struct Changing {
    /// The slots that are written other than right after an allocation.
    slots: FxHashSet<SlotId>,
    /// The fields that are added to, as a size is.
    counters: FxHashSet<SlotId>,
}

impl Changing {
    pub fn new(program: &Program) -> Self {
        let mut this = Self::default();
        program.functions.iter().for_each(|function| this.note(function.stmts()));
        this
    }

    fn note(&mut self, stmts: &[Stmt]) {
        let mut new: Vec<LocalId> = Vec::new();
        for stmt in stmts {
            match &stmt.kind {
                StmtKind::Declare { local, value: Some(Expr { kind: ExprKind::Alloc(_), .. }) }
                | StmtKind::Assign {
                    target: Target::Local(local), value: Expr { kind: ExprKind::Alloc(_), .. }, ..
                } => {
                    new.push(*local);
                }
                StmtKind::Assign { target: Target::Heap(place), op, value } => {
                    let mut is_same = |node| matches!(node, Node::Place(read) if read.slot == place.slot);
                    let adds = op.is_some() || Node::Expr(value).any(&mut is_same);
                    self.counters
                        .extend((adds && place.index.is_none() && value.ty == Type::Int).then_some(place.slot));
                    let is_new = matches!(place.base.kind, ExprKind::Local(local) if new.contains(&local));
                    self.slots.extend((!is_new).then_some(place.slot));
                }
                StmtKind::If { then, otherwise, .. } => [then, otherwise].into_iter().for_each(|arm| self.note(arm)),
                StmtKind::Block(inner) | StmtKind::Loop { body: inner, .. } => self.note(inner),
                _ => {}
            }
        }
    }

    /// The counter that `expr` reads, unless that is in a node, of which there are many.
    pub fn counter<'e>(&self, program: &Program, expr: &'e Expr) -> Option<&'e Place> {
        let ExprKind::Read(place) = &expr.kind else { return None };
        let is_in_node = links(program, program[place.slot].shape).next().is_some();
        (self.counters.contains(&place.slot) && !is_in_node).then_some(place)
    }

    pub fn reads(&self, program: &Program, place: &Place) -> Reads {
        if let Some(index) = &place.index {
            return Reads::Indexed(print::expr(program, index, &|name| format!("{name:?}")));
        }
        // Nodes are many, and a node is mostly read together with its link.
        let slot = if self.slots.contains(&place.slot) {
            Some(place.slot)
        } else {
            links(program, program[place.slot].shape).next()
        };
        slot.filter(|slot| self.slots.contains(slot)).map_or(Reads::Settled, Reads::Field)
    }
}

/// The slots of a struct that point to another of its type.
pub fn links(program: &Program, shape: ShapeId) -> impl Iterator<Item = SlotId> {
    let own = &program[shape];
    own.slots.iter().copied().filter(|&slot| matches!(&program[slot].ty, Type::Pointer(to) if **to == own.element))
}
