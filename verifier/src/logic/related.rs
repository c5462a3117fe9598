//! Which facts have any bearing on a question.

use rustc_hash::FxHashMap;

use super::term::{Node, Symbol, Term, Terms};

const UNSEEN: u32 = u32::MAX;

/// A union-find that links each term to its parts. Links are never undone, so it may relate too
/// much, which only costs time.
#[derive(Default)]
pub struct Related {
    parents: Vec<u32>,
    /// Applications of one function may be equal although they share no variable.
    first_use: FxHashMap<Symbol, u32>,
}

impl Related {
    /// The facts that share an unknown with `question`, directly or through other facts.
    pub fn select(&mut self, terms: &Terms, facts: &[Term], question: Term) -> Vec<Term> {
        self.parents.resize(terms.count(), UNSEEN);
        for &fact in facts.iter().chain([&question]) {
            self.link_parts(terms, fact);
        }
        let root = self.root(question.index() as u32);
        facts.iter().copied().filter(|fact| self.root(fact.index() as u32) == root).collect()
    }

    fn link_parts(&mut self, terms: &Terms, term: Term) {
        let index = term.index() as u32;
        if self.parents[term.index()] != UNSEEN {
            return;
        }
        self.parents[term.index()] = index;
        if let Node::App(symbol, _) = terms.node(term) {
            let first = *self.first_use.entry(*symbol).or_insert(index);
            self.link(index, first);
        }
        terms.node(term).each_child(|child| {
            if terms.constant(child).is_none() {
                self.link_parts(terms, child);
                self.link(index, child.index() as u32);
            }
        });
    }

    fn link(&mut self, one: u32, other: u32) {
        let (one, other) = (self.root(one), self.root(other));
        self.parents[one.max(other) as usize] = one.min(other);
    }

    fn root(&mut self, mut index: u32) -> u32 {
        while self.parents[index as usize] != index {
            let grandparent = self.parents[self.parents[index as usize] as usize];
            self.parents[index as usize] = grandparent;
            index = grandparent;
        }
        index
    }
}

/// Every term that `roots` are made of, each once.
pub fn parts(terms: &Terms, roots: &[Term]) -> rustc_hash::FxHashSet<Term> {
    let mut seen = rustc_hash::FxHashSet::default();
    let mut pending = roots.to_vec();
    while let Some(term) = pending.pop() {
        if seen.insert(term) {
            terms.node(term).each_child(|child| pending.push(child));
        }
    }
    seen
}
