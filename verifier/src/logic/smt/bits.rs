//! Terms as Z3 bit-vectors, for questions that involve bit operations.
//!
//! Unknowns have 32 bits, which is room enough for the pointers and snapshots of one function.
//! What is compared, or is the argument of a function, gets enough bits not to overflow.

use rustc_hash::FxHashMap;
use z3::ast::{Ast, BV, Bool};
use z3::{FuncDecl, Sort};

use crate::logic::magnitude::Magnitudes;
use crate::logic::term::{Node, Op, Term, Terms};

pub struct Bits<'m> {
    magnitudes: &'m Magnitudes,
    /// Whether some value has had too few bits, so that the propositions mean something else.
    pub is_truncated: bool,
    propositions: FxHashMap<Term, Bool>,
    values: FxHashMap<(Term, u32), BV>,
}

impl<'m> Bits<'m> {
    pub fn new(magnitudes: &'m Magnitudes) -> Self {
        Self { magnitudes, is_truncated: false, propositions: FxHashMap::default(), values: FxHashMap::default() }
    }

    pub fn proposition(&mut self, terms: &Terms, term: Term) -> Bool {
        if let Some(known) = self.propositions.get(&term) {
            return known.clone();
        }
        let built = match *terms.node(term) {
            _ if term.is_negated() => self.proposition(terms, !term).not(),
            Node::And(left, right) => Bool::and(&[self.proposition(terms, left), self.proposition(terms, right)]),
            Node::AtMost(side, bound) => {
                let (left, right) = self.sides(terms, side, bound);
                left.bvsle(right)
            }
            Node::Is(side, value) => {
                let (left, right) = self.sides(terms, side, value);
                left.eq(right)
            }
            Node::True => Bool::from_bool(true),
            _ => unreachable!("a value was used as a proposition"),
        };
        self.propositions.insert(term, built.clone());
        built
    }

    /// The two sides of a comparison, without a subtraction where it is of two values.
    fn sides(&mut self, terms: &Terms, side: Term, constant: i64) -> (BV, BV) {
        let (left, right) = match terms.node(side) {
            Node::Sum(parts, 0) if matches!(parts[..], [(_, 1), (_, -1)]) => (parts[0].0, Some(parts[1].0)),
            _ => (side, None),
        };
        let of_right = right.map_or(0, |right| self.magnitudes[&right]).saturating_add(constant.unsigned_abs().into());
        let magnitude = self.magnitudes[&left].max(of_right);
        let width = if fits(magnitude, 64) { 64 } else { 128 };
        self.is_truncated |= !fits(magnitude, width);
        let (left, constant) = (self.value(terms, left, width), BV::from_i64(constant, width));
        (left, right.map_or(constant.clone(), |right| self.value(terms, right, width).bvadd(&constant)))
    }

    /// The value of `term` modulo 2^`width`, where the width is 32, 64 or 128.
    fn value(&mut self, terms: &Terms, term: Term, width: u32) -> BV {
        if let Some(known) = self.values.get(&(term, width)) {
            return known.clone();
        }
        let built = match *terms.node(term) {
            Node::Int(value) => BV::from_i64(value, width),
            _ if width == 128 && fits(self.magnitudes[&term], 64) => self.value(terms, term, 64).sign_ext(64),
            Node::Sum(ref parts, constant) => {
                parts.iter().fold(BV::from_i64(constant, width), |sum, &(part, factor)| {
                    sum.bvadd(self.value(terms, part, width).bvmul(BV::from_i64(factor, width)))
                })
            }
            Node::Op(Op::Mul, left, right) => self.value(terms, left, width).bvmul(self.value(terms, right, width)),
            Node::Ite(condition, then, otherwise) => {
                let (then, otherwise) = (self.value(terms, then, width), self.value(terms, otherwise, width));
                self.proposition(terms, condition).ite(&then, &otherwise)
            }
            _ if width > 32 => self.value(terms, term, 32).sign_ext(width - 32),
            Node::Var(number, _) => BV::new_const(format!("b{number}"), 32),
            Node::Wrap { operand, .. } => self.value(terms, operand, 32),
            Node::Op(op, left, right) => operation(op, &self.value(terms, left, 32), &self.value(terms, right, 32)),
            Node::App(symbol, ref args) => {
                self.is_truncated |= args.iter().any(|arg| !fits(self.magnitudes[arg], 64));
                let args: Vec<BV> = args.iter().map(|&arg| self.value(terms, arg, 64)).collect();
                let [word, long] = [32, 64].map(Sort::bitvector);
                let function = FuncDecl::new(format!("{symbol:?}/bits"), &vec![&long; args.len()], &word);
                let args: Vec<&dyn Ast> = args.iter().map(|arg| arg as &dyn Ast).collect();
                function.apply(&args).as_bv().expect("the function was declared to give a bit-vector")
            }
            _ => unreachable!("a proposition was used as a value"),
        };
        self.values.insert((term, width), built.clone());
        built
    }
}

fn fits(magnitude: u128, width: u32) -> bool {
    magnitude < 1 << (width - 1)
}

fn operation(op: Op, left: &BV, right: &BV) -> BV {
    match op {
        Op::Mul => left.bvmul(right),
        Op::Div => left.bvsdiv(right),
        Op::Rem => left.bvsrem(right),
        Op::Shl => left.bvshl(right),
        Op::Shr => left.bvashr(right),
        Op::And => left.bvand(right),
        Op::Or => left.bvor(right),
        Op::Xor => left.bvxor(right),
    }
}
