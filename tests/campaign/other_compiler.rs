//! Another `gc0` executable in place of this checkout's stages, to see what the campaign finds in a
//! release. It is known only by its command line, so its report has the errors and nothing else.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;

use gc0_codegen::RecordPolicy;
use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::plan::Plan;
use gc0_frontend::source::{Sources, Span};
use gc0_verifier::Report;
use serde::Deserialize;

use crate::executable::{Checks, Executable};
use crate::subject::Subject;

/// The status with which `gc0` refuses a program.
const REFUSED: i32 = 1;

pub static OTHER_COMPILER: OnceLock<OtherCompiler> = OnceLock::new();

pub struct OtherCompiler(pub PathBuf);

impl OtherCompiler {
    pub fn verify(&self, subject: &Subject) -> Report {
        let plan = Plan::everything(&subject.program);
        // Most programs are accepted and then run, so this saves verifying them twice.
        let is_accepted = self.build(subject, Checks::Gradual(&plan, RecordPolicy::default())).is_ok();
        let diagnostics = if is_accepted { Vec::new() } else { self.errors(subject) };
        Report { diagnostics, checks: Vec::new(), plan, units: Vec::new() }
    }

    pub fn build(&self, subject: &Subject, checks: Checks<'_>) -> Result<Executable, String> {
        let build = || {
            Executable::written_by(|out| {
                let output = self.call(subject, &["build", "--checks", checks.name(), "-o", &out.to_string_lossy()]);
                output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into_owned())
            })
        };
        match checks {
            Checks::Gradual(..) => subject.built_by_other.get_or_init(build).clone(),
            Checks::Dynamic | Checks::None => build(),
        }
    }

    fn errors(&self, subject: &Subject) -> Vec<Diagnostic> {
        let output = self.call(subject, &["verify", "--format", "json"]);
        assert_eq!(output.status.code(), Some(REFUSED), "`verify` accepts what `build` does not");
        let report: JsonReport = serde_json::from_slice(&output.stdout).expect("the report is JSON");
        let errors = report.diagnostics.into_iter().filter(|diagnostic| diagnostic.severity == "error");
        errors.map(|error| error.in_sources(&subject.sources)).collect()
    }

    fn call(&self, subject: &Subject, args: &[&str]) -> Output {
        let folder = tempfile::tempdir().expect("a scratch folder");
        for (name, text) in &subject.files.0 {
            fs::write(folder.path().join(name), text).expect("a scratch file");
        }
        let mut command = Command::new(&self.0);
        command.current_dir(folder.path()).args(args).args([&subject.files.0[0].0, "-L", ".", "-j", "1"]);
        let output =
            command.args(subject.program.classic.then_some("--classic")).output().expect("the compiler starts");
        assert!(matches!(output.status.code(), Some(0 | REFUSED)), "{}", String::from_utf8_lossy(&output.stderr));
        output
    }
}

#[derive(Deserialize)]
struct JsonReport {
    diagnostics: Vec<JsonDiagnostic>,
}

#[derive(Deserialize)]
struct JsonDiagnostic {
    severity: String,
    message: String,
    #[serde(flatten)]
    place: Place,
    labels: Vec<Place>,
    notes: Vec<String>,
}

#[derive(Deserialize)]
struct Place {
    file: PathBuf,
    line: usize,
    column: usize,
}

impl JsonDiagnostic {
    fn in_sources(self, sources: &Sources) -> Diagnostic {
        let labels = self.labels.iter().map(|label| (label.span(sources), String::new())).collect();
        Diagnostic { labels, notes: self.notes, ..Diagnostic::error("other", self.place.span(sources), self.message) }
    }
}

impl Place {
    /// An empty span where it starts. Generated programs are ASCII, so a column is a byte.
    fn span(&self, sources: &Sources) -> Span {
        let is_named = |&id: &_| Path::new(&sources.file(id).name).file_name() == self.file.file_name();
        let Some(file) = sources.file_ids().find(is_named) else { return Span::default() };
        let before: usize = sources.file(file).text.split_inclusive('\n').take(self.line - 1).map(str::len).sum();
        let start = (before + self.column - 1).min(sources.file(file).text.len()) as u32;
        Span { file, start, end: start }
    }
}
