//! From the types that are written to the types that are meant.

use std::sync::Arc;

use super::{Checker, FunctionEntry, Global, Unknown};
use crate::diagnostic::Diagnostic;
use crate::ir::{FunctionId, Role, Struct, StructId, Type};
use crate::limits::MAX_TYPE_NESTING;
use crate::load::{Site, declaring_library};
use crate::names::NameKind;
use crate::print::type_among;
use crate::source::Span;
use crate::suggest::did_you_mean;
use crate::syntax::ast::{self, BaseType, Suffix};

#[derive(Clone)]
pub struct Resolved {
    pub ty: Type,
    /// How many `*` and `[]` it has.
    depth: usize,
}

impl From<Type> for Resolved {
    fn from(ty: Type) -> Self {
        Self { ty, depth: 0 }
    }
}

impl<'a> Checker<'a> {
    /// Any type but `void`.
    pub(super) fn resolve(&mut self, tree: &ast::Type<'a>, site: Site) -> Option<Resolved> {
        let Resolved { ty, depth } = match &tree.base {
            BaseType::Builtin(Type::Void) if tree.suffixes.first() != Some(&Suffix::Pointer) => {
                return self.fail(Diagnostic::error("void-type", tree.span, "only a function's result can be `void`"));
            }
            BaseType::Builtin(ty) => ty.clone().into(),
            BaseType::Struct(name) => Type::Struct(self.struct_id(*name, site)).into(),
            BaseType::Named(name) => self.typedef(*name, site)?,
            BaseType::Seq(_) => {
                let error = Diagnostic::error("misplaced-sequence", tree.span, "a sequence type cannot be here");
                let note =
                    "only a ghost variable, a ghost function's parameter or result, or a predicate's parameter has one";
                return self.fail(error.with_note(note).with_help("a run keeps values in an array, such as `int[]`"));
            }
        };
        if tree.suffixes.first() == Some(&Suffix::Array) {
            self.not_a_function(&ty, tree.span)?;
        }
        let depth = depth + tree.suffixes.len();
        if depth > MAX_TYPE_NESTING as usize {
            let message = format!("this type is nested more than {MAX_TYPE_NESTING} deep");
            return self.fail(Diagnostic::error("limit", tree.span, message));
        }
        let ty = tree.suffixes.iter().fold(ty, |inner, suffix| match suffix {
            Suffix::Pointer => Type::Pointer(Arc::new(inner)),
            Suffix::Array => Type::Array(Arc::new(inner)),
        });
        Some(Resolved { ty, depth })
    }

    /// A type that a variable can have. One that exists in annotations only is `ghost`.
    pub(super) fn small_type(&mut self, tree: &ast::Type<'a>, site: Site, ghost: bool) -> Option<Type> {
        if let (BaseType::Seq(element), [], true) = (&tree.base, &tree.suffixes[..], ghost) {
            let resolved = self.resolve(element, site)?.ty;
            return self.sequence_of(resolved, element.span);
        }
        let ty = self.resolve(tree, site)?.ty;
        self.not_a_function(&ty, tree.span)?;
        if !matches!(ty, Type::Struct(_)) {
            return Some(ty);
        }
        let name = self.show(&ty);
        let error = Diagnostic::error(
            "large-type",
            tree.span,
            format!("a `{name}` cannot be stored in a variable, passed or returned"),
        );
        self.fail(error.with_help(format!("use a pointer, `{name}*`, and make the struct with `alloc({name})`")))
    }

    pub(super) fn sequence_of(&mut self, element: Type, span: Span) -> Option<Type> {
        self.require_named(&element, span)?;
        if matches!(element, Type::Int | Type::Bool | Type::Char | Type::Pointer(_) | Type::Null) {
            return Some(Type::Seq(Arc::new(element)));
        }
        let message = format!("a sequence cannot hold values of type `{}`", self.show(&element));
        let error = Diagnostic::error("bad-sequence", span, message);
        self.fail(
            error.with_help(
                r"its values are `int`, `bool`, `char` or pointers; for others, use `\forall` over the indexes",
            ),
        )
    }

    pub(super) fn result_type(&mut self, tree: &ast::Type<'a>, site: Site, ghost: bool) -> Option<Type> {
        let is_void = matches!(tree.base, BaseType::Builtin(Type::Void)) && tree.suffixes.is_empty();
        if is_void { Some(Type::Void) } else { self.small_type(tree, site, ghost) }
    }

