//! The one boundary to Z3.
//!
//! Z3 is limited by its own count of steps and never by the clock, so answers repeat. Its context
//! belongs to the thread and is made on first use.

mod bits;
mod integers;

use std::fmt::Write;

use z3::ast::Bool;
use z3::{Params, SatResult, StatisticsValue};

use super::magnitude::Magnitudes;
use super::questions::Answer;
use super::term::{Term, Terms};
use crate::{pages, worker};
use integers::Integers;

/// Z3's resource count for one query, at the default budget.
const LINEAR_STEPS: u32 = 2_000_000;
const BRIEF_STEPS: u32 = 8_000;
const NONLINEAR_STEPS: u32 = 60_000;
const BIT_STEPS: u32 = 1_000_000;
/// No arrays reach Z3, but for `QF_UFLIA` it takes 8 ms to set up tactics that are never used.
const LINEAR_LOGIC: &str = "QF_AUFLIA";

/// Values for the unknowns with which a question is true.
pub struct Model(z3::Model);

/// A question that is asked again and again, with more and more propositions. Z3 keeps what it has learnt.
#[must_use]
pub struct Inquiry {
    /// `None` once it has given up. See [`Solver::check`].
    solver: Option<z3::Solver>,
    steps: u32,
}

impl Inquiry {
    /// The latest answer must have been `Yes`.
    pub fn model(&self) -> Option<Model> {
        self.solver.as_ref()?.get_model().map(Model)
    }
}

pub struct Solver {
    budget: u32,
    /// No query gets more steps than this.
    pub most_steps: u32,
    pub queries: u32,
    /// The steps that all queries have taken.
    pub steps: u64,
    /// The context's own count after the latest query. It may have served other units before.
    counted: Option<u64>,
    pub transcript: Option<String>,
    linear: Integers,
    /// Holds a prefix of the path condition, and has this limit on its steps.
    on_path: Option<(z3::Solver, u32)>,
    /// For each level pushed on `on_path`, how many facts it holds up to that level's end.
    levels: Vec<usize>,
    /// Holds nothing between queries.
    spare: Option<z3::Solver>,
    /// As `spare`, with a low limit.
    brief: Option<z3::Solver>,
}

impl Solver {
    pub fn new(budget: u32, record: bool) -> Self {
        let transcript = record.then(String::new);
        Self {
            budget,
            queries: 0,
            steps: 0,
            counted: None,
            most_steps: u32::MAX,
            transcript,
            linear: Integers::linear(),
            on_path: None,
            levels: Vec::new(),
            spare: None,
            brief: None,
        }
    }

    /// Forgets the facts from position `count` on.
    pub fn retract_from(&mut self, count: usize) {
        let kept = self.levels.partition_point(|&end| end <= count);
        if let Some((solver, _)) = self.on_path.as_ref().filter(|_| kept < self.levels.len()) {
            solver.pop((self.levels.len() - kept) as u32);
        }
        self.levels.truncate(kept);
    }

    /// Starts an inquiry about `facts`, which are kept for the next one. `scopes` are the positions, in
    /// order, from which facts may be retracted. No query of it gets more than `steps`.
    pub fn inquire(
        &mut self,
        terms: &Terms,
        facts: &[Term],
        scopes: impl Iterator<Item = usize>,
        steps: u32,
    ) -> Inquiry {
        let solver = match self.on_path.take() {
            Some((solver, limit)) if limit == steps => solver,
            Some((solver, _)) => self.limited(solver, steps),
            None => self.start(LINEAR_LOGIC, steps),
        };
        for end in scopes.chain([facts.len()]) {
            let held = self.levels.last().copied().unwrap_or(0);
            if end > held {
                solver.push();
                facts[held..end].iter().for_each(|&fact| solver.assert(self.linear.proposition(terms, fact)));
                self.levels.push(end);
            }
        }
        solver.push();
        Inquiry { solver: Some(solver), steps }
    }

    /// Adds a proposition to an inquiry, and asks whether all of them can be true.
    pub fn pursue(&mut self, inquiry: &mut Inquiry, terms: &Terms, proposition: Term) -> Answer {
        let Some(solver) = &inquiry.solver else { return Answer::GaveUp };
        solver.assert(self.linear.proposition(terms, proposition));
        let answer = self.check(solver);
        inquiry.solver.take_if(|_| answer == Answer::GaveUp);
        answer
    }

    pub fn conclude(&mut self, Inquiry { solver, steps }: Inquiry) {
        match &solver {
            Some(solver) => solver.pop(1),
            None => self.levels.clear(),
        }
        self.on_path = solver.map(|solver| (solver, steps));
    }

    /// The value of any term in a model, which is extended as far as that takes.
    pub fn evaluate(&mut self, terms: &Terms, Model(model): &Model, value: Term) -> i64 {
        model.eval(&self.linear.value(terms, value), true).and_then(|value| value.as_i64()).unwrap_or(0)
    }

    pub fn check_alone(&mut self, terms: &Terms, propositions: &[Term]) -> Answer {
        self.check_spare(terms, propositions, &[]).0
    }

