//! The study of partial specifications: what is proved, what is left, and what that costs.

use std::time::Instant;

use gc0_frontend::ir::{Program, Provenance};
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;
use gc0_frontend::weaken::Path;
use gc0_verifier::{Report, Unit};
use indicatif::ProgressBar;
use serde::Serialize;

use super::bench::{Bench, Comparison, median};
use super::{interrupt, output};
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::options::Checks;
use crate::session::Session;

#[derive(Clone, Copy)]
pub struct Sampling {
    pub seed: u64,
    pub paths: u32,
    pub points: u32,
}

#[derive(Serialize)]
pub struct Lattice {
    /// The length of every path.
    pub steps: usize,
    pub interrupted: bool,
    pub summary: Summary,
    pub points: Vec<Point>,
}

#[derive(Clone, Default, Serialize)]
pub struct Point {
    /// The seed of its path.
    pub seed: u64,
    pub step: usize,
    pub share: f64,
    /// If not, it has no timings.
    pub verified: bool,
    pub proved: usize,
    pub checks: usize,
    pub verify_seconds: f64,
    pub modes: Comparison,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct Summary {
    /// Of the points between the two ends. If the gradual build ran out of time, the limit stands for it.
    pub median_gradual_over_unchecked: Option<f64>,
    pub worst_gradual_over_unchecked: Option<f64>,
    pub mean_gradual_over_dynamic: Option<f64>,
    pub worst_gradual_over_dynamic: Option<f64>,
    /// The time to verify the slowest partial specification, over the complete one's.
    pub slowest_verification_over_complete: Option<f64>,
    /// Points left out of the comparison with dynamic.
    pub dynamic_timeouts: usize,
    /// Points at which the time limit stands for the gradual time, which flatters it.
    pub gradual_timeouts: usize,
    pub refused: usize,
}

struct Surveyor<'a> {
    sources: &'a Sources,
    bench: &'a Bench<'a>,
    budget: u32,
    settings: gc0_codegen::Settings,
    progress: ProgressBar,
}

pub fn study(session: &Session, bench: &Bench<'_>, sampling: Sampling, budget: u32) -> Outcome<Lattice> {
    let program = session.accepted()?;
    let steps = Path::new(program, sampling.seed).steps();
    if steps == 0 {
        return Err(Failure::surroundings("the program has no specification to weaken: leave out `--lattice`"));
    }
    let sampled = evenly_spaced(steps, sampling.points as usize);
    let total = bench.runs_in_comparison().saturating_mul(sampled.len() as u64 * u64::from(sampling.paths));
    let progress = output::progress_bar("measuring", total);
    let surveyor = Surveyor { sources: session.sources(), bench, budget, settings: session.settings, progress };
    let (_, complete_seconds) = surveyor.verify(program);
    session.build(Checks::None, &bench.executable(Checks::None))?;

    let mut points = Vec::new();
    'paths: for seed in (0..sampling.paths).map(|path| sampling.seed.wrapping_add(path.into())) {
        let path = Path::new(program, seed);
        for &step in &sampled {
            match surveyor.measure(&path, seed, step) {
                Ok(point) => points.push(point),
                Err(_) if interrupt::is_pending() => break 'paths,
                Err(failure) => return Err(failure),
            }
        }
    }
    surveyor.progress.finish_and_clear();
    let summary = Summary::new(&points, complete_seconds, bench.time_limit, bench.times(Checks::Dynamic));
    Ok(Lattice { steps, interrupted: interrupt::is_pending(), summary, points })
}

/// At most `count` of the points from 0 to `last`, with both of those.
fn evenly_spaced(last: usize, count: usize) -> Vec<usize> {
    let gaps = (count - 1).min(last);
    (0..=gaps).map(|at| (at * last + gaps / 2) / gaps).collect()
}

impl Surveyor<'_> {
    fn measure(&self, path: &Path<'_>, seed: u64, step: usize) -> Outcome<Point> {
        let program = path.program(step);
        let (report, verify_seconds) = self.verify(&program);
        let is_users = |unit| match unit {
            Unit::Function(id) => program[id].provenance == Provenance::User,
            Unit::Predicate(id) => program[id].provenance == Provenance::User,
        };
        let mut point = Point {
            seed,
            step,
            share: path.share(step),
            verified: report.verified(),
            proved: report.units.iter().filter(|unit| is_users(unit.unit)).map(|unit| unit.proved.len()).sum(),
            checks: report.checks.len(),
            verify_seconds,
            modes: Comparison::default(),
        };
        if let Some(error) = report.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
            let place = self.sources.position(error.span);
            let message = format!("step {step} of the path with seed {seed} is refused: {place}: {}", error.message);
            self.progress.suspend(|| console::warning(&message));
            self.progress.inc(self.bench.runs_in_comparison());
            return Ok(point);
        }
        let plans = [(Checks::Gradual, &report.plan), (Checks::Dynamic, &Plan::everything(&program))];
        for (mode, plan) in plans.into_iter().filter(|&(mode, _)| self.bench.times(mode)) {
            let options = gc0_codegen::Options { specifications: true, count: false };
            let object = gc0_codegen::compile_with(&program, self.sources, plan, &options, &self.settings)?;
            gc0_codegen::link(&object, &self.bench.executable(mode))?;
        }
        point.modes = self.bench.compare(&self.progress)?;
        Ok(point)
    }

    /// Gives the best of three times, unless verifying is so slow that one says enough.
    fn verify(&self, program: &Program) -> (Report, f64) {
        let options = gc0_verifier::Options { budget: self.budget, ..Default::default() };
        let once = || {
            let start = Instant::now();
            (gc0_verifier::verify(program, self.sources, &options), start.elapsed().as_secs_f64())
        };
        let (report, first) = once();
        let repeats = if first < 1.0 { 2 } else { 0 };
        (report, (0..repeats).map(|_| once().1).fold(first, f64::min))
    }
}

