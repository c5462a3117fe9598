//! Where a seed takes its program from.

use fastrand::Rng;

use crate::other_compiler::OTHER_COMPILER;
use crate::{generator, grammar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Family {
    /// Functions that establish a fact, disturb it, and need it again
    Facts,
    /// Any expression in any position
    Expressions,
    /// Small programs that rely on a call's contract far from the call
    Relays,
    /// Lists, trees and arrays that are checked again and again
    Structures,
    /// Quantifiers, parts of arrays, sequences and ghost code that are nearly right
    Ranges,
    /// Classic contracts, whose functions nearly are definitions or quantifiers
    Classic,
    Example,
    Case,
}

/// How hard the interpreter looks for inputs.
#[derive(Clone, Copy)]
pub struct Search {
    pub attempts: usize,
    /// The steps that one run may take.
    pub fuel: u32,
    /// Values are drawn from a wide range, and not from a few small and extreme ones.
    pub wide: bool,
}

impl Family {
    pub fn of(seed: u64) -> Self {
        use Family::*;
        #[rustfmt::skip]
        const TURNS: [Family; 24] = [
            Facts, Expressions, Structures, Ranges, Relays, Expressions, Classic, Facts,
            Expressions, Ranges, Relays, Case, Facts, Expressions, Structures, Ranges,
            Relays, Expressions, Classic, Structures, Expressions, Classic, Relays, Example,
        ];
        TURNS[seed as usize % TURNS.len()]
    }

    pub fn is_generated(self) -> bool {
        !matches!(self, Self::Example | Self::Case)
    }

    /// Whether its programs can do without quantifiers, ghost code and C1.
    pub fn has_core_programs(self) -> bool {
        self.is_generated() && self != Self::Ranges
    }

    /// A generated program, and whether it is for `--classic`.
    pub fn generate(self, random: &mut Rng) -> (String, bool) {
        let flags: &[&str] = if OTHER_COMPILER.get().is_some() { &["core"] } else { &[] };
        let (text, classic_share) = match self {
            Self::Facts => (generator::generate(random), 0),
            Self::Expressions => (grammar::draw("expressions", flags, random), 10),
            Self::Relays => (grammar::draw("relays", flags, random), 0),
            Self::Structures => (grammar::draw("structures", flags, random), 15),
            Self::Ranges => (grammar::draw("ranges", flags, random), 0),
            Self::Classic => (grammar::draw("classic", flags, random), 80),
            Self::Example | Self::Case => panic!("these programs are not generated"),
        };
        (format!("{}\n{text}", include_str!("input.c0")), random.u32(..100) < classic_share)
    }

    pub fn search(self) -> Search {
        match self {
            Self::Structures => Search { attempts: 20, fuel: 400_000, wide: true },
            Self::Relays => Search { attempts: 40, fuel: 20_000, wide: false },
            _ => Search { attempts: 120, fuel: 20_000, wide: false },
        }
    }
}
