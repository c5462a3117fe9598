//! Hash-consed terms, simplified as they are built.
//!
//! A term is a proposition or a mathematical integer. Every C0 value is an integer: a bool is 0
//! or 1, and pointers, strings, snapshots, sequences and array contents are only ever compared for equality.

use rustc_hash::{FxHashMap, FxHashSet};

use super::quantifier::Template;
use super::range::Range;
use super::symbol::Symbol;

/// An index into [`Terms`]. The lowest bit negates a proposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

impl Term {
    pub const TRUE: Term = Term(0);
    pub const FALSE: Term = Term(1);
    pub const ZERO: Term = Term(2);
    pub const ONE: Term = Term(4);
    /// Any index of an array. Only what is true of every index is ever assumed of it.
    pub const INDEX: Term = Term(6);

    pub fn from_bool(value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The proposition itself, or its negation.
    pub fn with_sign(self, positive: bool) -> Term {
        if positive { self } else { !self }
    }

    pub fn index(self) -> usize {
        self.0 as usize / 2
    }
}

impl std::ops::Not for Term {
    type Output = Term;
    fn not(self) -> Term {
        Term(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    True,
    And(Term, Term),
    AtMost(Term, i64),
    Is(Term, i64),
    Int(i64),
    Var(u32, Range),
    Ite(Term, Term, Term),
    /// Sorted terms with their coefficients, and a constant.
    Sum(Box<[(Term, i64)]>, i64),
    /// The operand in 32 bits. It is `near` if adding or taking 2^32 once is enough.
    Wrap {
        operand: Term,
        near: bool,
    },
    Op(Op, Term, Term),
    App(Symbol, Box<[Term]>),
}

/// Operations on 32-bit operands. Only `Mul` has a result that may not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
}

/// Larger sums are treated as opaque, so that a long chain of additions stays linear in size.
const FLAT_SUM_TERMS: usize = 16;
/// With these limits, multiplying a flat sum by an `int` cannot overflow an `i64`.
const FLAT_COEFFICIENT: u64 = 1 << 20;
const FLAT_CONSTANT: u64 = 1 << 31;
/// A larger one stays a part of its sum, so that the length of a sequence can double without end.
const ADDED_CONSTANT: u64 = 1 << 58;

#[derive(Default)]
pub struct Terms {
    nodes: Vec<Node>,
    /// For each node, the number of allocations made before its newest part came to be.
    births: Vec<u32>,
    /// For each node, whether it has a variable that stands for any value.
    generic: Vec<bool>,
    ids: FxHashMap<Node, Term>,
    /// Results of pushing a projection through a term, which would be exponential without.
    pub(super) projected: FxHashMap<(Symbol, [Term; 4]), Term>,
    /// How many more times it may go into several pieces, each with another index or range. Nothing is
    /// shared between those, so a sequence that has been doubled n times takes 2^n.
    pub(super) splits_left: u64,
    pub(super) templates: Vec<Template>,
    /// The unknowns whose values are sequences.
    pub(super) sequences: FxHashSet<Term>,
    pub(super) sequence_functions: FxHashSet<Symbol>,
    /// Whether any term has a meaning that the solver learns only from lemmas.
    needs_lemmas: bool,
}

impl Terms {
    pub fn new(splits_left: u64) -> Self {
        let mut terms = Self { splits_left, ..Self::default() };
        for node in [Node::True, Node::Int(0), Node::Int(1)] {
            terms.intern(node);
        }
        terms.generic_variable(Range::ANY, 0);
        terms
    }

    pub(super) fn needs_lemmas(&self) -> bool {
        self.needs_lemmas
    }

