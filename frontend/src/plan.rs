//! The check plan: what the verifier leaves for run time, as plain data.
//!
//! A plan only ever selects among the steps that `--checks dynamic` takes, at the places where
//! it takes them. So running a check that is not needed costs time and changes no outcome.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::ResourceSet;
use crate::ir::{Expr, FunctionId, NodeId, PredicateId, Program};
use crate::source::Span;

/// A point at which a function evaluates something. Each has one formula or piece of code, so a
/// site and a [`NodeId`] name one step of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Site {
    /// The function's own statements and expressions; in a predicate's plan, its body.
    Code,
    /// `main`'s precondition, when the program starts.
    Start,
    /// The function's `\old` operands, on entry.
    Olds,
    /// The callee's precondition, at this call expression in code.
    Call(NodeId),
    /// The postcondition, at this `return`.
    Return(NodeId),
    /// This loop's invariant, before the first evaluation of the guard.
    LoopEntry(NodeId),
    /// This loop's invariant, after the body.
    LoopBack(NodeId),
    /// The formula of this `//@ assert`, or the instance (with its arguments) of this `unfold`,
    /// or the arguments of this `fold`.
    Statement(NodeId),
    /// The predicate's body, at this `fold`.
    Fold(NodeId),
}

/// What is tested at a node. Under a quantifier, it is tested for each value of the variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Duty {
    /// The base of a `Place` or an `Acc` formula, or the operand of a `Callee`, is not NULL.
    NotNull,
    /// The permissions of a `Place`, an `Elements`, or an `Acc` or `Part` formula are owned. Inside an
    /// `OnEntry`, they were owned on entry.
    Owned,
    /// A `Place`'s index is in bounds; the size of an `AllocArray` is not negative; the operands
    /// of a division or shift (an `Expr`, or an `Assign` statement) are legal; the bounds of a `Part`,
    /// an `Elements`, or a sequence's `Index` or `Slice` are in order; an `Untag` has the right tag.
    Safe,
    /// A `Test` formula is true; an `Instance` (by its own id) holds, by a walk.
    Holds,
    /// The claims of an `Acc` or `Part` formula or an `Instance` are marked, and were not marked before
    /// at this site. Both sides of a possible overlap have this duty.
    Separate,
    /// A call inside a specification or ghost code is made even if nothing needs its value, since it
    /// may fail or never end. A ghost loop (by its statement's id) is run for the same reason.
    Evaluate,
    /// The whole precondition of a call inside a specification holds, if that call is made.
    /// This implies that the call's arguments are evaluated.
    Precondition,
}

/// An index into [`UnitPlan::flags`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FlagId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need<'a> {
    Never,
    Always,
    /// Needed unless one of these flags is set.
    Unless(&'a [FlagId]),
}

/// A branch outcome that is saved at its origin, because it excuses a later check.
///
/// A flag belongs to one activation. It starts clear, and it is cleared again at the end of each
/// iteration (after the `LoopBack` checks) of every loop that contains its origin.
#[derive(Clone, Debug)]
pub enum Flag {
    /// Set when this boolean expression in the function's code evaluates to `outcome`.
    Code { condition: NodeId, outcome: bool },
    /// Set to the value of `test` at `point`. The test is put together from the conditions of a
    /// formula that is known to hold there. It has no calls, `\old` or `unfolding`, it cannot
    /// fail, and it is evaluated without checks. Its node ids mean nothing.
    Spec { point: Point, test: Expr },
}

/// Where a [`Flag::Spec`] is saved, and whose names its test uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    /// On entry, before the `\old`s. The function's parameters.
    Entry,
    /// After the precondition's checks at this call in code. The callee's parameters.
    BeforeCall(NodeId),
    /// After this call in code returns. The callee's parameters, as passed, and `\result`.
    AfterCall(NodeId),
    /// Before each evaluation of this loop's guard. The function's locals.
    LoopHead(NodeId),
    /// After the checks of this `//@ assert`, `fold` or `unfold`. The function's locals.
    AfterStatement(NodeId),
}

/// What is left to do in one function, or in the walk of one predicate.
///
/// A walk always tests the body's `Test`s and claims. A predicate's plan, at [`Site::Code`], has
/// what else it needs: the duties of the expressions inside those.
#[derive(Clone, Debug, Default)]
pub struct UnitPlan {
    /// Every duty at every site, as in `--checks dynamic`.
    pub everything: bool,
    /// Sites with every duty, because evaluating their formula has effects on the world.
    pub whole_sites: FxHashSet<Site>,
    /// Each duty that is left, with the flags that excuse it.
    pub duties: FxHashMap<(Site, NodeId, Duty), Vec<FlagId>>,
    pub flags: Vec<Flag>,
    /// What may be gone for good at a `Return` or a `LoopBack`. Nothing is lost at other sites.
    pub losses: FxHashMap<Site, ResourceSet>,
    /// For the `Holds` duty of an instance, the earlier reads and writes whose `Owned` duty it
    /// took over. Its failure message names them.
    pub serves: FxHashMap<(Site, NodeId), Vec<Span>>,
}

impl UnitPlan {
    pub fn everything() -> Self {
        Self { everything: true, ..Self::default() }
    }

    pub fn need(&self, site: Site, node: NodeId, duty: Duty) -> Need<'_> {
        if self.everything || self.whole_sites.contains(&site) {
            return Need::Always;
        }
        match self.duties.get(&(site, node, duty)) {
            None => Need::Never,
            Some(flags) if flags.is_empty() => Need::Always,
            Some(flags) => Need::Unless(flags),
        }
    }

    /// The resources of which a permission may be dropped at `site`.
    pub fn loss(&self, site: Site) -> ResourceSet {
        if self.everything {
            return ResourceSet::everything();
        }
        self.losses.get(&site).cloned().unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub functions: Vec<UnitPlan>,
    pub predicates: Vec<UnitPlan>,
}

impl Plan {
    /// The plan of `--checks dynamic`.
    pub fn everything(program: &Program) -> Self {
        Self {
            functions: vec![UnitPlan::everything(); program.functions.len()],
            predicates: vec![UnitPlan::everything(); program.predicates.len()],
        }
    }

    pub fn function(&self, id: FunctionId) -> &UnitPlan {
        &self.functions[id.index()]
    }

    pub fn predicate(&self, id: PredicateId) -> &UnitPlan {
        &self.predicates[id.index()]
    }
}
