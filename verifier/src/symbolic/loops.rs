//! Loops, which are verified for one arbitrary iteration.

use gc0_frontend::ir::{Expr, Formula, Node, Stmt, StmtKind, Target};
use gc0_frontend::plan::{Point, Site};
use gc0_frontend::source::Span;

use super::Executor;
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

impl<'p> Executor<'p> {
    pub(super) fn exec_loop(
        &mut self,
        cx: &Context<'p>,
        stmt: &'p Stmt,
        invariant: &'p Formula,
        guard: &'p Expr,
        body: &'p [Stmt],
    ) {
        let at = |this: &Self, site, point| this.at_site(cx, site, OriginKind::Loop, stmt.span, point);
        let entry = at(self, Site::LoopEntry(stmt.id), None);
        let footprint = self.consume(&entry, invariant);
        self.observe();
        let precise = self.overview.facts.is_precise(Node::Formula(invariant));
        if precise {
            self.give_away(&entry, footprint);
            let (heap, versions) = (std::mem::take(&mut self.state.heap), self.state.versions.clone());
            self.kept_back.push(KeptBack { heap, invariant: invariant.span, versions, exact: self.state.exact });
        }
        self.forget_heap();
        self.state.exact = precise;
        self.forget_assigned(body, stmt.span);
        self.produce(&at(self, Site::Code, Some(Point::LoopHead(stmt.id))), invariant, true);

        let test = self.eval_test(cx, guard);
        self.branch(cx, Some(guard), test, |this, again| {
            if again {
                this.exec_all(cx, body);
                let back = at(this, Site::LoopBack(stmt.id), None);
                let footprint = this.consume(&back, invariant);
                if precise {
                    this.note_losses(&back, back.site, footprint);
                }
                this.end_path();
            }
        });
        if let Some(kept) = self.kept_back.pop_if(|_| precise) {
            self.rejoin(&kept);
            self.state.versions = kept.versions;
        }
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
        let inside = std::mem::replace(&mut self.state.heap, kept.heap.clone());
        let (precise, optimistic): (Vec<Chunk>, _) =
            inside.chunks.iter().partition(|chunk| chunk.group == Group::PRECISE);
        precise.into_iter().for_each(|chunk| self.admit(chunk));
        self.state.heap.chunks.extend(optimistic);
        self.state.exact &= kept.exact;
    }
}
