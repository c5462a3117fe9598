//! DWARF for a debugger: lines, functions, variables, and the way from a frame to its caller's.

mod sections;
mod types;

use std::ops::Range;

use cranelift_codegen::ir::{SourceLoc, StackSlot};
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_object::object::write::{Object, SymbolId};
use gc0_frontend::ir::{Local, Provenance, Type};
use gc0_frontend::source::{FileId, Span};
use gimli::write::{self, Address, AttributeValue, DwarfUnit, Expression, FrameTable, LineProgram, LineString};
use gimli::write::{CallFrameInstruction, RangeList, UnitEntryId};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::analysis::Subject;
use crate::compile::{Compiled, MachineCode};
use crate::lower::Context;
use crate::unit::Unit;
use types::Types;

const ENCODING: gimli::Encoding = gimli::Encoding { address_size: 8, format: gimli::Format::Dwarf32, version: 4 };
/// Sets the source locations that number steps apart from those that number call sites.
const STEP: u32 = 1 << 31;

/// What lowering notes about one unit. It is empty unless the build is for a debugger.
#[derive(Default)]
pub struct Notes {
    /// Each statement, or clause of a walk, with the block that it is in. The first is the entry.
    pub steps: Vec<(Span, usize)>,
    /// The step to which each call site belongs.
    pub site_steps: Vec<SourceLoc>,
    /// The first is the whole unit.
    pub blocks: Vec<Block>,
}

#[derive(Default)]
pub struct Block {
    pub parent: usize,
    pub variables: Vec<Variable>,
}

pub struct Variable {
    pub local: Local,
    pub slot: StackSlot,
    pub is_parameter: bool,
}

impl Notes {
    pub fn add_step(&mut self, span: Span, block: usize) -> SourceLoc {
        self.steps.push((span, block));
        SourceLoc::new(STEP | (self.steps.len() as u32 - 1))
    }

    pub fn is_site(location: SourceLoc) -> bool {
        location.bits() & STEP == 0
    }

    /// The number of the step to which an instruction with this source location belongs.
    pub fn step(&self, location: SourceLoc) -> Option<usize> {
        let step = if Self::is_site(location) { *self.site_steps.get(location.bits() as usize)? } else { location };
        (!step.is_default()).then(|| (step.bits() & !STEP) as usize)
    }
}

/// Adds the debugging sections. `symbols` has that of each unit.
pub fn describe(
    cx: &Context<'_>,
    units: &[Compiled<MachineCode>],
    symbols: &[SymbolId],
    object: &mut Object<'_>,
) -> Result<(), Error> {
    let mut writer = Writer::new(cx);
    let mut ranges = Vec::new();
    for (number, compiled) in units.iter().enumerate() {
        if let Some(span) = heading(cx, compiled.unit) {
            let code = Code { number, compiled };
            ranges.push(code.range(0..code.size()));
            writer.lines(code);
            writer.function(code, span);
        }
    }
    let ranges = writer.dwarf.unit.ranges.add(RangeList(ranges));
    writer.set(writer.dwarf.unit.root(), gimli::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
    sections::write(&mut writer.dwarf, &frames(cx, units), symbols, object)
}

/// Where a unit is declared. The standard library has no file to show, so a debugger steps over it.
fn heading(cx: &Context<'_>, unit: Unit) -> Option<Span> {
    let program = cx.program;
    let (span, provenance) = match unit {
        Unit::Function(id) => (program[id].name_span, program[id].provenance),
        Unit::Walk(walk) => match walk.subject {
            Subject::Predicate(id) => (program[id].name_span, program[id].provenance),
            Subject::Requires(id) => (program[id].name_span, program[id].provenance),
        },
        _ => return None,
    };
    (provenance != Provenance::Standard && !cx.sources.is_hidden(span)).then_some(span)
}

fn frames(cx: &Context<'_>, units: &[Compiled<MachineCode>]) -> FrameTable {
    let mut table = FrameTable::default();
    let Some(common) = cx.isa.create_systemv_cie() else { return table };
    let common = table.add_cie(common);
    for (symbol, compiled) in units.iter().enumerate() {
        if let Some(UnwindInfo::SystemV(unwind)) = &compiled.code.unwind {
            let mut entry = unwind.to_fde(Address::Symbol { symbol, addend: 0 });
            if compiled.unit == Unit::Start {
                // What called it is the runtime's own business, and lies on another stack.
                let end = compiled.code.calls.first().map_or(0, |call| call.0);
                entry.add_instruction(end, CallFrameInstruction::Undefined(RETURN_ADDRESS));
            }
            table.add_fde(common, entry);
        }
    }
    table
}

const FRAME_POINTER: gimli::Register =
    if cfg!(target_arch = "x86_64") { gimli::X86_64::RBP } else { gimli::AArch64::X29 };
const RETURN_ADDRESS: gimli::Register =
    if cfg!(target_arch = "x86_64") { gimli::X86_64::RA } else { gimli::AArch64::X30 };

#[derive(Clone, Copy)]
struct Code<'a> {
    number: usize,
    compiled: &'a Compiled<MachineCode>,
}

