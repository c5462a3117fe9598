//! The instances of quantifiers, and the truths about sequences, that a question calls for.
//!
//! The search starts from the terms in the question. Each lemma brings new terms, a generation later,
//! which may call for more. Every lemma is true on any path, so the choice bears only on what is proved.

mod classes;
mod counts;
mod triggers;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::quantifier::Opened;
use super::{Lane, Logic, Node, Range, Symbol, Term};
use classes::Classes;
use triggers::{Head, Pattern};

/// The generation of a term that calls for nothing.
const PASSIVE: u8 = u8::MAX;
/// A range of at most this constant size is tried value by value.
const SHORT_RANGE: i64 = 12;

#[derive(Clone, Copy)]
pub struct Reach {
    generations: u8,
    lemmas: usize,
    /// The generation of the terms in the path condition.
    facts: u8,
    /// Whether to try what is less likely to help: the ends of ranges, and wholes that nothing equates.
    speculates: bool,
}

impl Reach {
    pub const NEAR: Reach = Reach { generations: 6, lemmas: 400, facts: PASSIVE, speculates: false };
    pub const WIDE: Reach = Reach { generations: 7, lemmas: 1_200, facts: 2, speculates: false };
    pub const FAR: Reach = Reach { generations: 9, lemmas: 3_000, facts: 2, speculates: true };
}

/// What has been worked out for earlier questions.
#[derive(Default)]
pub struct Expansions {
    patterns: FxHashMap<Term, Rc<Pattern>>,
    instances: FxHashMap<(Term, Term), Term>,
    /// For two sequences, that they agree index by index, and that they do value by value.
    agreements: FxHashMap<[Term; 2], [Term; 2]>,
    /// The quantifiers that stand for those, and not for anything that the program says.
    derived: FxHashSet<Term>,
}

/// A quantifier that may be true.
struct Supposed {
    application: Term,
    pattern: Rc<Pattern>,
    generation: u8,
    /// For each trigger, how many of the terms with its head it has been tried against.
    tried: Vec<usize>,
}

struct Search<'l> {
    logic: &'l mut Logic,
    reach: Reach,
    generation: u8,
    /// The lowest generation at which each value, or proposition with its sign, has been met.
    met: FxHashMap<Term, u8>,
    /// Terms that wait for their generation.
    waiting: Vec<(u8, Term)>,
    /// The terms whose generation has come, in that order.
    active: FxHashMap<Head, Vec<Term>>,
    /// Every application met, passive ones too.
    known: FxHashMap<Symbol, Vec<Term>>,
    supposed: Vec<Supposed>,
    positions: FxHashMap<Term, usize>,
    classes: Classes,
    counts: counts::Counts,
    lemmas: Vec<Term>,
}

impl Logic {
    pub(super) fn lemmas_for(&mut self, question: Term, reach: Reach) -> Term {
        // The question and the lemmas are supposed for the while, so that what they settle calls for nothing.
        let (facts, mark) = (self.facts.clone(), self.knowledge.mark());
        self.knowledge.learn(&self.terms, question);
        let mut search = Search {
            logic: self,
            reach,
            generation: 0,
            met: FxHashMap::default(),
            waiting: Vec::new(),
            active: FxHashMap::default(),
            known: FxHashMap::default(),
            supposed: Vec::new(),
            positions: FxHashMap::default(),
            classes: Classes::default(),
            counts: counts::Counts::default(),
            lemmas: Vec::new(),
        };
        search.meet_proposition(question, 0);
        facts.into_iter().rev().for_each(|fact| search.meet_proposition(fact, reach.facts));
        while search.generation < reach.generations && !search.is_full() {
            search.advance();
            search.generation += 1;
        }
        let lemmas = search.lemmas;
        self.knowledge.forget_since(mark);
        self.terms.all(&lemmas)
    }
}

