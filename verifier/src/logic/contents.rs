//! Reading through the terms that build snapshots, contents and sequences, so that the solver needs
//! no axioms for them.

use gc0_frontend::ir::PredicateId;

use super::symbol::{Lane, Symbol};
use super::term::{Node, Term, Terms};
use super::{Effort, Logic};

/// How many writes back [`Logic::contents_within`] looks.
const HISTORY: usize = 8;

impl Terms {
    /// The snapshot of the instance with the tuple of arguments `key`. Those decide how much of an array's
    /// contents it covers, so without them what is known of one instance would pass for another.
    pub fn snapshot(&mut self, predicate: PredicateId, parts: &[Term], key: Term) -> Term {
        self.app(Symbol::Snapshot(predicate), &[parts, self.arguments(key)].concat())
    }

    /// The value of one claim in a snapshot.
    pub fn part(&mut self, predicate: PredicateId, claim: u32, snapshot: Term) -> Term {
        self.project(Symbol::Part(predicate, claim), snapshot, Term::ZERO)
    }

    /// The value at an index. The contents of a new array are zero.
    pub fn select(&mut self, lane: Lane, whole: Term, index: Term) -> Term {
        self.project(Symbol::Select(lane), whole, index)
    }

    pub fn store(&mut self, lane: Lane, whole: Term, index: Term, value: Term) -> Term {
        self.app(Symbol::Store(lane), &[whole, index, value])
    }

    /// If `choice` is a member of a concatenation: the single values that it has next to the joint, each
    /// with the value of `variable` that gives it.
    pub fn lone_values(&mut self, choice: Term, variable: Term) -> Vec<(Term, Term)> {
        let Node::Ite(condition, then, otherwise) = *self.node(choice) else { return Vec::new() };
        let Node::AtMost(side, bound) = *self.node(condition) else { return Vec::new() };
        let arms = [(then, condition.is_negated()), (otherwise, !condition.is_negated())];
        let place = |(arm, is_beyond): (Term, bool)| {
            let edge = (!self.is_generic(arm)).then(|| self.int(bound + i64::from(is_beyond)))?;
            Some((arm, self.solve(side, variable, edge)?))
        };
        arms.into_iter().filter_map(place).collect()
    }

    /// Counts a split, if there is one left. Otherwise the projection stays as it is.
    pub(super) fn may_split(&mut self) -> bool {
        self.splits_left = self.splits_left.saturating_sub(1);
        self.splits_left > 0
    }

    /// Whether to read a slice's whole at other indexes. That is a split if the whole is a choice of slices.
    pub(super) fn may_shift(&mut self, whole: Term) -> bool {
        !self.is_choice(whole) || self.may_split()
    }

    fn project(&mut self, symbol: Symbol, mut whole: Term, index: Term) -> Term {
        while let (Symbol::Select(lane), Node::App(Symbol::Store(stored), args)) = (symbol, self.node(whole))
            && (lane != *stored || (args[1] != index && self.constant(args[1]).and(self.constant(index)).is_some()))
        {
            whole = args[0];
        }
        let key = (symbol, [whole, index, Term::ZERO, Term::ZERO]);
        if let Some(&known) = self.projected.get(&key) {
            return known;
        }
        let value = match (symbol, self.node(whole).clone()) {
            (_, Node::Int(0)) => Term::ZERO,
            (_, Node::Ite(condition, then, otherwise)) => {
                self.project_either(symbol, condition, (then, index), (otherwise, index))
            }
            (Symbol::Part(wanted, claim), Node::App(Symbol::Snapshot(built), parts)) if wanted == built => {
                parts[claim as usize]
            }
            (Symbol::Select(_), Node::App(Symbol::Store(_), args)) => {
                let same = self.equal(index, args[1]);
                let before = if same == Term::TRUE { args[2] } else { self.project(symbol, args[0], index) };
                self.ite(same, args[2], before)
            }
            (Symbol::Select(_), Node::App(Symbol::Splice, args)) => {
                let replaced = self.between(args[2], index, args[3]);
                self.project_either(symbol, replaced, (args[1], index), (args[0], index))
            }
            (Symbol::Select(_), Node::App(Symbol::Unit, args)) => args[0],
            (Symbol::Select(_), Node::App(Symbol::Concat, args)) if self.may_split() => {
                let size = self.size(args[0]);
                let (in_first, beyond) = (self.less(index, size), self.minus(index, size));
                self.project_either(symbol, in_first, (args[0], index), (args[1], beyond))
            }
            (Symbol::Select(_), Node::App(Symbol::Slice(lane), args)) if self.may_shift(args[0]) => {
                let shifted = self.plus(args[1], index);
                self.select(lane, args[0], shifted)
            }
            (Symbol::Select(_), _) => self.app(symbol, &[whole, index]),
            _ => self.app(symbol, &[whole]),
        };
        self.projected.insert(key, value);
        value
    }

