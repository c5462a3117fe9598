//! `fold`, `unfold` and `unfolding`, which change how permissions are seen and never what is owned.

use gc0_frontend::ir::{Expr, Instance, Node, Stmt};
use gc0_frontend::plan::{Point, Site};

use super::Executor;
use super::consume::Footprint;
use super::context::{Context, Mode};
use crate::logic::Term;
use crate::report::{Origin, OriginKind};
use crate::state::{Chunk, Group};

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
        let (at, body) = (self.instance_at(&cx, instance), &self.program[instance.predicate].body);
        let args = self.state.logic.terms.arguments(at.key).to_vec();
        let cx = Context { site: Site::Fold(stmt.id), ..cx.in_predicate(self.program, instance, &args) };
        if self.state.is_imprecise() && self.state.heap().certain(&self.state.logic, at).is_some() {
            // The body holds just when the instance does, and the instance is known.
            self.excuse_all(&cx, Node::Formula(body));
            return self.credit(&cx, instance.span);
        }
        let footprint = self.consume(&cx, body);
        let value = self.state.logic.terms.snapshot(instance.predicate, &footprint.parts, at.key);
        let group = self.make_room(&cx, footprint);
        self.state.admit(self.state.chunk(at, value, Term::TRUE, group));
    }

    pub(super) fn unfold(&mut self, cx: &Context<'p>, stmt: &'p Stmt, instance: &'p Instance) {
        let cx = self.at_statement(cx, stmt, OriginKind::Unfold);
        let Some(footprint) = self.consume_instance(&cx, instance) else { return };
        let opened = footprint.claims[0].taken.chunk;
        let group = self.make_room(&cx, footprint);
        self.produce_body(&cx, instance, Chunk { group, ..opened });
    }

    /// Gives a group to which another view of `footprint` can be added, taking the footprint out of
    /// it. An imprecise state keeps the old view too, in the optimistic heap.
    pub(super) fn make_room(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) -> Group {
        let (imprecise, home) = (self.state.is_imprecise(), footprint.home());
        if home.is_none() && !imprecise {
            self.remove(cx, footprint);
            return Group::PRECISE;
        }
        if let Some(home) = home.filter(|_| !footprint.claims.is_empty()) {
            self.note_departures(cx, &footprint);
            self.state.leave_in(home, &footprint.rest);
        }
        if home != Some(Group::PRECISE) {
            self.state.may_own_more();
        }
        if imprecise {
            self.state.remember(footprint.taken(), footprint.last_group);
        }
        home.unwrap_or_else(|| self.state.new_group())
    }

    /// The rule in the appendix of Gupta's "Increasing the Expressiveness of a Gradual Verifier".
    pub(super) fn eval_unfolding(
        &mut self,
        cx: &Context<'p>,
        expr: &'p Expr,
        instance: &'p Instance,
        body: &'p Expr,
    ) -> Term {
        if cx.bodies >= CUT_OFF && cx.mode == Mode::Assume {
            return self.state.fresh(&expr.ty);
        }
        // The outermost call, fold, unfold or unfolding is the origin of the branches in the body.
        let origin = cx.origin.filter(|origin| {
            matches!(origin.kind, OriginKind::Call | OriginKind::Fold | OriginKind::Unfold | OriginKind::Unfolding)
        });
        let origin = origin.or(Some(Origin { kind: OriginKind::Unfolding, span: expr.span }));
        let opening = if cx.code { Context { code: false, origin, ..cx.clone() } } else { cx.clone() };

        // If the instance has to be assumed or checked, this leaves it in the optimistic heap.
        let Some(footprint) = self.consume_instance(&opening, instance) else { return self.eval(cx, body) };
        let (outside, home) = (self.state.heap().clone(), footprint.home());
        home.into_iter().for_each(|home| self.state.leave_in(home, &footprint.rest));
        let group = home.unwrap_or_else(|| self.state.new_group());
        let last_group = self.state.last_group();
        self.produce_body(&Context { origin, ..opening }, instance, Chunk { group, ..footprint.claims[0].taken.chunk });
        let descended = cx.descended || (cx.mode == Mode::Require && home == Some(Group::PRECISE));
        let value = self.eval(&Context { descended, ..cx.clone() }, body);

        // After an imprecise body, what was assumed may have come from the body's own `?`.
        self.state
            .restore_view(outside, self.overview.facts.has_precise_body(instance.predicate).then_some(last_group));
        value
    }
}
