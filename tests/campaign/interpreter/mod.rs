//! The language's run-time rules, step by step, with sets for permissions.
//!
//! This is the oracle for `--checks dynamic`, so it shares nothing with the back end but the IR,
//! and takes no short cut.

mod expr;
mod formula;
mod natives;
mod stmt;

use std::sync::Arc;

use gc0_frontend::ir::{Body, Function, Program, ResourceId, ShapeId, Type};
use gc0_frontend::source::Span;
use rustc_hash::FxHashSet;

use crate::outcome::{Ending, Input, Outcome};
pub use formula::Precision;
use natives::World;

const MAX_DEPTH: usize = 300;
const MAX_OBJECTS: usize = 400;
const MAX_ARRAY_LENGTH: i32 = 10_000;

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
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, precision: Precision::new(program) }
    }

    /// Gives `None` if the run takes more than `fuel` steps, or needs what is not modelled.
    pub fn run(&self, input: &Input, fuel: u32) -> Option<Run> {
        let mut machine = Machine {
            program: self.program,
            precision: &self.precision,
            heap: Vec::new(),
            owned: Permissions::default(),
            world: World::new(input),
            trail: Vec::new(),
            reason: Reason::Other,
            visited: FxHashSet::default(),
            specification_had_effects: false,
            fuel,
            depth: 0,
        };
        let ending = match machine.call(&self.program[self.program.main?], Vec::new()) {
            Ok(result) => {
                machine.world.stdout += &format!("{}\n", result.int());
                Ending::PASSED
            }
            Err(Stop::Ended(ending)) => ending,
            Err(Stop::GaveUp) => return None,
        };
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

#[derive(Clone, Debug, PartialEq)]
enum Value {
    /// An `int`, a `char`, or a `bool` as 0 or 1.
    Int(i32),
    String(Arc<str>),
    /// An index into the heap. `None` is NULL, or the array that a cell starts with.
    Ref(Option<usize>),
}

impl Value {
    fn zero(ty: &Type) -> Self {
        match ty {
            Type::String => Self::String("".into()),
            Type::Pointer(_) | Type::Array(_) | Type::Null => Self::Ref(None),
            _ => Self::Int(0),
        }
    }

    fn int(&self) -> i32 {
        let Self::Int(value) = self else { panic!("{self:?} is not a number") };
        *value
    }

    fn text(&self) -> &str {
        let Self::String(text) = self else { panic!("{self:?} is not a string") };
        text
    }

    fn object(&self) -> Option<usize> {
        let Self::Ref(object) = self else { panic!("{self:?} is not a reference") };
        *object
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Int(value.into())
    }
}

struct Object {
    shape: ShapeId,
    /// One element for what `alloc` makes. Each has a value for every slot of the shape.
    elements: Vec<Vec<Value>>,
}

type Permissions = FxHashSet<(usize, ResourceId)>;

/// The variables of a call or of a predicate's body.
#[derive(Default)]
struct Frame {
    locals: Vec<Value>,
    olds: Vec<Value>,
    result: Option<Value>,
}

struct Machine<'a> {
    program: &'a Program,
    precision: &'a Precision,
    heap: Vec<Object>,
    /// The set of the innermost call or loop.
    owned: Permissions,
    world: World<'a>,
    reason: Reason,
    trail: Vec<Span>,
    visited: FxHashSet<(Span, bool)>,
    specification_had_effects: bool,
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
        self.owned.iter().for_each(|permission| _ = kept_back.remove(permission));
        kept_back
    }

    fn regain(&mut self, kept_back: Permissions) {
        let own = std::mem::replace(&mut self.owned, kept_back);
        self.owned.extend(own);
    }

    fn call(&mut self, function: &Function, args: Vec<Value>) -> Step<Value> {
        let mut frame = Frame { locals: args, ..Frame::default() };
        frame.locals.resize(function.locals.len(), Value::Int(0));
        let footprint = self.check(&function.requires, &frame)?;
        let precise = self.precision.of(&function.requires);
        let kept_back = if precise { self.narrow_to(footprint) } else { Permissions::default() };
        for old in &function.olds {
            let value = self.eval(old, &frame, expr::Within::Specification)?;
            frame.olds.push(value);
        }
        let (result, site) = match &function.body {
            Body::Code(body) => self.nested(|this| this.block(body, &mut frame))?.expect("every path returns"),
            Body::Native => (self.world.call(&function.name, &frame.locals)?, function.span),
            Body::Missing => return Err(Stop::GaveUp),
        };
        frame.result = Some(result.clone());
        let footprint = self.at(site, |this| this.check(&function.ensures, &frame))?;
        if precise && !function.pure && self.precision.of(&function.ensures) {
            self.owned = footprint;
        }
        self.regain(kept_back);
        Ok(result)
    }

    /// Such a call takes nothing from its caller, who also gets all that it allocates.
    fn call_from_specification(&mut self, function: &Function, args: Vec<Value>) -> Step<Value> {
        let (owned, objects, effects) = (self.owned.clone(), self.heap.len(), self.world.effects);
        let result = self.call(function, args);
        self.specification_had_effects |= self.world.effects > effects;
        self.owned = owned;
        (objects..self.heap.len()).for_each(|object| self.grant(object));
        result
    }

    fn allocate(&mut self, shape: ShapeId, length: i32) -> Step<Value> {
        if length > MAX_ARRAY_LENGTH || self.heap.len() >= MAX_OBJECTS {
            return Err(Stop::GaveUp);
        }
        let element = self.program[shape].slots.iter().map(|&slot| Value::zero(&self.program[slot].ty)).collect();
        self.heap.push(Object { shape, elements: vec![element; length as usize] });
        self.grant(self.heap.len() - 1);
        Ok(Value::Ref(Some(self.heap.len() - 1)))
    }

    fn grant(&mut self, object: usize) {
        let shape = &self.program[self.heap[object].shape];
        let resources = shape.slots.iter().map(|&slot| self.program[slot].resource).chain(shape.elements);
        self.owned.extend(resources.map(|resource| (object, resource)));
    }

    fn length(&self, array: &Value) -> usize {
        array.object().map_or(0, |object| self.heap[object].elements.len())
    }
}
