//! Expressions and their types.

use std::sync::Arc;

use super::{Context, Lowerer};
use crate::check::types::fits;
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

    pub(super) fn expect(&mut self, tree: &ast::Expr<'a>, wanted: &Type) -> Option<Expr> {
        let expr = self.expr(tree)?;
        if fits(&expr.ty, wanted) {
            return Some(expr);
        }
        self.mismatch(expr.span, &expr.ty, wanted);
        None
    }

    /// Where the wanted type has had an error, only looks for errors within the expression.
    pub(super) fn expect_known(&mut self, tree: &ast::Expr<'a>, wanted: Option<&Type>) -> Option<Expr> {
        match wanted {
            None | Some(Type::Void) => self.expr(tree).and(None),
            Some(wanted) => self.expect(tree, wanted),
        }
    }

    pub(super) fn mismatch(&mut self, span: Span, found: &Type, wanted: &Type) {
        let message = format!("expected `{}`, found `{}`", self.checker.show(wanted), self.checker.show(found));
        let mut error = Diagnostic::error("type-mismatch", span, message);
        error.help.extend(conversion(found, wanted).map(str::to_owned));
        self.checker.report(error);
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
            Ast::Deref(_) | Ast::Index(_) | Ast::Field { .. } => {
                self.place(tree).map(|(p, ty)| (ty, ExprKind::Read(p)))
            }
            Ast::Alloc(ty) => self.allocation(ty, None, tree.span),
            Ast::AllocArray(ty, length) => self.allocation(ty, Some(length), tree.span),
            Ast::Result => self.result(tree.span),
            Ast::Length(array) => self.length(array, tree.span),
            Ast::Old(operand) => self.old(operand, tree.span),
            Ast::Unfolding(parts) => self.unfolding(parts, tree.span),
            Ast::Unknown => self.misplaced_formula("`?`", tree.span),
            Ast::Elements(_) => {
                let help = "`acc(A[..])` is the permission for all elements of `A`";
                self.refuse("syntax", tree.span, "`[..]` can only stand directly inside `acc`", help)
            }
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
            Some(_) => Some(format!("that is a function: call it as `{}(...)`", name.text)),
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

    fn variable(&mut self, name: ast::Name<'a>) -> Option<Typed> {
        let (id, ty) = self.local(name, true)?;
        let read = (ty, ExprKind::Local(id));
        match (self.context, self.param_assignments.get(id.index())) {
            // In cc0 a prototype's parameters are its own, so the body cannot change them.
            (Context::Ensures { on_definition: false }, Some(Some(_))) if self.checker.program.classic => {
                let on_entry = self.expr_at(name.span, read);
                Some(self.save_on_entry(on_entry))
            }
            (Context::Ensures { .. } | Context::Old, Some(&Some(assignment))) => {
                let message = format!("`{}` cannot be assigned, because `ensures` names it", name.text);
                let error = Diagnostic::error("assigned-parameter", assignment, message)
                    .with_label(name.span, "named here")
                    .with_help("copy it into a local variable, and change that");
                self.checker.fail(error)
            }
            _ => Some(read),
        }
    }

    fn unary(&mut self, op: UnaryOp, operand: &ast::Expr<'a>) -> Option<Typed> {
        // A negative literal is a constant, so that `-2147483648` is no overflow.
        if let (UnaryOp::Negate, ast::ExprKind::Int(value)) = (op, &operand.kind) {
            return Some((Type::Int, ExprKind::Int(value.wrapping_neg())));
        }
        let ty = if op == UnaryOp::Not { Type::Bool } else { Type::Int };
        let operand = self.expect(operand, &ty)?;
        Some((ty, ExprKind::Unary(op, Box::new(operand))))
    }

    fn both(&mut self, [left, right]: &[ast::Expr<'a>; 2], ty: &Type) -> Option<(Box<Expr>, Box<Expr>)> {
        let (left, right) = (self.expect(left, ty), self.expect(right, ty));
        Some((Box::new(left?), Box::new(right?)))
    }

    fn binary(&mut self, op: BinaryOp, [left, right]: &[ast::Expr<'a>; 2], span: Span) -> Option<Typed> {
        use BinaryOp::*;
        let (left, right) = (self.expr(left), self.expr(right));
        let (left, right) = (Box::new(left?), Box::new(right?));
        let ty = match (op, common_type(&left.ty, &right.ty)) {
            (Equal | NotEqual, Some(ty)) if *ty != Type::String => Type::Bool,
            (Less | LessEqual | Greater | GreaterEqual, Some(Type::Int | Type::Char)) => Type::Bool,
            (_, Some(Type::Int)) => Type::Int,
            _ => return self.bad_operands(op, &left.ty, &right.ty, span),
        };
        Some((ty, ExprKind::Binary(op, left, right)))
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
        let (then, otherwise) = (Box::new(then?), Box::new(otherwise?));
        let Some(ty) = common_type(&then.ty, &otherwise.ty).cloned() else {
            let (then, otherwise) = (self.checker.show(&then.ty), self.checker.show(&otherwise.ty));
            let message = format!("the arms of this `?:` are `{then}` and `{otherwise}`");
            return self.refuse("type-mismatch", span, message, "both must be values of one type");
        };
        Some((ty, ExprKind::Conditional { condition: Box::new(condition?), then, otherwise }))
    }

    fn allocation(&mut self, ty: &ast::Type<'a>, length: Option<&ast::Expr<'a>>, span: Span) -> Option<Typed> {
        let element = self.checker.sized_type(ty, self.site);
        let length = length.map(|length| self.expect(length, &Type::Int));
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

    fn result(&mut self, span: Span) -> Option<Typed> {
        let (message, help) = match (self.context, self.result.clone()) {
            (Context::Ensures { .. }, Some(Type::Void)) => {
                (r"a `void` function has no `\result`", "give it a result type")
            }
            (Context::Ensures { .. }, ty) => return Some((ty?, ExprKind::Result)),
            (Context::Old, _) => (r"`\result` cannot be inside `\old`", "there is no result yet on entry"),
            _ => (
                r"`\result` can only be used in `ensures`",
                "state it in an `ensures` clause, or give the value a variable",
            ),
        };
        self.refuse("misplaced-result", span, message, help)
    }

    fn length(&mut self, array: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let array = self.expr(array)?;
        if self.context == Context::Code && !self.checker.is_standard(self.site) {
            let help = r"pass the length as a parameter `n`, with `//@ requires n == \length(A);`";
            return self.refuse("misplaced-length", span, r"`\length` can only be used in annotations", help);
        }
        self.element_type(&array)?;
        Some((Type::Int, ExprKind::Length(Box::new(array))))
    }

    fn old(&mut self, operand: &ast::Expr<'a>, span: Span) -> Option<Typed> {
        let (message, help) = match self.context {
            Context::Ensures { .. } => {
                let operand = self.within(Context::Old, |this| this.expr(operand))?;
                return Some(self.save_on_entry(operand));
            }
            Context::Old => (r"`\old` cannot be inside `\old`", "drop the inner one"),
            _ => (r"`\old` can only be used in `ensures`", "elsewhere, keep the earlier value in a variable"),
        };
        self.refuse("misplaced-old", span, message, help)
    }

    fn save_on_entry(&mut self, operand: Expr) -> Typed {
        let typed = (operand.ty.clone(), ExprKind::Old(self.olds.len()));
        self.olds.push(operand);
        typed
    }

    fn unfolding(&mut self, [instance, body]: &[ast::Expr<'a>; 2], span: Span) -> Option<Typed> {
        if self.context == Context::Code && !self.pure {
            let message = "`unfolding` can only be used in annotations and pure functions";
            return self.refuse("misplaced-unfolding", span, message, "here, write `//@ unfold` before the statement");
        }
        let (instance, body) = (self.instance(instance), self.expr(body));
        let body = Box::new(body?);
        Some((body.ty.clone(), ExprKind::Unfolding { instance: instance?, body }))
    }
}

/// The type that values of both types have.
fn common_type<'t>(a: &'t Type, b: &'t Type) -> Option<&'t Type> {
    [(a, b), (b, a)].into_iter().find(|(from, to)| fits(from, to) && **to != Type::Void).map(|(_, to)| to)
}

/// How to get from one type to another, for the pairs that C would let pass.
fn conversion(found: &Type, wanted: &Type) -> Option<&'static str> {
    Some(match (found, wanted) {
        (Type::Void, _) => "this function returns no value",
        (Type::Int, Type::Bool) => "compare it, as in `x != 0`",
        (Type::Pointer(_), Type::Bool) => "compare it, as in `p != NULL`",
        (Type::Bool, Type::Int) => "to count it, write `b ? 1 : 0`",
        (Type::Char, Type::Int) | (Type::Int, Type::Char) => "convert with `char_ord` or `char_chr` from <string>",
        (Type::Char, Type::String) | (Type::String, Type::Char) => "'c' is a `char`, and \"c\" is a `string`",
        (Type::Int, Type::String) => "convert it with `string_fromint` from <string>, or print it with `printint`",
        (Type::Int, Type::Pointer(_)) => "the pointer to nothing is written `NULL`",
        (Type::Null, Type::Array(_) | Type::String) => "only pointers can be NULL: arrays and strings can be empty",
        (Type::Pointer(inner), _) if **inner == *wanted => "follow the pointer with `*`",
        _ => return None,
    })
}
