//! From a violated property to a small file that shows it.

use std::fs;
use std::path::{Path, PathBuf};

use gc0_frontend::ir::Program;

use crate::corpus::FUEL;
use crate::inputs::Trial;
use crate::interpreter::Interpreter;
use crate::outcome::{Ending, Input};
use crate::property::{self, Property, Verdict, Violation, without_panic};
use crate::shrink::shrink;
use crate::subject::Subject;

pub struct Failure {
    pub seed: u64,
    pub violation: Violation,
    /// The program, and for the gradual guarantee its weakening, with the same node ids.
    pub versions: Vec<Program>,
}

impl Failure {
    /// Writes the program under `target/`, and gives the file.
    pub fn save(self, shrunk: bool) -> PathBuf {
        let Violation { property, detail, input } = self.violation;
        let violation =
            |subjects: &[Subject]| retest(subjects, property, &input).err().filter(|v| v.property == property);
        let smaller = shrunk.then(|| shrink(self.versions.clone(), |subjects| violation(subjects).is_some())).flatten();
        let detail = smaller.as_deref().and_then(violation).map_or(detail, |again| again.detail);
        let texts: Vec<String> = match smaller {
            Some(subjects) => subjects.into_iter().map(|subject| subject.text).collect(),
            None => self.versions.iter().map(gc0_frontend::print::program).collect(),
        };

        let mut notes = format!("seed {}: {property}\n{detail}", self.seed);
        notes.extend((!input.args.is_empty()).then(|| format!("\nargs: {}", input.args.join(" "))));
        notes.extend(input.stdin.lines().map(|line| format!("\nstdin: {line}")));
        notes.extend(self.versions[0].classic.then_some("\nflags: --classic"));
        // At the end, so that the lines that they name stay right.
        let notes: String = notes.lines().map(|line| format!("// {line}\n")).collect();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("campaign");
        fs::create_dir_all(&folder).expect("the target folder is writable");
        let file = |suffix: &str| folder.join(format!("{property}-{}{suffix}.c0", self.seed));
        for (text, suffix) in texts.iter().rev().zip(["", "-original"]) {
            fs::write(file(suffix), format!("{text}\n{notes}")).expect("the target folder is writable");
        }
        file("")
    }
}

/// Tests one property on one input.
fn retest(subjects: &[Subject], property: Property, input: &Input) -> Verdict {
    let trial = |subject: &Subject| {
        Interpreter::new(&subject.program).run(input, FUEL).map(|run| Trial { input: input.clone(), run })
    };
    let subject = &subjects[0];
    let trials = Vec::from_iter(trial(subject));
    if trials.is_empty() && ![Property::Panic, Property::Determinism].contains(&property) {
        return Ok(());
    }
    let report = without_panic(|| subject.verify())?;
    match property {
        Property::Determinism => property::is_deterministic(subject, &report),
        Property::Panic => without_panic(|| {
            let everything = gc0_frontend::plan::Plan::everything(&subject.program);
            let plans = [(true, &everything), (false, &everything), (true, &report.plan)];
            for (specifications, plan) in plans.into_iter().take(2 + usize::from(report.verified())) {
                let options = gc0_codegen::Options { specifications, count: false };
                _ = gc0_codegen::compile(&subject.program, &subject.sources, plan, &options);
            }
        }),
        Property::Guarantee => match trial(&subjects[1]) {
            Some(weak) if report.verified() && trials[0].run.outcome.ending == Ending::PASSED => {
                let weak_report = without_panic(|| subjects[1].verify())?;
                property::keeps_guarantee(&trials[0], &subjects[1], &weak_report, &weak).map(drop)
            }
            _ => Ok(()),
        },
        Property::Dynamic | Property::Soundness | Property::Unchecked => {
            property::agrees(subject, &report, &trials, property).map(drop)
        }
    }
}
