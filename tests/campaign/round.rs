//! What one seed does: it takes a program, and tests it, a weakening and a mutant.

use std::sync::Mutex;

use fastrand::Rng;
use gc0_frontend::ir::Program;
use gc0_frontend::weaken::Path;
use gc0_verifier::Report;

use crate::corpus::{self, CASES, EXAMPLES, Entry};
use crate::failure::Failure;
use crate::figures::{Family, Figures, Variant};
use crate::inputs::{self, Trial};
use crate::interpreter::Interpreter;
use crate::mutate::mutant;
use crate::outcome::{Ending, Input};
use crate::property::{self, Guarantee, Property, Violation, without_panic};
use crate::steer;
use crate::subject::Subject;

/// How many inputs the interpreter tries on a generated program, and how many the builds get.
const ATTEMPTS: usize = 600;
const RUNS: usize = 12;

pub struct Round<'a> {
    seed: u64,
    random: Rng,
    family: Family,
    /// For a program of the repository. Those of a generated one are searched for.
    inputs: &'a [Input],
    figures: &'a Mutex<Figures>,
}

type Played<T = ()> = Result<T, Box<Failure>>;

pub fn family_of(seed: u64) -> Family {
    match seed % 10 {
        3 | 6 | 9 => Family::Example,
        5 => Family::Case,
        _ => Family::Generated,
    }
}

pub fn play(seed: u64, figures: &Mutex<Figures>) -> Played {
    let mut round = Round { seed, random: Rng::with_seed(seed), family: family_of(seed), inputs: &[], figures };
    let entries: &[Entry] = match round.family {
        Family::Generated => return round.generated(),
        Family::Example => &EXAMPLES,
        Family::Case => &CASES,
    };
    let entry = round.random.choice(entries).expect("the repository has programs that the interpreter can run");
    round.inputs = &entry.inputs;
    round.written(entry)
}

impl Round<'_> {
    fn generated(&mut self) -> Played {
        let draft = steer::draft(&mut self.random);
        let mut last = draft.program.clone();
        let repaired = without_panic(|| {
            steer::repair(draft, |subject| {
                last.clone_from(&subject.program);
                subject.verify()
            })
        });
        let (subject, report) = repaired.map_err(|violation| self.failure(violation, &[&last]))?;
        let trials = self.examine(Variant::Original, &subject, &report)?;
        let promised = if report.verified() { trials } else { Vec::new() };
        let weak = self.weakening(&subject, &promised)?;
        let parent = if self.random.u32(..4) == 0 { &weak } else { &subject };
        self.mutant(parent)
    }

    fn written(&mut self, entry: &Entry) -> Played {
        let verified = without_panic(|| entry.is_verified()).map_err(|v| self.failure(v, &[&entry.subject.program]))?;
        let promised = if verified { self.trials(&entry.subject) } else { Vec::new() };
        let weak = self.weakening(&entry.subject, &promised)?;
        // A fault in a complete example is nearly always refused, and tests little.
        let parent = if self.random.u32(..3) == 0 { &entry.subject } else { &weak };
        self.mutant(parent)
    }

    /// Tests a weakening of `subject`, which must pass each of the `promised` runs that `subject` does.
    fn weakening(&mut self, subject: &Subject, promised: &[Trial]) -> Played<Subject> {
        let path = Path::new(&subject.program, self.random.u64(..));
        // Most `?` are removed late in a path, and that is where precise and imprecise parts meet.
        let point = self.random.usize(..path.steps().max(1)).max(self.random.usize(..path.steps().max(1)));
        let partial = path.program(point);
        let weak = Subject::reload(partial.clone()).expect("a weakening is well-typed");
        let report = self.verify(&weak)?;

        let interpreter = Interpreter::new(&weak.program);
        let mut verdicts = Vec::new();
        for passed in promised.iter().filter(|trial| trial.run.outcome.ending == Ending::PASSED) {
            let Some(run) = interpreter.run(&passed.input, corpus::FUEL) else { continue };
            let verdict =
                property::keeps_guarantee(passed, &weak, &report, &Trial { input: passed.input.clone(), run });
            verdicts.push(verdict.map_err(|violation| self.failure(violation, &[&subject.program, &partial]))?);
        }
        match verdicts.first() {
            Some(Guarantee::Kept) => self.count(|figures| figures.guarantees_kept += 1),
            Some(Guarantee::DeadCodeDoomed) => self.count(|figures| figures.dead_code_doomed += 1),
            None => {}
        }
        self.examine(Variant::Weakened, &weak, &report)?;
        Ok(weak)
    }

    fn mutant(&mut self, parent: &Subject) -> Played {
        let Some(mutant) = mutant(parent, &mut self.random) else { return Ok(()) };
        let report = self.verify(&mutant)?;
        self.examine(Variant::Mutated, &mutant, &report).map(drop)
    }

    /// Tests the properties that concern one program alone, and gives the runs that it made.
    fn examine(&mut self, variant: Variant, subject: &Subject, report: &Report) -> Played<Vec<Trial>> {
        let trials = inputs::select(self.trials(subject), report, RUNS);
        if trials.is_empty() {
            self.count(|figures| figures.discarded += 1);
            return Ok(trials);
        }
        self.count(|figures| figures.record((self.family, variant), subject, report, &trials));
        // Unchecked, a weakening is the same program as its original.
        let unchecked = (variant != Variant::Weakened).then_some(Property::Unchecked);
        for property in [Property::Dynamic, Property::Soundness].into_iter().chain(unchecked) {
            let runs = property::agrees(subject, report, &trials, property);
            let runs = runs.map_err(|violation| self.failure(violation, &[&subject.program]))?;
            self.count(|figures| figures.native_runs += runs);
        }
        if self.random.u32(..4) == 0 {
            property::is_deterministic(subject, report).map_err(|v| self.failure(v, &[&subject.program]))?;
        }
        Ok(trials)
    }

    fn trials(&mut self, subject: &Subject) -> Vec<Trial> {
        if self.family == Family::Generated {
            return inputs::explore(&subject.program, ATTEMPTS, &mut self.random);
        }
        let interpreter = Interpreter::new(&subject.program);
        let trial = |input: &Input| Some(Trial { input: input.clone(), run: interpreter.run(input, corpus::FUEL)? });
        self.inputs.iter().filter_map(trial).collect()
    }

    fn verify(&self, subject: &Subject) -> Played<Report> {
        without_panic(|| subject.verify()).map_err(|violation| self.failure(violation, &[&subject.program]))
    }

    fn count(&self, update: impl FnOnce(&mut Figures)) {
        update(&mut self.figures.lock().expect("counting does not panic"));
    }

    fn failure(&self, mut violation: Violation, versions: &[&Program]) -> Box<Failure> {
        let mut versions: Vec<Program> = versions.iter().copied().cloned().collect();
        if self.family == Family::Generated {
            let input = std::mem::take(&mut violation.input);
            versions.iter_mut().for_each(|program| inputs::freeze(program, &input));
        }
        Box::new(Failure { seed: self.seed, violation, versions })
    }
}
