//! The language's run-time rules, step by step, with sets for permissions.
//!
//! This is the oracle for `--checks dynamic`, so it shares nothing with the back end but the IR,
//! and takes no short cut.

mod expr;
mod formula;
mod heap;
mod logic;
mod natives;
mod precision;
mod stmt;
mod value;

use std::rc::Rc;

use gc0_frontend::ir::{Body, Expr, ExprKind, Function, FunctionId, Node, Program, Role, ShapeId};
use gc0_frontend::source::Span;
use rustc_hash::FxHashSet;

use crate::outcome::{Ending, Input, Outcome};
use heap::{Heap, Permissions};
use natives::World;
pub use precision::Precision;
use stmt::Flow;
use value::Value;

const MAX_DEPTH: usize = 400;

/// What tells apart the failures that can happen at one place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// An `assert(e)` in code.
    Assertion,
    FalseTest,
    /// A location was claimed twice.
    Overlap,
    Other,
}

pub struct Run {
    pub outcome: Outcome,
    pub reason: Reason,
    /// The statements, conjuncts and operations under way at the end, outermost first.
    pub trail: Vec<Span>,
    /// Each statement and conjunct that was reached, and each condition with the way it went.
    pub visited: FxHashSet<(Span, bool)>,
    /// A specification printed or read, so an unchecked run may differ.
    pub specification_had_effects: bool,
}

pub struct Interpreter<'a> {
    program: &'a Program,
    precision: Precision,
    /// For each function, whether it needs [`Frame::entry`].
    looks_back: Vec<bool>,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        let looks_back = |function: &Function| {
            let mut found = false;
            function.walk(&mut |node| found |= matches!(node, Node::Expr(Expr { kind: ExprKind::OnEntry(_), .. })));
            found
        };
        Self {
            program,
            precision: Precision::new(program),
            looks_back: program.functions.iter().map(looks_back).collect(),
        }
    }

    /// Gives `None` if the run takes more than `fuel` steps, or needs what is not modelled.
    pub fn run(&self, input: &Input, fuel: u32) -> Option<Run> {
        let mut machine = Machine {
            program: self.program,
            precision: &self.precision,
            looks_back: &self.looks_back,
            heap: Heap::default(),
            owned: Permissions::default(),
            world: World::new(input),
            trail: Vec::new(),
            reason: Reason::Other,
            visited: FxHashSet::default(),
            specification_had_effects: false,
            changes: 0,
            fuel,
            depth: 0,
        };
        let ending = match machine.call(self.program.main?, Vec::new()) {
            Ok(result) => {
                machine.world.stdout += &format!("{}\n", result.int());
                Ending::PASSED
            }
            Err(Stop::Ended(ending)) => ending,
            Err(Stop::GaveUp) => return None,
        };
        // What a run that never ends has printed may still be in its buffer.
        machine.world.stdout.truncate(if ending == Ending::Endless { 0 } else { usize::MAX });
        Some(Run {
            outcome: Outcome { ending, stdout: machine.world.stdout },
            reason: machine.reason,
            trail: machine.trail,
            visited: machine.visited,
            specification_had_effects: machine.specification_had_effects,
        })
    }
}

enum Stop {
    Ended(Ending),
    GaveUp,
}

type Step<T> = Result<T, Stop>;

fn require(holds: bool, otherwise: Ending) -> Step<()> {
    if holds { Ok(()) } else { Err(Stop::Ended(otherwise)) }
}

/// The variables of a call or of a predicate's body.
#[derive(Clone, Default)]
struct Frame {
    function: Option<FunctionId>,
    locals: Vec<Value>,
    olds: Vec<Value>,
    result: Option<Value>,
    /// The cells and the permissions on entry, if an `\old` reads them later.
    entry: Option<Rc<(Vec<Value>, Permissions)>>,
    /// Ghost code is running.
    ghost: bool,
}

