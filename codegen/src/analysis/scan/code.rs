//! The scan of statements, which also finds the ghost code that must run.

use gc0_frontend::ir::{Expr, Formula, FormulaKind, FunctionId, Instance, Node, Role, Stmt, StmtKind, Target};
use gc0_frontend::plan::{Duty, Flag, Need, Point, Site};

use super::{Context, Loop, Scan};
use crate::analysis::scopes::Entry;
use crate::analysis::slices::Slice;
use crate::analysis::{Scope, any_clause};

/// Whether a statement leaves anything to do at run time.
type HasWork = bool;

impl Scan<'_> {
    pub(super) fn body(&mut self, id: FunctionId) {
        let (checks, function) = (self.checks, &self.checks.program[id]);
        let (sealed, steered) = (checks.is_sealed(id), checks.is_steered(&function.ensures));
        self.summary().sealed = sealed;
        self.summary().marks_on_leaving = steered;
        if checks.facts.has_precise_requires(id) {
            self.summary().footprint = Some(self.groups.leaders(checks.facts.requires_claims(id)));
        }
        (self.function, self.slice) = (id, Slice::new(function));
        self.flags();
        self.statements();

        // A return has left its loops by the time that the postcondition is checked. If that takes
        // no call and no `\old`, a caller may walk it.
        let moves = sealed && (!steered || self.moves(|transfers| transfers.hands_back(id)));
        for site in self.returns.clone() {
            let cx = self.own(site);
            self.formula(&function.ensures, cx, moves);
            self.summary().marks_on_leaving |= any_clause(&function.ensures, &mut |clause| {
                matches!(clause.kind, FormulaKind::Instance(_)) && cx.duties.walk(clause) != Need::Never
            });
        }
        if sealed {
            self.summary().dropped = self.groups.leaders(&checks.dropped_at_returns(id, &self.returns));
        }
        // The operand of one `\old` may have earlier ones in it.
        for (index, old) in function.olds.iter().enumerate().rev() {
            self.operand(old, self.own(Site::Olds), self.slice.olds[index]);
        }
        self.graph.slices.insert(id, std::mem::take(&mut self.slice));
    }

    /// The tests of flags may name ghost variables.
    fn flags(&mut self) {
        for flag in &self.checks.plan(self.function).flags {
            match flag {
                Flag::Spec { point: Point::LoopHead(_) | Point::AfterStatement(_), test } => {
                    let cx = self.own(Site::Code).outside_code();
                    self.value(test, Context { duties: cx.duties.none(), ..cx });
                }
                Flag::Code { condition, .. } => _ = self.slice.saved.insert(*condition),
                Flag::Spec { .. } => {}
            }
        }
    }

    /// Ghost code that is found to run may need more of it, earlier in a loop.
    fn statements(&mut self) {
        let function = &self.checks.program[self.function];
        let is_ghost = |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Ghost(_), .. }));
        let has_ghost_code =
            function.role == Role::Ghost || function.stmts().iter().any(|stmt| Node::Stmt(stmt).any(&mut { is_ghost }));
        loop {
            let before = self.slice.size();
            self.returns.clear();
            self.block(function.stmts(), function.role == Role::Ghost);
            if !has_ghost_code || self.slice.size() == before {
                break;
            }
        }
    }

    /// Backwards, so that a variable's uses are met before its assignments.
    fn block(&mut self, stmts: &[Stmt], ghost: bool) -> HasWork {
        stmts.iter().rev().fold(false, |found, stmt| self.stmt(stmt, ghost) | found)
    }

    fn stmt(&mut self, stmt: &Stmt, ghost: bool) -> HasWork {
        let (code, site) = (self.own(Site::Code), Site::Statement(stmt.id));
        let always = !ghost || self.checks.plan(self.function).everything;
        let runs = match &stmt.kind {
            StmtKind::Ghost(inner) => return self.stmt(inner, true),
            StmtKind::Block(stmts) => return self.block(stmts, ghost),
            StmtKind::Measure(_) => return false,
            StmtKind::SpecAssert(formula) => {
                self.formula(formula, self.own(site), false);
                return self.own(site).duties.any_within(Node::Formula(formula));
            }
            StmtKind::Unfold(instance) => {
                self.unfold(instance, self.own(site));
                return self.own(site).duties.any_within(Node::Instance(instance));
            }
            StmtKind::Fold(instance) => return self.fold(stmt, instance),
            StmtKind::Loop { invariant, guard, body } => return self.repeat(stmt, invariant, guard, body, ghost),
            StmtKind::If { condition, then, otherwise } => {
                // Its outcome may excuse a check that costs more than it does.
                let is_saved = || Node::Expr(condition).any(&mut |node| self.slice.saved.contains(&node.id()));
                (always || is_saved()) | self.block(otherwise, ghost) | self.block(then, ghost)
            }
            StmtKind::Declare { local, .. } => always || self.slice.locals.contains(local),
            StmtKind::Assign { target: Target::Local(local), op, .. } => {
                if op.is_some() && (always || code.duties.need(stmt.id, Duty::Safe) != Need::Never) {
                    self.slice.locals.insert(*local);
                }
                always || self.slice.locals.contains(local)
            }
            StmtKind::Eval(_) => always,
            StmtKind::Break | StmtKind::Continue => {
                self.innermost.has_break |= matches!(stmt.kind, StmtKind::Break);
                always || self.innermost.runs
            }
            StmtKind::Return(_) => {
                self.returns.push(Site::Return(stmt.id));
                true
            }
            StmtKind::Assert(_) | StmtKind::Error(_) => always || code.duties.need(stmt.id, Duty::Holds) != Need::Never,
            StmtKind::Assign { .. } => true,
        };
        if runs && ghost {
            self.slice.statements.insert(stmt.id);
        }
        let mut has_work = runs;
        Node::Stmt(stmt).children(&mut |child| match child {
            Node::Place(place) => self.place(place, code),
            Node::Expr(expr) => {
                self.operand(expr, code, runs);
                has_work = has_work || code.duties.any_within(child);
            }
            _ => {}
        });
        has_work
    }

    fn fold(&mut self, stmt: &Stmt, instance: &Instance) -> HasWork {
        let body = &self.checks.program[instance.predicate].body;
        let duties = self.checks.fold(self.function, Site::Fold(stmt.id), instance.predicate);
        let (cx, needed) = (self.own(Site::Statement(stmt.id)), duties.any_within(Node::Formula(body)));
        instance.args.iter().for_each(|arg| self.operand(arg, cx, needed));
        self.formula(body, Context::quoted(duties), false);
        needed || instance.args.iter().any(|arg| cx.duties.any_within(Node::Expr(arg)))
    }

    fn repeat(&mut self, stmt: &Stmt, invariant: &Formula, guard: &Expr, body: &[Stmt], ghost: bool) -> HasWork {
        let (checks, function, outer, earlier_returns) = (self.checks, self.function, self.at, self.returns.len());
        let (code, entry, back) =
            [Site::Code, Site::LoopEntry(stmt.id), Site::LoopBack(stmt.id)].map(|site| self.own(site)).into();
        let mut runs = !ghost
            || self.slice.statements.contains(&stmt.id)
            || code.duties.need(stmt.id, Duty::Evaluate) != Need::Never
            || code.duties.any_within(Node::Expr(guard))
            || [entry, back].iter().any(|cx| cx.duties.any_within(Node::Formula(invariant)));

        let (precise, scope) = (checks.facts.is_precise(Node::Formula(invariant)), Scope::Loop(function, stmt.id));
        let moves = precise
            && self.moves(|transfers| {
                let handover = transfers.enter(self.scope(), scope);
                handover.walk_in || handover.walk_out || transfers.renews(scope)
            });
        if precise {
            self.at = self.enter(if ghost { Entry::Borrowed } else { Entry::Code }, scope);
        }
        let around = std::mem::replace(&mut self.innermost, Loop { runs, has_break: false });
        runs |= self.block(body, ghost);
        let Loop { has_break, .. } = std::mem::replace(&mut self.innermost, around);
        if runs {
            self.value(guard, code);
            self.formula(invariant, back, moves);
        }
        if precise {
            let effects = checks.facts.effects(checks.program, Node::Expr(guard));
            let leaves_by_guard = !has_break && self.returns.len() == earlier_returns;
            self.summary().footprint = Some(self.groups.leaders(&checks.facts.claims(invariant)));
            self.summary().dropped =
                self.groups.leaders(&checks.dropped_by_iteration(function, stmt, invariant, ghost));
            self.summary().sealed =
                !ghost && leaves_by_guard && !effects.calls && !effects.allocates && !checks.is_steered(invariant);
        }
        self.at = outer;
        if runs {
            self.formula(invariant, entry, moves);
            self.slice.statements.extend(ghost.then_some(stmt.id));
        }
        runs
    }
}
