//! Tests one file. `gc0` may not show what a campaign has found in it, since the campaign's solver is
//! hasty and its records are eager.

use std::fs;
use std::path::Path;

use gc0_codegen::RecordPolicy;
use gc0_verifier::Options;

use crate::corpus::{FUEL, case_inputs};
use crate::inputs::Trial;
use crate::interpreter::Interpreter;
use crate::property::{self, Builds};
use crate::subject::{Subject, hasty};

pub fn replay(file: &Path, record_smt: bool) -> Result<(), String> {
    let text = fs::read_to_string(file).map_err(|error| error.to_string())?;
    let (input, classic) = (case_inputs(&text).remove(0), text.contains("// flags: --classic"));
    let subject = Subject::load(text, classic)?;
    let options = Options { record_smt, ..Options::default() };
    let report = gc0_verifier::verify_with(&subject.program, &subject.sources, &options, &hasty());
    report.units.iter().for_each(|unit| print!("{}", unit.smt));
    for diagnostic in &report.diagnostics {
        println!("{}: {:?}: {}", subject.sources.position(diagnostic.span), diagnostic.severity, diagnostic.message);
    }
    for check in &report.checks {
        println!("{}: check {} ({:?})", subject.sources.position(check.origin.span), check.formula, check.cause);
    }
    let trial = Trial::of(&Interpreter::new(&subject.program), input, FUEL).ok_or("the interpreter gives up")?;
    println!("interpreter: {}", trial.run.outcome);
    [RecordPolicy::Adaptive, RecordPolicy::Eager].into_iter().try_for_each(|records| {
        let builds = Builds { records, dynamic: true, unchecked: true };
        let verdict = property::builds_agree(&subject, &report, &[&trial], builds);
        verdict.map(drop).map_err(|v| format!("{}, with {records:?} records: {}", v.property, v.detail))
    })
}
