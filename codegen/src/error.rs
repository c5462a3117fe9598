//! What can go wrong between a checked program and its executable.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use gc0_frontend::source::Span;

#[derive(Debug)]
pub enum Error {
    /// The program has no `main`.
    NoMain,
    /// A function that the program may call is declared, at `span`, and never defined.
    Undefined {
        name: String,
        span: Span,
    },
    /// Cranelift does not support this machine, or refused the generated code.
    Backend(String),
    NoLinker {
        linker: String,
        cause: io::Error,
    },
    Link {
        linker: String,
        output: String,
    },
    Write {
        path: PathBuf,
        cause: io::Error,
    },
}

impl Error {
    pub(crate) fn backend(cause: impl fmt::Display) -> Self {
        Self::Backend(cause.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoMain => write!(f, "the program has no `main` function"),
            Self::Undefined { name, .. } => write!(f, "function `{name}` is called but never defined"),
            Self::Backend(cause) => write!(f, "cannot generate code: {cause}"),
            Self::NoLinker { linker, cause } => {
                write!(f, "cannot run the linker `{linker}`: {cause}; install a C compiler, or name one in CC")
            }
            Self::Link { linker, output } => write!(f, "the linker `{linker}` failed:\n{output}"),
            Self::Write { path, cause } => {
                write!(f, "cannot write `{}`: {}", path.display(), why_unwritable(path, cause))
            }
        }
    }
}

fn why_unwritable(path: &Path, cause: &io::Error) -> String {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir());
    match (cause.kind(), folder) {
        (io::ErrorKind::NotFound, Some(folder)) => format!("the folder `{}` does not exist", folder.display()),
        (io::ErrorKind::NotADirectory, Some(folder)) => format!("`{}` is not a folder", folder.display()),
        // `tempfile` adds the random name of a scratch file, which would only confuse.
        _ => cause.to_string().split(" at path ").next().unwrap_or_default().to_owned(),
    }
}

impl std::error::Error for Error {}
