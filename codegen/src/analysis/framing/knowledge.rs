//! What is known at one point of a run, about values that are named by how they were computed.

use gc0_frontend::ir::{BinaryOp, FunctionId, NodeId, PredicateId, ResourceId, SeqOp, SlotId, Type, UnaryOp};
use rustc_hash::FxHashMap;

/// How many of the latest records of one fact a query tries, so that it takes constant time.
const RECORDS_TRIED: usize = 8;
/// How far into `&&` and `||` a query looks, for the same reason.
const DEPTH_TRIED: u32 = 6;

/// Equal ids mean equal values. Different ids mean nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(u32);

/// A stretch of a run in which the heap, or the set of permissions, does not change.
pub type Epoch = TermId;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// An int or a char, 0 or 1 for a bool, and 0 for NULL.
    Constant(i32),
    Unknown(u32),
    Read(SlotId, TermId, Option<TermId>, Epoch),
    Call(FunctionId, Vec<TermId>, Epoch),
    Length(TermId),
    Unary(UnaryOp, TermId),
    Binary(BinaryOp, TermId, TermId),
    And(TermId, TermId),
    Conditional(TermId, TermId, TermId),
    Elements(TermId, Option<[TermId; 2]>, Epoch),
    Seq(SeqOp, Vec<TermId>),
    Wrap(TermId),
    /// Between `void*` and this type, either way.
    Cast(Type, TermId),
    HasTag(Type, TermId),
    Address(FunctionId),
    InBounds(TermId, TermId),
    /// The permission is in the current set. With no resource, all of a new object's are.
    Owned(Option<ResourceId>, TermId, Epoch),
    /// So are those of an array's elements from one index up to another, or of one element.
    OwnedPart(ResourceId, TermId, TermId, Option<TermId>, Epoch),
    Holds(PredicateId, Vec<TermId>, Epoch),
}

/// Where a claim was made: one evaluation of a formula, then a clause for each instance on the way.
#[derive(Clone)]
pub struct Origin(TermId, Vec<NodeId>);

impl Origin {
    pub fn clause(&self, clause: NodeId) -> Self {
        Self(self.0, self.1.iter().copied().chain([clause]).collect())
    }

    /// A formula that holds claims nothing twice, so two of its parts are separate.
    pub fn is_separate_from(&self, other: &Self) -> bool {
        self.0 == other.0 && self.1.iter().zip(&other.1).any(|(a, b)| a != b)
    }
}

/// A reason why an `Owned` or a `Holds` term is true.
#[derive(Clone)]
pub struct Record {
    /// It counts only where these conditions have these values.
    pub guards: Vec<(TermId, bool)>,
    pub origin: Origin,
}

enum Learnt {
    Truth(TermId),
    Record(TermId),
}

#[derive(Default)]
pub struct Knowledge {
    terms: Vec<Term>,
    ids: FxHashMap<Term, TermId>,
    truths: FxHashMap<TermId, bool>,
    records: FxHashMap<TermId, Vec<Record>>,
    trail: Vec<Learnt>,
}

impl Knowledge {
    pub fn term(&mut self, term: Term) -> TermId {
        let terms = &mut self.terms;
        *self.ids.entry(term).or_insert_with_key(|term| {
            terms.push(term.clone());
            TermId(terms.len() as u32 - 1)
        })
    }

    pub fn unknown(&mut self) -> TermId {
        self.terms.push(Term::Unknown(self.terms.len() as u32));
        TermId(self.terms.len() as u32 - 1)
    }

    pub fn origin(&mut self) -> Origin {
        Origin(self.unknown(), Vec::new())
    }

    pub fn not(&mut self, operand: TermId) -> TermId {
        match self.terms[operand.0 as usize] {
            Term::Unary(UnaryOp::Not, inner) => inner,
            _ => self.term(Term::Unary(UnaryOp::Not, operand)),
        }
    }

