//! Where an expression or formula is being evaluated, and what its names mean there.
//!
//! Whatever holds only for a while is here, and so it cannot be left set.

use std::cell::Cell;
use std::rc::Rc;

use gc0_frontend::ir::{Expr, Function, FunctionId, Instance, NodeId, Program, Role};
use gc0_frontend::plan::{Duty, Point, Site};
use gc0_frontend::source::Span;

use super::attempt::Trial;
use crate::ledger::{Key, Setting};
use crate::logic::Term;
use crate::names::Names;
use crate::report::{Origin, OriginKind};
use crate::savings::Survey;
use crate::state::{KeptBack, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The run evaluates this here: each obligation is proved, checked or an error.
    Require,
    /// This is known to have been evaluated without failure, so its obligations are facts.
    Assume,
    /// As `Assume`, but a precise formula must be seen to frame itself.
    Frame,
    /// As `Frame`, in the body of a predicate. Its walk tests whatever is not proved.
    Walk,
    /// The run need not evaluate this, if every obligation is proved. If not, the trial fails.
    Try,
    /// As `Try`, with every effort, and for a precise proof.
    Probe,
}

/// The part of a function that is being looked into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inside {
    Precondition,
    Postcondition,
    Body,
}

pub struct Nesting {
    inside: Inside,
    function: FunctionId,
    outer: Option<Rc<Nesting>>,
    /// How many bodies have been read for the outermost call.
    bodies_read: Rc<Cell<u32>>,
}

/// The state in which a function starts.
pub struct Entry {
    pub store: Store,
    /// Tells this entry from others.
    pub moment: Term,
    /// The value of each claim in the precondition's text.
    pub parts: Vec<Term>,
}

/// A loop with a precise invariant.
#[derive(Clone)]
pub struct Enclosing {
    pub kept: KeptBack,
    pub invariant: Span,
}

#[derive(Clone)]
pub struct Context<'p> {
    pub mode: Mode,
    /// Whether this is a function's code, and not a specification.
    pub code: bool,
    pub ghost: bool,
    /// The function whose statements are being executed.
    pub function: Option<&'p Function>,
    /// The values of the locals, or `None` for those of the current state.
    pub values: Option<Rc<[Term]>>,
    pub result: Term,
    pub olds: Rc<[Term]>,
    pub entry: Option<Rc<Entry>>,
    pub names: Rc<Names<'p>>,
    pub site: Site,
    /// Where the formula is needed or assumed. `None` in the unit's code, where each operation is its own.
    pub origin: Option<Origin>,
    /// Where the outcome of a branch in this formula can be saved, if anywhere.
    pub point: Option<Point>,
    /// How many branches were open when the formula began.
    pub outer_branches: usize,
    /// Whether this is a formula that was come to in a precise state.
    pub began_precise: bool,
    /// Whether what is assumed here is imprecise, so that reading a location shows it is owned.
    pub grants: bool,
    /// Whether the formula's tests are known to hold, so that only its claims are looked for.
    pub tests_hold: bool,
    /// The conjunct being evaluated.
    pub clause: Option<Span>,
    /// The call in a specification whose precondition this is. The run checks that as a whole.
    pub inside_call: Option<(NodeId, Span)>,
    /// How many predicate bodies are being assumed around this.
    pub bodies: u8,
    /// Whether this is under the `unfolding` of an instance from the precise heap.
    pub descended: bool,
    /// The entry that this is looking back at, if any.
    pub past: Option<Term>,
    /// Set if the run evaluated this with permissions that need not be here: it tells which such evaluation.
    pub elsewhere: Option<Term>,
    /// How many missing instances are being put together around this.
    pub assemblies: u8,
    /// How many enclosing loops are being verified on a guess.
    pub guessing: u8,
    /// Outermost first.
    pub loops: Rc<[Enclosing]>,
    /// The value that the body being read is the definition of.
    pub defines: Option<Term>,
    pub nesting: Option<Rc<Nesting>>,
    pub trial: Option<Rc<Trial>>,
    /// Set while a pure function's window is being inferred.
    pub survey: Option<Rc<Survey>>,
}

