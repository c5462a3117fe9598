//! Loops, which are verified for one arbitrary iteration.

use gc0_frontend::ir::{Expr, Formula, Node, Stmt, StmtKind, Target};
use gc0_frontend::plan::{Point, Site};
use gc0_frontend::source::Span;

use super::Executor;
use super::carried::Guess;
use super::context::Context;
use super::explain::{Forgotten, Source};
use super::heap::{Chunk, Group, Heap};
use super::state::Versions;
use crate::report::{OriginKind, Unit};

/// What a loop with a precise invariant cannot reach.
#[derive(Clone)]
pub struct KeptBack {
    pub heap: Heap,
    pub invariant: Span,
    versions: Versions,
    exact: bool,
}

/// The parts of a loop statement.
#[derive(Clone, Copy)]
pub struct Loop<'p> {
    pub stmt: &'p Stmt,
    pub invariant: &'p Formula,
    pub guard: &'p Expr,
    pub body: &'p [Stmt],
}

impl<'p> Executor<'p> {
    pub(super) fn exec_loop(&mut self, cx: &Context<'p>, parts: Loop<'p>) {
        let entry = self.at_loop(cx, parts, Site::LoopEntry(parts.stmt.id), None);
        let footprint = self.consume(&entry, parts.invariant);
        self.observe();
        if !self.overview.facts.is_precise(Node::Formula(parts.invariant)) {
            return self.iterate_with_guesses(cx, parts);
        }
        self.require_self_framing(&entry, parts.invariant);
        self.give_away(&entry, footprint);
        let (heap, versions) = (std::mem::take(&mut self.state.heap), self.state.versions.clone());
        let kept = KeptBack { heap, invariant: parts.invariant.span, versions, exact: self.state.exact };
        self.kept_back.push(kept.clone());
        self.iterate(cx, parts, &[]);
        self.kept_back.pop();
        self.rejoin(&kept);
        self.state.versions = kept.versions;
        // The guard may have linked what it allocated to what the loop was given.
        self.state.versions.renew(&mut self.logic, &self.overview.facts.claims(parts.invariant), self.allocations);
    }

    pub(super) fn at_loop(&self, cx: &Context<'p>, parts: Loop<'p>, site: Site, point: Option<Point>) -> Context<'p> {
        self.at_site(cx, site, OriginKind::Loop, parts.stmt.span, point)
    }

    /// Goes from the head of an arbitrary iteration to the loop's exit, supposing `guesses` at the
    /// head. Gives those of them that hold again after the body.
    pub(super) fn iterate(&mut self, cx: &Context<'p>, parts: Loop<'p>, guesses: &[Guess<'p>]) -> Vec<Guess<'p>> {
        let Loop { stmt, invariant, guard, body } = parts;
        let precise = self.overview.facts.is_precise(Node::Formula(invariant));
        self.forget_heap();
        self.state.exact = precise;
        self.forget_assigned(body, stmt.span);
        let head = self.at_loop(cx, parts, Site::Code, Some(Point::LoopHead(stmt.id)));
        self.produce(&head, invariant, false);
        guesses.iter().for_each(|&guess| self.suppose_carried(&head, guess));

        let mut kept = guesses.to_vec();
        let test = self.eval_test(cx, guard);
        self.branch(cx, Some(guard), test, |this, again| {
            if again {
                this.exec_all(cx, body);
                let back = this.at_loop(cx, parts, Site::LoopBack(stmt.id), None);
                let footprint = this.consume(&back, invariant);
                if precise {
                    this.note_losses(&back, back.site, footprint);
                }
                this.observe();
                kept.retain(|&guess| this.holds_unchecked(&back, guess));
                this.end_path();
            }
        });
        kept
    }

    fn forget_assigned(&mut self, body: &'p [Stmt], at: Span) {
        let Unit::Function(function) = self.unit else { unreachable!("a predicate has no statements") };
        let (mut assigned, mut declared) = (Vec::new(), rustc_hash::FxHashSet::default());
        for stmt in body {
            Node::Stmt(stmt).walk(&mut |node| match node {
                Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. }) => _ = declared.insert(*local),
                Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Local(local), .. }, .. }) => {
                    assigned.extend(declared.insert(*local).then_some(*local));
                }
                _ => {}
            });
        }
        for local in assigned {
            let value = self.fresh(&self.program[function].locals[local.index()].ty);
            self.state.locals[local.index()] = value;
            self.forgotten.push(Forgotten { value, source: Source::Loop(local), at });
        }
    }

    /// Joins what a loop has to what was kept back. The two are disjoint.
    pub(super) fn rejoin(&mut self, kept: &KeptBack) {
        // A walk from here on would find permissions that the loop did not have.
        self.observe();
        let inside = std::mem::replace(&mut self.state.heap, kept.heap.clone());
        let (precise, optimistic): (Vec<Chunk>, _) =
            inside.chunks.iter().partition(|chunk| chunk.group == Group::PRECISE);
        precise.into_iter().for_each(|chunk| self.admit(chunk));
        self.state.heap.chunks.extend(optimistic);
        self.state.exact &= kept.exact;
    }
}
