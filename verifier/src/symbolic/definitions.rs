//! Unrolling the definitions of pure functions where they are applied, in place of quantifiers.

use gc0_frontend::ir::{FunctionId, Stmt, StmtKind};

use super::Executor;
use super::context::{Context, Mode, Names};
use super::heap::Group;
use super::produce::Values;
use crate::logic::{Node, Symbol, Term};
use crate::report::{Origin, OriginKind};

/// How deep definitions and postconditions are followed into each other.
const DEPTH: usize = 6;
/// How deep a recursion is followed while its arguments are constants or were just folded.
const EVIDENT_DEPTH: usize = 40;
/// How many definitions one application in the source may unroll.
const UNROLLINGS: u32 = 200;
/// How many postponed applications one round of unrolling takes, the latest first.
const ROUND: usize = 24;

/// A call of a pure function that is known to return.
#[derive(Clone)]
pub struct Application {
    pub function: FunctionId,
    /// What it depends on in the heap, and then its arguments.
    pub key: Vec<Term>,
    pub value: Term,
    /// The branches under which it is made.
    pub when: Term,
}

/// The functions whose contracts and definitions are being looked into.
#[derive(Default)]
pub struct Expansion {
    preconditions: Vec<FunctionId>,
    postconditions: Vec<FunctionId>,
    definitions: Vec<FunctionId>,
    unrollings: u32,
    /// Applications whose definitions are unrolled only if a proof fails without them.
    postponed: Vec<Application>,
}

fn begin(stack: &mut Vec<FunctionId>, function: FunctionId) -> bool {
    let allowed = stack.len() < DEPTH && !stack.contains(&function);
    stack.extend(allowed.then_some(function));
    allowed
}

impl Expansion {
    pub fn begin_precondition(&mut self, function: FunctionId) -> bool {
        begin(&mut self.preconditions, function)
    }

    pub fn end_precondition(&mut self) {
        self.preconditions.pop();
    }

    pub fn begin_postcondition(&mut self, function: FunctionId) -> bool {
        begin(&mut self.postconditions, function)
    }

    pub fn end_postcondition(&mut self) {
        self.postconditions.pop();
    }

    pub fn is_idle(&self) -> bool {
        self.preconditions.is_empty() && self.postconditions.is_empty() && self.definitions.is_empty()
    }

    pub fn mark(&self) -> usize {
        self.postponed.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        self.postponed.truncate(mark);
    }
}

impl<'p> Executor<'p> {
    pub(super) fn unroll_or_postpone(&mut self, cx: &Context<'p>, application: Application) {
        let function = application.function;
        if !self.overview.has_definition(function) || self.is_unrolled(&application) {
            return;
        }
        let open = &self.expansion.definitions;
        if open.is_empty() {
            self.expansion.unrollings = 0;
        }
        let recursive = open.contains(&function) || self.expansion.postconditions.contains(&function);
        let wanted = match self.is_evident(&application) {
            true => open.len() < EVIDENT_DEPTH,
            false => !recursive && open.len() < DEPTH && cx.bodies < 2,
        };
        if wanted && self.expansion.unrollings < UNROLLINGS {
            self.unroll(&application);
        } else if self.overview.facts.has_precise_requires(function) {
            self.expansion.postponed.push(application);
        }
    }

    fn unrolled(&mut self, application: &Application) -> Term {
        let marker = self.logic.terms.app(Symbol::Unrolled(application.function), &application.key);
        self.logic.terms.truth(marker)
    }

    fn is_unrolled(&mut self, application: &Application) -> bool {
        let unrolled = self.unrolled(application);
        self.logic.knows(unrolled)
    }

    /// Whether unrolling will take apart what this function has put together, and so soon stop.
    fn is_evident(&self, application: &Application) -> bool {
        let mut nodes = application.key.iter().map(|&part| self.logic.terms.node(part));
        nodes.clone().all(|node| matches!(node, Node::Int(_)))
            || nodes.any(|node| matches!(node, Node::App(Symbol::Snapshot(_), _)))
    }

