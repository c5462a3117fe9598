//! `<string>`, and the one native of `<util>`.

use alloc::format;

use crate::failure;
use crate::string::Str;

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_length(text: Str) -> i32 {
    text.bytes().len() as i32
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_charat(text: Str, index: i32) -> u8 {
    match text.bytes().get(index as usize) {
        Some(&byte) if byte.is_ascii() => byte,
        // The verifier relies on every char being ASCII.
        Some(_) => b'?',
        None => {
            let length = text.bytes().len();
            failure::abort(format_args!("string_charat: index {index} is outside a string of length {length}"))
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_join(first: Str, second: Str) -> Str {
    match (first.bytes(), second.bytes()) {
        ([], _) => second,
        (_, []) => first,
        (first, second) => Str::build(first.len() + second.len(), |room| {
            let (front, back) = room.split_at_mut(first.len());
            front.copy_from_slice(first);
            back.copy_from_slice(second);
        }),
    }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_sub(text: Str, start: i32, end: i32) -> Str {
    let Some(part) = text.bytes().get(start as usize..end as usize) else {
        let length = text.bytes().len();
        failure::abort(format_args!("string_sub: {start} to {end} is not a range in a string of length {length}"))
    };
    Str::new(part)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_equal(first: Str, second: Str) -> bool {
    first.bytes() == second.bytes()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_compare(first: Str, second: Str) -> i32 {
    first.bytes().cmp(second.bytes()) as i32
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_fromint(number: i32) -> Str {
    Str::new(format!("{number}").as_bytes())
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_frombool(truth: bool) -> Str {
    Str::new(if truth { b"true" } else { b"false" })
}

/// Without contracts, `'\0'` gives the empty string, as in cc0.
#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_fromchar(character: u8) -> Str {
    if character == 0 { Str::EMPTY } else { Str::new(&[character]) }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_string_tolower(text: Str) -> Str {
    Str::build(text.bytes().len(), |room| {
        room.copy_from_slice(text.bytes());
        room.make_ascii_lowercase();
    })
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_char_ord(character: u8) -> i32 {
    character.into()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_char_chr(code: i32) -> u8 {
    if !(0..=127).contains(&code) {
        failure::abort(format_args!("char_chr: {code} is not an ASCII code, which is from 0 to 127"));
    }
    code as u8
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_int2hex(number: i32) -> Str {
    Str::new(format!("{number:08X}").as_bytes())
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___string_blank(length: i32) -> Str {
    Str::build(length as usize, |room| room.fill(b' '))
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___string_with(text: Str, index: i32, character: u8) -> Str {
    assert!((index as usize) < text.bytes().len());
    // SAFETY: the index is in bounds, and the one caller passes a string that it has just made
    // with `__string_blank` and has shown to nobody.
    unsafe { text.as_c().cast::<u8>().cast_mut().add(index as usize).write(character) };
    text
}
