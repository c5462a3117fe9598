//! The saved branch outcomes that excuse checks, and the checks that depend on them.

use cranelift_codegen::ir::{InstBuilder, Value, types};
use cranelift_frontend::Variable;
use gc0_frontend::ir::{Node, NodeId, Stmt};
use gc0_frontend::plan::{Duty, Flag, Need, Point};
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::failure::{Demand, Reason};

/// The flags of one activation, indexed as in its plan.
#[derive(Default)]
pub struct Flags {
    variables: Vec<Variable>,
    /// By the condition, call, loop or statement at which they are saved; `None` for the entry.
    by_origin: FxHashMap<Option<NodeId>, Vec<usize>>,
}

fn origin(point: Point) -> Option<NodeId> {
    match point {
        Point::Entry => None,
        Point::BeforeCall(at) | Point::AfterCall(at) | Point::LoopHead(at) | Point::AfterStatement(at) => Some(at),
    }
}

impl<'a> Lowerer<'a> {
    fn plan_flags(&self) -> &'a [Flag] {
        &self.cx.checks.plan(self.frame.function).flags
    }

    fn flags_at(&self, origin: Option<NodeId>) -> Vec<usize> {
        self.frame.flags.by_origin.get(&origin).cloned().unwrap_or_default()
    }

    pub(super) fn declare_flags(&mut self) {
        for (index, flag) in self.plan_flags().iter().enumerate() {
            let origin = match flag {
                Flag::Code { condition, .. } => Some(*condition),
                Flag::Spec { point, .. } => origin(*point),
            };
            self.frame.flags.by_origin.entry(origin).or_default().push(index);
            self.frame.flags.variables.push(self.builder.declare_var(types::I8));
            self.clear_flag(index);
        }
        self.save_flags(Point::Entry);
    }

    /// The first 32 flags, as the bits of one value.
    pub(super) fn flag_bits(&mut self) -> Value {
        let mut bits = self.ins().iconst(types::I32, 0);
        for (shift, variable) in (0..32).zip(self.frame.flags.variables.clone()) {
            let flag = self.builder.use_var(variable);
            let flag = self.ins().uextend(types::I32, flag);
            let bit = self.ins().ishl_imm_u(flag, shift);
            bits = self.ins().bor(bits, bit);
        }
        bits
    }

    fn clear_flag(&mut self, index: usize) {
        let clear = self.ins().iconst(types::I8, 0);
        self.builder.def_var(self.frame.flags.variables[index], clear);
    }

    /// Clears the flags that were saved during an iteration of the loop `stmt`.
    pub(super) fn clear_flags_within(&mut self, stmt: &Stmt) {
        if !self.frame.flags.variables.is_empty() {
            Node::Stmt(stmt).walk(&mut |node| {
                self.flags_at(Some(node.id())).into_iter().for_each(|index| self.clear_flag(index));
            });
        }
    }

    /// Saves the flags of `point`. The current names must be the ones that the point uses.
    pub(super) fn save_flags(&mut self, point: Point) {
        for index in self.flags_at(origin(point)) {
            if let Flag::Spec { point: at, test } = &self.plan_flags()[index]
                && *at == point
            {
                let demand = Demand::new(Reason::Unstated, test.span);
                let value = self.in_specification(self.frame.duties.none(), demand, |this| this.value(test));
                self.builder.def_var(self.frame.flags.variables[index], value);
            }
        }
    }

    /// Whether the outcome of this expression may have to be saved.
    pub(super) fn is_saved(&self, expr: NodeId) -> bool {
        self.frame.demand.is_none() && self.frame.flags.by_origin.contains_key(&Some(expr))
    }

    pub(super) fn save_outcome(&mut self, expr: NodeId, value: Value) {
        for index in self.flags_at(Some(expr)) {
            if let Flag::Code { outcome, .. } = self.plan_flags()[index] {
                // A flag is clear whenever its origin is reached, so this is all that it takes.
                let set = if outcome { value } else { self.ins().bxor_imm_u(value, 1) };
                self.builder.def_var(self.frame.flags.variables[index], set);
            }
        }
    }

    pub(super) fn need(&self, node: NodeId, duty: Duty) -> Need<'a> {
        // Out of their order, tests cannot count on what earlier ones have ruled out.
        if self.frame.fallback.is_some() && matches!(duty, Duty::NotNull | Duty::Safe) {
            return Need::Always;
        }
        self.frame.duties.need(node, duty)
    }

    /// Runs `check` if it is needed.
    pub(super) fn if_needed(&mut self, need: Need<'_>, check: impl FnOnce(&mut Self)) {
        self.if_needed_else(need, check, |_| {});
    }

    pub(super) fn if_needed_else(
        &mut self,
        need: Need<'_>,
        check: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let flags = match need {
            Need::Never => return otherwise(self),
            // A walk saves no flags.
            Need::Unless(flags) if !self.frame.flags.variables.is_empty() => flags,
            _ => return check(self),
        };
        let mut excused = self.ins().iconst(types::I8, 0);
        for flag in flags {
            let flag = self.builder.use_var(self.frame.flags.variables[flag.0 as usize]);
            excused = self.ins().bor(excused, flag);
        }
        let (skipped, needed, join) = (self.new_block(), self.new_block(), self.new_block());
        self.branch_on(excused, skipped, needed);
        self.resume(needed);
        self.conditionally(check);
        self.jump(join, &[]);
        self.resume(skipped);
        self.conditionally(otherwise);
        self.jump(join, &[]);
        self.resume(join);
    }
}
