//! Any bytes give diagnostics or a program, never a panic or a hang.
//!
//! `GC0_FUZZ_RUNS` sets the number of inputs and `GC0_FUZZ_SEED` the first seed:
//!
//! ```text
//! GC0_FUZZ_RUNS=1000000 cargo test -p gc0-frontend fuzz -- --nocapture
//! ```

use std::panic::catch_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use gc0_frontend::facts::Facts;
use gc0_frontend::weaken::Path;
use gc0_frontend::{STACK_BYTES, print};

use crate::support::{accept_file, assert_well_formed, load_file, rendered};
use crate::{accepted, c1, refused};

const DEFAULT_RUNS: u64 = 20_000;
/// An input takes under a millisecond, so only a hang can reach this.
const PATIENCE: Duration = Duration::from_secs(60);

const FRAGMENTS: &str = "( ) { } [ ] [..] ; , . -> * ? : && || ! - ++ = == << /* */ // //@ /*@ @*/ @ \" ' \\ \n \r # \
    #use #use<string>\n int bool void string struct typedef if else while for return alloc alloc_array NULL true \
    assert error requires ensures loop_invariant pure; decreases fold unfold predicate unfolding in acc \\old \
    \\result \\length \\forall \\exists \\permutation ==> .. [] ghost seq seq<int> \
    break; continue; void* (void*) & \\hastag main printf format 0 2147483648 0x 'c' \"%d\" é “ \u{a0} \u{feff} \0";

/// SplitMix64, so that a seed gives the same input everywhere.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) % bound.max(1) as u64) as usize
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }
}

/// The texts of the other tests, cut roughly into tokens.
fn corpus() -> Vec<Vec<Vec<u8>>> {
    let valid = accepted::PROGRAMS.iter().chain(c1::PROGRAMS).map(|&text| text.to_owned());
    let statements = refused::STATEMENTS.iter().map(|(statement, ..)| refused::in_function(statement));
    let files = refused::FILES.iter().chain(c1::REFUSED).map(|&(text, ..)| text.to_owned());
    // Valid programs weigh more, since their mutants get furthest.
    let texts = std::iter::repeat_n(valid, 8).flatten().chain(statements).chain(files).filter(|text| !text.is_empty());
    let same_word = |a: &u8, b: &u8| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric();
    texts.map(|text| text.as_bytes().chunk_by(same_word).map(<[u8]>::to_vec).collect()).collect()
}

fn mutant(corpus: &[Vec<Vec<u8>>], seed: u64) -> Vec<u8> {
    let random = &mut Random(seed);
    let fragments: Vec<&str> = FRAGMENTS.split(' ').collect();
    let mut tokens = random.pick(corpus).clone();
    for _ in 0..1 << random.below(3) {
        let at = random.below(tokens.len());
        let run = at..tokens.len().min(at + 1 + random.below(12));
        match random.below(9) {
            0 => tokens[at] = vec![random.below(256) as u8],
            1 => tokens[at] = random.pick(&fragments).as_bytes().to_vec(),
            2 => tokens[at].extend(format!(" {} ", random.pick(&fragments)).bytes()),
            3 => tokens[run].iter_mut().for_each(Vec::clear),
            4 => tokens[at] = tokens[run].concat().repeat(1 + random.below(20)),
            5 => tokens.truncate(at + 1),
            6 => {
                let donor = random.pick(corpus);
                tokens[at].extend(donor.iter().skip(random.below(donor.len())).take(random.below(40)).flatten());
            }
            // A word for a word keeps the syntax, and so reaches the checker.
            _ => {
                let is_word = |at: &usize| tokens[*at].first().is_some_and(u8::is_ascii_alphanumeric);
                let words: Vec<usize> = (0..tokens.len()).filter(is_word).chain([at]).collect();
                let word = tokens[*random.pick(&words)].clone();
                tokens[*random.pick(&words)] = word;
            }
        }
    }
    tokens.concat()
}

/// Whether the input is a program.
fn exercise(input: &[u8], seed: u64) -> bool {
    let (name, classic) = (if seed % 4 < 2 { "t.c0" } else { "t.c1" }, seed % 2 == 1);
    let loaded = load_file(name, input, classic);
    assert_eq!(loaded.program.is_none(), loaded.diagnostics.iter().any(|diagnostic| diagnostic.is_error()));
    assert_eq!(rendered(&loaded).is_empty(), loaded.diagnostics.is_empty());
    for name in &loaded.names {
        assert!(!loaded.sources.text(name.span).is_empty() && !loaded.sources.text(name.definition).is_empty());
    }
    let Some(program) = loaded.program else { return false };
    Facts::new(&program);
    assert_well_formed(&program);
    let path = Path::new(&program, 0);
    accept_file(name, &print::program(&path.program(path.steps() / 2)), classic);
    true
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[test]
fn any_bytes_give_diagnostics_or_a_program() {
    let (first, runs) = (setting("GC0_FUZZ_SEED", 0), setting("GC0_FUZZ_RUNS", DEFAULT_RUNS));
    let (sender, outcomes) = mpsc::sync_channel(1024);
    let worker = move || {
        let corpus = corpus();
        (first..first + runs)
            .try_for_each(|seed| sender.send(catch_unwind(|| exercise(&mutant(&corpus, seed), seed)).ok()))
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(worker).unwrap();
    let mut programs = 0;
    for seed in first..first + runs {
        let fault = match outcomes.recv_timeout(PATIENCE) {
            Ok(Some(is_program)) => {
                programs += u64::from(is_program);
                continue;
            }
            Err(RecvTimeoutError::Timeout) => "hangs",
            Ok(None) | Err(RecvTimeoutError::Disconnected) => "panics",
        };
        panic!("seed {seed} {fault} on: {}", mutant(&corpus(), seed).escape_ascii());
    }
    println!("{programs} of {runs} inputs were programs");
    assert!(programs >= runs / 50, "too few inputs get past the checker to test it");
}
