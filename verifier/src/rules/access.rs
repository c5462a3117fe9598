//! Reading and writing the heap.

use gc0_frontend::ir::{Expr, NodeId, Place, Resource};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;

use super::Executor;
use super::context::{Context, Mode};
use super::obligation::Verdict;
use super::subject::{Claimed, Obligation, Subject, Use};
use crate::logic::{Effort, Lane, Term};
use crate::state::{Extent, Group, Kind, Location, Lookup};

/// How many chunks a location is looked for in, where the state is imprecise.
const LIKELY_CHUNKS: usize = 12;

/// A place whose parts have been evaluated.
pub struct Address<'p> {
    place: &'p Place,
    at: Location,
    index: Option<Term>,
}

/// A wish for one permission.
#[derive(Clone, Copy)]
pub struct Demand<'p> {
    pub at: Location,
    pub extent: Extent,
    pub node: NodeId,
    pub span: Span,
    pub subject: Subject<'p>,
}

impl<'p> Executor<'p> {
    /// Evaluates the parts of a place, and tests an array's bounds.
    pub(super) fn address(&mut self, cx: &Context<'p>, place: &'p Place) -> Address<'p> {
        let key = self.eval(cx, &place.base);
        let index = place.index.as_deref().map(|source| {
            let (index, length) = (self.eval(cx, source), self.state.length(key));
            self.require_index(cx, (place.id, place.span), (&place.base, length), (source, index));
            let nonempty = self.state.logic.terms.less(Term::ZERO, length);
            self.state.note(nonempty);
            cx.survey.iter().for_each(|survey| survey.note_read(&mut self.state.logic, index, Term::TRUE));
            index
        });
        Address { place, at: Location { kind: Kind::Resource(self.program[place.slot].resource), key }, index }
    }

    pub(super) fn require_index(
        &mut self,
        cx: &Context<'p>,
        (node, span): (NodeId, Span),
        (array, length): (&'p Expr, Term),
        (index, value): (&'p Expr, Term),
    ) {
        let goal = self.state.logic.terms.between(Term::ZERO, value, length);
        self.require(cx, Obligation { goal, node, span, subject: Subject::Bounds { array, index } });
    }

    /// Evaluates the ends of a range of an array or a sequence, and tests them.
    pub(super) fn eval_range(
        &mut self,
        cx: &Context<'p>,
        (node, span): (NodeId, Span),
        (array, length): (&'p Expr, Term),
        [from, to]: [&'p Expr; 2],
    ) -> [Term; 2] {
        let ends = [from, to].map(|end| self.eval(cx, end));
        let terms = &mut self.state.logic.terms;
        let ordered =
            [(Term::ZERO, ends[0]), (ends[0], ends[1]), (ends[1], length)].map(|(low, high)| terms.at_most(low, high));
        let goal = terms.all(&ordered);
        self.require(cx, Obligation { goal, node, span, subject: Subject::Range { array, from, to } });
        ends
    }

    fn demand(&self, address: &Address<'p>, purpose: Use) -> Demand<'p> {
        let (place, at) = (address.place, address.at);
        let claimed = match &place.index {
            Some(index) if self.overview.is_divided(at.kind) => Claimed::Part(&place.base, index, None),
            _ => Claimed::Resource(self.program[place.slot].resource, &place.base),
        };
        let (extent, subject) =
            (address.index.map_or(Extent::Whole, Extent::Element), Subject::Permission { claimed, at, purpose });
        Demand { at, extent, node: place.id, span: place.span, subject }
    }

    /// Tests the pointer of an assignment's target, which C0 does before it evaluates the right
    /// side unless the target is a bare `*p`.
    pub(super) fn test_target(&mut self, cx: &Context<'p>, address: &Address<'p>) {
        if !self.program[address.place.slot].path.is_empty() {
            self.require_not_null(cx, &self.demand(address, Use::Write));
        }
    }

    pub(super) fn read(&mut self, cx: &Context<'p>, address: &Address<'p>) -> Term {
        let (whole, _) = self.obtain(cx, &self.demand(address, Use::Read));
        let slot = address.place.slot;
        let value = address.index.map_or(whole, |index| self.state.logic.terms.select(Lane::Slot(slot), whole, index));
        self.state.typed(value, &self.program[slot].ty)
    }

    pub(super) fn write(&mut self, cx: &Context<'p>, address: &Address<'p>, value: Term) {
        let (old, _) = self.obtain(cx, &self.demand(address, Use::Write));
        self.state.write(address.at, address.place.slot, address.index, old, value);
    }

    /// Requires that a permission is owned, and gives the value that goes with it. A permission
    /// that had to be checked enters the optimistic heap.
    pub(super) fn obtain(&mut self, cx: &Context<'p>, demand: &Demand<'p>) -> (Term, Verdict) {
        let Demand { at, extent, node, span, subject } = *demand;
        let certain = self.state.heap().certain(&self.state.logic, at);
        if certain.is_some() || self.has_ended(cx) {
            [Duty::NotNull, subject.duty()].into_iter().for_each(|duty| self.excuse(cx, node, duty));
            self.credit(cx, span);
            return (certain.map_or(Term::ZERO, |chunk| chunk.value), Verdict::Proved);
        }
        let mut lookup = self.state.look_up(at, extent);
        let imprecise = self.state.is_imprecise();
        if imprecise && (cx.grants || !matches!(cx.mode, Mode::Frame | Mode::Walk)) {
            lookup.keep_likeliest(&mut self.state, LIKELY_CHUNKS);
        }
        // A precise state is expected to hold it, and then NULL is no separate question.
        if cx.mode == Mode::Require && !imprecise && self.state.logic.proves(lookup.held, Effort::Full) {
            self.state.assume(lookup.held);
        }
        let is_held = self.state.logic.knows(lookup.held);
        if is_held {
            self.excuse(cx, node, Duty::NotNull);
        } else {
            self.require_not_null(cx, demand);
        }
        if imprecise && self.overview.is_always_owned(at.kind) {
            self.excuse(cx, node, Duty::Owned);
            return (self.state.value_of(&lookup, is_held), Verdict::Proved);
        }
        let verdict = self.require(cx, Obligation { goal: lookup.held, node, span, subject });
        if verdict == Verdict::Checked && imprecise && !self.overview.follows_memory {
            lookup.keep_literal(&self.state.logic);
        }
        let is_held = verdict == Verdict::Proved || (verdict == Verdict::Assumed && self.is_surely_held(&lookup));
        let value = self.state.value_of(&lookup, is_held);
        let group = match verdict {
            // After an error, going on as if it were held avoids a cascade of others.
            Verdict::Failed => Group::PRECISE,
            Verdict::Checked => self.state.new_group(),
            Verdict::Assumed if cx.grants && !is_held => self.state.new_group(),
            Verdict::Assumed | Verdict::Proved => return (value, verdict),
        };
        let guard = self.state.guard_of(at.kind, extent);
        let learned = self.state.chunk(at, value, guard, group);
        self.state.add_view(learned);
        if verdict == Verdict::Checked && self.overview.can_remember(at.kind) {
            self.state.tidy();
        }
        (value, verdict)
    }

    /// Whether the chunks have a part or a member that is known to be owned. It never shows at a glance,
    /// and without it the value would be known only on a condition.
    pub(super) fn is_surely_held(&mut self, lookup: &Lookup) -> bool {
        let (effort, logic) = (self.state.due_effort(), &mut self.state.logic);
        logic.knows(lookup.held) || (lookup.is_subtle && logic.proves(lookup.held, effort))
    }

    fn require_not_null(&mut self, cx: &Context<'p>, demand: &Demand<'p>) {
        let Subject::Permission { claimed: Claimed::Resource(resource, base), at, purpose } = demand.subject else {
            return;
        };
        if matches!(self.program[resource], Resource::Slot(_)) {
            let (goal, subject) =
                (self.state.logic.terms.truth(at.key), Subject::NotNull { resource, base, at, purpose });
            self.require(cx, Obligation { goal, node: demand.node, span: demand.span, subject });
        }
    }
}
