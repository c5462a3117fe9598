//! Plays seed after seed, on several threads.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use clap::Parser;
use indicatif::{ProgressBar, ProgressDrawTarget};

use crate::family::Family;
use crate::figures::Figures;
use crate::other_compiler::{OTHER_COMPILER, OtherCompiler};
use crate::property::{thread_pool, without_panic};
use crate::round;

#[derive(Parser)]
pub struct Settings {
    /// Start no more seeds after this many programs. A seed gives two or three
    #[arg(long, default_value_t = 20_000)]
    pub count: usize,
    /// The first seed
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// Start no more seeds after this time
    #[arg(long)]
    pub minutes: Option<f64>,
    /// Threads [default: one for each core]
    #[arg(long, short)]
    pub jobs: Option<usize>,
    /// Start no more seeds after a disagreement
    #[arg(long)]
    pub stop_at_first: bool,
    /// Take programs from these sources alone
    #[arg(long, value_enum, value_delimiter = ',')]
    pub only: Vec<Family>,
    /// Test this `gc0` executable instead, on generated programs without quantifiers, ghost code or C1
    #[arg(long)]
    pub compiler: Option<PathBuf>,
    /// How many disagreements to shrink. Later ones are saved as they are
    #[arg(long, default_value_t = 5)]
    pub shrink: usize,
    /// Print each seed, with the time that it took
    #[arg(long, short)]
    pub verbose: bool,
}

impl Settings {
    fn takes(&self, family: Family) -> bool {
        (self.only.is_empty() || self.only.contains(&family)) && (self.compiler.is_none() || family.has_core_programs())
    }
}

pub struct Results {
    pub figures: Figures,
    pub disagreements: Vec<String>,
    pub seeds: u64,
}

pub fn run(settings: &Settings, progress: ProgressDrawTarget) -> Results {
    if let Some(path) = &settings.compiler {
        OTHER_COMPILER.get_or_init(|| OtherCompiler(path.canonicalize().expect("the compiler exists")));
    }
    let limit = settings.minutes.and_then(|minutes| Duration::try_from_secs_f64(minutes * 60.0).ok());
    let (start, bar) = (Instant::now(), ProgressBar::with_draw_target(Some(settings.count as u64), progress));
    let (figures, disagreements) = (Mutex::new(Figures::default()), Mutex::new(Vec::new()));
    let (next_seed, found) = (AtomicU64::new(settings.seed), AtomicUsize::new(0));
    let programs = || figures.lock().expect("counting does not panic").programs();
    let is_over = || {
        programs() >= settings.count
            || limit.is_some_and(|limit| start.elapsed() > limit)
            || (settings.stop_at_first && found.load(Relaxed) > 0)
    };
    let work = || {
        while !is_over() {
            let seed = next_seed.fetch_add(1, Relaxed);
            if !settings.takes(Family::of(seed)) {
                continue;
            }
            let began = Instant::now();
            let played = without_panic(|| round::play(seed, &figures));
            if settings.verbose {
                bar.suspend(|| eprintln!("{seed}: {:?}, {} ms", Family::of(seed), began.elapsed().as_millis()));
            }
            bar.set_position(programs() as u64);
            if matches!(played, Ok(Ok(()))) {
                continue;
            }
            let (shrunk, place) =
                (found.fetch_add(1, Relaxed) < settings.shrink, format!("seed {seed}, program {}", programs()));
            let line = match played {
                Ok(Ok(())) => continue,
                Ok(Err(failure)) => {
                    let summary =
                        format!("{}: {}", failure.violation.property, failure.violation.detail.replace('\n', "; "));
                    format!("{place}: {summary}\n    {}", failure.save(shrunk).display())
                }
                Err(panic) => format!("{place}: {}", panic.detail),
            };
            bar.suspend(|| eprintln!("{line}"));
            disagreements.lock().expect("listing does not panic").push(line);
        }
    };
    let jobs = settings.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    // Each job has a pool of one thread, so that its programs are verified sequentially.
    std::thread::scope(|scope| (0..jobs).for_each(|_| _ = scope.spawn(|| thread_pool(1).install(work))));
    bar.finish_and_clear();
    Results {
        figures: figures.into_inner().expect("counting does not panic"),
        disagreements: disagreements.into_inner().expect("listing does not panic"),
        seeds: next_seed.into_inner() - settings.seed,
    }
}
