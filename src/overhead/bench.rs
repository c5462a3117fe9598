//! Runs the three builds of a program in turn, and sums up their times.

use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use indicatif::ProgressBar;
use serde::Serialize;
use tempfile::TempDir;

use super::interrupt;
use super::launcher::{self, Usage};
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::options::Checks;

/// Dynamic comes before gradual so that a program's own failure is never blamed on the verifier.
pub const MODES: [Checks; 3] = [Checks::None, Checks::Dynamic, Checks::Gradual];

pub fn mode_name(mode: Checks) -> &'static str {
    match mode {
        Checks::None => "none",
        Checks::Gradual => "gradual",
        Checks::Dynamic => "dynamic",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Timing {
    pub median_seconds: f64,
    /// From the fastest run to the slowest, as a share of the median.
    pub spread: f64,
    /// The median over the unchecked build's.
    pub ratio: Option<f64>,
    pub peak_bytes: u64,
}

/// Sorts the values, of which there must be some.
pub fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

impl Timing {
    fn new(mut seconds: Vec<f64>, peak_bytes: u64) -> Self {
        let (median_seconds, last) = (median(&mut seconds), seconds.len() - 1);
        Self { median_seconds, spread: (seconds[last] - seconds[0]) / median_seconds, ratio: None, peak_bytes }
    }
}

/// A mode has no timing if it ran out of time, or was left out.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Comparison {
    pub none: Option<Timing>,
    pub gradual: Option<Timing>,
    pub dynamic: Option<Timing>,
}

impl Comparison {
    pub fn by_mode(&self) -> [(&'static str, Option<Timing>); 3] {
        [("none", self.none), ("gradual", self.gradual), ("dynamic", self.dynamic)]
    }
}

pub struct Bench<'a> {
    folder: TempDir,
    arguments: &'a [OsString],
    has_input: bool,
    runs: u32,
    pub time_limit: f64,
    pub skips_dynamic: bool,
}

