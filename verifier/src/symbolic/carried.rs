//! Instances that an imprecise loop keeps, although its invariant does not say so.
//!
//! `for (...) t = insert(t, i);` would otherwise walk the whole tree before each call. The
//! instances that the body needs are guessed to be invariant, and a guess stands if it holds on
//! entry and again after the body, both without a check.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Function, Instance, LocalId, Node, Stmt, StmtKind};
use gc0_frontend::plan::Site;
use rustc_hash::FxHashSet;

use super::Executor;
use super::context::{Context, Mode};
use super::heap::Chunk;
use super::loops::Loop;
use super::obligation::Claimed;
use super::options::is_plain;
use crate::logic::Term;

const GUESSES: usize = 4;
/// A wrong guess has the body verified again, so the cost multiplies with each loop around it.
const NESTED_GUESSES: u8 = 2;

/// An instance over variables that are declared outside the loop.
#[derive(Clone, Copy)]
pub struct Guess<'p> {
    instance: &'p Instance,
    /// The callee whose precondition has it, and the call's arguments.
    call: Option<(&'p Function, &'p [Expr])>,
}

fn locals_in(expr: &Expr) -> Vec<LocalId> {
    let mut locals = Vec::new();
    Node::Expr(expr).walk(&mut |node| {
        if let Node::Expr(Expr { kind: ExprKind::Local(local), .. }) = node {
            locals.push(*local);
        }
    });
    locals
}

fn unconditional_instances(formula: &Formula) -> Vec<&Instance> {
    match &formula.kind {
        FormulaKind::Instance(instance) => vec![instance],
        FormulaKind::And(conjuncts) => conjuncts.iter().flat_map(unconditional_instances).collect(),
        _ => Vec::new(),
    }
}

impl<'p> Guess<'p> {
    /// The expressions in the loop's function that the instance's arguments are made of.
    fn operands(self) -> Vec<&'p Expr> {
        let args = self.instance.args.iter();
        match self.call {
            Some((_, passed)) => args.flat_map(locals_in).map(|param| &passed[param.index()]).collect(),
            None => args.collect(),
        }
    }
}

impl<'p> Executor<'p> {
    /// Verifies an imprecise loop, again and again until all of the guesses left have stood.
    pub(super) fn iterate_with_guesses(&mut self, cx: &Context<'p>, parts: Loop<'p>) {
        let entry = self.at_loop(cx, parts, Site::Code, None);
        let mut guesses =
            if self.guessing < NESTED_GUESSES { self.guess_carried(&entry, parts.stmt) } else { Vec::new() };
        while !guesses.is_empty() {
            let (findings, fates, flags) = (self.findings.clone(), self.fates.mark(), self.branches.flags.len());
            let supposed = std::mem::take(&mut guesses);
            self.guessing += 1;
            self.tentatively(|this| {
                guesses = this.iterate(cx, parts, &supposed);
                guesses.len() == supposed.len()
            });
            self.guessing -= 1;
            if guesses.len() == supposed.len() {
                return;
            }
            self.findings = findings;
            self.fates.forget_since(fates);
            self.branches.forget_flags_from(flags);
        }
        self.iterate(cx, parts, &[]);
    }

    /// The instances that a loop needs, and that hold as it is entered.
    fn guess_carried(&mut self, cx: &Context<'p>, whole_loop: &'p Stmt) -> Vec<Guess<'p>> {
        let (mut guesses, mut inner) = (Vec::new(), FxHashSet::default());
        let mut add = |instances: Vec<&'p Instance>, call| {
            guesses.extend(instances.into_iter().map(|instance| Guess { instance, call }))
        };
        Node::Stmt(whole_loop).walk(&mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call { function, args }, .. }) => {
                let callee = &self.program[*function];
                add(unconditional_instances(&callee.requires), Some((callee, &args[..])));
            }
            Node::Stmt(Stmt { kind: StmtKind::Unfold(instance), .. }) => add(vec![instance], None),
            Node::Stmt(Stmt { kind: StmtKind::SpecAssert(formula), .. }) => add(unconditional_instances(formula), None),
            Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. }) => _ = inner.insert(*local),
            _ => {}
        });
        let is_outer = |expr: &&Expr| is_plain(expr) && locals_in(expr).iter().all(|local| !inner.contains(local));
        guesses.retain(|guess| guess.instance.args.iter().all(is_plain) && guess.operands().iter().all(is_outer));
        let mut texts = FxHashSet::default();
        guesses.retain(|&guess| {
            let cx = self.guess_context(cx, guess);
            texts.insert(self.claim_text(&cx, Claimed::Instance(guess.instance))) && texts.len() <= GUESSES
        });
        guesses.retain(|&guess| self.holds_unchecked(cx, guess));
        guesses
    }

    fn guess_context(&mut self, cx: &Context<'p>, guess: Guess<'p>) -> Context<'p> {
        let cx = Context { mode: Mode::Try, point: None, ..cx.clone() };
        let Some((callee, args)) = guess.call else { return cx };
        let needed = guess.operands();
        let value =
            |arg: &'p Expr| if needed.iter().any(|used| used.id == arg.id) { self.eval(&cx, arg) } else { Term::ZERO };
        let values: Vec<Term> = args.iter().map(value).collect();
        cx.in_callee(callee, args, &values)
    }

    pub(super) fn holds_unchecked(&mut self, cx: &Context<'p>, guess: Guess<'p>) -> bool {
        self.hypothetically(|this| {
            let cx = this.guess_context(cx, guess);
            this.consume_instance(&cx, guess.instance);
        });
        let attempt = std::mem::take(&mut self.attempt);
        !attempt.failed && attempt.callees.is_empty()
    }

    /// Adds a guess to the optimistic heap, at the head of its loop.
    pub(super) fn suppose_carried(&mut self, cx: &Context<'p>, guess: Guess<'p>) {
        let cx = self.guess_context(cx, guess);
        let at = self.instance_at(&cx, guess.instance);
        if self.state.heap.certain(&self.logic, at).is_none() {
            let (value, group) = (self.fresh_whole(), self.new_group());
            let chunk = Chunk { at, value, guard: Term::TRUE, group, born: self.allocations };
            self.admit(chunk);
            self.add_opened_view(&cx, &[chunk]);
        }
    }
}
