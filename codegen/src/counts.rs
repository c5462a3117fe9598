//! The counters of a counting build.

use std::io;
use std::path::Path;

use gc0_frontend::ir::FunctionId;
use gc0_frontend::source::Span;

use crate::Object;

/// The numbers of a [`Count`].
pub(crate) const COUNTER_WORDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CountKind {
    /// The permission of a read, a write or an `acc` is tested.
    Field,
    /// An instance is checked by a walk.
    Predicate,
    /// A boolean conjunct is evaluated.
    Expression,
    /// A footprint changes hands, with nothing tested.
    Transfer,
}

/// A place in the source at which checks or transfers run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Counter {
    /// The function that runs it: for a precondition, the caller.
    pub function: FunctionId,
    /// The call, return, loop, statement, read or write.
    pub site: Span,
    /// The conjunct; for a read or a write in code, the same as `site`.
    pub clause: Span,
    pub kind: CountKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    pub counter: Counter,
    pub runs: u64,
    /// The heap locations that those runs tested or moved, through every walk and call.
    pub locations: u64,
    /// The calls and iterations that they took, and those that records spared them.
    pub steps: u64,
    pub steps_saved: u64,
}

/// Reads the file that a run of `object` wrote. Gives each counter that ran once, in order.
pub fn read_counts(object: &Object, file: &Path) -> io::Result<Vec<Count>> {
    let bytes = std::fs::read(file)?;
    let (words, rest) = bytes.as_chunks::<8>();
    if !rest.is_empty() || words.len() != COUNTER_WORDS * object.counters.len() {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "the counts are not from this build"));
    }
    let mut totals = std::collections::BTreeMap::new();
    for (&counter, numbers) in object.counters.iter().zip(words.chunks(COUNTER_WORDS)) {
        let total = totals.entry(counter).or_insert(Count { counter, runs: 0, locations: 0, steps: 0, steps_saved: 0 });
        let sums = [&mut total.runs, &mut total.locations, &mut total.steps, &mut total.steps_saved];
        sums.into_iter().zip(numbers).for_each(|(sum, &number)| *sum += u64::from_ne_bytes(number));
    }
    Ok(totals.into_values().filter(|count| count.runs > 0).collect())
}
