//! Families: the chunks that a quantified formula gives, one for each value of its variables.

use super::State;
use super::heap::{Chunk, Group, Heap, Kind, Location};
use super::lookup::Match;
use super::scopes::Quantified;
use crate::logic::{Effort, Lane, Logic, Node, Range, Symbol, Term};

/// How many members of one family a location is compared with.
const CANDIDATES: usize = 4;

impl Chunk {
    pub fn variables(&self, logic: &Logic) -> Vec<Term> {
        self.over.map_or(Vec::new(), |over| logic.terms.arguments(over).to_vec())
    }

    fn member(&self, logic: &mut Logic, pairs: &[(Term, Term)]) -> Chunk {
        let [key, value, guard] = [self.at.key, self.value, self.guard].map(|term| logic.terms.substitute(term, pairs));
        Chunk { at: Location { key, ..self.at }, value, guard, over: None, ..*self }
    }

    /// The values of `variable` that the form of `key` suggests.
    fn suggested(&self, logic: &mut Logic, variable: Term, key: Term) -> Vec<Term> {
        let [patterns, keys] = [self.at.key, key].map(|key| logic.respelt(key));
        let mut targets: Vec<Term> = logic.terms.parts(&keys).into_iter().collect();
        targets.sort_unstable();
        let terms = &mut logic.terms;
        // From the likeliest to the least likely.
        let (mut same_sequence, mut values, mut points) = (Vec::new(), Vec::new(), Vec::new());
        for pattern in terms.generic_parts(&patterns) {
            let lone = terms.lone_values(pattern, variable).into_iter().filter(|(value, _)| keys.contains(value));
            same_sequence.extend(lone.map(|(_, index)| index));
            match terms.node(pattern).clone() {
                // The key may be what was written at one index.
                Node::Is(side, value) => {
                    let value = terms.int(value);
                    points.extend(terms.solve(side, variable, value));
                }
                Node::App(symbol, operands) => {
                    for &target in targets.iter().rev() {
                        let Node::App(other, arguments) = terms.node(target).clone() else { continue };
                        let is_same = symbol == Symbol::Select(Lane::Sequence) && arguments.first() == operands.first();
                        let found = if is_same { &mut same_sequence } else { &mut values };
                        for (&operand, argument) in operands.iter().zip(arguments).filter(|_| other == symbol) {
                            found.extend(
                                terms.solve(operand, variable, argument).filter(|value| !found.contains(value)),
                            );
                        }
                    }
                }
                _ => {}
            }
        }
        [same_sequence, values, points].into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The value of `variable` for which a member's part of an array starts at `element`.
    fn owner_of(&self, logic: &mut Logic, variable: Term, element: Term) -> Option<Term> {
        let terms = &mut logic.terms;
        terms.generic_parts(&[self.guard]).into_iter().find_map(|part| match *terms.node(part) {
            Node::AtMost(side, _) if terms.mentions(side, Term::INDEX) && terms.mentions(side, variable) => {
                let owner = terms.solve(side, variable, Term::ZERO)?;
                Some(terms.substitute(owner, &[(Term::INDEX, element)]))
            }
            _ => None,
        })
    }

    /// The members that may be for `at`. To try any is sound, and to miss one only loses a proof.
    fn candidates(&self, logic: &mut Logic, at: Location, element: Term) -> Vec<Vec<(Term, Term)>> {
        let (variables, mut chosen) = (self.variables(logic), vec![Vec::new()]);
        for (position, &variable) in variables.iter().enumerate() {
            let mut values = self.suggested(logic, variable, at.key);
            if values.is_empty() {
                values.extend(self.owner_of(logic, variable, element));
            }
            if values.is_empty() {
                values.extend(logic.binders().iter().rev().nth(variables.len() - 1 - position));
            }
            chosen = chosen
                .iter()
                .flat_map(|pairs| values.iter().map(move |&value| [&pairs[..], &[(variable, value)]].concat()))
                .collect();
            chosen.truncate(CANDIDATES);
        }
        if let ([variable], true) = (&variables[..], chosen.is_empty()) {
            // If any member is for this location, then this one is.
            let same = logic.same(self.at.key, at.key);
            let present = logic.terms.and(self.guard, same);
            let present = logic.terms.substitute(present, &[(Term::INDEX, Term::ZERO)]);
            chosen.push(vec![(*variable, logic.terms.choose(*variable, present))]);
        }
        chosen
    }
}

impl Heap {
    pub fn has_family(&self, kind: Kind) -> bool {
        self.chunks.iter().any(|chunk| chunk.over.is_some() && chunk.at.kind == kind)
    }

