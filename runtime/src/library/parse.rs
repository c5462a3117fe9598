//! `<parse>`

use alloc::string::String;
use core::ops::Range;

use crate::failure;
use crate::string::Str;

/// As C's `isspace`, which unlike Rust's test includes the vertical tab.
fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

fn tokens(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(is_space).filter(|token| !token.is_empty())
}

fn token_from(text: &[u8], from: i32) -> Range<usize> {
    let from = from as usize;
    let start = from + text[from..].iter().take_while(|byte| is_space(byte)).count();
    start..start + text[start..].iter().take_while(|byte| !is_space(byte)).count()
}

fn radix(base: i32) -> u32 {
    if !(2..=36).contains(&base) {
        failure::abort(format_args!("cannot parse a number in base {base}: a base is from 2 to 36"));
    }
    base as u32
}

fn number(text: &[u8], radix: u32) -> Option<i32> {
    let (negative, unsigned) = text.strip_prefix(b"-").map_or((false, text), |rest| (true, rest));
    let digits = match unsigned {
        [b'0', b'x' | b'X', rest @ ..] if radix == 16 => rest,
        _ => unsigned,
    };
    if digits.is_empty() {
        return None;
    }
    let append = |sum: u32, &digit| sum.checked_mul(radix)?.checked_add(char::from(digit).to_digit(radix)?);
    let magnitude = digits.iter().try_fold(0, append)?;
    if negative { 0i32.checked_sub_unsigned(magnitude) } else { Some(magnitude.cast_signed()) }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_num_tokens(text: Str) -> i32 {
    tokens(text.bytes()).count() as i32
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_int_tokens(text: Str, base: i32) -> bool {
    let radix = radix(base);
    tokens(text.bytes()).all(|token| number(token, radix).is_some())
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___parse_truth(text: Str) -> i32 {
    match text.bytes() {
        b"true" => 1,
        b"false" => 0,
        _ => -1,
    }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___parse_is_int(text: Str, base: i32) -> bool {
    number(text.bytes(), radix(base)).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___parse_int_value(text: Str, base: i32) -> i32 {
    number(text.bytes(), radix(base)).unwrap_or_else(|| {
        let token = String::from_utf8_lossy(text.bytes());
        failure::abort(format_args!("parse_ints: \"{token}\" is not a number in base {base}"))
    })
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___parse_token(text: Str, from: i32) -> Str {
    Str::new(&text.bytes()[token_from(text.bytes(), from)])
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___parse_token_end(text: Str, from: i32) -> i32 {
    token_from(text.bytes(), from).end as i32
}
