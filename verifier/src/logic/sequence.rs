//! Sequences. The empty one is zero, and the others are known by their sizes, their values at
//! indexes, and how often each value occurs in them.

use rustc_hash::FxHashSet;

use super::range::Range;
use super::symbol::{Lane, Symbol};
use super::term::{Node, Term, Terms};

/// In a range of at most this constant size, occurrences are counted one by one.
const SHORT_RANGE: i64 = 8;
/// Spliced contents with more pieces than this are counted as a whole.
const COUNTED_PIECES: u32 = 400;

impl Terms {
    /// Notes that an unknown, or the function that `value` applies, gives sequences.
    pub fn mark_sequence(&mut self, value: Term) {
        match *self.node(value) {
            Node::Var(..) => _ = self.sequences.insert(value),
            Node::App(Symbol::Select(Lane::Member), ref args) => self.mark_sequence(args[0]),
            Node::App(function @ Symbol::Value(_), _) => _ = self.sequence_functions.insert(function),
            _ => {}
        }
    }

    /// Whether a term is sure to be a sequence.
    pub fn is_sequence(&self, mut value: Term) -> bool {
        loop {
            value = match self.node(value) {
                Node::Ite(_, Term::ZERO, inner) | Node::Ite(_, inner, _) => *inner,
                Node::App(Symbol::Select(Lane::Member), args) => args[0],
                Node::App(Symbol::Unit | Symbol::Concat | Symbol::Slice(_), _) => return true,
                Node::App(function, _) => return self.sequence_functions.contains(function),
                _ => return self.sequences.contains(&value),
            }
        }
    }

    /// The sequence of these values, balanced so that walking it never goes deep.
    pub fn sequence(&mut self, values: &[Term]) -> Term {
        match values {
            [] => Term::ZERO,
            [_] => self.app(Symbol::Unit, values),
            _ => {
                let (left, right) = values.split_at(values.len() / 2);
                let (left, right) = (self.sequence(left), self.sequence(right));
                self.concat(left, right)
            }
        }
    }

    pub fn concat(&mut self, left: Term, right: Term) -> Term {
        match (left, right) {
            (Term::ZERO, only) | (only, Term::ZERO) => only,
            _ => self.app(Symbol::Concat, &[left, right]),
        }
    }

    /// `sequence` and then `tail`, grouped to the right.
    pub(super) fn before(&mut self, sequence: Term, tail: Term) -> Term {
        self.remembered(Symbol::Before, [sequence, tail, tail, tail], |terms| match terms.node(sequence).clone() {
            Node::Int(_) => tail,
            Node::Ite(condition, then, otherwise) => {
                let (then, otherwise) = (terms.before(then, tail), terms.before(otherwise, tail));
                terms.ite(condition, then, otherwise)
            }
            Node::App(Symbol::Concat, args) if terms.may_split() => {
                let tail = terms.before(args[1], tail);
                terms.before(args[0], tail)
            }
            _ => terms.app(Symbol::Before, &[sequence, tail]),
        })
    }

    pub fn slice(&mut self, lane: Lane, whole: Term, from: Term, to: Term) -> Term {
        if from == to {
            return Term::ZERO;
        }
        if lane == Lane::Sequence && from == Term::ZERO && to == self.size(whole) {
            return whole;
        }
        // Equal wholes may differ outside their bounds, so the solver must not equate their slices unasked.
        let identity = self.int(whole.index() as i64);
        self.app(Symbol::Slice(lane), &[whole, from, to, identity])
    }

    pub fn size(&mut self, sequence: Term) -> Term {
        self.remembered(Symbol::Size, [sequence; 4], |terms| match terms.node(sequence).clone() {
            Node::Int(_) => Term::ZERO,
            Node::Ite(condition, then, otherwise) => {
                let (then, otherwise) = (terms.size(then), terms.size(otherwise));
                terms.ite(condition, then, otherwise)
            }
            Node::App(Symbol::Unit, _) => Term::ONE,
            Node::App(Symbol::Concat, args) => {
                let (left, right) = (terms.size(args[0]), terms.size(args[1]));
                terms.plus(left, right)
            }
            Node::App(Symbol::Slice(_), args) => {
                let (ordered, size) = (terms.at_most(args[1], args[2]), terms.minus(args[2], args[1]));
                terms.ite(ordered, size, Term::ZERO)
            }
            _ => terms.app(Symbol::Size, &[sequence]),
        })
    }

    pub fn same_sequence(&mut self, left: Term, right: Term) -> Term {
        if left == right {
            return Term::TRUE;
        }
        let same = self.app(Symbol::SameSequence, &[left.min(right), left.max(right)]);
        self.truth(same)
    }

    pub fn contains(&mut self, sequence: Term, value: Term) -> Term {
        let count = self.occurrences(sequence, value);
        self.less(Term::ZERO, count)
    }

    /// That each value is in both sequences equally often.
    pub fn permutation(&mut self, left: Term, right: Term) -> Term {
        let value = self.generic_variable(Range::ANY, 0);
        let (in_left, in_right) = (self.occurrences(left, value), self.occurrences(right, value));
        let equal = self.equal(in_left, in_right);
        self.for_all(value, None, equal).holds
    }

