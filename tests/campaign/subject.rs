//! A program under test. Each one is loaded from text, so that a failure can be saved as it is.

use gc0_frontend::ir::{Function, Program, Provenance};
use gc0_frontend::source::{Sources, Span};
use gc0_frontend::{load_text, print};
use gc0_verifier::Report;

use crate::edit;

pub struct Subject {
    pub text: String,
    pub program: Program,
    pub sources: Sources,
}

impl Subject {
    /// Gives the front end's first error if there is one.
    pub fn load(text: String, classic: bool) -> Result<Self, String> {
        let loaded = load_text("subject.c0", &text, classic);
        if let Some(error) = loaded.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
            return Err(format!("{}: {}", loaded.sources.position(error.span), error.message));
        }
        let program = loaded.program.filter(|program| program.main.is_some()).ok_or("there is no main")?;
        Ok(Self { text, program, sources: loaded.sources })
    }

    /// Prints an edited program and loads it again, which checks its types and renews its ids.
    pub fn reload(mut program: Program) -> Result<Self, String> {
        edit::tidy(&mut program);
        Self::load(print::program(&program), program.classic)
    }

    pub fn verify(&self) -> Report {
        gc0_verifier::verify(&self.program, &self.sources, &gc0_verifier::Options::default())
    }

    pub fn user_functions(&self) -> impl Iterator<Item = &Function> {
        self.program.functions.iter().filter(|function| function.provenance == Provenance::User)
    }
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}
