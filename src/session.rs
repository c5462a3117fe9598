//! One program on its way through the compiler: load, verify, report, compile.

use std::io;
use std::path::Path;

use gc0_codegen::Object;
use gc0_frontend::diagnostic::{self, Diagnostic};
use gc0_frontend::ir::Program;
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;
use gc0_frontend::{Loaded, Request};
use gc0_verifier::Report;

use crate::commands::cc0;
use crate::failure::{Failure, Outcome};
use crate::options::{Checks, CodeOptions, ProgramOptions, Stage};
use crate::report::conceal::conceal;
use crate::report::timings::Timings;
use crate::report::{self, progress};
use crate::{console, interrupt};

/// What a subcommand wants of a program.
#[derive(Clone, Copy, Debug, Default)]
pub struct Goal {
    /// It is to be compiled, so it needs `main` and the body of every function that it calls.
    pub executable: bool,
    pub checks: Checks,
    pub emit: Option<Stage>,
    pub code: CodeOptions,
}

pub struct Session {
    loaded: Loaded,
    /// `None` if the front end refused the program, or nothing called for the verifier.
    report: Option<Report>,
    pub settings: gc0_codegen::Settings,
    /// Printed when the session ends, however it ends.
    timings: Option<Timings>,
}

impl Session {
    /// Loads and verifies, then prints the diagnostics and the stage that `--emit` names.
    /// A refused program still gives a session: ask [`Self::accepted`].
    pub fn start(options: &ProgramOptions, goal: Goal) -> Outcome<Self> {
        let request = Request {
            files: options.files.clone(),
            libraries: options.libraries.clone(),
            library_dirs: options.library_dirs.clone(),
            classic: options.classic,
            need_main: goal.executable || goal.emit == Some(Stage::Clif),
            no_purity_check: options.cc0.no_purity_check,
        };
        let timings = options.timings.then(Timings::new);
        let mut session = Self { loaded: Loaded::default(), report: None, settings: goal.code.settings(), timings };
        session.loaded = session.timed("load", || cc0::load(&request, &options.cc0)).map_err(Failure::surroundings)?;

        let record_smt = goal.emit == Some(Stage::Smt);
        if goal.checks == Checks::Gradual || options.static_only || record_smt {
            session.report = session.program().map(|program| session.verify(program, options, record_smt));
        }

        let color = console::has_color(&io::stderr());
        for found in session.diagnostics() {
            console::err(&(diagnostic::render(found, session.sources(), color) + "\n"));
        }
        if let (Some(stage), Some(program)) = (goal.emit, session.program()) {
            console::out(&session.stage(program, stage, goal.checks)?)?;
        }
        Ok(session)
    }

    pub fn sources(&self) -> &Sources {
        &self.loaded.sources
    }

    /// The program, if the front end took it. The verifier may still have refused it.
    pub fn program(&self) -> Option<&Program> {
        self.loaded.program.as_ref()
    }

    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// The front end's, then the verifier's.
    pub fn diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.loaded.diagnostics.iter().chain(self.report.iter().flat_map(|report| &report.diagnostics))
    }

    pub fn accepted(&self) -> Outcome<&Program> {
        self.program().filter(|_| self.report().is_none_or(Report::verified)).ok_or(Failure::Refused)
    }

    /// Compiles and links the program, if it was accepted.
    pub fn build(&self, checks: Checks, out: &Path) -> Outcome {
        self.link(&self.compile(checks, false)?, out)
    }

    pub fn link(&self, object: &Object, out: &Path) -> Outcome {
        let link = || gc0_codegen::link_unless(object, out, &interrupt::is_pending);
        Ok(self.timed("link", || interrupt::deferred(link))?)
    }

    /// With `count`, the executable records how often each check runs.
    pub fn compile(&self, checks: Checks, count: bool) -> Outcome<Object> {
        self.timed("compile", || {
            self.generate(checks, count, |program, sources, plan, options| {
                gc0_codegen::compile_with(program, sources, plan, options, &self.settings)
            })
        })
    }

    fn verify(&self, program: &Program, options: &ProgramOptions, record_smt: bool) -> Report {
        let ProgramOptions { budget, static_only, .. } = *options;
        let mut report = self.timed("verify", || {
            progress::shown_when_slow(|progress| {
                let options = gc0_verifier::Options { budget, static_only, record_smt, progress };
                gc0_verifier::verify(program, self.sources(), &options)
            })
        });
        conceal(&mut report.diagnostics, &mut report.checks, self.sources());
        report
    }

    /// Calls the code generator with the plan for `checks`.
    fn generate<T>(
        &self,
        checks: Checks,
        count: bool,
        generator: impl FnOnce(&Program, &Sources, &Plan, &gc0_codegen::Options) -> Result<T, gc0_codegen::Error>,
    ) -> Outcome<T> {
        let program = self.accepted()?;
        let plan = match self.report() {
            Some(report) if checks == Checks::Gradual => &report.plan,
            _ => &Plan::everything(program),
        };
        let options = gc0_codegen::Options { specifications: checks != Checks::None, count };
        Ok(generator(program, self.sources(), plan, &options)?)
    }

    fn stage(&self, program: &Program, stage: Stage, checks: Checks) -> Outcome<String> {
        Ok(match stage {
            Stage::Ir => gc0_frontend::print::program(program),
            Stage::Clif => self.generate(checks, false, gc0_codegen::clif)?,
            Stage::Smt => {
                let units = self.report.iter().flat_map(|report| &report.units);
                units.map(|unit| format!("; {}\n{}\n", report::unit_name(program, unit.unit), unit.smt)).collect()
            }
        })
    }

    fn timed<T>(&self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        match &self.timings {
            Some(timings) => timings.measure(phase, work),
            None => work(),
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(timings) = &self.timings {
            console::err(&timings.render(self.program().zip(self.report())));
        }
    }
}