struct Machine<'a> {
    program: &'a Program,
    precision: &'a Precision,
    looks_back: &'a [bool],
    heap: Heap,
    /// The set of the innermost call or loop.
    owned: Permissions,
    world: World<'a>,
    reason: Reason,
    trail: Vec<Span>,
    visited: FxHashSet<(Span, bool)>,
    specification_had_effects: bool,
    /// Counts writes, allocations and losses. A loop that changes nothing at all never ends.
    changes: u32,
    fuel: u32,
    depth: usize,
}

impl Machine<'_> {
    /// Takes a step at `span`, which stays on the trail if the run ends there.
    fn at<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::GaveUp)?;
        self.trail.push(span);
        let result = step(self)?;
        self.trail.pop();
        Ok(result)
    }

    fn insist(&mut self, holds: bool, reason: Reason) -> Step<()> {
        require(holds, Ending::CHECK_FAILED).inspect_err(|_| self.reason = reason)
    }

    fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.depth += 1;
        let result = if self.depth > MAX_DEPTH { Err(Stop::GaveUp) } else { step(self) };
        self.depth -= 1;
        result
    }

    /// Goes on with `footprint` alone, and gives what is kept back.
    fn narrow_to(&mut self, footprint: Permissions) -> Permissions {
        let mut kept_back = std::mem::replace(&mut self.owned, footprint);
        kept_back.remove(&self.owned);
        kept_back
    }

    fn keep_only(&mut self, footprint: Permissions) {
        let lost = self.narrow_to(footprint);
        self.changes += u32::from(!lost.is_empty());
    }

    fn call(&mut self, id: FunctionId, args: Vec<Value>) -> Step<Value> {
        let (function, (takes_footprint, gives_footprint)) = (&self.program[id], self.precision.of_contract(id));
        let mut frame =
            Frame { function: Some(id), locals: args, ghost: function.role == Role::Ghost, ..Frame::default() };
        frame.locals.resize(function.locals.len(), Value::Int(0));
        let footprint = self.check(&function.requires, &frame)?;
        let kept_back = if takes_footprint { self.narrow_to(footprint) } else { Permissions::default() };
        frame.entry = self.looks_back[id.index()].then(|| Rc::new((self.heap.cells.clone(), self.owned.clone())));
        for old in &function.olds {
            let value = self.eval(old, &frame, expr::Within::Specification)?;
            frame.olds.push(value);
        }
        let (result, site) = match &function.body {
            Body::Code(body) => match self.nested(|this| this.block(body, &mut frame))? {
                Flow::Return(result, site) => (result, site),
                _ => panic!("every path returns"),
            },
            Body::Native => (self.world.call(&function.name, &frame.locals)?, function.span),
            Body::Missing => return Err(Stop::GaveUp),
        };
        frame.result = Some(result.clone());
        let footprint = self.at(site, |this| this.check(&function.ensures, &frame))?;
        if takes_footprint && gives_footprint && !function.pure {
            self.keep_only(footprint);
        }
        self.owned.add(&kept_back);
        Ok(result)
    }

    /// Such a call takes nothing from its caller, who also gets all that it allocates.
    fn call_from_specification(&mut self, function: FunctionId, args: Vec<Value>) -> Step<Value> {
        let (owned, cells, effects) = (self.owned.clone(), self.heap.cells.len(), self.world.effects);
        let result = self.call(function, args);
        self.specification_had_effects |= self.world.effects > effects;
        self.restore(owned, cells);
        result
    }

    /// Goes back to `owned`, with all that was allocated since the heap had that many `cells`.
    fn restore(&mut self, owned: Permissions, cells: usize) {
        self.owned = owned;
        (cells..self.heap.cells.len()).for_each(|cell| _ = self.owned.insert(cell));
    }

    fn allocate(&mut self, shape: ShapeId, length: i32) -> Step<Value> {
        let (object, cells) = self.heap.allocate(self.program, shape, length as usize)?;
        self.changes += 1;
        cells.for_each(|cell| _ = self.owned.insert(cell));
        Ok(Value::Ref(Some(object)))
    }
}
