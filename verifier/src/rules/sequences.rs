//! Evaluation of sequences.

use gc0_frontend::ir::{Expr, SeqOp, SlotId, Type};

use super::Executor;
use super::access::Demand;
use super::context::Context;
use super::subject::{Claimed, Subject, Use};
use crate::logic::{Lane, Term};
use crate::state::{Extent, Kind, Location};

impl<'p> Executor<'p> {
    /// The elements of an array, as a sequence.
    pub(super) fn eval_elements(
        &mut self,
        cx: &Context<'p>,
        expr: &'p Expr,
        slot: SlotId,
        base: &'p Expr,
        bounds: Option<&'p [Expr; 2]>,
    ) -> Term {
        let (key, resource) = (self.eval(cx, base), self.program[slot].resource);
        let (at, length) = (Location { kind: Kind::Resource(resource), key }, self.state.length(key));
        let (ends, claimed) = match bounds {
            Some([from, to]) => (
                self.eval_range(cx, (expr.id, expr.span), (base, length), [from, to]),
                Claimed::Part(base, from, Some(to)),
            ),
            None => ([Term::ZERO, length], Claimed::Resource(resource, base)),
        };
        if let Some(survey) = &cx.survey {
            let inside = self.state.interval(ends);
            survey.note_read(&mut self.state.logic, Term::INDEX, inside);
        }
        let subject = Subject::Permission { claimed, at, purpose: Use::Read };
        let (contents, _) =
            self.obtain(cx, &Demand { at, extent: Extent::Range(ends), node: expr.id, span: expr.span, subject });
        let effort = self.state.due_effort();
        self.state.logic.elements(Lane::Slot(slot), contents, ends, effort)
    }

    pub(super) fn eval_sequence(&mut self, cx: &Context<'p>, expr: &'p Expr, op: SeqOp, operands: &'p [Expr]) -> Term {
        if let (SeqOp::Slice, [source, from, to]) = (op, operands) {
            let sequence = self.eval(cx, source);
            let size = self.state.size(sequence);
            let [from, to] = self.eval_range(cx, (expr.id, expr.span), (source, size), [from, to]);
            return self.state.logic.terms.slice(Lane::Sequence, sequence, from, to);
        }
        let values = self.eval_all(cx, operands);
        let holds = match (op, &values[..]) {
            (SeqOp::Literal, _) => return self.state.logic.terms.sequence(&values),
            (SeqOp::Concat, &[left, right]) => return self.state.logic.terms.concat(left, right),
            (SeqOp::Index, &[sequence, index]) => {
                let size = self.state.size(sequence);
                self.require_index(cx, (expr.id, expr.span), (&operands[0], size), (&operands[1], index));
                let value = self.state.logic.terms.select(Lane::Sequence, sequence, index);
                return self.state.typed(value, &expr.ty);
            }
            (SeqOp::Equal, &[left, right]) => self.state.logic.terms.same_sequence(left, right),
            (SeqOp::Contains, &[value, sequence]) => self.contains(sequence, value, &operands[0].ty),
            (SeqOp::Permutation, &[left, right]) => {
                let (holds, sizes) =
                    (self.state.logic.terms.permutation(left, right), [left, right].map(|side| self.state.size(side)));
                let same_size = self.state.logic.terms.equal(sizes[0], sizes[1]);
                self.state.assume_if(holds, same_size);
                holds
            }
            _ => unreachable!("the front end gives each operation its operands"),
        };
        let holds = self.state.logic.reduce(holds);
        self.state.logic.terms.number(holds)
    }

    fn contains(&mut self, sequence: Term, value: Term, ty: &Type) -> Term {
        let contains = self.state.logic.terms.contains(sequence, value);
        if let Type::Pointer(_) = ty {
            // A sequence has nothing that was allocated after it was made.
            let older = self.state.range_of(ty, self.state.logic.terms.birth(sequence));
            let older = self.state.logic.terms.within(value, older);
            self.state.assume_if(contains, older);
        }
        contains
    }
}
