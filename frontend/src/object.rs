//! cc0's object files. A `.o0` or `.o1` is a gzipped tar of one source file.
//!
//! Courses use them to hide an implementation. Its *interface* runs from each line that has the
//! word `Interface` to the next that has `End`, and the rest is hidden from messages.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::limits::MAX_FILE_BYTES;
use crate::syntax::decode::decode;

/// What an archive may have besides its source: headers, padding, and the notes that macOS adds.
const OVERHEAD_BYTES: usize = 1 << 20;

/// The object file for a source file that is called `name`.
pub fn pack(name: &Path, source: &[u8]) -> io::Result<Vec<u8>> {
    if source.len() > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut header = tar::Header::new_gnu();
    header.set_size(source.len() as u64);
    header.set_mode(0o644);
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    archive.append_data(&mut header, name, source)?;
    archive.into_inner()?.finish()
}

/// The lines of an object file's interface.
pub fn interface(object: &[u8]) -> io::Result<String> {
    let text = decode(&unpack(object)?.1);
    Ok(sections(&text).into_iter().filter(|(_, shown)| *shown).map(|(range, _)| &text[range]).collect())
}

pub(crate) fn is_object(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "o0" || extension == "o1")
}

pub(crate) fn is_compressed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

/// The name and the bytes of the source.
pub(crate) fn unpack(object: &[u8]) -> io::Result<(PathBuf, Vec<u8>)> {
    let damaged = |_| invalid("it is damaged or cut short");
    if object.len() > MAX_FILE_BYTES {
        return Err(too_large());
    }
    if !is_compressed(object) {
        return Err(invalid("it is not compressed by gzip"));
    }
    // All of it is read first, since the checksum comes last.
    let (mut archive, limit) = (Vec::new(), MAX_FILE_BYTES + OVERHEAD_BYTES);
    GzDecoder::new(object).take(limit as u64 + 1).read_to_end(&mut archive).map_err(damaged)?;
    if archive.len() > limit {
        return Err(too_large());
    }
    let mut sources = files(&archive).map_err(|_| invalid("what it holds is no tar archive"))?;
    match (sources.pop(), sources.len()) {
        (Some((_, source)), 0) if source.len() > MAX_FILE_BYTES => Err(too_large()),
        (Some(source), 0) => Ok(source),
        (None, _) => Err(invalid("it holds no source file")),
        (Some(_), others) => Err(invalid(&format!("it holds {} files, and not one", others + 1))),
    }
}

fn files(archive: &[u8]) -> io::Result<Vec<(PathBuf, Vec<u8>)>> {
    let mut files = Vec::new();
    for entry in tar::Archive::new(archive).entries()? {
        let mut entry = entry?;
        let name = PathBuf::from(entry.path()?.file_name().unwrap_or_default());
        if entry.header().entry_type().is_file() && !name.as_os_str().as_encoded_bytes().starts_with(b"._") {
            let mut bytes = Vec::new();
            if entry.read_to_end(&mut bytes)? as u64 != entry.size() {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            files.push((name, bytes));
        }
    }
    Ok(files)
}

/// The ranges of a source that are not its interface.
pub(crate) fn hidden_ranges(text: &str) -> Vec<Range<usize>> {
    sections(text).into_iter().filter(|(_, shown)| !shown).map(|(range, _)| range).collect()
}

/// Runs of whole lines, and whether each is interface.
fn sections(text: &str) -> Vec<(Range<usize>, bool)> {
    let mut sections: Vec<(Range<usize>, bool)> = Vec::new();
    let (mut at, mut shown) = (0, false);
    for line in text.split_inclusive('\n') {
        shown = (shown || line.contains("Interface")) && !line.contains("End");
        match sections.last_mut().filter(|(_, last)| *last == shown) {
            Some((range, _)) => range.end += line.len(),
            None => sections.push((at..at + line.len(), shown)),
        }
        at += line.len();
    }
    sections
}

fn invalid(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why)
}

fn too_large() -> io::Error {
    io::Error::new(io::ErrorKind::FileTooLarge, format!("its source is larger than {} MB", MAX_FILE_BYTES >> 20))
}
