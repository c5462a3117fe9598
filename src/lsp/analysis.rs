//! Loading and verifying a document's program.

use std::collections::HashMap;

use gc0_frontend::{Files, Loaded};
use gc0_verifier::Cache;
use serde_json::Value;

use super::guarded;
use super::present::{self, Hint};
use super::workspace::{Document, Workspace};
use crate::report::unit_name;

#[derive(Default)]
pub struct Analysis {
    pub diagnostics: Vec<Value>,
    pub hints: Vec<Hint>,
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

    pub fn analyse(&mut self, workspace: &Workspace, document: &Document, disk: &dyn Files) -> Analysis {
        let mut cache = self.caches.remove(&document.uri).unwrap_or_default();
        let outcome = guarded(|| analyse(workspace, document, disk, &mut cache));
        // After a panic the cache may be half updated.
        if outcome.is_ok() {
            self.caches.insert(document.uri.clone(), cache);
        }
        let failed =
            |message: String| Analysis { diagnostics: vec![present::failure(&message)], ..Analysis::default() };
        outcome.flatten().unwrap_or_else(failed)
    }
}

fn analyse(
    workspace: &Workspace,
    document: &Document,
    disk: &dyn Files,
    cache: &mut Cache,
) -> Result<Analysis, String> {
    let view = workspace.load(document, disk)?;
    let mut diagnostics = present::diagnostics(&view.loaded.diagnostics, &view);
    let Some(program) = &view.loaded.program else { return Ok(Analysis { diagnostics, ..Analysis::default() }) };
    let review = cache.review(program, &view.loaded.sources, &workspace.settings.verifier_options());
    diagnostics.extend(present::diagnostics(&review.diagnostics, &view));
    Ok(Analysis {
        diagnostics,
        hints: present::hints(&review.checks, program, &view),
        verified: review.verified.iter().map(|&unit| unit_name(program, unit).to_owned()).collect(),
        loaded: Some(view.loaded),
    })
}
