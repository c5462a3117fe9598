//! Joins compiled units and their tables into an object file.

use std::borrow::Cow;

use cranelift_codegen::ir::Signature;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_module::{DataDescription, Linkage, Module, ModuleReloc, ModuleRelocTarget};
use cranelift_object::{ObjectBuilder, ObjectModule};
use gc0_frontend::ir::Program;
use gc0_runtime::abi::{self, TAGGED_HEADER};
use rustc_hash::FxHashMap;

use crate::compile::{Compiled, MachineCode, Relocation};
use crate::counts::COUNTER_WORDS;
use crate::lower::Context;
use crate::unit::{BoundVariable, SiteText, Symbol, Unit};
use crate::{Error, Object, debug};

/// Functions follow each other at this alignment, so their offsets are known before the link.
const CODE_ALIGNMENT: usize = 32;
const COUNTER_SIZE: usize = COUNTER_WORDS * size_of::<u64>();
/// How the names of the natives of `<img>` start.
const IMAGE_NATIVES: [&str; 3] = ["image_", "__image_", "__picture_"];

pub fn assemble(cx: &Context<'_>, isa: OwnedTargetIsa, units: &[Compiled<MachineCode>]) -> Result<Object, Error> {
    let program = cx.program;
    let builder = ObjectBuilder::new(isa, "c0", cranelift_module::default_libcall_names()).map_err(Error::backend)?;
    let mut writer = Writer { program, module: ObjectModule::new(builder), targets: FxHashMap::default() };
    let counters: Vec<_> = units.iter().flat_map(|unit| unit.tables.counters.iter().copied()).collect();
    writer.constant(Symbol::EmptyArray, vec![0; TAGGED_HEADER])?;
    writer.variable(Symbol::Visited, 2 * size_of::<u64>())?;
    // The counters of the units follow this marker without a gap, so the runtime saves them as one.
    writer.variable(Symbol::RuntimeData("gc0_counts"), size_of::<u64>())?;
    for Compiled { unit, tables, .. } in units {
        if !tables.literals.is_empty() {
            writer.constant(Symbol::Literals(*unit), tables.literals.clone())?;
        }
        if !tables.counters.is_empty() {
            writer.variable(Symbol::Counters(*unit), tables.counters.len() * COUNTER_SIZE)?;
        }
    }

    // Units are declared under numbers, since a C0 name may be the same as any other symbol's.
    let mut ids = Vec::new();
    for (number, compiled) in units.iter().enumerate() {
        let (name, linkage) = match compiled.unit {
            Unit::Start => (compiled.unit.name(program), Linkage::Hidden),
            _ => (number.to_string(), Linkage::Local),
        };
        let id = writer.module.declare_function(&name, linkage, &writer.no_signature()).map_err(Error::backend)?;
        writer.targets.insert(Symbol::Unit(compiled.unit), id.into());
        ids.push(id);
    }

    let (mut sites, mut start) = (SiteTable::default(), 0);
    for (Compiled { tables, code, .. }, &id) in units.iter().zip(&ids) {
        let relocations = code.relocations.iter().map(|relocation| writer.relocation(relocation));
        let relocations: Vec<_> = relocations.collect::<Result<_, _>>()?;
        let defined = writer.module.define_function_bytes(id, CODE_ALIGNMENT as u64, &code.bytes, &relocations);
        defined.map_err(Error::backend)?;
        for &(from, to, site) in &code.calls {
            sites.add(start + from, start + to, &tables.sites[site], &code.slots);
        }
        start += code.bytes.len().next_multiple_of(CODE_ALIGNMENT) as u32;
    }
    let counts = if cx.count { 1 + counters.len() * COUNTER_SIZE / size_of::<u64>() } else { 0 };
    writer.constant(Symbol::RuntimeData("gc0_sites"), sites.finish(counts as u32))?;

    let is_image_native = |symbol: &Symbol| matches!(*symbol, Symbol::Native(id) if IMAGE_NATIVES.iter().any(|start| program[id].name.starts_with(start)));
    let uses_images = writer.targets.keys().any(is_image_native);
    let mut product = writer.module.finish();
    let symbols: Vec<_> = ids.into_iter().map(|id| product.function_symbol(id)).collect();
    for (compiled, &symbol) in units.iter().zip(&symbols) {
        product.object.symbol_mut(symbol).name = compiled.unit.name(program).into_bytes();
    }
    if cx.debug {
        debug::describe(cx, units, &symbols, &mut product.object)?;
    }
    Ok(Object { bytes: product.emit().map_err(Error::backend)?, counters, uses_images })
}

