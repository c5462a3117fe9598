//! Collects the front end's diagnostics.

use crate::diagnostic::Diagnostic;
use crate::limits::MAX_ERRORS;

#[derive(Default)]
pub struct Reporter {
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    lost_declarations: bool,
}

impl Reporter {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error() { &mut self.errors } else { &mut self.warnings };
        *count += 1;
        if *count <= MAX_ERRORS {
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Further errors are dropped, so it is not worth looking for them.
    pub fn is_full(&self) -> bool {
        self.errors >= MAX_ERRORS
    }

    /// Notes that part of the program could not be read, so an unknown name may be no new fault.
    pub fn lose_declarations(&mut self) {
        self.lost_declarations = true;
    }

    pub fn has_lost_declarations(&self) -> bool {
        self.lost_declarations
    }

    /// The diagnostics in source order, one for each place.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start, diagnostic.severity));
        self.diagnostics.dedup_by(|later, first| later.span == first.span && later.code == first.code);
        if let Some(last) = self.diagnostics.last_mut().filter(|_| self.errors >= MAX_ERRORS) {
            last.notes.push(format!("only the first {MAX_ERRORS} errors are shown"));
        }
        self.diagnostics
    }
}
