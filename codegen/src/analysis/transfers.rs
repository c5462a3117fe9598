//! Which resources need tags, and which calls and loops must move them.
//!
//! A tag has to be right only when it is tested. `docs/runtime.md` gives the argument.

use gc0_frontend::facts::{ResourceSet, graph};
use gc0_frontend::ir::{FunctionId, ResourceId};

use super::scan::scan;
use super::scopes::{Entry, START, Scopes, Summary};
use super::{Checks, Groups, Scope};

/// What must be done about permissions on entering a function or a loop, and on leaving it.
#[derive(Clone, Copy, Default)]
pub struct Handover {
    /// It runs on a root of its own. Unless the way out is walked, that root then joins the outer one.
    pub fresh_root: bool,
    /// Its footprint is moved to that root.
    pub walk_in: bool,
    /// The outer scope takes back the footprint of the postcondition or invariant, and drops the root.
    pub walk_out: bool,
}

/// The tables are indexed by the numbers of scopes, and hold the leaders of groups.
#[derive(Default)]
pub struct Transfers {
    graph: Scopes,
    tracked: ResourceSet,
    /// Whether it may run inside a precise call or loop.
    confined: Vec<bool>,
    /// What anything may drop.
    dropped: ResourceSet,
    /// What it, or anything that it enters, tests.
    observed: Vec<ResourceSet>,
    /// What it, or anything that it enters, may drop.
    lost: Vec<ResourceSet>,
    /// The resources whose tags must be right all through it.
    accurate: Vec<ResourceSet>,
    hands_back: Vec<bool>,
    uses_root: Vec<bool>,
    retags: Vec<bool>,
    drops_root: Vec<bool>,
    suspends_marks: bool,
}

impl Transfers {
    pub fn new(checks: &Checks<'_>, groups: &Groups, main: FunctionId) -> Self {
        if !checks.has_specifications() {
            return Self::default();
        }
        let mut graph = scan(checks, groups, main, None);
        let (confined, dropped) = drop_vacuous_tests(&mut graph);
        let all = edges(&graph, |_| true);
        let observed = close(&all, graph.summaries.iter().map(|own| union(&own.tested, &own.marked)));
        let lost =
            close(&edges(&graph, |entry| entry == Entry::Code), graph.summaries.iter().map(|own| own.dropped.clone()));

        // A scope that gives back all that it has must keep right whatever those around it need.
        let mut gives_back_to = vec![Vec::new(); all.len()];
        for (outer, inner) in code_entries(&graph).filter(|&(_, inner)| !graph.summaries[inner].sealed) {
            gives_back_to[inner].push(outer);
        }
        let accurate = close(&gives_back_to, observed.iter().cloned());
        let mut hands_back = vec![false; all.len()];
        for (outer, inner) in code_entries(&graph) {
            let own = &graph.summaries[inner];
            hands_back[inner] |= own.sealed && own.marks_on_leaving && lost[inner].intersects(&accurate[outer]);
        }

        let tracked = observed[START].clone();
        let mut this =
            Self { graph, tracked, confined, dropped, observed, lost, accurate, hands_back, ..Self::default() };
        this.find_uses(&all);
        this
    }

    /// Finds the scopes that need a root, those that overwrite tags, and those that drop a root.
    fn find_uses(&mut self, all: &[Vec<usize>]) {
        let (mut uses_root, mut retags, mut drops_root) = (Vec::new(), Vec::new(), Vec::new());
        for (at, own) in self.graph.summaries.iter().enumerate() {
            let handovers = || own.entered.iter().map(|&(entry, inner)| self.handover(entry, at, inner));
            let moves = handovers().any(|handover| handover.walk_in || handover.walk_out);
            let leaves_by_walk = self.hands_back[at] || self.renews_at(at);
            drops_root.push(leaves_by_walk || handovers().any(|handover| handover.walk_out));
            retags.push(moves || leaves_by_walk || !own.marked.is_empty());
            uses_root.push(
                retags[at]
                    || !own.tested.is_empty()
                    || own.recalls_permissions
                    || own.granted.intersects(&self.tracked)
                    || handovers().any(|handover| handover.fresh_root),
            );
        }
        self.uses_root = graph::close_over(all, &uses_root, |a, b| *a |= *b);
        self.retags = graph::close_over(all, &retags, |a, b| *a |= *b);
        self.drops_root = graph::close_over(all, &drops_root, |a, b| *a |= *b);
        self.suspends_marks = self.graph.summaries.iter().skip(1).any(|own| {
            let nested = |&(entry, inner): &(Entry, usize)| {
                matches!(entry, Entry::Borrowed | Entry::Nested)
                    && (self.retags[inner] || self.handover(entry, START, inner).walk_in)
            };
            own.entered.iter().any(nested)
        });
        // `main`'s precondition may call functions too, but its own call is not nested in anything.
        self.suspends_marks |= self.graph.summaries[START].entered.len() > 1;
    }

    fn handover(&self, entry: Entry, outer: usize, inner: usize) -> Handover {
        let own = &self.graph.summaries[inner];
        let Some(footprint) = &own.footprint else { return Handover::default() };
        let mut missed = match entry {
            Entry::Code if own.sealed => self.lost[inner].intersection(&self.accurate[outer]),
            _ => ResourceSet::default(),
        };
        if let Scope::Loop(..) = self.graph.scopes[inner] {
            // A loop sees to the losses that it must keep right for its own sake.
            missed = missed.listed().iter().copied().filter(|&lost| !self.accurate[inner].contains(lost)).collect();
        }
        let renewed = self.renewed(inner);
        let observed = &self.observed[inner];
        Handover {
            fresh_root: !observed.is_empty() || !missed.is_empty() || !renewed.is_empty() || self.hands_back[inner],
            walk_in: [observed, &missed, &renewed].into_iter().any(|moved| moved.intersects(footprint)),
            walk_out: !missed.is_empty() && !self.hands_back[inner],
        }
    }

