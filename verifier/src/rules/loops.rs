//! Loops, which are verified for one arbitrary iteration.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, Formula, LocalId, Node, Stmt};
use gc0_frontend::plan::{Duty, Point, Site};

use super::Executor;
use super::context::{Context, Enclosing, Mode};
use super::produce::Values;
use crate::Saving;
use crate::explain::{Event, Forgotten, Source};
use crate::ledger::Entry;
use crate::logic::Term;
use crate::report::OriginKind;
use crate::savings::{self, Guess};
use crate::state::{Heap, Jump, KeptBack, Store};

/// How many iterations of a loop in a callee are followed one by one.
const PLAIN_ITERATIONS: usize = 2;

/// The parts of a loop statement.
#[derive(Clone, Copy)]
pub struct Loop<'p> {
    pub stmt: &'p Stmt,
    pub invariant: &'p Formula,
    pub guard: &'p Expr,
    pub body: &'p [Stmt],
}

/// What a loop has at the head of an iteration.
pub enum Head {
    /// All that its function has.
    Shared,
    /// What its invariant claims. Before the loop the heap was `past`.
    Own { past: Heap, written: ResourceSet },
}

impl<'p> Executor<'p> {
    pub(super) fn exec_loop(&mut self, cx: &Context<'p>, parts: Loop<'p>) {
        let entry = self.at_loop(cx, parts, Site::LoopEntry(parts.stmt.id), None);
        let footprint = self.consume(&entry, parts.invariant);
        self.observe(cx);
        if self.overview.facts.is_precise(Node::Formula(parts.invariant)) {
            self.require_self_framing(&entry, parts.invariant);
            let claims = self.overview.facts.claims(parts.invariant);
            let head = Head::Own { past: self.state.heap().clone(), written: self.written_by(parts, &claims) };
            self.remove(&entry, footprint);
            let kept = self.state.keep_back();
            let enclosing = Enclosing { kept: kept.clone(), invariant: parts.invariant.span };
            let loops = cx.loops.iter().cloned().chain([enclosing]).collect();
            self.iterate_with_guesses(&Context { loops, ..cx.clone() }, parts, &head);
            self.rejoin(cx, &kept);
            self.state.resume_versions(kept, &if cx.ghost { ResourceSet::default() } else { claims });
        } else if !self.runs_out(cx, parts) {
            self.iterate_with_guesses(cx, parts, &Head::Shared);
        }
        if cx.ghost {
            // If it may not end, then the end of its iteration has said so.
            self.excuse(cx, parts.stmt.id, Duty::Evaluate);
        }
    }

    /// Runs a loop in a callee's body step by step, if it plainly ends within a few, as on a new structure.
    fn runs_out(&mut self, cx: &Context<'p>, parts: Loop<'p>) -> bool {
        // A loop with a counter is summarised, however far it goes.
        let iterations = if savings::counter_of(parts.body).is_some() { 0 } else { PLAIN_ITERATIONS };
        let follow = |this: &mut Self| {
            for done in 0.. {
                let again = this.eval_test(cx, parts.guard);
                if !this.state.logic.decide(again)? {
                    break;
                }
                (done < iterations).then(|| this.exec_all(cx, parts.body))?;
                this.state.land(&[Jump::Continue]);
                let has_left = this.state.has_jumped(&[Jump::Break, Jump::Return]);
                if this.state.logic.decide(has_left)? {
                    break;
                }
                this.state.land(&[Jump::Break, Jump::Return]);
                this.consume(&this.at_loop(cx, parts, Site::LoopBack(parts.stmt.id), None), parts.invariant);
            }
            this.state.land(&[Jump::Break]);
            Some(())
        };
        cx.mode != Mode::Require && self.attempt(follow).is_some()
    }

    /// The resources that a loop with a precise invariant may write. Only an imprecise state may tell
    /// that from a callee's body, and only an imprecise precondition makes it matter.
    fn written_by(&mut self, parts: Loop<'p>, claims: &ResourceSet) -> ResourceSet {
        let (mut written, blame) = savings::written_by_contract(self.overview, parts.stmt);
        let forgets_for_that = claims.listed().iter().any(|&resource| !written.contains(resource));
        if let Some(blame) = blame {
            if forgets_for_that && self.state.use_insight() {
                self.state.become_imprecise(blame);
            }
            written = ResourceSet::everything();
        }
        if self.infers(Saving::Changes) {
            let (changes, targets) = savings::changes_of_loop(self.overview, parts.stmt);
            let mut by_bodies = changes.writes;
            targets.into_iter().for_each(|(resource, _)| by_bodies.insert(resource));
            written = written.intersection(&by_bodies);
        }
        written
    }