    /// A type that can be allocated, or be that of a field.
    pub(super) fn sized_type(&mut self, tree: &ast::Type<'a>, site: Site) -> Option<Type> {
        let ty = self.resolve(tree, site)?.ty;
        self.not_a_function(&ty, tree.span)?;
        if let Type::Struct(id) = ty {
            self.require_definition(id, tree.span, site)?;
        }
        Some(ty)
    }

    fn not_a_function(&mut self, ty: &Type, span: Span) -> Option<()> {
        if !matches!(ty, Type::Function(_)) {
            return Some(());
        }
        let error = Diagnostic::error("large-type", span, "a function cannot be stored, passed or returned");
        self.fail(error.with_help(format!("use a pointer to it, `{}*`", self.show(ty))))
    }

    /// The struct with this tag. To mention a struct is to declare it.
    pub(super) fn struct_id(&mut self, name: ast::Name<'a>, site: Site) -> StructId {
        let found = match self.defined_tags.contains(&(site.unit, name.text)) {
            true => self.struct_tags.get_binding(name.text, site.at_end()),
            false => self.struct_tags.get(name.text, site.at_end()),
        };
        let id = found.copied().unwrap_or_else(|| {
            let id = StructId(self.structs.len() as u32);
            let provenance = self.units.provenance(site.unit);
            self.program.structs.push(Struct { name: name.text.to_owned(), span: name.span, provenance, fields: None });
            self.structs.push(None);
            self.struct_tags.insert(name.text, site, id);
            id
        });
        self.struct_uses.push((name.span, id));
        id
    }

    fn typedef(&mut self, name: ast::Name<'a>, site: Site) -> Option<Resolved> {
        let Some(Global::Typedef { ty, span }) = self.globals.get(name.text, site).cloned() else {
            return self.unknown(Unknown::Type, name, |this| this.type_mend(name.text, site));
        };
        self.note_name(name.span, span, NameKind::Typedef);
        ty
    }

    fn type_mend(&self, name: &str, site: Site) -> Option<String> {
        if matches!(self.globals.get(name, site.at_end()), Some(Global::Typedef { .. })) {
            return Some("its typedef comes later: move that up".to_owned());
        }
        if self.defined_tags.contains(&(site.unit, name)) || self.struct_tags.get(name, site.at_end()).is_some() {
            return Some(format!("write `struct {name}`, or add `typedef struct {name} {name};`"));
        }
        if matches!(name, "float" | "double" | "long" | "short" | "unsigned" | "size_t") {
            return Some("C0's only numeric type is `int`".to_owned());
        }
        if let Some(library) = declaring_library(name).filter(|_| name.ends_with("_t")) {
            return Some(format!("add `#use <{library}>` at the top of the file"));
        }
        let typedefs = self.globals.visible(site).filter(|(_, global)| matches!(global, Global::Typedef { .. }));
        let builtin = ["int", "bool", "char", "string", "void", "struct", "return", "typedef"];
        did_you_mean(name, typedefs.map(|(name, _)| name).chain(builtin))
    }

    pub(super) fn show(&self, ty: &Type) -> String {
        type_among(&self.program.structs, &|id| self.show_function_type(id), ty)
    }

    /// The type of `&f` has no name, and is shown by its signature.
    fn show_function_type(&self, id: FunctionId) -> String {
        let entry = self.entry(id);
        if entry.role == Role::Dispatcher {
            return entry.principal().1.name.text.to_owned();
        }
        let params: Vec<String> = entry.params.iter().map(|param| self.show(param)).collect();
        format!("({}({}))", self.show(entry.result.as_ref().unwrap_or(&Type::Void)), params.join(", "))
    }

    /// Refuses the type of `&f` where no function type is there to take its place.
    pub(super) fn require_named(&mut self, ty: &Type, span: Span) -> Option<()> {
        if self.function_behind(ty).is_none_or(|entry| entry.role == Role::Dispatcher) {
            return Some(());
        }
        let error = Diagnostic::error("type-mismatch", span, "this function pointer needs a type with a name");
        self.fail(error.with_help("put it in a variable first, as in `compare_fn* f = &compare;`"))
    }

    /// The function type that `ty` points to, or for the type of `&f`, that function.
    pub(super) fn function_behind(&self, ty: &Type) -> Option<&FunctionEntry<'a>> {
        pointed_function(ty).map(|id| self.entry(id))
    }
}

pub fn pointed_function(ty: &Type) -> Option<FunctionId> {
    match ty {
        Type::Pointer(inner) if let Type::Function(id) = **inner => Some(id),
        _ => None,
    }
}