    pub fn is_generic(&self, term: Term) -> bool {
        self.generic[term.index()]
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The node of `term`, whether or not it is negated.
    pub fn node(&self, term: Term) -> &Node {
        &self.nodes[term.index()]
    }

    pub fn birth(&self, term: Term) -> u32 {
        self.births[term.index()]
    }

    pub fn constant(&self, term: Term) -> Option<i64> {
        if let Node::Int(value) = self.node(term) { Some(*value) } else { None }
    }

    pub fn is_choice(&self, term: Term) -> bool {
        matches!(self.node(term), Node::Ite(..))
    }

    /// The arguments of an application; none for any other term.
    pub fn arguments(&self, term: Term) -> &[Term] {
        if let Node::App(_, args) = self.node(term) { args } else { &[] }
    }

    /// Every term that `roots` are made of.
    pub fn parts(&self, roots: &[Term]) -> FxHashSet<Term> {
        let (mut seen, mut pending) = (FxHashSet::default(), roots.to_vec());
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                self.node(term).each_child(|child| pending.push(child));
            }
        }
        seen
    }

    pub(super) fn intern(&mut self, node: Node) -> Term {
        if let Some(&term) = self.ids.get(&node) {
            return term;
        }
        // The n-th allocation is the constant -n.
        let mut birth = if let Node::Int(value) = node { (-value).clamp(0, u32::MAX.into()) as u32 } else { 0 };
        // A witness is as new as the variable that it stands for.
        if let Node::App(Symbol::Witness(number), _) = node {
            birth = self.birth(self.templates[number as usize].variable);
        }
        let mut generic = false;
        node.each_child(|child| (birth, generic) = (birth.max(self.birth(child)), generic || self.is_generic(child)));
        self.needs_lemmas |= matches!(node, Node::App(symbol, _) if symbol.needs_lemmas());
        let term = Term(self.nodes.len() as u32 * 2);
        self.nodes.push(node.clone());
        self.births.push(birth);
        self.generic.push(generic);
        self.ids.insert(node, term);
        term
    }

    pub fn variable(&mut self, range: Range, birth: u32) -> Term {
        let term = self.intern(Node::Var(self.nodes.len() as u32, range));
        self.births[term.index()] = birth;
        term
    }

    /// A variable that may later be quantified or substituted for.
    pub fn generic_variable(&mut self, range: Range, birth: u32) -> Term {
        let term = self.variable(range, birth);
        self.generic[term.index()] = true;
        term
    }

    pub fn int(&mut self, value: i64) -> Term {
        self.intern(Node::Int(value))
    }

    pub fn app(&mut self, symbol: Symbol, args: &[Term]) -> Term {
        self.intern(Node::App(symbol, args.into()))
    }

    pub fn and(&mut self, left: Term, right: Term) -> Term {
        for (one, other) in [(left, right), (right, left)] {
            if one == Term::TRUE || one == other {
                return other;
            }
            if one == Term::FALSE || one == !other {
                return Term::FALSE;
            }
            let Node::And(first, second) = *self.node(one) else { continue };
            for (part, rest) in [(first, second), (second, first)] {
                match (one.is_negated(), other == part, other == !part) {
                    (false, true, _) => return one,
                    (false, _, true) => return Term::FALSE,
                    (true, true, _) => return self.and(other, !rest),
                    (true, _, true) => return other,
                    _ => {}
                }
            }
        }
        self.intern(Node::And(left.min(right), left.max(right)))
    }

    pub fn or(&mut self, left: Term, right: Term) -> Term {
        !self.and(!left, !right)
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        self.or(!premise, conclusion)
    }

    /// The conjunction, balanced so that walking it never goes deep.
    pub fn all(&mut self, parts: &[Term]) -> Term {
        match parts {
            [] => Term::TRUE,
            [only] => *only,
            _ => {
                let (left, right) = parts.split_at(parts.len() / 2);
                let (left, right) = (self.all(left), self.all(right));
                self.and(left, right)
            }
        }
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let negated: Vec<Term> = parts.into_iter().map(|part| !part).collect();
        !self.all(&negated)
    }

