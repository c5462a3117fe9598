//! Why a command stops, and the status that this gives.

use std::fmt::Display;

use crate::{console, memory};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Status 1. The reasons have been printed already.
    Refused,
    /// Status 2: bad usage, or a fault outside the program.
    Surroundings(String),
}

impl Failure {
    pub fn surroundings(cause: impl ToString) -> Self {
        Self::Surroundings(cause.to_string())
    }

    pub fn no_thread(cause: impl Display) -> Self {
        memory::require_room_for_stack();
        Self::Surroundings(format!("cannot start a thread: {cause}; see `ulimit -u`"))
    }

    /// Gives the status.
    pub fn report(self) -> u8 {
        match self {
            Self::Refused => 1,
            Self::Surroundings(message) => {
                console::error(&message);
                2
            }
        }
    }
}

impl From<gc0_codegen::Error> for Failure {
    fn from(error: gc0_codegen::Error) -> Self {
        match error {
            gc0_codegen::Error::NoMain | gc0_codegen::Error::Undefined { .. } => {
                console::error(&error.to_string());
                Self::Refused
            }
            _ => Self::surroundings(error),
        }
    }
}
