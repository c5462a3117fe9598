//! Mends by `fold` and `unfold`, found by trying them on the side.

use std::rc::Rc;

use gc0_frontend::ir::Instance;
use gc0_frontend::plan::Site;
use gc0_frontend::source::Span;

use super::Mend;
use super::naming::ValueNames;
use crate::logic::Term;
use crate::report::OriginKind;
use crate::rules::{Context, Mode, Obligation, Side, Subject, Trial, Values};
use crate::state::{Chunk, Group, Kind, Location};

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

impl<'p> Side<'_, 'p> {
    /// What stopped a formula that was tried on the side, `depth` predicate bodies down.
    pub fn shortfall(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, depth: u8) -> Shortfall {
        let lack = match obligation.subject {
            Subject::Instance { instance, at } if depth < BODIES => {
                Lack::Instance(at, self.try_fold(cx, instance, at, depth).map(Box::new))
            }
            Subject::Instance { .. } | Subject::Separation { .. } => Lack::Unknown,
            Subject::Permission { at, .. } | Subject::NotNull { at, .. } => Lack::Permission(at),
            _ => {
                let conditions = self.state.logic.branches_taken();
                Lack::Fact(self.state.logic.terms.implies(conditions, obligation.goal))
            }
        };
        Shortfall { formula: self.words().formula(cx, obligation.subject), span: obligation.span, lack }
    }

    /// What a fold of a missing instance would lack, if anything.
    fn try_fold(&mut self, cx: &Context<'p>, instance: &'p Instance, at: Location, depth: u8) -> Option<Shortfall> {
        let (args, body) = (self.state.logic.terms.arguments(at.key).to_vec(), &self.program[instance.predicate].body);
        let trial = Rc::new(Trial::explaining(depth + 1));
        let cx = cx.in_predicate(self.program, instance, &args).on_trial(Mode::Probe, &trial);
        self.aside(|this| this.consume(&cx, body));
        let unknown =
            || Shortfall { formula: "a call that must be made".to_string(), span: body.span, lack: Lack::Unknown };
        trial.shortfall.take().or_else(|| trial.has_failed().then(unknown))
    }

    /// Follows a missing instance down through the bodies that it would be folded from.
    pub(super) fn mend_by_folding(
        &mut self,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
        names: &ValueNames,
    ) -> Folding {
        let (mut mend, mut folds) = (Mend::default(), Vec::new());
        let mut shortfall = self.shortfall(cx, obligation, 0);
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
        let chunks = self.state.heap().chunks().to_vec();
        let instances =
            chunks.iter().rev().filter(|chunk| matches!(chunk.at.kind, Kind::Instance(_)) && chunk.over.is_none());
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
        self.aside(|this| {
            let values = Some(this.state.logic.terms.arguments(instance.at.key).into());
            let cx = Context { mode: Mode::Assume, values, point: None, grants: false, bodies: 1, ..cx.clone() };
            this.state.forget_heap();
            this.state.assume(instance.guard);
            let source = Values::Snapshot(predicate, instance.value);
            let formula = &this.program[predicate].body;
            this.produce_into(&cx, formula, Some(Group::PRECISE), source);
            let body = this.state.heap().clone();
            let written = body.chunks().iter().any(|part| this.is_same(part.at, wanted));
            let certain = !this.has_ended(&cx) && this.contains(&body, wanted);
            (certain || (written && !this.has_ended(&cx))).then_some(certain)
        })
    }
}
