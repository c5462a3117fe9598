//! Why an obligation failed: the branches taken, a counterexample, the permissions held, and a mend.
//!
//! All of it is worked out on the side, and the text may name lines of the function itself only.

mod facts;
mod folds;
mod naming;
mod permissions;
mod trace;
mod wording;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::Resource;
use gc0_frontend::source::Span;

use crate::logic::{Effort, Term};
use crate::rules::{Context, Obligation, Side, Subject};
use crate::state::{Chunk, Extent, Kind};
pub use folds::Shortfall;
use naming::ValueNames;
pub use trace::{Departure, Event, Forgotten, Source, Trace};
pub use wording::{
    Words, function_over_budget, left_to_run_time, loop_may_not_end, may_not_end, predicate_over_budget, refuse_check,
    settle_doom,
};

const LISTED_PERMISSIONS: usize = 12;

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

impl<'p> Side<'_, 'p> {
    /// The error for an obligation that fails on the paths where `precise` holds. Also tells whether
    /// the rest of those paths would only fail for the same reason.
    pub fn refusal(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, precise: Term) -> (Diagnostic, bool) {
        self.state.assume(precise);
        let certain = self.state.logic.proves_directly(!obligation.goal, Effort::Full);
        let (mut diagnostic, names) = (self.words().failure(cx, obligation, certain), self.name_values(cx, obligation));
        let mend = match obligation.subject {
            Subject::NotNull { .. } if certain => self.mend_null(cx, obligation),
            Subject::Permission { .. } | Subject::NotNull { .. } | Subject::Instance { .. } if cx.is_in_past() => {
                Mend::help("`\\old` reads the heap as it was on entry, with what `requires` gave: claim it there")
            }
            Subject::Permission { at, .. } | Subject::NotNull { at, .. } | Subject::Instance { at, .. } => {
                self.mend_permission(cx, obligation, at, &names)
            }
            _ => self.aside(|this| this.mend_fact(cx, obligation, &names)),
        };
        diagnostic.labels.extend(mend.labels);
        diagnostic.help.extend(mend.help);
        if diagnostic.code == "missing-permission" {
            diagnostic = self.words().suggest_classic(diagnostic);
        }
        let obligation = Obligation { goal: mend.cause.unwrap_or(obligation.goal), ..*obligation };
        (self.with_circumstances(diagnostic, cx, &obligation), mend.blocks_path)
    }

    /// The report of an obligation that cannot hold. Its severity is settled later.
    pub fn doom(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Diagnostic {
        let mut diagnostic = self.words().failure(cx, obligation, true);
        diagnostic.help.extend(self.mend_null(cx, obligation).help);
        self.with_circumstances(diagnostic, cx, obligation)
    }

    /// The error for a precise formula that reads what it has not claimed. A mend is looked for only
    /// if it is to be `explained`.
    pub fn unframed(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, explained: bool) -> Diagnostic {
        let diagnostic = self.words().framing_failure(cx, obligation);
        if let (Subject::Permission { at, .. } | Subject::Instance { at, .. }, true) = (obligation.subject, explained) {
            let names = self.name_values(cx, obligation);
            if let Some(mend) = self.mend_by_unfolding(cx, at, &names) {
                return Diagnostic { help: mend.help, ..diagnostic };
            }
        }
        let formula = self.words().formula(cx, obligation.subject);
        let help = format!("add or move `{formula} &&` before this, or put `? &&` first to check it at run time");
        self.words().suggest_classic(diagnostic.with_help(help))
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
        let passed: Vec<(usize, Term, Term)> = self.branches().passed().collect();
        let mut shown: Vec<Term> = passed.iter().flat_map(|&(_, reached, condition)| [reached, condition]).collect();
        shown.iter_mut().for_each(|proposition| *proposition = self.state.logic.terms.number(*proposition));
        shown.extend(names.shown());

        // An example that needs no overflow is the easier to follow.
        let fitting = self.state.logic.nothing_overflowed();
        let plain = self.state.logic.terms.and(!obligation.goal, fitting);
        let (logic, numbers) = (&mut self.state.logic, names.numbers());
        let example =
            logic.example(plain, &shown, &numbers).or_else(|| logic.example(!obligation.goal, &shown, &numbers));
        let (outcomes, values) = example.as_deref().map_or((&[][..], None), |all| {
            let (outcomes, values) = all.split_at(passed.len() * 2);
            (outcomes, Some(values))
        });

        let earlier = passed.iter().zip(outcomes.chunks(2)).filter(|(_, outcome)| outcome[0] != 0);
        let mut taken: Vec<_> = earlier
            .map(|(&(branch, ..), outcome)| self.branches().describe(self.program, (branch, outcome[1] != 0)))
            .collect();
        taken.reverse();
        taken.extend(self.branches().enclosing(self.program));
        if !taken.is_empty() {
            let taken: Vec<String> =
                taken.iter().map(|at| format!("`{}` (line {})", at.formula, self.line(at.origin.span))).collect();
            diagnostic = diagnostic.with_note(format!("branches taken: {}", taken.join(", ")));
        }
        if let Some(example) = values.and_then(|values| names.example(values, self.state.strings())) {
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
        for chunk in self.state.heap().chunks().to_vec().iter().rev().take(4 * LISTED_PERMISSIONS) {
            if chunk.guard == Term::TRUE || !self.state.logic.proves(!chunk.guard, Effort::Quick) {
                let certainty = match chunk.over {
                    Some(_) => " (for each value of a quantifier)",
                    None if self.is_surely_held(chunk) => "",
                    None if self.overview.is_divided(chunk.at.kind) => " (in part)",
                    None => " (on some paths)",
                };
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
        let extent =
            if is_array { Extent::Range([Term::ZERO, self.state.length(chunk.at.key)]) } else { Extent::Whole };
        let matters = self.state.guard_of(chunk.at.kind, extent);
        let held = self.state.logic.terms.implies(matters, chunk.guard);
        self.state.logic.proves(held, Effort::Quick)
    }
}
