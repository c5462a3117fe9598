//! A quick search for values that make some propositions true.
//!
//! Imprecise code asks mostly "can this fail?" and "can this hold?", and the answer is mostly yes.
//! Finding a witness by repairing a guess is far cheaper than starting the solver. A witness only
//! ever keeps a check or a path, so nothing here bears on soundness.

use rustc_hash::FxHashMap;

use super::range::Range;
use super::symbol::Symbol;
use super::term::{Node, Term, Terms};
use super::valuation::Valuation;

const PASSES: usize = 40;
/// How many repairs one proposition gets in a pass. A conjunction may need several.
const TRIES: usize = 8;
/// How many nodes one search may evaluate.
const WORK: usize = 20_000;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Unknown {
    Variable(Term),
    Entry(Symbol, Vec<i64>),
}

/// Values for the unknowns. It lasts from one search to the next, since the facts mostly do.
#[derive(Default)]
pub struct Guess {
    unknowns: FxHashMap<Unknown, i64>,
    evaluated: FxHashMap<Term, i64>,
    work: usize,
    random: u64,
}

impl Valuation for Guess {
    fn value(&mut self, terms: &Terms, term: Term) -> i64 {
        if let Some(&value) = self.evaluated.get(&term) {
            return value;
        }
        self.work += 1;
        let value = match *terms.node(term) {
            Node::Int(value) => return value,
            Node::Wrap { operand, .. } => (self.value(terms, operand) as i32).into(),
            Node::Op(op, left, right) => op.apply(self.value(terms, left) as i32, self.value(terms, right) as i32),
            Node::Var(_, range) => self.current(Unknown::Variable(term), range),
            Node::App(symbol, ref args) => {
                let entry = self.entry(terms, symbol, args);
                self.current(entry, Range::ANY)
            }
            _ => self.by_parts(terms, term).expect("all that is not made of parts has been dealt with"),
        };
        self.evaluated.insert(term, value);
        value
    }
}

impl Guess {
    pub fn satisfy(&mut self, terms: &Terms, propositions: &[Term]) -> bool {
        self.work = 0;
        for _ in 0..PASSES {
            self.evaluated.clear();
            let mut repaired = false;
            for &proposition in propositions {
                if self.work > WORK {
                    return false;
                }
                for _ in 0..TRIES {
                    if self.holds(terms, proposition) {
                        break;
                    }
                    self.repair(terms, proposition);
                    self.evaluated.clear();
                    repaired = true;
                }
            }
            if !repaired {
                return true;
            }
        }
        false
    }

    /// A number below `limit`, from a fixed sequence so that verdicts repeat.
    fn pick(&mut self, limit: usize) -> usize {
        self.random = self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 33) as usize % limit
    }

    fn entry(&mut self, terms: &Terms, symbol: Symbol, args: &[Term]) -> Unknown {
        Unknown::Entry(symbol, args.iter().map(|&arg| self.value(terms, arg)).collect())
    }

    /// Unknowns start out small, positive and different, as most pointers and sizes are.
    fn current(&mut self, unknown: Unknown, range: Range) -> i64 {
        let start = range.nearest(self.unknowns.len() as i64 + 2);
        *self.unknowns.entry(unknown).or_insert(start)
    }

    /// Changes an unknown so that `proposition`, now false, may become true.
    fn repair(&mut self, terms: &Terms, proposition: Term) {
        let slack = [0, 0, 1, 5][self.pick(4)];
        match (terms.node(proposition), proposition.is_negated()) {
            (&Node::And(left, right), false) => {
                let wrong = if self.holds(terms, left) { right } else { left };
                self.repair(terms, wrong);
            }
            (&Node::And(left, right), true) => {
                let chosen = [left, right][self.pick(2)];
                self.repair(terms, !chosen);
            }
            (&Node::AtMost(side, bound), false) => self.steer(terms, side, bound.saturating_sub(slack)),
            (&Node::AtMost(side, bound), true) => self.steer(terms, side, bound.saturating_add(slack + 1)),
            (&Node::Is(side, value), false) => self.steer(terms, side, value),
            (&Node::Is(side, value), true) => {
                let step = [1, 1, 7, -1][self.pick(4)];
                self.steer(terms, side, value.saturating_add(step));
            }
            _ => {}
        }
    }

    /// Changes an unknown so that `term` may come to equal `target`.
    fn steer(&mut self, terms: &Terms, term: Term, target: i64) {
        match *terms.node(term) {
            Node::Var(_, range) => _ = self.unknowns.insert(Unknown::Variable(term), range.nearest(target)),
            Node::App(_, ref args) if !args.is_empty() && self.pick(6) == 0 => {
                let (arg, elsewhere) = (args[self.pick(args.len())], self.pick(64) as i64);
                self.steer(terms, arg, elsewhere);
            }
            Node::App(symbol, ref args) => {
                let entry = self.entry(terms, symbol, args);
                self.unknowns.insert(entry, target);
            }
            Node::Ite(condition, then, otherwise) => {
                let outcome = self.holds(terms, condition);
                let chosen = if outcome { then } else { otherwise };
                if terms.constant(chosen).is_some() || self.pick(4) == 0 {
                    self.repair(terms, condition.with_sign(!outcome));
                } else {
                    self.steer(terms, chosen, target);
                }
            }
            Node::Sum(ref parts, _) => {
                // A fact mostly defines its newest value, which is the last.
                let (part, factor) = parts[if self.pick(3) == 0 { self.pick(parts.len()) } else { parts.len() - 1 }];
                let gap = target.wrapping_sub(self.value(terms, term));
                let step = gap.wrapping_div(factor).wrapping_add(gap.wrapping_rem(factor).signum() * factor.signum());
                let moved = self.value(terms, part).wrapping_add(step);
                self.steer(terms, part, moved);
            }
            Node::Wrap { operand, .. } => self.steer(terms, operand, target),
            Node::Op(_, left, right) => {
                let operand = if terms.constant(right).is_some() { left } else { [left, right][self.pick(2)] };
                let other = self.value(terms, right);
                let value = [target, target.wrapping_mul(other), 1, self.pick(64) as i64 - 8][self.pick(4)];
                self.steer(terms, operand, value);
            }
            _ => {}
        }
    }
}
