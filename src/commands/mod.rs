//! The subcommands, one to a module.

pub mod build;
pub mod cc0;
mod completions;
mod explain;
mod lsp;
mod run;
mod verify;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::sync::LazyLock;

use clap::{Parser, Subcommand};

use crate::failure::Outcome;
use crate::overhead::{Overhead, launcher};

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), gc0_verifier::solver_version().trim_start_matches("Z3 "))
});

const AFTER_HELP: &str = "\
Without a command, gc0 takes cc0's arguments: `gc0 -d -o prog a.c0 b.c0`. See `gc0 -d --help`.

Status 0: the program is accepted. 1: it is refused. 2: bad usage, or a fault of the surroundings.";

/// A compiler for gradually verified C0
#[derive(Debug, Parser)]
#[command(name = "gc0", version = VERSION.as_str(), after_help = AFTER_HELP, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// Verify and compile on N threads [default: one for each core]
    #[arg(short, long, value_name = "N", global = true, display_order = 100)]
    pub jobs: Option<NonZeroUsize>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Verify a program and compile it to an executable
    Build(build::Build),
    /// Build a program and run it
    Run(run::Run),
    /// Verify a program, and list the checks that are left for run time
    Verify(verify::Verify),
    /// Measure what a program's checks cost at run time
    Overhead(Overhead),
    #[command(name = launcher::SUBCOMMAND, hide = true)]
    Launcher(launcher::Launcher),
    /// Show the source, with what is proved, checked at run time or failed on each line
    Explain(explain::Explain),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp(lsp::Lsp),
    /// Print a completion script for a shell
    Completions(completions::Completions),
    #[command(skip)]
    Cc0(cc0::Cc0),
}

impl Command {
    pub fn execute(self) -> Outcome {
        match self {
            Self::Build(command) => command.execute(),
            Self::Run(command) => command.execute(),
            Self::Verify(command) => command.execute(),
            Self::Overhead(command) => command.execute(),
            Self::Launcher(command) => command.execute(),
            Self::Explain(command) => command.execute(),
            Self::Lsp(command) => command.execute(),
            Self::Completions(command) => command.execute(),
            Self::Cc0(command) => command.execute(),
        }
    }
}

/// Ends the process on bad usage, `--help` and `--version`.
pub fn parse(words: Vec<OsString>) -> Cli {
    if !cc0::is_meant(&words[words.len().min(1)..]) {
        return Cli::parse_from(words);
    }
    let command = cc0::Cc0::parse_from(cc0::with_long_warnings(words));
    Cli { jobs: command.jobs, command: Command::Cc0(command) }
}
