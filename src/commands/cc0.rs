//! `gc0 -d -o prog a.c0`: cc0's command line, for those who put gc0 in its place.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::{Args, Parser, Subcommand};

use super::VERSION;
use super::build::{Build, DEFAULT_OUTPUT};
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::options::{Checks, CodeOptions, ProgramOptions, Stage};
use crate::session::{Goal, Session};

/// Whether these arguments are in cc0's style. A first word that is neither an option nor a path
/// is taken for a subcommand, so that a misspelt one is told as such.
pub fn is_meant(arguments: &[OsString]) -> bool {
    let words: Vec<_> = arguments.iter().map(|word| word.to_string_lossy()).collect();
    let rest = match &words[..] {
        [flag, _, rest @ ..] if flag == "-j" || flag == "--jobs" => rest,
        [flag, rest @ ..] if flag.starts_with("-j") || flag.starts_with("--jobs=") => rest,
        all => all,
    };
    rest.first().is_some_and(|first| {
        !["-h", "--help"].contains(&first.as_ref()) && (first.starts_with('-') || first.contains(['.', '/']))
    })
}

/// cc0 joins a warning's name to its flag, as in `-Wall`, and `-W` alone takes no value. Clap has
/// no such form, so the name is dropped beforehand.
pub fn without_warning_names(mut words: Vec<OsString>) -> Vec<OsString> {
    for at in 1..words.len() {
        if words[at].as_encoded_bytes().starts_with(b"-W") && words[at - 1] != "-a" {
            words[at] = "-W".into();
        }
    }
    words
}

/// Compile C0 as cc0 does. For gc0's own commands, see `gc0 --help`
#[derive(Debug, Parser)]
#[command(name = "gc0", version = VERSION.as_str(), args_override_self = true)]
pub struct Cc0 {
    /// Check contracts, as `gc0 build --classic` does. Without this, as `--checks none` does
    #[arg(short = 'd', long)]
    dyn_check: bool,

    /// Where to write the executable
    #[arg(short, long, value_name = "OUT", default_value = DEFAULT_OUTPUT)]
    output: PathBuf,

    /// Run the executable once it is built
    #[arg(short = 'x', long)]
    exec: bool,

    /// An argument for the program that -x runs
    #[arg(short = 'a', value_name = "ARG", allow_hyphen_values = true)]
    arguments: Vec<OsString>,

    /// Let contracts write to memory. Nothing can be proved then, so -d checks everything
    #[arg(long, conflicts_with = "static_only")]
    no_purity_check: bool,

    /// Stop after the type checker
    #[arg(long, conflicts_with = "exec")]
    only_typecheck: bool,

    /// Print the typed IR
    #[arg(long)]
    dump_ast: bool,

    #[command(flatten)]
    code: CodeOptions,

    #[command(flatten)]
    program: ProgramOptions,

    /// Verify and compile on N threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,

    #[command(flatten)]
    foreign: Foreign,
}

/// The flags of cc0 that mean nothing to gc0.
#[derive(Args, Debug)]
#[command(next_help_heading = "Accepted and ignored")]
struct Foreign {
    /// gc0 runs no C compiler, and always optimises
    #[arg(short = 'c', value_name = "ARG", allow_hyphen_values = true)]
    c_flags: Vec<OsString>,
    /// gc0 has no style warnings
    #[arg(short = 'w', long)]
    warn: bool,
    /// gc0's own warnings are always on
    #[arg(short = 'W')]
    warnings: bool,
    /// See --timings
    #[arg(short = 'v', long)]
    verbose: bool,
    /// gc0 keeps no log
    #[arg(short = 'n', long)]
    no_log: bool,
    /// gc0 has one runtime, which is safe and collects garbage
    #[arg(short = 'r', long, value_name = "NAME")]
    runtime: Option<String>,
    /// gc0 compiles C0 only
    #[arg(long, value_parser = ["c0"])]
    standard: Option<String>,
    /// gc0 makes no C files; see `gc0 build --emit`
    #[arg(short = 's', long)]
    save_files: bool,
    #[arg(short = 'b', long, alias = "bytecode-ext", hide = true)]
    bytecode: bool,
}

impl Foreign {
    /// Speaks up where ignoring a flag leaves the user without something that they asked for.
    fn object(&self) -> Outcome {
        if self.bytecode {
            return Err(Failure::surroundings("-b is not supported: gc0 makes native executables, and no bytecode"));
        }
        if self.save_files {
            console::warning("-s is ignored: gc0 makes no C files; `gc0 build --emit ir` or `clif` shows its stages");
        }
        Ok(())
    }
}

impl Cc0 {
    pub fn execute(mut self) -> Outcome {
        let first = self.program.files[0].to_string_lossy();
        if super::Command::has_subcommand(&first) && !self.program.files[0].is_file() {
            return Err(Failure::surroundings(format!("the command comes before its options: `gc0 {first} ...`")));
        }
        self.foreign.object()?;
        self.program.classic = true;
        self.program.no_purity_check = self.no_purity_check;
        let emit = self.dump_ast.then_some(Stage::Ir);
        if self.only_typecheck {
            let goal = Goal { executable: false, checks: Checks::None, emit, code: self.code };
            return Session::start(&self.program, goal)?.accepted().map(drop);
        }

        let checks = match (self.dyn_check, self.no_purity_check) {
            (false, _) => Checks::None,
            (true, false) => Checks::Gradual,
            (true, true) => Checks::Dynamic,
        };
        Build { output: Some(self.output.clone()), checks, code: self.code, program: self.program, emit }.execute()?;
        if !self.exec {
            return Ok(());
        }
        // With a leading `./`, a bare name is not looked up in PATH.
        let cause = Command::new(Path::new(".").join(&self.output)).args(&self.arguments).exec();
        Err(Failure::surroundings(format!("cannot start `{}`: {cause}", self.output.display())))
    }
}
