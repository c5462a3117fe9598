//! `file:` URIs.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// `None` if the URI names no file of this machine.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let path = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).unwrap_or(rest);
    let mut pieces = path.split('%');
    let mut bytes = pieces.next().filter(|first| first.starts_with('/'))?.as_bytes().to_vec();
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(b'%'));
        bytes.extend(piece[if escaped.is_some() { 2 } else { 0 }..].bytes());
    }
    Some(OsString::from_vec(bytes).into())
}

pub fn from_path(path: &Path) -> String {
    let encode = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("file://{}", path.as_os_str().as_bytes().iter().map(encode).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_survives_the_round_trip() {
        let path = Path::new("/a b/é#1/100%.c0");
        assert_eq!(from_path(path), "file:///a%20b/%C3%A9%231/100%25.c0");
        assert_eq!(to_path(&from_path(path)).unwrap(), path);
    }

    #[test]
    fn other_spellings_are_read() {
        for uri in ["file:/é/5%.c0", "file://localhost/%c3%a9/5%25.c0", "file:///é/5%.c0"] {
            assert_eq!(to_path(uri).unwrap(), Path::new("/é/5%.c0"), "{uri}");
        }
        assert_eq!(to_path("untitled:Untitled-1"), None);
        assert_eq!(to_path("file://elsewhere/a.c0"), None);
    }
}
