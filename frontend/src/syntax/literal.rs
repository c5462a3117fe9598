//! The values of literals, and words for characters that do not belong in C0.

use super::ESCAPES;

/// What is wrong with a piece of text, and how to mend it.
pub struct Fault {
    pub message: String,
    pub help: &'static str,
}

fn fault(message: impl Into<String>, help: &'static str) -> Fault {
    Fault { message: message.into(), help }
}

pub fn number(text: &str) -> Result<i32, Fault> {
    let hex = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    let (digits, radix, largest) = hex.map_or((text, 10, 1 << 31), |digits| (digits, 16, u32::MAX));
    if text.contains('.') {
        return Err(fault("C0 has no floating-point numbers", "its only numbers are 32-bit integers"));
    }
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(fault(
            format!("`{text}` is not a number"),
            "write a decimal like `42` or a hexadecimal like `0x2A`",
        ));
    }
    if hex.is_none() && text.len() > 1 && text.starts_with('0') {
        return Err(fault("a decimal number cannot start with 0", "C0 has no octal numbers: drop the leading zeros"));
    }
    let value = u32::from_str_radix(digits, radix).ok().filter(|&value| value <= largest);
    value.map(u32::cast_signed).ok_or_else(|| {
        fault("this number does not fit in an `int`", "decimal numbers reach 2147483648, and hexadecimal 0xFFFFFFFF")
    })
}

/// The characters between a pair of quotes. A fault comes with its offset in `text`.
pub fn unescape(text: &str) -> Result<String, (usize, Fault)> {
    let mut value = String::with_capacity(text.len());
    let mut chars = text.char_indices();
    while let Some((at, c)) = chars.next() {
        if c == '\0' {
            return Err((
                at,
                fault(format!("{} cannot be in a literal", describe(c)), "this does not look like a text file"),
            ));
        }
        if c != '\\' {
            value.push(c);
            continue;
        }
        let letter = chars.next().map_or(' ', |(_, letter)| letter);
        let Some(&(_, meant)) = ESCAPES.iter().find(|(known, _)| *known == letter) else {
            let help = r#"the escapes are \n \t \v \b \r \f \a \\ \' \" and, in a character, \0"#;
            return Err((at, fault(format!("unknown escape `\\{letter}`"), help)));
        };
        value.push(meant);
    }
    Ok(value)
}

pub fn character(value: &str, written: &str) -> Result<u8, Fault> {
    match value.as_bytes() {
        [_] if written.starts_with(|c: char| c.is_ascii_control()) => {
            Err(fault("a character literal cannot hold a control character", r"write an escape, such as '\t'"))
        }
        [byte] => Ok(*byte),
        _ if let [c] = value.chars().collect::<Vec<_>>()[..] => Err(fault(
            format!("{} cannot be a `char`", describe(c)),
            "a `char` is ASCII, but a string may hold any text",
        )),
        _ => Err(fault("a character literal holds exactly one character", "a string takes double quotes")),
    }
}

pub fn is_curly_quote(c: char) -> bool {
    matches!(c, '‘' | '’' | '‚' | '“' | '”' | '„')
}

/// Characters that look like nothing, or like a space.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

/// The fault of a character that starts no token.
pub fn stray(c: char) -> Fault {
    let help = match c {
        '‘' | '’' | '‚' => "replace it with a straight quote, `'`",
        '“' | '”' | '„' => "replace it with a straight quote, `\"`",
        '‐'..='―' | '−' => "replace it with `-`",
        '@' => "an annotation starts with `//@` or `/*@`, with no space before the `@`",
        '#' => "a `#use` line cannot be inside an annotation",
        '\0' => "this does not look like a text file",
        _ if c.is_whitespace() => "replace it with an ordinary space",
        _ if is_blank(c) => "delete it",
        _ if c.is_ascii() => "it has no meaning in C0",
        _ => "outside comments and strings, C0 is written in ASCII",
    };
    fault(format!("{} cannot be in code", describe(c)), help)
}

fn describe(c: char) -> String {
    let code = format!("U+{:04X}", u32::from(c));
    match c {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => format!("a no-break space ({code})"),
        '\u{feff}' => format!("a byte-order mark ({code})"),
        '‐'..='―' | '−' => format!("a typographic dash (`{c}`)"),
        _ if is_curly_quote(c) => format!("a curly quote (`{c}`)"),
        _ if c.is_control() => format!("a control character ({code})"),
        _ if c.is_whitespace() => format!("a special space ({code})"),
        _ if is_blank(c) => format!("an invisible character ({code})"),
        _ => format!("the character `{c}`"),
    }
}
