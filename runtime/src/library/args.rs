//! `<args>`: the command line and the table of options. `args.c0` does the parsing and the writes.

use core::ptr;

use super::rooted::RootedList;
use crate::global::Global;
use crate::string::Str;
use crate::{failure, process};

/// A `bool*`, an `int*` or a `string*`, which is kept and never followed.
type Cell = *const u8;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Flag,
    Int,
    String,
}

struct Registered {
    name: Str,
    kind: Kind,
    cell: Cell,
}

static OPTIONS: Global<RootedList<Registered>> = Global::new(RootedList::EMPTY);

fn register(caller: &str, name: Str, kind: Kind, cell: Cell) {
    if cell.is_null() {
        failure::abort(format_args!("{caller}: the pointer is NULL"));
    }
    OPTIONS.with(|options| options.push(Registered { name, kind, cell }));
}

fn cell(name: Str, kind: Kind) -> Cell {
    OPTIONS.with(|options| match options.find(|option| option.name.bytes() == name.bytes()) {
        Some(option) if option.kind == kind => option.cell,
        _ => ptr::null(),
    })
}

fn decimal(word: Str) -> Option<i32> {
    str::from_utf8(word.bytes()).ok().filter(|text| !text.starts_with('+'))?.parse().ok()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_args_flag(name: Str, cell: Cell) {
    register("args_flag", name, Kind::Flag, cell);
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_args_int(name: Str, cell: Cell) {
    register("args_int", name, Kind::Int, cell);
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_args_string(name: Str, cell: Cell) {
    register("args_string", name, Kind::String, cell);
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_flag_cell(name: Str) -> Cell {
    cell(name, Kind::Flag)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_int_cell(name: Str) -> Cell {
    cell(name, Kind::Int)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_string_cell(name: Str) -> Cell {
    cell(name, Kind::String)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_count() -> i32 {
    process::arguments().len().saturating_sub(1) as i32
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_word(index: i32) -> Str {
    process::arguments().nth(index as usize + 1).map_or(Str::EMPTY, Str::new)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_is_int(word: Str) -> bool {
    decimal(word).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___args_int_value(word: Str) -> i32 {
    decimal(word).unwrap_or_default()
}
