//! Tests that can fail, and the words in which the runtime reports them.

use std::fmt::Write;

use cranelift_codegen::ir::{SourceLoc, Value};
use gc0_frontend::ir::{Expr, ExprKind, FunctionId, NodeId, PredicateId, Type};
use gc0_frontend::source::Span;
use gc0_runtime::abi::{Fault, SHOWN_VALUES, shown};

use super::Lowerer;
use super::builder::Region;
use crate::analysis::{Scope, Subject};
use crate::layout::WORD;
use crate::unit::{SiteText, Symbol};

/// The most characters of source that a report quotes at once.
const QUOTE_LIMIT: usize = 160;

/// Why a specification is evaluated.
#[derive(Clone, Copy)]
pub enum Reason {
    Start,
    Entry,
    Call(FunctionId),
    Return,
    LoopEntry,
    LoopBack,
    Assert,
    Fold(PredicateId),
    Unfold,
    Unfolding,
    /// A walk leaves the reason to its caller, and what tests nothing needs none.
    Unstated,
}

#[derive(Clone, Copy)]
pub struct Demand {
    pub reason: Reason,
    pub at: Span,
    /// The clause being evaluated, and the instance being walked for it.
    pub clause: Option<(Span, Option<NodeId>)>,
}

impl Demand {
    pub fn new(reason: Reason, at: Span) -> Self {
        Self { reason, at, clause: None }
    }
}

pub struct Failure<'a> {
    fault: Fault,
    span: Span,
    problem: String,
    /// Operands to show besides those that the current test has gathered.
    operands: Vec<(Span, &'a Type, Value)>,
    /// The index of the first element that lacks its permission, if several were asked for.
    element: Option<Value>,
}

impl<'a> Failure<'a> {
    pub fn new(fault: Fault, span: Span, problem: impl Into<String>) -> Self {
        Self { fault, span, problem: problem.into(), operands: Vec::new(), element: None }
    }

    pub fn at_element(self, index: Value) -> Self {
        Self { element: Some(index), ..self }
    }

    pub fn showing(mut self, expr: &'a Expr, value: Value) -> Self {
        if !matches!(expr.kind, ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Char(_) | ExprKind::Null) {
            self.operands.push((expr.span, &expr.ty, value));
        }
        self
    }
}

impl<'a> Lowerer<'a> {
    /// Goes on if `condition` is not zero, and otherwise ends the program.
    pub(super) fn fail_unless(&mut self, condition: Value, failure: Failure<'a>) {
        let passed = self.next_block();
        if let Some(fallback) = self.frame.fallback {
            self.branch_on(condition, passed, fallback);
            return self.resume(passed);
        }
        let failed = self.cold_block();
        self.branch_on(condition, passed, failed);
        self.resume(failed);
        let values = self.leave_values(&failure);
        let (fault, problem) = match (failure.fault, self.frame.demand) {
            (Fault::Arithmetic | Fault::Memory, Some(_)) => {
                (Fault::Check, format!("the specification cannot be evaluated, since {}", failure.problem))
            }
            (Fault::Arithmetic | Fault::Memory, None) if self.frame.is_ghost => {
                (Fault::Check, format!("the ghost code cannot be run, since {}", failure.problem))
            }
            _ => (failure.fault, failure.problem),
        };
        let site = SiteText { problem, values, ..self.site_text(fault, failure.span) };
        self.describe_next_call(site);
        self.call_runtime("gc0_fail", &[]);
        self.unreachable();
        self.resume(passed);
    }

    /// Stores the operands where the runtime looks for them, and gives their names.
    fn leave_values(&mut self, failure: &Failure<'a>) -> String {
        let gathered = self.frame.shown.as_deref().unwrap_or_default();
        // The latest operands are the nearest to the failure.
        let latest = &gathered[gathered.len().saturating_sub(SHOWN_VALUES - 1 - failure.operands.len())..];
        let named = latest.iter().chain(&failure.operands).filter(|operand| !self.cx.sources.is_hidden(operand.0));
        let named = named.map(|&(span, ty, value)| (self.quote(span), ty, value));
        let element = failure.element.map(|index| ("the first such index".to_owned(), &Type::Int, index));
        let mut lines: Vec<String> = Vec::new();
        for (name, ty, value) in named.chain(element).collect::<Vec<_>>() {
            let line = format!("{}{name}\n", format_of(ty) as char);
            if !lines.contains(&line) && !self.bound.iter().any(|variable| variable.line == line) {
                let word = self.as_word(value);
                let values = self.address_of(Symbol::RuntimeData("gc0_values"));
                self.store(Region::Runtime, values, lines.len() as i32 * WORD, word);
                lines.push(line);
            }
        }
        lines.concat()
    }

    /// Notes an operand of the current test.
    pub(super) fn show(&mut self, expr: &'a Expr, value: Value) {
        if let Some(shown) = &mut self.frame.shown {
            shown.push((expr.span, &expr.ty, value));
        }
    }

