//! Holds gc0 to what a case expects.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Failed;
use serde_json::Value;

use crate::case::{Case, CheckCount, Verdict};
use crate::support::{self, Ending, Finished, PATIENCE};

type Judged<T = ()> = Result<T, Failed>;

macro_rules! require {
    ($holds:expr, $($why:tt)*) => {
        if !$holds {
            return Err(format!($($why)*).into());
        }
    };
}

pub fn judge(case: &Case) -> Judged {
    let scratch = tempfile::tempdir()?;
    let judge = Judge { case, program: &scratch.path().join("program") };
    let stderr = match case.verdict {
        Verdict::Result(ref word) if word.parse::<i32>().is_err() => judge.runs(Ending::SUCCESS, &["dynamic"])?,
        Verdict::Result(_) => judge.runs(Ending::SUCCESS, &["dynamic", "none"])?,
        Verdict::Stops(ending) => judge.runs(ending, &["dynamic"])?,
        Verdict::Caught => judge.is_caught()?,
        Verdict::StaticError => judge.is_refused_by_the_verifier()?,
        Verdict::Rejected => judge.is_rejected()?,
        Verdict::Verifies => ends_with("verify", judge.gc0(&["verify"]), Ending::SUCCESS)?.stderr,
    };
    for text in &case.stderr {
        require!(stderr.contains(text), "stderr lacks `{text}`:\n{stderr}");
    }
    judge.report_is_right()
}

struct Judge<'a> {
    case: &'a Case,
    program: &'a Path,
}

/// The methods that stand for a verdict give back the stderr of the gradual mode.
impl Judge<'_> {
    fn runs(&self, ending: Ending, other_modes: &[&str]) -> Judged<String> {
        let built = ends_with("the gradual build", self.build("gradual"), Ending::SUCCESS)?;
        let gradual = self.run("gradual", ending)?;
        for mode in other_modes {
            let other = self.build_and_run(mode, ending)?;
            require!(other.stdout == gradual.stdout, "the output differs.\ngradual: {gradual}\n{mode}: {other}");
        }
        Ok(built.stderr + &gradual.stderr)
    }

    fn is_caught(&self) -> Judged<String> {
        let built = self.build("gradual");
        if built.ending != Ending::REFUSED {
            return self.runs(Ending::FAILED_CHECK, &["dynamic"]);
        }
        self.build_and_run("dynamic", Ending::FAILED_CHECK)?;
        Ok(built.stderr)
    }

    fn is_refused_by_the_verifier(&self) -> Judged<String> {
        let mut front_end = support::gc0(&self.case.folder);
        front_end.args(self.case.flags.iter().filter(|flag| *flag != "--static"));
        front_end.args(["--only-typecheck", &self.case.file]);
        ends_with("the type checker", support::finish(&mut front_end, "", PATIENCE), Ending::SUCCESS)?;

        ends_with("the gradual build", self.build("gradual"), Ending::REFUSED)?;
        let refusal = ends_with("verify", self.gc0(&["verify"]), Ending::REFUSED)?;
        self.names_the_marked_lines(&refusal)?;
        Ok(refusal.stderr)
    }

    fn is_rejected(&self) -> Judged<String> {
        let mut stderr = String::new();
        for mode in ["none", "dynamic", "gradual"] {
            let refusal = ends_with(&format!("the {mode} build"), self.build(mode), Ending::REFUSED)?;
            self.names_the_marked_lines(&refusal)?;
            stderr = refusal.stderr;
        }
        Ok(stderr)
    }

    fn build_and_run(&self, mode: &str, ending: Ending) -> Judged<Finished> {
        ends_with(&format!("the {mode} build"), self.build(mode), Ending::SUCCESS)?;
        self.run(mode, ending)
    }

    fn run(&self, mode: &str, ending: Ending) -> Judged<Finished> {
        let Case { folder, args, stdin, output, verdict, .. } = self.case;
        let ran = support::finish(Command::new(self.program).args(args).current_dir(folder), stdin, PATIENCE);
        let ran = ends_with(&format!("the {mode} run"), ran, ending)?;
        if let Verdict::Result(result) = verdict {
            let last_word = ran.stdout.split_whitespace().next_back();
            require!(last_word == Some(result), "the {mode} run should give {result}: {ran}");
        } else {
            self.names_the_marked_lines(&ran)?;
        }
        require!(output.is_empty() || ran.stdout.lines().eq(output), "the {mode} run should print {output:#?}: {ran}");
        Ok(ran)
    }

    fn names_the_marked_lines(&self, finished: &Finished) -> Judged {
        for line in &self.case.marked_lines {
            let place = format!("{}:{line}", self.case.file);
            let named = finished.stderr.split(&place).skip(1).any(|rest| !rest.starts_with(char::is_numeric));
            require!(named, "the message lacks {place}: {finished}");
        }
        Ok(())
    }

    fn report_is_right(&self) -> Judged {
        let Case { diagnostics, no_warnings, check_counts, .. } = self.case;
        if diagnostics.is_empty() && !no_warnings && check_counts.is_empty() {
            return Ok(());
        }
        let verified = self.gc0(&["verify", "--format", "json"]);
        let report: Value = serde_json::from_str(&verified.stdout).map_err(|_| format!("no JSON: {verified}"))?;
        let found = report["diagnostics"].as_array().ok_or("the JSON lacks `diagnostics`")?;
        let checks = report["checks"].as_array().ok_or("the JSON lacks `checks`")?;

        for (severity, code) in diagnostics {
            let given = found.iter().any(|one| one["severity"] == *severity && one["code"] == *code);
            require!(given, "there is no {severity} `{code}`:\n{}", verified.stderr);
        }
        let warned = found.iter().any(|one| one["severity"] == "warning");
        require!(!(*no_warnings && warned), "there is a warning:\n{}", verified.stderr);
        for CheckCount { function, kind, count } in check_counts {
            let own = checks.iter().filter(|check| check["function"] == *function);
            let left = own.filter(|check| is_of_kind(check, kind)).count();
            require!(left == *count, "{function} has {kind}={left}, not {count}:\n{}", self.gc0(&["verify"]).stdout);
        }
        Ok(())
    }

    fn build(&self, mode: &str) -> Finished {
        self.gc0(&["build", "--checks", mode, "-o", &self.program.to_string_lossy()])
    }

    fn gc0(&self, words: &[&str]) -> Finished {
        let Case { folder, flags, file, .. } = self.case;
        support::finish(support::gc0(folder).args(words).args(flags).arg(file), "", PATIENCE)
    }
}

fn ends_with(what: &str, finished: Finished, ending: Ending) -> Judged<Finished> {
    require!(finished.ending == ending, "{what} should end with {ending:?}, and not {finished}");
    Ok(finished)
}

fn is_of_kind(check: &Value, kind: &str) -> bool {
    match kind {
        "total" => true,
        "always-field" => check["kind"] == "field" && check["conditions"][0].is_null(),
        _ => check["kind"] == kind,
    }
}
