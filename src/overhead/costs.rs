//! Which lines' checks do the most work. A separate build counts, so that counting is never timed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use gc0_codegen::{COUNTS_VARIABLE, CountKind};
use serde::Serialize;

use super::bench::Bench;
use crate::failure::{Failure, Outcome};
use crate::options::Checks;
use crate::session::Session;

/// The checks that the gradual build runs at one line.
#[derive(Serialize)]
pub struct Line {
    pub file: String,
    pub line: u32,
    pub function: String,
    pub source: String,
    pub kinds: BTreeSet<&'static str>,
    pub runs: u64,
    pub locations: u64,
    /// Calls and iterations.
    pub steps: u64,
    pub steps_saved: u64,
    /// Whether its checks are long, and records spare them little.
    pub unhelped: bool,
}

/// A check of fewer steps than this costs too little to need records.
const LONG_CHECK: u64 = 16;

/// Gives `None` if the counting build runs out of time.
pub fn costliest(session: &Session, bench: &Bench<'_>, top: usize) -> Outcome<Option<Vec<Line>>> {
    let (object, executable, file) =
        (session.compile(Checks::Gradual, true)?, bench.file("counting"), bench.file("counts"));
    gc0_codegen::link(&object, &executable)?;
    if bench.launch(&executable, &[(COUNTS_VARIABLE, &file)])?.timed_out() {
        return Ok(None);
    }
    let counts = gc0_codegen::read_counts(&object, &file)
        .map_err(|cause| Failure::surroundings(format!("cannot read the counts of the checks: {cause}")))?;

    let (program, sources) = (session.accepted()?, session.sources());
    let mut lines = BTreeMap::new();
    for count in counts {
        let (site, position) = (count.counter.site, sources.position(count.counter.site));
        let line = lines.entry((site.file, position.line)).or_insert_with(|| Line {
            file: position.file.to_owned(),
            line: position.line,
            function: program[count.counter.function].name.clone(),
            source: sources
                .file(site.file)
                .text
                .lines()
                .nth(position.line as usize - 1)
                .unwrap_or("")
                .trim()
                .to_owned(),
            kinds: BTreeSet::new(),
            runs: 0,
            locations: 0,
            steps: 0,
            steps_saved: 0,
            unhelped: false,
        });
        line.kinds.insert(kind_name(count.counter.kind));
        line.runs += count.runs;
        line.locations += count.locations;
        line.steps += count.steps;
        line.steps_saved += count.steps_saved;
        line.unhelped |= count.steps >= LONG_CHECK * count.runs && count.steps_saved < count.steps;
    }
    let mut lines: Vec<Line> = lines.into_values().collect();
    lines.sort_by_key(|line| Reverse(line.runs + line.locations + line.steps));
    lines.truncate(top);
    Ok(Some(lines))
}

fn kind_name(kind: CountKind) -> &'static str {
    match kind {
        CountKind::Field => "field",
        CountKind::Predicate => "predicate",
        CountKind::Expression => "expression",
        CountKind::Transfer => "transfer",
    }
}
