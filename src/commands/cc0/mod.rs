//! `gc0 -d -o prog a.c0`: cc0's command line, for those who put gc0 in its place.

mod loading;
mod objects;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::{Args, Parser, Subcommand};
use gc0_frontend::lint;

use super::VERSION;
use super::build::{Build, DEFAULT_OUTPUT};
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::options::{Cc0Options, Checks, CodeOptions, ProgramOptions, Stage};
use crate::session::{Goal, Session};
pub use loading::load;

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
/// no such form, so both are turned into a long option beforehand.
pub fn with_long_warnings(mut words: Vec<OsString>) -> Vec<OsString> {
    for at in 1..words.len() {
        if let Some(name) = words[at].to_string_lossy().strip_prefix("-W")
            && words[at - 1] != "-a"
            && words[at - 1] != "-c"
        {
            words[at] = format!("--warning={}", if name.is_empty() { "all" } else { name }).into();
        }
    }
    words
}

/// Compile C0 and C1 as cc0 does. For gc0's own commands, see `gc0 --help`
#[derive(Debug, Parser)]
#[command(name = "gc0", version = VERSION.as_str(), args_override_self = true)]
#[command(mut_arg("files", |files| files.required(false).required_unless_present_any(["genobj", "interface"])))]
pub struct Cc0 {
    /// Check contracts, as `gc0 build --classic` does. Without this, as `--checks none` does
    #[arg(short = 'd', long)]
    dyn_check: bool,

    /// Where to write the executable [default: a.out]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Pack a source into an object file (.o0 or .o1), which hides all but its interface
    #[arg(short = 'g', long, value_name = "FILE", conflicts_with_all = ["files", "interface"])]
    genobj: Option<PathBuf>,

    /// Print the interface of an object file
    #[arg(short = 'i', long, value_name = "OBJECT", conflicts_with = "files")]
    interface: Option<PathBuf>,

    /// Warn of unused variables, unused expressions and unreachable code. So does -W
    #[arg(short = 'w', short_alias = 'W', long)]
    warn: bool,

    /// Also written -WNAME: unused-variable, unused-expression, unreachable-code, all or none
    #[arg(long = "warning", value_name = "NAME")]
    warnings: Vec<String>,

    /// With c1, read every file as C1, whatever its extension
    #[arg(long, value_parser = ["c0", "c1"])]
    standard: Option<String>,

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
    /// See --timings
    #[arg(short = 'v', long)]
    verbose: bool,
    /// gc0 keeps no log
    #[arg(short = 'n', long)]
    no_log: bool,
    /// gc0 has one runtime, which is safe and collects garbage
    #[arg(short = 'r', long, value_name = "NAME")]
    runtime: Option<String>,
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
        if let Some(object) = &self.interface {
            return objects::print_interface(object);
        }
        if let Some(source) = &self.genobj {
            return objects::generate(source, self.output.as_deref());
        }
        let first = self.program.files[0].to_string_lossy();
        if super::Command::has_subcommand(&first) && !self.program.files[0].is_file() {
            return Err(Failure::surroundings(format!("the command comes before its options: `gc0 {first} ...`")));
        }
        self.foreign.object()?;
        self.program.classic = true;
        self.program.cc0 = Cc0Options {
            no_purity_check: self.no_purity_check,
            c1: self.standard.as_deref() == Some("c1"),
            warnings: self.wanted_warnings(),
            unchecked_by_default: !(self.dyn_check || self.only_typecheck || self.program.static_only),
        };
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
        let output = self.output.unwrap_or_else(|| DEFAULT_OUTPUT.into());
        Build { output: Some(output.clone()), checks, code: self.code, program: self.program, emit }.execute()?;
        if !self.exec {
            return Ok(());
        }
        // With a leading `./`, a bare name is not looked up in PATH.
        let cause = Command::new(Path::new(".").join(&output)).args(&self.arguments).exec();
        Err(Failure::surroundings(format!("cannot start `{}`: {cause}", output.display())))
    }

    fn wanted_warnings(&self) -> Vec<&'static str> {
        let mut wanted = if self.warn { lint::CODES.to_vec() } else { Vec::new() };
        for name in &self.warnings {
            match lint::CODES.into_iter().find(|code| code == name) {
                Some(code) => wanted.push(code),
                None if name == "all" => wanted.extend(lint::CODES),
                None if name == "none" => wanted.clear(),
                None => console::warning(&format!("-W{name} is ignored: the warnings are {}", lint::CODES.join(", "))),
            }
        }
        wanted
    }
}
