//! What a call or a loop can write or lose, from the text of the bodies that it runs.

use gc0_frontend::facts::{ResourceSet, graph};
use gc0_frontend::ir::{
    Body, Expr, ExprKind, Function, FunctionId, LocalId, Node, Place, Provenance, ResourceId, Role, Stmt, StmtKind,
    Target,
};
use gc0_frontend::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::overview::Overview;
use crate::state::Changes;

/// Visits the real code in `node`. Specifications and ghost code change nothing that exists before them.
fn each_in_code<'p>(node: Node<'p>, visit: &mut dyn FnMut(Node<'p>)) {
    if !matches!(node, Node::Formula(_) | Node::Instance(_) | Node::Stmt(Stmt { kind: StmtKind::Ghost(_), .. })) {
        visit(node);
        node.children(&mut |child| each_in_code(child, visit));
    }
}

/// What some code does itself.
#[derive(Default)]
struct Doings<'p> {
    writes: Vec<&'p Place>,
    calls: Vec<FunctionId>,
    loses: ResourceSet,
    /// For each variable that it declares or assigns, whether it declares it and only ever gives it
    /// what has just been allocated.
    variables: FxHashMap<LocalId, bool>,
}

impl<'p> Doings<'p> {
    fn of(overview: &Overview<'_>, stmts: &'p [Stmt]) -> Self {
        let (mut doings, facts) = (Self::default(), &overview.facts);
        let is_new = |value: &Expr| matches!(value.kind, ExprKind::Alloc(_) | ExprKind::AllocArray(..));
        let mut visit = |node| match node {
            Node::Stmt(Stmt { kind, .. }) => match kind {
                StmtKind::Declare { local, value } => {
                    _ = doings.variables.insert(*local, value.as_ref().is_none_or(is_new))
                }
                StmtKind::Assign { target: Target::Local(local), value, .. } => {
                    *doings.variables.entry(*local).or_insert(false) &= is_new(value)
                }
                StmtKind::Assign { target: Target::Heap(place), .. } => doings.writes.push(place),
                StmtKind::Loop { invariant, .. } if facts.is_precise(Node::Formula(invariant)) => {
                    _ = doings.loses.add(&facts.claims(invariant))
                }
                _ => {}
            },
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => {
                let callee = &overview.program[*function];
                if !callee.pure && callee.role != Role::Ghost {
                    doings.calls.push(*function);
                    doings.loses.add(&dropped_by(overview, *function));
                }
            }
            _ => {}
        };
        stmts.iter().for_each(|stmt| each_in_code(Node::Stmt(stmt), &mut visit));
        doings
    }

    /// The writes that may be to something older than the code.
    fn old_writes(&self) -> impl Iterator<Item = &'p Place> {
        let is_new = |place: &Place| matches!(place.base.kind, ExprKind::Local(base) if self.variables.get(&base) == Some(&true));
        self.writes.iter().copied().filter(move |place| !is_new(place))
    }
}

/// The resources that a callee's contract may take and not give back.
pub fn dropped_by(overview: &Overview<'_>, id: FunctionId) -> ResourceSet {
    let (function, taken) = (&overview.program[id], overview.facts.requires_claims(id));
    match function.provenance {
        _ if !overview.may_drop(id) || taken.is_empty() => ResourceSet::default(),
        // The standard library gives back whatever it takes of a kind that it promises.
        Provenance::Standard => {
            let promised = overview.facts.claims(&function.ensures);
            taken.listed().iter().copied().filter(|&resource| !promised.contains(resource)).collect()
        }
        _ => taken.clone(),
    }
}

/// For each function, what a call that gets every permission may change.
pub fn changes_of_functions(overview: &Overview<'_>) -> Vec<Changes> {
    let program = overview.program;
    let own = |function: &Function| {
        if matches!(function.body, Body::Missing) {
            return (Changes::anything(), Vec::new());
        }
        let doings = Doings::of(overview, if function.role == Role::Ghost { &[] } else { function.stmts() });
        let writes = doings.old_writes().map(|place| program[place.slot].resource).collect();
        (Changes { writes, loses: doings.loses }, doings.calls.into_iter().map(FunctionId::index).collect())
    };
    let (own, calls): (Vec<Changes>, Vec<Vec<usize>>) = program.functions.iter().map(own).unzip();
    graph::close_over(&calls, &own, Changes::add)
}

/// What a loop may change, and apart from that the objects that it writes through variables that
/// keep their values.
pub fn changes_of_loop(overview: &Overview<'_>, whole_loop: &Stmt) -> (Changes, Vec<(ResourceId, LocalId)>) {
    let doings = Doings::of(overview, std::slice::from_ref(whole_loop));
    let (mut changes, mut targets) = (Changes { loses: doings.loses.clone(), ..Changes::default() }, Vec::new());
    doings.calls.iter().for_each(|&callee| changes.add(overview.changes(callee)));
    for place in doings.old_writes() {
        let resource = overview.program[place.slot].resource;
        match place.base.kind {
            ExprKind::Local(base) if !doings.variables.contains_key(&base) => {
                targets.extend((!targets.contains(&(resource, base))).then_some((resource, base)))
            }
            _ => changes.writes.insert(resource),
        }
    }
    (changes, targets)
}

/// What a loop can write by its assignments and its callees' preconditions, and the place of any of
/// those that is imprecise and so may claim anything.
pub fn written_by_contract(overview: &Overview<'_>, whole_loop: &Stmt) -> (ResourceSet, Option<Span>) {
    let doings = Doings::of(overview, std::slice::from_ref(whole_loop));
    let mut written: ResourceSet = doings.writes.iter().map(|place| overview.program[place.slot].resource).collect();
    doings.calls.iter().for_each(|&callee| _ = written.add(overview.facts.requires_claims(callee)));
    (
        written,
        doings.calls.iter().find_map(|&callee| overview.imprecision(Node::Formula(&overview.program[callee].requires))),
    )
}

/// The variables, ghost ones too, that `body` assigns and does not declare.
pub fn assigned_in(body: &[Stmt]) -> Vec<LocalId> {
    let (mut assigned, mut seen) = (Vec::new(), FxHashSet::default());
    for stmt in body {
        Node::Stmt(stmt).walk(&mut |node| match node {
            Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. }) => _ = seen.insert(*local),
            Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Local(local), .. }, .. }) => {
                assigned.extend(seen.insert(*local).then_some(*local));
            }
            _ => {}
        });
    }
    assigned
}
