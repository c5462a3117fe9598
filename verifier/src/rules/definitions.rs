//! Unrolling the definitions of functions where they are applied, in place of quantifiers.

use std::rc::Rc;

use gc0_frontend::ir::FunctionId;

use super::Executor;
use super::context::{Context, Entry, Inside, Mode};
use super::produce::Values;
use crate::logic::{Node, Symbol, Term};
use crate::report::{Origin, OriginKind};
use crate::state::{Group, Store};

/// How deep definitions are followed into each other.
const DEPTH: usize = 6;
/// How deep a recursion is followed while its arguments are constants or were just folded.
const EVIDENT_DEPTH: usize = 40;
/// How many definitions one application in the source may unroll.
const UNROLLINGS: u32 = 200;
/// How many postponed applications one round of unrolling takes, the latest first.
const ROUND: usize = 24;

/// A call of a function that writes nothing.
#[derive(Clone)]
pub struct Application {
    pub function: FunctionId,
    /// What it depends on in the heap, and then its arguments.
    pub key: Vec<Term>,
    pub value: Term,
    /// That it returns.
    pub returns: Term,
    /// The branches under which it is made.
    pub when: Term,
    /// If it is postponed and has no footprint, the store that it was made in.
    pub past: Option<Rc<Store>>,
    pub elsewhere: Option<Term>,
}

impl<'p> Executor<'p> {
    /// That an evaluation does not fail. The key does not change when a permission is gained, so what
    /// passes now will pass later. It need not have passed on entry, or pass with another's permissions.
    pub(super) fn passes(&mut self, cx: &Context<'p>, evaluation: Symbol, key: &[Term]) -> Term {
        let is_confined = matches!(evaluation, Symbol::Returns(function) if self.overview.has_footprint(function));
        let setting = cx.past.or(cx.elsewhere).filter(|_| !is_confined);
        let marker = self.state.logic.terms.app(evaluation, &[key, setting.as_slice()].concat());
        self.state.logic.terms.truth(marker)
    }

    pub(super) fn application(&mut self, cx: &Context<'p>, function: FunctionId, key: Vec<Term>) -> Application {
        let value = self.state.logic.terms.app(Symbol::Value(function), &key);
        let value = self.state.typed(value, &self.program[function].result);
        let returns = self.passes(cx, Symbol::Returns(function), &key);
        Application {
            function,
            key,
            value,
            returns,
            when: self.state.logic.branches_taken(),
            past: None,
            elsewhere: cx.elsewhere,
        }
    }

    /// The application must be known to return.
    pub(super) fn unroll_or_postpone(&mut self, cx: &Context<'p>, application: Application) {
        let function = application.function;
        let unrolled = self.unrolled(&application);
        if !self.overview.has_definition(function) || self.state.logic.knows(unrolled) {
            return;
        }
        let depth = cx.open(Inside::Body).count();
        let recursive = cx.is_open(Inside::Body, function) || cx.is_open(Inside::Postcondition, function);
        let wanted = match self.is_evident(&application) && !self.state.is_quantifying() {
            true => depth < EVIDENT_DEPTH,
            false => !recursive && depth < DEPTH && cx.bodies < 2,
        };
        if wanted && cx.bodies_read() < UNROLLINGS {
            self.unroll(cx, &application);
        } else {
            let past = (!self.overview.has_footprint(function)).then(|| Rc::new(self.state.store().clone()));
            self.postponed.push(Application { past, ..application });
        }
    }

    fn unrolled(&mut self, application: &Application) -> Term {
        let marker = self.state.logic.terms.app(Symbol::Unrolled(application.function), &application.key);
        self.state.logic.terms.truth(marker)
    }

    /// Whether unrolling will take apart what this function has put together, and so soon stop.
    fn is_evident(&self, application: &Application) -> bool {
        let terms = &self.state.logic.terms;
        let mut nodes = application.key.iter().map(|&part| terms.node(part));
        nodes.clone().all(|node| matches!(node, Node::Int(_)))
            || nodes.any(|node| matches!(node, Node::App(Symbol::Snapshot(_), _)))
    }

    /// Postpones, for the one value of a quantifier's variable that matters where `when` holds, what
    /// was postponed in its body.
    pub(super) fn postpone_at(&mut self, applications: Vec<Application>, value: &[(Term, Term)], when: Term) {
        for mut application in applications.into_iter().filter(|application| application.past.is_none()) {
            let Application { key, value: result, returns, when: made, .. } = &mut application;
            let terms = &mut self.state.logic.terms;
            key.iter_mut().chain([result, returns, &mut *made]).for_each(|term| *term = terms.substitute(*term, value));
            *made = terms.and(*made, when);
            self.postponed.push(application);
        }
    }

