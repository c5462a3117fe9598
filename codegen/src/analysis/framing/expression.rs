//! The pass over expressions, reads and writes.

use gc0_frontend::ir::{Expr, ExprKind, FunctionId, Place, ResourceId, Role, UnaryOp};
use gc0_frontend::plan::Duty;

use super::knowledge::{Record, Term, TermId};
use super::{Mode, Pass};
use crate::analysis::has_claims;

impl Pass<'_> {
    pub(super) fn write(&mut self, place: &Place, value: &Expr) {
        let (base, index) = self.locate(place);
        let tested_last = index.is_none() && self.program[place.slot].path.is_empty();
        if !tested_last {
            self.reach(place, base, index);
        }
        self.expr(value);
        if tested_last {
            self.reach(place, base, index);
        }
        self.access(place, base, index);
        self.time.heap = self.known.unknown();
    }

    fn locate(&mut self, place: &Place) -> (TermId, Option<TermId>) {
        (self.expr(&place.base), place.index.as_deref().map(|index| self.expr(index)))
    }

    fn reach(&mut self, place: &Place, base: TermId, index: Option<TermId>) {
        let (duty, condition) = match index {
            Some(index) => (Duty::Safe, self.known.term(Term::InBounds(base, index))),
            None => (Duty::NotNull, self.known.not_null(base)),
        };
        self.test(place.id, duty, condition);
    }

    fn access(&mut self, place: &Place, base: TermId, index: Option<TermId>) {
        let resource = self.program[place.slot].resource;
        // One element speaks for its array only if no formula claims a part of such an array.
        let owned = match index.filter(|_| self.split.contains(resource)) {
            Some(index) => self.owned_part(resource, base, index, None),
            None => self.owned(Some(resource), base),
        };
        if self.owns(resource, base) || self.known.established(owned).is_some() {
            self.redundant.duties.insert((place.id, Duty::Owned));
            return;
        }
        self.strays = true;
        if !self.deferred.contains(&place.span) {
            let origin = self.known.origin();
            self.known.record(owned, Record { guards: Vec::new(), origin });
        }
    }

    pub(super) fn owned_part(
        &mut self,
        resource: ResourceId,
        base: TermId,
        from: TermId,
        to: Option<TermId>,
    ) -> TermId {
        self.known.term(Term::OwnedPart(resource, base, from, to, self.time.permissions))
    }

    pub(super) fn owned(&mut self, resource: Option<ResourceId>, base: TermId) -> TermId {
        self.known.term(Term::Owned(resource, base, self.time.permissions))
    }

    fn owns(&mut self, resource: ResourceId, base: TermId) -> bool {
        [Some(resource), None].into_iter().any(|resource| {
            let owned = self.owned(resource, base);
            self.known.established(owned).is_some()
        })
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> TermId {
        let term = match &expr.kind {
            ExprKind::Int(value) => Term::Constant(*value),
            ExprKind::Bool(value) => Term::Constant((*value).into()),
            ExprKind::Char(value) => Term::Constant((*value).into()),
            ExprKind::Null => Term::Constant(0),
            ExprKind::String(_) | ExprKind::Old(_) => return self.known.unknown(),
            ExprKind::Local(local) => return self.names[local.index()],
            ExprKind::Result => return self.result,
            ExprKind::Read(place) => {
                let (base, index) = self.locate(place);
                if self.mode != Mode::Quoting {
                    self.reach(place, base, index);
                    self.access(place, base, index);
                }
                Term::Read(place.slot, base, index, self.time.heap)
            }
            ExprKind::Length(array) => Term::Length(self.expr(array)),
            ExprKind::Unary(op, operand) => match (op, self.expr(operand)) {
                (UnaryOp::Not, operand) => return self.known.not(operand),
                (op, operand) => Term::Unary(*op, operand),
            },
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                return self.known.binary(*op, left, right);
            }
            ExprKind::And(left, right) => {
                let left = self.expr(left);
                Term::And(left, self.assuming(left, true, |pass| pass.expr(right)))
            }
            ExprKind::Or(left, right) => {
                let left = self.expr(left);
                let right = self.assuming(left, false, |pass| pass.expr(right));
                return self.known.or(left, right);
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = self.expr(condition);
                let then = self.assuming(condition, true, |pass| pass.expr(then));
                Term::Conditional(condition, then, self.assuming(condition, false, |pass| pass.expr(otherwise)))
            }
            ExprKind::Call { function, args } => return self.call(expr, *function, args),
            ExprKind::Alloc(_) => return self.allocate(true),
            ExprKind::AllocArray(_, length) => {
                self.expr(length);
                return self.allocate(false);
            }
            ExprKind::Unfolding { instance, body } => {
                if self.specifications && self.mode != Mode::Quoting {
                    self.unfold(instance);
                }
                return self.expr(body);
            }
            ExprKind::Quantified { binder, body, .. } => {
                self.for_any(binder, |pass| pass.expr(body));
                return self.known.unknown();
            }
            ExprKind::OnEntry(operand) => {
                let now = std::mem::replace(&mut self.time, self.entry);
                let value = self.expr(operand);
                self.time = now;
                return value;
            }
            ExprKind::Elements { slot, base, bounds } => {
                let base = self.expr(base);
                let bounds = bounds.as_deref().map(|bounds| bounds.each_ref().map(|bound| self.expr(bound)));
                if self.mode != Mode::Quoting {
                    match self.owns(self.program[*slot].resource, base) {
                        true => _ = self.redundant.duties.insert((expr.id, Duty::Owned)),
                        false => self.strays = true,
                    }
                }
                Term::Elements(base, bounds, self.time.heap)
            }
            ExprKind::Seq(op, operands) => Term::Seq(*op, operands.iter().map(|operand| self.expr(operand)).collect()),
            ExprKind::Wrap(operand) => Term::Wrap(self.expr(operand)),
            ExprKind::Tag(pointer) => Term::Cast(pointer.ty.clone(), self.expr(pointer)),
            ExprKind::Untag(pointer) => {
                let pointer = self.expr(pointer);
                if self.mode != Mode::Quoting {
                    let fits = self.known.term(Term::HasTag(expr.ty.clone(), pointer));
                    self.test(expr.id, Duty::Safe, fits);
                }
                Term::Cast(expr.ty.clone(), pointer)
            }
            ExprKind::HasTag(ty, pointer) => Term::HasTag(ty.clone(), self.expr(pointer)),
            ExprKind::Address(function) => Term::Address(*function),
            ExprKind::Callee(pointer) => {
                let pointer = self.expr(pointer);
                if self.mode != Mode::Quoting {
                    let not_null = self.known.not_null(pointer);
                    self.test(expr.id, Duty::NotNull, not_null);
                }
                return pointer;
            }
        };
        self.known.term(term)
    }

    fn allocate(&mut self, is_pointer: bool) -> TermId {
        let object = self.known.unknown();
        if is_pointer {
            let not_null = self.known.not_null(object);
            self.known.assume(not_null, true);
        }
        let (owned, origin) = (self.owned(None, object), self.known.origin());
        self.known.record(owned, Record { guards: Vec::new(), origin });
        object
    }

    pub(super) fn may_take_permissions(&self, callee: FunctionId) -> bool {
        let function = &self.program[callee];
        !function.pure && function.role != Role::Ghost && !self.facts.function_effects(callee).touches.is_empty()
    }

    fn call(&mut self, call: &Expr, callee: FunctionId, args: &[Expr]) -> TermId {
        let args: Vec<TermId> = args.iter().map(|arg| self.expr(arg)).collect();
        let (function, effects) = (&self.program[callee], self.facts.function_effects(callee));
        if self.specifications && self.mode != Mode::Quoting {
            // A claim that prints must still be walked.
            if !effects.world && self.claims_are_established(&function.requires, &args) {
                self.redundant.calls.insert(call.id);
                if self.tests_have_passed(&function.requires, &args) {
                    self.redundant.duties.insert((call.id, Duty::Precondition));
                }
                self.learn_tests(&function.requires, &args);
            } else {
                self.strays |= has_claims(&function.requires);
                self.learn_precondition(&function.requires, &args);
            }
        }
        // A call from a specification writes no older memory, and takes no permission.
        if self.mode == Mode::Code && self.may_take_permissions(callee) {
            self.lose_permissions();
        }
        match function.pure && !effects.allocates && !effects.world {
            true => self.known.term(Term::Call(callee, args, self.time.heap)),
            false => self.known.unknown(),
        }
    }
}
