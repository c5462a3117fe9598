//! Slots that always change hands together, and so can share one tag.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Node, Program, Resource, ResourceId};
use rustc_hash::FxHashMap;

/// Two slots of one shape are in a group if every [run](runs) claims both or neither.
pub struct Groups {
    leaders: Vec<ResourceId>,
}

impl Groups {
    pub fn new(program: &Program) -> Self {
        let mut claimed_in = vec![Vec::new(); program.resources.len()];
        let mut count = 0;
        let mut note = |formula: &Formula| {
            for run in runs(formula.conjuncts()) {
                count += 1;
                run.iter().filter_map(claim).for_each(|(resource, _)| claimed_in[resource.index()].push(count));
            }
        };
        let mut note_all = |formula: &Formula| each_conjunction(formula, &mut note);
        program.predicates.iter().for_each(|predicate| note_all(&predicate.body));
        for function in &program.functions {
            note_all(&function.requires);
            note_all(&function.ensures);
            for stmt in function.stmts() {
                Node::Stmt(stmt).walk(&mut |node| {
                    if let Node::Stmt(_) = node {
                        node.children(&mut |child| {
                            if let Node::Formula(formula) = child {
                                note_all(formula);
                            }
                        });
                    }
                });
            }
        }

        let mut first_with = FxHashMap::default();
        let leaders = (0..).map(ResourceId).zip(&program.resources).map(|(id, resource)| match *resource {
            Resource::Slot(slot) => *first_with.entry((program[slot].shape, &claimed_in[id.index()])).or_insert(id),
            Resource::Elements(_) => id,
        });
        Self { leaders: leaders.collect() }
    }

    /// The resource that stands for `resource`'s group.
    pub fn leader(&self, resource: ResourceId) -> ResourceId {
        self.leaders[resource.index()]
    }

    pub(super) fn leaders(&self, resources: &ResourceSet) -> ResourceSet {
        resources.listed().iter().map(|&resource| self.leader(resource)).collect()
    }
}

/// Visits `formula`, and each arm and body in it.
fn each_conjunction(formula: &Formula, visit: &mut dyn FnMut(&Formula)) {
    visit(formula);
    for conjunct in formula.conjuncts() {
        Node::Formula(conjunct).children(&mut |child| {
            if let Node::Formula(inner) = child {
                each_conjunction(inner, visit);
            }
        });
    }
}

/// Splits conjuncts into runs: adjacent `acc`s of different slots of one object, or one other clause.
pub fn runs(mut conjuncts: &[Formula]) -> impl Iterator<Item = &[Formula]> {
    std::iter::from_fn(move || {
        let mut length = 1;
        if let Some((first, object)) = claim(conjuncts.first()?) {
            let mut seen = ResourceSet::from_iter([first]);
            while let Some((resource, base)) = conjuncts.get(length).and_then(claim)
                && same_path(object, base)
                && !seen.contains(resource)
            {
                seen.insert(resource);
                length += 1;
            }
        }
        conjuncts.split_off(..length)
    })
}

fn claim(formula: &Formula) -> Option<(ResourceId, &Expr)> {
    match &formula.kind {
        FormulaKind::Acc { resource, base } => Some((*resource, base)),
        _ => None,
    }
}

/// Whether two expressions are the same chain of reads, and so have the same value in one formula.
pub(super) fn same_path(a: &Expr, b: &Expr) -> bool {
    match (&a.kind, &b.kind) {
        (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
        (ExprKind::Int(a), ExprKind::Int(b)) => a == b,
        (ExprKind::Result, ExprKind::Result) => true,
        (ExprKind::Read(a), ExprKind::Read(b)) => {
            a.slot == b.slot
                && same_path(&a.base, &b.base)
                && a.index.iter().zip(&b.index).all(|(a, b)| same_path(a, b))
        }
        _ => false,
    }
}
