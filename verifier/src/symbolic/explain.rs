//! Why an obligation failed: the branches taken, a counterexample, and the permissions held.

mod mends;
mod naming;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{Expr, FunctionId, LocalId};
use gc0_frontend::source::Span;

use super::Executor;
use super::context::Context;
use super::heap::Location;
use super::obligation::{Obligation, Subject};
use crate::logic::{Effort, Term};
use crate::report::Origin;

/// Explaining costs queries, and a reader mends the first few errors first.
const EXPLAINED_ERRORS: usize = 8;
const LISTED_PERMISSIONS: usize = 12;

/// A permission that left the heap, and where.
pub struct Departure {
    pub at: Location,
    pub origin: Origin,
}

/// A value of which only a specification says anything.
pub struct Forgotten {
    pub value: Term,
    pub source: Source,
    pub at: Span,
}

pub enum Source {
    /// A variable that a loop assigns.
    Loop(LocalId),
    /// The result of a call.
    Call(FunctionId),
}

/// Something that a formula, tried on the side, could not get.
pub struct Shortfall {
    formula: String,
    span: Span,
    /// Where it is a missing instance, what a fold of that would lack in turn.
    deeper: Option<Box<Shortfall>>,
    is_instance: bool,
}

impl<'p> Executor<'p> {
    /// The error for an obligation that fails on the paths where `precise` holds.
    pub(super) fn refusal(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, precise: Term) -> Diagnostic {
        if self.findings.error_count() >= EXPLAINED_ERRORS {
            return self.failure(cx, obligation, false);
        }
        self.hypothetically(|this| {
            this.logic.assume(precise);
            let certain = this.logic.proves(!obligation.goal, Effort::Full);
            let diagnostic = this.failure(cx, obligation, certain);
            let diagnostic = this.with_circumstances(diagnostic, cx, obligation);
            this.logic.assume(!obligation.goal);
            this.with_mend(diagnostic, cx, obligation)
        })
    }

    /// The report of an obligation that cannot hold. Its severity is settled later.
    pub(super) fn doom(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Diagnostic {
        let diagnostic = self.failure(cx, obligation, true);
        self.hypothetically(|this| this.with_circumstances(diagnostic, cx, obligation))
    }

    fn with_circumstances(
        &mut self,
        mut diagnostic: Diagnostic,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
    ) -> Diagnostic {
        let names = self.name_values(cx, obligation);
        let passed: Vec<(usize, Term, Term)> = self.branches.passed().collect();
        let mut shown: Vec<Term> = passed.iter().flat_map(|&(_, reached, condition)| [reached, condition]).collect();
        shown.iter_mut().for_each(|proposition| *proposition = self.logic.terms.number(*proposition));
        shown.extend(names.shown());

        // An example that needs no overflow is the easier to follow.
        let fitting = self.logic.nothing_overflowed();
        let plain = self.logic.terms.and(!obligation.goal, fitting);
        let example = self.logic.example(plain, &shown).or_else(|| self.logic.example(!obligation.goal, &shown));
        let (outcomes, values) = example.as_deref().map_or((&[][..], None), |all| {
            let (outcomes, values) = all.split_at(passed.len() * 2);
            (outcomes, Some(values))
        });

        let earlier = passed.iter().zip(outcomes.chunks(2)).filter(|(_, outcome)| outcome[0] != 0);
        let mut taken: Vec<_> = earlier
            .map(|(&(branch, ..), outcome)| self.branches.describe(self.program, (branch, outcome[1] != 0)))
            .collect();
        taken.reverse();
        taken.extend(self.branches.enclosing(self.program));
        if !taken.is_empty() {
            let line = |span| self.overview.sources.position(span).line;
            let taken: Vec<String> =
                taken.iter().map(|at| format!("`{}` (line {})", at.formula, line(at.origin.span))).collect();
            diagnostic = diagnostic.with_note(format!("branches taken: {}", taken.join(", ")));
        }
        if let Some(example) = values.and_then(|values| names.example(values, &self.strings)) {
            diagnostic = diagnostic.with_note(format!("possible counterexample: {example}"));
        }
        let about_permission = matches!(
            obligation.subject,
            Subject::Permission { .. }
                | Subject::NotNull { .. }
                | Subject::Instance { .. }
                | Subject::Separation { .. }
        );
        match self.held_permissions(&names) {
            held if held.is_empty() && !about_permission => diagnostic,
            held if held.is_empty() => diagnostic.with_note("permissions held: none"),
            held => diagnostic.with_note(format!("permissions held: {}", held.join(", "))),
        }
    }

    fn held_permissions(&mut self, names: &naming::ValueNames) -> Vec<String> {
        let mut held = Vec::new();
        for chunk in self.state.heap.chunks.clone().iter().rev().take(4 * LISTED_PERMISSIONS) {
            if chunk.guard == Term::TRUE || !self.logic.proves(!chunk.guard, Effort::Quick) {
                let certainty = if self.logic.knows(chunk.guard) { "" } else { " (on some paths)" };
                held.push(format!("{}{certainty}", self.location_text(names, chunk.at)));
            }
        }
        held.dedup();
        let more = held.len() > LISTED_PERMISSIONS;
        held.truncate(LISTED_PERMISSIONS);
        held.reverse();
        held.extend(more.then(|| "and more".to_string()));
        held
    }

    /// What stopped a formula that was tried on the side.
    pub(super) fn shortfall(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Shortfall {
        let deeper = match obligation.subject {
            Subject::Instance { instance, at } => self.try_fold(cx, instance, at).map(Box::new),
            _ => None,
        };
        let is_instance = matches!(obligation.subject, Subject::Instance { .. });
        Shortfall { formula: self.formula(cx, obligation.subject), span: obligation.span, deeper, is_instance }
    }

    pub(super) fn unknown_call(&self, cx: &Context<'p>, call: &'p Expr) -> Shortfall {
        Shortfall { formula: cx.names.text(self.program, call), span: call.span, deeper: None, is_instance: false }
    }
}
