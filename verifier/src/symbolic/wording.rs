//! The verifier's messages.

use gc0_frontend::diagnostic::{Diagnostic, Severity};
use gc0_frontend::ir::{Function, Predicate};
use gc0_frontend::plan::Site;
use gc0_frontend::print;
use gc0_frontend::source::Span;

use super::Executor;
use super::context::Context;
use super::obligation::{Claimed, Obligation, Subject, Use};
use crate::report::{Cause, Origin, OriginKind};

/// An obligation, in words.
pub struct Described {
    pub formula: String,
    pub clause: Span,
    /// Where a specification's clause was needed.
    pub origin: Option<Origin>,
    /// The call in a specification whose precondition has the clause.
    call: Option<Span>,
}

impl Described {
    /// A diagnostic at the place where it was needed, that points at the clause too.
    fn diagnostic(&self, severity: Severity, code: &'static str, message: String) -> Diagnostic {
        let inside = |outer: Span| {
            outer.file == self.clause.file && outer.start <= self.clause.start && self.clause.end <= outer.end
        };
        let mut diagnostic = Diagnostic { severity, ..Diagnostic::error(code, self.clause, message) };
        if let Some(origin) = self.origin.filter(|origin| !inside(origin.span)) {
            diagnostic.span = origin.span;
            diagnostic =
                diagnostic.with_label(origin.span, needed(origin.kind)).with_label(self.clause, "by this clause");
        }
        match self.call {
            Some(call) => diagnostic.with_label(call, "for this call"),
            None => diagnostic,
        }
    }
}

fn needed(kind: OriginKind) -> &'static str {
    match kind {
        OriginKind::Entry => "needed on entry",
        OriginKind::Call => "needed at this call",
        OriginKind::Return => "needed when the function returns here",
        OriginKind::Loop => "needed at this loop",
        OriginKind::Fold => "needed to fold this",
        OriginKind::Unfold | OriginKind::Unfolding => "needed to unfold this",
        OriginKind::Assert | OriginKind::Branch | OriginKind::Operation => "needed here",
    }
}

impl<'p> Executor<'p> {
    pub(super) fn claim_text(&self, cx: &Context<'p>, claimed: Claimed<'p>) -> String {
        let program = self.program;
        match claimed {
            Claimed::Resource(resource, base) => {
                format!("acc({})", print::resource(program, resource, &cx.names.text(program, base)))
            }
            Claimed::Instance(instance) => print::instance(program, instance, &|name| cx.names.name(program, name)),
        }
    }

    /// What an obligation asks for, in the names of the function being verified.
    pub(super) fn formula(&self, cx: &Context<'p>, subject: Subject<'p>) -> String {
        let text = |expr| cx.names.text(self.program, expr);
        let operand = |expr| print::operand(&text(expr));
        match subject {
            Subject::Test(test) => text(test),
            Subject::Permission { resource, base, .. } | Subject::NotNull { resource, base, .. } => {
                self.claim_text(cx, Claimed::Resource(resource, base))
            }
            Subject::Instance { instance, .. } => self.claim_text(cx, Claimed::Instance(instance)),
            Subject::Separation { later, earlier, .. } => {
                format!("{} && {}", self.claim_text(cx, earlier), self.claim_text(cx, later))
            }
            Subject::Bounds { array, index } => format!("0 <= {0} && {0} < \\length({1})", operand(index), text(array)),
            Subject::Size(size) => format!("{} >= 0", operand(size)),
            Subject::Division { divisor, nonzero } if !self.logic.knows(nonzero) => {
                format!("{} != 0", operand(divisor))
            }
            Subject::Division { divisor, .. } => format!("{} != -1, or the dividend is not INT_MIN", operand(divisor)),
            Subject::Shift(count) => format!("0 <= {0} && {0} < 32", operand(count)),
        }
    }

