//! The verdict on each step of one unit.
//!
//! The plan is every step of `--checks dynamic`, less those that are excused here. So a step that the
//! verifier overlooks, or never comes to, is checked. Entries are only ever added, and an attempt
//! that fails takes its own back.

mod account;
mod conditions;
mod fate;
mod steps;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{FunctionId, Node};
use gc0_frontend::plan::{FlagId, Site};
use gc0_frontend::source::Span;

use crate::report::Check;
pub use account::{Account, Conduct};
pub use conditions::{Branch, Branches, Keeping};
pub use fate::Fates;
pub use steps::{Key, Setting};

/// A step that is left for run time.
#[derive(Clone, Debug)]
pub struct Residual {
    pub key: Key,
    /// The flags under which it is proved after all.
    pub unless: Vec<FlagId>,
    /// It is needed only if this function turns out to be able to fail.
    pub if_fallible: Option<FunctionId>,
    /// What the user is told. `None` for a part of another check, or of a predicate's walk.
    pub check: Option<Check>,
    /// The conjunct that it is part of.
    pub conjunct: Option<Span>,
}

impl Residual {
    pub fn unlisted(key: Key) -> Self {
        Self { key, unless: Vec::new(), if_fallible: None, check: None, conjunct: None }
    }
}

pub enum Entry<'p> {
    /// The step passes on every run that comes to it.
    Proved(Key),
    /// So does every step in this node.
    AllProved(Setting, Node<'p>),
    /// No run comes to this node.
    Unreachable(Setting, Node<'p>),
    Checked(Box<Residual>),
    /// On some path, a walk that is pinned for it does the work of the check at this position.
    Served {
        check: usize,
        by: Key,
    },
    /// On some path, none does.
    Unserved(usize),
    /// The formula at this site has effects on the world, so all of it is evaluated.
    Whole(Site),
    /// Nothing but these resources is dropped at a return or at the end of an iteration.
    Loses(Site, ResourceSet),
    /// Those hold only if this lemma gives back all that it takes.
    Applies(FunctionId),
    /// An iteration of a ghost loop keeps more than the invariant claims, which a later one may return with.
    Leaks,
    /// The arguments by which a recursive call is seen to make progress, as a set of bits.
    Progress(u64),
    MayNotEnd,
    /// A precise predicate is not seen to claim all that it reads.
    Unframed,
    /// An obligation that counts as proved in the summary.
    Credit(Span),
    Report(Box<Diagnostic>),
}

#[derive(Default)]
pub struct Ledger<'p> {
    entries: Vec<Entry<'p>>,
    /// The clause of each error, with the error's position.
    errors: Vec<(usize, Option<Span>)>,
    /// Once the verifier has stopped, nothing that it works out means anything.
    closed: bool,
    pub branches: Branches<'p>,
    pub fates: Fates,
}

#[derive(Clone, Copy)]
pub struct Mark {
    entries: usize,
    flags: usize,
    fates: (usize, usize),
}

impl<'p> Ledger<'p> {
    /// Adds an entry, and gives its position.
    pub fn enter(&mut self, entry: Entry<'p>) -> usize {
        let position = self.entries.len();
        self.entries.extend((!self.closed).then_some(entry));
        position
    }

    pub fn report(&mut self, diagnostic: Diagnostic, clause: Option<Span>) {
        self.errors.extend((diagnostic.is_error() && !self.closed).then_some((self.entries.len(), clause)));
        self.enter(Entry::Report(diagnostic.into()));
    }

    pub fn error_count(&self) -> usize {
        self.errors.len()
    }

    pub fn has_refused(&self, clause: Span) -> bool {
        self.errors.iter().any(|&(_, refused)| refused == Some(clause))
    }

    /// The flags that excuse the latest check of a step.
    pub fn flags_of(&self, key: Key) -> Vec<FlagId> {
        let latest = self.entries.iter().rev().find_map(|entry| match entry {
            Entry::Checked(residual) if residual.key == key => Some(residual.unless.clone()),
            _ => None,
        });
        latest.unwrap_or_default()
    }

    /// The arguments by which every recursive call so far makes progress.
    pub fn progress(&self) -> u64 {
        self.entries
            .iter()
            .fold(u64::MAX, |all, entry| if let Entry::Progress(ways) = entry { all & ways } else { all })
    }

    pub fn close(&mut self) {
        self.closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    pub fn mark(&self) -> Mark {
        Mark { entries: self.entries.len(), flags: self.branches.flag_count(), fates: self.fates.mark() }
    }

    pub fn undo_since(&mut self, mark: Mark) {
        self.entries.truncate(mark.entries);
        self.errors.retain(|&(position, _)| position < mark.entries);
        self.branches.forget_flags_from(mark.flags);
        self.fates.forget_since(mark.fates);
    }
}
