//! The front end's only window on the file system.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::limits::MAX_FILE_BYTES;

pub trait Files {
    /// The bytes of a file. One that is longer than [`MAX_FILE_BYTES`] may be cut off anywhere past
    /// that length, since it is refused anyway.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// The same path for all names of one file, so that it is loaded once.
    fn identity(&self, path: &Path) -> PathBuf;

    /// Whether a source file with this name is C1, and not C0.
    fn is_c1(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension == "c1" || extension == "h1")
    }
}

/// The real file system.
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        // Looked at before it is opened: opening a named pipe waits for a writer.
        let metadata = fs::metadata(path)?;
        if metadata.is_dir() {
            return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a directory"));
        }
        if !metadata.is_file() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
    }
}
