//! Guesses at what a loop keeps, although its invariant does not say so.
//!
//! `for (...) t = insert(t, i);` would otherwise walk the whole tree before each call.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Function, Instance, LocalId, Node, Stmt, StmtKind};
use rustc_hash::FxHashSet;

use super::counters::Gap;
use super::is_plain;
use crate::logic::Term;
use crate::rules::{Claimed, Context, Side};

const CARRIED_INSTANCES: usize = 4;

#[derive(Clone, Copy)]
pub enum Guess<'p> {
    Instance(Carried<'p>),
    /// A variable is never below its value on entry.
    Rises(LocalId, Term),
    Falls(LocalId, Term),
    /// A comparison in the guard is never passed by more than one step.
    Within(Gap<'p>),
}

/// An instance over variables that are declared outside the loop.
#[derive(Clone, Copy)]
pub struct Carried<'p> {
    pub instance: &'p Instance,
    /// The callee whose precondition has it, and the call's arguments.
    call: Option<(&'p Function, &'p [Expr])>,
}

pub(super) fn locals_in(expr: &Expr) -> Vec<LocalId> {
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

impl<'p> Carried<'p> {
    /// The expressions in the loop's function that the instance's arguments are made of.
    fn operands(self) -> Vec<&'p Expr> {
        let args = self.instance.args.iter();
        match self.call {
            Some((_, passed)) => args.flat_map(locals_in).map(|param| &passed[param.index()]).collect(),
            None => args.collect(),
        }
    }

    /// The context in which the instance's arguments mean what they do in the loop.
    pub fn context(self, cx: &Context<'p>, mut eval: impl FnMut(&'p Expr) -> Term) -> Context<'p> {
        let Some((callee, args)) = self.call else { return cx.clone() };
        let needed = self.operands();
        let value = |arg: &'p Expr| if needed.iter().any(|used| used.id == arg.id) { eval(arg) } else { Term::ZERO };
        cx.in_callee(callee, args, &args.iter().map(value).collect::<Vec<_>>())
    }
}

impl<'p> Side<'_, 'p> {
    /// The instances that a loop needs.
    pub fn carried_instances(&mut self, cx: &Context<'p>, whole_loop: &'p Stmt) -> Vec<Guess<'p>> {
        let (mut carried, mut inner) = (Vec::new(), FxHashSet::default());
        let mut add = |instances: Vec<&'p Instance>, call| {
            carried.extend(instances.into_iter().map(|instance| Carried { instance, call }))
        };
        Node::Stmt(whole_loop).walk(&mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call { function, args }, .. }) => {
                let callee = &self.program[*function];
                add(unconditional_instances(&callee.requires), Some((callee, &args[..])));
            }
            Node::Stmt(Stmt { kind: StmtKind::Unfold(instance), .. }) => add(vec![instance], None),
            Node::Stmt(Stmt { kind: StmtKind::SpecAssert(formula), .. }) => add(unconditional_instances(formula), None),
            Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. })
            | Node::Formula(Formula { kind: FormulaKind::Bind { local, .. }, .. }) => _ = inner.insert(*local),
            Node::Formula(Formula { kind: FormulaKind::Forall { binder, .. }, .. })
            | Node::Expr(Expr { kind: ExprKind::Quantified { binder, .. }, .. }) => _ = inner.insert(binder.variable),
            _ => {}
        });
        let is_outer = |expr: &&Expr| is_plain(expr) && locals_in(expr).iter().all(|local| !inner.contains(local));
        carried.retain(|it| it.instance.args.iter().all(is_plain) && it.operands().iter().all(is_outer));
        let mut texts = FxHashSet::default();
        carried.retain(|it| {
            let text = self.words().claim_text(&it.context(cx, |_| Term::ZERO), Claimed::Instance(it.instance));
            texts.insert(text) && texts.len() <= CARRIED_INSTANCES
        });
        carried.into_iter().map(Guess::Instance).collect()
    }
}
