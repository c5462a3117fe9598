//! Truths about how often a value occurs in a range, which is what membership and permutations are made of.

use rustc_hash::FxHashSet;

use super::triggers::Head;
use super::{PASSIVE, Search};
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

/// The pairs of terms that have been related.
#[derive(Default)]
pub struct Counts {
    done: FxHashSet<(Term, Term)>,
    members: FxHashSet<(Stretch, Term)>,
}

impl Search<'_> {
    fn stretch(&self, count: Term) -> Option<(Stretch, Term)> {
        let Node::App(Symbol::Count(lane), args) = self.logic.terms.node(count) else { return None };
        Some((Stretch { lane: *lane, whole: args[0], ends: [args[1], args[2]] }, args[3]))
    }

    /// States the range of a size or a count.
    pub(super) fn bound(&mut self, value: Term, symbol: Symbol) {
        if !matches!(symbol, Symbol::Size | Symbol::Count(_)) {
            return;
        }
        let natural = self.logic.terms.at_most(Term::ZERO, value);
        let Some((Stretch { ends: [from, to], .. }, _)) = self.stretch(value) else {
            return self.state(natural, PASSIVE);
        };
        let terms = &mut self.logic.terms;
        let (ordered, length) = (terms.at_most(from, to), terms.minus(to, from));
        let bounded = terms.at_most(value, length);
        let bounded = terms.and(natural, bounded);
        self.state_if(ordered, bounded, PASSIVE);
    }

    pub(super) fn relate_counts(&mut self) {
        let is_count = |head: &&Head| matches!(head, Head::Symbol(Symbol::Count(_)));
        let mut counts: Vec<Term> =
            self.active.iter().filter(|(head, _)| is_count(head)).flat_map(|(_, terms)| terms).copied().collect();
        counts.sort_unstable();
        let stretches: Vec<(Term, Stretch, Term)> = counts
            .iter()
            .filter_map(|&count| self.stretch(count).map(|(stretch, value)| (count, stretch, value)))
            .collect();
        for &(count, stretch, value) in &stretches {
            if self.is_indexed(stretch) && self.counts.done.insert((count, count)) {
                self.locate(count, stretch, value);
            }
            for &(other_count, other, _) in stretches.iter().filter(|(other, _, same)| *other < count && *same == value)
            {
                if self.is_full() || other.lane != stretch.lane || !self.counts.done.insert((count, other_count)) {
                    continue;
                }
                if self.may_be_equal(stretch.whole, other.whole) {
                    self.split([(count, stretch), (other_count, other)], value);
                } else if self.are_compared(stretch, other) {
                    self.equate([(count, stretch), (other_count, other)]);
                }
            }
        }
        self.count_members();
    }

    /// The terms that the program's own quantifiers and facts have with this symbol.
    fn written(&self, symbol: Symbol) -> impl Iterator<Item = Term> {
        let own =
            self.supposed.iter().filter(|supposed| !self.logic.expansions.derived.contains(&supposed.application));
        let triggers = own.flat_map(|supposed| &supposed.pattern.triggers);
        let triggers = triggers.filter(move |trigger| trigger.head == Head::Symbol(symbol) && trigger.whole.is_some());
        triggers.map(|trigger| trigger.term).chain(self.known.get(&symbol).into_iter().flatten().copied())
    }

    /// Whether anything is said of values by their indexes. If not, to know where one is would not help.
    fn is_indexed(&self, stretch: Stretch) -> bool {
        self.reach.speculates
            || self.written(Symbol::Select(stretch.lane)).next().is_some()
            || stretch.lane != Lane::Sequence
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
    fn split(&mut self, pair: [(Term, Stretch); 2], value: Term) {
        let Stretch { lane, whole, .. } = pair[0].1;
        let below =
            |search: &mut Self, whole, end| search.logic.terms.app(Symbol::CountBelow(lane), &[whole, end, value]);
        for (count, Stretch { whole, ends: [from, to], .. }) in pair {
            let (start, end) = (below(self, whole, from), below(self, whole, to));
            let terms = &mut self.logic.terms;
            let (ordered, difference) = (terms.at_most(from, to), terms.minus(end, start));
            let equal = terms.equal(count, difference);
            self.state_if(ordered, equal, PASSIVE);
        }
        let ends = pair[0].1.ends.into_iter().flat_map(|one| pair[1].1.ends.map(|other| [(one, other), (other, one)]));
        for (low, high) in ends.flatten().filter(|(low, high)| low != high) {
            let (start, end) = (below(self, whole, low), below(self, whole, high));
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
    fn equate(&mut self, pair: [(Term, Stretch); 2]) {
        let terms = &mut self.logic.terms;
        let [left, right] =
            pair.map(|(_, Stretch { lane, whole, ends: [from, to] })| terms.slice(lane, whole, from, to));
        let [one, other] = pair.map(|(_, Stretch { ends: [from, to], .. })| terms.at_most(from, to));
        let equal = terms.equal(pair[0].0, pair[1].0);
        let [by_index, _] = self.agreement(left.min(right), left.max(right));
        let premise = self.logic.terms.all(&[one, other, by_index]);
        let lemma = self.logic.terms.implies(premise, equal);
        self.state(lemma, self.generation + 1);
    }
}
