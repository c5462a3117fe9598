//! A progress bar for verification that takes a while.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const PATIENCE: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// Runs `work`, which reports the units done and the units in all.
pub fn shown_when_slow<T>(work: impl FnOnce(&(dyn Fn(usize, usize) + Sync)) -> T) -> T {
    if !io::stderr().is_terminal() {
        return work(&|_, _| {});
    }
    let style = ProgressStyle::with_template("verifying [{bar:30}] {pos}/{len} {elapsed}");
    let bar = &ProgressBar::hidden().with_style(style.expect("the template is well formed").progress_chars("=> "));
    thread::scope(|scope| {
        // A thread keeps the time, since one slow function makes no reports. It ends when the
        // sender is dropped. If it cannot start, there is no bar.
        let (_working, finished) = mpsc::channel::<()>();
        _ = thread::Builder::new().spawn_scoped(scope, move || {
            let outlasts = |wait| finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            if outlasts(PATIENCE) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while outlasts(REDRAW) {
                    bar.tick();
                }
                bar.finish_and_clear();
            }
        });
        work(&|done, total| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        })
    })
}
