//! Which terms some equality may make equal. It only steers the search.

use rustc_hash::FxHashMap;

use crate::logic::{Node, Term, Terms};

/// How far into two terms they are compared.
const DEPTH: u8 = 7;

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

    pub fn may_be_equal(&self, terms: &Terms, one: Term, other: Term) -> bool {
        self.compare(terms, one, other, DEPTH)
    }

    fn compare(&self, terms: &Terms, one: Term, other: Term, depth: u8) -> bool {
        if self.root(one) == self.root(other) {
            return true;
        }
        let Some(depth) = depth.checked_sub(1) else { return false };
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
