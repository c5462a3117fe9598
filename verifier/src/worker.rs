//! The thread on which one unit is verified, and how it is stopped.
//!
//! Cancelled work unwinds, so that no rule has to know of it, and nothing half done is returned.

use std::cell::OnceCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{hint, mem, thread};

use gc0_frontend::STACK_BYTES;
use z3::{Context, ContextHandle};

/// How often a cancellation is looked for while Z3 is at work.
const GLANCE: Duration = Duration::from_millis(10);

static STACK: AtomicUsize = AtomicUsize::new(STACK_BYTES);

thread_local! {
    static WATCH: OnceCell<Arc<Watch>> = const { OnceCell::new() };
}

/// What a worker shares with the thread that waits for it.
struct Watch {
    cancelled: Arc<AtomicBool>,
    /// Set only during a query, since Z3's other calls fail if they are interrupted.
    solving: Mutex<Option<ContextHandle<'static>>>,
}

/// What cancelled work unwinds with.
struct Cancelled;

/// Gives the verifier's threads smaller stacks from now on, for a process whose memory is limited.
/// Having no room for one is then a failed allocation.
pub fn limit_stacks(bytes: usize) {
    STACK.store(bytes.min(STACK_BYTES), Relaxed);
}

/// A Z3 context belongs to a thread, and its answers to hard questions depend on what it was asked
/// before. With a thread for each unit, no verdict depends on the order of the work.
pub fn on_own_thread<T: Send>(cancelled: Option<&Arc<AtomicBool>>, work: impl Fn() -> T + Sync) -> T {
    let watch = cancelled.map(|flag| Arc::new(Watch { cancelled: flag.clone(), solving: Mutex::default() }));
    let (watch, work, stack) = (watch.as_ref(), &work, STACK.load(Relaxed));
    let (working, ended) = mpsc::channel::<()>();
    let watched = move || {
        let _working = working;
        WATCH.with(|own| watch.map(|watch| own.set(watch.clone())));
        stop_if_cancelled();
        work()
    };
    thread::scope(|scope| {
        let Ok(worker) = thread::Builder::new().stack_size(stack).spawn_scoped(scope, watched) else {
            // Going on without the stack's room would make a lower limit pass where a higher one fails.
            hint::black_box(Vec::<u8>::with_capacity(if stack < STACK_BYTES { stack } else { 0 }));
            return work();
        };
        // Z3 forgets an interruption that comes just before a query starts, so it is repeated.
        while let Some(watch) = watch.filter(|_| ended.recv_timeout(GLANCE) == Err(RecvTimeoutError::Timeout)) {
            if watch.cancelled.load(Relaxed) {
                watch.solving.lock().expect("nothing panics with it").iter().for_each(ContextHandle::interrupt);
            }
        }
        worker.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}

/// Runs a query in this thread's Z3 context.
pub fn interruptibly<T>(query: impl FnOnce() -> T) -> T {
    let Some(watch) = WATCH.with(|own| own.get().cloned()) else { return query() };
    let context = Context::thread_local();
    // SAFETY: the handle is taken back before `context` goes, even after a panic.
    let handle = unsafe { mem::transmute::<ContextHandle<'_>, ContextHandle<'static>>(context.handle()) };
    let share = |handle| *watch.solving.lock().expect("nothing panics with it") = handle;
    share(Some(handle));
    let answer = panic::catch_unwind(AssertUnwindSafe(query));
    share(None);
    // An interrupted query has no answer worth keeping.
    stop_if_cancelled();
    answer.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

pub fn stop_if_cancelled() {
    if WATCH.with(|own| own.get().is_some_and(|watch| watch.cancelled.load(Relaxed))) {
        panic::resume_unwind(Box::new(Cancelled));
    }
}

/// `None` if a worker that `work` started was cancelled.
pub fn unless_cancelled<T>(work: impl FnOnce() -> T) -> Option<T> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Err(panic) if !panic.is::<Cancelled>() => panic::resume_unwind(panic),
        outcome => outcome.ok(),
    }
}
