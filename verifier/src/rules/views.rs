//! Seeing through instances, where the state is imprecise.
//!
//! At run time an instance and its body are the same thing. A precise proof must say where it
//! trades one for the other, but under `?` the folds may be missing, and each would cost a walk.

use gc0_frontend::ir::Instance;
use gc0_frontend::plan::Duty;

use super::Executor;
use super::access::Demand;
use super::consume::Footprint;
use super::context::{Context, Mode};
use super::produce::claim_count;
use super::residual::Errand;
use crate::logic::Term;
use crate::report::{CheckKind, OriginKind};
use crate::savings;
use crate::state::{Chunk, Kind};

impl<'p> Executor<'p> {
    /// Adds to the optimistic heap another view of `chunks`, which are apart from each other, in
    /// which each instance is opened.
    pub(super) fn add_opened_view(&mut self, cx: &Context<'p>, chunks: &[Chunk]) {
        if savings::is_worth_opening(self.overview, &self.state, chunks) {
            let cx = Context { bodies: 0, ..cx.specifying(OriginKind::Unfold, self.state.blame()).assuming() };
            let group = self.state.new_group();
            chunks.iter().for_each(|&chunk| self.open_into(&cx, Chunk { group, ..chunk }, &mut Vec::new()));
        }
    }

    /// Adds a chunk to its group. An instance is replaced by its body, and so are the instances of
    /// other predicates that the body merely wraps.
    fn open_into(&mut self, cx: &Context<'p>, chunk: Chunk, opened: &mut Vec<Kind>) {
        let (Kind::Instance(predicate), None) = (chunk.at.kind, chunk.over) else { return self.state.add_view(chunk) };
        opened.push(chunk.at.kind);
        self.when(cx, chunk.guard, |this| {
            let before = this.state.heap().chunks().len();
            let values = Some(this.state.logic.terms.arguments(chunk.at.key).into());
            this.produce_snapshot(&Context { values, ..cx.clone() }, predicate, chunk);
            if let Some(&[wrapped]) = this.state.heap().chunks().get(before..)
                && wrapped.group == chunk.group
                && matches!(wrapped.at.kind, Kind::Instance(_))
                && !opened.contains(&wrapped.at.kind)
            {
                this.state.withdraw();
                this.open_into(cx, wrapped, opened);
            }
        });
    }

    /// Tries to claim the body of an instance that is not in the heap, with no check. If that
    /// works, the body's claims join `footprint`, and this gives the instance's snapshot.
    pub(super) fn assemble(
        &mut self,
        cx: &Context<'p>,
        (instance, demand): (&'p Instance, &Demand<'p>),
        footprint: &mut Footprint<'p>,
        (part, when): (usize, Term),
    ) -> Option<Term> {
        if self.has_ended(cx) || !savings::is_worth_assembling(self.overview, &self.state, cx, demand.at) {
            return None;
        }
        let args = self.state.logic.terms.arguments(demand.at.key).to_vec();
        let inner = Context { assemblies: cx.assemblies + 1, ..cx.in_predicate(self.program, instance, &args) };
        let body = &self.program[instance.predicate].body;
        let (mut whole, callees) = self.unchecked(&inner, Mode::Try, |this, inner| {
            let parts = vec![Term::ZERO; claim_count(body)];
            let mut whole = Footprint { values: parts.clone(), parts, ..footprint.clone() };
            this.consume_clauses(inner, body, &mut whole, (0, when));
            Some(whole)
        })?;
        self.excuse(cx, demand.node, Duty::Holds);
        self.credit(cx, demand.span);
        for callee in callees {
            let walk = Errand {
                node: demand.node,
                duty: Duty::Holds,
                kind: CheckKind::Predicate,
                span: demand.span,
                if_fallible: Some(callee),
            };
            self.leave_errand_behind(&Context { clause: None, ..cx.clone() }, walk, |this| {
                this.words().formula(cx, demand.subject)
            });
        }
        // To mark any of these claims, the run must walk the instance.
        for claim in &mut whole.claims[footprint.claims.len()..] {
            (claim.demand, claim.part) = (*demand, part);
        }
        (footprint.claims, footprint.rest, footprint.repeats) = (whole.claims, whole.rest, whole.repeats);
        footprint.is_assembled = true;
        Some(self.state.logic.terms.snapshot(instance.predicate, &whole.parts, demand.at.key))
    }
}
