//! Tests soundness and the gradual guarantee on generated, weakened and mutated programs.
//!
//! `cargo test --test campaign` runs a quick, seeded share. For a long campaign:
//!
//! ```text
//! cargo test --test campaign -- run --count 20000 --seed 1 --minutes 60
//! ```

mod campaign;
mod corpus;
mod coverage;
mod edit;
mod executable;
mod failure;
mod family;
mod figures;
mod generator;
mod grammar;
mod inputs;
mod interpreter;
mod layout;
mod mutate;
mod other_compiler;
mod outcome;
mod property;
mod quick;
mod replay;
mod round;
mod shrink;
mod steer;
mod subject;
mod weaken;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use indicatif::ProgressDrawTarget;

#[derive(Parser)]
enum Command {
    /// Run a campaign, and print its figures
    Run(campaign::Settings),
    /// Print the generated program of a seed
    Show {
        seed: u64,
        /// Print it as it was drawn, before anything was erased
        #[arg(long)]
        raw: bool,
    },
    /// Test one saved program as a campaign does, and print its checks
    Replay {
        file: PathBuf,
        /// Print the solver's questions too
        #[arg(long)]
        smt: bool,
    },
}

fn main() -> ExitCode {
    executable::prefer_quick_linker();
    if !std::env::args().nth(1).is_some_and(|word| ["run", "show", "replay"].contains(&word.as_str())) {
        return libtest_mimic::run(&libtest_mimic::Arguments::from_args(), quick::tests()).exit_code();
    }
    match Command::parse() {
        Command::Run(settings) => {
            let start = Instant::now();
            let results = campaign::run(&settings, ProgressDrawTarget::stderr());
            let (seeds, seconds) = (results.seeds, start.elapsed().as_secs());
            println!("{seeds} seeds from {}, in {seconds} s\n\n{}\n", settings.seed, results.figures);
            println!("Disagreements: {}", results.disagreements.len());
            ExitCode::from(u8::from(!results.disagreements.is_empty()))
        }
        Command::Replay { file, smt } => match property::thread_pool(1).install(|| replay::replay(&file, smt)) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                eprintln!("error: {error}");
                ExitCode::FAILURE
            }
        },
        Command::Show { seed, raw } => {
            let (family, random) = (family::Family::of(seed), &mut fastrand::Rng::with_seed(seed));
            if !family.is_generated() {
                eprintln!("error: seed {seed} takes a program of the repository");
                return ExitCode::FAILURE;
            } else if raw {
                print!("{}", family.generate(random).0);
            } else {
                print!("{}", steer::repair(steer::draft(family, random), subject::Subject::verify).0.text());
            }
            ExitCode::SUCCESS
        }
    }
}
