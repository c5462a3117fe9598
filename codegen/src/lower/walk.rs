//! Walks: predicates and preconditions as native functions. A predicate's last instance of itself
//! becomes a loop.

use cranelift_codegen::ir::{Block, Value};
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Instance, Node, Resource};
use gc0_frontend::plan::{Duty, Need};
use gc0_frontend::source::Span;

use super::failure::{Demand, Reason};
use super::{Frame, Lowerer, Names};
use crate::analysis::{Routine, Scope, Subject, Walk, WalkKind, has_claims, has_lone_instance};

#[derive(Clone, Copy)]
struct Tail {
    walk: Walk,
    head: Block,
    /// Whether going round again is sure to end. A check that has claimed a slot cannot come back
    /// to it, and a formula that is being moved is known to hold. Otherwise it takes a call, so
    /// that an endless walk runs out of stack.
    progresses: bool,
}

impl<'a> Lowerer<'a> {
    /// Without a `mark`, the walk's claims are to be told apart only from one another.
    pub(super) fn call_walk(&mut self, walk: Walk, mark: Option<Value>, args: &[Value], span: Span) {
        let hidden = [self.frame.root, mark].map(|cell| cell.unwrap_or_else(|| self.word(0)));
        let is_lone = mark.is_none() && self.takes_mark(walk);
        self.call_routine(Routine::Walk(walk), &[&hidden, args].concat(), is_lone, span);
    }

    fn takes_mark(&self, walk: Walk) -> bool {
        let leaves_it_to_instance = matches!(walk.subject, Subject::Requires(id)
            if has_lone_instance(&self.cx.program[id].requires) && !self.cx.transfers.borrow(id).walk_in);
        walk.kind == WalkKind::Move || (self.cx.transfers.retags(Scope::Walk(walk)) && !leaves_it_to_instance)
    }

    pub(super) fn walk(&mut self, walk: Walk, params: &[Value]) {
        let (formula, duties) = self.cx.checks.walk(walk);
        let head = self.new_block();
        let (cells, mut args) = (&params[..2], params[2..].to_vec());
        self.jump(head, &args);
        for arg in &mut args {
            *arg = self.builder.append_block_param(head, self.builder.func.dfg.value_type(*arg));
        }
        self.builder.switch_to_block(head);
        let scope = Scope::Walk(walk);
        self.frame = Frame {
            duties,
            names: match walk.subject {
                Subject::Predicate(id) => Names::of_predicate(&self.cx.program[id], &args),
                Subject::Requires(id) => Names::of_contract(&self.cx.program[id], &args),
            },
            root: Some(params[0]),
            mark: self.takes_mark(walk).then_some(params[1]),
            demand: Some(Demand::new(Reason::Unstated, formula.span)),
            ..Frame::new(self.cx, self.cx.main, scope)
        };
        let params = &self.frame.names.declarations[0][..args.len()];
        self.note_entry(formula.span, params, &args);
        self.begin_walk(walk, cells, &args, formula);
        self.count_step();
        self.finish(formula, Tail { walk, head, progresses: walk.kind == WalkKind::Move });
        self.builder.seal_block(head);
    }

    /// Lowers a formula after which the walk has nothing to do, and ends the current block.
    fn finish(&mut self, formula: &'a Formula, mut tail: Tail) {
        let (all, moves) = (formula.conjuncts(), tail.walk.kind == WalkKind::Move);
        let Some(last) = all.iter().rposition(|clause| has_claims(clause) && self.has_work(clause, moves)) else {
            return self.finish_plainly(all, moves);
        };
        let (before, after) = (&all[..last], &all[last + 1..]);
        let is_last = !after.iter().any(|clause| self.has_work(clause, moves));
        tail.progresses |= before.iter().any(|clause| self.claims_a_slot(clause));
        match &all[last].kind {
            FormulaKind::If { condition, then, otherwise } if is_last => {
                self.clauses(before, moves);
                let (yes, no) = (self.new_block(), self.new_block());
                self.branch(condition, yes, no);
                for (block, arm) in [(yes, then), (no, otherwise)] {
                    self.resume(block);
                    self.finish(arm, tail);
                }
            }
            FormulaKind::Instance(instance)
                if tail.progresses
                    && tail.walk.subject == Subject::Predicate(instance.predicate)
                    && after.iter().all(|clause| self.can_go_early(clause, moves)) =>
            {
                self.clauses(before, moves);
                self.frame.claimed = before.iter().filter_map(|clause| self.claimed_local(clause)).collect();
                self.go_round(instance, if is_last { &[] } else { after }, tail);
            }
            _ => self.finish_plainly(all, moves),
        }
    }

    fn claims_a_slot(&self, clause: &Formula) -> bool {
        match &clause.kind {
            FormulaKind::Acc { resource, .. } => matches!(self.cx.program[*resource], Resource::Slot(_)),
            FormulaKind::Part { to, .. } => to.is_none(),
            FormulaKind::Bind { body, .. } => body.conjuncts().iter().any(|inner| self.claims_a_slot(inner)),
            _ => false,
        }
    }

    fn claimed_local(&mut self, clause: &Formula) -> Option<Value> {
        match clause.kind {
            FormulaKind::Acc { base: Expr { kind: ExprKind::Local(local), .. }, .. } => Some(self.local(local)),
            _ => None,
        }
    }

    fn finish_plainly(&mut self, clauses: &'a [Formula], moves: bool) {
        self.clauses(clauses, moves);
        self.leave_walk();
    }

    /// Whether a clause only looks at values, so that trying it before its turn shows nothing.
    fn can_go_early(&self, clause: &Formula, moves: bool) -> bool {
        let needs = |node, duty| self.frame.duties.need(node, duty) != Need::Never;
        !self.has_work(clause, moves)
            || !Node::Formula(clause).any(&mut |node| match node {
                Node::Expr(expr) => {
                    use ExprKind::{Alloc, AllocArray, Call, Elements, Quantified, Seq};
                    matches!(
                        expr.kind,
                        Call { .. } | Alloc(_) | AllocArray(..) | Quantified { .. } | Elements { .. } | Seq(..)
                    )
                }
                Node::Place(place) => needs(place.id, Duty::Owned),
                Node::Instance(instance) => needs(instance.id, Duty::Holds),
                Node::Formula(formula) => matches!(formula.kind, FormulaKind::Forall { .. }),
                Node::Stmt(_) => false,
            })
    }

    /// Tries the tests that follow `instance` first. If they pass, the instance is the last thing
    /// to do. If not, everything is done in order after all, so that the right failure is reported.
    fn go_round(&mut self, instance: &'a Instance, after: &'a [Formula], tail: Tail) {
        let args: Vec<Value> = instance.args.iter().map(|arg| self.value(arg)).collect();
        if after.is_empty() {
            self.try_answer_for_tail(tail.walk, &args);
            return self.jump(tail.head, &args);
        }
        let in_order = self.cold_block();
        self.frame.fallback = Some(in_order);
        self.clauses(after, false);
        self.frame.fallback = None;
        self.try_answer_for_tail(tail.walk, &args);
        self.jump(tail.head, &args);

        self.resume(in_order);
        self.call_walk(tail.walk, self.frame.mark, &args, instance.span);
        self.finish_plainly(after, false);
    }
}
