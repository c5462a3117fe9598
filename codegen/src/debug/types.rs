//! C0's types, as a debugger that knows C can show them.
//!
//! A string, an array or a sequence is a word that leads to a length and the values. In a variable
//! or an object, it is described as an array whose place and length are computed from that word.
//! gdb cannot have those inside an array, so there it is a pointer to a struct.

use gc0_frontend::ir::{ShapeId, SlotId, Type};
use gc0_runtime::abi::{SEQUENCE_VALUES, STRING_BYTES};
use gimli::write::{AttributeValue, Expression, UnitEntryId};
use rustc_hash::FxHashMap;

use super::Writer;
use crate::layout::{WORD, machine_type};

#[derive(Default)]
pub struct Types {
    values: FxHashMap<Type, UnitEntryId>,
    lists: FxHashMap<Type, UnitEntryId>,
    shapes: FxHashMap<ShapeId, UnitEntryId>,
    /// Structs that have an entry and no members yet. Filling them in later bounds the recursion.
    unfilled: Vec<(ShapeId, UnitEntryId)>,
}

impl Writer<'_> {
    pub(super) fn locate(&mut self, variable: UnitEntryId, ty: &Type, location: Expression) {
        self.set(variable, gimli::DW_AT_location, AttributeValue::Exprloc(location));
        self.set_open_type(variable, ty);
        self.fill_structs();
    }

    /// For a value that is passed in a register, and so has no address to compute from.
    pub(super) fn set_plain_type(&mut self, entry: UnitEntryId, ty: &Type) {
        if *ty != Type::Void {
            self.set_type(entry, ty);
        }
        self.fill_structs();
    }

    fn set_type(&mut self, entry: UnitEntryId, ty: &Type) {
        let described = self.types.values.get(ty).copied().unwrap_or_else(|| self.value(ty));
        self.types.values.insert(ty.clone(), described);
        self.set(entry, gimli::DW_AT_type, AttributeValue::UnitRef(described));
    }

    /// Like [`Self::set_type`], but a list is shown as its values.
    fn set_open_type(&mut self, entry: UnitEntryId, ty: &Type) {
        let Some(described) = self.types.lists.get(ty).copied().or_else(|| self.open_list(ty)) else {
            return self.set_type(entry, ty);
        };
        self.types.lists.insert(ty.clone(), described);
        self.set(entry, gimli::DW_AT_type, AttributeValue::UnitRef(described));
    }

    fn new_type(&mut self, tag: gimli::DwTag, name: &str, size: i32) -> UnitEntryId {
        let entry = self.add(self.dwarf.unit.root(), tag, name);
        self.set(entry, gimli::DW_AT_byte_size, AttributeValue::Udata(size as u64));
        entry
    }

    fn shape(&self, element: &Type, is_array: bool) -> Option<ShapeId> {
        let mut shapes = self.cx.program.shapes.iter();
        let found = shapes.position(|shape| shape.element == *element && shape.elements.is_some() == is_array);
        found.map(|index| ShapeId(index as u32))
    }

    fn value(&mut self, ty: &Type) -> UnitEntryId {
        let (name, encoding) = match ty {
            Type::Int => ("int", gimli::DW_ATE_signed),
            Type::Exact => ("long", gimli::DW_ATE_signed),
            Type::Bool | Type::Void => ("bool", gimli::DW_ATE_boolean),
            Type::Char => ("char", gimli::DW_ATE_signed_char),
            Type::String => return self.list_pointer(ty, &Type::Char, "text"),
            Type::Array(element) => return self.list_pointer(ty, element, "elements"),
            Type::Pointer(target) => return self.pointer(target),
            Type::Null | Type::Seq(_) | Type::Function(_) => return self.pointer(&Type::Void),
            // One that is never allocated or read has no layout.
            Type::Struct(id) => {
                let entry = self.add(self.dwarf.unit.root(), gimli::DW_TAG_structure_type, &self.cx.program[*id].name);
                self.set(entry, gimli::DW_AT_declaration, AttributeValue::Flag(true));
                return entry;
            }
        };
        let entry = self.new_type(gimli::DW_TAG_base_type, name, machine_type(ty).bytes() as i32);
        self.set(entry, gimli::DW_AT_encoding, AttributeValue::Encoding(encoding));
        entry
    }

    fn pointer(&mut self, target: &Type) -> UnitEntryId {
        if let Type::Function(_) = target {
            return self.function_pointer();
        }
        let entry = self.new_type(gimli::DW_TAG_pointer_type, "", WORD);
        let is_plain = |shape| !matches!(target, Type::Struct(_)) && self.cx.layout.shape(shape).type_number.is_none();
        match self.shape(target, false).filter(|&shape| !is_plain(shape)) {
            Some(shape) => self.set_record(entry, shape),
            None if *target == Type::Void => {}
            None => self.set_open_type(entry, target),
        }
        entry
    }

    /// A function pointer is a number, so it is shown by name.
    fn function_pointer(&mut self) -> UnitEntryId {
        let entry = self.new_type(gimli::DW_TAG_enumeration_type, "", WORD);
        let named = self.cx.casts.functions().map(|(id, number)| (number, format!("&{}", self.cx.program[id].name)));
        let mut values: Vec<_> = named.chain([(0, "NULL".into())]).collect();
        values.sort();
        for (number, name) in values {
            let value = self.add(entry, gimli::DW_TAG_enumerator, &name);
            self.set(value, gimli::DW_AT_const_value, AttributeValue::Udata(number.into()));
        }
        entry
    }

    /// Where the values of a string or an array start, or the address of a sequence's.
    fn header(&self, list: &Type) -> i32 {
        match list {
            Type::Array(element) => self.shape(element, true).map_or(WORD, |shape| self.cx.layout.shape(shape).header),
            Type::Seq(_) => SEQUENCE_VALUES as i32,
            _ => STRING_BYTES as i32,
        }
    }

    fn array(&mut self, element: &Type, count: AttributeValue) -> UnitEntryId {
        let entry = self.add(self.dwarf.unit.root(), gimli::DW_TAG_array_type, "");
        match self.shape(element, true).filter(|_| matches!(element, Type::Struct(_))) {
            Some(shape) => self.set_record(entry, shape),
            None => self.set_type(entry, element),
        }
        let range = self.add(entry, gimli::DW_TAG_subrange_type, "");
        self.set(range, gimli::DW_AT_count, count);
        entry
    }

    fn open_list(&mut self, list: &Type) -> Option<UnitEntryId> {
        let element = match list {
            Type::String => &Type::Char,
            Type::Array(element) | Type::Seq(element) => element,
            _ => return None,
        };
        let entry = self.array(element, from_word(|at| at.op_deref_size(size_of::<u32>() as u8)));
        let values = from_word(|at| {
            at.op_plus_uconst(self.header(list) as u64);
            if let Type::Seq(_) = list {
                at.op_deref();
            }
        });
        self.set(entry, gimli::DW_AT_data_location, values);
        Some(entry)
    }

    fn list_pointer(&mut self, list: &Type, element: &Type, name: &str) -> UnitEntryId {
        let header = self.header(list);
        let record = self.new_type(gimli::DW_TAG_structure_type, "", header);
        let (length, values) = (self.new_member(record, "length", 0), self.new_member(record, name, header));
        self.set_type(length, &Type::Int);
        let array = self.array(element, AttributeValue::UnitRef(length));
        self.set(values, gimli::DW_AT_type, AttributeValue::UnitRef(array));
        let pointer = self.new_type(gimli::DW_TAG_pointer_type, "", WORD);
        self.set(pointer, gimli::DW_AT_type, AttributeValue::UnitRef(record));
        pointer
    }

    fn new_member(&mut self, record: UnitEntryId, name: &str, offset: i32) -> UnitEntryId {
        let member = self.add(record, gimli::DW_TAG_member, name);
        self.set(member, gimli::DW_AT_data_member_location, AttributeValue::Udata(offset as u64));
        member
    }

    /// A struct, or a cell that starts with its type's number.
    fn set_record(&mut self, entry: UnitEntryId, shape: ShapeId) {
        let record = self.types.shapes.get(&shape).copied().unwrap_or_else(|| {
            let program = self.cx.program;
            let name = if let Type::Struct(id) = program[shape].element { &program[id].name } else { "" };
            let record = self.new_type(gimli::DW_TAG_structure_type, name, self.cx.layout.shape(shape).size);
            self.types.unfilled.push((shape, record));
            record
        });
        self.types.shapes.insert(shape, record);
        self.set(entry, gimli::DW_AT_type, AttributeValue::UnitRef(record));
    }

    fn fill_structs(&mut self) {
        while let Some((shape, record)) = self.types.unfilled.pop() {
            let mut inner = FxHashMap::default();
            self.cx.program[shape].slots.iter().for_each(|&slot| self.member(record, slot, &mut inner));
        }
    }

    /// The slots of a nested struct lie among the others, so it is described as spanning them all.
    fn member(&mut self, record: UnitEntryId, id: SlotId, inner: &mut FxHashMap<(UnitEntryId, String), UnitEntryId>) {
        let slot = &self.cx.program[id];
        let layout = self.cx.layout.shape(slot.shape);
        let mut path = slot.path.split('.');
        let name = path.next_back().filter(|name| !name.is_empty()).unwrap_or("value");
        let holder = path.fold(record, |outer, field| {
            *inner.entry((outer, field.to_owned())).or_insert_with(|| {
                let nested = self.new_type(gimli::DW_TAG_structure_type, "", layout.size);
                let member = self.new_member(outer, field, 0);
                self.set(member, gimli::DW_AT_type, AttributeValue::UnitRef(nested));
                nested
            })
        });
        let member = self.new_member(holder, name, self.cx.layout.slot(id) - layout.header);
        if layout.header == 0 { self.set_open_type(member, &slot.ty) } else { self.set_type(member, &slot.ty) }
    }
}

/// Computes something from the word that is being shown, or 0 if that is null.
fn from_word(compute: impl FnOnce(&mut Expression)) -> AttributeValue {
    let mut expression = Expression::new();
    expression.op(gimli::DW_OP_push_object_address);
    expression.op_deref();
    expression.op(gimli::DW_OP_dup);
    let (not_null, null) = (expression.op_bra(), expression.op_skip());
    expression.set_target(not_null, expression.next_index());
    compute(&mut expression);
    expression.set_target(null, expression.next_index());
    AttributeValue::Exprloc(expression)
}
