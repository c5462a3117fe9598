//! C0's 32-bit arithmetic, on mathematical integers with explicit wrap-around.

use super::Logic;
use super::range::Range;
use super::term::{Node, Op, Term, Terms};

/// A bound on a factor that is larger than this says little, and slows the solver.
const SMALL_FACTOR: i64 = 1 << 20;
/// How many earlier products a new one is compared with.
const COMPARED_PRODUCTS: usize = 8;

impl Op {
    /// The result on constants. Illegal operands, which no run gets past, give some `int`.
    pub fn apply(self, left: i32, right: i32) -> i64 {
        i64::from(match self {
            Op::Mul => return i64::from(left) * i64::from(right),
            Op::Div => left.checked_div(right).unwrap_or(0),
            Op::Rem => left.checked_rem(right).unwrap_or(0),
            Op::Shl => left.wrapping_shl(right as u32),
            Op::Shr => left.wrapping_shr(right as u32),
            Op::And => left & right,
            Op::Or => left | right,
            Op::Xor => left ^ right,
        })
    }

    pub(super) fn is_legal(self, left: i32, right: i32) -> bool {
        match self {
            Op::Div | Op::Rem => left.checked_div(right).is_some(),
            Op::Shl | Op::Shr => (0..32).contains(&right),
            Op::Mul | Op::And | Op::Or | Op::Xor => true,
        }
    }

    pub fn is_bitwise(self) -> bool {
        !matches!(self, Op::Mul | Op::Div | Op::Rem)
    }

    /// The right operand, if with it linear arithmetic expresses the operation exactly.
    pub fn linear_operand(self, terms: &Terms, right: Term) -> Option<i64> {
        terms.constant(right).filter(|&constant| match self {
            Op::Div | Op::Rem => constant != 0,
            Op::Shr => (0..32).contains(&constant),
            Op::And => constant >= 0 && (constant as u64 + 1).is_power_of_two(),
            Op::Mul | Op::Shl | Op::Or | Op::Xor => false,
        })
    }
}

impl Terms {
    /// Of two products with a factor in common, such as two rows times a width, the one with the
    /// greater other factor is greater by at least that factor.
    pub(super) fn order_of_products(&mut self, one: Term, other: Term) -> Vec<Term> {
        let (&Node::Op(Op::Mul, left, right), &Node::Op(Op::Mul, first, second)) = (self.node(one), self.node(other))
        else {
            return Vec::new();
        };
        let pairings =
            [(left, right), (right, left)].into_iter().flat_map(|own| [(own, (first, second)), (own, (second, first))]);
        let mut lemmas = Vec::new();
        for ((width, row), (_, other_row)) in pairings.filter(|(own, theirs)| own.0 == theirs.0) {
            for ((low, lower), (high, higher)) in [((row, one), (other_row, other)), ((other_row, other), (row, one))] {
                let (next_row, next) = (self.offset(low, 1), self.plus(lower, width));
                let rises = [self.less(low, high), self.at_most(Term::ZERO, width)];
                let implications = [
                    (self.all(&rises), self.at_most(next, higher)),
                    (self.equal(next_row, high), self.equal(next, higher)),
                    (self.equal(low, high), self.equal(lower, higher)),
                ];
                lemmas.extend(implications.map(|(premise, conclusion)| self.implies(premise, conclusion)));
            }
        }
        lemmas
    }
}

/// Each operation takes `int`s that the current path has evaluated. Its result means nothing on
/// other paths, so it may use what is known here.
impl Logic {
    /// The sum of `int`s, each times a factor, as C0 computes it.
    pub fn wrapping_sum(&mut self, addends: &[(Term, i64)]) -> Term {
        let (exact, range) = self.ranged_sum(addends);
        if range.is_within(Range::INT) || self.terms.constant(exact).is_some() {
            return self.wrap(exact, range);
        }
        self.note_possible_overflow(exact, range);
        // Wrapping once at the end is the same, and makes `x - 1 + 1` the term `x`.
        let unwrapped: Vec<(Term, i64)> = addends
            .iter()
            .map(|&(term, factor)| match *self.terms.node(term) {
                Node::Wrap { operand, near: true } if factor.abs() == 1 => (operand, factor),
                _ => (term, factor),
            })
            .collect();
        let once = self.terms.sum(&unwrapped, 0);
        match self.range(once) {
            whole if once != exact && whole.is_within(Range::NEAR_INT) => self.wrap(once, whole),
            _ => self.wrap(exact, range),
        }
    }

    /// The `int` that an integer of any size wraps to.
    pub fn wrapped(&mut self, exact: Term) -> Term {
        let range = self.range(exact);
        if !range.is_within(Range::INT) {
            self.note_possible_overflow(exact, range);
        }
        self.wrap(exact, range)
    }

