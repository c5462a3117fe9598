//! Loading and verifying a document's program.

use std::collections::HashMap;

use gc0_frontend::{Files, Loaded};
use gc0_verifier::Cache;
use lsp_types::{Diagnostic, InlayHint};

use super::jobs::Job;
use super::readings::Readings;
use super::workspace::{Document, View, Workspace};
use super::{guarded, present};
use crate::report::conceal::conceal;
use crate::report::unit_name;

#[derive(Default)]
pub struct Analysis {
    pub diagnostics: Vec<Diagnostic>,
    pub hints: Vec<InlayHint>,
    /// The names of the functions and predicates that had to be verified again.
    pub verified: Vec<String>,
    /// The program, if the front end took it.
    pub loaded: Option<Loaded>,
}

#[derive(Default)]
pub struct Analyser {
    /// By URI. A cache outlasts the broken versions between two that can be verified.
    caches: HashMap<String, Cache>,
}

impl Analyser {
    pub fn forget_closed(&mut self, workspace: &Workspace) {
        self.caches.retain(|uri, _| workspace.get(uri).is_some());
    }

    /// `None` if the job went stale first. `loaded` is told what was read from the disk, before
    /// the slow part starts.
    pub fn analyse(
        &mut self,
        job: &Job,
        document: &Document,
        disk: &dyn Files,
        loaded: impl FnOnce(Readings),
    ) -> Option<Analysis> {
        let mut cache = self.caches.remove(&document.uri).unwrap_or_default();
        let outcome = guarded(|| {
            let (view, readings) = Readings::of(disk, |disk| job.workspace.load(document, disk));
            loaded(readings);
            view.map(|view| verify(view, job, &mut cache))
        });
        // After a panic the cache may be half updated.
        if outcome.is_ok() {
            self.caches.insert(document.uri.clone(), cache);
        }
        let failed = |message| Some(Analysis { diagnostics: vec![present::failure(message)], ..Analysis::default() });
        outcome.flatten().unwrap_or_else(failed)
    }
}

fn verify(view: View, job: &Job, cache: &mut Cache) -> Option<Analysis> {
    let mut diagnostics = present::diagnostics(&view.loaded.diagnostics, &view);
    let Some(program) = &view.loaded.program else { return Some(Analysis { diagnostics, ..Analysis::default() }) };
    let options = job.workspace.settings.verifier_options();
    let mut review = cache.review_unless(program, &view.loaded.sources, &options, &job.stale)?;
    conceal(&mut review.diagnostics, &mut review.checks, &view.loaded.sources);
    diagnostics.extend(present::diagnostics(&review.diagnostics, &view));
    Some(Analysis {
        diagnostics,
        hints: present::hints(&review.checks, program, &view),
        verified: review.verified.iter().map(|&unit| unit_name(program, unit).to_owned()).collect(),
        loaded: Some(view.loaded),
    })
}
