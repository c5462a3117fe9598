//! The verifier's messages.

use gc0_frontend::diagnostic::{Diagnostic, Severity};
use gc0_frontend::ir::{Expr, ExprKind, Function, Node, Predicate, Program, Stmt, StmtKind};
use gc0_frontend::plan::Site;
use gc0_frontend::print;
use gc0_frontend::source::Span;

use crate::logic::Logic;
use crate::overview::Overview;
use crate::report::{Cause, Check, Origin, OriginKind};
use crate::rules::{Claimed, Context, Obligation, Subject, Use};

/// What it takes to put an obligation into words.
pub struct Words<'a, 'p> {
    program: &'p Program,
    overview: &'p Overview<'p>,
    logic: &'a Logic,
}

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

impl<'a, 'p> Words<'a, 'p> {
    pub fn new(overview: &'p Overview<'p>, logic: &'a Logic) -> Self {
        Self { program: overview.program, overview, logic }
    }

    /// What stands inside the `acc` of a permission.
    fn location(&self, cx: &Context<'p>, claimed: Claimed<'p>) -> String {
        let text = |expr| cx.names.text(self.program, expr);
        match claimed {
            Claimed::Resource(resource, base) => print::resource(self.program, resource, &text(base)),
            Claimed::Part(array, index, None) => format!("{}[{}]", text(array), text(index)),
            Claimed::Part(array, from, Some(to)) => format!("{}[{}..{}]", text(array), text(from), text(to)),
            Claimed::Instance(instance) => {
                print::instance(self.program, instance, &|name| cx.names.name(self.program, name))
            }
        }
    }

    pub fn claim_text(&self, cx: &Context<'p>, claimed: Claimed<'p>) -> String {
        let location = self.location(cx, claimed);
        if let Claimed::Instance(_) = claimed { location } else { format!("acc({location})") }
    }

    /// What an obligation asks for, in the names of the function being verified.
    pub fn formula(&self, cx: &Context<'p>, subject: Subject<'p>) -> String {
        let text = |expr| cx.names.text(self.program, expr);
        let operand = |expr| print::operand(&text(expr));
        match subject {
            Subject::Test(test) => text(test),
            Subject::Permission { .. } | Subject::NotNull { .. } | Subject::Instance { .. } => {
                let claim = self.claim_text(cx, subject.claimed());
                if cx.is_in_past() { format!("{claim}, on entry") } else { claim }
            }
            Subject::Separation { later, earlier, .. } => {
                format!("{} && {}", self.claim_text(cx, earlier), self.claim_text(cx, later))
            }
            Subject::Bounds { array, index } => format!("0 <= {0} && {0} < \\length({1})", operand(index), text(array)),
            Subject::Range { array, from, to } => {
                format!("0 <= {0} && {0} <= {1} && {1} <= \\length({2})", operand(from), operand(to), text(array))
            }
            Subject::Cast { pointer, ty } => format!("\\hastag({}, {})", print::ty(self.program, ty), text(pointer)),
            Subject::Callee(pointer) => format!("{} != NULL", operand(pointer)),
            Subject::Size(size) => format!("{} >= 0", operand(size)),
            Subject::Division { divisor, nonzero } if !self.logic.knows(nonzero) => {
                format!("{} != 0", operand(divisor))
            }
            Subject::Division { divisor, .. } => format!("{} != -1, or the dividend is not INT_MIN", operand(divisor)),
            Subject::Shift(count) => format!("0 <= {0} && {0} < 32", operand(count)),
        }
    }

