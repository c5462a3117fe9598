//! Which terms some equality may make equal. It only steers the search.

use rustc_hash::FxHashMap;

use crate::logic::{Node, Term, Terms};

/// How far into two terms they are compared.
const DEPTH: u8 = 4;

#[derive(Default)]
pub struct Classes {
    parents: FxHashMap<Term, Term>,
    members: FxHashMap<Term, Vec<Term>>,
}

impl Classes {
    fn root(&self, term: Term) -> Term {
        self.parents.get(&term).copied().unwrap_or(term)
    }

    pub fn unite(&mut self, one: Term, other: Term) {
        let (kept, merged) = (self.root(one), self.root(other));
        if kept != merged {
            let moved = self.members.remove(&merged).unwrap_or_else(|| vec![merged]);
            self.parents.extend(moved.iter().map(|&member| (member, kept)));
            self.members.entry(kept).or_insert_with(|| vec![kept]).extend(moved);
        }
    }

    /// With `loosely`, any two applications of one function may be equal.
    pub fn may_be_equal(&self, terms: &Terms, one: Term, other: Term, loosely: bool) -> bool {
        self.compare(terms, one, other, if loosely { 1 } else { DEPTH })
    }

    fn compare(&self, terms: &Terms, one: Term, other: Term, depth: u8) -> bool {
        let Some(depth) = depth.checked_sub(1).filter(|_| self.root(one) != self.root(other)) else { return true };
        match (terms.node(one), terms.node(other)) {
            (Node::App(left, lefts), Node::App(right, rights)) => {
                left == right && lefts.iter().zip(rights).all(|(&left, &right)| self.compare(terms, left, right, depth))
            }
            (&Node::Ite(_, then, otherwise), _) => {
                [then, otherwise].into_iter().any(|arm| self.compare(terms, arm, other, depth))
            }
            (_, &Node::Ite(_, then, otherwise)) => {
                [then, otherwise].into_iter().any(|arm| self.compare(terms, one, arm, depth))
            }
            _ => false,
        }
    }
}
