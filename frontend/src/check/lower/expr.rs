//! Expressions and their types.

use std::sync::Arc;

use super::coercion::conversion;
use super::place::Access;
use super::{Context, Lowerer};
use crate::check::{Global, Unknown};
use crate::diagnostic::Diagnostic;
use crate::ir::{BinaryOp, Expr, ExprKind, LocalId, Type, UnaryOp};
use crate::names::NameKind;
use crate::source::Span;
use crate::suggest::did_you_mean;
use crate::syntax::ast;

/// An expression that has no id or span yet.
pub type Typed = (Type, ExprKind);

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn expr(&mut self, tree: &ast::Expr<'a>) -> Option<Expr> {
        let typed = self.typed(tree)?;
        Some(self.expr_at(tree.span, typed))
    }

    pub(super) fn expr_at(&mut self, span: Span, (ty, kind): Typed) -> Expr {
        Expr { id: self.node_id(), span, ty, kind }
    }

    fn typed(&mut self, tree: &ast::Expr<'a>) -> Option<Typed> {
        use ast::ExprKind as Ast;
        match &tree.kind {
            Ast::Int(value) => Some((Type::Int, ExprKind::Int(*value))),
            Ast::Bool(value) => Some((Type::Bool, ExprKind::Bool(*value))),
            Ast::Char(value) => Some((Type::Char, ExprKind::Char(*value))),
            Ast::String(value) => Some((Type::String, ExprKind::String(value.clone()))),
            Ast::Null => Some((Type::Null, ExprKind::Null)),
            Ast::Name(name) => self.variable(*name),
            Ast::Unary(op, operand) => self.unary(*op, operand),
            Ast::Binary(op, operands) => self.binary(*op, operands, tree.span),
            Ast::And(operands) => self.both(operands, &Type::Bool).map(|(a, b)| (Type::Bool, ExprKind::And(a, b))),
            Ast::Or(operands) => self.both(operands, &Type::Bool).map(|(a, b)| (Type::Bool, ExprKind::Or(a, b))),
            Ast::Conditional(parts) => self.conditional(parts, tree.span),
            Ast::Call(name, args) => self.call(*name, args, tree.span),
            Ast::Implies(arrow, operands) => self.implication(*arrow, operands),
            Ast::Quantified { universal, variable, parts } => self.quantified(*universal, *variable, parts, tree.span),
            Ast::Deref(_) | Ast::Index(_) | Ast::Field { .. } => match self.access(tree)? {
                Access::Region(region) => self.place(region, tree.span).map(|(place, ty)| (ty, ExprKind::Read(place))),
                Access::Member(member) => Some((member.ty, member.kind)),
            },
            Ast::Alloc(ty) => self.allocation(ty, None, tree.span),
            Ast::AllocArray(ty, length) => self.allocation(ty, Some(length), tree.span),
            Ast::Result => self.result(tree.span),
            Ast::Length(array) => self.length(array, tree.span),
            Ast::Old(operand) => self.old(operand, tree.span),
            Ast::Unfolding(parts) => self.unfolding(parts, tree.span),
            Ast::Unknown => self.misplaced_formula("`?`", tree.span),
            Ast::Elements(_) | Ast::Slice(_) | Ast::Sequence(_) | Ast::In(_) | Ast::Permutation(_) => {
                self.sequence_expr(tree)
            }
            Ast::Cast(ty, operand) => self.cast(ty, operand, tree.span),
            Ast::HasTag(ty, pointer) => self.has_tag(ty, pointer, tree.span),
            Ast::Address(operand) => self.address(operand, tree.span),
            Ast::Invoke(parts) => self.invocation(&parts[0], &parts[1..], tree.span),
            Ast::Invalid => None,
        }
    }

    /// The local called `name`, and its type.
    pub(super) fn local(&mut self, name: ast::Name<'a>, is_read: bool) -> Option<(LocalId, Type)> {
        let Some(&id) = self.scope.get(name.text) else { return self.unknown_variable(name) };
        let local = &self.locals[id.index()];
        self.checker.note_name(name.span, local.span, NameKind::Local);
        if local.ty == Type::Void {
            return None;
        }
        if self.in_real_code() && self.ghost_locals.contains(&id) {
            return self.ghost_in_code(name, local.span);
        }
        if is_read && !self.flow.is_assigned(id) {
            let error = Diagnostic::error("unassigned", name.span, format!("`{}` may have no value here", name.text))
                .with_label(local.span, "it is declared without one")
                .with_help("assign it on every path that leads here; a loop's body may not run at all");
            self.checker.report(error);
            self.flow.assign(id);
        }
        Some((id, local.ty.clone()))
    }

    fn unknown_variable<T>(&mut self, name: ast::Name<'a>) -> Option<T> {
        let (site, context, scope, locals) = (self.site, self.context, &self.scope, &self.locals);
        self.checker.unknown(Unknown::Variable, name, |checker| match checker.globals.get(name.text, site) {
            Some(Global::Typedef { .. }) => Some("that is the name of a type".to_owned()),
            Some(_) => {
                Some(format!("that is a function: call it as `{0}(...)`, or in C1 point to it with `&{0}`", name.text))
            }
            None if name.text == "result" && matches!(context, Context::Ensures { .. }) => {
                Some(r"the function's result is written `\result`".to_owned())
            }
            None if locals.iter().any(|local| local.name == name.text) => Some(format!(
                "the `{}` that is declared elsewhere is known only in its own block, and not in the contract",
                name.text
            )),
            None => did_you_mean(name.text, scope.keys().copied().chain(["NULL", "true", "false"])),
        })
    }

    fn unary(&mut self, op: UnaryOp, operand: &ast::Expr<'a>) -> Option<Typed> {
        // A negative literal is a constant, so that `-2147483648` is no overflow.
        if let (UnaryOp::Negate, ast::ExprKind::Int(value)) = (op, &operand.kind) {
            return Some((Type::Int, ExprKind::Int(value.wrapping_neg())));
        }
        let operand = match op {
            UnaryOp::Not => self.expect(operand, &Type::Bool)?,
            UnaryOp::Complement => self.expect(operand, &Type::Int)?,
            UnaryOp::Negate => self.integer(operand)?,
        };
        Some((operand.ty.clone(), ExprKind::Unary(op, Box::new(operand))))
    }

    fn both(&mut self, [left, right]: &[ast::Expr<'a>; 2], ty: &Type) -> Option<(Box<Expr>, Box<Expr>)> {
        let (left, right) = (self.expect(left, ty), self.expect(right, ty));
        Some((Box::new(left?), Box::new(right?)))
    }

    fn binary(&mut self, op: BinaryOp, [left, right]: &[ast::Expr<'a>; 2], span: Span) -> Option<Typed> {
        use BinaryOp::*;
        let (left, right) = (self.expr(left), self.expr(right));
        let (mut left, mut right) = (left?, right?);
        let compares = op.opposite().is_some();
        if !compares && !matches!(op, Add | Sub) {
            (left, right) = (self.wrapped(left), self.wrapped(right));
        }
        let ty = match (op, self.common_type(&left.ty, &right.ty)) {
            (Add | Equal | NotEqual, Some(ty @ Type::Seq(_))) => {
                return Some(self.sequence_op(op, ty, [left, right], span));
            }
            (Equal | NotEqual, Some(ty)) if ty != Type::String => Type::Bool,
            (_, Some(Type::Int | Type::Exact | Type::Char)) if compares => Type::Bool,
            (_, Some(ty @ (Type::Int | Type::Exact))) => ty,
            _ => return self.bad_operands(op, &left.ty, &right.ty, span),
        };
        Some((ty, ExprKind::Binary(op, Box::new(left), Box::new(right))))
    }

    fn bad_operands(&mut self, op: BinaryOp, left: &Type, right: &Type, span: Span) -> Option<Typed> {
        use BinaryOp::*;
        let help = match (op, left, right) {
            (Equal | NotEqual, Type::String, Type::String) => Some("use `string_equal` from <string>"),
            (Add, Type::String, _) | (Add, _, Type::String) => Some("use `string_join` or `format` from <string>"),
            (_, Type::String, Type::String) => Some("to order strings, use `string_compare` from <string>"),
            (Less | LessEqual | Greater | GreaterEqual, Type::Bool, Type::Int) => {
                Some("comparisons do not chain: write `a < b && b < c`")
            }
            (BitAnd | BitOr, Type::Bool, Type::Bool) => Some("for `bool`, write `&&` and `||`"),
            (BitAnd | BitOr | BitXor, Type::Int, Type::Bool) => {
                Some("comparisons bind tighter than this: add parentheses")
            }
            (Add | Sub, Type::Pointer(_) | Type::Array(_), Type::Int) => Some("C0 has no pointer arithmetic"),
            (_, Type::Seq(_), Type::Seq(_)) => {
                Some("sequences of one type can be joined by `+`, and compared by `==` and `!=`")
            }
            (_, Type::Seq(_), _) => conversion(right, left),
            (_, _, Type::Seq(_)) => conversion(left, right),
            (_, Type::Char, Type::Char) => conversion(left, &Type::Int),
            _ => conversion(right, left).or(conversion(left, right)),
        };
        let (left, right) = (self.checker.show(left), self.checker.show(right));
        let message = format!("`{}` cannot be applied to `{left}` and `{right}`", op.symbol());
        let mut error = Diagnostic::error("type-mismatch", span, message);
        error.help.extend(help.map(str::to_owned));
        self.checker.fail(error)
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[ast::Expr<'a>; 3], span: Span) -> Option<Typed> {
        let (condition, then, otherwise) = (self.expect(condition, &Type::Bool), self.expr(then), self.expr(otherwise));
        let (mut then, mut otherwise) = (Box::new(then?), Box::new(otherwise?));
        let Some(ty) = self.common_type(&then.ty, &otherwise.ty) else {
            let (then, otherwise) = (self.checker.show(&then.ty), self.checker.show(&otherwise.ty));
            let message = format!("the arms of this `?:` are `{then}` and `{otherwise}`");
            return self.refuse("type-mismatch", span, message, "both must be values of one type");
        };
        [&mut then, &mut otherwise].into_iter().for_each(|arm| self.retype(arm, &ty));
        Some((ty, ExprKind::Conditional { condition: Box::new(condition?), then, otherwise }))
    }

    fn allocation(&mut self, ty: &ast::Type<'a>, length: Option<&ast::Expr<'a>>, span: Span) -> Option<Typed> {
        let element = self.checker.sized_type(ty, self.site);
        let length = length.map(|length| self.expect(length, &Type::Int));
        if self.ghost {
            return self.ghost_effect(span, "allocate", "to collect values, use a sequence, such as a `seq<int>`");
        }
        if self.must_be_pure() {
            let help = "two calls with the same arguments must give the same value";
            return self.refuse("impure", span, "a pure function cannot allocate", help);
        }
        let element = Arc::new(element?);
        let shape = self.checker.shape(&element, length.is_some());
        Some(match length {
            None => (Type::Pointer(element), ExprKind::Alloc(shape)),
            Some(length) => (Type::Array(element), ExprKind::AllocArray(shape, Box::new(length?))),
        })
    }

    fn length(&mut self, operand: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let operand = self.settled(operand)?;
        if self.in_real_code() && !self.checker.is_standard(self.site) {
            let help = r"pass the length as a parameter `n`, with `//@ requires n == \length(A);`";
            return self.refuse("misplaced-length", span, r"`\length` can only be used in annotations", help);
        }
        let ty = match operand.ty {
            Type::Seq(_) => Type::Exact,
            _ => self.element_type(&operand).and(Some(Type::Int))?,
        };
        Some((ty, ExprKind::Length(Box::new(operand))))
    }

    fn unfolding(&mut self, [instance, body]: &[ast::Expr<'a>; 2], span: Span) -> Option<Typed> {
        self.allow_logic("misplaced-unfolding", "`unfolding`", span, "here, write `//@ unfold` before the statement")?;
        let (instance, body) = self.as_specification(|this| (this.instance(instance), this.expr(body)));
        let body = Box::new(body?);
        Some((body.ty.clone(), ExprKind::Unfolding { instance: instance?, body }))
    }
}
