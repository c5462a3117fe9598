//! `--timings`

use std::cmp::Reverse;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use gc0_frontend::ir::Program;
use gc0_verifier::Report;

use super::unit_name;

const SLOWEST_SHOWN: usize = 10;

pub struct Timings {
    started: Instant,
    phases: Mutex<Vec<(&'static str, Duration)>>,
}

impl Timings {
    pub fn new() -> Self {
        Self { started: Instant::now(), phases: Mutex::default() }
    }

    pub fn measure<T>(&self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        self.phases.lock().expect("nothing panics with the lock held").push((phase, started.elapsed()));
        result
    }

    pub fn render(&self, verified: Option<(&Program, &Report)>) -> String {
        let mut phases = self.phases.lock().expect("nothing panics with the lock held").clone();
        phases.push(("total", self.started.elapsed()));
        let mut text = String::from("time by phase\n");
        text.extend(phases.iter().map(|&(phase, time)| format!("{}  {phase}\n", milliseconds(time))));
        text + &verified.map(|(program, report)| slowest(program, report)).unwrap_or_default()
    }
}

fn slowest(program: &Program, report: &Report) -> String {
    let mut units: Vec<_> = report.units.iter().collect();
    units.sort_by_key(|summary| Reverse(summary.time));
    let mut text = String::from("slowest functions and predicates\n");
    for summary in units.iter().take(SLOWEST_SHOWN) {
        let name = unit_name(program, summary.unit);
        text += &format!("{}  {name} (solver queries: {})\n", milliseconds(summary.time), summary.solver_queries);
    }
    let queries: u64 = units.iter().map(|summary| u64::from(summary.solver_queries)).sum();
    text + &format!("solver queries: {queries}\n")
}

fn milliseconds(time: Duration) -> String {
    format!("{:9.1} ms", time.as_secs_f64() * 1000.0)
}