    pub fn or(&mut self, left: TermId, right: TermId) -> TermId {
        let neither = Term::And(self.not(left), self.not(right));
        let neither = self.term(neither);
        self.not(neither)
    }

    /// Spells every comparison with `==`, `<` and `!`, so that its variants match.
    pub fn binary(&mut self, op: BinaryOp, left: TermId, right: TermId) -> TermId {
        let (negated, op, left, right) = match op {
            BinaryOp::Equal | BinaryOp::NotEqual => {
                (op == BinaryOp::NotEqual, BinaryOp::Equal, left.min(right), left.max(right))
            }
            BinaryOp::Greater => (false, BinaryOp::Less, right, left),
            BinaryOp::GreaterEqual => (true, BinaryOp::Less, left, right),
            BinaryOp::LessEqual => (true, BinaryOp::Less, right, left),
            _ => (false, op, left, right),
        };
        let term = self.term(Term::Binary(op, left, right));
        if negated { self.not(term) } else { term }
    }

    pub fn not_null(&mut self, pointer: TermId) -> TermId {
        let null = self.term(Term::Constant(0));
        self.binary(BinaryOp::NotEqual, pointer, null)
    }

    pub fn assume(&mut self, condition: TermId, value: bool) {
        if let Term::Unary(UnaryOp::Not, operand) = self.terms[condition.0 as usize] {
            return self.assume(operand, !value);
        }
        if self.truths.contains_key(&condition) {
            return;
        }
        self.truths.insert(condition, value);
        self.trail.push(Learnt::Truth(condition));
        if let (Term::And(left, right), true) = (self.terms[condition.0 as usize].clone(), value) {
            self.assume(left, true);
            self.assume(right, true);
        }
    }

    /// Whether `condition` itself has been evaluated, and was true. What can only be decided may
    /// still fail to be evaluated.
    pub fn has_passed(&self, condition: TermId) -> bool {
        match self.terms[condition.0 as usize] {
            Term::Constant(value) => value != 0,
            Term::Unary(UnaryOp::Not, operand) => self.truths.get(&operand) == Some(&false),
            _ => self.truths.get(&condition) == Some(&true),
        }
    }

    pub fn decide(&self, condition: TermId) -> Option<bool> {
        self.decide_within(condition, DEPTH_TRIED)
    }

    fn decide_within(&self, condition: TermId, depth: u32) -> Option<bool> {
        self.truths.get(&condition).copied().or_else(|| match self.terms[condition.0 as usize] {
            Term::Constant(value) => Some(value != 0),
            Term::Binary(BinaryOp::Equal, left, right) if left == right => Some(true),
            Term::Unary(UnaryOp::Not, operand) => self.decide_within(operand, depth).map(|value| !value),
            Term::And(left, right) if depth > 0 => {
                match (self.decide_within(left, depth - 1), self.decide_within(right, depth - 1)) {
                    (Some(false), _) | (_, Some(false)) => Some(false),
                    (left, right) => left.and(right),
                }
            }
            _ => None,
        })
    }

    pub fn record(&mut self, claim: TermId, record: Record) {
        self.records.entry(claim).or_default().push(record);
        self.trail.push(Learnt::Record(claim));
    }

    /// Where `claim` was made, if it is known to be true here.
    pub fn established(&self, claim: TermId) -> Option<&Origin> {
        let applies = |record: &&Record| record.guards.iter().all(|&(guard, value)| self.decide(guard) == Some(value));
        self.records.get(&claim)?.iter().rev().take(RECORDS_TRIED).find(applies).map(|record| &record.origin)
    }

    /// A point to go back to with [`forget_since`](Self::forget_since).
    pub fn now(&self) -> usize {
        self.trail.len()
    }

    pub fn forget_since(&mut self, point: usize) {
        for learnt in self.trail.drain(point..) {
            match learnt {
                Learnt::Truth(condition) => _ = self.truths.remove(&condition),
                Learnt::Record(claim) => _ = self.records.get_mut(&claim).and_then(Vec::pop),
            }
        }
    }
}
