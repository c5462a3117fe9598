//! Struct definitions, and their flattening into the slots of shapes.

use rustc_hash::FxHashMap;

use super::{Checker, duplicate};
use crate::diagnostic::Diagnostic;
use crate::ir::{Field, Provenance, Resource, ResourceId, Shape, ShapeId, Slot, SlotId, StructId, Type};
use crate::limits::{MAX_PROGRAM_SLOTS, MAX_STRUCT_SLOTS, MAX_TYPE_NESTING};
use crate::load::Site;
use crate::names::NameKind;
use crate::source::Span;
use crate::suggest::did_you_mean;
use crate::syntax::ast;

/// A slot with a longer path counts as several towards the limits.
const PATH_BYTES_PER_SLOT: u64 = 100;

pub fn extend_path(path: &mut String, field: &str) {
    path.extend([if path.is_empty() { "" } else { "." }, field]);
}

pub struct StructLayout<'a> {
    site: Site,
    fields: FxHashMap<&'a str, FieldLayout>,
    size: Size,
}

#[derive(Clone)]
struct FieldLayout {
    span: Span,
    ty: Option<Type>,
}

/// What flattening a type would make. Nesting multiplies, so it is counted before it is made.
#[derive(Clone, Copy, Default)]
struct Size {
    slots: u64,
    path_bytes: u64,
    depth: u32,
}

impl Size {
    fn add_field(&mut self, name: &str, field: Size) {
        let prefixes = field.slots.saturating_mul(name.len() as u64 + 1);
        self.slots = self.slots.saturating_add(field.slots);
        self.path_bytes = self.path_bytes.saturating_add(field.path_bytes).saturating_add(prefixes);
        self.depth = self.depth.max(field.depth + 1);
    }
}