    pub(super) fn at_loop(&self, cx: &Context<'p>, parts: Loop<'p>, site: Site, point: Option<Point>) -> Context<'p> {
        self.at_site(cx, site, OriginKind::Loop, parts.stmt.span, point)
    }

    /// Goes to the head of an arbitrary iteration, or of the one in which a `counter` has this value.
    pub(super) fn enter_head(
        &mut self,
        cx: &Context<'p>,
        parts: Loop<'p>,
        head: &Head,
        counter: Option<(LocalId, Term)>,
    ) {
        if let Head::Shared = head {
            self.forget_changes(parts);
        }
        let function = cx.function.expect("only a function has statements");
        for local in savings::assigned_in(parts.body) {
            let value = self.state.fresh(&function.locals[local.index()].ty);
            self.state.set_local(local, value);
            if cx.mode == Mode::Require {
                self.trace.push(Event::Forgotten(Forgotten {
                    value,
                    source: Source::Loop(local),
                    at: parts.stmt.span,
                }));
            }
        }
        counter.into_iter().for_each(|(local, value)| self.state.set_local(local, value));
        let at_head = self.at_loop(cx, parts, Site::Code, Some(Point::LoopHead(parts.stmt.id)));
        let (stayed, nothing) = (self.state.heap().clone(), ResourceSet::default());
        let source = match head {
            Head::Shared => Values::Recalled(&stayed, &nothing),
            Head::Own { past, written } => Values::Recalled(past, written),
        };
        self.produce(&at_head, parts.invariant, source);
    }

    fn forget_changes(&mut self, parts: Loop<'p>) {
        if !self.infers(Saving::Changes) {
            return self.state.forget_heap();
        }
        let (changes, targets) = savings::changes_of_loop(self.overview, parts.stmt);
        let targets: Vec<_> =
            targets.into_iter().map(|(resource, base)| (resource, self.state.locals()[base.index()])).collect();
        self.state.havoc(&changes, &targets);
    }

    /// Goes from the head of an iteration to the loop's exit, supposing `guesses` at the head. Gives
    /// those of them that hold again after the body.
    pub(super) fn iterate(
        &mut self,
        cx: &Context<'p>,
        parts: Loop<'p>,
        head: &Head,
        guesses: &[Guess<'p>],
    ) -> Vec<Guess<'p>> {
        let last = if cx.mode == Mode::Assume { self.summarise_iterations(cx, parts, head) } else { None };
        self.enter_head(cx, parts, head, last);
        let at_head = self.at_loop(cx, parts, Site::Code, None);
        guesses.iter().for_each(|&guess| self.suppose(&at_head, guess));

        let (mut kept, mut leaks) = (guesses.to_vec(), false);
        let must_end = (cx.is_trial() || (cx.ghost && cx.mode == Mode::Require)).then(|| self.state.store().clone());
        let test = self.eval_test(cx, parts.guard);
        self.branch(cx, Some(parts.guard), test, |this, again| {
            if again {
                this.exec_all(cx, parts.body);
                this.state.land(&[Jump::Continue]);
                this.unless_jumped(cx, &[Jump::Break, Jump::Return], |this| {
                    leaks |= this.end_iteration(cx, parts, head, must_end.as_ref());
                    kept.retain(|&guess| this.holds(&at_head, guess));
                    this.end_path(cx);
                });
            }
        });
        self.state.land(&[Jump::Break]);
        if leaks {
            self.state.may_own_more();
        }
        kept
    }

    /// Requires the invariant after the body. Tells whether a ghost loop, which loses nothing, may
    /// own more than that claims.
    fn end_iteration(&mut self, cx: &Context<'p>, parts: Loop<'p>, head: &Head, must_end: Option<&Store>) -> bool {
        if cx.mode == Mode::Assume {
            return false;
        }
        let back = self.at_loop(cx, parts, Site::LoopBack(parts.stmt.id), None);
        let footprint = self.consume(&back, parts.invariant);
        let lost = if let Head::Own { .. } = head { self.left_over(&back, footprint) } else { ResourceSet::default() };
        self.observe(cx);
        must_end.into_iter().for_each(|at_head| self.require_iteration_progress(cx, parts, at_head));
        let leaks = cx.ghost && !lost.is_empty();
        if leaks && cx.mode == Mode::Require {
            self.ledger.enter(Entry::Leaks);
        }
        // What a trial's loop drops, the run would go on without.
        if !lost.is_empty() {
            cx.fail();
        }
        self.note_losses(&back, back.site, if cx.ghost { ResourceSet::default() } else { lost });
        leaks
    }

    pub(super) fn rejoin(&mut self, cx: &Context<'p>, kept: &KeptBack) {
        // A walk from here on would find permissions that the loop did not have.
        self.observe(cx);
        self.state.rejoin(kept);
    }
}
