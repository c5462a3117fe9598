//! Seeing through instances, where the state is imprecise.
//!
//! At run time an instance and its body are the same thing. A precise proof must say where it
//! trades one for the other, but under `?` the folds may be missing, and each would cost a walk.

use gc0_frontend::ir::{FunctionId, Instance};

use super::Executor;
use super::access::Demand;
use super::consume::Footprint;
use super::context::{Context, Mode};
use super::heap::{Chunk, Kind};
use super::produce::claim_count;
use crate::logic::{Symbol, Term};
use crate::report::{OriginKind, Unit};

/// How many instances deep a missing one is put together from its parts.
const ASSEMBLY_DEPTH: u8 = 3;
/// How many chunks of one formula, at most, are given an opened view.
const VIEWED_CHUNKS: usize = 12;

/// A try at showing that an instance holds without a walk.
#[derive(Default)]
pub struct Attempt {
    pub failed: bool,
    /// The pure functions whose calls it has taken to return.
    pub callees: Vec<FunctionId>,
}

impl<'p> Executor<'p> {
    /// Adds to the optimistic heap another view of `chunks`, which are apart from each other, in
    /// which each instance is opened.
    pub(super) fn add_opened_view(&mut self, cx: &Context<'p>, chunks: &[Chunk]) {
        let has_instance = chunks.iter().any(|chunk| matches!(chunk.at.kind, Kind::Instance(_)));
        if has_instance && chunks.len() <= VIEWED_CHUNKS && self.is_imprecise() {
            let origin = Some(cx.origin_or(OriginKind::Unfold, self.state.blame));
            let cx = Context { mode: Mode::Assume, origin, point: None, bodies: 0, ..cx.clone() };
            let group = self.new_group();
            chunks.iter().for_each(|&chunk| self.open_into(&cx, Chunk { group, ..chunk }, &mut Vec::new()));
        }
    }

    /// Adds a chunk to its group. An instance is replaced by its body, and so are the instances of
    /// other predicates that the body merely wraps.
    fn open_into(&mut self, cx: &Context<'p>, chunk: Chunk, opened: &mut Vec<Kind>) {
        let Kind::Instance(predicate) = chunk.at.kind else { return self.state.heap.chunks.push(chunk) };
        opened.push(chunk.at.kind);
        self.branch(cx, None, chunk.guard, |this, present| {
            if !present {
                return;
            }
            let before = this.state.heap.chunks.len();
            let values = Some(this.logic.terms.arguments(chunk.at.key).into());
            this.produce_snapshot(&Context { values, ..cx.clone() }, predicate, chunk);
            let added = this.state.heap.chunks.get(before..).unwrap_or_default();
            if let &[wrapped] = added
                && wrapped.group == chunk.group
                && matches!(wrapped.at.kind, Kind::Instance(_))
                && !opened.contains(&wrapped.at.kind)
            {
                this.state.heap.chunks.pop();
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
        when: Term,
    ) -> Option<Term> {
        if !self.may_assemble(cx, demand) {
            return None;
        }
        let args = self.logic.terms.arguments(demand.at.key).to_vec();
        let inner = cx.in_predicate(&instance.args, &args);
        let inner = Context { mode: Mode::Try, point: None, assemblies: cx.assemblies + 1, ..inner };
        let body = &self.program[instance.predicate].body;
        let mut trial = Footprint { parts: vec![Term::ZERO; claim_count(body)], ..footprint.clone() };

        let outer = std::mem::take(&mut self.attempt);
        self.tentatively(|this| {
            this.consume_into(&inner, body, &mut trial, when);
            !this.attempt.failed
        });
        let attempt = std::mem::replace(&mut self.attempt, outer);
        if attempt.failed {
            return None;
        }
        match cx.mode {
            Mode::Try => self.attempt.callees.extend(attempt.callees),
            _ => self.walk_if_fallible(cx, demand, attempt.callees),
        }
        // To mark any of these claims, the run must walk the instance.
        for claim in &mut trial.claims[footprint.claims.len()..] {
            claim.demand = Demand { at: claim.demand.at, ..*demand };
        }
        (footprint.claims, footprint.rest) = (trial.claims, trial.rest);
        self.note_proved(cx, demand.span);
        Some(self.logic.terms.app(Symbol::Snapshot(instance.predicate), &trial.parts))
    }

    fn may_assemble(&mut self, cx: &Context<'p>, demand: &Demand<'p>) -> bool {
        let wanted = match (cx.mode, self.unit) {
            (Mode::Try, _) => cx.assemblies < ASSEMBLY_DEPTH,
            // Putting back together what it has unfolded would defeat a pure function's measure.
            (Mode::Require, Unit::Function(function)) => self.is_imprecise() && !self.program[function].pure,
            _ => false,
        };
        wanted
            && !self.has_ended()
            && self.can_remember(demand.at.kind)
            && self.state.heap.certain(&self.logic, demand.at).is_none()
            && !self.has_option_for(demand.at)
    }
}