    /// If-then-else on propositions.
    pub fn either(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        match (then, otherwise) {
            _ if then == otherwise => then,
            (Term::TRUE, _) => self.or(condition, otherwise),
            (_, Term::TRUE) => self.or(!condition, then),
            _ => {
                let (then, otherwise) = (self.and(condition, then), self.and(!condition, otherwise));
                self.or(then, otherwise)
            }
        }
    }

    /// If-then-else on values.
    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        if condition == Term::TRUE || then == otherwise {
            return then;
        }
        if condition == Term::FALSE {
            return otherwise;
        }
        if let (Some(then), Some(otherwise)) = (self.as_proposition(then), self.as_proposition(otherwise)) {
            let chosen = self.either(condition, then, otherwise);
            return self.number(chosen);
        }
        if let (Node::App(Symbol::Tuple, left), Node::App(Symbol::Tuple, right)) =
            (self.node(then).clone(), self.node(otherwise).clone())
        {
            let parts: Vec<Term> = left.iter().zip(&right).map(|(&a, &b)| self.ite(condition, a, b)).collect();
            return self.app(Symbol::Tuple, &parts);
        }
        if condition.is_negated() {
            return self.intern(Node::Ite(!condition, otherwise, then));
        }
        self.intern(Node::Ite(condition, then, otherwise))
    }

    /// A proposition as a C0 bool.
    pub fn number(&mut self, proposition: Term) -> Term {
        match proposition {
            Term::TRUE => Term::ONE,
            Term::FALSE => Term::ZERO,
            _ => self.intern(Node::Ite(proposition, Term::ONE, Term::ZERO)),
        }
    }

    /// That a value is not zero: a bool is true, or a pointer is not NULL.
    pub fn truth(&mut self, value: Term) -> Term {
        !self.equal(value, Term::ZERO)
    }

    fn as_proposition(&self, value: Term) -> Option<Term> {
        match *self.node(value) {
            Node::Int(0) => Some(Term::FALSE),
            Node::Int(1) => Some(Term::TRUE),
            Node::Ite(proposition, Term::ONE, Term::ZERO) => Some(proposition),
            _ => None,
        }
    }

    /// The sum of the terms, each times a factor that fits in an `int`, and a constant.
    pub fn sum(&mut self, addends: &[(Term, i64)], constant: i64) -> Term {
        let (parts, constant) = self.flatten(addends, constant);
        self.flat_sum(parts, constant)
    }

    pub fn plus(&mut self, left: Term, right: Term) -> Term {
        self.sum(&[(left, 1), (right, 1)], 0)
    }

    pub fn minus(&mut self, left: Term, right: Term) -> Term {
        self.sum(&[(left, 1), (right, -1)], 0)
    }

    pub fn offset(&mut self, value: Term, by: i64) -> Term {
        self.sum(&[(value, 1)], by)
    }

    /// That `from <= value < to`.
    pub fn between(&mut self, from: Term, value: Term, to: Term) -> Term {
        let sides = [self.at_most(from, value), self.less(value, to)];
        self.all(&sides)
    }

