//! What has happened on the current path, kept only for explaining a failure.

use gc0_frontend::ir::{FunctionId, LocalId, Type};
use gc0_frontend::source::Span;

use crate::logic::{Term, Universal};
use crate::report::Origin;
use crate::state::Location;

pub enum Event {
    Departure(Departure),
    Forgotten(Forgotten),
    /// A quantifier, with the name and the type of its variable.
    Witness {
        name: String,
        ty: Type,
        of: Universal,
    },
}

/// A permission that left the heap, and where.
#[derive(Clone, Copy)]
pub struct Departure {
    pub at: Location,
    /// The claim that took it.
    pub clause: Span,
    pub origin: Origin,
    /// How many terms there were by then.
    pub terms: usize,
}

/// A value of which only a specification says anything.
#[derive(Clone, Copy)]
pub struct Forgotten {
    pub value: Term,
    pub source: Source,
    pub at: Span,
}

#[derive(Clone, Copy)]
pub enum Source {
    /// A variable that a loop assigns.
    Loop(LocalId),
    /// The result of a call.
    Call(FunctionId),
}

#[derive(Default)]
pub struct Trace(Vec<Event>);

impl Trace {
    pub fn push(&mut self, event: Event) {
        self.0.push(event);
    }

    pub fn mark(&self) -> usize {
        self.0.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        self.0.truncate(mark);
    }

    pub(super) fn events(&self) -> &[Event] {
        &self.0
    }

    pub(super) fn forgotten(&self) -> impl DoubleEndedIterator<Item = &Forgotten> {
        self.0.iter().filter_map(|event| if let Event::Forgotten(forgotten) = event { Some(forgotten) } else { None })
    }

    pub(super) fn departures(&self) -> impl DoubleEndedIterator<Item = Departure> {
        self.0.iter().filter_map(|event| if let Event::Departure(departure) = event { Some(*departure) } else { None })
    }
}
