//! When an instance is worth opening, or putting together, without being asked.

use crate::Saving;
use crate::overview::Overview;
use crate::rules::{Context, Mode};
use crate::state::{Chunk, Kind, Location, State};

/// How many instances deep a missing one is put together from its parts.
const ASSEMBLY_DEPTH: u8 = 3;
/// How many chunks of one formula, at most, are given an opened view.
const VIEWED_CHUNKS: usize = 12;

pub fn is_worth_opening(overview: &Overview<'_>, state: &State<'_>, chunks: &[Chunk]) -> bool {
    let has_instance = chunks.iter().any(|chunk| matches!(chunk.at.kind, Kind::Instance(_)) && chunk.over.is_none());
    overview.uses(Saving::Views) && has_instance && chunks.len() <= VIEWED_CHUNKS && state.is_imprecise()
}

pub fn is_worth_assembling(overview: &Overview<'_>, state: &State<'_>, cx: &Context<'_>, at: Location) -> bool {
    let wanted = match cx.mode {
        Mode::Try => cx.assemblies < ASSEMBLY_DEPTH,
        // Putting back together what it has unfolded would defeat a pure function's measure.
        Mode::Require => state.is_imprecise() && cx.function.is_some_and(|function| !function.pure),
        _ => false,
    };
    // A walk would serve the open check of a field of one of its arguments too.
    let would_serve = state.options().iter().any(|option| state.logic.terms.arguments(at.key).contains(&option.at.key));
    let is_missing = overview.can_remember(at.kind) && state.heap().certain(&state.logic, at).is_none();
    overview.uses(Saving::Views) && wanted && is_missing && !would_serve
}
