//! What can go wrong between a checked program and its executable.

use std::path::PathBuf;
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
            Self::Write { path, cause } => write!(f, "cannot write `{}`: {cause}", path.display()),
        }
    }
}

impl std::error::Error for Error {}
