//! Statements.

use gc0_frontend::ir::{BinaryOp, Expr, Formula, Place, Stmt, StmtKind, Target};
use gc0_frontend::source::Span;

use super::expr::{Within, binary};
use super::{Frame, Machine, Permissions, Reason, Step, Stop, Value};
use crate::outcome::Ending;

/// The value and the place of the `return` that was reached, if one was.
type Returned = Option<(Value, Span)>;

impl Machine<'_> {
    pub(super) fn block(&mut self, stmts: &[Stmt], frame: &mut Frame) -> Step<Returned> {
        for stmt in stmts {
            if let Some(returned) = self.at(stmt.span, |this| this.exec(stmt, frame))? {
                return Ok(Some(returned));
            }
        }
        Ok(None)
    }

    fn exec(&mut self, stmt: &Stmt, frame: &mut Frame) -> Step<Returned> {
        self.visited.insert((stmt.span, true));
        match &stmt.kind {
            StmtKind::Declare { value: None, .. } => {}
            StmtKind::Declare { local, value: Some(value) } => {
                frame.locals[local.index()] = self.eval(value, frame, Within::Code)?
            }
            StmtKind::Assign { target: Target::Local(local), op, value } => {
                let value = self.eval(value, frame, Within::Code)?;
                assign(&mut frame.locals[local.index()], *op, value)?
            }
            StmtKind::Assign { target: Target::Heap(place), op, value } => self.write(place, *op, value, frame)?,
            StmtKind::Eval(expr) => _ = self.eval(expr, frame, Within::Code)?,
            StmtKind::Block(stmts) => return self.block(stmts, frame),
            StmtKind::If { condition, then, otherwise } => {
                let arm = if self.branch(condition, frame, Within::Code)? { then } else { otherwise };
                return self.block(arm, frame);
            }
            StmtKind::Loop { invariant, guard, body } => return self.repeat(invariant, guard, body, frame),
            StmtKind::Return(None) => return Ok(Some((Value::Int(0), stmt.span))),
            StmtKind::Return(Some(value)) => return Ok(Some((self.eval(value, frame, Within::Code)?, stmt.span))),
            StmtKind::Assert(test) => {
                let holds = self.branch(test, frame, Within::Code)?;
                self.insist(holds, Reason::Assertion)?
            }
            StmtKind::Error(message) => {
                self.eval(message, frame, Within::Code)?;
                return Err(Stop::Ended(Ending::ERROR_CALLED));
            }
            StmtKind::SpecAssert(formula) => _ = self.check(formula, frame)?,
            StmtKind::Fold(instance) | StmtKind::Unfold(instance) => {
                self.check_instance(instance, frame, &mut Permissions::default())?
            }
            _ => unimplemented!("a construct of the extended language"),
        }
        Ok(None)
    }

    fn write(&mut self, place: &Place, op: Option<BinaryOp>, value: &Expr, frame: &Frame) -> Step<()> {
        let (base, index) = self.operands(place, frame, Within::Code)?;
        let is_bare_pointer = place.index.is_none() && self.program[place.slot].path.is_empty();
        if !is_bare_pointer {
            self.at(place.span, |this| this.locate(&base, index, Within::Code))?;
        }
        let value = self.eval(value, frame, Within::Code)?;
        self.at(place.span, |this| assign(this.cell(place, &base, index, Within::Code)?, op, value))
    }

    fn repeat(&mut self, invariant: &Formula, guard: &Expr, body: &[Stmt], frame: &mut Frame) -> Step<Returned> {
        let precise = self.precision.of(invariant);
        let footprint = self.check(invariant, frame)?;
        let kept_back = if precise { self.narrow_to(footprint) } else { Permissions::default() };
        let mut returned = None;
        while self.branch(guard, frame, Within::Code)? {
            returned = self.block(body, frame)?;
            if returned.is_some() {
                break;
            }
            let footprint = self.check(invariant, frame)?;
            if precise {
                self.owned = footprint;
            }
        }
        self.regain(kept_back);
        Ok(returned)
    }
}

fn assign(target: &mut Value, op: Option<BinaryOp>, value: Value) -> Step<()> {
    *target = match op {
        Some(op) => binary(op, target, &value, Within::Code)?,
        None => value,
    };
    Ok(())
}
