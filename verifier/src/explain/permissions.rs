//! Mends for a missing permission: where it went, or who should have given it.

use gc0_frontend::ir::{Expr, ExprKind, Function, Node};
use gc0_frontend::print;
use gc0_frontend::source::Span;

use super::folds::Folding;
use super::naming::ValueNames;
use super::{Departure, Forgotten, Mend, Source};
use crate::logic::{Effort, Term};
use crate::report::OriginKind;
use crate::rules::{Context, Obligation, Side, Subject};
use crate::state::{Extent, Heap, Location};

impl<'p> Side<'_, 'p> {
    /// For a pointer that is sure to be NULL.
    pub(super) fn mend_null(&self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Mend {
        let Subject::NotNull { base, .. } = obligation.subject else { return Mend::default() };
        let pointer = print::operand(&cx.names.text(self.program, base));
        Mend::help(format!("make it point to something, as `alloc` does, or come here only if `{pointer} != NULL`"))
    }

    pub(super) fn mend_permission(
        &mut self,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
        at: Location,
        names: &ValueNames,
    ) -> Mend {
        let formula = self.words().formula(cx, obligation.subject);
        if let Some(mend) = self.mend_part(obligation, at, &formula) {
            return mend;
        }
        let found = self.mend_by_null_test(cx, obligation).or_else(|| self.mend_by_unfolding(cx, at, names));
        if let Some(mend) = found.or_else(|| self.mend_by_invariant(cx, at, &formula, names)) {
            return mend;
        }
        if !matches!(obligation.subject, Subject::Instance { .. }) {
            return self.mend_loss(at, names).unwrap_or_else(|| self.mend_source(cx, at, &formula));
        }
        // A second unfold is better dropped than folded for, and the body of what was given away is gone too.
        let is_unfold = cx.origin.is_some_and(|origin| origin.kind == OriginKind::Unfold);
        let unfolded = self.departure(at).filter(|gone| gone.origin.kind == OriginKind::Unfold);
        if let Some(gone) = unfolded.filter(|_| is_unfold) {
            return Mend::help(format!("it was unfolded on line {} already: drop this", self.line(gone.origin.span)));
        }
        let lost = if unfolded.is_some() { None } else { self.mend_loss(at, names) };
        let (chain, mend) = match (self.mend_by_folding(cx, obligation, names), lost) {
            (Folding::Advice(mend), None) => return mend,
            (Folding::Advice(mend), Some(_)) if mend.cause.is_none() => return mend,
            (_, Some(lost)) => return lost,
            (Folding::Lacks(chain, part, text), None) => {
                let held = self.held_for_object(at);
                if let Some(&other) = held.iter().find(|other| other.kind == at.kind) {
                    let other = self.location_text(names, other);
                    return Mend::help(format!("`{other}` is held, whose arguments may differ: make them agree"));
                }
                let found = self.mend_by_unfolding(cx, part, names).or_else(|| self.mend_loss(part, names));
                let mend = found.unwrap_or_else(|| match unfolded {
                    Some(_) => self.mend_source(cx, part, &text),
                    None if held.is_empty() => self.mend_source(cx, at, &formula),
                    None => Mend::help(format!("it cannot be folded without `{text}`: obtain that, or mend the code")),
                });
                (chain, mend)
            }
            (Folding::Unclear(chain), None) => (chain, self.mend_source(cx, at, &formula)),
        };
        Mend { labels: [chain.labels, mend.labels].concat(), ..mend }
    }

    /// The permissions held for the first argument of an instance.
    fn held_for_object(&mut self, instance: Location) -> Vec<Location> {
        let object = self.keys(instance).first().copied().filter(|&key| key != Term::ZERO);
        let mut held: Vec<Location> = self.state.heap().chunks().iter().map(|chunk| chunk.at).collect();
        held.retain(|&other| object.is_some() && self.keys(other).first().copied() == object);
        held
    }

    /// For elements of an array of which another part is held.
    fn mend_part(&mut self, obligation: &Obligation<'p>, at: Location, formula: &str) -> Option<Mend> {
        let has_part =
            self.overview.is_divided(at.kind) && self.state.heap().chunks().iter().any(|chunk| chunk.at == at);
        let help = format!(
            "only a part of the array is held: claim a range that has `{formula}`, or keep the indexes within the one claimed"
        );
        (has_part && matches!(obligation.subject, Subject::Permission { .. })).then(|| Mend::help(help))
    }

    /// For a permission that is held unless its pointer is NULL.
    fn mend_by_null_test(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Option<Mend> {
        let Subject::NotNull { base, at, .. } = obligation.subject else { return None };
        let held = self.aside(|this| {
            this.state.assume(obligation.goal);
            this.contains(&this.state.heap().clone(), at)
        });
        let pointer = print::operand(&cx.names.text(self.program, base));
        let help = format!("it is held unless `{pointer}` is NULL: test `{pointer} != NULL` first, or require it");
        held.then(|| Mend { blocks_path: true, ..Mend::help(help) })
    }

    /// For a permission that an enclosing loop has kept back.
    fn mend_by_invariant(&mut self, cx: &Context<'p>, at: Location, formula: &str, names: &ValueNames) -> Option<Mend> {
        let kept = cx.loops.iter().rev().find(|enclosing| self.contains(enclosing.kept.heap(), at))?;
        let formula = self.written(names, at).unwrap_or_else(|| formula.to_string());
        let mend = Mend::help(format!("it was held before the loop: add `//@ loop_invariant {formula};`"));
        Some(mend.with_label(kept.invariant, "the loop has only what its invariant claims"))
    }

    /// For a permission that was held once.
    fn mend_loss(&mut self, at: Location, names: &ValueNames) -> Option<Mend> {
        let gone = self.departure(at)?;
        let line = self.line(gone.origin.span);
        Some(match gone.origin.kind {
            OriginKind::Fold => {
                Mend::help(format!("it went into the fold on line {line}: fold later, or unfold again"))
            }
            OriginKind::Unfold => Mend::help(format!("it was unfolded on line {line}: fold it again")),
            OriginKind::Loop => {
                Mend::help(format!("the loop on line {line} took it: its invariant must keep all of it to the end"))
                    .with_label(gone.clause, "taken by this clause")
            }
            _ => self.mend_gift(gone, names)?.with_label(gone.origin.span, "given away here"),
        })
    }

    /// For a permission that a callee took and did not give back.
    fn mend_gift(&mut self, gone: Departure, names: &ValueNames) -> Option<Mend> {
        let (callee, line) = (&self.callee_at(gone.origin.span)?.name, self.line(gone.origin.span));
        let result = self.trace().forgotten().rev().find(|forgotten| forgotten.at == gone.origin.span)?.value;
        let peers: Vec<Location> = self.state.heap().chunks().iter().map(|chunk| chunk.at).collect();
        let instead = peers.into_iter().find(|&peer| peer.kind == gone.at.kind && self.keys(peer).contains(&result));
        let advice = match instead.map(|instead| self.written(names, instead)) {
            Some(Some(instead)) => format!("which gives `{instead}` in its place: go on with the result"),
            Some(None) => "which gives one back for its result: keep the result, and go on with that".to_string(),
            None => format!("which keeps it: add `{}` to its `ensures`", self.overview.sources.text(gone.clause)),
        };
        Some(Mend::help(format!("it was given away on line {line} to `{callee}`, {advice}")))
    }

    /// For a permission that was never held. It must come from where its pointer came from.
    fn mend_source(&mut self, cx: &Context<'p>, at: Location, formula: &str) -> Mend {
        let keys = self.keys(at);
        let forgotten = self.trace().forgotten().rev().find(|forgotten| keys.contains(&forgotten.value)).copied();
        let arguments = self.name_arguments();
        let unless = "or `?` to have it checked at run time";
        Mend::help(match (forgotten, self.written(&arguments, at)) {
            (Some(Forgotten { source: Source::Call(id), value, at: call }), _) => {
                let (callee, line) = (&self.program[id], self.line(call));
                let promise = self.written(&ValueNames::of_result(value, &callee.result), at);
                let promise = promise.map_or("the permission".to_string(), |promise| format!("`{promise}`"));
                format!("the value comes from `{}` on line {line}: add {promise} to its `ensures`", callee.name)
            }
            (Some(Forgotten { source: Source::Loop(_), at: head, .. }), _) => {
                format!(
                    "the loop on line {} assigns the variable: add `{formula}` to its invariant, {unless}",
                    self.line(head)
                )
            }
            (None, Some(wanted)) if cx.loops.is_empty() => {
                format!("add `{wanted}` to the function's `requires`, {unless}")
            }
            (None, Some(wanted)) => format!("add `{wanted}` to the function's `requires` and the loop's invariant"),
            (None, None) if !cx.loops.is_empty() => {
                format!("the loop has only what its invariant claims: add `{formula}` to that, {unless}")
            }
            (None, None) => {
                format!("the contract or invariant that gave this value must give `{formula}` too, {unless}")
            }
        })
    }

    /// How a permission last left the heap.
    pub(super) fn departure(&mut self, at: Location) -> Option<Departure> {
        self.trace().departures().rev().collect::<Vec<_>>().into_iter().find(|gone| self.is_same(gone.at, at))
    }

    pub(super) fn callee_at(&self, call: Span) -> Option<&'p Function> {
        let mut callee = None;
        self.own_function()?.walk(&mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, span, .. }) if *span == call => {
                callee = Some(&self.program[*function]);
            }
            _ => {}
        });
        callee
    }

    pub(super) fn is_same(&mut self, one: Location, other: Location) -> bool {
        one.kind == other.kind && self.state.logic.same(one.key, other.key) == Term::TRUE
    }

    pub(super) fn contains(&mut self, heap: &Heap, at: Location) -> bool {
        let held = self.state.look_up_in(heap, at, Extent::Whole).held;
        held != Term::FALSE && self.state.logic.proves_directly(held, Effort::Full)
    }
}
