//! Why an obligation failed: the branches taken, a counterexample, the permissions held, and a mend.
//!
//! All of it is worked out on the side, and the text may name lines of the function itself only.

mod facts;
mod folds;
mod naming;
mod permissions;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{Function, FunctionId, LocalId, Resource};
use gc0_frontend::source::Span;

use super::Executor;
use super::context::Context;
use super::heap::{Chunk, Kind, Location};
use super::obligation::{Obligation, Subject};
use crate::logic::{Effort, Term};
use crate::report::{Origin, Unit};
pub use folds::Shortfall;
use naming::ValueNames;

/// Explaining costs queries, and a reader mends the first few errors first.
const EXPLAINED_ERRORS: usize = 8;
const LISTED_PERMISSIONS: usize = 12;

/// A permission that left the heap, and where.
#[derive(Clone, Copy)]
pub struct Departure {
    pub at: Location,
    /// The claim that took it.
    pub clause: Span,
    pub origin: Origin,
    /// How many terms there were by then.
    pub terms: usize,
}

/// A value of which only a specification says anything.
#[derive(Clone, Copy)]
pub struct Forgotten {
    pub value: Term,
    pub source: Source,
    pub at: Span,
}

#[derive(Clone, Copy)]
pub enum Source {
    /// A variable that a loop assigns.
    Loop(LocalId),
    /// The result of a call.
    Call(FunctionId),
}

/// What there is to say about a failure's cause.
#[derive(Default)]
struct Mend {
    help: Vec<String>,
    labels: Vec<(Span, String)>,
    /// A test in a predicate's body that is the real cause, and so the thing to find an example against.
    cause: Option<Term>,
    /// Until it is made, the rest of the path would only fail for the same reason.
    blocks_path: bool,
}

impl Mend {
    fn help(text: impl Into<String>) -> Self {
        Self { help: vec![text.into()], ..Self::default() }
    }

    fn with_label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push((span, text.into()));
        self
    }
}

impl<'p> Executor<'p> {
    /// The error for an obligation that fails on the paths where `precise` holds.
    pub(super) fn refusal(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, precise: Term) -> Diagnostic {
        if self.findings.error_count() >= EXPLAINED_ERRORS {
            return self.failure(cx, obligation, false);
        }
        let (diagnostic, blocks_path) = self.aside(|this| {
            this.logic.assume(precise);
            let certain = this.logic.proves(!obligation.goal, Effort::Full);
            let (mut diagnostic, names) = (this.failure(cx, obligation, certain), this.name_values(cx, obligation));
            let mend = match obligation.subject {
                Subject::NotNull { .. } if certain => this.mend_null(cx, obligation),
                Subject::Permission { at, .. } | Subject::NotNull { at, .. } | Subject::Instance { at, .. } => {
                    this.mend_permission(cx, obligation, at, &names)
                }
                _ => this.aside(|this| this.mend_fact(cx, obligation, &names)),
            };
            diagnostic.labels.extend(mend.labels);
            diagnostic.help.extend(mend.help);
            if diagnostic.code == "missing-permission" {
                diagnostic = this.suggest_classic(diagnostic);
            }
            let obligation = Obligation { goal: mend.cause.unwrap_or(obligation.goal), ..*obligation };
            (this.with_circumstances(diagnostic, cx, &obligation), mend.blocks_path)
        });
        if blocks_path {
            self.logic.assume(!precise);
        }
        diagnostic
    }

    /// The report of an obligation that cannot hold. Its severity is settled later.
    pub(super) fn doom(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Diagnostic {
        let mut diagnostic = self.failure(cx, obligation, true);
        diagnostic.help.extend(self.mend_null(cx, obligation).help);
        self.aside(|this| this.with_circumstances(diagnostic, cx, obligation))
    }

    /// The error for a precise formula that reads what it has not claimed.
    pub(super) fn unframed(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Diagnostic {
        let diagnostic = self.framing_failure(cx, obligation);
        let folded = match obligation.subject {
            _ if self.findings.error_count() >= EXPLAINED_ERRORS => None,
            Subject::Permission { at, .. } | Subject::Instance { at, .. } => self.aside(|this| {
                let names = this.name_values(cx, obligation);
                this.mend_by_unfolding(cx, at, &names)
            }),
            _ => None,
        };
        if let Some(mend) = folded {
            return Diagnostic { help: mend.help, ..diagnostic };
        }
        let formula = self.formula(cx, obligation.subject);
        let help = format!("add or move `{formula} &&` before this, or put `? &&` first to check it at run time");
        self.suggest_classic(diagnostic.with_help(help))
    }

    /// As `hypothetically`, and the branches that `work` meets have no part in the function's fate.
    fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let fates = std::mem::take(&mut self.fates);
        let result = self.hypothetically(work);
        self.fates = fates;
        result
    }

    fn own_function(&self) -> Option<&'p Function> {
        let Unit::Function(id) = self.unit else { return None };
        Some(&self.program[id])
    }

    fn line(&self, span: Span) -> u32 {
        self.overview.sources.position(span).line
    }

    fn with_circumstances(
        &mut self,
        mut diagnostic: Diagnostic,
        cx: &Context<'p>,
        obligation: &Obligation<'p>,
    ) -> Diagnostic {
        let mut names = self.name_values(cx, obligation);
        self.name_operands(cx, obligation.subject, &mut names);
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
            let taken: Vec<String> =
                taken.iter().map(|at| format!("`{}` (line {})", at.formula, self.line(at.origin.span))).collect();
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

    fn held_permissions(&mut self, names: &ValueNames) -> Vec<String> {
        let mut held = Vec::new();
        for chunk in self.state.heap.chunks.clone().iter().rev().take(4 * LISTED_PERMISSIONS) {
            if chunk.guard == Term::TRUE || !self.logic.proves(!chunk.guard, Effort::Quick) {
                let certainty = if self.is_surely_held(chunk) { "" } else { " (on some paths)" };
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

    /// An array that may be empty has a guard, which is nothing to the reader.
    fn is_surely_held(&mut self, chunk: &Chunk) -> bool {
        let is_array = matches!(chunk.at.kind, Kind::Resource(id) if matches!(self.program[id], Resource::Elements(_)));
        let matters = if is_array { self.is_nonempty(chunk.at.key) } else { Term::TRUE };
        let held = self.logic.terms.implies(matters, chunk.guard);
        self.logic.proves(held, Effort::Quick)
    }
}
