//! What the remaining checks call, what of that is recursive, and what depends on permissions.

use gc0_frontend::facts::{ResourceSet, graph};
use gc0_frontend::ir::{FunctionId, Node, PredicateId, Program, Stmt, StmtKind};
use gc0_frontend::source::Span;
use rustc_hash::FxHashMap;

use crate::analysis::scan::scan;
use crate::analysis::scopes::{Entry, START, Scopes};
use crate::analysis::{Checks, Groups, Scope, Subject, Transfers, Walk, WalkKind};

/// The tables are indexed by the numbers of scopes.
#[derive(Default)]
pub struct Reach {
    graph: Scopes,
    /// Whether it may run as a part of a check.
    checked: Vec<bool>,
    /// Whether it may do so outside all loops and recursions of that check.
    outermost: Vec<bool>,
    components: Vec<usize>,
    recursive: Vec<bool>,
    /// Whether it may fail for want of a permission, leaving aside those that a walk itself claims.
    needs_owner: Vec<bool>,
    quantifiers: FxHashMap<Span, bool>,
}

impl Reach {
    pub fn new(checks: &Checks<'_>, groups: &Groups, transfers: &Transfers, main: FunctionId) -> Self {
        let mut graph = scan(checks, groups, main, Some(transfers));
        // A footprint without tags is never walked.
        let is_idle = |scope: &Scope| {
            let Scope::Walk(Walk { subject, kind: WalkKind::Move }) = *scope else { return false };
            let claims = match subject {
                Subject::Predicate(id) => checks.facts.predicate_claims(id),
                Subject::Requires(id) => checks.facts.requires_claims(id),
            };
            !claims.listed().iter().any(|&resource| transfers.is_tracked(groups.leader(resource)))
        };
        let idle: Vec<bool> = graph.scopes.iter().map(is_idle).collect();
        graph.summaries.iter_mut().for_each(|own| own.entered.retain(|&(_, inner)| !idle[inner]));

        let all = edges(&graph, |_, _| true);
        let reached = spread(&all, [START]);
        let starts_check = |outer: usize, entry: Entry, inner: usize| match graph.scopes[inner] {
            Scope::Body(function) => entry == Entry::Borrowed && (outer, function) != (START, main),
            scope => matches!(scope, Scope::Walk(_)),
        };
        let starts =
            graph.summaries.iter().enumerate().filter(|&(outer, _)| reached[outer]).flat_map(|(outer, own)| {
                own.entered
                    .iter()
                    .filter(move |&&(entry, inner)| starts_check(outer, entry, inner))
                    .map(move |e| (outer, e.1))
            });
        let checked = spread(&all, starts.clone().map(|(_, inner)| inner));

        // A function that recurses only through a predicate is a part of that predicate's records.
        let is_predicate = |at| matches!(graph.scopes[at], Scope::Walk(Walk { subject: Subject::Predicate(_), .. }));
        let (components, in_any_cycle) = cycles(&all);
        let (_, in_own_cycle) = cycles(&edges(&graph, |outer, _| !is_predicate(outer)));
        let recursive: Vec<bool> = (0..all.len())
            .map(|at| checked[at] && if is_predicate(at) { in_any_cycle[at] } else { in_own_cycle[at] })
            .collect();
        let repeats = |at: usize| recursive[at] || has_loop(checks.program, graph.scopes[at]);
        let from_outside = starts.filter(|&(outer, _)| !checked[outer] || !repeats(outer)).map(|(_, inner)| inner);
        let outermost = spread(&edges(&graph, |outer, _| !repeats(outer)), from_outside);

        let mut this = Self { checked, outermost, components, recursive, ..Self::default() };
        this.find_owners(&graph, &all, transfers);
        Self { graph, ..this }
    }

    fn find_owners(&mut self, graph: &Scopes, all: &[Vec<usize>], transfers: &Transfers) {
        let close = |own: Vec<ResourceSet>| graph::close_over(all, &own, |a, b| _ = a.add(b));
        let unite = |sets: &mut dyn Iterator<Item = &ResourceSet>| sets.flat_map(|set| set.listed()).copied().collect();
        let used =
            close(graph.summaries.iter().map(|own| unite(&mut [&own.tested, &own.marked].into_iter())).collect());
        let unclaimed = graph.summaries.iter().map(|own| {
            let nested = own.entered.iter().filter(|(entry, _)| *entry != Entry::Clause);
            unite(&mut nested.map(|&(_, inner)| &used[inner]).chain([&own.tested]))
        });
        let unclaimed = close(unclaimed.collect());
        for (at, &scope) in graph.scopes.iter().enumerate() {
            let needed = if matches!(scope, Scope::Walk(_)) { &unclaimed[at] } else { &used[at] };
            self.needs_owner.push(transfers.may_lack(scope, needed));
            for &body in &graph.summaries[at].quantifiers {
                *self.quantifiers.entry(body).or_default() |= self.needs_owner[at];
            }
        }
    }