    pub(super) fn occurrences(&mut self, sequence: Term, value: Term) -> Term {
        self.remembered(Symbol::Concat, [sequence, value, value, value], |terms| match terms.node(sequence).clone() {
            Node::Ite(condition, then, otherwise) => {
                let (then, otherwise) = (terms.occurrences(then, value), terms.occurrences(otherwise, value));
                terms.ite(condition, then, otherwise)
            }
            Node::App(Symbol::Concat, args) => {
                let (left, right) = (terms.occurrences(args[0], value), terms.occurrences(args[1], value));
                terms.plus(left, right)
            }
            Node::App(Symbol::Slice(lane), args) => {
                let (ordered, count) =
                    (terms.at_most(args[1], args[2]), terms.occurrences_in(lane, args[0], [args[1], args[2]], value));
                terms.ite(ordered, count, Term::ZERO)
            }
            _ => {
                let size = terms.size(sequence);
                terms.occurrences_in(Lane::Sequence, sequence, [Term::ZERO, size], value)
            }
        })
    }

    /// How often `value` occurs in a range of `whole`, if the range's ends are in order.
    pub(super) fn occurrences_in(&mut self, lane: Lane, whole: Term, [from, to]: [Term; 2], value: Term) -> Term {
        let length = self.minus(to, from);
        if let Some(length @ 0..=SHORT_RANGE) = self.constant(length) {
            let hit = |step| {
                let index = self.offset(from, step);
                (self.hit(lane, whole, index, value), 1)
            };
            let hits: Vec<(Term, i64)> = (0..length).map(hit).collect();
            return self.sum(&hits, 0);
        }
        self.remembered(Symbol::Count(lane), [whole, from, to, value], |terms| match terms.node(whole).clone() {
            Node::Int(0) | Node::App(Symbol::Unit, _) => {
                let only = terms.select(lane, whole, from);
                let same = terms.equal(only, value);
                terms.ite(same, length, Term::ZERO)
            }
            Node::Ite(condition, then, otherwise) => {
                let [then, otherwise] =
                    [then, otherwise].map(|whole| terms.occurrences_in(lane, whole, [from, to], value));
                terms.ite(condition, then, otherwise)
            }
            Node::App(Symbol::Store(_), args) => {
                let before = terms.occurrences_in(lane, args[0], [from, to], value);
                let [gained, lost] = [whole, args[0]].map(|whole| terms.hit(lane, whole, args[1], value));
                let (inside, change) = (terms.between(from, args[1], to), terms.minus(gained, lost));
                let change = terms.ite(inside, change, Term::ZERO);
                terms.plus(before, change)
            }
            Node::App(Symbol::Splice, args) if terms.has_few_pieces(whole) && terms.may_split() => {
                let start = terms.clamp(args[2], from, to);
                let end = terms.clamp(args[3], start, to);
                let pieces = [(args[0], [from, start]), (args[1], [start, end]), (args[0], [end, to])];
                let counts = pieces.map(|(whole, range)| (terms.occurrences_in(lane, whole, range, value), 1));
                terms.sum(&counts, 0)
            }
            Node::App(Symbol::Concat, args) if terms.may_split() => {
                let size = terms.size(args[0]);
                let middle = terms.clamp(size, from, to);
                let beyond = [middle, to].map(|end| terms.minus(end, size));
                let pieces = [(args[0], [from, middle]), (args[1], beyond)];
                let counts = pieces.map(|(whole, range)| (terms.occurrences_in(lane, whole, range, value), 1));
                terms.sum(&counts, 0)
            }
            Node::App(Symbol::Slice(inner), args) if terms.may_shift(args[0]) => {
                let shifted = [from, to].map(|end| terms.plus(args[1], end));
                terms.occurrences_in(inner, args[0], shifted, value)
            }
            _ => terms.app(Symbol::Count(lane), &[whole, from, to, value]),
        })
    }

    /// Whether contents come apart into few ranges. Each splice cuts what lies beneath it in two.
    fn has_few_pieces(&self, contents: Term) -> bool {
        // A layer is counted once for each series of cuts that leads to it, which a number stands for.
        let (mut pending, mut seen, mut cuts) = (vec![(contents, 0)], FxHashSet::default(), 0);
        while let Some((layer, cut)) = pending.pop() {
            match self.node(layer) {
                _ if cuts > COUNTED_PIECES => return false,
                _ if !seen.insert((layer, cut)) => {}
                Node::App(Symbol::Splice, args) => {
                    pending.extend([(args[0], cuts + 1), (args[1], cuts + 2), (args[0], cuts + 3)]);
                    cuts += 3;
                }
                Node::App(Symbol::Store(_), args) => pending.push((args[0], cut)),
                &Node::Ite(_, then, otherwise) => pending.extend([(then, cut), (otherwise, cut)]),
                _ => {}
            }
        }
        true
    }

    /// One if `whole` has `value` at `index`, and otherwise zero.
    pub(super) fn hit(&mut self, lane: Lane, whole: Term, index: Term, value: Term) -> Term {
        let found = self.select(lane, whole, index);
        let same = self.equal(found, value);
        self.number(same)
    }

    fn clamp(&mut self, value: Term, low: Term, high: Term) -> Term {
        let (below, above) = (self.at_most(value, low), self.at_most(high, value));
        let capped = self.ite(above, high, value);
        self.ite(below, low, capped)
    }

    fn remembered(&mut self, symbol: Symbol, key: [Term; 4], build: impl FnOnce(&mut Self) -> Term) -> Term {
        if let Some(&known) = self.projected.get(&(symbol, key)) {
            return known;
        }
        let built = build(self);
        self.projected.insert((symbol, key), built);
        built
    }
}
