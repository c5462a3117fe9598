//! The scan of formulas and expressions.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, FunctionId, Instance, Node, NodeId, Place};
use gc0_frontend::ir::{ResourceId, ShapeId, SlotId, Type};
use gc0_frontend::plan::{Duty, Need, Site};

use super::{Context, Scan, Text};
use crate::analysis::scopes::Entry;
use crate::analysis::{Scope, Subject, Walk, WalkKind, Work, has_claims};

impl Scan<'_> {
    /// Scans a formula at one site. If it `moves`, its footprint may have to be found there.
    pub(super) fn formula(&mut self, formula: &Formula, cx: Context<'_>, moves: bool) {
        let duties = cx.duties;
        let has_work = |part| (moves && has_claims(part)) || duties.any_within(Node::Formula(part));
        let is_tested = || duties.any_at(Node::Formula(formula));
        match &formula.kind {
            FormulaKind::Unknown { .. } => {}
            FormulaKind::Test(test) => self.operand(test, cx, is_tested()),
            FormulaKind::Acc { resource, base } => {
                self.operand(base, cx, moves || is_tested());
                self.claim(formula, *resource, cx);
            }
            FormulaKind::Part { resource, base, from, to } => {
                [base, from].into_iter().chain(to).for_each(|part| self.operand(part, cx, moves || is_tested()));
                self.claim(formula, *resource, cx);
            }
            FormulaKind::Instance(instance) => {
                let check = duties.walk(formula);
                instance.args.iter().for_each(|arg| self.operand(arg, cx, moves || check != Need::Never));
                if check != Need::Never {
                    self.enter(Entry::Clause, Scope::Walk(Walk::of(instance.predicate, WalkKind::Check)));
                }
                if moves && check != Need::Always {
                    self.enter(Entry::Clause, Scope::Walk(Walk::of(instance.predicate, WalkKind::Move)));
                }
            }
            FormulaKind::And(conjuncts) => conjuncts.iter().for_each(|part| self.formula(part, cx, moves)),
            FormulaKind::If { condition, then, otherwise } => {
                self.operand(condition, cx, has_work(then) || has_work(otherwise));
                self.formula(then, cx, moves);
                self.formula(otherwise, cx, moves);
            }
            FormulaKind::Forall { binder, body } => {
                binder.range.operands().for_each(|operand| self.operand(operand, cx, has_work(body)));
                self.formula(body, cx, moves);
            }
            FormulaKind::Bind { value, body, .. } => {
                self.operand(value, cx, has_work(body));
                self.formula(body, cx, moves);
            }
        }
    }

    fn claim(&mut self, clause: &Formula, resource: ResourceId, cx: Context<'_>) {
        let leader = self.groups.leader(resource);
        if cx.duties.clause(clause, Duty::Separate) != Need::Never {
            self.summary().marked.insert(leader);
        } else if cx.duties.clause(clause, Duty::Owned) != Need::Never {
            self.summary().tested.insert(leader);
        }
    }

    /// Scans an expression that is evaluated if it is `needed`, and otherwise as far as its duties go.
    pub(super) fn operand(&mut self, expr: &Expr, cx: Context<'_>, needed: bool) {
        match if needed { Work::Value } else { cx.duties.work(expr) } {
            Work::Value | Work::Call(..) => self.value(expr, cx),
            Work::Operands(operands) => operands.into_iter().for_each(|operand| self.operand(operand, cx, false)),
            Work::Arms(condition, arms) => {
                self.value(condition, cx);
                arms.into_iter().flatten().for_each(|arm| self.operand(arm, cx, false));
            }
            Work::Unfolding(instance, body) => {
                self.unfold(instance, cx.outside_code());
                self.operand(body, cx, false);
            }
        }
    }

    pub(super) fn value(&mut self, expr: &Expr, cx: Context<'_>) {
        match &expr.kind {
            ExprKind::Local(local) => self.read_local(*local, cx),
            ExprKind::Old(index) => self.slice.olds[*index] = true,
            ExprKind::OnEntry(operand) => return self.look_back(operand, cx.outside_code()),
            ExprKind::Quantified { body, .. } => self.summary().quantifiers.push(body.span),
            ExprKind::Elements { slot, .. } => self.access(expr.id, *slot, cx),
            ExprKind::Alloc(shape) | ExprKind::AllocArray(shape, _) => self.grant(*shape),
            ExprKind::Call { function, .. } if cx.text == Text::Code => self.call_in_code(expr, *function),
            ExprKind::Call { function, .. } => self.call_in_specification(expr, *function, cx),
            _ => {}
        }
        Node::Expr(expr).children(&mut |child| match child {
            Node::Expr(operand) => self.value(operand, cx),
            Node::Place(place) => self.place(place, cx),
            Node::Instance(instance) => self.unfold(instance, cx.outside_code()),
            Node::Stmt(_) | Node::Formula(_) => {}
        });
    }

    pub(super) fn place(&mut self, place: &Place, cx: Context<'_>) {
        self.value(&place.base, cx);
        place.index.iter().for_each(|index| self.value(index, cx));
        self.access(place.id, place.slot, cx);
    }

    /// The instance of an `unfold` or an `unfolding`.
    pub(super) fn unfold(&mut self, instance: &Instance, cx: Context<'_>) {
        let walks = cx.duties.need(instance.id, Duty::Holds) != Need::Never;
        instance.args.iter().for_each(|arg| self.operand(arg, cx, walks));
        if walks {
            self.enter(Entry::Nested, Scope::Walk(Walk::of(instance.predicate, WalkKind::Check)));
        }
    }

    fn access(&mut self, node: NodeId, slot: SlotId, cx: Context<'_>) {
        if cx.duties.need(node, Duty::Owned) != Need::Never {
            let leader = self.groups.leader(self.checks.program[slot].resource);
            self.summary().tested.insert(leader);
        }
    }

    fn grant(&mut self, shape: ShapeId) {
        let program = self.checks.program;
        for resource in program[shape].slots.iter().map(|&slot| program[slot].resource).chain(program[shape].elements) {
            let leader = self.groups.leader(resource);
            self.summary().granted.insert(leader);
        }
    }

    fn call_in_code(&mut self, call: &Expr, callee: FunctionId) {
        let checks = self.checks;
        let duties = checks.precondition(self.function, Site::Call(call.id), callee);
        let moves = checks.facts.has_precise_requires(callee)
            && self.moves(|transfers| transfers.enter(self.scope(), Scope::Body(callee)).walk_in);
        self.formula(&checks.program[callee].requires, Context::quoted(duties), moves);
        self.enter(Entry::Code, Scope::Body(callee));
    }

    fn call_in_specification(&mut self, call: &Expr, callee: FunctionId, cx: Context<'_>) {
        if cx.duties.need(call.id, Duty::Precondition) != Need::Never
            && let Some(walk) = self.checks.precondition_walk(cx.duties, Node::Expr(call), callee)
        {
            self.enter(Entry::Nested, Scope::Walk(walk));
        }
        if self.checks.facts.has_precise_requires(callee) && self.moves(|transfers| transfers.borrow(callee).walk_in) {
            self.enter(Entry::Clause, Scope::Walk(Walk { subject: Subject::Requires(callee), kind: WalkKind::Move }));
        }
        self.enter(Entry::Borrowed, Scope::Body(callee));
    }

    /// The operand of an `\old` that is evaluated where it stands.
    fn look_back(&mut self, operand: &Expr, cx: Context<'_>) {
        let (checks, parameters) = (self.checks, self.checks.program[self.function].param_count);
        self.slice.looks_back = true;
        self.graph.watched.add(&checks.facts.effects(checks.program, Node::Expr(operand)).touches);
        if cx.duties.may_use_permissions(operand) {
            self.slice.recalls_permissions = true;
            self.summary().recalls_permissions = true;
            self.graph.may_recall_newer_objects |= Node::Expr(operand).any(&mut |node| match node {
                Node::Expr(Expr { ty: Type::Int | Type::Exact | Type::Bool | Type::Char | Type::String, .. }) => false,
                Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => local.index() >= parameters,
                _ => matches!(node, Node::Expr(Expr { kind: ExprKind::Result, .. })),
            });
        }
        let outer = std::mem::replace(&mut self.in_past, true);
        self.value(operand, cx);
        self.in_past = outer;
    }
}
