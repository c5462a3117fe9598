//! Verifying one version of a program after another, and each time only what has changed.
//!
//! This serves editors. It gives no plan, so nothing that is remembered can reach an executable.

mod fingerprint;
mod landmarks;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::Program;
use gc0_frontend::source::{Sources, Span};
use rustc_hash::FxHashMap;

use crate::ledger::Conduct;
use crate::overview::Overview;
use crate::report::{Cause, Check, Unit};
use crate::{Options, Tuning, schedule, worker};
use fingerprint::Fingerprints;
use landmarks::Landmarks;

/// The verdicts on the units of the version that was reviewed last.
#[derive(Default)]
pub struct Cache {
    /// By fingerprint.
    verdicts: FxHashMap<u64, Verdict>,
    landmarks: Landmarks,
}

/// The diagnostics and checks that [`verify`](crate::verify) would report.
#[derive(Clone, Debug, Default)]
pub struct Review {
    pub diagnostics: Vec<Diagnostic>,
    /// Their keys mean nothing, since there is no plan.
    pub checks: Vec<Check>,
    /// The units that had to be verified again.
    pub verified: Vec<Unit>,
}

#[derive(Clone)]
struct Verdict {
    diagnostics: Vec<Diagnostic>,
    checks: Vec<Check>,
    conduct: Conduct,
    /// The line of the unit's name.
    line: u32,
}

impl Cache {
    pub fn review(&mut self, program: &Program, sources: &Sources, options: &Options<'_>) -> Review {
        self.review_with(program, sources, options, &Tuning::default())
    }

    /// As [`Self::review`], but soon after `cancelled` is set it gives `None`, with the cache as it was.
    pub fn review_unless(
        &mut self,
        program: &Program,
        sources: &Sources,
        options: &Options<'_>,
        cancelled: &Arc<AtomicBool>,
    ) -> Option<Review> {
        let tuning = Tuning { cancelled: Some(cancelled.clone()), ..Tuning::default() };
        worker::unless_cancelled(|| self.review_with(program, sources, options, &tuning))
    }

    /// Changes the cache only once all is verified.
    fn review_with(&mut self, program: &Program, sources: &Sources, options: &Options<'_>, tuning: &Tuning) -> Review {
        let overview = Overview::new(program, sources, tuning);
        let (fingerprints, landmarks) = (Fingerprints::new(&overview, options), Landmarks::new(program));
        let line = |unit| sources.position(name_span(program, unit)).line;

        let recall = |unit| {
            let verdict = self.verdicts.get(&fingerprints.of(unit))?.clone();
            Some((unit, verdict.moved(unit, line(unit), |span| self.landmarks.carry(span, &landmarks))?))
        };
        let mut verdicts: Vec<(Unit, Verdict)> = schedule::units(program).filter_map(recall).collect();
        let settled = verdicts.iter().map(|(unit, verdict)| (*unit, verdict.conduct)).collect();

        let mut review = Review::default();
        for concluded in schedule::verify_except(overview, options, &settled) {
            let schedule::Concluded { summary, diagnostics, checks, conduct, .. } = concluded;
            verdicts.push((summary.unit, Verdict { diagnostics, checks, conduct, line: line(summary.unit) }));
            review.verified.push(summary.unit);
        }
        verdicts.sort_by_key(|(unit, _)| *unit);
        for (_, verdict) in &verdicts {
            review.diagnostics.extend_from_slice(&verdict.diagnostics);
            review.checks.extend_from_slice(&verdict.checks);
        }
        schedule::put_in_source_order(&mut review.diagnostics, &mut review.checks);
        self.verdicts = verdicts.into_iter().map(|(unit, verdict)| (fingerprints.of(unit), verdict)).collect();
        self.landmarks = landmarks;
        review
    }
}

impl Verdict {
    /// This verdict for the same unit in the next version, if all of it can be carried there.
    fn moved(mut self, unit: Unit, line: u32, carry: impl Fn(Span) -> Option<Span>) -> Option<Self> {
        // An explanation names lines of its own function in words, which would now be wrong.
        let mut texts = self.diagnostics.iter().flat_map(|found| found.notes.iter().chain(&found.help));
        if line != self.line && texts.any(|text| text.contains("line ")) {
            return None;
        }
        let mut spans = Vec::new();
        for diagnostic in &mut self.diagnostics {
            spans.push(&mut diagnostic.span);
            spans.extend(diagnostic.labels.iter_mut().map(|(span, _)| span));
        }
        for Check { function, clause, origin, conditions, cause, .. } in &mut self.checks {
            if let Unit::Function(id) = unit {
                *function = id;
            }
            spans.extend([clause, &mut origin.span]);
            spans.extend(conditions.iter_mut().map(|condition| &mut condition.origin.span));
            if let Cause::Imprecision(blame) = cause {
                spans.push(blame);
            }
        }
        for span in spans {
            *span = carry(*span)?;
        }
        Some(Self { line, ..self })
    }
}

fn name_span(program: &Program, unit: Unit) -> Span {
    match unit {
        Unit::Function(id) => program[id].name_span,
        Unit::Predicate(id) => program[id].name_span,
    }
}
