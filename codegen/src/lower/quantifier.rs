//! Quantifiers, as loops over their ranges.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};
use gc0_frontend::ir::{Binder, Expr, LocalId, Range, Type};

use super::failure::format_of;
use super::record_loop::Repetition;
use super::{Binding, Lowerer};
use crate::analysis::Origin;
use crate::unit::BoundVariable;

/// A quantifier's range. `to` ends its positions, which are its values unless it has a `sequence`.
#[derive(Clone, Copy)]
struct Values<'a> {
    binder: &'a Binder,
    to: Value,
    sequence: Option<Value>,
}

impl<'a> Lowerer<'a> {
    /// Ends the current block by going to `yes` or `no`.
    pub(super) fn branch_on_quantifier(
        &mut self,
        universal: bool,
        binder: &'a Binder,
        body: &'a Expr,
        (yes, no): (Block, Block),
    ) {
        self.for_each(binder, Origin::Quantifier(body.span), |this| {
            let undecided = this.new_block();
            match universal {
                true => this.branch(body, undecided, no),
                false => this.branch(body, yes, undecided),
            }
            this.resume(undecided);
        });
        self.jump(if universal { yes } else { no }, &[]);
    }

    pub(super) fn quantified(&mut self, universal: bool, binder: &'a Binder, body: &'a Expr) -> Value {
        let (yes, no, join) = (self.new_block(), self.new_block(), self.new_block());
        let value = self.builder.append_block_param(join, types::I8);
        self.branch_on_quantifier(universal, binder, body, (yes, no));
        for (block, outcome) in [(yes, 1), (no, 0)] {
            self.resume(block);
            let outcome = self.ins().iconst(types::I8, outcome);
            self.jump(join, &[outcome]);
        }
        self.resume(join);
        value
    }

    /// Runs `body` for each value of the range, in order, but for those that the records of `origin` answer for.
    pub(super) fn for_each(&mut self, binder: &'a Binder, origin: Origin, mut body: impl FnMut(&mut Self)) {
        let (from, to, sequence) = match &binder.range {
            Range::Integers(from, to) => {
                let (from, to) = (self.value(from), self.value(to));
                let (from, to) = self.balance(from, to);
                (from, to, None)
            }
            Range::Members(sequence) => {
                let sequence = self.value(sequence);
                (self.ins().iconst(types::I32, 0), self.length(sequence), Some(sequence))
            }
        };
        let repetition = self.open_repetition(origin);
        let (values, exit) = (Values { binder, to, sequence }, self.new_block());
        // Where no record is being kept, a copy of the loop spares each read the test for that.
        let plain = repetition.filter(Repetition::may_go_on_plainly).map(|_| self.new_block());
        let rest = plain.map(|plain| self.builder.append_block_param(plain, types::I32));
        self.iterate(values, from, exit, &mut body, |this, at| {
            repetition.map_or(at, |repetition| this.skip_values(repetition, (at, to), exit, plain))
        });
        if let Some((plain, rest)) = plain.zip(rest) {
            self.resume(plain);
            self.recording.recorder = None;
            self.iterate(values, rest, exit, &mut body, |_, at| at);
        }
        self.resume(exit);
        self.close_repetition(repetition);
    }

    /// Ends the current block with a loop. Each iteration starts at the position that `skip` gives.
    fn iterate(
        &mut self,
        Values { binder, to, sequence }: Values<'a>,
        from: Value,
        exit: Block,
        body: &mut impl FnMut(&mut Self),
        skip: impl FnOnce(&mut Self, Value) -> Value,
    ) {
        let iteration = self.new_block();
        let at = self.builder.append_block_param(iteration, self.builder.func.dfg.value_type(from));
        let go_on = |this: &mut Self, at: Value| {
            let inside = this.ins().icmp(IntCC::SignedLessThan, at, to);
            this.ins().brif(inside, iteration, &[at.into()], exit, &[]);
        };
        go_on(self, from);

        self.builder.switch_to_block(iteration);
        let at = skip(self, at);
        self.count_step();
        let variable = self.frame.names.declaration(binder.variable);
        let value = sequence.map_or(at, |sequence| self.member(sequence, at, &variable.ty));
        let value = if variable.ty == Type::Exact { self.widen(value) } else { value };
        self.bind_for_good(binder.variable, value);
        let depth = self.bound.len();
        if !self.cx.sources.is_hidden(variable.span) {
            self.publish(&variable.name, &variable.ty, value);
        }
        let was_in_loop = std::mem::replace(&mut self.frame.in_loop, true);
        self.conditionally(body);
        self.frame.in_loop = was_in_loop;
        self.bound.truncate(depth);
        let next = self.ins().iadd_imm_u(at, 1);
        go_on(self, next);
        self.builder.seal_block(iteration);
    }

    /// Binds a variable that nothing assigns. A quoted formula starts with names for its parameters only.
    pub(super) fn bind_for_good(&mut self, local: LocalId, value: Value) {
        let locals = &mut self.frame.names.locals;
        locals.resize(locals.len().max(local.index() + 1), Binding::Undeclared);
        locals[local.index()] = Binding::Constant(value);
    }

    /// Keeps the variable on the stack, where a failure finds it even from inside a call.
    fn publish(&mut self, name: &str, ty: &Type, value: Value) {
        let slot = self.spill(value);
        self.bound.push(BoundVariable { slot, line: format!("{}{name}\n", format_of(ty) as char) });
    }
}
