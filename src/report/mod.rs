//! What the commands tell people and other programs.

pub mod conceal;
mod contracts;
pub mod json;
pub mod progress;
pub mod summary;
pub mod timings;

use gc0_frontend::ir::Program;
use gc0_verifier::Unit;

pub fn unit_name(program: &Program, unit: Unit) -> &str {
    match unit {
        Unit::Function(id) => &program[id].name,
        Unit::Predicate(id) => &program[id].name,
    }
}

/// As in "1 check" and "2 checks".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
