//! Whether a formula holds, and its footprint.

use std::ops::Range;

use gc0_frontend::ir::{Formula, FormulaKind, Instance, Predicate, Resource};

use super::expr::Within;
use super::{Frame, Machine, Permissions, Reason, Step, Value, logic, require};
use crate::outcome::Ending;

impl Machine<'_> {
    /// Needs `formula` to hold, and gives its footprint.
    pub(super) fn check(&mut self, formula: &Formula, frame: &Frame) -> Step<Permissions> {
        let mut claimed = Permissions::default();
        self.check_part(formula, frame, &mut claimed)?;
        Ok(claimed)
    }

    pub(super) fn check_instance(&mut self, instance: &Instance, frame: &Frame, claimed: &mut Permissions) -> Step<()> {
        let Predicate { params, bound, body, .. } = &self.program[instance.predicate];
        let mut locals = self.eval_all(&instance.args, frame, Within::Specification)?;
        locals.resize(params.len() + bound.len(), Value::NULL);
        let inner = Frame { locals, ..Frame::default() };
        self.at(instance.span, |this| this.nested(|this| this.check_part(body, &inner, claimed)))
    }

    fn check_part(&mut self, formula: &Formula, frame: &Frame, claimed: &mut Permissions) -> Step<()> {
        self.visited.insert((formula.span, true));
        self.at(formula.span, |this| match &formula.kind {
            FormulaKind::Unknown { .. } => Ok(()),
            FormulaKind::Test(test) => {
                let holds = this.branch(test, frame, Within::Specification)?;
                this.insist(holds, Reason::FalseTest)
            }
            FormulaKind::Acc { resource, base } => {
                let base = this.eval(base, frame, Within::Specification)?;
                match this.program[*resource] {
                    Resource::Slot(slot) => {
                        let first = this.locate(&base, 0, Within::Specification)?;
                        this.claim(first + this.program[slot].index as usize, claimed)
                    }
                    Resource::Elements(_) => this.claim_elements(&base, 0..this.heap.length(&base), claimed),
                }
            }
            FormulaKind::Instance(instance) => this.check_instance(instance, frame, claimed),
            FormulaKind::And(parts) => parts.iter().try_for_each(|part| this.check_part(part, frame, claimed)),
            FormulaKind::If { condition, then, otherwise } => {
                let arm = if this.branch(condition, frame, Within::Specification)? { then } else { otherwise };
                this.check_part(arm, frame, claimed)
            }
            FormulaKind::Part { base, from, to, .. } => {
                let mut eval = |expr| this.eval(expr, frame, Within::Specification);
                let (array, from) = (eval(base)?, eval(from)?.exact());
                let to = to.as_ref().map(eval).transpose()?.map_or(from + 1, |to| to.exact());
                this.claim_elements(&array, logic::part(from, to, this.heap.length(&array))?, claimed)
            }
            FormulaKind::Forall { binder, body } => {
                let check = |this: &mut Self, inner: &Frame| this.check_part(body, inner, claimed).map(|()| false);
                this.any(binder, frame, Within::Specification, check).map(drop)
            }
            FormulaKind::Bind { local, value, body } => {
                let mut inner = frame.clone();
                inner.locals[local.index()] = this.eval(value, frame, Within::Specification)?;
                this.check_part(body, &inner, claimed)
            }
        })
    }

    fn claim_elements(&mut self, array: &Value, mut indexes: Range<usize>, claimed: &mut Permissions) -> Step<()> {
        indexes.try_for_each(|index| self.claim(self.locate(array, index as i64, Within::Specification)?, claimed))
    }

    fn claim(&mut self, cell: usize, claimed: &mut Permissions) -> Step<()> {
        require(self.owned.contains(cell), Ending::CHECK_FAILED)?;
        self.insist(claimed.insert(cell), Reason::Overlap)
    }
}
