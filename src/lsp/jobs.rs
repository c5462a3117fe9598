//! When the workspace goes to the verifier, and when that work is dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::workspace::Workspace;

/// Edits that follow each other more closely than this are verified as one.
const PAUSE: Duration = Duration::from_millis(50);

/// One state of the workspace, to be verified.
pub struct Job {
    pub workspace: Workspace,
    /// Set once nobody wants the result.
    pub stale: Arc<AtomicBool>,
}

impl Job {
    pub fn is_stale(&self) -> bool {
        self.stale.load(Relaxed)
    }
}

/// At most one job runs at a time, so what the verifier sends is always about that one.
pub struct Jobs {
    verifier: Sender<Job>,
    /// When to verify the changes that no job has yet.
    due: Option<Instant>,
    running: Option<Arc<AtomicBool>>,
}

impl Jobs {
    pub fn new(verifier: Sender<Job>) -> Self {
        Self { verifier, due: None, running: None }
    }

    /// Drops the running job, and asks for another once typing pauses.
    pub fn supersede(&mut self) {
        self.drop_running();
        self.due = Some(Instant::now() + PAUSE);
    }

    pub fn is_superseded(&self) -> bool {
        self.due.is_some()
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// When the next job can start, if there is to be one.
    pub fn next_start(&self) -> Option<Instant> {
        self.due.filter(|_| !self.is_running())
    }

    pub fn start_if_due(&mut self, workspace: &Workspace) {
        if self.next_start().is_some_and(|start| start <= Instant::now()) {
            let stale = Arc::<AtomicBool>::default();
            let sent = self.verifier.send(Job { workspace: workspace.clone(), stale: stale.clone() });
            (self.due, self.running) = (None, sent.ok().map(|()| stale));
        }
    }

    pub fn ended(&mut self) {
        self.running = None;
    }

    /// For good: the session is ending.
    pub fn stop(&mut self) {
        self.drop_running();
        self.due = None;
    }

    fn drop_running(&self) {
        self.running.iter().for_each(|stale| stale.store(true, Relaxed));
    }
}
