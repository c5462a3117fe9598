//! What it means that two sequences are equal.

use super::Search;
use crate::logic::{Lane, Logic, Node, Range, Readable, Symbol, Term};

/// Three ways of saying that two sequences are equal. The first is enough, and the others follow.
#[derive(Clone, Copy)]
pub struct Agreement {
    /// They have one size, and the same value at each index.
    pub by_index: Term,
    /// Each value is in both equally often.
    by_value: Term,
    /// They are the same before any tail. With this the solver regroups concatenations, and needs no arithmetic.
    by_tail: Term,
}

impl Search<'_, '_> {
    /// States what follows where `atom` says that two sequences are equal, or that they are not.
    pub(super) fn meet_equality(&mut self, atom: Term, holds: bool, [left, right]: [Term; 2], generation: u8) {
        let Agreement { by_index, by_value, by_tail } = self.agreement(left, right);
        let terms = &mut self.logic.terms;
        let same = terms.equal(left, right);
        let meaning = match (holds, self.reach.regroups) {
            (true, false) => vec![same, by_index, by_value],
            (false, false) => vec![!same, !by_index],
            (true, true) => {
                let sizes = [left, right].map(|side| terms.size(side));
                vec![same, terms.equal(sizes[0], sizes[1]), by_tail]
            }
            (false, true) => {
                let [left, right] = [left, right].map(|side| terms.before(side, Term::ZERO));
                vec![!same, !terms.equal(left, right)]
            }
        };
        let meaning = terms.all(&meaning);
        self.state_if(atom, meaning, generation);
    }

    pub(super) fn agreement(&mut self, left: Term, right: Term) -> Agreement {
        let Logic { terms, expansions, .. } = &mut *self.logic;
        *expansions.agreements.entry([left, right]).or_insert_with(|| {
            let (variable, first_template) = (terms.generic_variable(Range::ANY, 0), terms.templates.len());
            let sizes = [left, right].map(|side| terms.size(side));
            let values = [left, right].map(|side| terms.select(Lane::Sequence, side, variable));
            let joined = [left, right].map(|side| terms.before(side, variable));
            let [same_size, same_value, same_joined] = [sizes, values, joined].map(|[one, other]| terms.equal(one, other));
            let by_index = terms.for_all(variable, Some([Term::ZERO, sizes[0]]), same_value).holds;
            let (by_value, by_tail) = (terms.permutation(left, right), terms.for_all(variable, None, same_joined).holds);
            for proposition in [by_index, by_value, by_tail] {
                if let Node::Is(application, _) = *terms.node(proposition)
                    && matches!(terms.node(application), Node::App(Symbol::Forall(number), _) if *number as usize >= first_template)
                {
                    expansions.derived.insert(application);
                }
            }
            Agreement { by_index: terms.and(same_size, by_index), by_value, by_tail }
        })
    }

    /// Sequences with the same values are the same argument to a function.
    pub(super) fn relate_sequence_arguments(&mut self, application: Term) {
        let Node::App(symbol @ Symbol::Value(_), args) = self.logic.terms.node(application).clone() else { return };
        if self.logic.spelt_out.contains(&symbol) {
            return;
        }
        for other in self.known.get(&symbol).cloned().unwrap_or_default() {
            for (noted, ranges) in
                self.logic.readable.get(&application).filter(|_| application != other).cloned().unwrap_or_default()
            {
                self.relate_contents([application, other], noted, ranges);
            }
            for (&one, other) in args.iter().zip(self.logic.terms.arguments(other).to_vec()) {
                if one != other && (self.logic.terms.is_sequence(one) || self.logic.terms.is_sequence(other)) {
                    let by_index = self.agreement(one.min(other), one.max(other)).by_index;
                    let equal = self.logic.terms.equal(one, other);
                    let lemma = self.logic.terms.implies(by_index, equal);
                    self.state(lemma, self.generation + 1);
                }
            }
        }
    }

    /// A function has the same value on contents that agree wherever it can read them.
    fn relate_contents(&mut self, [application, other]: [Term; 2], noted: Term, ranges: Vec<Readable>) {
        let [own, theirs] = [application, other].map(|it| self.logic.terms.arguments(it).to_vec());
        let mut premises = Vec::new();
        for position in (0..own.len()).filter(|&position| ranges.iter().all(|range| range.position != position)) {
            if !self.may_be_equal(own[position], theirs[position]) {
                return;
            }
            premises.push(self.logic.terms.equal(own[position], theirs[position]));
        }
        for Readable { position, lane, ends: [from, to] } in
            ranges.into_iter().filter(|it| own[it.position] != theirs[it.position])
        {
            let [one, another] = [&own, &theirs].map(|args| self.logic.terms.slice(lane, args[position], from, to));
            premises.push(self.agreement(one.min(another), one.max(another)).by_index);
        }
        let (premise, equal) = (self.logic.terms.all(&premises), self.logic.terms.equal(application, other));
        let lemma = self.logic.terms.implies(premise, equal);
        self.state_if(noted, lemma, self.generation + 1);
    }
}
