//! The arguments that several subcommands share.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};

/// Which program to load, and how to verify it.
#[derive(Args, Clone, Debug)]
pub struct ProgramOptions {
    /// Source files, which form one program from left to right
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    /// Read every contract as `? && ...`, so that programs written for `cc0 -d` build unchanged
    #[arg(long)]
    pub classic: bool,

    /// Refuse a program that needs any run-time check
    #[arg(long = "static")]
    pub static_only: bool,

    /// Also look for libraries (NAME.h0 and NAME.c0) in DIR
    #[arg(short = 'L', value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub library_dirs: Vec<PathBuf>,

    /// Load a library first, as `#use <LIB>` does
    #[arg(short = 'l', long = "library", value_name = "LIB")]
    pub libraries: Vec<String>,

    /// Allow the verifier N times its usual effort
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub budget: u32,

    /// Print the time by phase, the slowest functions and the solver's queries, on stderr
    #[arg(long)]
    pub timings: bool,

    #[arg(skip)]
    pub cc0: Cc0Options,
}

/// What only a command line in cc0's style asks for.
#[derive(Clone, Debug, Default)]
pub struct Cc0Options {
    /// Set only for a build that runs no verifier.
    pub no_purity_check: bool,
    /// Every file is C1, whatever its extension.
    pub c1: bool,
    /// The codes of the optional warnings that are wanted.
    pub warnings: Vec<&'static str>,
    /// The build checks nothing only because `-d` was not given.
    pub unchecked_by_default: bool,
}

/// How to generate code, for the subcommands that make an executable.
#[derive(Args, Clone, Copy, Debug, Default)]
pub struct CodeOptions {
    /// Which processors the executable must run on
    #[arg(long, value_enum, default_value_t)]
    cpu: Cpu,
    /// Let gdb show lines and variables. The program runs slower
    #[arg(long)]
    debug: bool,
}

impl CodeOptions {
    pub fn settings(self) -> gc0_codegen::Settings {
        let mut settings = gc0_codegen::Settings::default();
        settings.native_cpu = self.cpu == Cpu::Native;
        settings.debug = self.debug;
        settings
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum Cpu {
    /// Every processor of this machine's architecture
    #[default]
    Portable,
    /// Only those with all the features of this machine's
    Native,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Checks {
    /// Verify, and check at run time only what is left unproved
    #[default]
    Gradual,
    /// Check every specification and permission at run time, without verifying
    Dynamic,
    /// Drop specifications and permissions, and keep C0's own errors
    None,
}

/// A stage of the compiler that `--emit` prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    /// The typed IR, as C0 source
    Ir,
    /// The Cranelift IR of what `main` reaches
    Clif,
    /// The verifier's questions to Z3, as SMT-LIB
    Smt,
}
