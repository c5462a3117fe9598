//! What a run is given, and what can be seen of it.

use std::fmt;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Input {
    pub args: Vec<String>,
    pub stdin: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ending {
    Status(i32),
    Signal(i32),
    /// It is in a loop that changes nothing, or was stopped for going on far longer than the interpreter did.
    Endless,
}

impl Ending {
    pub const PASSED: Self = Self::Status(0);
    pub const ERROR_CALLED: Self = Self::Status(1);
    pub const CHECK_FAILED: Self = Self::Signal(libc::SIGABRT);
    pub const ARITHMETIC_ERROR: Self = Self::Signal(libc::SIGFPE);
    pub const MEMORY_ERROR: Self = Self::Signal(libc::SIGSEGV);
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::PASSED => f.pad("passes"),
            Self::ERROR_CALLED => f.pad("calls error"),
            Self::CHECK_FAILED => f.pad("check fails"),
            Self::ARITHMETIC_ERROR => f.pad("arithmetic error"),
            Self::MEMORY_ERROR => f.pad("memory error"),
            Self::Status(status) => write!(f, "status {status}"),
            Self::Signal(signal) => write!(f, "signal {signal}"),
            Self::Endless => f.pad("does not end"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub ending: Ending,
    pub stdout: String,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: String = self.stdout.chars().take(200).collect();
        write!(f, "{} after {shown:?}", self.ending)
    }
}