    pub(super) fn mentions_postponed(&self, goal: Term) -> bool {
        let parts = if self.expansion.postponed.is_empty() { return false } else { self.logic.parts(goal) };
        self.expansion.postponed.iter().any(|application| parts.contains(&application.value))
    }

    /// Unrolls the postponed applications one level further. Tells whether there were any.
    pub(super) fn unroll_postponed(&mut self, cx: &Context<'p>) -> bool {
        let mut round: Vec<Application> = Vec::new();
        for application in self.expansion.postponed.clone().into_iter().rev() {
            let unrolled = self.unrolled(&application);
            let repeated = round.iter().any(|other| (other.value, other.when) == (application.value, application.when));
            let needless = self.logic.decide(application.when) == Some(false)
                || self.logic.plainly_follows(application.when, unrolled);
            if round.len() < ROUND && !repeated && !needless {
                round.push(application);
            }
        }
        let cx = cx.in_mode(Mode::Assume);
        for application in &round {
            self.expansion.unrollings = 0;
            self.branch(&cx, None, application.when, |this, made| {
                if made {
                    this.unroll(application);
                }
            });
        }
        !round.is_empty()
    }

    /// Assumes that the application's value is what the function's body gives.
    fn unroll(&mut self, application: &Application) {
        let (id, function) = (application.function, &self.program[application.function]);
        let unrolled = self.unrolled(application);
        self.logic.assume(unrolled);
        let (parts, args) = application.key.split_at(application.key.len() - function.param_count);
        let mut values = args.to_vec();
        values.resize(function.locals.len(), Term::ZERO);
        let precise = self.overview.facts.has_precise_requires(id);
        let cx = Context {
            mode: Mode::Assume,
            values: Some(values.into()),
            origin: Some(Origin { kind: OriginKind::Call, span: function.name_span }),
            // An imprecise function has read its caller's heap. A precise one sees only its footprint.
            grants: !precise,
            bodies: 1,
            ..Context::code(Names::of(function))
        };
        self.expansion.unrollings += 1;
        self.expansion.definitions.push(id);
        let waiting = std::mem::take(&mut self.expansion.preconditions);
        let outside = self.state.clone();
        if precise {
            self.forget_heap();
            self.produce_into(&cx, &function.requires, Some(Group::PRECISE), Values::Given(parts));
        }
        self.define(&cx, function.stmts(), application.value);
        if precise {
            self.state = outside;
        }
        self.expansion.preconditions = waiting;
        self.expansion.definitions.pop();
    }

    /// Assumes that `result` is what `stmts` return, if they do. Gives the proposition that they do.
    pub(super) fn define(&mut self, cx: &Context<'p>, stmts: &'p [Stmt], result: Term) -> Term {
        let mut cx = cx.clone();
        for (index, stmt) in stmts.iter().enumerate() {
            let returned = match &stmt.kind {
                StmtKind::Declare { local, value: Some(value) } => {
                    let mut values = cx.values.as_deref().unwrap_or_default().to_vec();
                    values[local.index()] = self.eval(&cx, value);
                    cx.values = Some(values.into());
                    continue;
                }
                StmtKind::Return(Some(value)) => {
                    let value = self.eval(&cx, value);
                    let equal = self.logic.terms.equal(result, value);
                    self.logic.assume(equal);
                    Term::TRUE
                }
                StmtKind::Block(inner) => self.define(&cx, inner, result),
                StmtKind::If { condition, then, otherwise } => {
                    let test = self.eval_test(&cx, condition);
                    self.define_either(&cx, test, [then, otherwise], result)
                }
                _ => continue,
            };
            if returned != Term::FALSE {
                let later = self.define_either(&cx, returned, [&[], &stmts[index + 1..]], result);
                return self.logic.terms.or(returned, later);
            }
        }
        Term::FALSE
    }

    fn define_either(
        &mut self,
        cx: &Context<'p>,
        test: Term,
        [then, otherwise]: [&'p [Stmt]; 2],
        result: Term,
    ) -> Term {
        let returned = self.choose(cx, None, test, |this, taken| {
            let returned = this.define(cx, if taken { then } else { otherwise }, result);
            this.logic.terms.number(returned)
        });
        self.logic.terms.truth(returned)
    }
}