    pub(super) fn mentions_postponed(&self, goal: Term) -> bool {
        let parts = if self.postponed.is_empty() { return false } else { self.state.logic.parts(goal) };
        // What an ordinary function says is behind its value, and so not in the goal.
        self.postponed.iter().any(|application| parts.contains(&application.value) || application.past.is_some())
    }

    /// Unrolls the postponed applications one level further. Tells whether there were any.
    pub(super) fn unroll_postponed(&mut self, cx: &Context<'p>) -> bool {
        let mut round: Vec<Application> = Vec::new();
        for application in self.postponed.clone().into_iter().rev() {
            let (unrolled, logic) = (self.unrolled(&application), &mut self.state.logic);
            let repeated = round.iter().any(|other| (other.value, other.when) == (application.value, application.when));
            let needless =
                logic.decide(application.when) == Some(false) || logic.plainly_follows(application.when, unrolled);
            if round.len() < ROUND && !repeated && !needless {
                round.push(application);
            }
        }
        let cx = Context { nesting: None, past: None, ..cx.assuming() };
        for application in &round {
            let made = self.state.logic.terms.and(application.when, application.returns);
            self.when(&cx, made, |this| {
                let present = application.past.as_ref().map(|past| this.state.look_back(past));
                this.unroll(&Context { elsewhere: application.elsewhere, ..cx.clone() }, application);
                present.into_iter().for_each(|present| this.state.back_to(present));
            });
        }
        !round.is_empty()
    }

    fn unroll(&mut self, cx: &Context<'p>, application: &Application) {
        let cx = cx.assuming();
        if !self.summarise_recursion(&cx, application) {
            self.define(&cx, application);
        }
    }

    /// Equates an application's value with what the function's body gives, which this returns too.
    pub(super) fn define(&mut self, cx: &Context<'p>, application: &Application) -> Term {
        let (id, unrolled) = (application.function, self.unrolled(application));
        self.state.assume(unrolled);
        let (parts, args) = application.key.split_at(application.key.len() - self.program[id].param_count);
        // The body is read in the middle of an expression, perhaps of a formula that is filling a group.
        let (present, last_group) = (self.state.present(), self.state.last_group());
        let result = self.read_body(cx, id, args, Some(application.value), parts);
        // A function without a footprint has read its caller's heap, which so learns what it owns.
        match self.overview.has_footprint(id) || self.overview.facts.function_effects(id).allocates {
            true => self.state.back_to(present),
            false => self.state.back_with_lessons(present, last_group),
        }
        result
    }

    /// Executes a function's body for these arguments, in the mode of `cx`, and gives its result. A
    /// function with a footprint sees only that, with the values in `parts`.
    pub fn read_body(
        &mut self,
        cx: &Context<'p>,
        id: FunctionId,
        args: &[Term],
        defines: Option<Term>,
        parts: &[Term],
    ) -> Term {
        let (function, has_footprint) = (&self.program[id], self.overview.has_footprint(id));
        let cx = Context {
            mode: cx.mode,
            origin: Some(Origin { kind: OriginKind::Call, span: function.name_span }),
            grants: !has_footprint && cx.mode == Mode::Assume,
            bodies: 1,
            defines,
            past: cx.past,
            elsewhere: cx.elsewhere,
            nesting: cx.nesting.clone(),
            trial: cx.trial.clone(),
            survey: cx.survey.clone().filter(|_| cx.nesting.is_none() && defines.is_none()),
            ..Context::code(function)
        }
        .entering(Inside::Body, id);
        let mut locals = args.to_vec();
        locals.resize(function.locals.len(), Term::ZERO);
        let outer = self.state.begin_frame(locals);
        let contract = Context { code: false, survey: None, ..cx.clone() };
        if has_footprint {
            self.state.forget_heap();
            self.produce_into(&contract, &function.requires, Some(Group::PRECISE), Values::Given(parts));
        } else if !function.pure && cx.mode == Mode::Assume {
            self.produce_into(&contract, &function.requires, None, Values::Unknown);
        }
        let olds = self.eval_all(&contract, &function.olds).into();
        let entry = self.overview.looks_back(id).then(|| self.entry_here(Vec::new()));
        self.exec_all(&Context { olds, entry, ..cx }, function.stmts());
        self.state.end_frame(outer)
    }

    pub(super) fn entry_here(&mut self, parts: Vec<Term>) -> Rc<Entry> {
        Rc::new(Entry { store: self.state.store().clone(), moment: self.state.fresh_whole(), parts })
    }

    /// An entry of which nothing is known.
    pub(super) fn unknown_entry(&mut self) -> Rc<Entry> {
        self.hypothetically(|this| {
            this.state.forget_heap();
            this.entry_here(Vec::new())
        })
    }
}
