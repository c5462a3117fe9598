//! What one seed does: it takes a program, and tests it, a weakening, and a mutant or another layout.

use std::sync::Mutex;

use fastrand::Rng;
use gc0_frontend::ir::Program;
use gc0_verifier::{Report, Saving, Tuning};

use crate::corpus::{self, CASES, EXAMPLES, Entry};
use crate::failure::Failure;
use crate::family::Family;
use crate::figures::{Figures, Variant};
use crate::inputs::{self, Trial};
use crate::interpreter::Interpreter;
use crate::layout::Layout;
use crate::mutate::mutant;
use crate::other_compiler::OTHER_COMPILER;
use crate::outcome::{Ending, Input};
use crate::property::{self, Builds, Guarantee, Violation, without_panic};
use crate::subject::{Subject, hasty};
use crate::{steer, weaken};

/// How many inputs the builds get.
const RUNS: usize = 10;
/// As many, if the report does not show which of them no check would stop.
const BLIND_RUNS: usize = 30;

struct Round<'a> {
    seed: u64,
    random: Rng,
    family: Family,
    /// Those of a program of the repository, or those found so far for a generated one.
    inputs: Vec<Input>,
    figures: &'a Mutex<Figures>,
}

type Played<T = ()> = Result<T, Box<Failure>>;

pub fn play(seed: u64, figures: &Mutex<Figures>) -> Played {
    let mut round = Round { seed, random: Rng::with_seed(seed), family: Family::of(seed), inputs: Vec::new(), figures };
    let entries: &[Entry] = match round.family {
        Family::Example => &EXAMPLES,
        Family::Case => &CASES,
        _ => return round.generated(),
    };
    let entry = round.random.choice(entries).expect("the repository has programs that the interpreter can run");
    round.inputs.clone_from(&entry.inputs);
    round.written(entry)
}

