//! `gc0 lsp`: a language server over the verifier's report. `docs/editors.md` says what it offers.
//!
//! One thread reads messages, one answers them, and the calling thread verifies. So a slow proof
//! delays only diagnostics and hints.

mod analysis;
mod hover;
mod present;
mod protocol;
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
use analysis::{Analyser, Analysis};
use server::Server;
pub use workspace::Settings;
use workspace::Workspace;

/// What the server waits for.
enum Event {
    Message(Message),
    /// Something from the client that is no message, and why.
    Garbled(String),
    /// The client has gone.
    Closed,
    /// One document of the workspace that was last handed over, by its URI.
    Analysed(String, Box<Analysis>),
    AllAnalysed,
}

pub fn serve_stdio(settings: Settings) -> Outcome {
    let (sender, events) = mpsc::channel();
    let from_client = sender.clone();
    // Never joined, since nothing can interrupt its read.
    let read = move || transport::read_all(&mut BufReader::new(Patient(io::stdin())), &from_client);
    thread::Builder::new().spawn(read).map_err(Failure::no_thread)?;
    serve(settings, &Disk, (sender, events), Patient(io::stdout()))
}

fn serve(
    settings: Settings,
    disk: &(dyn Files + Sync),
    (sender, events): (Sender<Event>, Receiver<Event>),
    output: impl Write + Send,
) -> Outcome {
    let (jobs, waiting_jobs) = mpsc::channel::<Workspace>();
    thread::scope(|scope| {
        let answer = move || Server::new(settings, disk, jobs, output).run(&events);
        let server = thread::Builder::new()
            .stack_size(crate::memory::stack_bytes())
            .spawn_scoped(scope, answer)
            .map_err(Failure::no_thread)?;
        let mut analyser = Analyser::default();
        // Sending fails only once the server has ended, and then the jobs end too.
        for workspace in waiting_jobs {
            analyser.forget_closed(&workspace);
            for document in workspace.latest_first() {
                let analysis = analyser.analyse(&workspace, document, disk);
                if sender.send(Event::Analysed(document.uri.clone(), analysis.into())).is_err() {
                    break;
                }
            }
            _ = sender.send(Event::AllAnalysed);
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