impl Code<'_> {
    fn size(self) -> u32 {
        self.compiled.code.bytes.len() as u32
    }

    fn address(self, offset: u32) -> Address {
        Address::Symbol { symbol: self.number, addend: offset.into() }
    }

    fn range(self, offsets: Range<u32>) -> write::Range {
        write::Range::StartLength { begin: self.address(offsets.start), length: offsets.len() as u64 }
    }

    /// For each block that has variables, the code in which they are in scope.
    fn block_ranges(self) -> Vec<Vec<Range<u32>>> {
        let (notes, steps) = (&self.compiled.tables.debug, &self.compiled.code.steps);
        let mut ranges = vec![Vec::<Range<u32>>::new(); notes.blocks.len()];
        let ends = steps.iter().skip(1).map(|&(start, _)| start).chain([self.size()]);
        for (&(start, step), end) in steps.iter().zip(ends) {
            let mut block = notes.steps[step].1;
            while block > 0 {
                match ranges[block].last_mut() {
                    Some(last) if last.end == start => last.end = end,
                    _ => ranges[block].push(start..end),
                }
                block = notes.blocks[block].parent;
            }
        }
        ranges
    }
}

struct Writer<'a> {
    cx: &'a Context<'a>,
    dwarf: DwarfUnit,
    files: FxHashMap<FileId, write::FileId>,
    types: Types,
}