    fn project_either(&mut self, symbol: Symbol, condition: Term, then: (Term, Term), otherwise: (Term, Term)) -> Term {
        match condition {
            Term::TRUE => self.project(symbol, then.0, then.1),
            Term::FALSE => self.project(symbol, otherwise.0, otherwise.1),
            _ => {
                let (then, otherwise) =
                    (self.project(symbol, then.0, then.1), self.project(symbol, otherwise.0, otherwise.1));
                self.ite(condition, then, otherwise)
            }
        }
    }
}

impl Logic {
    /// A value, and if it is a member of a sequence, the same member of each sequence that a fact compares that with.
    pub fn respelt(&mut self, value: Term) -> Vec<Term> {
        let Node::App(Symbol::Select(Lane::Sequence), member) = self.terms.node(value).clone() else {
            return vec![value];
        };
        let compared = |part| match self.terms.node(part) {
            Node::App(Symbol::SameSequence, sides) => {
                Some(sides[1 - sides.iter().position(|&side| side == member[0])?])
            }
            _ => None,
        };
        let mut others: Vec<Term> = self.terms.parts(&self.facts).into_iter().filter_map(compared).collect();
        others.sort_unstable();
        [value]
            .into_iter()
            .chain(others.into_iter().map(|other| self.terms.select(Lane::Sequence, other, member[1])))
            .collect()
    }

    /// A range of an array's contents, as a sequence. It is cut where the contents are spliced, so that
    /// what is known of each piece is known of it.
    pub fn elements(&mut self, lane: Lane, contents: Term, [from, to]: [Term; 2], effort: Effort) -> Term {
        if from == to {
            return Term::ZERO;
        }
        let contents = self.contents_within(contents, from, to, effort);
        if let Node::App(Symbol::Splice, args) = self.terms.node(contents).clone() {
            let ends = [from, args[2], args[3], to];
            let ordered: Vec<Term> = ends.windows(2).map(|pair| self.terms.at_most(pair[0], pair[1])).collect();
            let ordered = self.terms.all(&ordered);
            if self.terms.may_split() && self.proves_directly(ordered, effort) {
                let pieces = [args[0], args[1], args[0]].into_iter().zip(ends.windows(2));
                return pieces.fold(Term::ZERO, |before, (contents, ends)| {
                    let piece = self.elements(lane, contents, [ends[0], ends[1]], effort);
                    self.terms.concat(before, piece)
                });
            }
        }
        self.terms.slice(lane, contents, from, to)
    }

    /// Contents that agree with `contents` on a range, without the latest writes that miss it. What
    /// was known of that range is then known again, term for term.
    pub fn contents_within(&mut self, mut contents: Term, from: Term, to: Term, effort: Effort) -> Term {
        let inside = self.terms.between(from, Term::INDEX, to);
        for _ in 0..HISTORY {
            contents = self.simplify(contents);
            let ways = match self.terms.node(contents).clone() {
                Node::App(Symbol::Store(_), args) => vec![(args[0], !self.terms.equal(Term::INDEX, args[1]))],
                Node::App(Symbol::Splice, args) => {
                    let replaced = self.terms.between(args[2], Term::INDEX, args[3]);
                    vec![(args[1], replaced), (args[0], !replaced)]
                }
                _ => break,
            };
            let agreeing = ways.into_iter().find(|&(_, agrees)| {
                let throughout = self.terms.implies(inside, agrees);
                self.proves_directly(throughout, effort)
            });
            let Some((simpler, _)) = agreeing else { break };
            contents = simpler;
        }
        contents
    }
}
