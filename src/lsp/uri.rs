//! `file:` URIs.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use fluent_uri::Uri;
use fluent_uri::pct_enc::{EStr, EString, encoder};

/// `None` if the URI names no file of this machine.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let uri = parse_leniently(uri)?;
    let is_here = uri.authority().is_none_or(|authority| ["", "localhost"].contains(&authority.as_str()));
    let is_file = uri.scheme().as_str().eq_ignore_ascii_case("file") && is_here && uri.path().is_absolute();
    is_file.then(|| OsString::from_vec(uri.path().decode().to_bytes().into_owned()).into())
}

/// Some editors leave `[`, `é` or a lone `%` as it is.
fn parse_leniently(uri: &str) -> Option<Uri<String>> {
    let mut text = uri.to_owned();
    // Each round escapes one character of the original.
    for _ in 0..=uri.len() {
        let at = match Uri::parse(text.as_str()) {
            Ok(parsed) => return Some(parsed.to_owned()),
            Err(fault) => fault.index(),
        };
        let stray = at..at + text.get(at..)?.chars().next()?.len_utf8();
        let escapes = text[stray.clone()].bytes().map(|byte| EStr::<encoder::Path>::encode_byte(byte).as_str());
        text.replace_range(stray, &escapes.collect::<String>());
    }
    None
}

pub fn from_path(path: &Path) -> String {
    let mut encoded = EString::<encoder::Path>::new();
    for piece in path.as_os_str().as_bytes().utf8_chunks() {
        encoded.encode_str::<encoder::Path>(piece.valid());
        piece.invalid().iter().for_each(|&byte| encoded.push_estr(EStr::encode_byte(byte)));
    }
    format!("file://{encoded}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_survives_the_round_trip() {
        let path = Path::new("/a b/é#1/100%.c0");
        assert_eq!(from_path(path), "file:///a%20b/%C3%A9%231/100%25.c0");
        assert_eq!(to_path(&from_path(path)).unwrap(), path);
        let not_utf8 = PathBuf::from(OsString::from_vec(b"/\xe9?.c0".to_vec()));
        assert_eq!(to_path(&from_path(&not_utf8)).unwrap(), not_utf8);
    }

    #[test]
    fn other_spellings_are_read() {
        for uri in ["file:/é/5%.c0", "file://localhost/%c3%a9/5%25.c0", "file:///é/5%.c0"] {
            assert_eq!(to_path(uri).unwrap(), Path::new("/é/5%.c0"), "{uri}");
        }
        assert_eq!(to_path("FILE:///a [1]|b.c0").unwrap(), Path::new("/a [1]|b.c0"));
        assert_eq!(to_path("no uri"), None);
        assert_eq!(to_path("untitled:Untitled-1"), None);
        assert_eq!(to_path("file://elsewhere/a.c0"), None);
    }
}