struct Writer<'a> {
    program: &'a Program,
    module: ObjectModule,
    targets: FxHashMap<Symbol, ModuleRelocTarget>,
}

impl Writer<'_> {
    /// The code is compiled already, so the module has no use for signatures.
    fn no_signature(&self) -> Signature {
        self.module.make_signature()
    }

    fn constant(&mut self, symbol: Symbol, bytes: Vec<u8>) -> Result<(), Error> {
        let mut description = DataDescription::new();
        description.define(bytes.into());
        self.define(symbol, false, description)
    }

    fn variable(&mut self, symbol: Symbol, size: usize) -> Result<(), Error> {
        let mut description = DataDescription::new();
        description.define_zeroinit(size);
        self.define(symbol, true, description)
    }

    fn define(&mut self, symbol: Symbol, writable: bool, mut data: DataDescription) -> Result<(), Error> {
        let id = match symbol {
            Symbol::RuntimeData(name) => self.module.declare_data(name, Linkage::Hidden, writable, false),
            _ => self.module.declare_anonymous_data(writable, false),
        };
        let id = id.map_err(Error::backend)?;
        data.set_align(align_of::<u64>() as u64);
        self.targets.insert(symbol, id.into());
        self.module.define_data(id, &data).map_err(Error::backend)
    }

    fn relocation(&mut self, relocation: &Relocation) -> Result<ModuleReloc, Error> {
        let Relocation { offset, kind, target, addend } = *relocation;
        let name = match self.targets.get(&target) {
            Some(name) => name.clone(),
            None => self.import(target)?,
        };
        Ok(ModuleReloc { offset, kind, name, addend })
    }

    fn import(&mut self, symbol: Symbol) -> Result<ModuleRelocTarget, Error> {
        let name = symbol.name(self.program);
        let target = match symbol {
            Symbol::RuntimeData(_) => self.module.declare_data(&name, Linkage::Import, true, false).map(Into::into),
            _ => self.module.declare_function(&name, Linkage::Import, &self.no_signature()).map(Into::into),
        };
        Ok(self.targets.entry(symbol).or_insert(target.map_err(Error::backend)?).clone())
    }
}

/// Builds `gc0_sites`. See [`abi::Header`].
#[derive(Default)]
struct SiteTable<'a> {
    /// The fields of each [`abi::Site`]: its numbers, and its texts as offsets in `texts`.
    sites: Vec<([u32; 4], [u32; 7])>,
    texts: Vec<u8>,
    offsets: FxHashMap<Cow<'a, str>, u32>,
}

const _: () = assert!(size_of::<abi::Site>() == size_of::<([u32; 4], [u32; 7])>());

impl<'a> SiteTable<'a> {
    fn add(&mut self, start: u32, end: u32, site: &'a SiteText, slots: &[u32]) {
        let locate = |variable: &BoundVariable| format!("{} {}", slots[variable.slot.as_u32() as usize], variable.line);
        let [place, source, problem, values, need, frames] =
            [&site.place, &site.source, &site.problem, &site.values, &site.need, &site.frames].map(Cow::from);
        let bound = Cow::Owned(site.bound.iter().map(locate).collect());
        let texts = [place, source, problem, values, need, frames, bound].map(|text| {
            *self.offsets.entry(text).or_insert_with_key(|text| {
                let offset = self.texts.len() as u32;
                self.texts.extend(text.bytes().chain([0]));
                offset
            })
        });
        self.sites.push(([start, end, site.fault as u32, site.in_walk.into()], texts));
    }

    fn finish(self, counts: u32) -> Vec<u8> {
        let first_text = (size_of::<abi::Header>() + self.sites.len() * size_of::<abi::Site>()) as u32;
        let sites = self
            .sites
            .iter()
            .flat_map(|(numbers, texts)| numbers.iter().copied().chain(texts.map(|offset| first_text + offset)));
        [self.sites.len() as u32, counts]
            .into_iter()
            .chain(sites)
            .flat_map(u32::to_ne_bytes)
            .chain(self.texts)
            .collect()
    }
}
