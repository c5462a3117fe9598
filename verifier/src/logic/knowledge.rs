//! What the path condition says at a glance: known propositions, and ranges of values.
//!
//! This answers most questions without the solver. It is sound and deliberately incomplete.

use rustc_hash::{FxHashMap, FxHashSet};

use super::range::Range;
use super::term::{Node, Term, Terms};

/// How many nodes one question may look at.
const FUEL: u32 = 120;

enum Undo {
    Known(Term),
    Bounds(Term, Option<Range>),
    Watch(Term),
    Contradiction,
}

#[derive(Default)]
pub struct Knowledge {
    known: FxHashSet<Term>,
    bounds: FxHashMap<Term, Range>,
    /// What follows once a proposition is known.
    watches: FxHashMap<Term, Vec<Term>>,
    contradictory: bool,
    trail: Vec<Undo>,
    /// How many propositions it has learnt, those that it has forgotten included.
    pub lessons: usize,
}

impl Knowledge {
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        for undo in self.trail.drain(mark..).rev() {
            match undo {
                Undo::Known(term) => _ = self.known.remove(&term),
                Undo::Bounds(term, Some(range)) => _ = self.bounds.insert(term, range),
                Undo::Bounds(term, None) => _ = self.bounds.remove(&term),
                Undo::Watch(term) => _ = self.watches.get_mut(&term).and_then(Vec::pop),
                Undo::Contradiction => self.contradictory = false,
            }
        }
    }

    pub fn was_told(&self, proposition: Term) -> bool {
        proposition == Term::TRUE || self.known.contains(&proposition)
    }

    pub fn learn(&mut self, terms: &Terms, proposition: Term) {
        let mut pending = vec![proposition];
        while let Some(fact) = pending.pop() {
            if self.contradictory || self.was_told(fact) {
                continue;
            }
            if self.was_told(!fact) {
                self.contradict();
                continue;
            }
            match (terms.node(fact), fact.is_negated()) {
                (&Node::And(left, right), false) => pending.extend([left, right]),
                (&Node::And(left, right), true) => match (self.decide(terms, left), self.decide(terms, right)) {
                    (Some(false), _) | (_, Some(false)) => {}
                    (Some(true), _) => pending.push(!right),
                    (_, Some(true)) => pending.push(!left),
                    (None, None) => {
                        self.watch(left, !right);
                        self.watch(right, !left);
                    }
                },
                (&Node::AtMost(side, bound), false) => self.narrow_sum(terms, side, Range::at_most(bound)),
                (&Node::AtMost(side, bound), true) => self.narrow_sum(terms, side, Range::at_least(bound + 1)),
                (&Node::Is(side, value), false) => self.narrow_sum(terms, side, Range::exactly(value)),
                (&Node::Is(side, value), true) => self.narrow_sum(terms, side, self.range(terms, side).without(value)),
                _ => {}
            }
            self.lessons += 1;
            self.known.insert(fact);
            self.trail.push(Undo::Known(fact));
            pending.extend(self.watches.get(&fact).into_iter().flatten());
        }
    }

    fn contradict(&mut self) {
        if !std::mem::replace(&mut self.contradictory, true) {
            self.trail.push(Undo::Contradiction);
        }
    }

    fn watch(&mut self, premise: Term, conclusion: Term) {
        self.watches.entry(premise).or_default().push(conclusion);
        self.trail.push(Undo::Watch(premise));
    }

    /// Records that `term` lies in `range`.
    pub fn narrow(&mut self, terms: &Terms, term: Term, range: Range) {
        let range = range.meet(self.range(terms, term));
        if range.is_empty() {
            return self.contradict();
        }
        self.trail.push(Undo::Bounds(term, self.bounds.insert(term, range)));
    }

    /// Narrows the parts of a short sum as well, so that `i < n` shows that `i + 1` fits.
    fn narrow_sum(&mut self, terms: &Terms, side: Term, range: Range) {
        self.narrow(terms, side, range);
        let Node::Sum(parts, constant) = terms.node(side) else { return };
        for &(part, coefficient) in parts.iter().filter(|(_, coefficient)| parts.len() <= 3 && coefficient.abs() == 1) {
            let others = parts.iter().filter(|(other, _)| *other != part);
            let rest = others.fold(Range::exactly(*constant), |rest, &(other, factor)| {
                rest.plus(self.range(terms, other).scaled(factor))
            });
            self.narrow(terms, part, range.plus(rest.scaled(-1)).scaled(coefficient));
        }
    }

    pub fn decide(&self, terms: &Terms, proposition: Term) -> Option<bool> {
        Glance { knowledge: self, terms, fuel: FUEL }.decide(proposition)
    }

    pub fn range(&self, terms: &Terms, value: Term) -> Range {
        Glance { knowledge: self, terms, fuel: FUEL }.range(value)
    }
}

/// One question, with a bounded effort.
struct Glance<'a> {
    knowledge: &'a Knowledge,
    terms: &'a Terms,
    fuel: u32,
}

impl Glance<'_> {
    fn spend(&mut self) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(())
    }

    fn decide(&mut self, proposition: Term) -> Option<bool> {
        for outcome in [true, false] {
            if self.knowledge.was_told(proposition.with_sign(outcome)) {
                return Some(outcome);
            }
        }
        self.spend()?;
        let outcome = match *self.terms.node(proposition) {
            Node::And(left, right) => match self.decide(left) {
                Some(false) => false,
                Some(true) => self.decide(right)?,
                None => self.decide(right).filter(|outcome| !outcome)?,
            },
            Node::AtMost(side, bound) => self.lies_in(side, Range::at_most(bound))?,
            Node::Is(side, value) => self.lies_in(side, Range::exactly(value))?,
            _ => return None,
        };
        Some(outcome != proposition.is_negated())
    }

    fn lies_in(&mut self, value: Term, wanted: Range) -> Option<bool> {
        let range = self.range(value);
        if range.meet(wanted).is_empty() { Some(false) } else { range.is_within(wanted).then_some(true) }
    }

    fn range(&mut self, value: Term) -> Range {
        let recorded = self.knowledge.bounds.get(&value).copied();
        let built = match self.terms.node(value) {
            Node::Int(constant) => Range::exactly(*constant),
            Node::Var(_, range) => *range,
            Node::Wrap { .. } => Range::INT,
            Node::Sum(parts, constant) if self.spend().is_some() => {
                let start = Range::exactly(*constant);
                parts.iter().fold(start, |sum, &(part, factor)| sum.plus(self.range(part).scaled(factor)))
            }
            &Node::Ite(condition, then, otherwise) if self.spend().is_some() => {
                // Joins record their ranges, so a chain of them need not be followed.
                let outcome =
                    [true, false].into_iter().find(|&sign| self.knowledge.was_told(condition.with_sign(sign)));
                match outcome.or_else(|| recorded.is_none().then(|| self.decide(condition))?) {
                    Some(outcome) => self.range(if outcome { then } else { otherwise }),
                    None => recorded.unwrap_or_else(|| self.range(then).hull(self.range(otherwise))),
                }
            }
            _ => Range::ANY,
        };
        recorded.map_or(built, |recorded| recorded.meet(built))
    }
}
