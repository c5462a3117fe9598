//! `gc0 explain`: the source, with the verifier's verdict on each line.

mod page;
pub mod reasons;

use std::collections::{BTreeMap, BTreeSet};

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::Provenance;
use gc0_frontend::source::{FileId, Span};
use gc0_verifier::Check;

use crate::report::counted;
use crate::session::Session;
pub use page::Screen;
use page::{Mark, Page};
use reasons::Reasons;

/// What there is to say of one line.
#[derive(Default)]
struct Line<'a> {
    proved: bool,
    checks: Vec<&'a Check>,
    diagnostics: Vec<&'a Diagnostic>,
}

impl Line<'_> {
    fn mark(&self) -> Option<Mark> {
        if self.diagnostics.iter().any(|diagnostic| diagnostic.is_error()) {
            Some(Mark::Failed)
        } else if !self.checks.is_empty() {
            Some(Mark::Checked)
        } else {
            self.proved.then_some(Mark::Proved)
        }
    }

    fn spans(&self) -> Vec<Span> {
        let checks = self.checks.iter().map(|check| check.origin.span);
        checks.chain(self.diagnostics.iter().map(|diagnostic| diagnostic.span)).collect()
    }
}

type Lines<'a> = BTreeMap<(FileId, usize), Line<'a>>;

pub fn render(session: &Session, screen: Screen) -> String {
    let (sources, lines) = (session.sources(), lines(session));
    let reasons = session.program().map(|program| Reasons::new(program, sources));
    let (mut page, mut marks, plain) = (Page::new(screen), Vec::new(), Line::default());
    for file in shown_files(session) {
        let source = sources.file(file);
        page.heading(&source.name, source.text.lines().count());
        let mut start = 0;
        for (number, text) in (1..).zip(source.text.split('\n')) {
            let line = lines.get(&(file, number));
            if line.is_none() && start == source.text.len() {
                break;
            }
            let line = line.unwrap_or(&plain);
            let spans = line.spans().into_iter().map(|span| span.start as usize - start..span.end as usize - start);
            page.source(number, line.mark(), text, &spans.collect::<Vec<_>>());
            remark(&mut page, line, reasons.as_ref());
            marks.extend(line.mark());
            start += text.len() + 1;
        }
        page.text("");
    }
    page.text(&verdict(session, &marks));
    page.finish()
}

fn lines(session: &Session) -> Lines<'_> {
    let key = |span: Span| (span.file, session.sources().position(span).line as usize);
    let mut lines = Lines::new();
    for diagnostic in session.diagnostics() {
        lines.entry(key(diagnostic.span)).or_default().diagnostics.push(diagnostic);
    }
    let Some(report) = session.report() else { return lines };
    for check in &report.checks {
        lines.entry(key(check.origin.span)).or_default().checks.push(check);
    }
    for &span in report.units.iter().flat_map(|unit| &unit.proved) {
        lines.entry(key(span)).or_default().proved = true;
    }
    lines
}

/// The files that have a diagnostic, or a definition of the user's.
fn shown_files(session: &Session) -> BTreeSet<FileId> {
    let mut files: BTreeSet<FileId> = session.diagnostics().map(|diagnostic| diagnostic.span.file).collect();
    if let Some(program) = session.program() {
        let functions = program.functions.iter().map(|it| (it.provenance, it.span));
        let predicates = program.predicates.iter().map(|it| (it.provenance, it.span));
        let own = functions.chain(predicates).filter(|(provenance, _)| *provenance == Provenance::User);
        files.extend(own.map(|(_, span)| span.file));
    }
    files
}

fn remark(page: &mut Page, line: &Line<'_>, reasons: Option<&Reasons<'_>>) {
    for diagnostic in &line.diagnostics {
        let (word, mark) = if diagnostic.is_error() { ("error", Mark::Failed) } else { ("warning", Mark::Checked) };
        let help: Vec<String> = diagnostic.help.iter().map(|help| format!("help: {help}")).collect();
        page.remark(mark, word, &diagnostic.message, &help);
    }
    let Some(reasons) = reasons else { return };
    for check in &line.checks {
        let word = format!("{} check", check.kind.name());
        page.remark(Mark::Checked, &word, &check.formula, &reasons.details(check));
    }
}

fn verdict(session: &Session, marks: &[Mark]) -> String {
    if session.report().is_none() {
        return "not verified: the errors above come before verification".to_owned();
    }
    let count = |mark| marks.iter().filter(|&&other| other == mark).count();
    let (proved, checked, failed) = (counted(count(Mark::Proved), "line"), count(Mark::Checked), count(Mark::Failed));
    let verdict = if session.accepted().is_ok() { "verified" } else { "not verified" };
    format!("{verdict}: {proved} proved, {checked} checked at run time, {failed} failed")
}
