//! `gc0 explain`

use std::io;

use clap::Args;

use crate::failure::Outcome;
use crate::options::ProgramOptions;
use crate::session::{Goal, Session};
use crate::{console, explain};

#[derive(Args, Debug)]
pub struct Explain {
    #[command(flatten)]
    program: ProgramOptions,
}

impl Explain {
    pub fn execute(self) -> Outcome {
        let session = Session::start(&self.program, Goal::default())?;
        let screen = explain::Screen { color: console::has_color(&io::stdout()), width: console::width() };
        console::out(&explain::render(&session, screen))?;
        session.accepted().map(drop)
    }
}
