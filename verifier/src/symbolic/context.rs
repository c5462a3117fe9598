//! Where an expression or formula is being evaluated, and what its names mean there.

use std::rc::Rc;

use gc0_frontend::ir::{Expr, Function, Local, NodeId, Program};
use gc0_frontend::plan::{Point, Site};
use gc0_frontend::print::{self, Name};
use gc0_frontend::source::Span;

use crate::logic::Term;
use crate::report::{Origin, OriginKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The run evaluates this here: each obligation is proved, checked or an error.
    Require,
    /// This is known to have been evaluated without failure, so its obligations are facts.
    Assume,
    /// As `Assume`, but a precise formula must be seen to frame itself.
    Frame,
    /// The run never evaluates this. The first obligation that is not proved is noted.
    Probe,
    /// The run need not evaluate this, if every obligation is proved. If not, the attempt fails.
    Try,
}

/// How to write a name in the terms of the function or predicate being verified.
pub enum Names<'p> {
    Own { locals: &'p [Local], olds: &'p [Expr] },
    Callee { function: &'p Function, args: &'p [Expr], caller: Rc<Names<'p>> },
    Predicate { args: &'p [Expr], user: Rc<Names<'p>> },
}

impl<'p> Names<'p> {
    pub fn of(function: &'p Function) -> Rc<Self> {
        Rc::new(Names::Own { locals: &function.locals, olds: &function.olds })
    }

    pub fn text(&self, program: &Program, expr: &Expr) -> String {
        print::expr(program, expr, &|name| self.name(program, name))
    }

    pub fn name(&self, program: &Program, name: Name) -> String {
        match (self, name) {
            (Names::Own { locals, .. }, Name::Local(local)) => locals[local.index()].name.clone(),
            (Names::Callee { function, args, caller }, Name::Local(local)) => match args.get(local.index()) {
                Some(arg) => caller.text(program, arg),
                None => function.locals[local.index()].name.clone(),
            },
            (Names::Predicate { args, user }, Name::Local(local)) => user.text(program, &args[local.index()]),
            (Names::Own { olds, .. }, Name::Old(index)) => format!("\\old({})", self.text(program, &olds[index])),
            (Names::Callee { function, .. }, Name::Old(index)) => {
                format!("\\old({})", self.text(program, &function.olds[index]))
            }
            (_, Name::Result | Name::Old(_)) => "\\result".to_string(),
        }
    }
}

#[derive(Clone)]
pub struct Context<'p> {
    pub mode: Mode,
    /// The values of the locals, or `None` for those of the current state.
    pub values: Option<Rc<[Term]>>,
    pub result: Term,
    pub olds: Rc<[Term]>,
    pub names: Rc<Names<'p>>,
    pub site: Site,
    /// Where the formula is needed or assumed. `None` in code, where each operation is its own.
    pub origin: Option<Origin>,
    /// Where the outcome of a branch in this formula can be saved, if anywhere.
    pub point: Option<Point>,
    /// How many branches were open when the formula began.
    pub outer_branches: usize,
    /// Whether what is assumed here is imprecise, so that reading a location shows it is owned.
    pub grants: bool,
    /// The conjunct being evaluated.
    pub clause: Option<Span>,
    /// The call in a specification whose precondition this is. The run checks that as a whole.
    pub inside_call: Option<(NodeId, Span)>,
    /// How many predicate bodies are being assumed around this.
    pub bodies: u8,
    /// Whether this is under the `unfolding` of an instance from the precise heap.
    pub descended: bool,
    /// How many missing instances are being put together around this.
    pub assemblies: u8,
}

impl<'p> Context<'p> {
    /// The context of a function's own statements.
    pub fn code(names: Rc<Names<'p>>) -> Self {
        Self {
            mode: Mode::Require,
            values: None,
            result: Term::ZERO,
            olds: Rc::new([]),
            names,
            site: Site::Code,
            origin: None,
            point: None,
            outer_branches: 0,
            grants: false,
            clause: None,
            inside_call: None,
            bodies: 0,
            descended: false,
            assemblies: 0,
        }
    }

    pub fn is_code(&self) -> bool {
        self.origin.is_none()
    }

    pub fn in_mode(&self, mode: Mode) -> Self {
        Self { mode, ..self.clone() }
    }

    /// The origin of something at `span` that is evaluated here.
    pub fn origin_or(&self, kind: OriginKind, span: Span) -> Origin {
        self.origin.unwrap_or(Origin { kind, span })
    }

    /// This context, in the names of a callee.
    pub fn in_callee(&self, function: &'p Function, args: &'p [Expr], values: &[Term]) -> Self {
        let names = Rc::new(Names::Callee { function, args, caller: self.names.clone() });
        Self { values: Some(values.into()), names, ..self.clone() }
    }

    /// This context, in the names of a predicate's body.
    pub fn in_predicate(&self, args: &'p [Expr], values: &[Term]) -> Self {
        let names = Rc::new(Names::Predicate { args, user: self.names.clone() });
        Self { values: Some(values.into()), names, ..self.clone() }
    }
}
