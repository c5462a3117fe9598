//! The part of the path condition that lies near a question.
//!
//! In a long function most facts have no bearing on a question, and most of a value's history has
//! none either. Leaving both out keeps each question's cost independent of the function's length.
//! What is left out only weakens the facts, so a proof from the vicinity is a proof.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Logic;
use super::range::Range;
use super::symbol::Symbol;
use super::term::{Node, Term, Terms};

/// How many of the latest facts about one value are followed.
const FACTS_PER_VALUE: usize = 8;

/// What links facts: a value that is no sum, or a function whose applications may be equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Link {
    Value(Term),
    Function(Symbol),
}

/// Which facts mention which values. It is brought up to date only when a question needs it.
#[derive(Default)]
pub struct Index {
    /// For each fact indexed, the values that it compares.
    values: Vec<Vec<Term>>,
    facts: FxHashMap<Link, Vec<usize>>,
    /// The unknown that stands for a value whose history is left out.
    stand_ins: FxHashMap<Term, Term>,
}

impl Index {
    pub fn retract_from(&mut self, terms: &Terms, count: usize) {
        for value in self.values.drain(count.min(self.values.len())..).flatten() {
            links(terms, value).for_each(|link| _ = self.facts.get_mut(&link).and_then(Vec::pop));
        }
    }

    fn extend_to(&mut self, terms: &Terms, facts: &[Term]) {
        for (position, &fact) in facts.iter().enumerate().skip(self.values.len()) {
            let mut values = operands(terms, &[fact]);
            // A fact about `x + 1` is about `x`, although the sum may wrap.
            let sums = values.iter().filter_map(|&value| match *terms.node(value) {
                Node::Wrap { operand, .. } => Some(operand),
                _ => None,
            });
            values.extend(operands(terms, &sums.collect::<Vec<_>>()));
            values
                .iter()
                .flat_map(|&value| links(terms, value))
                .for_each(|link| self.facts.entry(link).or_default().push(position));
            self.values.push(values);
        }
    }
}

fn links(terms: &Terms, value: Term) -> impl Iterator<Item = Link> + use<> {
    let function = if let Node::App(symbol, _) = terms.node(value) { Some(Link::Function(*symbol)) } else { None };
    [Link::Value(value)].into_iter().chain(function)
}

/// The values that `roots` are made of, looking through connectives, comparisons and sums.
fn operands(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    let (mut seen, mut pending, mut found) = (FxHashSet::default(), roots.to_vec(), Vec::new());
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            _ if !seen.insert(term.index()) => {}
            Node::Var(..) | Node::Ite(..) | Node::Wrap { .. } | Node::Op(..) | Node::App(..) => found.push(term),
            node => node.each_child(|child| pending.push(child)),
        }
    }
    found
}

impl Logic {
    /// `question`, and every fact that shares an unknown with it, directly or through other facts.
    pub(super) fn linked(&self, question: Term) -> Vec<Term> {
        let unknowns = |proposition| -> Vec<Link> {
            let parts = self.terms.parts(&[proposition]).into_iter();
            let unknowns = parts.filter(|&part| matches!(self.terms.node(part), Node::Var(..) | Node::App(..)));
            unknowns.flat_map(|unknown| links(&self.terms, unknown)).collect()
        };
        let mut mentions: FxHashMap<Link, Vec<usize>> = FxHashMap::default();
        for (position, &fact) in self.facts.iter().enumerate() {
            unknowns(fact).into_iter().for_each(|link| mentions.entry(link).or_default().push(position));
        }
        let (mut pending, mut chosen) = (unknowns(question), BTreeSet::new());
        while let Some(link) = pending.pop() {
            for position in mentions.remove(&link).into_iter().flatten().filter(|&position| chosen.insert(position)) {
                pending.extend(unknowns(self.facts[position]));
            }
        }
        chosen.into_iter().map(|position| self.facts[position]).chain([question]).collect()
    }

    /// `question` and the facts near it, with about `room` values in all.
    pub(super) fn vicinity(&mut self, question: Term, mut room: usize) -> Vec<Term> {
        self.index.extend_to(&self.terms, &self.facts);
        let (terms, index) = (&self.terms, &self.index);
        let mut pending: VecDeque<Term> = operands(terms, &[question]).into();
        let (mut opened, mut followed, mut chosen) = (FxHashSet::default(), FxHashSet::default(), BTreeSet::new());
        while let Some(value) = pending.pop_front().filter(|_| room > 0) {
            if !opened.insert(value) {
                continue;
            }
            room -= 1;
            let mut children = Vec::new();
            terms.node(value).each_child(|child| children.push(child));
            pending.extend(operands(terms, &children));
            for link in links(terms, value).filter(|&link| followed.insert(link)) {
                let mentions = index.facts.get(&link).into_iter().flatten().rev();
                for &position in mentions.take(FACTS_PER_VALUE) {
                    let values = &index.values[position];
                    if values.len() <= room && chosen.insert(position) {
                        room -= values.len() / 2;
                        pending.extend(values);
                    }
                }
            }
        }
        let near: Vec<Term> = chosen.into_iter().map(|position| self.facts[position]).chain([question]).collect();
        let mut blur = Blur { opened, done: FxHashMap::default(), ranges: Vec::new() };
        let near: Vec<Term> = near.into_iter().map(|proposition| blur.term(self, proposition)).collect();
        [blur.ranges, near].concat()
    }
}

/// Replaces the values that were not opened by unknowns of the same range.
struct Blur {
    opened: FxHashSet<Term>,
    done: FxHashMap<Term, Term>,
    ranges: Vec<Term>,
}

impl Blur {
    fn term(&mut self, logic: &mut Logic, term: Term) -> Term {
        if term.is_negated() {
            return !self.term(logic, !term);
        }
        if let Some(&done) = self.done.get(&term) {
            return done;
        }
        let node = logic.terms.node(term).clone();
        let is_computed = matches!(node, Node::Ite(..) | Node::Wrap { .. } | Node::Op(..));
        let is_unknown = matches!(node, Node::Var(..) | Node::App(..));
        let cut = (is_computed || matches!(node, Node::App(..))) && !self.opened.contains(&term);
        let blurred = if cut {
            let terms = &mut logic.terms;
            *logic.index.stand_ins.entry(term).or_insert_with(|| terms.variable(Range::ANY, 0))
        } else {
            let rebuilt = node.map_children(|child| self.term(logic, child));
            logic.terms.intern(rebuilt)
        };
        // A computed value has its range only on the path that computed it, so none is stated.
        if cut || is_unknown {
            let within = logic.terms.within(blurred, logic.range(term));
            self.ranges.extend(Some(within).filter(|&within| within != Term::TRUE));
        }
        self.done.insert(term, blurred);
        blurred
    }
}