    pub(super) fn describe(&self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Described {
        let (formula, call) = (self.formula(cx, obligation.subject), cx.inside_call.map(|(_, span)| span));
        Described { formula, clause: obligation.span, origin: cx.origin, call }
    }

    /// The error for an obligation that may fail, or that is `certain` to.
    pub(super) fn failure(&self, cx: &Context<'p>, obligation: &Obligation<'p>, certain: bool) -> Diagnostic {
        let described = self.describe(cx, obligation);
        let (formula, text) = (&described.formula, |expr| cx.names.text(self.program, expr));
        let (holds, is) = if certain { ("cannot hold", "is") } else { ("may not hold", "may be") };
        let not_held = if certain { "is not held" } else { "may not be held" };
        let (code, message) = match obligation.subject {
            Subject::Test(_) => ("unproved", format!("{} `{formula}` {holds}", role(cx))),
            Subject::NotNull { base, .. } if certain => ("null-pointer", format!("`{}` is NULL here", text(base))),
            Subject::Permission { resource, base, purpose, .. } | Subject::NotNull { resource, base, purpose, .. } => {
                let location = print::resource(self.program, resource, &text(base));
                (
                    "missing-permission",
                    match purpose {
                        Use::Read => format!("no permission to read `{location}`"),
                        Use::Write => format!("no permission to write `{location}`"),
                        Use::Claim => format!("{} needs `{formula}`, which {not_held}", role(cx)),
                    },
                )
            }
            Subject::Instance { .. } => {
                ("missing-instance", format!("{} needs `{formula}`, which {not_held}", role(cx)))
            }
            Subject::Separation { later, earlier, .. } => {
                let (earlier, later) = (self.claim_text(cx, earlier), self.claim_text(cx, later));
                let claim = if certain { "claim" } else { "may claim" };
                ("overlapping-claims", format!("`{earlier}` and `{later}` {claim} the same location"))
            }
            Subject::Bounds { array, index } => {
                ("out-of-bounds", format!("the index `{}` {is} outside the bounds of `{}`", text(index), text(array)))
            }
            Subject::Size(size) => ("negative-size", format!("the array size `{}` {is} negative", text(size))),
            Subject::Division { divisor, nonzero } if !self.logic.knows(nonzero) => {
                ("bad-division", format!("the divisor `{}` {is} zero", text(divisor)))
            }
            Subject::Division { .. } => ("bad-division", format!("this {is} INT_MIN divided by -1")),
            Subject::Shift(count) => ("bad-shift", format!("the shift count `{}` {is} outside 0 to 31", text(count))),
        };
        described.diagnostic(Severity::Error, code, message)
    }

    /// The error for a precise formula that reads what it has not claimed. It has no mend yet.
    pub(super) fn framing_failure(&self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Diagnostic {
        let formula = self.formula(cx, obligation.subject);
        let span = cx.inside_call.map_or(obligation.span, |(_, call)| call);
        let message = format!("this specification needs `{formula}` before it has claimed it");
        Diagnostic::error("not-self-framing", span, message)
            .with_note("a precise formula must frame itself: it claims what it reads, before it reads it")
    }

    pub(super) fn suggest_classic(&self, diagnostic: Diagnostic) -> Diagnostic {
        if self.overview.mentions_acc || self.program.classic {
            return diagnostic;
        }
        diagnostic
            .with_help("this program has no `acc` at all: if its contracts were written for cc0, pass `--classic`")
    }
}

/// What the formula at a site is called.
fn role(cx: &Context<'_>) -> &'static str {
    match cx.site {
        _ if cx.inside_call.is_some() => "the precondition",
        Site::Call(_) | Site::Start => "the precondition",
        Site::Return(_) => "the postcondition",
        Site::LoopEntry(_) => "on entry to the loop, the invariant",
        Site::LoopBack(_) => "after the loop's body, the invariant",
        Site::Fold(_) => "the predicate's body",
        Site::Olds => "`\\old`",
        Site::Statement(_) | Site::Code => match cx.origin.map(|origin| origin.kind) {
            Some(OriginKind::Assert) => "the assertion",
            Some(OriginKind::Unfold) => "the unfold",
            Some(OriginKind::Unfolding) => "the unfolding",
            _ => "this",
        },
    }
}

pub fn left_to_run_time(described: Described, cause: Cause) -> Diagnostic {
    let formula = &described.formula;
    let (code, message, help) = match cause {
        Cause::Overflow => (
            "overflow",
            format!("`{formula}` holds only if no arithmetic overflows, so it is checked at run time"),
            "to prove it, bound the operands in a precondition or an invariant",
        ),
        _ => (
            "gave-up",
            format!("the solver gave up on `{formula}`, so it is checked at run time"),
            "`--budget` lets the solver try harder",
        ),
    };
    described.diagnostic(Severity::Warning, code, message).with_help(help)
}

/// A doomed path is an error only if the function has no other.
pub fn settle_doom(doom: Diagnostic, no_way_through: bool, classic: bool) -> Diagnostic {
    let (severity, code, note) = match no_way_through {
        false => (Severity::Warning, "doomed-branch", "a run that gets this far fails"),
        true if classic => {
            (Severity::Warning, "doomed-function", "the function has no way round this, so it fails when run")
        }
        true => (Severity::Error, doom.code, "the function has no way round this, whatever `?` stands for"),
    };
    Diagnostic { severity, code, ..doom }.with_note(note)
}

pub fn may_not_end(function: &Function, call: Span, certain: bool) -> Diagnostic {
    let name = &function.name;
    if !certain {
        let message =
            format!("`{name}` could not be shown to end in every case, so its uses are evaluated at run time");
        return Diagnostic::warning("may-not-end", call, message);
    }
    let diagnostic = Diagnostic::error("may-not-end", call, format!("the pure function `{name}` is not seen to end"));
    match &function.decreases {
        Some(measure) => diagnostic
            .with_label(measure.span, "this must be non-negative, and lower at the call")
            .with_help("measure the distance to the base case, and let `requires` keep it from being negative"),
        None => diagnostic
            .with_help("add `//@ decreases e;`, where `e` is non-negative and each recursive call lowers it")
            .with_help("or make the call under an `unfolding`, on a part of that instance"),
    }
}

pub fn function_over_budget(function: &Function) -> Diagnostic {
    let message = format!("`{}` exceeds the verifier's budget, so it is built with all of its checks", function.name);
    Diagnostic::warning("over-budget", function.name_span, message).with_help("`--budget` raises the bound")
}

pub fn predicate_over_budget(predicate: &Predicate) -> Diagnostic {
    let message = format!("`{}` could not be seen to frame itself within the verifier's budget", predicate.name);
    Diagnostic::error("over-budget", predicate.name_span, message).with_help("`--budget` raises the bound")
}
