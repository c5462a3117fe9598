//! Quantifiers, and substitution for their variables.
//!
//! A quantified proposition is an uninterpreted function of its free variables, and its body is kept
//! aside as a template. So no term has a binder in it, and substitution cannot capture.

use rustc_hash::{FxHashMap, FxHashSet};

use super::range::Range;
use super::symbol::Symbol;
use super::term::{Node, Op, Term, Terms};

#[derive(Clone)]
pub struct Template {
    pub(super) variable: Term,
    params: Box<[Term]>,
    /// The ends of the variable's range, if it has one.
    bounds: Option<[Term; 2]>,
    /// What holds within those.
    body: Term,
    /// Whether its witness is used on its own, as a value that is chosen.
    pub(super) is_choice: bool,
}

#[derive(Clone, Copy)]
pub struct Universal {
    pub holds: Term,
    /// A value of the variable for which the body is false, unless it `holds`.
    pub witness: Term,
}

/// A quantified proposition, with the arguments put in for its template's parameters.
#[derive(Clone, Copy)]
pub(super) struct Opened {
    pub variable: Term,
    pub bounds: Option<[Term; 2]>,
    pub body: Term,
    /// The body, if the variable is within the bounds.
    pub matrix: Term,
    pub witness: Term,
}

impl Terms {
    /// That `body` holds for each value of a generic variable, within `bounds` if there are any.
    pub fn for_all(&mut self, variable: Term, bounds: Option<[Term; 2]>, body: Term) -> Universal {
        self.quantify(variable, bounds, body, None)
    }

    /// That `body` holds for each member of a sequence. The witness may stand for the first that it is false
    /// for, so it depends on their order, which `body` does not tell.
    pub fn for_all_members(&mut self, variable: Term, sequence: Term, body: Term) -> Universal {
        let is_member = self.contains(sequence, variable);
        let body = self.implies(is_member, body);
        self.quantify(variable, None, body, Some(sequence))
    }

    fn quantify(&mut self, variable: Term, bounds: Option<[Term; 2]>, body: Term, order: Option<Term>) -> Universal {
        let roots: Vec<Term> = order.into_iter().chain(bounds.into_iter().flatten()).chain([body]).collect();
        let mut params = self.generic_variables(&roots);
        let depends = params.contains(&variable);
        if !depends {
            let empty = bounds.map_or(Term::FALSE, |[from, to]| self.at_most(to, from));
            return Universal { holds: self.or(empty, body), witness: bounds.map_or(Term::ZERO, |[from, _]| from) };
        }
        params.retain(|&param| param != variable);
        let number = self.templates.len() as u32;

        self.templates.push(Template { variable, params: params[..].into(), bounds, body, is_choice: false });
        let [holds, witness] = [Symbol::Forall, Symbol::Witness].map(|symbol| self.app(symbol(number), &params));
        Universal { holds: self.truth(holds), witness }
    }

    /// Whether the range of a quantifier's variable may go beyond the `int`s.
    pub(super) fn has_exact_range(&self, template: u32) -> bool {
        let variable = self.templates[template as usize].variable;
        !matches!(self.node(variable), Node::Var(_, range) if range.is_within(Range::INT))
    }

    /// A value of a generic variable that has a property, if any has.
    pub fn choose(&mut self, variable: Term, property: Term) -> Term {
        let witness = self.for_all(variable, None, !property).witness;
        if let Node::App(Symbol::Witness(number), _) = *self.node(witness) {
            self.templates[number as usize].is_choice = true;
        }
        witness
    }

    /// That `body` holds for all values of `variables`.
    pub fn for_all_of(&mut self, variables: &[Term], body: Term) -> Term {
        variables.iter().rev().fold(body, |body, &variable| self.for_all(variable, None, body).holds)
    }

    /// Facts about parts of arrays hold for every [`Term::INDEX`]. This says so, and leaves none free.
    pub fn for_all_indexes(&mut self, facts: Term) -> Term {
        match *self.node(facts) {
            _ if !self.mentions(facts, Term::INDEX) => facts,
            Node::And(left, right) if !facts.is_negated() => {
                let [left, right] = [left, right].map(|part| self.for_all_indexes(part));
                self.and(left, right)
            }
            _ => self.for_all(Term::INDEX, None, facts).holds,
        }
    }

    pub(super) fn open(&mut self, number: u32, args: &[Term]) -> Opened {
        let Template { variable, params, bounds, body, .. } = self.templates[number as usize].clone();
        // An argument may have the very variable that the template binds, so that is renamed.
        let Node::Var(_, range) = *self.node(variable) else { unreachable!("a template binds a variable") };
        let renamed = self.generic_variable(range, self.birth(variable));
        let pairs: Vec<(Term, Term)> =
            params.iter().copied().zip(args.iter().copied()).chain([(variable, renamed)]).collect();
        let (body, bounds) =
            (self.substitute(body, &pairs), bounds.map(|ends| ends.map(|end| self.substitute(end, &pairs))));
        let inside = bounds.map_or(Term::TRUE, |[from, to]| self.between(from, renamed, to));
        let (matrix, witness) = (self.implies(inside, body), self.app(Symbol::Witness(number), args));
        Opened { variable: renamed, bounds, body, matrix, witness }
    }

