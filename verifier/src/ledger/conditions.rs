//! The branches that a check depends on.
//!
//! A branch is kept as its source expression and its origin. Solver terms serve only to tell
//! whether it matters; they are never turned back into code.

use std::rc::Rc;

use gc0_frontend::ir::{Expr, ExprKind, Place, Program, Type, UnaryOp};
use gc0_frontend::plan::{Flag, FlagId, Point};
use rustc_hash::FxHashMap;

use crate::logic::{Logic, Term};
use crate::names::Names;
use crate::report::{Condition, Origin};

/// How many of the latest branches are tried as excuses for a check.
const CANDIDATES: usize = 16;
/// How many of the innermost branches around a check are listed with it.
const LISTED: usize = 32;

/// A branch, and one of its outcomes.
pub type Taken = (usize, bool);

pub struct Branch<'p> {
    pub source: &'p Expr,
    pub names: Rc<Names<'p>>,
    pub origin: Origin,
    pub condition: Term,
    /// That the run comes to this branch.
    pub reached: Term,
    pub keeping: Keeping,
}

/// Where a run can save a branch's outcome.
pub enum Keeping {
    InCode,
    /// At the end of a formula, in which the run gets to the branch by `route`.
    AtPoint {
        point: Point,
        route: Vec<Taken>,
    },
    Impossible,
}

#[derive(Default)]
pub struct Branches<'p> {
    met: Vec<Branch<'p>>,
    /// Those that lie behind the current path.
    behind: Vec<usize>,
    open: Vec<Taken>,
    flag_ids: FxHashMap<Taken, FlagId>,
    flags: Vec<Flag>,
}

impl<'p> Branches<'p> {
    pub fn record(&mut self, branch: Branch<'p>) -> usize {
        if !matches!(branch.keeping, Keeping::Impossible) {
            self.behind.push(self.met.len());
        }
        self.met.push(branch);
        self.met.len() - 1
    }

    /// The open branches but the first `outer`.
    pub fn route(&self, outer: usize) -> Vec<Taken> {
        self.open[outer..].to_vec()
    }

    pub(super) fn flag_count(&self) -> usize {
        self.flags.len()
    }

    pub(super) fn into_flags(self) -> Vec<Flag> {
        self.flags
    }

    pub fn enter(&mut self, branch: usize, outcome: bool) {
        self.open.push((branch, outcome));
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn mark(&self) -> usize {
        self.behind.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        self.behind.truncate(mark);
    }

    pub(super) fn forget_flags_from(&mut self, count: usize) {
        if count == self.flags.len() {
            return;
        }
        self.flags.truncate(count);
        self.flag_ids.retain(|_, flag| (flag.0 as usize) < count);
    }

    /// The branches that the current path is inside.
    pub fn enclosing(&self, program: &Program) -> Vec<Condition> {
        self.open[self.open.len().saturating_sub(LISTED)..].iter().map(|&taken| self.describe(program, taken)).collect()
    }

    /// The latest branches in code that lie behind, with the propositions that they were reached
    /// and that they came out true.
    pub fn passed(&self) -> impl Iterator<Item = (usize, Term, Term)> + '_ {
        let behind = self.behind.iter().rev().copied();
        let closed = behind.filter(|&index| self.open.iter().all(|(open, _)| *open != index));
        let in_code = closed.filter(|&index| matches!(self.met[index].keeping, Keeping::InCode));
        in_code.take(CANDIDATES).map(|index| (index, self.met[index].reached, self.met[index].condition))
    }

    pub fn describe(&self, program: &Program, (index, outcome): Taken) -> Condition {
        let branch = &self.met[index];
        let formula = match outcome {
            true => branch.names.text(program, branch.source),
            false => branch.names.text(program, &negation(branch.source.clone())),
        };
        Condition { formula, origin: branch.origin }
    }