    fn ranged_sum(&mut self, addends: &[(Term, i64)]) -> (Term, Range) {
        let mut range = Range::exactly(0);
        for &(term, factor) in addends {
            range = range.plus(self.int_range(term).scaled(factor));
        }
        let sum = self.terms.sum(addends, 0);
        (sum, range.meet(self.range(sum)))
    }

    fn int_range(&self, value: Term) -> Range {
        Some(self.range(value).meet(Range::INT)).filter(|range| !range.is_empty()).unwrap_or(Range::INT)
    }

    fn wrap(&mut self, exact: Term, range: Range) -> Term {
        if let Some(constant) = range.single() {
            return self.terms.int((constant as i32).into());
        }
        if !range.is_within(Range::INT) {
            return self.terms.intern(Node::Wrap { operand: exact, near: range.is_within(Range::NEAR_INT) });
        }
        self.knowledge.narrow(&self.terms, exact, range);
        exact
    }

    fn note_possible_overflow(&mut self, exact: Term, range: Range) {
        // Some operations are sure to overflow, as in a hash. To suppose not would prove anything.
        if !range.meet(Range::INT).is_empty() {
            let fits = self.terms.within(exact, Range::INT);
            self.note_overflow_unless(fits);
        }
    }

    pub fn note_overflow_unless(&mut self, fits: Term) {
        let fits_here = self.terms.implies(self.branches_taken, fits);
        self.no_overflow.push(fits_here);
    }

    /// `left op right`, where the operands are known to be legal.
    pub fn operate(&mut self, op: Op, mut left: Term, mut right: Term) -> Term {
        let is_constant = |term| self.terms.constant(term).is_some();
        let commutes = matches!(op, Op::Mul | Op::And | Op::Or | Op::Xor);
        if commutes && (is_constant(left), left) > (is_constant(right), right) {
            std::mem::swap(&mut left, &mut right);
        }
        match (op, self.terms.constant(left), self.terms.constant(right)) {
            (_, Some(left), Some(right)) => self.terms.int((op.apply(left as i32, right as i32) as i32).into()),
            (Op::Mul, _, Some(factor)) => self.wrapping_sum(&[(left, factor)]),
            (Op::Shl, _, Some(count @ 0..=30)) => self.wrapping_sum(&[(left, 1 << count)]),
            (Op::Div, _, Some(1)) | (Op::Shr | Op::Or | Op::Xor, _, Some(0)) | (Op::And, _, Some(-1)) => left,
            (Op::And | Op::Or, ..) if left == right => left,
            (Op::Xor, ..) if left == right => Term::ZERO,
            _ => self.open_operation(op, left, right),
        }
    }

    fn open_operation(&mut self, op: Op, left: Term, right: Term) -> Term {
        let result = self.terms.intern(Node::Op(op, left, right));
        let range = result_range(op, self.int_range(left), self.int_range(right));
        if op.linear_operand(&self.terms, right).is_some() {
            self.knowledge.narrow(&self.terms, result, range);
            return result;
        }
        self.has_hard_terms = true;
        self.assume_within(result, range);
        for lemma in self.lemmas(op, left, right, result) {
            self.assume(lemma);
        }
        if op == Op::Mul {
            self.bound_by_factors(result, [left, right]);
            self.compare_with_earlier_products(result);
        } else if op == Op::Div {
            let product = self.terms.intern(Node::Op(Op::Mul, result.min(right), result.max(right)));
            self.compare_with_earlier_products(product);
        }
        if !range.is_within(Range::INT) {
            self.note_possible_overflow(result, range);
        }
        if op == Op::Shl {
            let back = self.terms.intern(Node::Op(Op::Shr, result, right));
            let nothing_lost = self.terms.equal(back, left);
            self.note_overflow_unless(nothing_lost);
        }
        self.wrap(result, range)
    }

    /// A product lies between one factor times the least and the greatest value of the other.
    fn bound_by_factors(&mut self, product: Term, [left, right]: [Term; 2]) {
        for (factor, other) in [(left, right), (right, left)] {
            let range = self.int_range(other);
            let terms = &mut self.terms;
            let natural = terms.at_most(Term::ZERO, factor);
            let [least, greatest] = [range.low(), range.high()]
                .map(|end| end.filter(|end| end.abs() < SMALL_FACTOR).map(|end| terms.sum(&[(factor, end)], 0)));
            let bounds = [
                least.map(|least| terms.at_most(least, product)),
                greatest.map(|greatest| terms.at_most(product, greatest)),
            ];
            for bound in bounds.into_iter().flatten() {
                let lemma = self.terms.implies(natural, bound);
                self.assume(lemma);
            }
        }
    }