    /// The terms in `roots` that have a generic variable, each once, in a fixed order.
    pub fn generic_parts(&self, roots: &[Term]) -> Vec<Term> {
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), roots.to_vec(), Vec::new());
        while let Some(term) = pending.pop() {
            if self.is_generic(term) && seen.insert(term.index()) {
                found.push(term.with_sign(!term.is_negated()));
                self.node(term).each_child(|child| pending.push(child));
            }
        }
        found
    }

    fn generic_variables(&self, roots: &[Term]) -> Vec<Term> {
        let mut parts = self.generic_parts(roots);
        parts.retain(|&part| matches!(self.node(part), Node::Var(..)));
        parts
    }

    pub fn mentions(&self, term: Term, variable: Term) -> bool {
        self.generic_parts(&[term]).contains(&variable)
    }

    /// `term` with the second of each pair put in for the first, which must be generic.
    pub fn substitute(&mut self, term: Term, pairs: &[(Term, Term)]) -> Term {
        if !self.is_generic(term) {
            return term;
        }
        self.substitute_with(term, &mut pairs.iter().copied().collect())
    }

    fn substitute_with(&mut self, term: Term, done: &mut FxHashMap<Term, Term>) -> Term {
        if term.is_negated() {
            return !self.substitute_with(!term, done);
        }
        if !self.is_generic(term) {
            return term;
        }
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let node = self.node(term).clone().map_children(|child| self.substitute_with(child, done));
        let rebuilt = if node == *self.node(term) { term } else { self.rebuild(node) };
        done.insert(term, rebuilt);
        rebuilt
    }

    /// The term for a node whose children have changed, simplified as if it were built anew.
    fn rebuild(&mut self, node: Node) -> Term {
        let small = |term| self.constant(term).and_then(|constant| i32::try_from(constant).ok());
        match node {
            Node::And(left, right) => self.and(left, right),
            Node::AtMost(side, bound) => {
                let bound = self.int(bound);
                self.at_most(side, bound)
            }
            Node::Is(side, value) => {
                let value = self.int(value);
                self.equal(side, value)
            }
            Node::Ite(condition, then, otherwise) => self.ite(condition, then, otherwise),
            Node::Sum(ref parts, constant) if parts.iter().all(|&(_, factor)| i32::try_from(factor).is_ok()) => {
                self.sum(parts, constant)
            }
            Node::Wrap { operand, .. } if small(operand).is_some() => operand,
            Node::Op(op, left, right) => match (op, small(left), small(right)) {
                (_, Some(left), Some(right)) => self.int(op.apply(left, right)),
                (Op::Mul, Some(factor), _) => self.sum(&[(right, factor.into())], 0),
                (Op::Mul, _, Some(factor)) => self.sum(&[(left, factor.into())], 0),
                (Op::Mul, ..) => self.intern(Node::Op(op, left.min(right), left.max(right))),
                _ => self.intern(node),
            },
            Node::App(Symbol::Part(predicate, claim), args) => self.part(predicate, claim, args[0]),
            Node::App(Symbol::Select(lane), args) => self.select(lane, args[0], args[1]),
            Node::App(Symbol::Slice(lane), args) => self.slice(lane, args[0], args[1], args[2]),
            Node::App(Symbol::Size, args) => self.size(args[0]),
            Node::App(Symbol::Count(lane), args) => self.occurrences_in(lane, args[0], [args[1], args[2]], args[3]),
            _ => self.intern(node),
        }
    }

    /// The value of `variable` that makes `pattern` equal `target`, if the pattern is linear in it.
    pub fn solve(&mut self, mut pattern: Term, variable: Term, mut target: Term) -> Option<Term> {
        if let Node::Wrap { operand, .. } = *self.node(pattern) {
            pattern = operand;
            if let Node::Wrap { operand, .. } = *self.node(target) {
                target = operand;
            }
        }
        let factor = self.factor_of(pattern, variable)?;
        let scaled = self.sum(&[(target, 1), (pattern, -1), (variable, factor)], 0);
        let (parts, constant) = match self.node(scaled) {
            _ if factor == 1 => return Some(scaled),
            Node::Sum(parts, constant) => (parts.to_vec(), *constant),
            Node::Int(constant) => (Vec::new(), *constant),
            _ => (vec![(scaled, 1)], 0),
        };
        let divided = |(part, coefficient): (Term, i64)| {
            (coefficient % factor == 0 && i32::try_from(coefficient).is_ok()).then_some((part, coefficient / factor))
        };
        let parts: Vec<(Term, i64)> = parts.into_iter().map(divided).collect::<Option<_>>()?;
        (constant % factor == 0).then(|| self.sum(&parts, constant / factor))
    }

    /// The coefficient of `variable` in a sum that has it nowhere else.
    pub(super) fn factor_of(&self, pattern: Term, variable: Term) -> Option<i64> {
        match self.node(pattern) {
            _ if pattern == variable => Some(1),
            Node::Wrap { operand, .. } => self.factor_of(*operand, variable),
            Node::Sum(parts, _)
                if parts.iter().all(|&(part, _)| part == variable || !self.mentions(part, variable)) =>
            {
                let (_, factor) = parts.iter().find(|(part, _)| *part == variable)?;
                i32::try_from(*factor).is_ok().then_some(*factor)
            }
            _ => None,
        }
    }
}
