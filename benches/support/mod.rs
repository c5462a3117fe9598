//! Running commands, and measuring them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

pub const GC0: &str = env!("CARGO_BIN_EXE_gc0");

#[derive(Clone, Copy)]
pub struct Cost {
    /// By the clock.
    pub seconds: f64,
    pub processor_seconds: f64,
    pub megabytes: f64,
}

pub fn run_once(command: &mut Command) -> Cost {
    let started = Instant::now();
    #[expect(clippy::zombie_processes, reason = "`wait4` reaps it, and gives its peak memory too")]
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("the command starts");
    let mut status = 0;
    // SAFETY: `rusage` is plain integers, and both pointers are to live locals.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(status, 0, "{command:?} failed");
    let processor_seconds =
        [usage.ru_utime, usage.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum();
    Cost { seconds: started.elapsed().as_secs_f64(), processor_seconds, megabytes: usage.ru_maxrss as f64 / 1024.0 }
}

/// The median cost of each command, over interleaved runs.
pub fn measure(commands: &mut [Command], runs: usize) -> Vec<Cost> {
    let rounds: Vec<Vec<Cost>> = (0..runs).map(|_| commands.iter_mut().map(run_once).collect()).collect();
    let median = |index: usize| {
        let mut costs: Vec<Cost> = rounds.iter().map(|round| round[index]).collect();
        costs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        costs[runs / 2]
    };
    (0..commands.len()).map(median).collect()
}

pub fn command(program: impl Into<OsString>, flags: &[&str], source: &Path) -> Command {
    let mut command = Command::new(program.into());
    command.args(flags).arg(source);
    command
}

pub fn programs_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).expect("a folder of programs");
    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    files.retain(|path| path.extension().is_some_and(|ending| ending == "c0" || ending == "c1"));
    files.sort();
    files
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