    fn holds(&self, table: &[bool], scope: Scope) -> bool {
        self.graph.numbers.get(&scope).is_some_and(|&at| table[at])
    }

    fn holds_of_a_walk(&self, table: &[bool], predicate: PredicateId) -> bool {
        [WalkKind::Check, WalkKind::Move]
            .into_iter()
            .any(|kind| self.holds(table, Scope::Walk(Walk::of(predicate, kind))))
    }

    pub fn is_checked(&self, function: FunctionId) -> bool {
        self.holds(&self.checked, Scope::Body(function))
    }

    pub fn is_outermost(&self, function: FunctionId) -> bool {
        self.holds(&self.outermost, Scope::Body(function)) && !self.is_recursive_function(function)
    }

    pub fn is_recursive_function(&self, function: FunctionId) -> bool {
        self.holds(&self.recursive, Scope::Body(function))
    }

    pub fn is_walked(&self, predicate: PredicateId) -> bool {
        self.holds_of_a_walk(&self.checked, predicate)
    }

    pub fn is_recursive_predicate(&self, predicate: PredicateId) -> bool {
        self.holds_of_a_walk(&self.recursive, predicate)
    }

    pub fn function_needs_owner(&self, function: FunctionId) -> bool {
        self.holds(&self.needs_owner, Scope::Body(function))
    }

    pub fn predicate_needs_owner(&self, predicate: PredicateId) -> bool {
        self.holds_of_a_walk(&self.needs_owner, predicate)
    }

    /// There is no answer for a quantifier that no run evaluates.
    pub fn quantifier_needs_owner(&self, body: Span) -> Option<bool> {
        self.quantifiers.get(&body).copied()
    }

    pub fn recurse_together(&self, a: Walk, b: Walk) -> bool {
        let [a, b] = [a, b].map(|walk| self.graph.numbers.get(&Scope::Walk(walk)).map(|&at| self.components[at]));
        a.is_some() && a == b
    }

    /// For each function, whether it or one that its code calls is `wanted`.
    pub fn leading_to(&self, program: &Program, wanted: impl Fn(FunctionId) -> bool) -> Vec<bool> {
        let own: Vec<bool> =
            self.graph.scopes.iter().map(|&scope| matches!(scope, Scope::Body(id) if wanted(id))).collect();
        let leads = graph::close_over(&edges(&self.graph, |_, entry| entry == Entry::Code), &own, |a, b| *a |= *b);
        program.function_ids().map(|id| self.holds(&leads, Scope::Body(id))).collect()
    }
}

fn edges(graph: &Scopes, wanted: impl Fn(usize, Entry) -> bool) -> Vec<Vec<usize>> {
    let targets =
        |at: usize| graph.summaries[at].entered.iter().filter(|edge| wanted(at, edge.0)).map(|edge| edge.1).collect();
    (0..graph.summaries.len()).map(targets).collect()
}

/// For each vertex, whether a path leads to it from one of `sources`.
fn spread(edges: &[Vec<usize>], sources: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let (mut reached, mut waiting) = (vec![false; edges.len()], Vec::from_iter(sources));
    while let Some(at) = waiting.pop() {
        if !std::mem::replace(&mut reached[at], true) {
            waiting.extend(&edges[at]);
        }
    }
    reached
}

/// For each vertex, its strongly connected component, and whether it lies on a cycle.
fn cycles(edges: &[Vec<usize>]) -> (Vec<usize>, Vec<bool>) {
    let components = graph::components(edges);
    let closes = |at: usize| edges[at].iter().any(|&next| components[next] == components[at]);
    let on_cycle = (0..edges.len()).map(closes).collect();
    (components, on_cycle)
}

fn has_loop(program: &Program, scope: Scope) -> bool {
    let Scope::Body(function) = scope else { return false };
    let mut is_loop = |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Loop { .. }, .. }));
    program[function].stmts().iter().any(|stmt| Node::Stmt(stmt).any(&mut is_loop))
}
