//! Compiles each unit that the program's start reaches, in parallel.

use std::sync::Mutex;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{FinalizedRelocTarget, ir};
use rustc_hash::FxHashSet;

use crate::debug::Notes;
use crate::lower::{Context, lower};
use crate::unit::{Symbol, Tables, Unit};
use crate::{Error, Settings};

pub struct Relocation {
    pub offset: u32,
    pub kind: Reloc,
    pub target: Symbol,
    pub addend: i64,
}

pub struct MachineCode {
    pub bytes: Vec<u8>,
    pub relocations: Vec<Relocation>,
    /// The start and the end of each call, with its index in the unit's sites.
    pub calls: Vec<(u32, u32, usize)>,
    /// For each stack slot, how far below the frame pointer it starts.
    pub slots: Vec<u32>,
    /// For a debugger: where each stretch of code starts, with the number of its step.
    pub steps: Vec<(u32, usize)>,
    pub unwind: Option<UnwindInfo>,
}

pub struct Compiled<T> {
    pub unit: Unit,
    pub tables: Tables,
    pub code: T,
}

pub fn host(wanted: &Settings) -> Result<OwnedTargetIsa, Error> {
    let mut flags = settings::builder();
    let chosen = [
        ("opt_level", if wanted.debug { "none" } else { "speed" }),
        ("is_pic", "true"),
        // Call stacks come from the frame pointers, and a stack overflow from the guard pages.
        ("preserve_frame_pointers", "true"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", if wanted.debug { "true" } else { "false" }),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
    ];
    chosen.into_iter().try_for_each(|(name, value)| flags.set(name, value)).map_err(Error::backend)?;
    let processor = cranelift_native::builder_with_options(wanted.native_cpu).map_err(Error::backend)?;
    processor.finish(settings::Flags::new(flags)).map_err(Error::backend)
}

/// Lowers the units, and applies `finish` to each. Gives them in order, whichever finished first.
pub fn each_unit<T: Send>(
    cx: &Context<'_>,
    finish: impl Fn(ir::Function, &Tables) -> Result<T, Error> + Sync,
) -> Result<Vec<Compiled<T>>, Error> {
    let work =
        Worklist { cx, finish: &finish, seen: Mutex::new([Unit::Start].into_iter().collect()), done: Mutex::default() };
    rayon::scope(|tasks| work.run(Unit::Start, tasks));
    let mut done = work.done.into_inner().expect("no task panicked");
    done.sort_by_key(|compiled| compiled.unit);
    if let Some(id) = done.iter().filter_map(|compiled| compiled.tables.undefined).min() {
        return Err(Error::Undefined { name: cx.program[id].name.clone(), span: cx.program[id].name_span });
    }
    done.into_iter().map(|Compiled { unit, tables, code }| Ok(Compiled { unit, tables, code: code? })).collect()
}

struct Worklist<'a, T> {
    cx: &'a Context<'a>,
    finish: &'a (dyn Fn(ir::Function, &Tables) -> Result<T, Error> + Sync),
    seen: Mutex<FxHashSet<Unit>>,
    done: Mutex<Vec<Compiled<Result<T, Error>>>>,
}

impl<T: Send> Worklist<'_, T> {
    fn run<'s>(&'s self, unit: Unit, tasks: &rayon::Scope<'s>) {
        let mut function = ir::Function::new();
        let tables = lower(self.cx, unit, &mut function);
        for symbol in &tables.symbols {
            if let Symbol::Unit(next) = *symbol
                && self.seen.lock().expect("no task panicked").insert(next)
            {
                tasks.spawn(move |tasks| self.run(next, tasks));
            }
        }
        let code = (self.finish)(function, &tables);
        self.done.lock().expect("no task panicked").push(Compiled { unit, tables, code });
    }
}

pub fn machine_code(cx: &Context<'_>, function: ir::Function, tables: &Tables) -> Result<MachineCode, Error> {
    let mut context = cranelift_codegen::Context::for_function(function);
    context
        .compile(cx.isa, &mut ControlPlane::default())
        .map_err(|error| Error::backend(format!("{:?}", error.inner)))?;
    let compiled = context.compiled_code().expect("the function has just been compiled");
    let buffer = &compiled.buffer;
    let relocations = buffer.relocs().iter().map(|reloc| {
        let FinalizedRelocTarget::ExternalName(ir::ExternalName::User(name)) = reloc.target else {
            return Err(Error::backend(format!("unexpected reference to {:?}", reloc.target)));
        };
        let target = tables.symbols[context.func.params.user_named_funcs()[name].index as usize];
        Ok(Relocation { offset: reloc.offset, kind: reloc.kind, target, addend: reloc.addend })
    });
    let located = || buffer.get_srclocs_sorted().iter();
    let calls = located().filter(|range| Notes::is_site(range.loc));
    let steps = located().filter_map(|range| Some((range.start, tables.debug.step(range.loc)?)));
    let mut steps: Vec<_> = tables.debug.steps.first().map(|_| (0, 0)).into_iter().chain(steps).collect();
    steps.dedup_by_key(|&mut (_, step)| step);
    let frame = buffer.frame_layout().expect("a compiled function has a frame");
    let slots = context.func.sized_stack_slots.keys();
    Ok(MachineCode {
        steps,
        unwind: if cx.debug { compiled.create_unwind_info(cx.isa).map_err(Error::backend)? } else { None },
        slots: slots.map(|slot| frame.frame_to_fp_offset - frame.stackslots[slot].offset).collect(),
        bytes: buffer.data().to_vec(),
        relocations: relocations.collect::<Result<_, _>>()?,
        calls: calls.map(|range| (range.start, range.end, range.loc.bits() as usize)).collect(),
    })
}