impl<'a> Writer<'a> {
    fn new(cx: &'a Context<'a>) -> Self {
        let folder = std::env::current_dir().unwrap_or_else(|_| ".".into()).into_os_string().into_encoded_bytes();
        let name = file_name(cx, cx.program[cx.main].name_span.file);
        let mut this =
            Self { cx, dwarf: DwarfUnit::new(ENCODING), files: FxHashMap::default(), types: Types::default() };
        let (directory, file) = (LineString::String(folder.clone()), LineString::String(name.clone()));
        this.dwarf.unit.line_program =
            LineProgram::new(ENCODING, gimli::LineEncoding::default(), directory, None, file, None);
        let root = this.dwarf.unit.root();
        this.set(
            root,
            gimli::DW_AT_producer,
            AttributeValue::String(concat!("gc0 ", env!("CARGO_PKG_VERSION")).into()),
        );
        // C0's expressions are C's, as far as a debugger evaluates them.
        this.set(root, gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C11));
        this.set(root, gimli::DW_AT_name, AttributeValue::String(name));
        this.set(root, gimli::DW_AT_comp_dir, AttributeValue::String(folder));
        this.set(root, gimli::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0)));
        this
    }

    fn set(&mut self, entry: UnitEntryId, attribute: gimli::DwAt, value: AttributeValue) {
        self.dwarf.unit.get_mut(entry).set(attribute, value);
    }

    fn add(&mut self, parent: UnitEntryId, tag: gimli::DwTag, name: &str) -> UnitEntryId {
        let entry = self.dwarf.unit.add(parent, tag);
        if !name.is_empty() {
            self.set(entry, gimli::DW_AT_name, AttributeValue::String(name.into()));
        }
        entry
    }

    fn file(&mut self, id: FileId) -> write::FileId {
        let lines = &mut self.dwarf.unit.line_program;
        let add = || lines.add_file(LineString::String(file_name(self.cx, id)), lines.default_directory(), None);
        *self.files.entry(id).or_insert_with(add)
    }

    fn lines(&mut self, code: Code<'_>) {
        self.dwarf.unit.line_program.begin_sequence(Some(code.address(0)));
        let mut is_set_up = false;
        for &(start, step) in &code.compiled.code.steps {
            let (span, _) = code.compiled.tables.debug.steps[step];
            let (file, line) = (self.file(span.file), self.cx.sources.position(span).line);
            let row = self.dwarf.unit.line_program.row();
            (row.address_offset, row.file, row.line) = (start.into(), file, line.into());
            row.prologue_end = step > 0 && !std::mem::replace(&mut is_set_up, true);
            self.dwarf.unit.line_program.generate_row();
        }
        self.dwarf.unit.line_program.end_sequence(code.size().into());
    }

    fn function(&mut self, code: Code<'_>, heading: Span) {
        let (program, Compiled { unit, tables, .. }) = (self.cx.program, code.compiled);
        let function = self.add(self.dwarf.unit.root(), gimli::DW_TAG_subprogram, &unit.name(program));
        let mut frame_base = Expression::new();
        frame_base.op_breg(FRAME_POINTER, 0);
        self.set(function, gimli::DW_AT_frame_base, AttributeValue::Exprloc(frame_base));
        self.set(function, gimli::DW_AT_low_pc, AttributeValue::Address(code.address(0)));
        self.set(function, gimli::DW_AT_high_pc, AttributeValue::Udata(code.size().into()));
        self.set(function, gimli::DW_AT_prototyped, AttributeValue::Flag(true));
        self.declare(function, heading);
        if let Unit::Function(id) = *unit {
            self.set_plain_type(function, &program[id].result);
            // With no name the root is not shown, but a debugger will not call the function without it.
            if self.cx.takes_root(id) {
                let root = self.add(function, gimli::DW_TAG_formal_parameter, "");
                self.set_plain_type(root, &Type::Null);
            }
        }

        let mut entries = Vec::new();
        for (block, ranges) in tables.debug.blocks.iter().zip(code.block_ranges()) {
            let mut entry = entries.get(block.parent).copied().unwrap_or(function);
            if !entries.is_empty() {
                entry = self.add(entry, gimli::DW_TAG_lexical_block, "");
                let ranges = RangeList(ranges.into_iter().map(|range| code.range(range)).collect());
                let ranges = self.dwarf.unit.ranges.add(ranges);
                self.set(entry, gimli::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
            }
            block.variables.iter().for_each(|variable| self.variable(entry, variable, &code.compiled.code));
            entries.push(entry);
        }
    }

    fn variable(&mut self, scope: UnitEntryId, variable: &Variable, code: &MachineCode) {
        let tag = if variable.is_parameter { gimli::DW_TAG_formal_parameter } else { gimli::DW_TAG_variable };
        let entry = self.add(scope, tag, &variable.local.name);
        let mut location = Expression::new();
        location.op_fbreg(-i64::from(code.slots[variable.slot.as_u32() as usize]));
        self.locate(entry, &variable.local.ty, location);
        self.declare(entry, variable.local.span);
    }

    fn declare(&mut self, entry: UnitEntryId, span: Span) {
        let (file, line) = (self.file(span.file), self.cx.sources.position(span).line);
        self.set(entry, gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(file)));
        self.set(entry, gimli::DW_AT_decl_line, AttributeValue::Udata(line.into()));
    }
}

/// DWARF takes no name that is empty or has a NUL.
fn file_name(cx: &Context<'_>, id: FileId) -> Vec<u8> {
    let name = cx.sources.file(id).name.replace('\0', "?");
    if name.is_empty() { "?".into() } else { name.into_bytes() }
}
