//! What a walk of an instance claims, as far as its arguments tell.
//!
//! A read or write under `?` can be framed by an `acc`, or by an instance that contains the field.
//! If every path goes on to walk such an instance before anything can be observed, that serves both.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Node};

use super::is_plain;
use crate::logic::Term;
use crate::rules::{Context, Side};
use crate::state::{Kind, Location};

/// How many instances deep a field is looked for.
const WRAPPERS: u8 = 3;
/// How many instances are opened in all, since each body may have any number.
const MOST_OPENED: usize = 100;

impl<'p> Side<'_, 'p> {
    /// The body of the instance at `at`, and a context for evaluating its plain expressions.
    fn body_of(&self, cx: &Context<'p>, at: Location) -> (Context<'p>, &'p Formula) {
        let Kind::Instance(predicate) = at.kind else { unreachable!("only an instance has a body") };
        let values = Some(self.state.logic.terms.arguments(at.key).into());
        (Context { values, grants: false, bodies: 0, ..cx.assuming() }, &self.program[predicate].body)
    }

    /// The fields that a walk is sure to claim, unless a check fails first.
    pub fn leading_claims(&mut self, cx: &Context<'p>, instance: Location) -> Vec<Location> {
        let ((cx, body), mut claimed) = (self.body_of(cx, instance), Vec::new());
        self.collect_leading(&cx, body, &mut claimed, &mut 0);
        claimed
    }

    /// Tells whether the walk is sure to get to the end of `formula`.
    fn collect_leading(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        claimed: &mut Vec<Location>,
        opened: &mut usize,
    ) -> bool {
        match &formula.kind {
            FormulaKind::Unknown { .. } => true,
            // A call or another walk could end the run in its own way.
            FormulaKind::Test(test) => !Node::Expr(test).any(&mut |node| {
                matches!(
                    node,
                    Node::Instance(_) | Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::AllocArray(..), .. })
                )
            }),
            FormulaKind::Instance(inner)
                if cx.bodies < WRAPPERS && *opened < MOST_OPENED && inner.args.iter().all(is_plain) =>
            {
                *opened += 1;
                let cx = Context {
                    values: Some(self.eval_all(cx, &inner.args).into()),
                    bodies: cx.bodies + 1,
                    ..cx.clone()
                };
                let body = &self.program[inner.predicate].body;
                self.collect_leading(&cx, body, claimed, opened)
            }
            FormulaKind::Acc { resource, base } if is_plain(base) => {
                claimed.push(Location { kind: Kind::Resource(*resource), key: self.eval(cx, base) });
                true
            }
            FormulaKind::And(conjuncts) => {
                conjuncts.iter().all(|conjunct| self.collect_leading(cx, conjunct, claimed, opened))
            }
            FormulaKind::If { condition, then, otherwise } if is_plain(condition) => {
                let test = self.eval_test(cx, condition);
                let taken = self.state.logic.decide(test);
                taken.is_some_and(|taken| {
                    self.collect_leading(cx, if taken { then } else { otherwise }, claimed, opened)
                })
            }
            _ => false,
        }
    }

    /// A proposition that is true if the body of an instance makes any claim.
    pub fn may_claim(&mut self, cx: &Context<'p>, instance: Location) -> Term {
        let (cx, body) = self.body_of(cx, instance);
        self.makes_claim(&cx, body)
    }

    fn makes_claim(&mut self, cx: &Context<'p>, formula: &'p Formula) -> Term {
        match &formula.kind {
            FormulaKind::Unknown { .. } | FormulaKind::Test(_) => Term::FALSE,
            FormulaKind::And(conjuncts) => {
                let claims: Vec<Term> = conjuncts.iter().map(|conjunct| self.makes_claim(cx, conjunct)).collect();
                self.state.logic.terms.any(claims)
            }
            FormulaKind::If { condition, then, otherwise } if is_plain(condition) => {
                let test = self.eval_test(cx, condition);
                let (then, otherwise) = (self.makes_claim(cx, then), self.makes_claim(cx, otherwise));
                self.state.logic.terms.either(test, then, otherwise)
            }
            _ => Term::TRUE,
        }
    }
}
