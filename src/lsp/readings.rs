//! What a load read from the disk, kept in order to see when that changes.
//!
//! The files are simply read again. They are few and small, and that works in every editor and on
//! every file system, for files outside the workspace and for those that do not exist yet.

use std::cell::RefCell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use gc0_frontend::Files;

/// How often to look.
pub const INTERVAL: Duration = Duration::from_millis(500);

/// Each path, with a hash of its bytes or of why it could not be read.
#[derive(Default)]
pub struct Readings(Vec<(PathBuf, u64)>);

impl Readings {
    /// Runs `load`, and notes what it reads.
    pub fn of<T>(disk: &dyn Files, load: impl FnOnce(&dyn Files) -> T) -> (T, Self) {
        let recorder = Recorder { disk, readings: RefCell::default() };
        (load(&recorder), recorder.readings.into_inner())
    }

    pub fn are_outdated(&self, disk: &dyn Files) -> bool {
        self.0.iter().any(|(path, known)| hash(&disk.read(path)) != *known)
    }
}

fn hash(read: &io::Result<Vec<u8>>) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(read.as_ref().map_err(io::Error::kind))
}

struct Recorder<'a> {
    disk: &'a dyn Files,
    readings: RefCell<Readings>,
}

impl Files for Recorder<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let read = self.disk.read(path);
        self.readings.borrow_mut().0.push((path.to_owned(), hash(&read)));
        read
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.disk.identity(path)
    }
}
