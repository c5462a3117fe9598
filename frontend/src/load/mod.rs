//! From a request to a program.

mod gather;
mod standard;
mod units;

use std::path::{Path, PathBuf};
use std::{fmt, io};

use rustc_hash::FxHashSet;

use crate::check::{Part, check};
use crate::diagnostic::Diagnostic;
use crate::files::Files;
use crate::ir::Program;
use crate::names::NameUse;
use crate::object;
use crate::reporter::Reporter;
use crate::source::Sources;
use crate::syntax::parser::parse;
use gather::{Gathered, gather};
pub use standard::{declaring_library, is_private};
pub use units::{Reach, Site, UnitId, Units};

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
    /// cc0's `--no-purity-check`: specifications may write to memory. Never verify such a program.
    pub no_purity_check: bool,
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
pub fn load(request: &Request, files: &dyn Files) -> Result<Loaded, LoadError> {
    let mut reporter = Reporter::default();
    let Gathered { mut sources, units, parts, libraries, objects } = gather(request, files, &mut reporter)?;
    let mut type_names = FxHashSet::default();
    let parts = parts.into_iter().map(|part| {
        let tree = parse(&sources.file(part.file).text, &part.lexed, part.c1, &mut type_names, &mut reporter);
        Part { file: part.file, unit: part.unit, tree }
    });
    let parts: Vec<Part<'_>> = parts.collect();
    let (program, names) = check(&parts, &units, request, &mut reporter);
    drop(parts);
    objects.into_iter().for_each(|file| sources.hide(file, object::hidden_ranges(&sources.file(file).text)));
    let program = (!reporter.has_errors()).then_some(Program { libraries, ..program });
    let mut diagnostics = reporter.finish();
    diagnostics.retain(|diagnostic| diagnostic.is_error() || !sources.is_hidden(diagnostic.span));
    Ok(Loaded { sources, diagnostics, program, names })
}

/// Loads a program of one file, which needs no `main` and can use only the standard library.
/// It is C1 if `name` ends in `.c1`.
pub fn load_text(name: &str, text: &str, classic: bool) -> Loaded {
    let request = Request { files: vec![name.into()], classic, ..Request::default() };
    load(&request, &OneFile { name, text }).expect("the request names only the file that is given")
}

struct OneFile<'a> {
    name: &'a str,
    text: &'a str,
}

impl Files for OneFile<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path == Path::new(self.name) { Ok(self.text.into()) } else { Err(io::ErrorKind::NotFound.into()) }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}
