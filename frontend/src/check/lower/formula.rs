//! Formulas: the expressions of an annotation, read for their claims.

use super::place::is_access;
use super::{Context, Lowerer};
use crate::check::Unknown;
use crate::diagnostic::Diagnostic;
use crate::ir::{self, Expr, Formula, FormulaKind, Instance, ResourceId, Type};
use crate::names::NameKind;
use crate::source::Span;
use crate::suggest::did_you_mean;
use crate::syntax::ast::{self, ExprKind};

impl<'a> Lowerer<'_, 'a> {
    /// One clause. Conjuncts with errors are left out.
    pub(super) fn clause(&mut self, tree: &ast::Expr<'a>, context: Context) -> Formula {
        self.within(context, |this| this.formula(tree))
    }

    /// Joins the clauses of one kind. `owner` is the span of a `?` that is not written.
    pub(super) fn join_clauses(&mut self, clauses: Vec<Formula>, classic: bool, owner: Span) -> Formula {
        let span = clauses.first().map_or(owner, |first| first.span);
        let mut conjuncts = Vec::new();
        for clause in clauses {
            match clause.kind {
                FormulaKind::And(inner) => conjuncts.extend(inner),
                _ => conjuncts.push(clause),
            }
        }
        if conjuncts.first().is_none_or(|first| classic && !matches!(first.kind, FormulaKind::Unknown { .. })) {
            conjuncts.insert(0, self.formula_at(owner, FormulaKind::Unknown { written: false }));
        }
        self.conjunction(conjuncts, span)
    }

    fn formula(&mut self, tree: &ast::Expr<'a>) -> Formula {
        let mut conjuncts = Vec::new();
        self.add_conjuncts(tree, &mut conjuncts);
        self.conjunction(conjuncts, tree.span)
    }

    fn conjunction(&mut self, mut conjuncts: Vec<Formula>, span: Span) -> Formula {
        conjuncts.shrink_to_fit();
        let kind = match conjuncts.len() {
            0 => FormulaKind::Test(self.expr_at(span, (Type::Bool, ir::ExprKind::Bool(true)))),
            1 => return conjuncts.remove(0),
            _ => FormulaKind::And(conjuncts),
        };
        self.formula_at(span, kind)
    }

    fn formula_at(&mut self, span: Span, kind: FormulaKind) -> Formula {
        Formula { id: self.node_id(), span, kind }
    }

    fn add_conjuncts(&mut self, tree: &ast::Expr<'a>, conjuncts: &mut Vec<Formula>) {
        self.try_add_conjuncts(tree, conjuncts).or_else(|| self.left_out());
    }

    fn try_add_conjuncts(&mut self, tree: &ast::Expr<'a>, conjuncts: &mut Vec<Formula>) -> Option<()> {
        let kind = match &tree.kind {
            ExprKind::And(operands) => {
                operands.iter().for_each(|operand| self.add_conjuncts(operand, conjuncts));
                return Some(());
            }
            ExprKind::Unknown => FormulaKind::Unknown { written: true },
            ExprKind::Call(name, args) if self.is_claim(*name, args) => match name.text {
                "acc" => return self.add_permissions(args, tree.span, conjuncts),
                _ => FormulaKind::Instance(self.instance(tree)?),
            },
            ExprKind::Conditional(parts) if self.has_claim(tree) => {
                let condition = self.expect(&parts[0], &Type::Bool);
                let (then, otherwise) = (Box::new(self.formula(&parts[1])), Box::new(self.formula(&parts[2])));
                FormulaKind::If { condition: condition?, then, otherwise }
            }
            _ => FormulaKind::Test(self.expect(tree, &Type::Bool)?),
        };
        conjuncts.push(self.formula_at(tree.span, kind));
        Some(())
    }

    /// Whether a formula is more than a boolean expression.
    fn has_claim(&self, tree: &ast::Expr<'a>) -> bool {
        match &tree.kind {
            ExprKind::Unknown => true,
            ExprKind::Call(name, args) => self.is_claim(*name, args),
            ExprKind::And(operands) => operands.iter().any(|operand| self.has_claim(operand)),
            ExprKind::Conditional(parts) => parts[1..].iter().any(|arm| self.has_claim(arm)),
            _ => false,
        }
    }

    /// Whether what looks like a call is an `acc` or an instance. A classic program may have
    /// `bool` functions with such names, and those keep their meaning.
    pub(super) fn is_claim(&self, name: ast::Name<'a>, args: &[ast::Expr<'a>]) -> bool {
        let is_function = || self.checker.test_function(name.text, self.site).is_some();
        if name.text != "acc" {
            return self.checker.predicate_names.get(name.text, self.site.at_end()).is_some() && !is_function();
        }
        match args {
            [ast::Expr { kind: ExprKind::Elements(_), .. }] => true,
            [location] if is_access(location) && !self.checker.program.classic => true,
            _ => !is_function(),
        }
    }

    pub(super) fn instance(&mut self, tree: &ast::Expr<'a>) -> Option<Instance> {
        let (name, args) = match &tree.kind {
            ExprKind::Call(name, args) => (*name, args),
            ExprKind::Invalid => return None,
            _ => return self.refuse("syntax", tree.span, "expected a predicate instance", "write one like `list(l)`"),
        };
        let end = self.site.at_end();
        let Some(&entry) = self.checker.predicate_names.get(name.text, end) else {
            return self.checker.unknown(Unknown::Predicate, name, |checker| {
                match checker.globals.get(name.text, end) {
                    Some(_) => Some("that is a function, and only predicates are folded and unfolded".to_owned()),
                    None => did_you_mean(name.text, checker.predicate_names.visible(end).map(|(name, _)| name)),
                }
            });
        };
        let predicate = &self.checker.predicates[entry];
        let (params, declared) = (predicate.params.clone(), predicate.tree.name.span);
        self.checker.note_name(name.span, declared, NameKind::Predicate);
        let args = self.arguments(name, args, &params, declared)?;
        Some(Instance { id: self.node_id(), span: tree.span, predicate: self.checker.predicate_id(entry), args })
    }

    fn add_permissions(&mut self, args: &[ast::Expr<'a>], span: Span, conjuncts: &mut Vec<Formula>) -> Option<()> {
        for (resource, base) in self.permissions(args, span)? {
            conjuncts.push(self.formula_at(span, FormulaKind::Acc { resource, base }));
        }
        Some(())
    }

    fn permissions(&mut self, args: &[ast::Expr<'a>], span: Span) -> Option<Vec<(ResourceId, Expr)>> {
        let location = match args {
            [ast::Expr { kind: ExprKind::Elements(array), .. }] => {
                let array = self.expr(array)?;
                let element = self.element_type(&array)?;
                let shape = self.shape_of(&element, true, span)?;
                return Some(vec![(self.checker.program[shape].elements?, array)]);
            }
            [ast::Expr { kind: ExprKind::Invalid, .. }] => return None,
            [location] if is_access(location) => location,
            _ => {
                let help = "write `acc(p->f)`, `acc(*p)` or `acc(A[..])`; variables need no permission";
                return self.refuse("bad-permission", span, "`acc` takes one heap location", help);
            }
        };
        let region = self.region(location)?;
        if region.index.is_some() {
            let help = "write `acc(A[..])`, which is one permission for all of them";
            return self.refuse("bad-permission", span, "an array's elements have no permissions of their own", help);
        }
        let shape = self.shape_of(&region.element, false, location.span)?;
        if !matches!(region.ty, Type::Struct(_)) {
            let slot = self.checker.slot(shape, region.path, &region.ty);
            return Some(vec![(self.checker.program[slot].resource, region.base)]);
        }
        let Some(slots) = self.checker.all_slots(shape, &region.path, &region.ty) else {
            return self.refuse(
                "limit",
                span,
                "this struct has too many fields to claim at once",
                "claim those that are used",
            );
        };
        // Each slot gets a base of its own, since node ids are never shared.
        slots.into_iter().map(|slot| Some((self.checker.program[slot].resource, self.region(location)?.base))).collect()
    }

    pub(super) fn misplaced_formula<T>(&mut self, what: &str, span: Span) -> Option<T> {
        if self.context == Context::Code {
            let help = "to check it here, write `//@ assert ...;`";
            return self.refuse("misplaced-formula", span, format!("{what} can only be used in annotations"), help);
        }
        let error = Diagnostic::error("misplaced-formula", span, format!("{what} has no value, but one is needed here"))
            .with_note("it can only be joined by `&&`, or be an arm of `?:`")
            .with_help("for `a || claim`, write `a ? true : claim`")
            .with_help("`claim && c ? x : y` needs parentheses around the `?:`, and `unfolding ... in (body) && claim` around the body");
        self.checker.fail(error)
    }
}
