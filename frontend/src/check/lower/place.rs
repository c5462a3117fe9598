//! Heap locations, and the targets of assignments.

use std::sync::Arc;

use super::Lowerer;
use crate::check::layout::extend_path;
use crate::diagnostic::Diagnostic;
use crate::ir::{self, Expr, Place, SeqOp, ShapeId, Target, Type};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind};

/// Part of an object or of an array's element. Unlike a [`Place`], it may be a whole struct.
pub struct Region {
    pub base: Expr,
    pub index: Option<Expr>,
    /// The type of the whole object or element.
    pub element: Arc<Type>,
    pub path: String,
    pub ty: Type,
}

/// What `*e`, `e[i]` or `e->f` stands for.
pub enum Access {
    Region(Region),
    /// `s[i]` of a sequence, which is a value and has no location.
    Member(Expr),
}

impl Region {
    fn whole(base: Expr, index: Option<Expr>, element: Arc<Type>) -> Self {
        Self { base, index, ty: Type::clone(&element), element, path: String::new() }
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn target(&mut self, tree: &ast::Expr<'a>, is_read: bool) -> Option<(Target, Type)> {
        if let ExprKind::Name(name) = tree.kind {
            return self.local(name, is_read).map(|(id, ty)| (Target::Local(id), ty));
        }
        let mut root = tree;
        while is_access(root) || (is_access(tree) && matches!(root.kind, ExprKind::Cast(..))) {
            root = &root.kind.children()[0];
        }
        match root.kind {
            ExprKind::Name(_) => match self.access(tree)? {
                Access::Region(region) => self.place(region, tree.span).map(|(place, ty)| (Target::Heap(place), ty)),
                Access::Member(_) => {
                    let help = r"assign a new one, such as `s[0..i] + [x] + s[i + 1..\length(s)]`";
                    self.refuse("not-assignable", tree.span, "a sequence cannot be changed", help)
                }
            },
            ExprKind::Invalid => None,
            _ => {
                let help = "a target starts from a variable, as in `x`, `*p`, `p->f` or `A[i]`";
                self.refuse("not-assignable", tree.span, "this cannot be assigned", help)
            }
        }
    }

    pub(super) fn place(&mut self, region: Region, span: Span) -> Option<(Place, Type)> {
        if let Type::Struct(_) = region.ty {
            let message = format!("a whole `{}` cannot be used as a value", self.checker.show(&region.ty));
            return self.refuse("large-type", span, message, "use its fields one by one, or a pointer to it");
        }
        self.place_in(region, span)
    }

    /// The one slot of a region that is not a struct.
    fn place_in(&mut self, region: Region, span: Span) -> Option<(Place, Type)> {
        let shape = self.shape_of(&region.element, region.index.is_some(), span)?;
        let slot = self.checker.slot(shape, region.path, &region.ty);
        let (base, index) = (Box::new(region.base), region.index.map(Box::new));
        Some((Place { id: self.node_id(), span, slot, base, index }, region.ty))
    }

    pub(super) fn shape_of(&mut self, element: &Type, array: bool, span: Span) -> Option<ShapeId> {
        if let Type::Struct(id) = *element {
            self.checker.require_definition(id, span, self.site)?;
        }
        Some(self.checker.shape(element, array))
    }

    pub(super) fn access(&mut self, tree: &ast::Expr<'a>) -> Option<Access> {
        match &tree.kind {
            ExprKind::Deref(pointer) => {
                let pointer = self.expr(pointer)?;
                self.pointee(pointer).map(Access::Region)
            }
            ExprKind::Index(parts) => {
                let base = self.settled(&parts[0]);
                let index = self.subscripts(&parts[1..], matches!(base, Some(Expr { ty: Type::Seq(_), .. })));
                let base = base?;
                if let Type::Seq(element) = base.ty.clone() {
                    let kind = ir::ExprKind::Seq(SeqOp::Index, vec![base, index?.pop()?]);
                    return Some(Access::Member(self.expr_at(tree.span, (Type::clone(&element), kind))));
                }
                let element = self.element_type(&base)?;
                Some(Access::Region(Region::whole(base, index?.pop(), element)))
            }
            ExprKind::Field { base, arrow, field } => {
                let mut region = self.owner_of_field(base, *arrow, *field)?;
                let Type::Struct(id) = region.ty else { return self.no_fields(&region.ty, *field) };
                region.ty = self.checker.field_type(id, *field, self.site)?;
                extend_path(&mut region.path, field.text);
                Some(Access::Region(region))
            }
            _ => None,
        }
    }

    /// What stands before `.` or behind `->`.
    fn owner_of_field(&mut self, base: &ast::Expr<'a>, arrow: bool, field: ast::Name<'a>) -> Option<Region> {
        let value = match if is_access(base) { Some(self.access(base)?) } else { None } {
            Some(Access::Region(region @ Region { ty: Type::Struct(_), .. })) => {
                if arrow {
                    let help = format!("write `.{}`", field.text);
                    self.refuse::<()>(
                        "wrong-accessor",
                        field.span,
                        "`->` follows a pointer, but this is a struct",
                        help,
                    );
                }
                return Some(region);
            }
            Some(Access::Region(region)) => {
                let (place, ty) = self.place_in(region, base.span)?;
                self.expr_at(base.span, (ty, ir::ExprKind::Read(place)))
            }
            Some(Access::Member(member)) => member,
            None => self.expr(base)?,
        };
        if !matches!(value.ty, Type::Pointer(_) | Type::Null) {
            return self.no_fields(&value.ty, field);
        }
        if !arrow && self.in_real_code() {
            let help = format!("write `->{}`", field.text);
            self.refuse::<()>("wrong-accessor", field.span, "`.` needs a struct, but this is a pointer", help);
        }
        self.pointee(value)
    }

    fn no_fields<T>(&mut self, ty: &Type, field: ast::Name<'a>) -> Option<T> {
        let mut error =
            Diagnostic::error("type-mismatch", field.span, format!("`{}` has no fields", self.checker.show(ty)));
        match ty {
            Type::Array(_) => {
                error = error.with_help(r"an element is `A[i]`; in annotations, the length is `\length(A)`")
            }
            Type::String => error = error.with_help("its length is `string_length(s)`, from <string>"),
            _ => {}
        }
        self.checker.fail(error)
    }

    fn pointee(&mut self, pointer: Expr) -> Option<Region> {
        let message = match pointer.ty.clone() {
            Type::Pointer(element) if *element == Type::Void => {
                let help = "cast it to its own type first, as in `*(int*)p`";
                return self.refuse("type-mismatch", pointer.span, "a `void*` cannot be followed", help);
            }
            Type::Pointer(element) if matches!(*element, Type::Function(_)) => {
                let help = "call it, as in `(*f)(x)`, or drop the `*` to use the pointer";
                return self.refuse("large-type", pointer.span, "a function cannot be used as a value", help);
            }
            Type::Pointer(element) => return Some(Region::whole(pointer, None, element)),
            Type::Null => "`NULL` cannot be followed".to_owned(),
            ty => format!("expected a pointer, found `{}`", self.checker.show(&ty)),
        };
        self.checker.fail(Diagnostic::error("type-mismatch", pointer.span, message))
    }

    pub(super) fn element_type(&mut self, array: &Expr) -> Option<Arc<Type>> {
        if let Type::Array(element) = &array.ty {
            return Some(element.clone());
        }
        let message = format!("expected an array, found `{}`", self.checker.show(&array.ty));
        let mut error = Diagnostic::error("type-mismatch", array.span, message);
        match array.ty {
            Type::String => error = error.with_help("use `string_charat` and `string_length` from <string>"),
            Type::Pointer(_) => error = error.with_help("a pointer leads to one cell; arrays have types like `int[]`"),
            _ => {}
        }
        self.checker.fail(error)
    }
}

pub fn is_access(tree: &ast::Expr<'_>) -> bool {
    matches!(tree.kind, ExprKind::Deref(_) | ExprKind::Index(_) | ExprKind::Field { .. })
}
