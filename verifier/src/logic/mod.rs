//! The path condition, and questions about it.
//!
//! A question goes first to [`knowledge`], then to a [`guess`] at a witness, and only then to Z3.
//! No quantifier reaches Z3: [`lemmas`] gives it the instances that a question calls for.

mod arithmetic;
mod contents;
mod guess;
mod knowledge;
mod lemmas;
mod magnitude;
mod path;
mod quantifier;
mod questions;
mod range;
mod refinement;
mod sequence;
mod smt;
mod symbol;
mod term;
#[cfg(test)]
mod tests;
mod valuation;
mod vicinity;

use rustc_hash::{FxHashMap, FxHashSet};

use knowledge::Knowledge;
pub use path::Path;
pub use quantifier::Universal;
pub use questions::{Answer, Effort};
pub use range::Range;
pub use symbol::{Lane, Symbol};
pub use term::{Node, Op, Term, Terms};

/// What one unit may use at the default budget, before the rest of it is left to the run.
const TERMS_PER_UNIT: usize = 3_000_000;
const LESSONS_PER_UNIT: usize = 10_000_000;
const SPLITS_PER_UNIT: u64 = 50_000;
const QUERIES_PER_UNIT: u32 = 20_000;
const GIVE_UPS_PER_UNIT: u32 = 12;
const FRUITLESS_QUERIES: u32 = 16;

/// What to restore when a supposition ends.
struct Scope {
    facts: usize,
    knowledge: usize,
    branches_taken: Term,
}

/// The path condition at some moment, for asking later whether that point can be reached.
#[derive(Clone, Copy)]
pub struct Moment(Option<usize>);

/// A range of one slot of the contents at a position among a function's arguments.
#[derive(Clone, Copy)]
pub struct Readable {
    pub position: usize,
    pub lane: Lane,
    pub ends: [Term; 2],
}

pub struct Logic {
    pub terms: Terms,
    knowledge: Knowledge,
    facts: Vec<Term>,
    /// Every fact ever assumed, with the one that came before it on its path.
    history: Vec<(Term, Moment)>,
    /// The place of each of `facts` in `history`.
    moments: Vec<usize>,
    scopes: Vec<Scope>,
    branches_taken: Term,
    /// The variables of the quantifiers whose bodies are being evaluated, outermost first.
    binders: Vec<Term>,
    /// Together these say that no arithmetic so far has overflowed.
    no_overflow: Vec<Term>,
    /// Whether any operation is beyond linear arithmetic.
    has_hard_terms: bool,
    /// The latest products of unknowns, which the next one is compared with.
    products: Vec<Term>,
    /// Whether questions in an imprecise state are worth the whole path condition, however long.
    thorough: bool,

    /// The functions whose every application comes with its whole meaning.
    spelt_out: FxHashSet<Symbol>,
    /// For a pure function's value, what it can read of the arrays' contents among its arguments.
    /// Each list holds where the proposition beside it does.
    readable: FxHashMap<Term, Vec<(Term, Vec<Readable>)>>,
    expansions: lemmas::Expansions,
    index: vicinity::Index,
    guess: guess::Guess,
    solver: smt::Solver,
    budget: u32,
    give_ups: u32,
    /// How many more quick questions may go to the solver in vain. A proof earns more.
    quick_credit: u32,
    /// How many of the solver's steps modest questions have taken in vain.
    squandered: u64,
}

impl Logic {
    /// An empty path condition, and the one means of adding to it.
    pub fn new(budget: u32, record_smt: bool) -> (Self, Path) {
        let logic = Self {
            terms: Terms::new(SPLITS_PER_UNIT * u64::from(budget)),
            knowledge: Knowledge::default(),
            facts: Vec::new(),
            history: Vec::new(),
            moments: Vec::new(),
            scopes: Vec::new(),
            branches_taken: Term::TRUE,
            no_overflow: Vec::new(),
            has_hard_terms: false,
            binders: Vec::new(),
            products: Vec::new(),
            thorough: false,
            spelt_out: FxHashSet::default(),
            readable: FxHashMap::default(),
            expansions: lemmas::Expansions::default(),
            index: vicinity::Index::default(),
            guess: guess::Guess::default(),
            solver: smt::Solver::new(budget, record_smt),
            budget,
            give_ups: 0,
            squandered: 0,
            quick_credit: FRUITLESS_QUERIES.saturating_mul(budget),
        };
        (logic, Path::new())
    }

    /// This must come before the first question.
    pub fn limit_solver(&mut self, steps: u32) {
        self.solver.most_steps = steps;
    }

    pub fn be_thorough(&mut self) {
        self.thorough = true;
    }

    pub fn note_spelt_out(&mut self, function: Symbol) {
        self.spelt_out.insert(function);
    }

    /// Notes that `value` depends on some of its arguments only through these ranges, where `noted` holds.
    pub fn note_readable(&mut self, value: Term, noted: Term, ranges: Vec<Readable>) {
        self.readable.entry(value).or_default().push((noted, ranges));
    }

    pub fn is_thorough(&self) -> bool {
        self.thorough
    }

    pub fn binders(&self) -> &[Term] {
        &self.binders
    }

    pub fn is_over_budget(&self) -> bool {
        self.terms.count() > TERMS_PER_UNIT.saturating_mul(self.budget as usize)
            || self.terms.splits_left == 0
            || self.knowledge.lessons > LESSONS_PER_UNIT.saturating_mul(self.budget as usize)
            || self.solver.queries > QUERIES_PER_UNIT.saturating_mul(self.budget)
            || self.give_ups > GIVE_UPS_PER_UNIT.saturating_mul(self.budget)
    }

