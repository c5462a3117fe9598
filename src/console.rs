//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::env;
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::os::fd::AsRawFd;

use clap::builder::styling::{AnsiColor, Style};

use crate::failure::{Failure, Outcome};

/// A reader that has gone away, as `head` does, is no error. A full disk is.
pub fn out(text: &str) -> Outcome {
    let mut stdout = Patient(io::stdout().lock());
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::surroundings(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn err(text: &str) {
    // There is nowhere left to report that standard error failed.
    _ = Patient(io::stderr().lock()).write_all(text.as_bytes());
}

/// A stream that waits until it is ready, though whoever opened it asked for one that does not.
pub struct Patient<S>(pub S);

impl<S: AsRawFd> Patient<S> {
    fn retry<T>(&mut self, events: i16, mut attempt: impl FnMut(&mut S) -> io::Result<T>) -> io::Result<T> {
        loop {
            match attempt(&mut self.0) {
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => {
                    // SAFETY: the pointer is to one `pollfd`.
                    unsafe { libc::poll(&mut libc::pollfd { fd: self.0.as_raw_fd(), events, revents: 0 }, 1, -1) };
                }
                outcome => return outcome,
            }
        }
    }
}

impl<S: AsRawFd + Read> Read for Patient<S> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.retry(libc::POLLIN, |stream| stream.read(bytes))
    }
}

impl<S: AsRawFd + Write> Write for Patient<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(libc::POLLOUT, |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.retry(libc::POLLOUT, S::flush)
    }
}

/// An error that has no place in the source.
pub fn error(message: &str) {
    headline("error", AnsiColor::BrightRed, message);
}

pub fn warning(message: &str) {
    headline("warning", AnsiColor::Yellow, message);
}

fn headline(word: &str, color: AnsiColor, message: &str) {
    let style = if has_color(&io::stderr()) { color.on_default().bold() } else { Style::new() };
    err(&format!("{style}{word}{style:#}: {message}\n"));
}

/// Follows the conventions for `NO_COLOR` and `CLICOLOR_FORCE`.
pub fn has_color(stream: &impl IsTerminal) -> bool {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let capable = stream.is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb");
    !is_set("NO_COLOR") && (capable || is_set("CLICOLOR_FORCE"))
}

/// The columns that standard output has: `COLUMNS`, or else the width of the terminal if it is one.
pub fn width() -> Option<usize> {
    let of_terminal = || {
        let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: this request writes one `winsize`, or fails and writes nothing.
        unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size) };
        usize::from(size.ws_col)
    };
    let stated = env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    Some(stated.unwrap_or_else(of_terminal)).filter(|&columns| columns > 0)
}
