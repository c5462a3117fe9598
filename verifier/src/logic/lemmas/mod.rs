//! The instances of quantifiers, and the truths about sequences, that a question calls for.
//!
//! The search starts from the terms in the question. Each lemma brings new terms, a generation later,
//! which may call for more. Every lemma is true on any path, so the choice bears only on what is proved.

mod classes;
mod counts;
mod equalities;
mod guide;
mod instances;
mod triggers;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::smt::Model;
use super::{Lane, Logic, Node, Op, Symbol, Term, Terms};
use classes::Classes;
use guide::Guide;
use instances::Supposed;
use triggers::{Head, Pattern};

/// The generation of a term that calls for nothing.
const PASSIVE: u8 = u8::MAX;
/// By how many generations a step is put off that tends to lead on and on.
const RELUCTANCE: u8 = 3;
/// Up to this many lemmas cost the solver less than asking it twice.
const FEW_LEMMAS: usize = 40;
/// How many lemmas one search may look at, true ones included.
const STEPS: usize = 4_000;

#[derive(Clone, Copy)]
pub struct Reach {
    generations: u8,
    lemmas: usize,
    /// The generation of the terms in the path condition.
    facts: u8,
    /// Whether to take equal sequences only as rules for regrouping concatenations.
    regroups: bool,
    /// Whether to go both by counts and by indexes, whichever the question is about.
    mixes: bool,
}

impl Reach {
    pub const NEAR: Reach = Reach { generations: 6, lemmas: 250, facts: PASSIVE, regroups: false, mixes: false };
    pub const REGROUPING: Reach = Reach { generations: 12, regroups: true, ..Self::NEAR };
    const GUIDED: Reach = Reach { generations: 14, lemmas: 30, ..Self::NEAR };
    /// A round against a model takes the first of these that finds anything. Each later one breeds more lemmas.
    const WIDENING: [Reach; 3] =
        [Self::GUIDED, Reach { facts: 2, ..Self::GUIDED }, Reach { facts: 2, mixes: true, ..Self::GUIDED }];
}

/// What has been worked out for earlier questions.
#[derive(Default)]
pub struct Expansions {
    patterns: FxHashMap<Term, Rc<Pattern>>,
    instances: FxHashMap<(Term, Term), Term>,
    agreements: FxHashMap<[Term; 2], equalities::Agreement>,
    /// The quantifiers that stand for agreements, and not for anything that the program says.
    derived: FxHashSet<Term>,
}

struct Search<'l, 'm> {
    logic: &'l mut Logic,
    reach: Reach,
    guide: Option<Guide<'m>>,
    /// The values in the guide of the operands of each active term.
    guided: FxHashSet<(Head, Vec<i64>)>,
    /// How many lemmas have been looked at.
    steps: usize,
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
    /// The bounds of the sizes and counts that only broken lemmas have.
    bounds: Vec<Term>,
    /// The values that only some instance of a quantifier says to exist.
    invented: FxHashSet<Term>,
}

impl Logic {
    /// Finds the lemmas that a question calls for, and shows the new ones to `suffice` whenever their number has
    /// grown a good deal, until it is content or there are no more.
    pub(super) fn offer_lemmas(
        &mut self,
        question: Term,
        reach: Reach,
        mut suffice: impl FnMut(&mut Logic, Term) -> bool,
    ) {
        // The question and the lemmas are supposed for the while, so that what they settle calls for nothing.
        let mark = self.knowledge.mark();
        self.knowledge.learn(&self.terms, question);

        let (mut search, mut shown) = (Search::start(self, question, reach, None), 0);
        loop {
            let is_last = !search.advance();
            if search.lemmas.len() >= (2 * shown).max(FEW_LEMMAS) || (is_last && search.lemmas.len() > shown) {
                let lemmas = search.logic.terms.all(&search.lemmas[shown..]);
                shown = search.lemmas.len();
                if suffice(search.logic, lemmas) {
                    break;
                }
            }
            if is_last {
                break;
            }
        }
        self.knowledge.forget_since(mark);
    }

