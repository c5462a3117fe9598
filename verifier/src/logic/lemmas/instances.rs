//! Choosing the values at which a quantifier is instantiated.

use std::rc::Rc;

use super::triggers::Pattern;
use super::{PASSIVE, RELUCTANCE, Search};
use crate::logic::quantifier::Opened;
use crate::logic::{Logic, Range, Term};

/// A range of at most this constant size is tried value by value.
const SHORT_RANGE: i64 = 12;

/// A quantifier that may be true.
pub struct Supposed {
    pub application: Term,
    pub pattern: Rc<Pattern>,
    generation: u8,
    /// Whether it has been instantiated at its own points.
    has_points: bool,
    /// For each trigger, how many of the terms with its head it has been tried against.
    tried: Vec<usize>,
    /// The lone values at whose indexes it has not been instantiated.
    unplaced: Vec<(Term, Term)>,
}

impl Search<'_, '_> {
    pub(super) fn suppose(&mut self, application: Term, generation: u8) {
        // What two sequences share is worth looking into only once something else has called for it.
        let generation = if self.logic.expansions.derived.contains(&application) && self.guide.is_none() {
            PASSIVE
        } else {
            generation
        };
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
            has_points: false,
            unplaced: pattern.lone_values.clone(),
            tried: vec![0; pattern.triggers.len()],
        });
        let atom = self.logic.terms.truth(application);
        self.state_if(atom, pattern.order, PASSIVE);
    }

    pub(super) fn pattern(&mut self, application: Term) -> Rc<Pattern> {
        if let Some(known) = self.logic.expansions.patterns.get(&application) {
            return known.clone();
        }
        let pattern = Rc::new(Pattern::of(&mut self.logic.terms, application));
        self.logic.expansions.patterns.insert(application, pattern.clone());
        pattern
    }

    /// A quantifier's body at `value`, if that is in its range.
    pub(super) fn instance(&mut self, application: Term, value: Term) -> Term {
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
            if self.decide(inside) == Some(false) {
                return;
            }
        }
        let (atom, instance) = (self.logic.terms.truth(application), self.instance(application, value));
        let pattern = self.pattern(application);
        for &unknown in &pattern.unknowns {
            let unknown = self.logic.terms.substitute(unknown, &[(pattern.opened.variable, value)]);
            self.invented.extend((!self.met.contains_key(&unknown)).then_some(unknown));
        }
        self.state_if(atom, instance, generation);
    }

    /// Counts and indexes each breed lemmas, and most questions have to do with only one of them.
    pub(super) fn is_pertinent(&self, position: usize) -> bool {
        let Supposed { application, pattern, .. } = &self.supposed[position];
        let is_by_value_alone = self.counts.are_asked && !self.counts.sequences_are_indexed && self.guide.is_some();
        self.reach.mixes
            || match pattern.is_about_counts() {
                true => self.counts.are_asked,
                false => !(is_by_value_alone && self.logic.expansions.derived.contains(application)),
            }
    }

    pub(super) fn match_triggers(&mut self, position: usize) {
        let Supposed { application, ref pattern, .. } = self.supposed[position];
        let pattern = pattern.clone();
        for (number, trigger) in pattern.triggers.iter().enumerate() {
            let peers = self.active.get(&trigger.head).map_or(&[][..], Vec::as_slice);
            let untried = peers[std::mem::replace(&mut self.supposed[position].tried[number], peers.len())..].to_vec();
            for term in untried {
                let alike =
                    trigger.whole.is_none_or(|whole| self.may_be_equal(whole, self.logic.terms.arguments(term)[0]));
                if self.is_full() || !alike {
                    continue;
                }
                // A body that relates an index to its neighbour would otherwise go on calling for itself.
                // And an equation is best read from a name to what it stands for.
                let is_backwards =
                    trigger.is_shifted(&self.logic.terms) && self.logic.expansions.derived.contains(&application);
                let delay = if pattern.feeds_itself || is_backwards { RELUCTANCE } else { 1 };
                for value in trigger.values(&mut self.logic.terms, pattern.opened.variable, term) {
                    self.instantiate(application, value, self.generation + delay);
                    self.supposed[position].generation = self.supposed[position].generation.min(self.generation + 2);
                }
            }
        }
    }

    /// What is known of a sequence by index is known of a value that was put in it, once that matters.
    pub(super) fn place_lone_values(&mut self, position: usize) {
        if self.guide.is_none() {
            return;
        }
        let Supposed { application, ref mut unplaced, .. } = self.supposed[position];
        let matters = |(value, _): &mut (Term, Term)| self.met.get(value).is_some_and(|&met| met <= self.generation);
        for (_, index) in unplaced.extract_if(.., matters).collect::<Vec<_>>() {
            self.instantiate(application, index, self.generation + 1);
        }
    }

    /// Instantiates a quantifier at the values that its own body singles out.
    pub(super) fn try_points(&mut self, position: usize) {
        let Supposed { application, ref pattern, generation, .. } = self.supposed[position];
        let pattern = pattern.clone();
        if generation > self.generation || std::mem::replace(&mut self.supposed[position].has_points, true) {
            return;
        }
        let mut values = pattern.points.clone();
        if let Some([from, to]) = pattern.opened.bounds {
            if self.is_short(&pattern) {
                let length = self.logic.terms.minus(to, from);
                let length = self.logic.range(length).high().unwrap_or(0);
                values.extend((0..length).map(|step| self.logic.terms.offset(from, step)));
            } else if pattern.triggers.is_empty() {
                values.extend([from, self.logic.terms.offset(to, -1)]);
            }
        }
        values.into_iter().for_each(|value| self.instantiate(application, value, self.generation + 2));
        // The ends of a range are a last resort.
        if let Some([from, to]) = pattern.opened.bounds.filter(|_| self.reach.facts != PASSIVE) {
            let last = self.logic.terms.offset(to, -1);
            [from, last].into_iter().for_each(|value| self.instantiate(application, value, PASSIVE));
        }
    }

    fn is_short(&mut self, pattern: &Pattern) -> bool {
        pattern.opened.bounds.is_some_and(|[from, to]| {
            let length = self.logic.terms.minus(to, from);
            self.logic.range(length).is_within(Range::at_most(SHORT_RANGE))
        })
    }
}
