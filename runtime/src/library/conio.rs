//! `<conio>`

use super::lines::Lines;
use crate::global::Global;
use crate::output;
use crate::string::Str;

static INPUT: Global<Lines> = Global::new(Lines::standard_input());

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_print(text: Str) {
    output::write(text.bytes());
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_println(text: Str) {
    output::write(text.bytes());
    output::write(b"\n");
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_printint(number: i32) {
    output::print(format_args!("{number}"));
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_printbool(truth: bool) {
    output::print(format_args!("{truth}"));
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_printchar(character: u8) {
    output::write(&[character]);
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_flush() {
    output::flush();
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_eof() -> bool {
    INPUT.with(|input| input.met_end())
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___conio_line() -> Str {
    INPUT.with(Lines::next_line)
}