impl Round<'_> {
    fn generated(&mut self) -> Played {
        let draft = steer::draft(self.family, &mut self.random);
        let mut last = draft.program.clone();
        let repaired = without_panic(|| {
            steer::repair(draft, |subject| {
                last.clone_from(&subject.program);
                subject.verify()
            })
        });
        let (subject, report) = repaired.map_err(|violation| self.failure(violation, &[&last]))?;
        self.count(|figures| figures.coverage.record(&subject.program));
        let trials = self.trials(&subject, self.family.search().attempts);
        self.inputs = trials.iter().map(|trial| trial.input.clone()).collect();
        self.examine(Variant::Original, &subject, &report, &trials)
            .map_err(|v| self.failure(v, &[&subject.program]))?;

        let weak = self.weakening(&subject, if report.verified() { &trials } else { &[] })?;
        let parent = if self.random.u32(..4) == 0 { &weak } else { &subject };
        let rearranged = self.random.u32(..4) == 0 && self.rearrangement(parent)?;
        if rearranged { Ok(()) } else { self.mutant(parent) }
    }

    fn written(&mut self, entry: &Entry) -> Played {
        let verified = without_panic(|| entry.is_verified()).map_err(|v| self.failure(v, &[&entry.subject.program]))?;
        let promised = if verified { self.trials(&entry.subject, 0) } else { Vec::new() };
        let weak = self.weakening(&entry.subject, &promised)?;
        // A fault in a complete example is nearly always refused, and tests little.
        let parent = if self.random.u32(..3) == 0 { &entry.subject } else { &weak };
        self.mutant(parent)
    }

    /// Tests a weakening of `subject`, which must pass each of the `promised` runs that `subject` does.
    fn weakening(&mut self, subject: &Subject, promised: &[Trial]) -> Played<Subject> {
        let weaken = if self.random.u32(..5) < 3 { weaken::one_clause } else { weaken::along_a_path };
        let partial = weaken(&subject.program, &mut self.random);
        let weak = Subject::reload(partial.clone()).unwrap_or_else(|error| panic!("a weakening is ill-typed: {error}"));
        let (report, trials) = (self.verify(&weak)?, self.trials(&weak, 0));

        let mut verdict = None;
        for passed in promised.iter().filter(|trial| trial.run.outcome.ending == Ending::PASSED) {
            let Some(again) = trials.iter().find(|trial| trial.input == passed.input) else { continue };
            // The promise is one of the full verifier, so a hasty one's objection is tried on that.
            let kept = property::keeps_guarantee(passed, &weak, &report, again).map(Some);
            let kept = kept.or_else(|_| property::keeps_guarantee_fully(subject, passed, &weak, again));
            verdict = kept.map_err(|violation| self.failure(violation, &[&subject.program, &partial]))?;
            if verdict.is_none() {
                break;
            }
        }
        match verdict {
            Some(Guarantee::Kept) => self.count(|figures| figures.guarantees_kept += 1),
            Some(Guarantee::DeadCodeDoomed) => self.count(|figures| figures.dead_code_doomed += 1),
            None => {}
        }
        self.examine(Variant::Weakened, &weak, &report, &trials).map_err(|v| self.failure(v, &[&weak.program]))?;
        Ok(weak)
    }

    fn mutant(&mut self, parent: &Subject) -> Played {
        let Some(mutant) = mutant(parent, &mut self.random) else { return Ok(()) };
        let (report, trials) = (self.verify(&mutant)?, self.trials(&mutant, self.family.search().attempts / 3));
        self.examine(Variant::Mutated, &mutant, &report, &trials).map_err(|v| self.failure(v, &[&mutant.program]))
    }

    /// Tests `parent` in another layout, and tells whether it has that layout.
    fn rearrangement(&mut self, parent: &Subject) -> Played<bool> {
        let layout = Layout::new(&mut self.random);
        let Ok(subject) = layout.apply(parent) else { return Ok(false) };
        let trials = self.trials(&subject, 0);
        let verdict = property::is_same_program(parent, &layout, &trials)
            .and_then(|()| without_panic(|| subject.verify()))
            .and_then(|report| self.examine(Variant::Rearranged, &subject, &report, &trials));
        // The input is not frozen, since a clause on the library may fail while it is read.
        let (seed, versions, layout) = (self.seed, vec![parent.program.clone()], Some(layout));
        verdict.map(|()| true).map_err(|violation| Box::new(Failure { seed, violation, versions, layout }))
    }

    /// Tests the properties that concern one program alone.
    fn examine(
        &mut self,
        variant: Variant,
        subject: &Subject,
        report: &Report,
        trials: &[Trial],
    ) -> Result<(), Violation> {
        let is_own = OTHER_COMPILER.get().is_none();
        let chosen = inputs::select(trials, report, if is_own { RUNS } else { BLIND_RUNS });
        if chosen.is_empty() {
            self.count(|figures| figures.discarded += 1);
            return Ok(());
        }
        self.count(|figures| figures.record((self.family, variant), subject, report, trials));
        // The interpreter stands in for the other builds, so a share of those is enough.
        let dynamic = self.random.u32(..if self.family == Family::Structures { 2 } else { 5 }) == 0;
        let (unchecked, gradual) = (self.random.u32(..16) == 0, Builds::gradual_only(self.seed));
        let builds = if is_own { Builds { dynamic, unchecked, ..gradual } } else { gradual };
        let runs = property::builds_agree(subject, report, &chosen, builds)?;
        self.count(|figures| figures.native_runs += runs);
        if !is_own {
            return Ok(());
        }
        property::overlooks_nothing(subject, report)?;
        if self.random.u32(..4) == 0 {
            let (name, tuning) = self.tuning();
            let changed = property::survives_tuning(subject, report, &chosen, &tuning)?;
            self.count(|figures| figures.record_tuning(name, changed));
        }
        if self.random.u32(..50) == 0 { property::is_deterministic(subject) } else { Ok(()) }
    }

    /// Turns one saving off, stops the verifier or the solver at a random step, or gives the solver its full effort.
    fn tuning(&mut self) -> (String, Tuning) {
        if self.random.u32(..25) == 0 {
            return ("at full effort".into(), Tuning::default());
        }
        let mut tuning = hasty();
        if self.random.u32(..8) == 0 {
            let scale = 1 << self.random.u32(5..14);
            tuning.solver_steps = Some(self.random.u32(1..scale));
            return ("with a solver that gives up early".into(), tuning);
        }
        if self.random.u32(..4) == 0 {
            let scale = 1 << self.random.u32(2..10);
            tuning.stop_after = Some(self.random.u64(..scale));
            return ("stopped early".into(), tuning);
        }
        let saving = Saving::ALL[self.random.usize(..Saving::ALL.len())];
        tuning.without.push(saving);
        (format!("without {saving:?}"), tuning)
    }

    /// The runs on the known inputs, and for a generated program on some more.
    fn trials(&mut self, subject: &Subject, attempts: usize) -> Vec<Trial> {
        let generated = self.family.is_generated();
        let fuel = if generated { self.family.search().fuel } else { corpus::FUEL };
        let interpreter = Interpreter::new(&subject.program);
        let known = self.inputs.iter().filter_map(|input| Trial::of(&interpreter, input.clone(), fuel)).collect();
        if !generated || attempts == 0 {
            return known;
        }
        let search = crate::family::Search { attempts, ..self.family.search() };
        inputs::explore(&subject.program, known, search, &mut self.random)
    }

    fn verify(&self, subject: &Subject) -> Played<Report> {
        without_panic(|| subject.verify()).map_err(|violation| self.failure(violation, &[&subject.program]))
    }

    fn count(&self, update: impl FnOnce(&mut Figures)) {
        update(&mut self.figures.lock().expect("counting does not panic"));
    }

    fn failure(&self, mut violation: Violation, versions: &[&Program]) -> Box<Failure> {
        let mut versions: Vec<Program> = versions.iter().copied().cloned().collect();
        if self.family.is_generated() {
            versions.iter_mut().for_each(|program| inputs::freeze(program, &violation.input));
            violation.input.stdin.clear();
        }
        Box::new(Failure { seed: self.seed, violation, versions, layout: None })
    }
}