impl Search<'_> {
    fn is_full(&self) -> bool {
        self.lemmas.len() >= self.reach.lemmas || self.logic.is_contradictory() || self.logic.is_over_budget()
    }

    fn state(&mut self, lemma: Term, generation: u8) {
        self.state_if(Term::TRUE, lemma, generation);
    }

    /// States a lemma whose premise calls for nothing itself.
    fn state_if(&mut self, premise: Term, conclusion: Term, generation: u8) {
        if self.logic.decide(premise) == Some(false) {
            return;
        }
        let lemma = self.logic.terms.implies(premise, conclusion);
        if !self.logic.knowledge.was_told(lemma) {
            self.lemmas.push(lemma);
            self.logic.knowledge.learn(&self.logic.terms, lemma);
        }
        self.meet_proposition(conclusion, generation);
    }

    /// Whether `term` is new, or has so far been met only at a later generation.
    fn is_news(&mut self, term: Term, generation: u8) -> bool {
        let earlier = self.met.get(&term).copied();
        let news = earlier.is_none_or(|earlier| generation < earlier);
        if news {
            self.met.insert(term, generation);
        }
        news
    }

    /// Looks through a proposition that may have to be true.
    fn meet_proposition(&mut self, proposition: Term, generation: u8) {
        if !self.is_news(proposition, generation) {
            return;
        }
        match (self.logic.terms.node(proposition).clone(), proposition.is_negated()) {
            (Node::And(left, right), false) => {
                [left, right].into_iter().for_each(|part| self.meet_proposition(part, generation))
            }
            (Node::And(left, right), true) => {
                let outcomes = [!left, !right].map(|option| (option, self.logic.decide(option)));
                let settled = outcomes.iter().any(|(_, outcome)| *outcome == Some(true));
                for (option, outcome) in outcomes {
                    if outcome == Some(true) || (outcome.is_none() && !settled) {
                        self.meet_proposition(option, generation);
                    }
                }
            }
            (Node::Is(side, value), negated) => match self.logic.terms.node(side).clone() {
                Node::App(Symbol::Forall(_) | Symbol::SameSequence, _) if value == 0 => {
                    self.meet_atom(side, negated, generation)
                }
                node => {
                    if let (Node::Sum(parts, 0), 0, false) = (node, value, negated)
                        && let [(one, 1), (other, -1)] = parts[..]
                    {
                        self.classes.unite(one, other);
                    }
                    self.meet_value(side, generation);
                }
            },
            (node, _) => node.each_child(|child| self.meet_value(child, generation)),
        }
    }

    fn meet_value(&mut self, value: Term, generation: u8) {
        let is_new = !self.met.contains_key(&value);
        if !self.is_news(value, generation) {
            return;
        }
        match self.logic.terms.node(value).clone() {
            Node::Ite(condition, then, otherwise) => {
                for (taken, arm) in [(condition, then), (!condition, otherwise)] {
                    if self.logic.decide(taken) != Some(false) {
                        self.meet_proposition(taken, generation);
                        self.meet_value(arm, generation);
                    }
                }
            }
            Node::App(Symbol::Forall(_) | Symbol::SameSequence, _) => {
                [true, false].into_iter().for_each(|holds| self.meet_atom(value, holds, generation));
            }
            node => {
                if let (&Node::App(symbol, _), true) = (&node, is_new) {
                    self.known.entry(symbol).or_default().push(value);
                    self.bound(value, symbol);
                }
                if generation != PASSIVE && Head::of(&node).is_some() {
                    self.waiting.push((generation, value));
                }
                node.each_child(|child| self.meet_value(child, generation));
            }
        }
    }

    /// Notes that a quantifier or an equality of sequences may have to be true, or may have to be false.
    fn meet_atom(&mut self, application: Term, holds: bool, generation: u8) {
        let atom = self.logic.terms.truth(application);
        let Node::App(symbol, args) = self.logic.terms.node(application).clone() else { return };
        if self.logic.decide(atom) == Some(!holds) {
            return;
        }
        match (symbol, holds) {
            (Symbol::Forall(_), true) => self.suppose(application, generation),
            (_, false) if generation == PASSIVE => {}
            (Symbol::Forall(_), false) => {
                let witness = self.pattern(application).opened.witness;
                let instance = self.instance(application, witness);
                self.state_if(!atom, !instance, generation);
            }
            (_, true) => {
                let [by_index, by_value] = self.agreement(args[0], args[1]);
                let same = [self.logic.terms.equal(args[0], args[1]), by_index, by_value];
                let same = self.logic.terms.all(&same);
                self.state_if(atom, same, generation);
            }
            (_, false) => {
                let [by_index, _] = self.agreement(args[0], args[1]);
                let differ = [!self.logic.terms.equal(args[0], args[1]), !by_index];
                let differ = self.logic.terms.all(&differ);
                self.state_if(!atom, differ, generation);
            }
        }
    }

    fn suppose(&mut self, application: Term, generation: u8) {
        if let Some(&position) = self.positions.get(&application) {
            let supposed = &mut self.supposed[position];
            supposed.generation = supposed.generation.min(generation);
            return;
        }
        let pattern = self.pattern(application);
        self.positions.insert(application, self.supposed.len());
        self.supposed.push(Supposed {
            application,
            pattern: pattern.clone(),
            generation,
            tried: vec![0; pattern.triggers.len()],
        });
        let atom = self.logic.terms.truth(application);
        self.state_if(atom, pattern.order, PASSIVE);
    }

    /// That two sequences have one size and the same value at each index, and that each value is in
    /// both equally often.
    fn agreement(&mut self, left: Term, right: Term) -> [Term; 2] {
        let Logic { terms, expansions, .. } = &mut *self.logic;
        *expansions.agreements.entry([left, right]).or_insert_with(|| {
            let (index, first_template) = (terms.generic_variable(Range::ANY, 0), terms.templates.len());
            let (sizes, values) = ([left, right].map(|side| terms.size(side)), [left, right].map(|side| terms.select(Lane::Sequence, side, index)));
            let (same_size, same_value) = (terms.equal(sizes[0], sizes[1]), terms.equal(values[0], values[1]));
            let both = [terms.for_all(index, Some([Term::ZERO, sizes[0]]), same_value).holds, terms.permutation(left, right)];
            for proposition in both {
                if let Node::Is(application, _) = *terms.node(proposition)
                    && matches!(terms.node(application), Node::App(Symbol::Forall(number), _) if *number as usize >= first_template)
                {
                    expansions.derived.insert(application);
                }
            }
            [terms.and(same_size, both[0]), both[1]]
        })
    }

    fn pattern(&mut self, application: Term) -> Rc<Pattern> {
        if let Some(known) = self.logic.expansions.patterns.get(&application) {
            return known.clone();
        }
        let pattern = Rc::new(Pattern::of(&mut self.logic.terms, application));
        self.logic.expansions.patterns.insert(application, pattern.clone());
        pattern
    }

    /// A quantifier's body at `value`, if that is in its range.
    fn instance(&mut self, application: Term, value: Term) -> Term {
        let Opened { variable, matrix, .. } = self.pattern(application).opened;
        let Logic { terms, expansions, .. } = &mut *self.logic;
        *expansions
            .instances
            .entry((application, value))
            .or_insert_with(|| terms.substitute(matrix, &[(variable, value)]))
    }

    fn instantiate(&mut self, application: Term, value: Term, generation: u8) {
        if let Some([from, to]) = self.pattern(application).opened.bounds {
            let inside = self.logic.terms.between(from, value, to);
            if self.logic.decide(inside) == Some(false) {
                return;
            }
        }
        let (atom, instance) = (self.logic.terms.truth(application), self.instance(application, value));
        self.state_if(atom, instance, generation);
    }

    /// Lets the terms of the current generation call for their lemmas.
    fn advance(&mut self) {
        let now = self.generation;
        for (_, term) in self.waiting.extract_if(.., |(generation, _)| *generation <= now).collect::<Vec<_>>() {
            let Some(head) = Head::of(self.logic.terms.node(term)) else { continue };
            let peers = self.active.entry(head).or_default();
            if !peers.contains(&term) {
                peers.push(term);
                self.relate_sequence_arguments(term);
            }
        }
        // An instance may be a quantifier itself, and takes its turn in the same generation.
        let mut position = 0;
        while position < self.supposed.len() && !self.is_full() {
            self.match_triggers(position);
            self.try_points(position);
            position += 1;
        }
        self.relate_counts();
    }

    fn match_triggers(&mut self, position: usize) {
        let Supposed { application, ref pattern, .. } = self.supposed[position];
        let pattern = pattern.clone();
        for (number, trigger) in pattern.triggers.iter().enumerate() {
            let peers = self.active.get(&trigger.head).map_or(&[][..], Vec::as_slice);
            let untried = peers[std::mem::replace(&mut self.supposed[position].tried[number], peers.len())..].to_vec();
            for term in untried {
                let alike = |whole| self.may_be_equal(whole, self.logic.terms.arguments(term)[0]);
                if self.is_full() || !trigger.whole.is_none_or(alike) {
                    continue;
                }
                // A body that relates an index to its neighbour would otherwise go on calling for itself.
                let delay = if pattern.feeds_itself { 3 } else { 1 };
                for value in trigger.values(&mut self.logic.terms, pattern.opened.variable, term) {
                    self.instantiate(application, value, self.generation + delay);
                }
            }
        }
    }

    /// Instantiates a quantifier at the values that its own body singles out.
    fn try_points(&mut self, position: usize) {
        let Supposed { application, ref pattern, generation, .. } = self.supposed[position];
        let pattern = pattern.clone();
        if generation > self.generation
            || self.logic.expansions.derived.contains(&application) && !self.is_short(&pattern)
        {
            return;
        }
        let mut values = pattern.points.clone();
        if let Some([from, to]) = pattern.opened.bounds {
            if self.is_short(&pattern) {
                let length = self.logic.terms.minus(to, from);
                let length = self.logic.range(length).high().unwrap_or(0);
                values.extend((0..length).map(|step| self.logic.terms.offset(from, step)));
            } else if self.reach.speculates || pattern.triggers.is_empty() {
                values.extend([from, self.logic.terms.offset(to, -1)]);
            }
        }
        values.into_iter().for_each(|value| self.instantiate(application, value, self.generation + 2));
    }

    fn is_short(&mut self, pattern: &Pattern) -> bool {
        pattern.opened.bounds.is_some_and(|[from, to]| {
            let length = self.logic.terms.minus(to, from);
            self.logic.range(length).is_within(Range::at_most(SHORT_RANGE))
        })
    }

    fn may_be_equal(&self, one: Term, other: Term) -> bool {
        self.classes.may_be_equal(&self.logic.terms, one, other, self.reach.speculates)
    }

    /// Sequences with the same values are the same argument to a function.
    fn relate_sequence_arguments(&mut self, application: Term) {
        let Node::App(symbol @ Symbol::Value(_), args) = self.logic.terms.node(application).clone() else { return };
        for other in self.known.get(&symbol).cloned().unwrap_or_default() {
            for (&one, other) in args.iter().zip(self.logic.terms.arguments(other).to_vec()) {
                if one != other && (self.logic.terms.is_sequence(one) || self.logic.terms.is_sequence(other)) {
                    let [by_index, _] = self.agreement(one.min(other), one.max(other));
                    let equal = self.logic.terms.equal(one, other);
                    let lemma = self.logic.terms.implies(by_index, equal);
                    self.state(lemma, self.generation + 1);
                }
            }
        }
    }
}
