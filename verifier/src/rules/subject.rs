//! What an obligation is about, in the terms of the source.

use gc0_frontend::ir::{Expr, Instance, NodeId, ResourceId, Type};
use gc0_frontend::plan::Duty;
use gc0_frontend::source::Span;

use crate::logic::{Effort, Term};
use crate::report::CheckKind;
use crate::state::Location;

#[derive(Clone, Copy)]
pub struct Obligation<'p> {
    pub goal: Term,
    pub node: NodeId,
    pub span: Span,
    pub subject: Subject<'p>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
    Claim,
}

/// A permission or an instance, as it is written.
#[derive(Clone, Copy)]
pub enum Claimed<'p> {
    Resource(ResourceId, &'p Expr),
    /// Of an array: one element, or those from the first index up to the second.
    Part(&'p Expr, &'p Expr, Option<&'p Expr>),
    Instance(&'p Instance),
}

#[derive(Clone, Copy)]
pub enum Subject<'p> {
    Test(&'p Expr),
    Permission {
        claimed: Claimed<'p>,
        at: Location,
        purpose: Use,
    },
    /// The part of a permission that C0 itself tests.
    NotNull {
        resource: ResourceId,
        base: &'p Expr,
        at: Location,
        purpose: Use,
    },
    Instance {
        instance: &'p Instance,
        at: Location,
    },
    Separation {
        later: Claimed<'p>,
        earlier: Claimed<'p>,
        exact: bool,
    },
    /// Of an array or a sequence.
    Bounds {
        array: &'p Expr,
        index: &'p Expr,
    },
    Range {
        array: &'p Expr,
        from: &'p Expr,
        to: &'p Expr,
    },
    Size(&'p Expr),
    Division {
        divisor: &'p Expr,
        nonzero: Term,
    },
    Shift(&'p Expr),
    Cast {
        pointer: &'p Expr,
        ty: &'p Type,
    },
    Callee(&'p Expr),
}

impl<'p> Subject<'p> {
    pub fn duty(self) -> Duty {
        match self {
            Subject::Test(_) | Subject::Instance { .. } => Duty::Holds,
            Subject::Permission { .. } => Duty::Owned,
            Subject::NotNull { .. } | Subject::Callee(_) => Duty::NotNull,
            Subject::Separation { .. } => Duty::Separate,
            Subject::Bounds { .. }
            | Subject::Range { .. }
            | Subject::Size(_)
            | Subject::Division { .. }
            | Subject::Shift(_)
            | Subject::Cast { .. } => Duty::Safe,
        }
    }

    pub fn kind(self) -> CheckKind {
        match self {
            Subject::Test(_) => CheckKind::Expression,
            Subject::Permission { .. } | Subject::NotNull { .. } => CheckKind::Field,
            Subject::Instance { .. } => CheckKind::Predicate,
            Subject::Separation { .. } => CheckKind::Separation,
            _ => CheckKind::Safety,
        }
    }

    pub fn claimed(self) -> Claimed<'p> {
        match self {
            Subject::Permission { claimed, .. } => claimed,
            Subject::NotNull { resource, base, .. } => Claimed::Resource(resource, base),
            Subject::Instance { instance, .. } => Claimed::Instance(instance),
            _ => unreachable!("only permissions and instances are claimed"),
        }
    }

    /// The effort that it is worth in an imprecise state. C0's own tests cost next to nothing, and
    /// the proof of a permission is short or there is none.
    pub(super) fn effort(self) -> Effort {
        if matches!(self, Subject::Test(_)) { Effort::Modest } else { Effort::Quick }
    }

    pub(super) fn is_permission(self) -> bool {
        matches!(self, Subject::Permission { .. } | Subject::Instance { .. })
    }

    /// Whether the run's test passes just when the goal is true. Otherwise the goal is only one
    /// way to pass: more may be owned than the heap shows.
    pub(super) fn is_exact(self) -> bool {
        !self.is_permission() && !matches!(self, Subject::Separation { exact: false, .. })
    }
}