    pub fn describe(&self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Described {
        let (formula, call) = (self.formula(cx, obligation.subject), cx.inside_call.map(|(_, span)| span));
        Described { formula, clause: obligation.span, origin: cx.origin, call }
    }

    /// The error for an obligation that may fail, or that is `certain` to.
    pub fn failure(&self, cx: &Context<'p>, obligation: &Obligation<'p>, certain: bool) -> Diagnostic {
        let described = self.describe(cx, obligation);
        let (formula, text) = (&described.formula, |expr| cx.names.text(self.program, expr));
        let (holds, is) = if certain { ("cannot hold", "is") } else { ("may not hold", "may be") };
        let not_held = if certain { "is not held" } else { "may not be held" };
        let (code, message) = match obligation.subject {
            Subject::Test(_) if certain && self.program.classic && is_formality(cx, obligation) => {
                let what = if let Site::Return(_) = cx.site { "`return`" } else { "assertion" };
                ("unproved", format!("this {what} was not shown to be unreachable"))
            }
            Subject::Test(_) => ("unproved", format!("{} `{formula}` {holds}", role(cx))),
            Subject::NotNull { base, .. } if certain => ("null-pointer", format!("`{}` is NULL here", text(base))),
            Subject::Permission { purpose, .. } | Subject::NotNull { purpose, .. } => {
                let location = self.location(cx, obligation.subject.claimed());
                (
                    "missing-permission",
                    match purpose {
                        Use::Read if cx.is_in_past() => {
                            format!("the function had no permission to read `{location}` on entry")
                        }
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
                let message = match earlier == later && !self.logic.binders().is_empty() {
                    true => format!(
                        "for two values of the quantifier's variable, `{earlier}` and `{later}` {claim} the same location"
                    ),
                    false => format!("`{earlier}` and `{later}` {claim} the same location"),
                };
                ("overlapping-claims", message)
            }
            Subject::Bounds { array, index } => {
                ("out-of-bounds", format!("the index `{}` {is} outside the bounds of `{}`", text(index), text(array)))
            }
            Subject::Range { array, from, to } => {
                let range = format!("{}..{}", text(from), text(to));
                (
                    "out-of-bounds",
                    format!("the range `{range}` {is} backwards, or outside the bounds of `{}`", text(array)),
                )
            }
            Subject::Cast { pointer, ty } => {
                let not = if certain { "is not" } else { "may not be" };
                ("bad-cast", format!("`{}` {not} a `{}`", text(pointer), print::ty(self.program, ty)))
            }
            Subject::Callee(pointer) => ("null-pointer", format!("the function pointer `{}` {is} NULL", text(pointer))),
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
    pub fn framing_failure(&self, cx: &Context<'p>, obligation: &Obligation<'p>) -> Diagnostic {
        let formula = self.formula(cx, obligation.subject);
        let span = cx.inside_call.map_or(obligation.span, |(_, call)| call);
        let message = format!("this specification needs `{formula}` before it has claimed it");
        Diagnostic::error("not-self-framing", span, message)
            .with_note("a precise formula must frame itself: it claims what it reads, before it reads it")
    }

    pub fn suggest_classic(&self, diagnostic: Diagnostic) -> Diagnostic {
        if self.overview.mentions_acc || self.program.classic {
            return diagnostic;
        }
        diagnostic
            .with_help("this program has no `acc` at all: if its contracts were written for cc0, pass `--classic`")
    }
}

/// Whether a test fails at code that is there only because C0 wants every path to end in a `return`:
/// the last statement, returning a constant after a loop or an `if`, or an `assert false`.
fn is_formality(cx: &Context<'_>, obligation: &Obligation<'_>) -> bool {
    let is_constant = |value: &Expr| {
        !Node::Expr(value).any(&mut |node| {
            !matches!(
                node,
                Node::Expr(Expr {
                    kind: ExprKind::Int(_)
                        | ExprKind::Bool(_)
                        | ExprKind::Char(_)
                        | ExprKind::String(_)
                        | ExprKind::Null
                        | ExprKind::Unary(..),
                    ..
                })
            )
        })
    };
    match (cx.site, cx.function.map_or(&[][..], Function::stmts), obligation.subject) {
        (Site::Return(id), [.., before, last @ Stmt { kind: StmtKind::Return(Some(value)), .. }], _) => {
            let may_return = Node::Stmt(before).any(&mut |node| {
                matches!(node, Node::Stmt(Stmt { kind: StmtKind::Return(_) | StmtKind::SpecAssert(_), .. }))
            });
            last.id == id && may_return && is_constant(value)
        }
        (Site::Statement(_), _, Subject::Test(test)) => matches!(test.kind, ExprKind::Bool(false)),
        _ => false,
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
    let (kind, opened) = match function.pure {
        true => ("pure", "or make the call under an `unfolding`, on a part of that instance"),
        false => ("ghost", "or unfold an instance of the precondition, and make the call on a part of it"),
    };
    let diagnostic = Diagnostic::error("may-not-end", call, format!("the {kind} function `{name}` is not seen to end"));
    match &function.decreases {
        Some(measure) => diagnostic
            .with_label(measure.span, "this must be non-negative, and lower at the call")
            .with_help("measure the distance to the base case, and let `requires` keep it from being negative"),
        None => diagnostic
            .with_help("add `//@ decreases e;`, where `e` is non-negative and each recursive call lowers it")
            .with_help(opened),
    }
}

pub fn loop_may_not_end(head: Span, measure: Option<&Expr>, certain: bool) -> Diagnostic {
    if !certain {
        return Diagnostic::warning(
            "may-not-end",
            head,
            "this ghost loop could not be shown to end in every case, so it is run",
        );
    }
    let diagnostic = Diagnostic::error("may-not-end", head, "this ghost loop is not seen to end");
    match measure {
        Some(measure) => {
            diagnostic.with_label(measure.span, "this must be non-negative, and lower after each iteration")
        }
        None => diagnostic.with_help(
            "add `decreases e;` after its invariants, where `e` is non-negative and each iteration lowers it",
        ),
    }
}

pub fn function_over_budget(function: &Function) -> Diagnostic {
    let message =
        format!("`{}` exceeds the verifier's budget, so what is not yet proved is checked at run time", function.name);
    Diagnostic::warning("over-budget", function.name_span, message).with_help("`--budget` raises the bound")
}

pub fn predicate_over_budget(predicate: &Predicate) -> Diagnostic {
    let message = format!(
        "`{}` exceeds the verifier's budget, so its instances are checked wherever they are needed",
        predicate.name
    );
    Diagnostic::warning("over-budget", predicate.name_span, message).with_help("`--budget` raises the bound")
}

pub fn refuse_check(check: &Check) -> Diagnostic {
    let message = format!("`{}` needs a run-time check, which `--static` forbids", check.formula);
    let mut diagnostic = Diagnostic::error("needs-check", check.origin.span, message);
    if check.clause != check.origin.span {
        diagnostic = diagnostic.with_label(check.clause, "this is not proved");
    }
    match check.cause {
        Cause::Imprecision(blame) => diagnostic.with_label(blame, "the specification here is imprecise, or missing"),
        Cause::Overflow => diagnostic.with_note("it holds if no arithmetic overflows"),
        Cause::GaveUp | Cause::Budget => diagnostic.with_help("`--budget` lets the verifier try harder"),
        Cause::Doomed => diagnostic.with_note("it fails whenever it is reached"),
        Cause::Call => diagnostic.with_note("the call may fail or have effects, so it must be made"),
    }
}
