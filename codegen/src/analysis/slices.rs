//! What a function must compute and keep only for the sake of its remaining checks: ghost code,
//! `\old` values, and the heap as it was on entry.

use gc0_frontend::facts::{ResourceSet, graph};
use gc0_frontend::ir::{Function, FunctionId, LocalId, NodeId, ResourceId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scan::scan;
use super::{Checks, Groups, Scope, Transfers};

#[derive(Default)]
pub struct Slice {
    /// For each `\old` that is evaluated on entry, whether its value is used.
    pub olds: Vec<bool>,
    /// The ghost statements that run. Of the others, only the duties are done.
    pub statements: FxHashSet<NodeId>,
    /// Whether it evaluates an `\old` where that stands, and whether permissions matter there.
    pub looks_back: bool,
    pub recalls_permissions: bool,
    /// The locals whose values are read.
    pub(super) locals: FxHashSet<LocalId>,
    /// The conditions whose outcomes are flags.
    pub(super) saved: FxHashSet<NodeId>,
}

impl Slice {
    pub(super) fn new(function: &Function) -> Self {
        // A postcondition may read the parameters, and it is scanned last.
        let locals = (0..function.param_count as u32).map(LocalId).collect();
        Self { olds: vec![false; function.olds.len()], locals, ..Self::default() }
    }

    pub(super) fn size(&self) -> usize {
        self.locals.len() + self.statements.len()
    }
}

#[derive(Default)]
pub struct Slices {
    functions: FxHashMap<FunctionId, Slice>,
    empty: Slice,
    watched: ResourceSet,
    in_past: FxHashSet<Scope>,
    logs_allocations: bool,
}

impl Slices {
    /// The transfers tell which footprints are walked, and so which ghost values steer a walk.
    pub fn new(checks: &Checks<'_>, groups: &Groups, transfers: &Transfers, main: FunctionId) -> Self {
        if !checks.has_specifications() {
            return Self::default();
        }
        let graph = scan(checks, groups, main, Some(transfers));
        let own: Vec<bool> = graph.summaries.iter().map(|own| own.entered_in_past).collect();
        let in_past = graph::close_over(&graph.entered_from(), &own, |a, b| *a |= *b);
        Self {
            in_past: graph.scopes.iter().zip(in_past).filter_map(|(&scope, past)| past.then_some(scope)).collect(),
            functions: graph.slices,
            empty: Slice::default(),
            watched: graph.watched,
            logs_allocations: graph.may_recall_newer_objects,
        }
    }

    pub fn of(&self, function: FunctionId) -> &Slice {
        self.functions.get(&function).unwrap_or(&self.empty)
    }

    /// Whether an `\old` may ask for a value of `resource` that has been overwritten since.
    pub fn is_watched(&self, resource: ResourceId) -> bool {
        self.watched.contains(resource)
    }

    /// Whether such an `\old` may enter `scope`, which must then see the heap as it was.
    pub fn may_run_in_past(&self, scope: Scope) -> bool {
        self.in_past.contains(&scope)
    }

    /// Whether such an `\old` may ask for the permission of an object that did not exist yet.
    pub fn logs_allocations(&self) -> bool {
        self.logs_allocations
    }
}
