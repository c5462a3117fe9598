//! The functions that the solver sees as uninterpreted.

use gc0_frontend::ir::{FunctionId, PredicateId, ResourceId, SlotId};

/// A kind of thing that can be indexed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    /// One slot of the elements, in an array's contents.
    Slot(SlotId),
    Sequence,
    /// The values that something has under a quantifier, by the value of its variable.
    Member,
    /// The values of one resource, by object or array.
    Memory(ResourceId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// The arguments of an instance. It never reaches the solver.
    Tuple,
    /// The snapshot made of the values of a predicate's claims, and then of its arguments.
    Snapshot(PredicateId),
    /// The value of one claim in a snapshot.
    Part(PredicateId, u32),
    /// Not zero if the tests in a body have been assumed: of how deep that was, a snapshot and the arguments.
    Opened(PredicateId),
    /// Of an array.
    Length,
    /// Of a whole and an index.
    Select(Lane),
    /// A whole with one value replaced: of the whole, an index and the value.
    Store(Lane),
    /// Contents with a range replaced: of the old contents, the new ones, and the range's two ends.
    Splice,
    /// The sequence of one value.
    Unit,
    Concat,
    /// A concatenation whose first operand is no concatenation, so that regrouping changes nothing.
    Before,
    /// A sequence: of a whole, the two ends of a range, and a number that tells the whole's term from others.
    Slice(Lane),
    /// An integer of any size, of which nothing is known: of an unknown that tells it from others.
    Exact,
    /// The length of a sequence.
    Size,
    /// How often a value occurs: of a whole, the two ends of a range, and the value.
    Count(Lane),
    /// The same from a fixed start: of a whole, an end and the value.
    CountBelow(Lane),
    /// An index at which a value occurs, if it does. Its arguments are those of `Count`.
    Position(Lane),
    /// Not zero if two sequences are equal.
    SameSequence,
    /// Not zero if this template holds for every value of its variable: of the template's parameters.
    Forall(u32),
    /// A value for which it does not, if there is one.
    Witness(u32),
    /// The number of the type that a pointer points to.
    Tag,
    /// The function that a `void*` points to.
    Function,
    /// A function's value: of what it knows of the heap, then its arguments.
    Value(FunctionId),
    /// Not zero if that call is known to return.
    Returns(FunctionId),
    /// Not zero if the tests in the precondition are known to hold.
    Admitted(FunctionId),
    /// Not zero if the definition has been unrolled for that call.
    Unrolled(FunctionId),
}

impl Symbol {
    pub(super) fn needs_lemmas(self) -> bool {
        let builds_sequence = matches!(self, Self::Unit | Self::Concat | Self::Slice(_));
        matches!(self, Self::Forall(_) | Self::Witness(_) | Self::SameSequence)
            || builds_sequence
            || self.is_unbounded()
    }

    /// Whether its value may not fit in 32 bits.
    pub(super) fn is_unbounded(self) -> bool {
        matches!(self, Self::Exact | Self::Size | Self::Count(_) | Self::CountBelow(_) | Self::Position(_))
    }
}
