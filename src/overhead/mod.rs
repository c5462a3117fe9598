//! `gc0 overhead`: what a program's checks cost at run time.

mod bench;
mod costs;
mod destination;
mod lattice;
pub mod launcher;
mod output;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint, value_parser};
use serde::Serialize;

use crate::failure::{Failure, Outcome};
use crate::options::{Checks, CodeOptions, ProgramOptions};
use crate::session::{Goal, Session};
use crate::{console, interrupt};
use bench::{Bench, Comparison, MODES};
use destination::Destination;

/// Below this, starting the process is a noticeable part of a run.
const SHORTEST_SECONDS: f64 = 0.05;

#[derive(Args, Debug)]
pub struct Overhead {
    /// Measure partial specifications of the program, from none to all
    #[arg(long)]
    lattice: bool,

    /// How many random orders of writing the specification to follow
    #[arg(long, value_name = "N", default_value_t = 4, requires = "lattice", value_parser = value_parser!(u32).range(1..))]
    paths: u32,

    /// How many evenly spaced points of each path to measure, both ends included
    #[arg(long, value_name = "N", default_value_t = 11, requires = "lattice", value_parser = value_parser!(u32).range(2..))]
    points: u32,

    /// The seed of the first path
    #[arg(long, value_name = "N", default_value_t = 1, requires = "lattice")]
    seed: u64,

    /// Timed runs of each build, after one to warm up [default: 7, or 3 with --lattice]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    runs: Option<u32>,

    /// Stop a run after this long, and do not repeat it
    #[arg(long, value_name = "SECONDS", default_value_t = 30.0, value_parser = parse_seconds)]
    time_limit: f64,

    /// Leave out the dynamic build, which may never finish at a realistic size
    #[arg(long)]
    no_dynamic: bool,

    /// How many of the costliest lines to list
    #[arg(long, value_name = "N", default_value_t = 10, conflicts_with = "lattice")]
    top: usize,

    /// Give each run this file as its standard input [default: no input]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    stdin: Option<PathBuf>,

    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Also write the results, with plots, as one self-contained page
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,

    /// Also write the plot of time as an image
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,

    #[command(flatten)]
    code: CodeOptions,

    #[command(flatten)]
    program: ProgramOptions,

    /// Arguments for the program
    #[arg(last = true, value_name = "ARG")]
    arguments: Vec<OsString>,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

fn parse_seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds)).ok_or("expected a number from 0.001 to 1000000")
}

/// Everything that the command found. It is also the shape of its JSON.
#[derive(Serialize)]
struct Results {
    files: Vec<String>,
    arguments: Vec<String>,
    runs: u32,
    time_limit_seconds: f64,
    too_short: bool,
    /// Whether the dynamic build was timed.
    dynamic: bool,
    #[serde(flatten)]
    study: Study,
}

impl Results {
    /// How many of none, gradual and dynamic were timed.
    fn modes(&self) -> usize {
        2 + usize::from(self.dynamic)
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Study {
    Program { modes: Comparison, costliest: Option<Vec<costs::Line>> },
    Lattice(lattice::Lattice),
}

impl Overhead {
    pub fn execute(self) -> Outcome {
        let goal = Goal { executable: true, checks: Checks::Gradual, emit: None, code: self.code };
        let session = Session::start(&self.program, goal)?;
        session.accepted()?;
        interrupt::deferred(|| self.measure_and_write(&session))
    }

    fn measure_and_write(&self, session: &Session) -> Outcome {
        // Opened first, so that a bad path does not cost the user a long measurement.
        let open =
            |path: &Option<PathBuf>| path.as_deref().map(|path| Destination::open(path, session.sources())).transpose();
        let (report, plot) = (open(&self.report)?, open(&self.plot)?);
        let results = self.measure(session)?;
        if results.too_short {
            console::warning(
                "the unchecked run takes under 50 ms, which is too short to measure: use a larger workload",
            );
        }
        console::out(&match self.format {
            Format::Table => output::text(&results),
            Format::Csv => output::csv(&results),
            Format::Json => serde_json::to_string_pretty(&results).map_err(Failure::surroundings)? + "\n",
        })?;
        report.map_or(Ok(()), |file| file.write(&output::page(&results)))?;
        plot.map_or(Ok(()), |file| file.write(&output::time_plot(&results)))
    }

    fn measure(&self, session: &Session) -> Outcome<Results> {
        let runs = self.runs.unwrap_or(if self.lattice { 3 } else { 7 });
        let mut bench = Bench::new(&self.arguments, self.stdin.as_deref(), runs, self.time_limit)?;
        bench.skips_dynamic = self.no_dynamic;
        let study = if self.lattice {
            let sampling = lattice::Sampling { seed: self.seed, paths: self.paths, points: self.points };
            Study::Lattice(lattice::study(session, &bench, sampling, self.program.budget)?)
        } else {
            MODES
                .iter()
                .filter(|&&mode| bench.times(mode))
                .try_for_each(|&mode| session.build(mode, &bench.executable(mode)))?;
            let modes = bench.compare(&output::progress_bar("measuring", bench.runs_in_comparison()))?;
            let costliest = modes.gradual.map(|_| costs::costliest(session, &bench, self.top)).transpose()?.flatten();
            Study::Program { modes, costliest }
        };
        let baseline = match &study {
            Study::Program { modes, .. } => modes.none,
            Study::Lattice(lattice) => lattice.points.first().and_then(|point| point.modes.none),
        };
        Ok(Results {
            files: self.program.files.iter().map(|file| file.display().to_string()).collect(),
            arguments: self.arguments.iter().map(|word| word.to_string_lossy().into_owned()).collect(),
            runs,
            time_limit_seconds: self.time_limit,
            too_short: baseline.is_some_and(|timing| timing.median_seconds < SHORTEST_SECONDS),
            dynamic: !self.no_dynamic,
            study,
        })
    }
}