impl<'a> Checker<'a> {
    pub(super) fn define_struct(&mut self, name: ast::Name<'a>, bindings: &[ast::Binding<'a>], site: Site) {
        let id = self.struct_id(name, site);
        let is_standards = self.program[id].provenance == Provenance::Standard && !self.is_standard(site);
        if is_standards || self.structs[id.index()].is_some() {
            return self.report(duplicate("struct", name, self.program[id].span));
        }
        let mut layout = StructLayout { site, fields: FxHashMap::default(), size: Size::default() };
        let mut fields = Vec::new();
        for ast::Binding { ty, name } in bindings {
            let ty = self.sized_type(ty, site);
            if let Some(first) = layout.fields.get(name.text) {
                self.report(duplicate("field", *name, first.span));
                continue;
            }
            self.note_name(name.span, name.span, NameKind::Field);
            layout.fields.insert(name.text, FieldLayout { span: name.span, ty: ty.clone() });
            if let Some(ty) = ty {
                layout.size.add_field(name.text, self.size(&ty));
                fields.push(Field { name: name.text.to_owned(), span: name.span, ty });
            }
        }
        if layout.size.depth == MAX_TYPE_NESTING + 1 {
            let message = format!("this struct is nested more than {MAX_TYPE_NESTING} deep");
            self.report(Diagnostic::error("limit", name.span, message));
        }
        self.structs[id.index()] = Some(layout);
        let definition = &mut self.program.structs[id.index()];
        (definition.span, definition.fields) = (name.span, Some(fields));
        definition.provenance = self.units.provenance(site.unit);
    }

    /// Checks that the fields of a struct are known at `site`.
    pub(super) fn require_definition(&mut self, id: StructId, span: Span, site: Site) -> Option<()> {
        let layout = self.structs[id.index()].as_ref();
        let name = self.program[id].name.as_str();
        if layout.is_some_and(|layout| self.units.reach(layout.site, site).is_some()) {
            return Some(());
        }
        if self.may_be_declared(name) {
            return None;
        }
        let mut error = Diagnostic::error("undefined-struct", span, format!("`struct {name}` is not defined here"));
        if self.defined_tags.contains(&(site.unit, name)) {
            error =
                error.with_help("its definition must be complete first; until then, only pointers to it can be used");
        } else if !self.reporter.is_full() {
            let defined = self.struct_tags.visible(site).filter(|(_, id)| self.structs[id.index()].is_some());
            error.help.extend(did_you_mean(name, defined.map(|(name, _)| name)));
        }
        self.fail(error)
    }

    pub(super) fn field_type(&mut self, id: StructId, name: ast::Name<'_>, site: Site) -> Option<Type> {
        self.require_definition(id, name.span, site)?;
        let layout = self.structs[id.index()].as_ref()?;
        if let Some(FieldLayout { span, ty }) = layout.fields.get(name.text).cloned() {
            self.note_name(name.span, span, NameKind::Field);
            return ty;
        }
        if self.skipped_names.contains(name.text) {
            return None;
        }
        let definition = &self.program[id];
        let message = format!("`struct {}` has no field `{}`", definition.name, name.text);
        let mut error = Diagnostic::error("unknown-field", name.span, message);
        let known = || definition.fields.iter().flatten().map(|field| field.name.as_str());
        if !self.reporter.is_full() && known().next().is_some() {
            let listed = || format!("its fields are {}", known().collect::<Vec<_>>().join(", "));
            error = error.with_help(did_you_mean(name.text, known()).unwrap_or_else(listed));
        }
        self.fail(error)
    }

    fn size(&self, ty: &Type) -> Size {
        match ty {
            Type::Struct(id) => self.structs[id.index()].as_ref().map_or(Size::default(), |layout| layout.size),
            _ => Size { slots: 1, ..Size::default() },
        }
    }

    /// The shape of an object or array of `element`, which must be defined if it is a struct.
    ///
    /// A few lines of nested structs can have billions of fields. Such a struct gets slots only
    /// for the fields that the program names, since it could never tell that the rest are missing.
    pub(super) fn shape(&mut self, element: &Type, array: bool) -> ShapeId {
        let key = (element.clone(), array);
        if let Some(&id) = self.shapes.get(&key) {
            return id;
        }
        let id = ShapeId(self.program.shapes.len() as u32);
        let elements = array.then(|| self.add_resource(Resource::Elements(id)));
        self.program.shapes.push(Shape { element: element.clone(), elements, slots: Vec::new() });
        self.shapes.insert(key, id);
        self.all_slots(id, "", element);
        id
    }

    /// The slots of the part of a shape that is at `path`, unless they are too many.
    pub(super) fn all_slots(&mut self, shape: ShapeId, path: &str, ty: &Type) -> Option<Vec<SlotId>> {
        let size = self.size(ty);
        let path_bytes = size.path_bytes.saturating_add(size.slots.saturating_mul(path.len() as u64));
        let cost = size.slots.max(path_bytes / PATH_BYTES_PER_SLOT);
        if size.depth > MAX_TYPE_NESTING || cost > MAX_STRUCT_SLOTS || self.flattened + cost > MAX_PROGRAM_SLOTS {
            return None;
        }
        self.flattened += cost;
        let mut slots = Vec::new();
        self.add_slots(shape, &mut path.to_owned(), ty, &mut slots);
        Some(slots)
    }

    fn add_slots(&mut self, shape: ShapeId, path: &mut String, ty: &Type, slots: &mut Vec<SlotId>) {
        let Type::Struct(id) = ty else { return slots.push(self.slot(shape, path.clone(), ty)) };
        if self.size(ty).slots == 0 {
            return;
        }
        let outer = path.len();
        for field in self.program[*id].fields.clone().unwrap_or_default() {
            extend_path(path, &field.name);
            self.add_slots(shape, path, &field.ty, slots);
            path.truncate(outer);
        }
    }

    pub(super) fn slot(&mut self, shape: ShapeId, path: String, ty: &Type) -> SlotId {
        let key = (shape, path);
        if let Some(&id) = self.slots.get(&key) {
            return id;
        }
        let id = SlotId(self.program.slots.len() as u32);
        let resource = self.program[shape].elements.unwrap_or_else(|| self.add_resource(Resource::Slot(id)));
        let siblings = &mut self.program.shapes[shape.index()].slots;
        let index = siblings.len() as u32;
        siblings.push(id);
        self.program.slots.push(Slot { shape, index, path: key.1.clone(), ty: ty.clone(), resource });
        self.slots.insert(key, id);
        id
    }

    fn add_resource(&mut self, resource: Resource) -> ResourceId {
        self.program.resources.push(resource);
        ResourceId(self.program.resources.len() as u32 - 1)
    }
}
