//! Terms as Z3 integers.

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Bool, Int};
use z3::{FuncDecl, Sort};

use crate::logic::{Node, Op, Symbol, Term, Terms};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Function {
    Symbol(Symbol, usize),
    Op(Op),
}

#[derive(Default)]
pub struct Integers {
    /// Whether products and quotients of unknowns have their meaning, or are uninterpreted.
    nonlinear: bool,
    propositions: FxHashMap<Term, Bool>,
    values: FxHashMap<Term, Int>,
    functions: FxHashMap<Function, FuncDecl>,
}

impl Integers {
    pub fn linear() -> Self {
        Self::default()
    }

    pub fn nonlinear() -> Self {
        Self { nonlinear: true, ..Self::default() }
    }

    pub fn proposition(&mut self, terms: &Terms, term: Term) -> Bool {
        if let Some(known) = self.propositions.get(&term) {
            return known.clone();
        }
        let built = match *terms.node(term) {
            _ if term.is_negated() => self.proposition(terms, !term).not(),
            Node::And(left, right) => Bool::and(&[self.proposition(terms, left), self.proposition(terms, right)]),
            Node::AtMost(side, bound) => self.value(terms, side).le(Int::from_i64(bound)),
            Node::Is(side, value) => match terms.node(side) {
                // A plain equality lets congruence work without arithmetic.
                Node::Sum(parts, 0) if value == 0 && matches!(parts[..], [(_, 1), (_, -1)]) => {
                    self.value(terms, parts[0].0).eq(self.value(terms, parts[1].0))
                }
                _ => self.value(terms, side).eq(Int::from_i64(value)),
            },
            Node::True => Bool::from_bool(true),
            _ => unreachable!("a value was used as a proposition"),
        };
        self.propositions.insert(term, built.clone());
        built
    }

    pub fn value(&mut self, terms: &Terms, term: Term) -> Int {
        if let Some(known) = self.values.get(&term) {
            return known.clone();
        }
        let built = match *terms.node(term) {
            Node::Int(value) => Int::from_i64(value),
            Node::Var(number, _) => Int::new_const(format!("v{number}")),
            Node::Ite(condition, then, otherwise) => {
                self.proposition(terms, condition).ite(&self.value(terms, then), &self.value(terms, otherwise))
            }
            Node::Sum(ref parts, constant) => {
                let scaled = parts.iter().map(|&(part, factor)| match factor {
                    1 => self.value(terms, part),
                    _ => Int::from_i64(factor) * self.value(terms, part),
                });
                let constant = (constant != 0).then(|| Int::from_i64(constant));
                Int::add(&scaled.chain(constant).collect::<Vec<_>>())
            }
            Node::Wrap { operand, near } => wrap(&self.value(terms, operand), near),
            Node::Op(op, left, right) => self.operation(terms, op, left, right),
            Node::App(symbol, ref args) => self.apply(terms, Function::Symbol(symbol, args.len()), args),
            _ => unreachable!("a proposition was used as a value"),
        };
        self.values.insert(term, built.clone());
        built
    }

    fn operation(&mut self, terms: &Terms, op: Op, left: Term, right: Term) -> Int {
        let constant = op.linear_operand(terms, right);
        let (a, b) = (self.value(terms, left), self.value(terms, right));
        match (op, constant) {
            (Op::Shr, Some(count)) => a.div(Int::from_i64(1 << count)),
            (Op::And, Some(mask)) => a.modulo(Int::from_i64(mask + 1)),
            (_, None) if op.is_bitwise() || !self.nonlinear => self.apply(terms, Function::Op(op), &[left, right]),
            // One division of Z3's, which rounds down, costs far less than one for each sign.
            (Op::Div, Some(divisor)) => truncating(&a, divisor),
            (Op::Rem, Some(divisor)) => &a - truncating(&a, divisor) * divisor,
            // Z3's remainder is never negative; C0's takes the sign of the dividend.
            (Op::Div, _) => a.ge(Int::from_i64(0)).ite(&a.div(&b), &a.unary_minus().div(&b).unary_minus()),
            (Op::Rem, _) => a.ge(Int::from_i64(0)).ite(&a.modulo(&b), &a.unary_minus().modulo(&b).unary_minus()),
            _ => a * b,
        }
    }

    fn apply(&mut self, terms: &Terms, function: Function, args: &[Term]) -> Int {
        let args: Vec<Int> = args.iter().map(|&arg| self.value(terms, arg)).collect();
        let declaration = self.functions.entry(function).or_insert_with(|| {
            let name = match function {
                Function::Symbol(symbol, arity) => format!("{symbol:?}/{arity}"),
                Function::Op(op) => format!("{op:?}"),
            };
            FuncDecl::new(name, &vec![&Sort::int(); args.len()], &Sort::int())
        });
        let args: Vec<&dyn Ast> = args.iter().map(|arg| arg as &dyn Ast).collect();
        declaration.apply(&args).as_int().expect("the function was declared to give an integer")
    }
}

fn truncating(dividend: &Int, divisor: i64) -> Int {
    let raised = dividend.ge(Int::from_i64(0)).ite(dividend, &(dividend + (divisor.abs() - 1)));
    let quotient = raised.div(Int::from_i64(divisor.abs()));
    if divisor < 0 { quotient.unary_minus() } else { quotient }
}

fn wrap(exact: &Int, near: bool) -> Int {
    let (min, max, size) = (Int::from_i64(i32::MIN.into()), Int::from_i64(i32::MAX.into()), Int::from_i64(1 << 32));
    if near {
        exact.le(&max).ite(&exact.ge(&min).ite(exact, &(exact + &size)), &(exact - &size))
    } else {
        (exact - &min).modulo(&size) + &min
    }
}