impl<'a> Bench<'a> {
    pub fn new(arguments: &'a [OsString], stdin: Option<&Path>, runs: u32, time_limit: f64) -> Outcome<Self> {
        let folder = tempfile::Builder::new()
            .prefix("gc0-")
            .tempdir()
            .map_err(|cause| Failure::surroundings(format!("cannot use a temporary folder: {cause}")))?;
        let bench = Self { folder, arguments, has_input: stdin.is_some(), runs, time_limit, skips_dynamic: false };
        if let Some(path) = stdin {
            // Copied, because a pipe could be read only once.
            let copied =
                File::open(path).and_then(|mut input| io::copy(&mut input, &mut File::create(bench.file("stdin"))?));
            copied.map_err(|cause| Failure::surroundings(format!("cannot read {}: {cause}", path.display())))?;
        }
        Ok(bench)
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Where [`Self::compare`] expects this mode's build.
    pub fn executable(&self, mode: Checks) -> PathBuf {
        self.file(mode_name(mode))
    }

    pub fn times(&self, mode: Checks) -> bool {
        !(self.skips_dynamic && matches!(mode, Checks::Dynamic))
    }

    pub fn runs_in_comparison(&self) -> u64 {
        (u64::from(self.runs) + 1) * MODES.len() as u64
    }

    /// Every round runs each mode once, so that a change in the machine's speed affects all alike.
    pub fn compare(&self, progress: &ProgressBar) -> Outcome<Comparison> {
        let mut samples = MODES.map(|mode| self.times(mode).then(Vec::new));
        let mut first_output = None;
        for round in 0..=self.runs {
            for (&mode, samples) in MODES.iter().zip(&mut samples) {
                progress.inc(1);
                let Some(so_far) = samples else { continue };
                let usage = self.launch(&self.executable(mode), &[])?;
                if usage.timed_out() {
                    *samples = None;
                    continue;
                }
                progress.suspend(|| self.confirm(mode, &usage, &mut first_output))?;
                so_far.extend((round > 0).then_some(usage));
            }
        }
        let timings = samples.map(|runs| {
            let runs = runs?;
            let peak_bytes = runs.iter().map(|usage| usage.peak_bytes).max()?;
            Some(Timing::new(runs.iter().map(|usage| usage.seconds).collect(), peak_bytes))
        });
        let over_unchecked = |timing: Timing| timings[0].map(|base| timing.median_seconds / base.median_seconds);
        let [none, dynamic, gradual] = timings.map(|timing| timing.map(|t| Timing { ratio: over_unchecked(t), ..t }));
        Ok(Comparison { none, gradual, dynamic })
    }

    /// Requires the last run to have succeeded, with the same output as the first.
    fn confirm(&self, mode: Checks, usage: &Usage, first: &mut Option<(Checks, u64)>) -> Outcome {
        let name = mode_name(mode);
        if !usage.status().success() {
            console::err(&String::from_utf8_lossy(&fs::read(self.file("stderr")).unwrap_or_default()));
            console::error(&format!(
                "the program fails with `--checks {name}` ({}), so it cannot be timed",
                usage.status()
            ));
            return Err(Failure::Refused);
        }
        let output = fingerprint(&self.file("stdout")).map_err(Failure::surroundings)?;
        let (first_mode, expected) = *first.get_or_insert((mode, output));
        if output != expected {
            console::error(&format!(
                "the runs disagree: `--checks {name}` printed something else than `--checks {}` did. \
                 Does a specification print, or the output vary from run to run?",
                mode_name(first_mode)
            ));
            return Err(Failure::Refused);
        }
        Ok(())
    }

    pub fn launch(&self, executable: &Path, variables: &[(&str, &Path)]) -> Outcome<Usage> {
        let usage = if interrupt::is_pending() { None } else { Some(self.start_launcher(executable, variables)) };
        // Ctrl-C reaches the program too, and that is no failure of the program's.
        usage.filter(|_| !interrupt::is_pending()).ok_or(Failure::Refused)?.map_err(|cause| {
            Failure::surroundings(format!(
                "cannot run the program: {cause}; TMPDIR must name a folder that allows executables"
            ))
        })
    }

    fn start_launcher(&self, executable: &Path, variables: &[(&str, &Path)]) -> io::Result<Usage> {
        let status = Command::new("/proc/self/exe")
            .args([launcher::SUBCOMMAND, "--jobs=1"])
            .arg(self.file("usage"))
            .arg(((self.time_limit * 1e6) as u64).to_string())
            .arg(executable)
            .arg("--")
            .args(self.arguments)
            .envs(variables.iter().copied())
            .stdin(if self.has_input { File::open(self.file("stdin"))?.into() } else { Stdio::null() })
            .stdout(File::create(self.file("stdout"))?)
            .stderr(File::create(self.file("stderr"))?)
            .status()?;
        if !status.success() {
            let message = fs::read_to_string(self.file("stderr"))?;
            return Err(io::Error::other(message.trim().trim_start_matches("error: ").to_owned()));
        }
        Ok(serde_json::from_slice(&fs::read(self.file("usage"))?)?)
    }
}

fn fingerprint(path: &Path) -> io::Result<u64> {
    let (mut reader, mut hasher) = (BufReader::new(File::open(path)?), DefaultHasher::new());
    while let chunk @ [_, ..] = reader.fill_buf()? {
        hasher.write(chunk);
        let length = chunk.len();
        reader.consume(length);
    }
    Ok(hasher.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_and_the_spread() {
        let summary = |seconds: &[f64]| {
            let timing = Timing::new(seconds.to_vec(), 0);
            (timing.median_seconds, timing.spread)
        };
        assert_eq!(summary(&[3.0]), (3.0, 0.0));
        assert_eq!(summary(&[9.0, 1.0, 2.0]), (2.0, 4.0));
        assert_eq!(summary(&[5.0, 1.0, 3.0, 7.0]), (4.0, 1.5));
    }
}
