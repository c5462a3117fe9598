//! Mends by `fold` and `unfold`, found by trying them on the side.

use gc0_frontend::ir::{Expr, Instance};
use gc0_frontend::plan::Site;
use gc0_frontend::source::Span;

use super::Mend;
use super::naming::ValueNames;
use crate::logic::Term;
use crate::report::OriginKind;
use crate::symbolic::Executor;
use crate::symbolic::context::{Context, Mode};
use crate::symbolic::heap::{Chunk, Group, Heap, Kind, Location};
use crate::symbolic::obligation::{Obligation, Subject};
use crate::symbolic::produce::Values;

/// How many predicate bodies a failure is followed down through.
const BODIES: u8 = 3;
/// How many held instances are tried for a missing unfold.
const UNFOLDS: usize = 6;

/// Something that a formula, tried on the side, could not get.
pub struct Shortfall {
    formula: String,
    span: Span,
    lack: Lack,
}

enum Lack {
    /// A test, as a proposition with the conditions around it.
    Fact(Term),
    Permission(Location),
    /// An instance, and what a fold of it would lack in turn.
    Instance(Location, Option<Box<Shortfall>>),
    /// A call, or an instance that lies too deep to look into.
    Unknown,
}

/// What stands between the permissions held and a missing instance.
pub(super) enum Folding {
    Advice(Mend),
    /// A permission is missing at the bottom. The mend has the labels that lead down to it.
    Lacks(Mend, Location, String),
    Unclear(Mend),
}

impl<'p> Executor<'p> {
    /// What stopped a formula that was tried on the side.
    pub(in crate::symbolic) fn shortfall(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Shortfall {
        let lack = match obligation.subject {
            Subject::Instance { instance, at } if self.probe_depth < BODIES => {
                Lack::Instance(at, self.try_fold(cx, instance, at).map(Box::new))
            }
            Subject::Instance { .. } | Subject::Separation { .. } => Lack::Unknown,
            Subject::Permission { at, .. } | Subject::NotNull { at, .. } => Lack::Permission(at),
            _ => {
                let conditions = self.logic.branches_taken();
                Lack::Fact(self.logic.terms.implies(conditions, obligation.goal))
            }
        };
        Shortfall { formula: self.formula(cx, obligation.subject), span: obligation.span, lack }
    }

    pub(in crate::symbolic) fn unknown_call(&self, cx: &Context<'p>, call: &'p Expr) -> Shortfall {
        Shortfall { formula: cx.names.text(self.program, call), span: call.span, lack: Lack::Unknown }
    }

    /// What a fold of a missing instance would lack, if anything.
    fn try_fold(&mut self, cx: &Context<'p>, instance: &'p Instance, at: Location) -> Option<Shortfall> {
        let args = self.logic.terms.arguments(at.key).to_vec();
        let cx = Context { mode: Mode::Probe, point: None, ..cx.in_predicate(&instance.args, &args) };
        let outer = self.probe_failure.take();
        self.probe_depth += 1;
        self.hypothetically(|this| this.consume(&cx, &this.program[instance.predicate].body));
        self.probe_depth -= 1;
        std::mem::replace(&mut self.probe_failure, outer)
    }

    /// Follows a missing instance down through the bodies that it would be folded from.
    pub(super) fn mend_by_folding(
        &mut self,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
        names: &ValueNames,
    ) -> Folding {
        let (mut mend, mut folds) = (Mend::default(), Vec::new());
        let mut shortfall = self.shortfall(cx, obligation);
        let first = loop {
            let Shortfall { formula, lack, .. } = shortfall;
            match lack {
                Lack::Instance(at, deeper) => {
                    let needs_renaming = formula.contains("\\result") || formula.contains("\\old");
                    let renamed = needs_renaming.then(|| self.written(names, at)).flatten();
                    folds.push(format!("`//@ fold {};`", renamed.as_ref().unwrap_or(&formula)));
                    let Some(deeper) = deeper else { break "it only has to be folded:".to_string() };
                    mend = mend.with_label(deeper.span, format!("`{formula}` needs `{}`", deeper.formula));
                    shortfall = *deeper;
                }
                Lack::Fact(fact) => {
                    mend.cause = Some(fact);
                    break format!("`{formula}` may not hold: establish it, then");
                }
                Lack::Permission(at) => return Folding::Lacks(mend, at, formula),
                Lack::Unknown => return Folding::Unclear(mend),
            }
        };
        folds.reverse();
        let place = match cx.site {
            Site::LoopEntry(_) => "before the loop",
            Site::LoopBack(_) => "at the end of the loop's body",
            _ => "before this",
        };
        mend.help.push(format!("{first} add {} {place}", folds.join(" and ")));
        Folding::Advice(mend)
    }

    /// The advice to open a held instance, if that would give the permission.
    pub(super) fn mend_by_unfolding(&mut self, cx: &Context<'p>, wanted: Location, names: &ValueNames) -> Option<Mend> {
        let chunks = self.state.heap.chunks.clone();
        let instances = chunks.iter().rev().filter(|chunk| matches!(chunk.at.kind, Kind::Instance(_)));
        let (chunk, certain) =
            instances.take(UNFOLDS).find_map(|chunk| Some((chunk, self.has_inside(cx, chunk, wanted)?)))?;
        let instance = self.location_text(names, chunk.at);
        let proviso = if certain { "" } else { ", in the case where its body has it (is the pointer NULL?)" };
        let has_statements = cx.mode == Mode::Require && self.own_function().is_some_and(|function| !function.pure);
        let in_unfolding = cx.origin.is_some_and(|origin| origin.kind == OriginKind::Unfolding);
        let is_nameless = self.written(names, chunk.at).is_none();
        let advice = match cx.site {
            _ if is_nameless => "unfold it earlier, while the values shown as `_` can be named".to_string(),
            _ if !has_statements || in_unfolding => format!("read it under `unfolding {instance} in ...`"),
            Site::Code | Site::Call(_) | Site::Fold(_) => format!("add `//@ unfold {instance};` before this"),
            _ => format!("add `//@ unfold {instance};` before this, or read it under `unfolding {instance} in ...`"),
        };
        let mut mend = Mend::help(format!("it is folded inside `{instance}`{proviso}: {advice}"));
        if let Some(gone) = self.departure(wanted).filter(|gone| gone.origin.kind == OriginKind::Fold) {
            mend.help.push(format!("or move the fold on line {} to after this", self.line(gone.origin.span)));
        }
        Some(Mend { blocks_path: true, ..mend })
    }

    /// `None` if the body of an instance never has `wanted`, and otherwise whether it is sure to.
    fn has_inside(&mut self, cx: &Context<'p>, instance: &Chunk, wanted: Location) -> Option<bool> {
        let Kind::Instance(predicate) = instance.at.kind else { return None };
        self.hypothetically(|this| {
            let values = Some(this.logic.terms.arguments(instance.at.key).into());
            let cx = Context { mode: Mode::Assume, values, point: None, grants: false, bodies: 1, ..cx.clone() };
            this.state.heap = Heap::default();
            this.logic.assume(instance.guard);
            let source = Values::Snapshot(predicate, instance.value);
            this.produce_into(&cx, &this.program[predicate].body, Some(Group::PRECISE), source);
            let body = this.state.heap.clone();
            let written = body.chunks.iter().any(|part| this.is_same(part.at, wanted));
            let certain = !this.has_ended() && this.contains(&body, wanted);
            (certain || (written && !this.has_ended())).then_some(certain)
        })
    }
}
