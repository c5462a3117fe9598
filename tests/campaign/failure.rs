//! From a violated property to a small file that shows it.

use std::fs;
use std::path::{Path, PathBuf};

use gc0_frontend::ir::Program;
use gc0_frontend::plan::Plan;
use gc0_verifier::Tuning;

use crate::corpus::FUEL;
use crate::executable::Checks;
use crate::inputs::Trial;
use crate::interpreter::Interpreter;
use crate::layout::Layout;
use crate::outcome::{Ending, Input};
use crate::property::{self, Builds, Property, Verdict, Violation, without_panic};
use crate::shrink::shrink;
use crate::subject::Subject;

pub struct Failure {
    pub seed: u64,
    pub violation: Violation,
    /// The program, and for the gradual guarantee its weakening, with the same node ids.
    pub versions: Vec<Program>,
    pub layout: Option<Layout>,
}

impl Failure {
    /// Writes the program into a folder under `target/`, and gives its first file.
    pub fn save(self, shrunk: bool) -> PathBuf {
        let Violation { property, detail, input, .. } = &self.violation;
        let ending = |program: &Program| Interpreter::new(program).run(input, FUEL).map(|run| run.outcome.ending);
        let first_ending = ending(&self.versions[0]);
        // Most cuts change how the run ends, and the interpreter sees that far sooner than a build does.
        let is_promising = |subjects: &[Subject]| {
            [Property::Panic, Property::Determinism, Property::Ledger].contains(property)
                || ending(&subjects[0].program) == first_ending
        };
        let violation = |subjects: &[Subject]| self.retest(subjects, input).err().filter(|v| v.property == *property);
        let still_fails = |subjects: &[Subject]| is_promising(subjects) && violation(subjects).is_some();
        let smaller = shrunk.then(|| shrink(self.versions.clone(), still_fails)).flatten();
        let detail = smaller.as_deref().and_then(violation).map_or(detail.clone(), |again| again.detail);
        let reload = || self.versions.iter().filter_map(|program| Subject::reload(program.clone()).ok()).collect();

        let mut notes = format!("seed {}: {property}\n{}", self.seed, detail.trim_end());
        notes.extend((!input.args.is_empty()).then(|| format!("\nargs: {}", input.args.join(" "))));
        notes.extend(input.stdin.lines().map(|line| format!("\nstdin: {line}")));
        notes.extend(self.versions[0].classic.then_some("\nflags: --classic"));
        // At the end, so that the lines that they name stay right.
        let notes: String = notes.lines().map(|line| format!("// {line}\n")).collect();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("campaign/{property}-{}", self.seed));
        fs::create_dir_all(&folder).expect("the target folder is writable");
        let mut first = None;
        for (subject, prefix) in smaller.unwrap_or_else(reload).into_iter().rev().zip(["", "original-"]) {
            let subject = self.layout.as_ref().and_then(|layout| layout.apply(&subject).ok()).unwrap_or(subject);
            for (name, text) in subject.files.0 {
                let file = folder.join(format!("{prefix}{name}"));
                fs::write(&file, format!("{text}\n{notes}")).expect("the target folder is writable");
                first.get_or_insert(file);
            }
        }
        first.unwrap_or(folder)
    }

    /// Tests the violated property on one input.
    fn retest(&self, subjects: &[Subject], input: &Input) -> Verdict {
        let trial = |subject: &Subject| Trial::of(&Interpreter::new(&subject.program), input.clone(), FUEL);
        let Ok(rearranged) = self.layout.as_ref().map(|layout| layout.apply(&subjects[0])).transpose() else {
            return Ok(());
        };
        let subject = rearranged.as_ref().unwrap_or(&subjects[0]);
        let trials = Vec::from_iter(trial(subject));
        let (chosen, everything) = (Vec::from_iter(&trials), Plan::everything(&subject.program));
        let verify = || without_panic(|| subject.verify());
        match self.violation.property {
            Property::Determinism => property::is_deterministic(subject),
            Property::Ledger => property::overlooks_nothing(subject, &verify()?),
            Property::Tuning => {
                property::survives_tuning(subject, &verify()?, &chosen, &self.violation.tuning).map(drop)
            }
            Property::Panic => {
                let report = without_panic(|| subject.verify_with(Tuning::clone(&self.violation.tuning)))?;
                let plans = [(true, &everything), (false, &everything), (true, &report.plan)];
                plans.into_iter().take(2 + usize::from(report.verified())).try_for_each(|(specifications, plan)| {
                    let options = gc0_codegen::Options { specifications, count: false };
                    without_panic(|| _ = gc0_codegen::compile(&subject.program, &subject.sources, plan, &options))
                })
            }
            Property::Guarantee => match (trials.first(), trial(&subjects[1])) {
                (Some(passed), Some(weak)) if passed.run.outcome.ending == Ending::PASSED => {
                    property::keeps_guarantee_fully(subject, passed, &subjects[1], &weak).map(drop)
                }
                _ => Ok(()),
            },
            Property::Layout => {
                self.layout.iter().try_for_each(|layout| property::is_same_program(&subjects[0], layout, &trials))
            }
            Property::Dynamic => property::agrees(subject, Checks::Dynamic, &chosen, Property::Dynamic).map(drop),
            Property::Unchecked => property::agrees(subject, Checks::None, &chosen, Property::Unchecked).map(drop),
            property @ (Property::Soundness | Property::Message) => {
                let builds = Builds { dynamic: property == Property::Message, ..Builds::gradual_only(self.seed) };
                property::builds_agree(subject, &verify()?, &chosen, builds).map(drop)
            }
        }
    }
}
