//! Reading through the terms that build snapshots, contents and sequences, so that the solver needs
//! no axioms for them.

use gc0_frontend::ir::PredicateId;

use super::symbol::{Lane, Symbol};
use super::term::{Node, Term, Terms};
use super::{Effort, Logic};

/// How many writes back [`Logic::contents_within`] looks.
const HISTORY: usize = 8;

impl Terms {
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
            (Symbol::Select(_), Node::App(Symbol::Concat, args)) => {
                let size = self.size(args[0]);
                let (in_first, beyond) = (self.less(index, size), self.minus(index, size));
                self.project_either(symbol, in_first, (args[0], index), (args[1], beyond))
            }
            (Symbol::Select(_), Node::App(Symbol::Slice(lane), args)) => {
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
    /// Contents that agree with `contents` on a range, without the latest writes that miss it. What
    /// was known of that range is then known again, term for term.
    pub fn contents_within(&mut self, mut contents: Term, from: Term, to: Term) -> Term {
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
                self.proves_without_lemmas(throughout, Effort::Careful)
            });
            let Some((simpler, _)) = agreeing else { break };
            contents = simpler;
        }
        contents
    }
}