    /// Runs `action`, whose operands a later failure must not show, since they may not exist there.
    pub(super) fn conditionally<R>(&mut self, action: impl FnOnce(&mut Self) -> R) -> R {
        let before = self.frame.shown.as_ref().map_or(0, Vec::len);
        let result = action(self);
        self.frame.shown.iter_mut().for_each(|shown| shown.truncate(before));
        result
    }

    /// Tells call stacks that the next call instruction stands for the source at `span`.
    pub(super) fn locate_next_call(&mut self, span: Span) {
        let site = self.site_text(Fault::None, span);
        self.describe_next_call(site);
    }

    fn describe_next_call(&mut self, site: SiteText) {
        self.builder.set_srcloc(SourceLoc::new(self.tables.sites.len() as u32));
        self.tables.sites.push(site);
        self.tables.debug.site_steps.extend(self.cx.debug.then_some(self.step));
    }

    fn site_text(&self, fault: Fault, span: Span) -> SiteText {
        SiteText {
            fault,
            in_walk: matches!(self.frame.scope, Scope::Walk(_)),
            place: self.place(span),
            source: self.quote(span),
            problem: String::new(),
            values: String::new(),
            need: self.need_text(fault, span),
            frames: self.frames_text(fault, span),
            bound: self.bound.iter().rev().take(SHOWN_VALUES).rev().cloned().collect(),
        }
    }

    fn need_text(&self, fault: Fault, span: Span) -> String {
        let Some(Demand { reason, at, clause }) = self.frame.demand else { return String::new() };
        let program = self.cx.program;
        let why = match reason {
            Reason::Unstated => return String::new(),
            Reason::Start => "needed at the start of `main`".into(),
            Reason::Entry => format!("needed for `\\old` on entry to `{}`", program[self.frame.function].name),
            Reason::Call(callee) => format!("needed by the call of `{}`", program[callee].name),
            Reason::Return => format!("needed by the return from `{}`", program[self.frame.function].name),
            Reason::LoopEntry => "needed on entry to the loop".into(),
            Reason::LoopBack => "needed after an iteration of the loop".into(),
            Reason::Assert => "needed by the assertion".into(),
            Reason::Fold(predicate) => format!("needed by the fold of `{}`", program[predicate].name),
            Reason::Unfold => "needed by the unfold".into(),
            Reason::Unfolding => "needed by the unfolding".into(),
        };
        let mut text = String::new();
        let (clause, instance) = clause.unwrap_or((span, None));
        // The first line of a report quotes what failed, which for a call is somewhere inside it.
        if fault == Fault::None || clause != span {
            _ = writeln!(text, "  in the clause `{}` at {}", self.quote(clause), self.place(clause));
        }
        _ = writeln!(text, "  {why} at {}", self.place(at));
        let serves = &self.cx.checks.plan(self.frame.function).serves;
        for &access in instance.and_then(|id| serves.get(&(self.frame.duties.site, id))).into_iter().flatten() {
            _ = writeln!(text, "  and by `{}` at {}", self.quote(access), self.place(access));
        }
        text
    }

    /// The call stack's lines for a call at `span`, or for a failure there.
    pub(super) fn frames_text(&self, fault: Fault, span: Span) -> String {
        let (program, here) = (self.cx.program, self.place(span));
        let own = match (self.frame.scope, self.frame.demand) {
            (Scope::Walk(walk), _) => match walk.subject {
                Subject::Predicate(id) => format!("predicate {} at {here}\n", program[id].name),
                Subject::Requires(id) => format!("precondition of {} at {here}\n", program[id].name),
            },
            (Scope::Start, None) => String::new(),
            (_, None) => format!("{} at {here}\n", program[self.frame.function].name),
            (_, Some(demand)) => {
                let inner = if fault == Fault::None { format!("specification at {here}\n") } else { String::new() };
                format!("{inner}{} at {}\n", program[self.frame.function].name, self.place(demand.at))
            }
        };
        own + &self.frame.callers
    }

    pub(super) fn place(&self, span: Span) -> String {
        self.cx.sources.position(span).to_string().replace(char::is_control, "?")
    }

    /// Source text on one line, without the `@`s that continue an annotation.
    pub(super) fn quote(&self, span: Span) -> String {
        let lines = self.cx.sources.text(span).lines().map(|line| line.trim().trim_start_matches("//@"));
        let lines = lines.map(|line| line.trim_start_matches('@').trim_start()).filter(|line| !line.is_empty());
        let mut characters = lines.flat_map(|line| " ".chars().chain(line.chars())).skip(1);
        let visible = |character: char| if character.is_control() { ' ' } else { character };
        let text: String = characters.by_ref().take(QUOTE_LIMIT).map(visible).collect();
        if characters.next().is_some() { text + "..." } else { text }
    }
}

pub(super) fn format_of(ty: &Type) -> u8 {
    match ty {
        Type::Int => shown::INT,
        Type::Bool | Type::Void => shown::BOOL,
        Type::Char => shown::CHAR,
        Type::String => shown::STRING,
        Type::Array(_) => shown::ARRAY,
        Type::Exact => shown::EXACT,
        Type::Seq(element) => format_of(element).to_ascii_uppercase(),
        Type::Null | Type::Pointer(_) | Type::Struct(_) | Type::Function(_) => shown::POINTER,
    }
}
