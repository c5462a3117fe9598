//! The standard library, which is embedded in the compiler.

pub struct Library {
    pub name: &'static str,
    pub header: &'static str,
    pub source: &'static str,
}

macro_rules! embed {
    ($($name:literal),*) => {
        [$(Library {
            name: $name,
            header: include_str!(concat!("../../library/", $name, ".h0")),
            source: include_str!(concat!("../../library/", $name, ".c0")),
        }),*]
    };
}

pub static LIBRARIES: [Library; 9] = embed!["conio", "string", "util", "parse", "args", "argv", "file", "rand", "img"];

/// Libraries of cc0 that gc0 lacks.
pub const UNSUPPORTED: [&str; 3] = ["curses", "dub", "fpt"];

/// Whether programs may rely on what this library uses, as they do on cc0's `<util>`
/// bringing `<string>` along.
pub fn passes_on_its_uses(name: &str) -> bool {
    name == "util"
}

/// Whether a name in the standard library is hidden from programs.
pub fn is_private(name: &str) -> bool {
    name.starts_with("__")
}

/// The library whose header declares a function or type called `name`.
pub fn declaring_library(name: &str) -> Option<&'static str> {
    // A header's declarations start in the first column, and end with the name or its parameters.
    let declares = |line: &str| {
        let head = line.split(['(', ';']).next().unwrap_or(line);
        line.starts_with(|c: char| c.is_ascii_lowercase()) && head.rsplit([' ', '*']).next() == Some(name)
    };
    match name {
        "printf" => Some("conio"),
        "format" => Some("string"),
        _ if is_private(name) => None,
        _ => LIBRARIES.iter().find(|library| library.header.lines().any(declares)).map(|library| library.name),
    }
}
