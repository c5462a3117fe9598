//! Mends for a test that may fail: which specification should have said more.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Node, Stmt, StmtKind, Type};
use gc0_frontend::plan::Site;
use gc0_frontend::print;
use gc0_frontend::source::Span;
use rustc_hash::FxHashSet;

use super::naming::ValueNames;
use super::{Mend, Source};
use crate::logic::{self, Effort, Term};
use crate::names::Names;
use crate::report::OriginKind;
use crate::rules::{Context, Obligation, Side, Subject};

/// How many of the latest chunks are searched for a value that was forgotten.
const CHUNKS: usize = 48;
/// How many of the values that one loop or call forgets are named.
const LISTED: usize = 3;

/// A place past which only a specification says what something is.
struct Gap {
    /// The variable, the permission's contents or the result.
    about: String,
    /// The loop's head or the call.
    at: Span,
    is_loop: bool,
}

impl<'p> Side<'_, 'p> {
    pub(super) fn mend_fact(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, names: &ValueNames) -> Mend {
        let mut wanted = self.words().formula(cx, obligation.subject);
        match (obligation.subject, cx.site) {
            (Subject::Separation { .. }, _) => {
                return Mend::help("a permission can be claimed only once: use different objects, or drop one claim");
            }
            (Subject::Bounds { array, index }, _) => match self.missing_bound(cx, array, index) {
                Some(Bound::Missing(bound)) => wanted = bound,
                Some(Bound::OffByOne(help)) => return Mend::help(help),
                None => {}
            },
            (_, Site::LoopBack(_)) => {
                return Mend::help(
                    "it must hold again after each iteration, even the last: \
                     mend the body, weaken the clause, or add the invariant that it follows from",
                );
            }
            _ => {}
        }
        let parts = self.state.logic.parts(obligation.goal);
        if let Some(gap) = self.latest_gap(&parts, names) {
            return self.mend_gap(cx, obligation, &gap, &wanted);
        }
        let arguments = self.name_arguments();
        let named = |part: &Term| self.is_unknown(*part) && names.name(*part).is_some();
        let unknowns: Vec<Term> = parts.iter().copied().filter(named).collect();
        let from_caller = !unknowns.is_empty() && unknowns.iter().all(|&part| arguments.name(part).is_some());
        Mend::help(match cx.site {
            Site::Return(_) if from_caller => {
                "mend the code or the clause, or rule such values out in `requires`".into()
            }
            Site::Return(_) => "mend the code, or weaken the clause".into(),
            Site::LoopEntry(_) => "it must hold before the first iteration: establish it, or weaken the clause".into(),
            Site::Fold(_) if from_caller => "mend the code, or rule such values out in `requires`".into(),
            Site::Fold(_) => format!("establish `{wanted}` before the fold, or rule the other case out in `requires`"),
            _ if from_caller => format!("test `{wanted}` first, or add it to the function's `requires`"),
            _ => format!("test `{wanted}` first, or strengthen the contract or invariant that it should follow from"),
        })
    }

    fn is_unknown(&self, term: Term) -> bool {
        matches!(self.state.logic.terms.node(term), logic::Node::Var(..))
    }

    /// Which of an index's two bounds is not known, if just one is.
    fn missing_bound(&mut self, cx: &Context<'p>, array: &'p Expr, index: &'p Expr) -> Option<Bound> {
        let (key, at) = (self.value_again(cx, array)?, self.value_again(cx, index)?);
        let length = if let Type::Seq(_) = array.ty { self.state.size(key) } else { self.state.length(key) };
        let text = print::operand(&cx.names.text(self.program, index));
        let length_text = format!("\\length({})", cx.names.text(self.program, array));
        let terms = &mut self.state.logic.terms;
        let claims = [terms.at_most(Term::ZERO, at), terms.less(at, length), terms.at_most(at, length)];
        let is_constant = terms.constant(at).is_some();
        match claims.map(|claim| self.state.logic.proves_directly(claim, Effort::Full)) {
            [true, false, true] if !is_constant => Some(Bound::OffByOne(format!(
                "`{text}` can equal `{length_text}`, which is one past the last index: stop one earlier"
            ))),
            [true, false, _] => Some(Bound::Missing(format!("{text} < {length_text}"))),
            [false, true, _] => Some(Bound::Missing(format!("0 <= {text}"))),
            _ => None,
        }
    }

    /// The last place where one of the unknowns among `parts` came into being.
    fn latest_gap(&mut self, parts: &FxHashSet<Term>, names: &ValueNames) -> Option<Gap> {
        let function = self.own_function()?;
        let mut gaps = Vec::new();
        for forgotten in self.trace().forgotten().filter(|forgotten| parts.contains(&forgotten.value)) {
            let (about, is_loop) = match forgotten.source {
                Source::Loop(local) => (format!("`{}`", function.locals[local.index()].name), true),
                Source::Call(_) => ("its result".to_string(), false),
            };
            gaps.push((forgotten.value.index(), Gap { about, at: forgotten.at, is_loop }));
        }
        for chunk in self.state.heap().chunks().to_vec().iter().rev().take(CHUNKS) {
            let Some(gone) = self.departure(chunk.at) else { continue };
            let shared = self.state.logic.parts(chunk.value).into_iter().filter(|part| parts.contains(part));
            let newest = shared.filter(|&part| self.is_unknown(part)).map(Term::index).max();
            let is_loop = gone.origin.kind == OriginKind::Loop;
            if let Some(age) =
                newest.filter(|&age| age >= gone.terms && (is_loop || gone.origin.kind == OriginKind::Call))
            {
                let text = self.location_text(names, chunk.at);
                let field = text.strip_prefix("acc(").and_then(|rest| rest.strip_suffix(')'));
                let about = field.map_or(format!("the contents of `{text}`"), |field| format!("`{field}`"));
                gaps.push((age, Gap { about, at: gone.origin.span, is_loop }));
            }
        }
        gaps.sort_by_key(|(age, _)| *age);
        let (_, latest) = gaps.last()?;
        let abouts = gaps.iter().filter(|(_, gap)| gap.at == latest.at).map(|(_, gap)| gap.about.as_str());
        Some(Gap { about: abouts.take(LISTED).collect::<Vec<_>>().join(" and "), ..*latest })
    }

    fn mend_gap(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>, gap: &Gap, wanted: &str) -> Mend {
        let (about, line) = (&gap.about, self.line(gap.at));
        if !gap.is_loop {
            let Some(callee) = self.callee_at(gap.at) else { return Mend::default() };
            let help = format!(
                "after the call on line {line}, only the `ensures` of `{}` tells of {about}: \
                 strengthen it until `{wanted}` follows",
                callee.name
            );
            return Mend::help(help).with_label(callee.ensures.span, "this is all that the caller knows");
        }
        let advice = match self.bound_of_guard(cx, obligation.goal, gap.at) {
            Some(bound) => format!("add `//@ loop_invariant {bound};`"),
            None => format!("add a `loop_invariant` from which `{wanted}` follows"),
        };
        Mend::help(format!("only the invariant and the guard of the loop on line {line} tell of {about}: {advice}"))
    }

    /// `i <= n`, if the loop's guard is `i < n` and the goal would follow from it. It is the
    /// invariant that is most often left out.
    fn bound_of_guard(&mut self, cx: &Context<'p>, goal: Term, head: Span) -> Option<String> {
        let (function, mut found) = (self.own_function()?, None);
        function.walk(&mut |node| match node {
            Node::Stmt(Stmt { kind: StmtKind::Loop { guard, .. }, span, .. }) if *span == head => found = Some(guard),
            _ => {}
        });
        let ExprKind::Binary(op @ (BinaryOp::Less | BinaryOp::Greater), left, right) = &found?.kind else {
            return None;
        };
        let own = Context { values: None, names: Names::of(function), ..cx.clone() };
        let (low, high) = if *op == BinaryOp::Less { (left, right) } else { (right, left) };
        let (low_value, high_value) = (self.value_again(&own, low)?, self.value_again(&own, high)?);
        let bound = self.state.logic.terms.at_most(low_value, high_value);
        let suffices = self.state.logic.terms.implies(bound, goal);
        let useful = self.state.logic.proves_directly(suffices, Effort::Full)
            && !self.state.logic.proves_directly(!bound, Effort::Full);
        useful.then(|| format!("{} <= {}", own.names.text(self.program, low), own.names.text(self.program, high)))
    }
}

enum Bound {
    /// The half of the test that is not known.
    Missing(String),
    OffByOne(String),
}
