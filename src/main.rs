//! The command line of gc0.

mod commands;
mod console;
mod explain;
mod failure;
mod lsp;
mod options;
mod overhead;
mod report;
mod session;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use gc0_frontend::STACK_BYTES;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Failure, Outcome};

fn main() -> ExitCode {
    let cli = commands::parse(std::env::args_os().collect());
    match thread_pool(cli.jobs).and_then(|pool| pool.install(|| cli.command.execute())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

/// All work runs on this pool, because deeply nested programs need its large stacks.
fn thread_pool(jobs: Option<NonZeroUsize>) -> Outcome<ThreadPool> {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let build = |threads, stack| ThreadPoolBuilder::new().num_threads(threads).stack_size(stack).build();
    // Under a limit on address space, one thread with less stack still serves every real program.
    build(jobs.map_or(cores, |jobs| jobs.get().min(4 * cores)), STACK_BYTES)
        .or_else(|_| build(1, STACK_BYTES / 16))
        .map_err(|cause| Failure::surroundings(format!("cannot start a thread: {cause}")))
}