    /// For a loop, the resources that it must be seen to drop at the end of each iteration.
    fn renewed(&self, at: usize) -> ResourceSet {
        match self.graph.scopes[at] {
            Scope::Loop(..) => self.graph.summaries[at].dropped.intersection(&self.accurate[at]),
            _ => ResourceSet::default(),
        }
    }

    fn renews_at(&self, at: usize) -> bool {
        !self.renewed(at).is_empty()
    }

    /// Scopes that the scan never met, as when specifications are dropped, need nothing.
    fn query<R: Default>(&self, scope: Scope, answer: impl FnOnce(usize) -> R) -> R {
        self.graph.numbers.get(&scope).map(|&at| answer(at)).unwrap_or_default()
    }

    /// For a call in code, or a loop, in `outer`.
    pub fn enter(&self, outer: Scope, inner: Scope) -> Handover {
        self.query(outer, |outer| self.query(inner, |inner| self.handover(Entry::Code, outer, inner)))
    }

    /// For a call from a specification, and for `main`'s at the start.
    pub fn borrow(&self, callee: FunctionId) -> Handover {
        self.query(Scope::Body(callee), |inner| self.handover(Entry::Borrowed, START, inner))
    }

    pub fn has_scope(&self, scope: Scope) -> bool {
        self.query(scope, |_| true)
    }

    /// Whether each iteration of a loop moves its footprint to a new root, and drops the old one.
    pub fn renews(&self, scope: Scope) -> bool {
        self.query(scope, |at| self.renews_at(at))
    }

    /// Whether a function marks its postcondition's footprint, drops its root, and returns the mark.
    pub fn hands_back(&self, function: FunctionId) -> bool {
        self.query(Scope::Body(function), |at| self.hands_back[at])
    }

    pub fn uses_root(&self, scope: Scope) -> bool {
        self.query(scope, |at| self.uses_root[at])
    }

    /// Whether a scope may overwrite the tags of objects that are older than it, or drop a root.
    pub fn retags(&self, scope: Scope) -> bool {
        self.query(scope, |at| self.retags[at])
    }

    pub fn drops_root(&self, scope: Scope) -> bool {
        self.query(scope, |at| self.drops_root[at])
    }

    /// Whether a walk may meet the suspended mark of a formula that is still being checked.
    pub fn suspends_marks(&self) -> bool {
        self.suspends_marks
    }

    /// Whether an `Owned` duty for a group could fail in `scope`.
    pub fn tests(&self, scope: Scope, leader: ResourceId) -> bool {
        self.query(scope, |at| self.graph.summaries[at].tested.contains(leader))
    }

    /// Whether `scope` may ever be without a permission of one of these groups.
    pub fn may_lack(&self, scope: Scope, leaders: &ResourceSet) -> bool {
        (self.query(scope, |at| self.confined[at]) && !leaders.is_empty()) || leaders.intersects(&self.dropped)
    }

    pub fn is_tracked(&self, leader: ResourceId) -> bool {
        self.tracked.contains(leader)
    }
}

/// A scope that never runs inside a precise call or loop owns all that has not been dropped.
/// Gives the scopes that may run inside one, and what may be dropped.
fn drop_vacuous_tests(graph: &mut Scopes) -> (Vec<bool>, ResourceSet) {
    // In the past, it does not own what was allocated later.
    let mut confined: Vec<bool> =
        graph.summaries.iter().map(|own| own.recalls_permissions && graph.may_recall_newer_objects).collect();
    let mut dropped = ResourceSet::default();
    for (outer, own) in graph.summaries.iter().enumerate() {
        // At the start nothing is withheld from `main`, unless its precondition has allocated.
        let is_plain_start = outer == START && own.entered.len() == 1 && own.granted.is_empty();
        for &(_, inner) in &own.entered {
            if !is_plain_start {
                confined[inner] |= graph.summaries[inner].footprint.is_some();
                dropped.add(&graph.summaries[inner].dropped);
            }
        }
    }
    let confined = graph::close_over(&graph.entered_from(), &confined, |a, b| *a |= *b);
    for (own, _) in graph.summaries.iter_mut().zip(&confined).filter(|(_, confined)| !**confined) {
        own.tested = own.tested.intersection(&dropped);
    }
    (confined, dropped)
}

fn edges(graph: &Scopes, wanted: impl Fn(Entry) -> bool) -> Vec<Vec<usize>> {
    let targets = |own: &Summary| own.entered.iter().filter(|(entry, _)| wanted(*entry)).map(|edge| edge.1).collect();
    graph.summaries.iter().map(targets).collect()
}

/// Each pair of an outer and an inner scope that a call in code, or a loop, makes.
fn code_entries(graph: &Scopes) -> impl Iterator<Item = (usize, usize)> {
    graph.summaries.iter().enumerate().flat_map(|(outer, own)| {
        own.entered.iter().filter(|(entry, _)| *entry == Entry::Code).map(move |&(_, inner)| (outer, inner))
    })
}

fn close(edges: &[Vec<usize>], own: impl Iterator<Item = ResourceSet>) -> Vec<ResourceSet> {
    graph::close_over(edges, &own.collect::<Vec<_>>(), |a, b| _ = a.add(b))
}

fn union(a: &ResourceSet, b: &ResourceSet) -> ResourceSet {
    let mut union = a.clone();
    union.add(b);
    union
}