    /// Whether a short search refutes the propositions. Most refutations are short, and most
    /// models are not.
    pub fn refutes_briefly(&mut self, terms: &Terms, propositions: &[Term]) -> bool {
        let solver = self.brief.take().unwrap_or_else(|| self.start(LINEAR_LOGIC, BRIEF_STEPS));
        let assertions: Vec<Bool> = propositions.iter().map(|&term| self.linear.proposition(terms, term)).collect();
        let (answer, _) = self.check_once(&solver, &assertions, |_| None::<()>);
        self.brief = Some(solver);
        answer == Answer::No
    }

    pub fn example(&mut self, terms: &Terms, propositions: &[Term], shown: &[Term]) -> Option<Vec<i64>> {
        self.check_spare(terms, propositions, shown).1
    }

    fn check_spare(&mut self, terms: &Terms, propositions: &[Term], shown: &[Term]) -> (Answer, Option<Vec<i64>>) {
        let solver = self.spare.take().unwrap_or_else(|| self.start(LINEAR_LOGIC, LINEAR_STEPS));
        let assertions: Vec<Bool> = propositions.iter().map(|&term| self.linear.proposition(terms, term)).collect();
        let shown: Vec<_> = shown.iter().map(|&term| self.linear.value(terms, term)).collect();
        let outcome = self.check_once(&solver, &assertions, |solver| {
            let model = (!shown.is_empty()).then(|| solver.get_model())??;
            shown.iter().map(|value| model.eval(value, true)?.as_i64()).collect()
        });
        self.spare = Some(solver);
        outcome
    }

    /// Asks with multiplication and division exact. There must be no other hard operation.
    pub fn check_nonlinear(&mut self, terms: &Terms, propositions: &[Term]) -> Answer {
        let mut exact = Integers::nonlinear();
        let assertions: Vec<Bool> = propositions.iter().map(|&term| exact.proposition(terms, term)).collect();
        let solver = self.start("QF_UFNIA", NONLINEAR_STEPS);
        self.check_once(&solver, &assertions, |_| None::<()>).0
    }

    /// Asks with every value a bit-vector.
    pub fn check_bits(&mut self, terms: &Terms, propositions: &[Term], magnitudes: &Magnitudes) -> Answer {
        let mut exact = bits::Bits::new(magnitudes);
        let solver = self.start("QF_UFBV", BIT_STEPS);
        // Without a `push`, Z3 simplifies the whole problem before it turns to single bits.
        propositions.iter().for_each(|&term| solver.assert(exact.proposition(terms, term)));
        if exact.is_truncated { Answer::GaveUp } else { self.check(&solver) }
    }

    fn start(&self, logic: &str, steps: u32) -> z3::Solver {
        pages::prepare_for_context();
        self.limited(z3::Solver::new_for_logic(logic).unwrap_or_default(), steps)
    }

    fn limited(&self, solver: z3::Solver, steps: u32) -> z3::Solver {
        let mut params = Params::new();
        params.set_u32("rlimit", steps.saturating_mul(self.budget).min(self.most_steps));
        // The older arithmetic solver is faster on small queries, and keeps to its limit.
        params.set_u32("arith.solver", 2);
        // Z3 would otherwise take Ctrl-C to mean "give up on this query".
        params.set_bool("ctrl_c", false);
        solver.set_params(&params);
        solver
    }

    fn check_once<T>(
        &mut self,
        solver: &z3::Solver,
        assertions: &[Bool],
        read_model: impl FnOnce(&z3::Solver) -> Option<T>,
    ) -> (Answer, Option<T>) {
        solver.push();
        assertions.iter().for_each(|assertion| solver.assert(assertion));
        let answer = self.check(solver);
        let model = (answer == Answer::Yes).then(|| read_model(solver)).flatten();
        solver.pop(1);
        if answer == Answer::GaveUp {
            solver.reset();
        }
        (answer, model)
    }

    /// A solver that has given up must not be asked again: it may have kept a part of its question, and
    /// would then refute later ones wrongly.
    fn check(&mut self, solver: &z3::Solver) -> Answer {
        self.queries += 1;
        let before = self.counted.unwrap_or_else(|| count_of_steps(solver));
        let script = self.transcript.is_some().then(|| solver.to_string());
        let (answer, word) = match worker::interruptibly(|| solver.check()) {
            SatResult::Unsat => (Answer::No, "unsat"),
            SatResult::Sat => (Answer::Yes, "sat"),
            SatResult::Unknown => (Answer::GaveUp, "unknown"),
        };
        let after = count_of_steps(solver);
        (self.steps, self.counted) = (self.steps + after.saturating_sub(before), Some(after));
        if let (Some(transcript), Some(script)) = (&mut self.transcript, script) {
            _ = writeln!(transcript, "(push)\n{script}(check-sat) ; {word}\n(pop)");
        }
        answer
    }
}

fn count_of_steps(solver: &z3::Solver) -> u64 {
    match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(steps)) => steps.into(),
        Some(StatisticsValue::Double(steps)) => steps as u64,
        None => 0,
    }
}
