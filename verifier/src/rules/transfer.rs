//! Giving permissions away, and finding which are dropped.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::plan::Site;

use super::Executor;
use super::consume::Footprint;
use super::context::{Context, Mode};
use crate::explain::{Departure, Event};
use crate::ledger::Entry;
use crate::logic::{Effort, Term};
use crate::state::{Chunk, Group, Kind};

impl<'p> Executor<'p> {
    /// Removes a footprint from the heap, with all that it may overlap.
    pub(super) fn remove(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) {
        if !footprint.claims.is_empty() {
            self.note_departures(cx, &footprint);
            self.state.remove(footprint.claims.iter().map(|claim| &claim.taken), footprint.rest, footprint.last_group);
        }
    }

    pub(super) fn note_departures(&mut self, cx: &Context<'p>, footprint: &Footprint<'p>) {
        let terms = self.state.logic.terms.count();
        for (claim, origin) in footprint.claims.iter().zip(cx.origin.into_iter().cycle()) {
            self.trace.push(Event::Departure(Departure {
                at: claim.taken.chunk.at,
                clause: claim.demand.span,
                origin,
                terms,
            }));
        }
    }

    /// Hands the footprint of a precise formula to a callee or a loop, which may write to it.
    pub(super) fn give_away(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) {
        let mut resources = ResourceSet::default();
        footprint.taken().for_each(|taken| _ = resources.add(&self.overview.resources(taken.chunk.at.kind)));
        self.state.renew(&resources);
        self.remove(cx, footprint);
    }

    /// Records what is gone for good at a return or at the end of an iteration.
    pub(super) fn note_losses(&mut self, cx: &Context<'p>, site: Site, lost: ResourceSet) {
        if cx.mode == Mode::Require {
            self.ledger.enter(Entry::Loses(site, lost));
        }
    }

    /// What is owned beyond `footprint`. If nothing is, the run needs no walk to find out.
    pub(super) fn left_over(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) -> ResourceSet {
        if self.has_ended(cx) {
            return ResourceSet::default();
        }
        if !self.state.is_exact() || footprint.home() != Some(Group::PRECISE) {
            return ResourceSet::everything();
        }
        let rest = if footprint.parts.is_empty() { self.state.heap().clone() } else { footprint.rest };
        let mut lost = ResourceSet::default();
        for chunk in rest.precise().filter(|chunk| chunk.guard != Term::FALSE) {
            let resources = self.overview.resources(chunk.at.kind);
            if resources.listed().iter().any(|&resource| !lost.contains(resource)) && !self.is_nothing(cx, chunk) {
                lost.add(&resources);
            }
        }
        lost
    }

    /// Whether a chunk is absent, or an instance with an empty footprint.
    fn is_nothing(&mut self, cx: &Context<'p>, chunk: &Chunk) -> bool {
        self.aside(|side| {
            side.state.assume(chunk.guard);
            let occupied = match chunk.at.kind {
                Kind::Resource(_) => Term::TRUE,
                Kind::Instance(_) => side.may_claim(cx, chunk.at),
            };
            // Asked in this form, the question is related to the facts that can refute it.
            let question = side.state.logic.terms.and(chunk.guard, occupied);
            side.state
                .logic
                .proves_directly(!question, if chunk.guard == Term::TRUE { Effort::Quick } else { Effort::Full })
        })
    }
}
