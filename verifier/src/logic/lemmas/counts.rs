//! Truths about how often a value occurs in a range, which is what membership and permutations are made of.

use rustc_hash::FxHashSet;

use super::triggers::Head;
use super::{PASSIVE, RELUCTANCE, Search};
use crate::logic::{Lane, Node, Symbol, Term};

/// Two ends that differ by at most this constant are related through the values between them.
const NEIGHBOURING: i64 = 3;

/// A range of an array's contents or of a sequence.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Stretch {
    lane: Lane,
    whole: Term,
    ends: [Term; 2],
}

/// A count, with what it counts in and the value that it counts.
type Counted = (Term, Stretch, Term);

/// The pairs of terms that have been related.
#[derive(Default)]
pub struct Counts {
    done: FxHashSet<(Term, Term)>,
    members: FxHashSet<(Stretch, Term)>,
    /// Whether the program says anything of a sequence by index. If not, to know where a value is would not help.
    pub sequences_are_indexed: bool,
    /// Whether the question has a count.
    pub are_asked: bool,
}

impl Search<'_, '_> {
    fn stretch(&self, count: Term) -> Option<(Stretch, Term)> {
        let Node::App(Symbol::Count(lane), args) = self.logic.terms.node(count) else { return None };
        Some((Stretch { lane: *lane, whole: args[0], ends: [args[1], args[2]] }, args[3]))
    }

    /// A premise, and the range that a size or a count has where it holds.
    pub(super) fn bounds(&mut self, value: Term) -> (Term, Term) {
        let natural = self.logic.terms.at_most(Term::ZERO, value);
        let Some((Stretch { ends: [from, to], .. }, _)) = self.stretch(value) else { return (Term::TRUE, natural) };
        let terms = &mut self.logic.terms;
        let (ordered, length) = (terms.at_most(from, to), terms.minus(to, from));
        let bounded = terms.at_most(value, length);
        (ordered, terms.and(natural, bounded))
    }

    pub(super) fn relate_counts(&mut self) {
        let is_count = |head: &&Head| matches!(head, Head::Symbol(Symbol::Count(_)));
        let mut counts: Vec<Term> =
            self.active.iter().filter(|(head, _)| is_count(head)).flat_map(|(_, terms)| terms).copied().collect();
        counts.sort_unstable();
        let stretches: Vec<Counted> = counts
            .iter()
            .filter_map(|&count| self.stretch(count).map(|(stretch, value)| (count, stretch, value)))
            .collect();
        for &(count, stretch, value) in &stretches {
            let is_indexed = stretch.lane != Lane::Sequence || self.counts.sequences_are_indexed;
            if is_indexed && self.counts.done.insert((count, count)) {
                self.locate(count, stretch, value);
            }
            for &(other_count, other, other_value) in stretches.iter().filter(|(other, ..)| *other < count) {
                if value != other_value && !(self.guide.is_some() && self.may_be_equal(value, other_value)) {
                    continue;
                }
                if self.is_full() || other.lane != stretch.lane || !self.counts.done.insert((count, other_count)) {
                    continue;
                }
                if self.may_be_equal(stretch.whole, other.whole) {
                    // The solver sees for itself that equal wholes have equal counts.
                    if stretch.ends != other.ends && !(self.is_whole(stretch) && self.is_whole(other)) {
                        self.split([(count, stretch, value), (other_count, other, other_value)]);
                    }
                } else if self.are_compared(stretch, other) {
                    self.equate([(count, stretch, value), (other_count, other, other_value)]);
                }
            }
        }
        // Most questions about elements have nothing to do with which values there are.
        if !counts.is_empty() || self.generation >= RELUCTANCE {
            self.count_members();
        }
    }

    /// The terms that the program's own quantifiers and facts have with this symbol.
    pub(super) fn written(&self, symbol: Symbol) -> impl Iterator<Item = Term> {
        let own =
            self.supposed.iter().filter(|supposed| !self.logic.expansions.derived.contains(&supposed.application));
        let triggers = own.flat_map(|supposed| &supposed.pattern.triggers);
        let triggers = triggers.filter(move |trigger| trigger.head == Head::Symbol(symbol) && trigger.whole.is_some());
        triggers.map(|trigger| trigger.term).chain(self.known.get(&symbol).into_iter().flatten().copied())
    }

    fn is_whole(&mut self, Stretch { lane, whole, ends }: Stretch) -> bool {
        lane == Lane::Sequence && ends == [Term::ZERO, self.logic.terms.size(whole)]
    }

    /// Whether a quantifier relates the two wholes index by index.
    fn are_compared(&self, one: Stretch, other: Stretch) -> bool {
        let own =
            self.supposed.iter().filter(|supposed| !self.logic.expansions.derived.contains(&supposed.application));
        let select = Head::Symbol(Symbol::Select(one.lane));
        own.map(|supposed| &supposed.pattern.triggers).any(|triggers| {
            [one, other].iter().all(|side| triggers.iter().any(|it| it.head == select && it.whole == Some(side.whole)))
        })
    }