impl Point {
    pub fn gradual_over_unchecked(&self, time_limit: f64) -> Option<f64> {
        let gradual = self.modes.gradual.map_or(time_limit, |timing| timing.median_seconds);
        Some(gradual / self.modes.none?.median_seconds)
    }

    pub fn gradual_over_dynamic(&self, time_limit: f64) -> Option<f64> {
        let gradual = self.modes.gradual.map_or(time_limit, |timing| timing.median_seconds);
        Some(gradual / self.modes.dynamic?.median_seconds)
    }
}

impl Summary {
    fn new(points: &[Point], complete_seconds: f64, time_limit: f64, has_dynamic: bool) -> Self {
        let between = points.iter().filter(|point| 0.0 < point.share && point.share < 1.0);
        let mut felt: Vec<f64> = between.filter_map(|point| point.gradual_over_unchecked(time_limit)).collect();
        let ratios: Vec<f64> = points.iter().filter_map(|point| point.gradual_over_dynamic(time_limit)).collect();
        let partial = points.iter().filter(|point| point.share < 1.0).map(|point| point.verify_seconds);
        let count = |test: fn(&Point) -> bool| points.iter().filter(|point| test(point)).count();
        Self {
            median_gradual_over_unchecked: (!felt.is_empty()).then(|| median(&mut felt)),
            worst_gradual_over_unchecked: felt.iter().copied().reduce(f64::max),
            mean_gradual_over_dynamic: (!ratios.is_empty()).then(|| ratios.iter().sum::<f64>() / ratios.len() as f64),
            worst_gradual_over_dynamic: ratios.iter().copied().reduce(f64::max),
            slowest_verification_over_complete: partial.reduce(f64::max).map(|seconds| seconds / complete_seconds),
            dynamic_timeouts: if has_dynamic {
                count(|point| point.verified && point.modes.dynamic.is_none())
            } else {
                0
            },
            gradual_timeouts: count(|point| point.modes.dynamic.is_some() && point.modes.gradual.is_none()),
            refused: count(|point| !point.verified),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::bench::Timing;
    use super::*;

    #[test]
    fn sampled_points_include_both_ends_and_never_repeat() {
        assert_eq!(evenly_spaced(10, 2), [0, 10]);
        assert_eq!(evenly_spaced(10, 4), [0, 3, 7, 10]);
        assert_eq!(evenly_spaced(3, 100), [0, 1, 2, 3]);
    }

    #[test]
    fn a_timeout_never_hides_a_slow_gradual_build() {
        let timing = |median_seconds| Timing { median_seconds, spread: 0.0, ratio: None, peak_bytes: 0 };
        let point = |share, verify_seconds, gradual: Option<f64>, dynamic: Option<f64>| {
            let modes =
                Comparison { none: Some(timing(0.5)), gradual: gradual.map(timing), dynamic: dynamic.map(timing) };
            Point { share, verified: true, verify_seconds, modes, ..Point::default() }
        };
        let points =
            [point(0.0, 1.0, Some(1.0), Some(2.0)), point(0.5, 3.0, None, Some(4.0)), point(1.0, 9.0, Some(1.0), None)];
        let expected = Summary {
            median_gradual_over_unchecked: Some(20.0),
            worst_gradual_over_unchecked: Some(20.0),
            mean_gradual_over_dynamic: Some(1.5),
            worst_gradual_over_dynamic: Some(2.5),
            slowest_verification_over_complete: Some(1.5),
            dynamic_timeouts: 1,
            gradual_timeouts: 1,
            refused: 0,
        };
        assert_eq!(Summary::new(&points, 2.0, 10.0, true), expected);

        let points = [(0.0, 50.0), (0.2, 1.0), (0.4, 4.0), (0.6, 2.0), (1.0, 60.0)];
        let summary = Summary::new(&points.map(|(share, time)| point(share, 1.0, Some(time), None)), 2.0, 99.0, false);
        assert_eq!(
            (summary.median_gradual_over_unchecked, summary.worst_gradual_over_unchecked),
            (Some(4.0), Some(8.0))
        );
        assert_eq!(summary.dynamic_timeouts, 0);
    }
}