    pub(super) fn members(&self, logic: &mut Logic, at: Location, element: Term) -> Vec<Match> {
        let mut found = Vec::new();
        for (index, family) in
            self.chunks.iter().enumerate().filter(|(_, chunk)| chunk.over.is_some() && chunk.at.kind == at.kind)
        {
            for pairs in family.candidates(logic, at, element) {
                let chunk = family.member(logic, &pairs);
                let same = logic.same(chunk.at.key, at.key);
                let when = logic.terms.and(logic.reduce(chunk.guard), same);
                let equal: Vec<Term> =
                    pairs.iter().map(|&(variable, value)| logic.terms.equal(variable, value)).collect();
                let member = logic.terms.all(&equal);
                found.extend((when != Term::FALSE).then_some(Match {
                    index,
                    when,
                    value: chunk.value,
                    member,
                    is_literal: same == Term::TRUE,
                }));
            }
        }
        found
    }

    /// That no chunk of this heap is missing from `rest` both for `variable` and for `other`. A chunk
    /// may be taken twice where it `is_void`.
    pub fn is_taken_once(&self, logic: &mut Logic, rest: &Heap, [variable, other]: [Term; 2], void: &[Term]) -> Term {
        let mut once = Vec::new();
        for ((before, after), &void) in self.chunks.iter().zip(&rest.chunks).zip(void) {
            let taken = logic.terms.and(before.guard, !after.guard);
            let again = logic.terms.substitute(taken, &[(variable, other)]);
            once.push(!logic.terms.all(&[taken, again, !void]));
        }
        logic.terms.all(&once)
    }

    /// Turns what is left when a quantifier's body has taken its claims for one value into what is
    /// left when it has for all of them. The quantifier is evaluated where `when` holds, as it does on this path.
    pub fn generalise(&mut self, logic: &mut Logic, before: &Heap, body: &Quantified, when: Term, effort: Effort) {
        for (chunk, before) in
            self.chunks.iter_mut().zip(&before.chunks).filter(|(chunk, before)| chunk.guard != before.guard)
        {
            let spared = logic.terms.implies(body.inside, chunk.guard);
            let spared = logic.terms.for_all(body.variable, None, spared).holds;
            let left = logic.terms.and(before.guard, spared);
            let spared = if logic.proves(!left, effort) { Term::FALSE } else { spared };
            let spared = logic.terms.implies(when, spared);
            chunk.guard = logic.terms.and(before.guard, spared);
        }
    }
}

impl State<'_> {
    /// Adds as families the chunks of `group` that a quantifier's body has added to the heap.
    pub fn admit_families(&mut self, body: &Quantified, group: Group) {
        let added = body
            .heap
            .chunks
            .iter()
            .filter(|chunk| chunk.group == group)
            .skip(self.now.heap.chunks.iter().filter(|chunk| chunk.group == group).count());
        for &chunk in added {
            let variables = [&[body.variable], &chunk.variables(&self.logic)[..]].concat();
            let over = Some(self.logic.terms.app(Symbol::Tuple, &variables));
            let family = Chunk { guard: self.logic.terms.and(body.inside, chunk.guard), over, ..chunk };
            self.assume_members_distinct(&family);
            self.now.heap.chunks.push(family);
        }
    }

    fn assume_members_distinct(&mut self, family: &Chunk) {
        let (&[variable], Kind::Resource(_)) = (&family.variables(&self.logic)[..], family.at.kind) else { return };
        let later = self.logic.terms.generic_variable(Range::ANY, self.allocations);
        let other = family.member(&mut self.logic, &[(variable, later)]);
        let terms = &mut self.logic.terms;
        let clash = [terms.less(variable, later), family.guard, other.guard, terms.equal(family.at.key, other.at.key)];
        let clash = terms.all(&clash);
        let clash = terms.substitute(clash, &[(Term::INDEX, Term::ZERO)]);
        let distinct = terms.for_all_of(&[variable, later], !clash);
        self.assume(distinct);
    }

    /// The one value that stands for those that a claim has for each value of a quantifier's variable.
    /// `made` is `value` where the claim is made, and elsewhere any value will do.
    pub fn gather(&mut self, body: &Quantified, value: Term, made: Term) -> Term {
        let terms = &mut self.logic.terms;
        if let Node::App(Symbol::Select(Lane::Member), args) = terms.node(made)
            && args[1] == body.variable
            && !terms.mentions(args[0], body.variable)
        {
            return args[0];
        }
        let whole = self.fresh_whole();
        let terms = &mut self.logic.terms;
        let member = terms.select(Lane::Member, whole, body.variable);
        let agree = terms.equal(member, value);
        let agree = terms.implies(body.inside, agree);
        let everywhere = terms.for_all(body.variable, None, agree).holds;
        self.assume(everywhere);
        whole
    }
}
