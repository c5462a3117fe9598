//! Suggesting a mend, where the cause of an error is a usual one.

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::Instance;
use gc0_frontend::plan::Site;

use super::{Shortfall, Source};
use crate::logic::{Effort, Term};
use crate::report::{OriginKind, Unit};
use crate::symbolic::Executor;
use crate::symbolic::context::{Context, Mode};
use crate::symbolic::heap::{Group, Heap, Kind, Location};
use crate::symbolic::obligation::{Obligation, Subject};
use crate::symbolic::produce::Values;

/// How many predicate bodies a failure is followed down through.
const BODIES: u8 = 3;
/// How many held instances are tried for a missing unfold.
const UNFOLDS: usize = 6;

impl<'p> Executor<'p> {
    pub(super) fn with_mend(
        &mut self,
        diagnostic: Diagnostic,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
    ) -> Diagnostic {
        let formula = self.formula(cx, obligation.subject);
        let (Subject::Permission { at, .. } | Subject::NotNull { at, .. } | Subject::Instance { at, .. }) =
            obligation.subject
        else {
            return self.with_missing_fact(diagnostic, cx, obligation);
        };
        if diagnostic.code == "null-pointer" {
            return diagnostic;
        }
        if let Some(container) = self.container(cx, obligation, at) {
            return diagnostic.with_help(container);
        }
        if let Some(kept) = self.kept_back.clone().iter().rev().find(|kept| self.contains(&kept.heap, at)) {
            return diagnostic
                .with_label(kept.invariant, "the loop has only what its invariant claims")
                .with_help(format!("it was held before the loop: add `//@ loop_invariant {formula};`"));
        }
        let diagnostic = match obligation.subject {
            Subject::Instance { instance, .. } => match self.try_fold(cx, instance, at) {
                None => {
                    return diagnostic
                        .with_help(format!("its body holds, but is not folded: add `//@ fold {formula};`"));
                }
                Some(shortfall) if self.departure(at).is_none() => with_shortfall(diagnostic, &formula, &shortfall),
                Some(_) => diagnostic,
            },
            _ => diagnostic,
        };
        if let Some(help) = self.departure(at) {
            return diagnostic.with_help(help);
        }
        if !diagnostic.help.is_empty() {
            return diagnostic;
        }
        let help = match (self.is_argument(at), self.kept_back.is_empty()) {
            (true, _) => format!("add `{formula}` to the function's `requires`, or `?` to have it checked at run time"),
            (false, false) => format!("add `{formula}` to the loop's invariant, or `?` to have it checked at run time"),
            (false, true) => {
                format!("whatever gave this value must give `{formula}` with it, in its `ensures` or its invariant")
            }
        };
        self.suggest_classic(diagnostic.with_help(help))
    }

    fn contains(&mut self, heap: &Heap, at: Location) -> bool {
        let matches = heap.matches(&mut self.logic, at);
        let held = self.logic.terms.any(matches.iter().map(|found| found.when));
        !matches.is_empty() && self.logic.proves(held, Effort::Full)
    }

    /// Whether a location is of a parameter that still has its value from the call.
    fn is_argument(&self, at: Location) -> bool {
        let Unit::Function(function) = self.unit else { return false };
        let params = &self.state.locals[..self.program[function].param_count];
        let keys = if let Kind::Instance(_) = at.kind { self.logic.terms.arguments(at.key) } else { &[at.key] };
        self.kept_back.is_empty() && keys.iter().any(|key| params.contains(key))
    }

    /// Where a missing permission went.
    fn departure(&mut self, at: Location) -> Option<String> {
        let logic = &mut self.logic;
        let mut departures = self.departures.iter().rev().filter(|gone| gone.at.kind == at.kind);
        let origin = departures.find(|gone| logic.same(gone.at.key, at.key) == Term::TRUE)?.origin;
        let line = self.overview.sources.position(origin.span).line;
        Some(match origin.kind {
            OriginKind::Fold => format!("it went into the fold on line {line}: fold later, or unfold again"),
            OriginKind::Unfold => format!("it was unfolded on line {line}: mend its body, then fold it again"),
            OriginKind::Loop => format!("the loop on line {line} took it, and its invariant does not give it back"),
            _ => format!("it was given away at the call on line {line}: add it to that function's `ensures`"),
        })
    }

