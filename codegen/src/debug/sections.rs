//! From gimli's tables to sections of the object file.

use cranelift_object::object::write::{self, Object, StandardSegment, SymbolId};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use gimli::write::{DwarfUnit, EndianVec, FrameTable, RelocateWriter, Relocation, RelocationTarget, Sections};
use gimli::{LittleEndian, SectionId};
use rustc_hash::FxHashMap;

use crate::Error;

#[derive(Clone)]
struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

pub fn write(
    dwarf: &mut DwarfUnit,
    frames: &FrameTable,
    symbols: &[SymbolId],
    object: &mut Object<'_>,
) -> Result<(), Error> {
    let mut sections = Sections::new(Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() });
    dwarf
        .write(&mut sections)
        .and_then(|()| frames.write_debug_frame(&mut sections.debug_frame))
        .map_err(Error::backend)?;

    let mut ids = FxHashMap::<SectionId, write::SectionId>::default();
    sections.for_each(|id, section| {
        if !section.bytes.slice().is_empty() {
            let segment = object.segment_name(StandardSegment::Debug).to_vec();
            let added = object.add_section(segment, id.name().into(), SectionKind::Debug);
            object.set_section_data(added, section.bytes.slice().to_vec(), 1);
            ids.insert(id, added);
        }
        Ok::<_, Error>(())
    })?;
    sections.for_each(|id, section| {
        section.relocations.iter().try_for_each(|relocation| {
            let symbol = match relocation.target {
                RelocationTarget::Symbol(unit) => symbols[unit],
                RelocationTarget::Section(target) => object.section_symbol(ids[&target]),
            };
            let (kind, encoding) = (RelocationKind::Absolute, RelocationEncoding::Generic);
            let flags = RelocationFlags::Generic { kind, encoding, size: relocation.size * 8 };
            let added =
                write::Relocation { offset: relocation.offset as u64, symbol, addend: relocation.addend, flags };
            object.add_relocation(ids[&id], added).map_err(Error::backend)
        })
    })
}