    /// Some of the lemmas that are false in a model of a question, and whether it took the widest search to find them.
    pub(super) fn lemmas_against(&mut self, question: Term, model: &Model) -> (Term, bool) {
        let mut guide = Some(Guide::new(model));
        for reach in Reach::WIDENING {
            let mut search = Search::start(self, question, reach, guide);
            while search.advance() {}
            let lemmas = [search.lemmas, search.bounds].concat();
            guide = search.guide;
            if !lemmas.is_empty() {
                return (self.terms.all(&lemmas), reach.mixes);
            }
        }
        (Term::TRUE, true)
    }
}

/// The calls whose truth a proposition is made of.
fn tests_in(terms: &Terms, proposition: Term) -> FxHashSet<Term> {
    let (mut seen, mut pending, mut tests) = (FxHashSet::default(), vec![proposition], FxHashSet::default());
    while let Some(part) = pending.pop() {
        match *terms.node(part) {
            Node::And(left, right) if seen.insert(part.index()) => pending.extend([left, right]),
            Node::Is(call, 0) if matches!(terms.node(call), Node::App(Symbol::Value(_), _)) => _ = tests.insert(call),
            _ => {}
        }
    }
    tests
}

impl<'l, 'm> Search<'l, 'm> {
    fn start(logic: &'l mut Logic, question: Term, reach: Reach, guide: Option<Guide<'m>>) -> Self {
        let (facts, tests) = (logic.facts.clone(), tests_in(&logic.terms, question));
        let mut search = Search {
            logic,
            reach,
            guide,
            guided: FxHashSet::default(),
            steps: 0,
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
            bounds: Vec::new(),
            invented: FxHashSet::default(),
        };
        search.meet_proposition(question, 0);
        for fact in facts.into_iter().rev() {
            let generation = if search.defines_any(fact, &tests) { 0 } else { reach.facts };
            search.meet_proposition(fact, generation);
        }
        let is_indexed = search.written(Symbol::Select(Lane::Sequence)).next().is_some();
        search.counts.sequences_are_indexed = is_indexed;
        search
    }

    /// The truth of a proposition in the guide, or else as far as is plain.
    fn decide(&mut self, proposition: Term) -> Option<bool> {
        match &mut self.guide {
            Some(guide) => Some(guide.holds(self.logic, proposition)),
            None => self.logic.decide(proposition),
        }
    }

    /// Whether a fact tells what one of these calls means, and so is as good as part of the question.
    fn defines_any(&self, fact: Term, tests: &FxHashSet<Term>) -> bool {
        !tests.is_empty() && !tests_in(&self.logic.terms, fact).is_disjoint(tests)
    }

    fn is_full(&self) -> bool {
        self.lemmas.len() >= self.reach.lemmas
            || self.steps >= STEPS
            || self.logic.is_contradictory()
            || self.logic.is_over_budget()
    }

    fn state(&mut self, lemma: Term, generation: u8) {
        self.state_if(Term::TRUE, lemma, generation);
    }

    /// States a lemma whose premise calls for nothing itself.
    fn state_if(&mut self, premise: Term, conclusion: Term, generation: u8) {
        if self.decide(premise) == Some(false) {
            return;
        }
        self.steps += 1;
        let lemma = self.logic.terms.implies(premise, conclusion);
        if self.guide.is_some() {
            // The guide tells nothing of what follows from a lemma that it breaks.
            if self.decide(conclusion) == Some(false) {
                return self.state_broken(lemma);
            }
        } else if !self.logic.knowledge.was_told(lemma) {
            self.lemmas.push(lemma);
            self.logic.knowledge.learn(&self.logic.terms, lemma);
        }
        self.meet_proposition(conclusion, generation);
    }