    /// The advice to unfold a held instance, if that would give the permission.
    fn container(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, wanted: Location) -> Option<String> {
        let names = self.name_values(cx, obligation);
        let chunks = self.state.heap.chunks.clone();
        let instances = chunks.iter().rev().filter_map(|chunk| match chunk.at.kind {
            Kind::Instance(predicate) => Some((predicate, chunk)),
            Kind::Resource(_) => None,
        });
        for (predicate, chunk) in instances.take(UNFOLDS) {
            let inside = self.hypothetically(|this| {
                let values = Some(this.logic.terms.arguments(chunk.at.key).into());
                let cx = Context { mode: Mode::Assume, values, point: None, grants: false, bodies: 1, ..cx.clone() };
                this.state.heap = Heap::default();
                this.logic.assume(chunk.guard);
                this.produce_into(
                    &cx,
                    &this.program[predicate].body,
                    Some(Group::PRECISE),
                    Values::Snapshot(predicate, chunk.value),
                );
                let same_key = |this: &mut Self, at: Location| {
                    at.kind == wanted.kind && this.logic.same(at.key, wanted.key) == Term::TRUE
                };
                let body = this.state.heap.clone();
                let written = body.chunks.iter().any(|part| same_key(this, part.at));
                (!this.has_ended() && written).then(|| this.contains(&body, wanted))
            });
            if let Some(certain) = inside {
                let instance = self.location_text(&names, chunk.at);
                let proviso = if certain { "" } else { ", in the case where its body has it (is the pointer NULL?)" };
                let mend = match cx.site {
                    Site::Code | Site::Call(_) | Site::Fold(_) => format!("add `//@ unfold {instance};` before this"),
                    _ => format!("unfold it first, or read it under `unfolding {instance} in ...`"),
                };
                return Some(format!("it is folded inside `{instance}`{proviso}: {mend}"));
            }
        }
        None
    }

    /// What a fold of a missing instance would lack, if anything.
    pub(super) fn try_fold(&mut self, cx: &Context<'p>, instance: &'p Instance, at: Location) -> Option<Shortfall> {
        let depth = self.probe_depth;
        if depth >= BODIES {
            return Some(Shortfall { formula: String::new(), span: instance.span, deeper: None, is_instance: false });
        }
        let args = self.logic.terms.arguments(at.key).to_vec();
        let cx = Context { mode: Mode::Probe, point: None, ..cx.in_predicate(&instance.args, &args) };
        let outer = self.probe_failure.take();
        self.probe_depth += 1;
        self.hypothetically(|this| this.consume(&cx, &this.program[instance.predicate].body));
        self.probe_depth = depth;
        std::mem::replace(&mut self.probe_failure, outer)
    }

    /// A fact about a variable that a loop assigns must be in that loop's invariant.
    fn with_missing_fact(
        &mut self,
        diagnostic: Diagnostic,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
    ) -> Diagnostic {
        let Unit::Function(function) = self.unit else { return diagnostic };
        let function = &self.program[function];
        if matches!(obligation.subject, Subject::Separation { .. }) {
            return diagnostic;
        }
        let goal = self.logic.parts(obligation.goal);
        let formula = self.formula(cx, obligation.subject);
        let forgotten = self.forgotten.iter().rev().find(|forgotten| goal.contains(&forgotten.value));
        let Some(forgotten) = forgotten else {
            let params = &self.state.locals[..function.param_count];
            let from_caller = cx.is_code() || matches!(cx.site, Site::Call(_));
            return match from_caller && params.iter().any(|param| goal.contains(param)) {
                true => diagnostic.with_help(format!("test `{formula}` first, or add it to the function's `requires`")),
                false => diagnostic,
            };
        };
        let line = self.overview.sources.position(forgotten.at).line;
        diagnostic.with_help(match forgotten.source {
            Source::Loop(local) => {
                let name = &function.locals[local.index()].name;
                format!(
                    "the loop on line {line} assigns `{name}`, so only its invariant and guard say what `{name}` is"
                )
            }
            Source::Call(callee) => {
                format!(
                    "only the `ensures` of `{}` says what the call on line {line} returns",
                    self.program[callee].name
                )
            }
        })
    }
}

fn with_shortfall(mut diagnostic: Diagnostic, formula: &str, first: &Shortfall) -> Diagnostic {
    let mut whole = formula;
    for shortfall in std::iter::successors(Some(first), |shortfall| shortfall.deeper.as_deref()) {
        if shortfall.formula.is_empty() {
            break;
        }
        let part = &shortfall.formula;
        diagnostic = diagnostic.with_label(shortfall.span, format!("`{whole}` needs `{part}`, which may not hold"));
        if shortfall.is_instance && shortfall.deeper.is_none() {
            return diagnostic.with_help(format!("add `//@ fold {part};`, and then fold `{whole}`"));
        }
        whole = part;
    }
    diagnostic
}
