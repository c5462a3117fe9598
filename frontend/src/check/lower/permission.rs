//! `acc(...)`.

use super::Lowerer;
use super::place::{Access, Region, is_access};
use crate::ir::{BinaryOp, Expr, ExprKind, Formula, FormulaKind, Node, NodeMut, ResourceId, SlotId, Type};
use crate::source::Span;
use crate::syntax::ast;

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn add_permissions(
        &mut self,
        args: &[ast::Expr<'a>],
        span: Span,
        conjuncts: &mut Vec<Formula>,
    ) -> Option<()> {
        let kinds = match args {
            [ast::Expr { kind: kind @ (ast::ExprKind::Elements(_) | ast::ExprKind::Slice(_)), .. }] => {
                vec![self.elements(kind.children(), span)?]
            }
            [ast::Expr { kind: ast::ExprKind::Index(parts), .. }] => vec![self.elements(&parts[..], span)?],
            [ast::Expr { kind: ast::ExprKind::Invalid, .. }] => return None,
            [location] if is_access(location) => {
                let Access::Region(region) = self.access(location)? else { return None };
                self.fields(region, location.span, span)?
            }
            _ => {
                let help = "write `acc(p->f)`, `acc(*p)` or `acc(A[..])`; variables need no permission";
                return self.refuse("bad-permission", span, "`acc` takes one heap location", help);
            }
        };
        conjuncts.extend(kinds.into_iter().map(|kind| self.formula_at(span, kind)));
        Some(())
    }

    /// `parts` is an array, and then nothing, an index, or two bounds.
    fn elements(&mut self, parts: &[ast::Expr<'a>], span: Span) -> Option<FormulaKind> {
        let (base, subscripts) = (self.expr(&parts[0]), self.subscripts(&parts[1..], false));
        let base = base?;
        if let Type::Seq(_) = base.ty {
            return self.refuse(
                "bad-permission",
                span,
                "a sequence needs no permission",
                "it is a value: drop this `acc`",
            );
        }
        let element = self.element_type(&base)?;
        let shape = self.shape_of(&element, true, span)?;
        let resource = self.checker.program[shape].elements?;
        let mut subscripts = subscripts?.into_iter();
        Some(match subscripts.next() {
            None => FormulaKind::Acc { resource, base },
            Some(from) => FormulaKind::Part { resource, base, from, to: subscripts.next() },
        })
    }

    fn fields(&mut self, region: Region, location: Span, span: Span) -> Option<Vec<FormulaKind>> {
        if region.index.is_some() {
            let help = "write `acc(A[i])`, which is one permission for the whole element";
            return self.refuse("bad-permission", span, "an element's fields have no permissions of their own", help);
        }
        let shape = self.shape_of(&region.element, false, location)?;
        let slots = match region.ty {
            Type::Struct(_) => self.checker.all_slots(shape, &region.path, &region.ty),
            _ => Some(vec![self.checker.slot(shape, region.path, &region.ty)]),
        };
        let Some(slots) = slots else {
            let message = "this struct has too many fields to claim at once";
            return self.refuse("limit", span, message, "claim those that are used");
        };
        let base = region.base;
        Some(match slots[..] {
            [] => {
                let null = self.expr_at(base.span, (Type::Null, ExprKind::Null));
                let test = ExprKind::Binary(BinaryOp::NotEqual, Box::new(base), Box::new(null));
                vec![FormulaKind::Test(self.expr_at(span, (Type::Bool, test)))]
            }
            [slot] => vec![FormulaKind::Acc { resource: self.resource(slot), base }],
            _ if can_repeat(&base) => self.claim_each(&slots, &base),
            _ => {
                let local = self.add_local(ast::Name { text: "object", span: base.span }, base.ty.clone());
                let object = self.expr_at(base.span, (base.ty.clone(), ExprKind::Local(local)));
                let claims =
                    self.claim_each(&slots, &object).into_iter().map(|kind| self.formula_at(span, kind)).collect();
                vec![FormulaKind::Bind { local, value: base, body: Box::new(self.conjunction(claims, span)) }]
            }
        })
    }

    fn claim_each(&mut self, slots: &[SlotId], base: &Expr) -> Vec<FormulaKind> {
        let claim = |&slot| {
            let mut base = base.clone();
            NodeMut::Expr(&mut base).renumber(&mut || self.node_id());
            FormulaKind::Acc { resource: self.resource(slot), base }
        };
        slots.iter().map(claim).collect()
    }

    fn resource(&self, slot: SlotId) -> ResourceId {
        self.checker.program[slot].resource
    }
}

/// Whether nothing shows if `base` is evaluated several times, and it binds no variable.
fn can_repeat(base: &Expr) -> bool {
    use ExprKind::*;
    !Node::Expr(base).any(&mut |node| {
        matches!(
            node,
            Node::Expr(Expr {
                kind: Call { .. } | Alloc(_) | AllocArray(..) | Unfolding { .. } | Quantified { .. },
                ..
            })
        )
    })
}