    /// A value that occurs is at some index.
    fn locate(&mut self, count: Term, Stretch { lane, whole, ends: [from, to] }: Stretch, value: Term) {
        let terms = &mut self.logic.terms;
        let position = terms.app(Symbol::Position(lane), &[whole, from, to, value]);
        let found = terms.select(lane, whole, position);
        let occurs = [terms.at_most(from, to), terms.less(Term::ZERO, count)];
        let there = [terms.between(from, position, to), terms.equal(found, value)];
        let (occurs, there) = (terms.all(&occurs), terms.all(&there));
        self.state_if(occurs, there, self.generation + 1);

        let terms = &mut self.logic.terms;
        let (next, hit) = (terms.offset(from, 1), terms.hit(lane, whole, from, value));
        let (single, exact) = (terms.equal(next, to), terms.equal(count, hit));
        self.state_if(single, exact, PASSIVE);
    }

    /// The value at an index in a range occurs in it.
    fn count_members(&mut self) {
        let mut reads: Vec<Term> = self.active.values().flatten().copied().collect();
        reads.sort_unstable();
        for read in reads {
            let Node::App(Symbol::Select(lane), args) = self.logic.terms.node(read).clone() else { continue };
            let mut counted: Vec<Stretch> =
                self.written(Symbol::Count(lane)).filter_map(|count| Some(self.stretch(count)?.0)).collect();
            counted.retain(|stretch| self.may_be_equal(stretch.whole, args[0]));
            // What is at a position is a value that has been counted, and needs no second name.
            let named = match self.logic.terms.node(args[1]) {
                Node::App(Symbol::Position(_), located) => Some(located[3]),
                _ => None,
            };
            for stretch in counted {
                if self.is_full() || !self.counts.members.insert((stretch, read)) {
                    continue;
                }
                let terms = &mut self.logic.terms;
                let (value, found) = (named.unwrap_or(read), terms.select(lane, stretch.whole, args[1]));
                let there = [terms.between(stretch.ends[0], args[1], stretch.ends[1]), terms.equal(found, value)];
                let count = terms.occurrences_in(lane, stretch.whole, stretch.ends, value);
                let (there, occurs) = (terms.all(&there), terms.less(Term::ZERO, count));
                self.state_if(there, occurs, self.generation + 1);
            }
        }
    }

    /// Relates two ranges of one whole, each as the difference of the counts below its ends.
    fn split(&mut self, pair: [Counted; 2]) {
        let (_, Stretch { lane, whole, .. }, value) = pair[0];
        let below = |search: &mut Self, whole, end, value| {
            search.logic.terms.app(Symbol::CountBelow(lane), &[whole, end, value])
        };
        for (count, Stretch { whole, ends: [from, to], .. }, value) in pair {
            let (start, end) = (below(self, whole, from, value), below(self, whole, to, value));
            let terms = &mut self.logic.terms;
            let (ordered, difference) = (terms.at_most(from, to), terms.minus(end, start));
            let equal = terms.equal(count, difference);
            self.state_if(ordered, equal, PASSIVE);
        }
        let ends = pair[0].1.ends.into_iter().flat_map(|one| pair[1].1.ends.map(|other| [(one, other), (other, one)]));
        for (low, high) in ends.flatten().filter(|(low, high)| low != high) {
            let (start, end) = (below(self, whole, low, value), below(self, whole, high, value));
            let terms = &mut self.logic.terms;
            let (gap, between) = (terms.minus(high, low), terms.minus(end, start));
            let (premise, conclusion) = match terms.constant(gap) {
                Some(..0) => continue,
                Some(0..=NEIGHBOURING) => {
                    let counted = terms.occurrences_in(lane, whole, [low, high], value);
                    (Term::TRUE, terms.equal(between, counted))
                }
                _ => {
                    let hit = terms.hit(lane, whole, low, value);
                    let (adjacent, exact) = (terms.equal(gap, Term::ONE), terms.equal(between, hit));
                    let bounds = [terms.at_most(start, end), terms.implies(adjacent, exact)];
                    (terms.at_most(low, high), terms.all(&bounds))
                }
            };
            self.state_if(premise, conclusion, PASSIVE);
        }
    }

    /// Ranges that agree index by index have the same counts.
    fn equate(&mut self, pair: [Counted; 2]) {
        let terms = &mut self.logic.terms;
        let [left, right] =
            pair.map(|(_, Stretch { lane, whole, ends: [from, to] }, _)| terms.slice(lane, whole, from, to));
        let [one, other] = pair.map(|(_, Stretch { ends: [from, to], .. }, _)| terms.at_most(from, to));
        let (same_value, equal) = (terms.equal(pair[0].2, pair[1].2), terms.equal(pair[0].0, pair[1].0));
        let by_index = self.agreement(left.min(right), left.max(right)).by_index;
        let premise = self.logic.terms.all(&[one, other, same_value, by_index]);
        let lemma = self.logic.terms.implies(premise, equal);
        self.state(lemma, self.generation + 1);
    }
}