    /// Adds a lemma that the guide breaks. The next one would break the bounds of its counts.
    fn state_broken(&mut self, lemma: Term) {
        if self.lemmas.contains(&lemma) {
            return;
        }
        self.lemmas.push(lemma);
        let mut parts: Vec<Term> = self.logic.terms.parts(&[lemma]).into_iter().collect();
        parts.sort_unstable();
        for part in parts {
            if matches!(self.logic.terms.node(part), Node::App(Symbol::Size | Symbol::Count(_), _))
                && !self.met.contains_key(&part)
            {
                let (premise, bounds) = self.bounds(part);
                let bounds = self.logic.terms.implies(premise, bounds);
                self.bounds.push(bounds);
            }
        }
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
                let options = [!left, !right];
                let plain = options.into_iter().find(|&option| self.logic.knows(option));
                let settled = plain.or_else(|| options.into_iter().find(|&option| self.decide(option) == Some(true)));
                for option in options {
                    if settled.map_or(self.decide(option).is_none(), |settled| settled == option) {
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
                    if self.decide(taken) != Some(false) {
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
                    if matches!(symbol, Symbol::Size | Symbol::Count(_)) {
                        let (premise, bounds) = self.bounds(value);
                        self.state_if(premise, bounds, PASSIVE);
                    }
                }
                self.counts.are_asked |= generation == 0 && matches!(node, Node::App(Symbol::Count(_), _));
                if let Node::App(Symbol::Witness(number), args) = &node
                    && self.logic.terms.templates[*number as usize].is_choice
                {
                    let none = self.logic.terms.app(Symbol::Forall(*number), args);
                    self.meet_value(none, generation);
                }
                // How the heap that a call sees was written is no guide to what the call means.
                let inner = if let Node::App(Symbol::Store(Lane::Memory(_)), _) = node { PASSIVE } else { generation };
                node.each_child(|child| self.meet_value(child, inner));
                if generation != PASSIVE && Head::of(&node).is_some() {
                    let is_invented =
                        self.logic.terms.arguments(value).iter().skip(1).any(|&operand| self.has_invented(operand));
                    self.waiting.push((generation + if is_invented { RELUCTANCE } else { 0 }, value));
                }
            }
        }
    }

    fn has_invented(&self, value: Term) -> bool {
        match self.logic.terms.node(value) {
            Node::Sum(parts, _) => parts.iter().any(|(part, _)| self.invented.contains(part)),
            _ => self.invented.contains(&value),
        }
    }

    /// Notes that a quantifier or an equality of sequences may have to be true, or may have to be false.
    fn meet_atom(&mut self, application: Term, holds: bool, generation: u8) {
        let atom = self.logic.terms.truth(application);
        let Node::App(symbol, args) = self.logic.terms.node(application).clone() else { return };
        if self.decide(atom) == Some(!holds) {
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
            (_, holds) => self.meet_equality(atom.with_sign(holds), holds, [args[0], args[1]], generation),
        }
    }

    /// Lets the terms of the current generation call for their lemmas. Tells whether there may be more.
    fn advance(&mut self) -> bool {
        let now = self.generation;
        for (_, term) in self.waiting.extract_if(.., |(generation, _)| *generation <= now).collect::<Vec<_>>() {
            let Some(head) = Head::of(self.logic.terms.node(term)) else { continue };
            if self.has_twin(head, term) {
                continue;
            }
            let peers = self.active.entry(head).or_default();
            if !peers.contains(&term) {
                peers.push(term);
                self.relate_sequence_arguments(term);
                self.relate_products(term);
            }
        }
        // An instance may be a quantifier itself, and takes its turn in the same generation.
        let mut position = 0;
        while position < self.supposed.len() && !self.is_full() {
            if self.is_pertinent(position) {
                self.match_triggers(position);
                self.try_points(position);
                self.place_lone_values(position);
            }
            position += 1;
        }
        if self.reach.mixes || self.counts.are_asked {
            self.relate_counts();
        }
        self.generation += 1;
        self.generation < self.reach.generations && !self.is_full()
    }

    /// Compares a product with the others, where a model shows that this is called for.
    fn relate_products(&mut self, product: Term) {
        let peers = self.active.get(&Head::Op(Op::Mul)).filter(|_| self.guide.is_some()).cloned();
        for other in peers.into_iter().flatten().filter(|&other| other != product) {
            self.logic.terms.order_of_products(product, other).into_iter().for_each(|lemma| self.state(lemma, PASSIVE));
        }
    }

    /// Whether an active term is the same as this one in the guide, and so has called for all that it would.
    fn has_twin(&mut self, head: Head, term: Term) -> bool {
        let Some(guide) = &mut self.guide else { return false };
        let mut operands = Vec::new();
        self.logic.terms.node(term).each_child(|child| operands.push(child));
        !self.guided.insert((head, operands.into_iter().map(|operand| guide.value(self.logic, operand)).collect()))
    }

    fn may_be_equal(&mut self, one: Term, other: Term) -> bool {
        match &mut self.guide {
            Some(guide) => guide.value(self.logic, one) == guide.value(self.logic, other),
            None => self.classes.may_be_equal(&self.logic.terms, one, other),
        }
    }
}
