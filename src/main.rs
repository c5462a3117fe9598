//! The command line of gc0.

mod commands;
mod console;
mod explain;
mod failure;
mod interrupt;
mod lsp;
mod memory;
mod options;
mod overhead;
mod report;
mod session;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Failure, Outcome};

fn main() -> ExitCode {
    memory::prepare();
    let cli = commands::parse(std::env::args_os().collect());
    match thread_pool(cli.jobs).and_then(|pool| pool.install(|| cli.command.execute())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report().into(),
    }
}

/// All work runs on this pool, because deeply nested programs need its large stacks.
fn thread_pool(jobs: Option<NonZeroUsize>) -> Outcome<ThreadPool> {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let build = |threads, stack| ThreadPoolBuilder::new().num_threads(threads).stack_size(stack).build();
    let threads = jobs.map_or(cores, |jobs| jobs.get().min(4 * cores)).min(memory::most_workers());
    build(threads, memory::stack_bytes())
        .or_else(|cause| match memory::limit() {
            Some(_) if threads == 1 => Err(cause),
            // Threads may be rationed, or the kernel may promise no more memory than it has. One
            // thread with less stack still serves every real program.
            _ => build(1, memory::stack_bytes() / 16),
        })
        .map_err(Failure::no_thread)
}
