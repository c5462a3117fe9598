//! Formulas: the expressions of an annotation, read for their claims.

use super::place::is_access;
use super::{Context, Lowerer};
use crate::check::Unknown;
use crate::check::ghost::Used;
use crate::diagnostic::Diagnostic;
use crate::ir::{Formula, FormulaKind, Instance, Type};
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

    pub(super) fn conjunction(&mut self, mut conjuncts: Vec<Formula>, span: Span) -> Formula {
        conjuncts.shrink_to_fit();
        let kind = match conjuncts.len() {
            0 => FormulaKind::Test(self.truth(span)),
            1 => return conjuncts.remove(0),
            _ => FormulaKind::And(conjuncts),
        };
        self.formula_at(span, kind)
    }

    pub(super) fn formula_at(&mut self, span: Span, kind: FormulaKind) -> Formula {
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
            ExprKind::Implies(arrow, parts) if self.has_claim(tree) => {
                let (condition, then) = (self.expect(&parts[0], &Type::Bool), Box::new(self.formula(&parts[1])));
                FormulaKind::If {
                    condition: condition?,
                    then,
                    otherwise: Box::new(self.conjunction(Vec::new(), *arrow)),
                }
            }
            ExprKind::Quantified { variable, parts, .. } if self.has_claim(tree) => {
                let (binder, body) = self.under_binder(*variable, parts, |this, body| Some(this.formula(body)))?;
                FormulaKind::Forall { binder, body: Box::new(body) }
            }
            _ => FormulaKind::Test(self.expect(tree, &Type::Bool)?),
        };
        conjuncts.push(self.formula_at(tree.span, kind));
        Some(())
    }

    /// Whether a formula is more than a boolean expression.
    pub(super) fn has_claim(&self, tree: &ast::Expr<'a>) -> bool {
        match &tree.kind {
            ExprKind::Unknown => true,
            ExprKind::Call(name, args) => self.is_claim(*name, args),
            ExprKind::And(operands) => operands.iter().any(|operand| self.has_claim(operand)),
            ExprKind::Conditional(parts) => parts[1..].iter().any(|arm| self.has_claim(arm)),
            ExprKind::Implies(_, parts) => self.has_claim(&parts[1]),
            ExprKind::Quantified { universal: true, parts, .. } => {
                parts.last().is_some_and(|body| self.has_claim(body))
            }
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
            [ast::Expr { kind: ExprKind::Elements(_) | ExprKind::Slice(_), .. }] => true,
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
        let predicate = self.checker.predicate_id(entry);
        self.checker.ghost_uses.extend(self.ghost.then_some((tree.span, Used::Predicate(predicate))));
        Some(Instance { id: self.node_id(), span: tree.span, predicate, args })
    }

    pub(super) fn misplaced_formula<T>(&mut self, what: &str, span: Span) -> Option<T> {
        if self.in_real_code() {
            let help = "to check it here, write `//@ assert ...;`";
            return self.refuse("misplaced-formula", span, format!("{what} can only be used in annotations"), help);
        }
        let error = Diagnostic::error("misplaced-formula", span, format!("{what} has no value, but one is needed here"))
            .with_note(r"it can only be joined by `&&`, be an arm of `?:`, follow `==>`, or be the body of `\forall`")
            .with_help("for `a || claim`, write `a ? true : claim`")
            .with_help("`claim && c ? x : y` needs parentheses around the `?:`, `claim && a ==> b` around the `==>`, and `unfolding ... in (body) && claim` around the body");
        self.checker.fail(error)
    }
}
