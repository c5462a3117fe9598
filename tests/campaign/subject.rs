//! A program under test. Each one is loaded from text, so that a failure can be saved as it is.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use gc0_frontend::ir::{Function, Program, Provenance};
use gc0_frontend::source::{Sources, Span};
use gc0_frontend::{Files, Request, print};
use gc0_verifier::{Options, Report, Tuning};

use crate::edit;
use crate::executable::Executable;
use crate::other_compiler::OTHER_COMPILER;

pub struct Subject {
    pub files: Texts,
    pub program: Program,
    pub sources: Sources,
    /// The gradual build of [`OTHER_COMPILER`], or why there is none.
    pub built_by_other: OnceLock<Result<Executable, String>>,
}

/// The names and the texts of a program's files. The first uses the others.
pub struct Texts(pub Vec<(String, String)>);

impl Files for Texts {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let found = self.0.iter().find(|(name, _)| path.ends_with(name));
        found.map(|(_, text)| text.clone().into()).ok_or(io::ErrorKind::NotFound.into())
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.file_name().unwrap_or_default().into()
    }
}

impl Subject {
    /// Loads C0, or failing that C1. Gives the front end's first error if there is one.
    pub fn load(text: String, classic: bool) -> Result<Self, String> {
        let load = |name: &str| Self::load_files(Texts(vec![(name.into(), text.clone())]), classic);
        load("subject.c0").or_else(|_| load("subject.c1"))
    }

    pub fn load_files(files: Texts, classic: bool) -> Result<Self, String> {
        let (first, library_dirs) = (files.0[0].0.clone().into(), vec![".".into()]);
        let request = Request { files: vec![first], library_dirs, classic, ..Request::default() };
        let loaded = gc0_frontend::load(&request, &files).map_err(|error| error.to_string())?;
        if let Some(error) = loaded.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
            return Err(format!("{}: {}", loaded.sources.position(error.span), error.message));
        }
        let program = loaded.program.filter(|program| program.main.is_some()).ok_or("there is no main")?;
        Ok(Self { files, program, sources: loaded.sources, built_by_other: OnceLock::new() })
    }

    /// Prints an edited program and loads it again, which checks its types and renews its ids.
    pub fn reload(mut program: Program) -> Result<Self, String> {
        edit::tidy(&mut program);
        Self::load(print::program(&program), program.classic)
    }

    pub fn text(&self) -> &str {
        &self.files.0[0].1
    }

    pub fn verify(&self) -> Report {
        OTHER_COMPILER.get().map_or_else(|| self.verify_with(hasty()), |other| other.verify(self))
    }

    /// As `gc0` does, with all of the solver's effort.
    pub fn verify_fully(&self) -> Report {
        OTHER_COMPILER.get().map_or_else(|| self.verify_with(Tuning::default()), |other| other.verify(self))
    }

    pub fn verify_with(&self, mut tuning: Tuning) -> Report {
        // Starting a solver for each function would take half of the campaign's time.
        tuning.reuse_solver = true;
        gc0_verifier::verify_with(&self.program, &self.sources, &Options::default(), &tuning)
    }

    pub fn user_functions(&self) -> impl Iterator<Item = &Function> {
        self.program.functions.iter().filter(|function| function.provenance == Provenance::User)
    }
}

/// Nearly all proofs are short, while a search for a counterexample can take seconds and leaves the
/// same check as giving up does.
pub fn hasty() -> Tuning {
    let mut tuning = Tuning::default();
    tuning.solver_steps = Some(10_000);
    tuning
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}