impl<'p> Context<'p> {
    pub(super) fn new(names: Rc<Names<'p>>) -> Self {
        Self {
            mode: Mode::Require,
            code: false,
            ghost: false,
            function: None,
            values: None,
            result: Term::ZERO,
            olds: Rc::new([]),
            entry: None,
            names,
            site: Site::Code,
            origin: None,
            point: None,
            outer_branches: 0,
            began_precise: false,
            grants: false,
            tests_hold: false,
            clause: None,
            inside_call: None,
            bodies: 0,
            descended: false,
            past: None,
            elsewhere: None,
            assemblies: 0,
            guessing: 0,
            loops: Rc::new([]),
            defines: None,
            nesting: None,
            trial: None,
            survey: None,
        }
    }

    /// The context of a function's own statements.
    pub fn code(function: &'p Function) -> Self {
        Self {
            code: true,
            ghost: function.role == Role::Ghost,
            function: Some(function),
            ..Self::new(Names::of(function))
        }
    }

    /// Whether what happens here is a step of the unit's plan.
    pub(super) fn is_on_record(&self) -> bool {
        matches!(self.mode, Mode::Require | Mode::Walk) && self.inside_call.is_none()
    }

    pub fn is_in_past(&self) -> bool {
        self.past.is_some()
    }

    pub(super) fn is_trial(&self) -> bool {
        matches!(self.mode, Mode::Try | Mode::Probe)
    }

    pub(super) fn setting(&self) -> Setting {
        if self.code { Setting::Code { ghost: self.ghost } } else { Setting::Specification(self.site) }
    }

    /// The plan's entry for a duty here.
    pub(super) fn key(&self, node: NodeId, duty: Duty) -> Key {
        self.inside_call.map_or((self.site, node, duty), |(call, _)| (self.site, call, Duty::Precondition))
    }

    /// This context for what has been evaluated already, with no flag to save.
    pub fn assuming(&self) -> Self {
        Self { mode: Mode::Assume, point: None, ..self.clone() }
    }

    /// This context for a specification that stands at `span`, unless it is one already.
    pub fn specifying(&self, kind: OriginKind, span: Span) -> Self {
        Self { code: false, origin: Some(self.origin_or(kind, span)), ..self.clone() }
    }

    /// The origin of something at `span` that is evaluated here.
    pub fn origin_or(&self, kind: OriginKind, span: Span) -> Origin {
        self.origin.unwrap_or(Origin { kind, span })
    }

    /// This context, in the names of a callee.
    pub fn in_callee(&self, function: &'p Function, args: &'p [Expr], values: &[Term]) -> Self {
        let names = Rc::new(Names::Callee { function, args, caller: self.names.clone() });
        Self { values: Some(values.into()), names, survey: None, tests_hold: false, ..self.clone() }
    }

    /// This context, in the names of a predicate's body.
    pub fn in_predicate(&self, program: &'p Program, instance: &'p Instance, values: &[Term]) -> Self {
        let names = Names::Predicate {
            predicate: &program[instance.predicate],
            args: &instance.args,
            user: self.names.clone(),
        };
        Self { values: Some(values.into()), names: Rc::new(names), tests_hold: false, ..self.clone() }
    }

    pub(super) fn entering(&self, inside: Inside, function: FunctionId) -> Self {
        let bodies_read = self.nesting.as_ref().map_or_else(Rc::default, |outer| outer.bodies_read.clone());
        bodies_read.set(bodies_read.get() + u32::from(inside == Inside::Body));
        Self {
            nesting: Some(Rc::new(Nesting { inside, function, outer: self.nesting.clone(), bodies_read })),
            ..self.clone()
        }
    }

    /// The functions of which this part is being looked into, innermost first. A body starts afresh
    /// on preconditions.
    pub(super) fn open(&self, inside: Inside) -> impl Iterator<Item = FunctionId> {
        let all = std::iter::successors(self.nesting.as_deref(), |nesting| nesting.outer.as_deref());
        let near = all.take_while(move |nesting| inside != Inside::Precondition || nesting.inside != Inside::Body);
        near.filter(move |nesting| nesting.inside == inside).map(|nesting| nesting.function)
    }

    pub(super) fn is_open(&self, inside: Inside, function: FunctionId) -> bool {
        self.open(inside).any(|open| open == function)
    }

    pub(super) fn bodies_read(&self) -> u32 {
        self.nesting.as_ref().map_or(0, |nesting| nesting.bodies_read.get())
    }
}
