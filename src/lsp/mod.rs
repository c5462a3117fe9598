//! `gc0 lsp`: a language server over the verifier's report. `docs/editors.md` says what it offers.
//!
//! One thread reads messages, one answers them, and the calling thread verifies. So a slow proof
//! delays only diagnostics and hints, and an edit cuts it short.

mod analysis;
mod editor;
mod hover;
mod jobs;
mod present;
mod protocol;
mod readings;
mod server;
#[cfg(test)]
mod tests;
mod transport;
mod uri;
mod workspace;

use std::io::{self, BufReader, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use gc0_frontend::{Disk, Files};
use lsp_server::Message;

use crate::console::Patient;
use crate::failure::{Failure, Outcome};
use crate::memory;
use analysis::{Analyser, Analysis};
use jobs::{Job, Jobs};
use readings::Readings;
use server::Server;
pub use workspace::Settings;

/// What the server waits for.
enum Event {
    Message(Message),
    /// Something from the client that is no message, and why.
    Garbled(String),
    /// The client has gone.
    Closed,
    /// The running job has read these files for the document with this URI.
    Loaded(String, Readings),
    Analysed(String, Box<Analysis>),
    JobEnded,
    /// Nothing has come, and it is time to look at the disk.
    Quiet,
}

pub fn serve_stdio(settings: Settings) -> Outcome {
    let (sender, events) = mpsc::channel();
    let from_client = sender.clone();
    // Never joined, since nothing can interrupt its read.
    let read = move || transport::read_all(&mut BufReader::new(Patient(io::stdin())), &from_client);
    thread::Builder::new().spawn(read).map_err(Failure::no_thread)?;
    serve(settings, &Disk, (sender, events), Patient(io::stdout()), leave)
}

/// Waits for no verification, and runs none of Z3's destructors under one.
fn leave(outcome: Outcome) -> Outcome {
    // SAFETY: `_exit` has no preconditions, and each message has been flushed.
    unsafe { libc::_exit(outcome.map_or_else(Failure::report, |()| 0).into()) }
}

/// `ended` is called as soon as the conversation is over.
fn serve(
    settings: Settings,
    disk: &(dyn Files + Sync),
    (sender, events): (Sender<Event>, Receiver<Event>),
    output: impl Write + Send,
    ended: fn(Outcome) -> Outcome,
) -> Outcome {
    let (jobs, waiting_jobs) = mpsc::channel::<Job>();
    thread::scope(|scope| {
        let answer = move || ended(Server::new(settings, disk, Jobs::new(jobs), output).run(&events));
        let thread = thread::Builder::new().stack_size(memory::stack_bytes());
        let server = thread.spawn_scoped(scope, answer).map_err(Failure::no_thread)?;
        let mut analyser = Analyser::default();
        // Sending fails only once the server has ended, and then the jobs end too.
        let tell = |event| _ = sender.send(event);
        for job in waiting_jobs {
            analyser.forget_closed(&job.workspace);
            for document in job.workspace.latest_first().take_while(|_| !job.is_stale()) {
                let loaded = |readings| tell(Event::Loaded(document.uri.clone(), readings));
                if let Some(analysis) = analyser.analyse(&job, document, disk, loaded) {
                    tell(Event::Analysed(document.uri.clone(), analysis.into()));
                }
            }
            tell(Event::JobEnded);
        }
        server.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}

/// Turns a panic into a message, so that a fault in gc0 costs one answer and not the session.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        format!("internal error in gc0: {}", text.unwrap_or("no reason given"))
    })
}