    /// The earlier outcomes that make `goal` plain, each with the flag that saves it.
    pub fn excuses(&mut self, logic: &mut Logic, checked_at: Option<Point>, goal: Term) -> Vec<(Taken, FlagId)> {
        let mut excuses = Vec::new();
        // Outer branches come first, and then the ones inside them add nothing.
        let mut excused = Term::FALSE;
        for position in self.behind.len().saturating_sub(CANDIDATES)..self.behind.len() {
            let index = self.behind[position];
            let branch = &self.met[index];
            // A formula's flags are saved only once all of its checks have passed.
            let too_early = matches!(branch.keeping, Keeping::AtPoint { point, .. } if Some(point) == checked_at);
            if too_early || logic.decide(branch.condition).is_some() {
                continue;
            }
            let (reached, condition) = (branch.reached, branch.condition);
            for outcome in [true, false] {
                let taken = logic.terms.and(reached, condition.with_sign(outcome));
                if logic.plainly_follows(taken, goal)
                    && !logic.plainly_follows(taken, excused)
                    && let Some(flag) = self.flag((index, outcome))
                {
                    excuses.push(((index, outcome), flag));
                    excused = logic.terms.or(excused, taken);
                }
            }
        }
        excuses
    }

    fn flag(&mut self, taken: Taken) -> Option<FlagId> {
        if let Some(&known) = self.flag_ids.get(&taken) {
            return Some(known);
        }
        let branch = &self.met[taken.0];
        let flag = match &branch.keeping {
            Keeping::InCode => Flag::Code { condition: branch.source.id, outcome: taken.1 },
            Keeping::AtPoint { point, route } => {
                let mut test = self.test(taken)?;
                for &outer in route.iter().rev() {
                    test = Expr { kind: ExprKind::And(self.test(outer)?.into(), test.into()), ..blank(branch.source) };
                }
                Flag::Spec { point: *point, test }
            }
            Keeping::Impossible => return None,
        };
        self.flags.push(flag);
        Some(*self.flag_ids.entry(taken).or_insert(FlagId(self.flags.len() as u32 - 1)))
    }

    /// An outcome in a formula, as an expression that can be evaluated at its point.
    fn test(&self, (index, outcome): Taken) -> Option<Expr> {
        let branch = &self.met[index];
        let test = rebind(branch.source, &branch.names)?;
        Some(if outcome { test } else { negation(test) })
    }
}

/// A boolean expression at the place of `like`, whose kind is yet to be given.
fn blank(like: &Expr) -> Expr {
    Expr { id: like.id, span: like.span, ty: Type::Bool, kind: ExprKind::Bool(true) }
}

fn negation(test: Expr) -> Expr {
    let blank = blank(&test);
    let kind = match test.kind {
        ExprKind::Unary(UnaryOp::Not, operand) => return *operand,
        ExprKind::Binary(op, left, right) if op.opposite().is_some() => {
            ExprKind::Binary(op.opposite().unwrap_or(op), left, right)
        }
        _ => ExprKind::Unary(UnaryOp::Not, test.into()),
    };
    Expr { kind, ..blank }
}

/// `expr` with the arguments of the predicates around it put in for their parameters. `None` if it
/// is more than operators and reads, which are all that is safe to evaluate a second time.
fn rebind(expr: &Expr, names: &Names<'_>) -> Option<Expr> {
    let part = |part: &Expr| rebind(part, names).map(Box::new);
    let kind = match (&expr.kind, names) {
        _ if matches!(expr.ty, Type::Seq(_) | Type::Exact) => return None,
        (ExprKind::Local(param), Names::Predicate { args, user, .. }) => return rebind(args.get(param.index())?, user),
        (ExprKind::Read(place), _) => {
            let index = place.index.as_deref().map_or(Some(None), |index| part(index).map(Some))?;
            ExprKind::Read(Place { base: part(&place.base)?, index, ..*place })
        }
        (ExprKind::Unary(op, operand), _) => ExprKind::Unary(*op, part(operand)?),
        (ExprKind::Length(array), _) => ExprKind::Length(part(array)?),
        (ExprKind::Binary(op, left, right), _) => ExprKind::Binary(*op, part(left)?, part(right)?),
        (ExprKind::And(left, right), _) => ExprKind::And(part(left)?, part(right)?),
        (ExprKind::Or(left, right), _) => ExprKind::Or(part(left)?, part(right)?),
        (ExprKind::Conditional { condition, then, otherwise }, _) => {
            ExprKind::Conditional { condition: part(condition)?, then: part(then)?, otherwise: part(otherwise)? }
        }
        (ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Char(_) | ExprKind::Null, _)
        | (ExprKind::Local(_) | ExprKind::Result, _) => expr.kind.clone(),
        _ => return None,
    };
    Some(Expr { kind, ty: expr.ty.clone(), ..*expr })
}