    /// The number of queries sent to Z3, and their text if it was recorded.
    pub fn into_log(self) -> (u32, String) {
        (self.solver.queries, self.solver.transcript.unwrap_or_default())
    }

    /// Whether the path is plainly infeasible or has ended.
    pub fn is_contradictory(&self) -> bool {
        self.knowledge.is_contradictory()
    }

    fn assume(&mut self, fact: Term) {
        if self.is_contradictory() || self.knowledge.was_told(fact) {
            return;
        }
        if let (&Node::And(left, right), false) = (self.terms.node(fact), fact.is_negated()) {
            self.assume(left);
            self.assume(right);
        } else {
            self.history.push((fact, self.now()));
            self.moments.push(self.history.len() - 1);
            self.facts.push(fact);
        }
        self.knowledge.learn(&self.terms, fact);
    }

    fn assume_within(&mut self, value: Term, range: Range) {
        if self.terms.constant(value).is_none() {
            let within = self.terms.within(value, range);
            self.assume(within);
        }
    }

    /// An unknown. Under a quantifier, it is another for each value of the variable.
    pub fn fresh(&mut self, range: Range, birth: u32) -> Term {
        let family = self.terms.variable(if self.binders.is_empty() { range } else { Range::ANY }, birth);
        let unknown = self.binders.iter().fold(family, |whole, &at| self.terms.select(Lane::Member, whole, at));
        self.assume_within(unknown, range);
        unknown
    }

    fn enter(&mut self, condition: Term) {
        let (facts, knowledge) = (self.facts.len(), self.knowledge.mark());
        self.scopes.push(Scope { facts, knowledge, branches_taken: self.branches_taken });
        self.branches_taken = self.terms.and(self.branches_taken, condition);
        self.assume(condition);
    }

    fn leave(&mut self) -> Term {
        let scope = self.scopes.pop().expect("every `leave` follows an `enter`");
        let assumed = if self.is_contradictory() { Term::FALSE } else { self.terms.all(&self.facts[scope.facts..]) };
        self.facts.truncate(scope.facts);
        self.moments.truncate(scope.facts);
        self.solver.retract_from(scope.facts);
        self.index.retract_from(&self.terms, scope.facts);
        self.knowledge.forget_since(scope.knowledge);
        self.branches_taken = scope.branches_taken;
        assumed
    }

    /// The conjunction of the suppositions in force.
    pub fn branches_taken(&self) -> Term {
        self.branches_taken
    }

    pub fn now(&self) -> Moment {
        Moment(self.moments.last().copied())
    }

    /// That no arithmetic evaluated so far has overflowed.
    pub fn nothing_overflowed(&mut self) -> Term {
        self.terms.all(&self.no_overflow)
    }

    pub fn arithmetic_mark(&self) -> usize {
        self.no_overflow.len()
    }

    /// Leaves the arithmetic evaluated since `mark` out of [`nothing_overflowed`](Self::nothing_overflowed),
    /// and gives the proposition that none of it overflowed.
    pub fn take_arithmetic_since(&mut self, mark: usize) -> Term {
        let taken = self.no_overflow.split_off(mark);
        self.terms.all(&taken)
    }

    pub fn decide(&self, proposition: Term) -> Option<bool> {
        self.knowledge.decide(&self.terms, proposition)
    }

    pub fn knows(&self, proposition: Term) -> bool {
        self.decide(proposition) == Some(true)
    }

    /// Whether `goal` is plain once `premise` is, and the premise is not plainly impossible.
    pub fn plainly_follows(&mut self, premise: Term, goal: Term) -> bool {
        let mark = self.knowledge.mark();
        self.knowledge.learn(&self.terms, premise);
        let follows = !self.is_contradictory() && self.knows(goal);
        self.knowledge.forget_since(mark);
        follows
    }

    pub fn range(&self, value: Term) -> Range {
        self.knowledge.range(&self.terms, value)
    }

    /// A proposition, or its truth value if that is plain on this path.
    pub fn reduce(&self, proposition: Term) -> Term {
        self.decide(proposition).map_or(proposition, Term::from_bool)
    }

    /// A term that has the same value on this path, without the choices that it has settled.
    pub fn simplify(&mut self, mut value: Term) -> Term {
        while let Node::Ite(condition, then, otherwise) = *self.terms.node(value) {
            let Some(outcome) = self.decide(condition) else { break };
            value = if outcome { then } else { otherwise };
        }
        self.range(value).single().map_or(value, |constant| self.terms.int(constant))
    }

    /// The value after a join. Its range is kept, so a long chain of joins is never walked.
    pub fn join(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let joined = self.terms.ite(condition, then, otherwise);
        if then != otherwise && matches!(self.terms.node(joined), Node::Ite(..)) {
            self.knowledge.narrow(&self.terms, joined, Range::ANY);
        }
        joined
    }

    /// That two values, or two tuples, are equal.
    pub fn same(&mut self, left: Term, right: Term) -> Term {
        match (self.terms.node(left), self.terms.node(right)) {
            _ if left == right => Term::TRUE,
            (Node::Int(_), Node::Int(_)) => Term::FALSE,
            (Node::App(Symbol::Tuple, lefts), Node::App(Symbol::Tuple, rights)) => {
                let mut same = Term::TRUE;
                for (left, right) in lefts.clone().into_iter().zip(rights.clone()) {
                    let part = if same == Term::FALSE { break } else { self.same(left, right) };
                    same = self.terms.and(same, part);
                }
                same
            }
            _ if self.terms.is_sequence(left) || self.terms.is_sequence(right) => {
                let equal = self.terms.same_sequence(left, right);
                self.reduce(equal)
            }
            _ => {
                let (left, right) = (self.simplify(left), self.simplify(right));
                let equal = self.terms.equal(left, right);
                self.reduce(equal)
            }
        }
    }
}
