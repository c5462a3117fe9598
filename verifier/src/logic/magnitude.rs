//! How large the values in a question can be, which tells how many bits they need.
//!
//! A sum or a product that fits in an `int` on the path that computed it need not fit on others,
//! and lemmas mention it there too.

use rustc_hash::FxHashMap;

use super::{Logic, Node, Op, Range, Symbol, Term};

const OF_INT: u128 = 1 << 31;

/// For each value, a bound on its distance from zero. It is `u128::MAX` if there is none.
pub type Magnitudes = FxHashMap<Term, u128>;

impl Logic {
    /// `None` if some unknown in the propositions may not fit in 32 bits.
    pub(super) fn magnitudes(&self, propositions: &[Term]) -> Option<Magnitudes> {
        let mut parts: Vec<Term> = self.terms.parts(propositions).into_iter().collect();
        // A term is made after its parts.
        parts.sort_unstable();
        let mut magnitudes = Magnitudes::default();
        for part in parts {
            let by_form = match *self.terms.node(part) {
                Node::True | Node::And(..) | Node::AtMost(..) | Node::Is(..) => continue,
                _ if self.is_unbounded(part) => return None,
                Node::Int(value) => value.unsigned_abs().into(),
                Node::Sum(ref addends, constant) => {
                    let scaled = addends.iter().map(|(it, by)| magnitudes[it].saturating_mul(by.unsigned_abs().into()));
                    scaled.fold(constant.unsigned_abs().into(), u128::saturating_add)
                }
                Node::Op(Op::Mul, left, right) => magnitudes[&left].saturating_mul(magnitudes[&right]),
                Node::Ite(_, then, otherwise) => magnitudes[&then].max(magnitudes[&otherwise]),
                Node::Var(..) | Node::App(..) | Node::Wrap { .. } | Node::Op(..) => OF_INT,
            };
            let range = self.range(part);
            let by_range = range.low().and(range.high()).map_or(u128::MAX, |_| range.magnitude().unsigned_abs().into());
            magnitudes.insert(part, by_form.min(by_range));
        }
        Some(magnitudes)
    }

    /// Whether a term is an unknown number that may be no `int`. Other unknowns without a range, such as
    /// pointers and snapshots, only need to be told apart.
    fn is_unbounded(&self, term: Term) -> bool {
        match *self.terms.node(term) {
            Node::App(Symbol::Witness(template), _) => self.terms.has_exact_range(template),
            Node::App(symbol, _) => symbol.is_unbounded(),
            Node::Var(..) => self.terms.is_generic(term) && !self.range(term).is_within(Range::INT),
            _ => false,
        }
    }
}
