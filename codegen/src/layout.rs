//! Where values and tags lie in objects and arrays.

use cranelift_codegen::ir::{self, types};
use gc0_frontend::ir::{Program, ResourceId, Shape, ShapeId, SlotId, Type};
use gc0_runtime::abi::{ARRAY_TAG, Scan, TAGGED_HEADER};

use crate::analysis::{Casts, Groups, Transfers, Watches};

pub const POINTER: ir::Type = types::I64;
pub const WORD: i32 = 8;
/// The size of a word that leads a write to records.
pub const WATCH_WORD: i32 = 4;

pub fn machine_type(ty: &Type) -> ir::Type {
    match ty {
        Type::Int => types::I32,
        Type::Bool | Type::Char | Type::Void => types::I8,
        Type::Exact => types::I64,
        Type::String | Type::Null | Type::Pointer(_) | Type::Array(_) | Type::Seq(_) => POINTER,
        Type::Struct(_) | Type::Function(_) => POINTER,
    }
}

pub struct ShapeLayout {
    /// Of an object with its tags, or of one element of an array.
    pub size: i32,
    /// The bytes before an array's first element.
    pub header: i32,
    /// The offsets of the tags.
    pub tags: Vec<i32>,
    /// The offset of the words that lead to records. In an array, the size of the elements is added.
    pub watches: i32,
    pub scan: Scan,
    /// What an object starts with, if it may be cast to `void*`.
    pub type_number: Option<u32>,
}

impl ShapeLayout {
    /// The logarithm of the number of an array's elements that share their words: at least 2, and 8 bytes.
    pub fn stretch_bits(&self) -> i64 {
        i64::from((8 / self.size.max(1)).max(2).ilog2())
    }
}

pub struct Layout {
    shapes: Vec<ShapeLayout>,
    /// From the start of the object, or of an array whose first element is meant.
    slots: Vec<i32>,
    tags: Vec<Option<i32>>,
}

impl Layout {
    pub fn new(program: &Program, groups: &Groups, transfers: &Transfers, casts: &Casts, watches: &Watches) -> Self {
        let mut layout =
            Self { shapes: Vec::new(), slots: vec![0; program.slots.len()], tags: vec![None; program.resources.len()] };
        for (id, shape) in (0..).map(ShapeId).zip(&program.shapes) {
            let type_number = casts.tag(&shape.element).filter(|_| shape.elements.is_none());
            let placed = layout.place(program, shape, groups, transfers, type_number, watches.words(id) as i32);
            layout.shapes.push(placed);
        }
        layout
    }

    fn place(
        &mut self,
        program: &Program,
        shape: &Shape,
        groups: &Groups,
        transfers: &Transfers,
        type_number: Option<u32>,
        watch_words: i32,
    ) -> ShapeLayout {
        let mut tags = Vec::new();
        let header = match shape.elements {
            Some(elements) if transfers.is_tracked(elements) => {
                self.tags[elements.index()] = Some(ARRAY_TAG as i32);
                tags.push(ARRAY_TAG as i32);
                TAGGED_HEADER as i32
            }
            Some(_) => WORD,
            None => 0,
        };

        // The widest slots go first, which aligns them all without padding.
        let width = |slot: SlotId| machine_type(&program[slot].ty).bytes() as i32;
        let mut slots = shape.slots.clone();
        slots.sort_by_key(|&slot| -width(slot));
        let widest = slots.first().map_or(1, |&slot| width(slot));
        let mut size = type_number.map_or(0, |_| widest.max(size_of::<u32>() as i32));
        for &slot in &slots {
            self.slots[slot.index()] = header + size;
            size += width(slot);
        }
        let mut watches = header;
        if shape.elements.is_none() && watch_words > 0 {
            watches = (size + WATCH_WORD - 1) / WATCH_WORD * WATCH_WORD;
            size = watches + watch_words * WATCH_WORD;
        }
        let alignment = if shape.elements.is_some() { widest } else { WORD };
        size = (size + alignment - 1) / alignment * alignment;

        for &slot in shape.slots.iter().filter(|_| shape.elements.is_none()) {
            let (resource, leader) = (program[slot].resource, groups.leader(program[slot].resource));
            if transfers.is_tracked(leader) {
                let tag = *self.tags[leader.index()].get_or_insert_with(|| {
                    tags.push(size);
                    size += WORD;
                    size - WORD
                });
                self.tags[resource.index()] = Some(tag);
            }
        }
        let scan = match (widest == WORD, tags.is_empty()) {
            (true, _) => Scan::Everything,
            (false, false) => Scan::Header,
            (false, true) => Scan::Nothing,
        };
        ShapeLayout { size, header, tags, watches, scan, type_number }
    }

    pub fn shape(&self, shape: ShapeId) -> &ShapeLayout {
        &self.shapes[shape.index()]
    }

    pub fn slot(&self, slot: SlotId) -> i32 {
        self.slots[slot.index()]
    }

    /// The offset of the tag for `resource`, if anything needs one.
    pub fn tag(&self, resource: ResourceId) -> Option<i32> {
        self.tags[resource.index()]
    }
}
