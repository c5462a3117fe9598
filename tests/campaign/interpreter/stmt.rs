//! Statements.

use gc0_frontend::ir::{BinaryOp, Expr, Formula, Place, Stmt, StmtKind, Target};
use gc0_frontend::source::Span;

use super::expr::{Within, binary};
use super::{Frame, Machine, Permissions, Reason, Step, Stop, Value, require};
use crate::outcome::Ending;

/// How a statement ends.
pub enum Flow {
    Next,
    Break,
    Continue,
    Return(Value, Span),
}

impl Frame {
    /// Ghost code fails as a specification does, and like one it loses nothing by a call.
    fn within(&self) -> Within {
        if self.ghost { Within::Specification } else { Within::Code }
    }
}

impl Machine<'_> {
    pub(super) fn block(&mut self, stmts: &[Stmt], frame: &mut Frame) -> Step<Flow> {
        for stmt in stmts {
            match self.at(stmt.span, |this| this.exec(stmt, frame))? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn exec(&mut self, stmt: &Stmt, frame: &mut Frame) -> Step<Flow> {
        self.visited.insert((stmt.span, true));
        let within = frame.within();
        match &stmt.kind {
            StmtKind::Declare { value: None, .. } | StmtKind::Measure(_) => {}
            StmtKind::Declare { local, value: Some(value) } => {
                frame.locals[local.index()] = self.eval(value, frame, within)?
            }
            StmtKind::Assign { target: Target::Local(local), op, value } => {
                let value = self.eval(value, frame, within)?;
                assign(&mut frame.locals[local.index()], *op, value, within)?
            }
            StmtKind::Assign { target: Target::Heap(place), op, value } => self.write(place, *op, value, frame)?,
            StmtKind::Eval(expr) => _ = self.eval(expr, frame, within)?,
            StmtKind::Block(stmts) => return self.block(stmts, frame),
            StmtKind::If { condition, then, otherwise } => {
                let arm = if self.branch(condition, frame, within)? { then } else { otherwise };
                return self.block(arm, frame);
            }
            StmtKind::Loop { invariant, guard, body } => return self.repeat(invariant, guard, body, frame),
            StmtKind::Return(None) => return Ok(Flow::Return(Value::Int(0), stmt.span)),
            StmtKind::Return(Some(value)) => return Ok(Flow::Return(self.eval(value, frame, within)?, stmt.span)),
            StmtKind::Assert(test) => {
                let holds = self.branch(test, frame, within)?;
                self.insist(holds, Reason::Assertion)?
            }
            StmtKind::Error(message) => {
                self.eval(message, frame, within)?;
                return Err(Stop::Ended(Ending::ERROR_CALLED));
            }
            StmtKind::SpecAssert(formula) => _ = self.check(formula, frame)?,
            StmtKind::Fold(instance) | StmtKind::Unfold(instance) => {
                self.check_instance(instance, frame, &mut Permissions::default())?
            }
            StmtKind::Ghost(inner) => {
                let outer = std::mem::replace(&mut frame.ghost, true);
                self.block(std::slice::from_ref(inner), frame)?;
                frame.ghost = outer;
            }
            StmtKind::Break => return Ok(Flow::Break),
            StmtKind::Continue => return Ok(Flow::Continue),
        }
        Ok(Flow::Next)
    }

    fn write(&mut self, place: &Place, op: Option<BinaryOp>, value: &Expr, frame: &Frame) -> Step<()> {
        let (base, index) = self.operands(place, frame, Within::Code)?;
        let is_bare_pointer = place.index.is_none() && self.program[place.slot].path.is_empty();
        if !is_bare_pointer {
            self.at(place.span, |this| this.locate(&base, index, Within::Code))?;
        }
        let value = self.eval(value, frame, Within::Code)?;
        self.changes += 1;
        self.at(place.span, |this| assign(this.cell(place.slot, &base, index, Within::Code)?, op, value, Within::Code))
    }

    fn repeat(&mut self, invariant: &Formula, guard: &Expr, body: &[Stmt], frame: &mut Frame) -> Step<Flow> {
        let precise = self.precision.of(&self.program[frame.function.expect("a loop is in a function")], invariant);
        let footprint = self.check(invariant, frame)?;
        let mut regained = if frame.ghost { self.owned.clone() } else { Permissions::default() };
        if precise {
            regained.add(&self.narrow_to(footprint));
        }
        let mut last_start = None;
        let flow = loop {
            if !self.branch(guard, frame, frame.within())? {
                break Flow::Next;
            }
            let start = Some((self.changes + self.world.effects, frame.locals.clone()));
            require(start != last_start, Ending::Endless)?;
            last_start = start;
            match self.block(body, frame)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => break Flow::Next,
                returned => break returned,
            }
            let footprint = self.check(invariant, frame)?;
            if precise {
                self.keep_only(footprint);
            }
        };
        self.owned.add(&regained);
        Ok(flow)
    }
}

fn assign(target: &mut Value, op: Option<BinaryOp>, value: Value, within: Within) -> Step<()> {
    *target = match op {
        Some(op) => binary(op, target, &value, within)?,
        None => value,
    };
    Ok(())
}