    fn flatten(&self, addends: &[(Term, i64)], mut constant: i64) -> (Vec<(Term, i64)>, i64) {
        let mut parts = Vec::new();
        for &(term, factor) in addends {
            match self.node(term) {
                Node::Int(value)
                    if value.unsigned_abs() <= if factor.abs() == 1 { ADDED_CONSTANT } else { FLAT_CONSTANT } =>
                {
                    constant += value * factor
                }
                Node::Sum(inner, offset)
                    if inner.len() <= FLAT_SUM_TERMS
                        && offset.unsigned_abs() <= FLAT_CONSTANT
                        && inner.iter().all(|(_, coefficient)| coefficient.unsigned_abs() <= FLAT_COEFFICIENT) =>
                {
                    parts.extend(inner.iter().map(|&(part, coefficient)| (part, coefficient * factor)));
                    constant += offset * factor;
                }
                _ => parts.push((term, factor)),
            }
        }
        parts.sort_unstable();
        parts.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0 };
            later.0 == kept.0
        });
        parts.retain(|&(_, coefficient)| coefficient != 0);
        (parts, constant)
    }

    fn flat_sum(&mut self, parts: Vec<(Term, i64)>, constant: i64) -> Term {
        match parts[..] {
            [] => self.int(constant),
            [(only, 1)] if constant == 0 => only,
            _ => self.intern(Node::Sum(parts.into(), constant)),
        }
    }

    /// Writes `left - right` as `sign * (side - bound)`, so that equal comparisons are one term.
    fn difference(&mut self, left: Term, right: Term) -> (i64, Term, i64) {
        let (mut parts, constant) = self.flatten(&[(left, 1), (right, -1)], 0);
        let sign = parts.first().map_or(1, |(_, coefficient)| coefficient.signum());
        parts.iter_mut().for_each(|(_, coefficient)| *coefficient *= sign);
        (sign, self.flat_sum(parts, 0), -constant * sign)
    }

    pub fn at_most(&mut self, left: Term, right: Term) -> Term {
        match self.difference(left, right) {
            (_, Term::ZERO, bound) => Term::from_bool(0 <= bound),
            (1, side, bound) => self.intern(Node::AtMost(side, bound)),
            (_, side, bound) => !self.intern(Node::AtMost(side, bound - 1)),
        }
    }

    pub fn less(&mut self, left: Term, right: Term) -> Term {
        !self.at_most(right, left)
    }

    pub fn equal(&mut self, left: Term, right: Term) -> Term {
        if left == right {
            return Term::TRUE;
        }
        if let (Some(left), Some(right)) = (self.as_proposition(left), self.as_proposition(right)) {
            return self.either(left, right, !right);
        }
        match self.difference(left, right) {
            (_, Term::ZERO, value) => Term::from_bool(value == 0),
            (_, side, value) => self.intern(Node::Is(side, value)),
        }
    }

    pub fn within(&mut self, value: Term, range: Range) -> Term {
        let mut proposition = Term::TRUE;
        if let Some(low) = range.low() {
            let low = self.int(low);
            proposition = self.at_most(low, value);
        }
        if let Some(high) = range.high() {
            let high = self.int(high);
            let below = self.at_most(value, high);
            proposition = self.and(proposition, below);
        }
        proposition
    }
}

impl Node {
    pub fn map_children(self, mut map: impl FnMut(Term) -> Term) -> Node {
        match self {
            Node::True | Node::Int(_) | Node::Var(..) => self,
            Node::And(left, right) => Node::And(map(left), map(right)),
            Node::AtMost(side, bound) => Node::AtMost(map(side), bound),
            Node::Is(side, value) => Node::Is(map(side), value),
            Node::Ite(condition, then, otherwise) => Node::Ite(map(condition), map(then), map(otherwise)),
            Node::Sum(parts, constant) => {
                Node::Sum(parts.iter().map(|&(part, factor)| (map(part), factor)).collect(), constant)
            }
            Node::Wrap { operand, near } => Node::Wrap { operand: map(operand), near },
            Node::Op(op, left, right) => Node::Op(op, map(left), map(right)),
            Node::App(symbol, args) => Node::App(symbol, args.iter().copied().map(map).collect()),
        }
    }

    pub fn each_child(&self, mut visit: impl FnMut(Term)) {
        match self {
            Node::True | Node::Int(_) | Node::Var(..) => {}
            Node::AtMost(operand, _) | Node::Is(operand, _) | Node::Wrap { operand, .. } => visit(*operand),
            Node::And(left, right) | Node::Op(_, left, right) => [*left, *right].into_iter().for_each(visit),
            Node::Ite(condition, then, otherwise) => [*condition, *then, *otherwise].into_iter().for_each(visit),
            Node::Sum(parts, _) => parts.iter().for_each(|(part, _)| visit(*part)),
            Node::App(_, args) => args.iter().copied().for_each(visit),
        }
    }
}