    fn compare_with_earlier_products(&mut self, product: Term) {
        self.products.retain(|&earlier| earlier != product);
        for earlier in self.products.clone() {
            self.terms.order_of_products(product, earlier).into_iter().for_each(|lemma| self.assume(lemma));
        }
        // A quantifier's products are compared when it is instantiated.
        if !self.terms.is_generic(product) {
            if self.products.len() == COMPARED_PRODUCTS {
                self.products.remove(0);
            }
            self.products.push(product);
        }
    }

    /// Linear truths about an operation that the solver first sees as uninterpreted.
    fn lemmas(&mut self, op: Op, left: Term, right: Term, result: Term) -> Vec<Term> {
        let terms = &mut self.terms;
        let [left_natural, right_natural, natural] = [left, right, result].map(|term| terms.at_most(Term::ZERO, term));
        let both_natural = terms.and(left_natural, right_natural);
        let [under_left, under_right] = [left, right].map(|operand| terms.at_most(result, operand));
        let [over_left, over_right] = [left, right].map(|operand| terms.at_most(operand, result));
        let from_zero_to_left = terms.and(natural, under_left);
        let implications = match op {
            Op::Mul => {
                let [left_zero, right_zero, zero] = [left, right, result].map(|term| !terms.truth(term));
                let some_zero = terms.or(left_zero, right_zero);
                let same_sign = terms.either(left_natural, right_natural, !right_natural);
                let both_positive = terms.and(both_natural, !some_zero);
                let over_both = terms.and(over_left, over_right);
                vec![(some_zero, zero), (zero, some_zero), (same_sign, natural), (both_positive, over_both)]
            }
            Op::Div | Op::Rem => {
                let [quotient, rest] = [Op::Div, Op::Rem].map(|op| terms.intern(Node::Op(op, left, right)));
                let product = terms.intern(Node::Op(Op::Mul, quotient.min(right), quotient.max(right)));
                let whole = terms.sum(&[(product, 1), (rest, 1)], 0);
                let [minus_right, minus_rest] = [right, rest].map(|term| terms.sum(&[(term, -1)], 0));
                let magnitude = terms.ite(right_natural, right, minus_right);
                let rest_magnitude = terms.ite(left_natural, rest, minus_rest);
                let left_magnitude = terms.sum(&[(left, -1)], 0);
                let left_magnitude = terms.ite(left_natural, left, left_magnitude);
                // An index that wraps has passed its bound at most once.
                let (twice, once_less) = (terms.sum(&[(right, 2)], 0), terms.minus(left, right));
                let unwrapped = [terms.equal(rest, left), terms.equal(quotient, Term::ZERO)];
                let wrapped = [terms.equal(rest, once_less), terms.equal(quotient, Term::ONE)];
                vec![
                    (terms.between(Term::ZERO, left, right), terms.all(&unwrapped)),
                    (terms.between(right, left, twice), terms.all(&wrapped)),
                    (Term::TRUE, terms.equal(left, whole)),
                    (Term::TRUE, terms.at_most(Term::ZERO, rest_magnitude)),
                    (Term::TRUE, terms.less(rest_magnitude, magnitude)),
                    (Term::TRUE, terms.at_most(rest_magnitude, left_magnitude)),
                    (both_natural, from_zero_to_left),
                ]
            }
            Op::Shr => vec![(left_natural, from_zero_to_left), (!left_natural, !natural)],
            Op::And => vec![(left_natural, from_zero_to_left), (right_natural, terms.and(natural, under_right))],
            Op::Or => vec![(both_natural, terms.and(over_left, over_right)), (natural, both_natural)],
            Op::Xor => vec![(both_natural, natural)],
            Op::Shl => Vec::new(),
        };
        implications.into_iter().map(|(premise, conclusion)| terms.implies(premise, conclusion)).collect()
    }
}

fn result_range(op: Op, left: Range, right: Range) -> Range {
    let natural = |range: Range| range.is_within(Range::NATURAL);
    let up_to_zero = left.hull(Range::exactly(0));
    match (op, right.single()) {
        (Op::Mul, _) => left.times(right),
        (Op::Div, Some(divisor)) if divisor != 0 => left.map(|value| value / divisor).meet(Range::INT),
        (Op::Shr, Some(count @ 0..=31)) => left.map(|value| value >> count),
        (Op::Div, _) if !natural(right) => Range::INT,
        (Op::Div | Op::Shr, _) => up_to_zero,
        (Op::Rem, _) => {
            let largest = (right.magnitude() - 1).max(0);
            up_to_zero.meet(Range::new(-largest, largest))
        }
        (Op::And, _) => [left, right]
            .into_iter()
            .filter(|&range| natural(range))
            .fold(Range::INT, |result, range| result.meet(Range::new(0, range.magnitude()))),
        (Op::Or | Op::Xor, _) if natural(left) && natural(right) => {
            Range::new(0, (left.hull(right).magnitude() as u64 + 1).next_power_of_two() as i64 - 1)
        }
        (Op::Or | Op::Xor | Op::Shl, _) => Range::INT,
    }
}
