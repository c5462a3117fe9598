//! `fold`, `unfold` and `unfolding`, which change how permissions are seen and never what is owned.

use gc0_frontend::ir::{Expr, Instance, Node, Stmt};
use gc0_frontend::plan::{Point, Site};

use super::Executor;
use super::consume::Footprint;
use super::context::{Context, Mode};
use super::heap::{Chunk, Group};
use crate::logic::{Symbol, Term};
use crate::report::{Origin, OriginKind};

/// An `unfolding` inside this many assumed predicate bodies is cut off. One level is opened, since
/// that is where a body relates a node to its neighbour.
const CUT_OFF: u8 = 2;

impl<'p> Executor<'p> {
    pub(super) fn at_statement(&self, cx: &Context<'p>, stmt: &Stmt, kind: OriginKind) -> Context<'p> {
        self.at_site(cx, Site::Statement(stmt.id), kind, stmt.span, Some(Point::AfterStatement(stmt.id)))
    }

    pub(super) fn fold(&mut self, cx: &Context<'p>, stmt: &'p Stmt, instance: &'p Instance) {
        let cx = self.at_statement(cx, stmt, OriginKind::Fold);
        self.meet(Node::Instance(instance));
        self.note_effects(&cx, Node::Instance(instance));
        let at = self.instance_at(&cx, instance);
        if self.is_imprecise() && self.state.heap.certain(&self.logic, at).is_some() {
            // The body holds just when the instance does, and the instance is known.
            return self.note_proved(&cx, instance.span);
        }
        let args = self.logic.terms.arguments(at.key).to_vec();
        let cx = Context { site: Site::Fold(stmt.id), ..cx.in_predicate(&instance.args, &args) };
        let footprint = self.consume(&cx, &self.program[instance.predicate].body);
        let value = self.logic.terms.app(Symbol::Snapshot(instance.predicate), &footprint.parts);
        let group = self.make_room(&cx, footprint);
        self.admit(Chunk { at, value, guard: Term::TRUE, group, born: self.allocations });
    }

    pub(super) fn unfold(&mut self, cx: &Context<'p>, stmt: &'p Stmt, instance: &'p Instance) {
        let cx = self.at_statement(cx, stmt, OriginKind::Unfold);
        let Some(footprint) = self.consume_instance(&cx, instance) else { return };
        let opened = opened_instance(&footprint);
        let group = self.make_room(&cx, footprint);
        self.produce_body(&cx, instance, Chunk { group, ..opened });
    }

    /// Gives a group to which another view of `footprint` can be added, taking the footprint out of
    /// it. An imprecise state keeps the old view too, in the optimistic heap.
    fn make_room(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) -> Group {
        let imprecise = self.is_imprecise();
        let Some(home) = footprint.home() else {
            if imprecise {
                self.remember(&footprint);
                self.state.exact = false;
                return self.new_group();
            }
            self.remove(cx, footprint);
            return Group::PRECISE;
        };
        self.note_departures(cx.origin, &footprint.claims);
        self.take_from_home(&footprint, home);
        self.state.exact &= home == Group::PRECISE;
        if imprecise {
            self.remember(&footprint);
        }
        home
    }

    fn take_from_home(&mut self, footprint: &Footprint<'p>, home: Group) {
        if !footprint.claims.is_empty() {
            self.state.heap.chunks.retain(|chunk| chunk.group != home);
            self.state.heap.chunks.extend(footprint.rest.chunks.iter().filter(|chunk| chunk.group == home));
        }
    }

    /// Adds claims that have been seen to be apart to the optimistic heap, as one group.
    pub(super) fn remember(&mut self, footprint: &Footprint<'p>) {
        let group = self.new_group();
        for claim in &footprint.claims {
            let (at, guard) = (claim.demand.at, claim.when);
            // A chunk that is alone in its group tells nothing that this one does not.
            if guard == Term::TRUE {
                self.state.heap.chunks.retain(|chunk| chunk.at != at || chunk.group <= footprint.last_group);
            }
            if self.can_remember(at.kind) {
                self.state.heap.chunks.push(Chunk { at, value: claim.value, guard, group, born: claim.born });
            }
        }
    }

    /// The rule in the appendix of Gupta's "Increasing the Expressiveness of a Gradual Verifier".
    pub(super) fn eval_unfolding(
        &mut self,
        cx: &Context<'p>,
        expr: &'p Expr,
        instance: &'p Instance,
        body: &'p Expr,
    ) -> Term {
        if cx.bodies >= CUT_OFF {
            return self.fresh(&expr.ty);
        }
        // The outermost call, fold, unfold or unfolding is the origin of the branches in the body.
        let origin = cx.origin.filter(|origin| {
            matches!(origin.kind, OriginKind::Call | OriginKind::Fold | OriginKind::Unfold | OriginKind::Unfolding)
        });
        let origin = origin.or(Some(Origin { kind: OriginKind::Unfolding, span: expr.span }));
        let opening = if cx.is_code() { Context { origin, ..cx.clone() } } else { cx.clone() };

        // If the instance has to be assumed or checked, this leaves it in the optimistic heap.
        let Some(footprint) = self.consume_instance(&opening, instance) else { return self.eval(cx, body) };
        let opened = opened_instance(&footprint);
        let outside = self.state.heap.clone();
        let home = footprint.home();
        home.into_iter().for_each(|home| self.take_from_home(&footprint, home));
        let group = home.unwrap_or_else(|| self.new_group());
        let last_group = Group(self.groups);
        self.produce_body(&Context { origin, ..opening }, instance, Chunk { group, ..opened });
        let descended = cx.descended || (cx.mode == Mode::Require && home == Some(Group::PRECISE));
        let value = self.eval(&Context { descended, ..cx.clone() }, body);

        let inside = std::mem::replace(&mut self.state.heap, outside);
        // After an imprecise body, what was assumed may have come from the body's own `?`.
        if self.overview.facts.has_precise_body(instance.predicate) {
            self.state.heap.chunks.extend(inside.chunks.into_iter().filter(|chunk| chunk.group > last_group));
        }
        value
    }
}

/// The instance that is the only claim of `footprint`. Its group is yet to be chosen.
fn opened_instance(footprint: &Footprint<'_>) -> Chunk {
    let claim = &footprint.claims[0];
    Chunk { at: claim.demand.at, value: claim.value, guard: Term::TRUE, group: Group::PRECISE, born: claim.born }
}
