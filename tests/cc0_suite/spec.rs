//! The language of cc0's `//test` lines, such as `!safe => runs; safe, lib => segfault`.

use crate::support::{Ending, Finished};

/// The properties, among those that a condition may name, that gc0 has. It stands in for cc0.
const PROPERTIES: [&str; 5] = ["lib", "typecheck", "gc", "safe", "cc0"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    Refused,
    Builds,
    Returns(i32),
    Ends(Ending),
}

impl Expectation {
    pub fn is_met_by(self, run: &Finished) -> bool {
        match self {
            Self::Refused => false,
            Self::Builds => true,
            // The result follows the program's own output, which need not end with a newline.
            Self::Returns(result) => run.ending == Ending::SUCCESS && run.stdout.ends_with(&format!("{result}\n")),
            Self::Ends(ending) => run.ending == ending,
        }
    }
}

/// The parts of `spec` that apply to gc0.
pub fn expectations(spec: &str) -> Result<Vec<Expectation>, String> {
    let applicable = spec.split(';').filter_map(|part| {
        let mut pieces = part.rsplit("=>");
        let outcome = pieces.next()?;
        pieces.all(holds).then_some(outcome.trim())
    });
    applicable.map(|outcome| expectation(outcome).ok_or(format!("`{outcome}` is not an outcome"))).collect()
}

fn holds(condition: &str) -> bool {
    let has = |property: &str| match property.strip_prefix('!') {
        Some(property) => !PROPERTIES.contains(&property.trim()),
        None => PROPERTIES.contains(&property),
    };
    condition.split(" or ").any(|alternative| alternative.split(',').map(str::trim).all(has))
}

fn expectation(outcome: &str) -> Option<Expectation> {
    Some(match outcome.split_whitespace().collect::<Vec<_>>()[..] {
        ["error"] => Expectation::Refused,
        ["runs"] => Expectation::Builds,
        ["infloop"] => Expectation::Ends(Ending::TimedOut),
        ["abort"] => Expectation::Ends(Ending::FAILED_CHECK),
        ["failure"] => Expectation::Ends(Ending::ERROR_CALL),
        ["segfault"] => Expectation::Ends(Ending::MEMORY_ERROR),
        ["div-by-zero"] => Expectation::Ends(Ending::ARITHMETIC_ERROR),
        ["return", "*"] => Expectation::Ends(Ending::SUCCESS),
        // Results are taken modulo 2^32, as C0's literals are.
        ["return", result] => Expectation::Returns(result.parse::<i64>().ok()? as i32),
        _ => return None,
    })
}
