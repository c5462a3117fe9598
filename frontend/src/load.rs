//! From a request to a program.

use std::path::PathBuf;
use std::{fmt, io};

use crate::diagnostic::Diagnostic;
use crate::files::Files;
use crate::ir::Program;
use crate::names::NameUse;
use crate::source::Sources;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// One program, left to right.
    pub files: Vec<PathBuf>,
    /// `-l`
    pub libraries: Vec<String>,
    /// `-L`, searched after the standard library.
    pub library_dirs: Vec<PathBuf>,
    pub classic: bool,
    /// The program is to be run, so `main` and every function that is called must be defined.
    pub need_main: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Loaded {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// `None` if any diagnostic is an error.
    pub program: Option<Program>,
    /// Sorted by position, and filled even when the program has errors.
    pub names: Vec<NameUse>,
}

/// A fault of the surroundings, and not of the program.
#[derive(Debug)]
pub enum LoadError {
    Unreadable { path: PathBuf, error: io::Error },
    UnknownLibrary { name: String, help: String },
    NoFiles,
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable { path, error } => write!(f, "cannot read {}: {}", path.display(), reason(error)),
            Self::UnknownLibrary { name, help } => write!(f, "there is no library `{name}`: {help}"),
            Self::NoFiles => write!(f, "no source file was given"),
        }
    }
}

impl std::error::Error for LoadError {}

/// Why a file cannot be read, without the system's error number.
fn reason(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "no such file".to_owned(),
        io::ErrorKind::PermissionDenied => "permission denied".to_owned(),
        _ => error.to_string(),
    }
}

/// Reads and checks a program. Deeply nested ones need a stack of [`crate::STACK_BYTES`].
pub fn load(_request: &Request, _files: &dyn Files) -> Result<Loaded, LoadError> {
    unimplemented!("the parser and the checker")
}

/// Loads a program of one file, which needs no `main` and can use only the standard library.
pub fn load_text(_name: &str, _text: &str, _classic: bool) -> Loaded {
    unimplemented!("the parser and the checker")
}
