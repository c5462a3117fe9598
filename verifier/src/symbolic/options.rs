//! The options heap.
//!
//! A read or write under `?` can be framed by an `acc`, or by an instance that contains the
//! field. Its check is kept open. If every path goes on to check such an instance before anything
//! can be observed, that one check serves both.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Formula, FormulaKind, Node, PredicateId};
use gc0_frontend::source::Span;

use super::Executor;
use super::context::{Context, Mode};
use super::heap::{Kind, Location};
use super::residual::Standing;

/// The most options that stay open at once.
const OPEN_OPTIONS: usize = 16;
/// How many instances deep a field is looked for.
const WRAPPERS: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
pub struct OpenOption {
    /// The field's check, in [`Findings::residuals`](super::Findings::residuals).
    residual: usize,
    at: Location,
}

/// Whether an expression has only variables and operators that cannot fail.
pub fn is_plain(expr: &Expr) -> bool {
    !Node::Expr(expr).any(&mut |node| match node {
        Node::Expr(part) => matches!(
            part.kind,
            ExprKind::Call { .. } | ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr, ..)
        ),
        _ => true,
    })
}

impl<'p> Executor<'p> {
    pub(super) fn open_option(&mut self, residual: usize, at: Location) {
        self.bound_options();
        self.findings.residuals[residual].standing = Standing::Open { served: false };
        self.state.options.push(OpenOption { residual, at });
    }

    pub(super) fn bound_options(&mut self) {
        if self.state.options.len() >= OPEN_OPTIONS {
            self.observe();
        }
    }

    /// Something happens that a failed check would have prevented, so each open check must run.
    pub(super) fn observe(&mut self) {
        for option in self.state.options.drain(..) {
            self.findings.residuals[option.residual].standing = Standing::Listed;
        }
    }

    /// Whether an open option is for a field of one of an instance's arguments.
    pub(super) fn has_option_for(&self, instance: Location) -> bool {
        self.state.options.iter().any(|option| self.logic.terms.arguments(instance.key).contains(&option.at.key))
    }

    /// Closes the options that a walk of the instance at `at` settles, and gives their places.
    pub(super) fn settle_options(&mut self, cx: &Context<'p>, predicate: PredicateId, at: Location) -> Vec<Span> {
        if self.state.options.is_empty() {
            return Vec::new();
        }
        let values = Some(self.logic.terms.arguments(at.key).into());
        let cx = Context { mode: Mode::Assume, values, point: None, grants: false, bodies: 0, ..cx.clone() };
        let mut claimed = Vec::new();
        self.hypothetically(|this| this.leading_claims(&cx, &this.program[predicate].body, &mut claimed));

        let mut served = Vec::new();
        for option in std::mem::take(&mut self.state.options) {
            let mut same_kind = claimed.iter().filter(|claim| claim.kind == option.at.kind);
            if !same_kind.any(|claim| self.logic.same(claim.key, option.at.key) == crate::logic::Term::TRUE) {
                self.state.options.push(option);
                continue;
            }
            let residual = &mut self.findings.residuals[option.residual];
            if let Standing::Open { served } = &mut residual.standing {
                *served = true;
            }
            served.push(residual.check.clause);
        }
        served
    }

    /// Collects the fields that a walk of `formula` is sure to claim, unless it fails first. Tells
    /// whether it is sure to get to the end.
    fn leading_claims(&mut self, cx: &Context<'p>, formula: &'p Formula, claimed: &mut Vec<Location>) -> bool {
        match &formula.kind {
            FormulaKind::Unknown { .. } => true,
            // A call or another walk could end the run in its own way.
            FormulaKind::Test(test) => !Node::Expr(test).any(&mut |node| {
                matches!(
                    node,
                    Node::Instance(_) | Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::AllocArray(..), .. })
                )
            }),
            FormulaKind::Instance(inner) if cx.bodies < WRAPPERS && inner.args.iter().all(is_plain) => {
                let cx = Context {
                    values: Some(self.eval_all(cx, &inner.args).into()),
                    bodies: cx.bodies + 1,
                    ..cx.clone()
                };
                self.leading_claims(&cx, &self.program[inner.predicate].body, claimed)
            }
            FormulaKind::Acc { resource, base } if is_plain(base) => {
                claimed.push(Location { kind: Kind::Resource(*resource), key: self.eval(cx, base) });
                true
            }
            FormulaKind::And(conjuncts) => conjuncts.iter().all(|conjunct| self.leading_claims(cx, conjunct, claimed)),
            FormulaKind::If { condition, then, otherwise } if is_plain(condition) => {
                let test = self.eval_test(cx, condition);
                let taken = self.logic.decide(test);
                taken.is_some_and(|taken| self.leading_claims(cx, if taken { then } else { otherwise }, claimed))
            }
            FormulaKind::Acc { .. } | FormulaKind::If { .. } | FormulaKind::Instance(_) => false,
            _ => unimplemented!("a construct of the extended language"),
        }
    }
}
