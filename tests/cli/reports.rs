//! What gc0 prints: summaries, JSON, stages, timings and colour.

use std::fs::File;
use std::io;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{Ending, Finished};
use crate::{ANSWER, FAILS_AT_RUN_TIME, Folder, UNPROVABLE, finish};

fn parsed(finished: &Finished) -> Value {
    serde_json::from_str(&finished.stdout).unwrap_or_else(|cause| panic!("{cause}: {finished}"))
}

#[test]
fn the_summary_lists_checks_by_function_and_kind() {
    let folder = Folder::with(&[("a.c0", FAILS_AT_RUN_TIME), ("unprovable.c0", UNPROVABLE)]);
    let summary = folder.gc0("verify a.c0").ends(Ending::SUCCESS).stdout;
    let lines: Vec<_> = summary.lines().collect();
    assert_eq!(
        lines[..3],
        ["pass_on: 1 run-time check (1 expression)", "  a.c0:8:10  expression  n % 2 == 0, at the call", ""]
    );
    assert!(lines[3].starts_with("verified: 3 functions, ") && lines[3].ends_with(", 1 run-time check"), "{summary}");

    let refusal = folder.gc0("verify unprovable.c0").ends(Ending::REFUSED).mentions("\\result > 0");
    assert_eq!(refusal.stdout, "not verified: 1 error\n");
}

#[test]
fn json_gives_a_check_to_the_function_that_runs_it() {
    let folder = Folder::with(&[("a.c0", FAILS_AT_RUN_TIME)]);
    let check = json!({
        "function": "pass_on", "kind": "expression", "formula": "n % 2 == 0",
        "file": "a.c0", "line": 8, "column": 10,
        "origin": {"kind": "call", "file": "a.c0", "line": 8, "column": 10},
        "conditions": [],
        "clause": {"file": "a.c0", "line": 2, "column": 14},
        "cause": {"kind": "imprecision", "file": "a.c0", "line": 7, "column": 5},
    });
    let report = parsed(&folder.gc0("verify a.c0 --format json").ends(Ending::SUCCESS));
    assert_eq!(report, json!({"verified": true, "diagnostics": [], "checks": [check]}));
}

#[test]
fn json_gives_the_conditions_of_a_check() {
    let source = "\
int get(int* p, bool owned)
//@ requires ? && p != NULL && (owned ? acc(*p) : true);
{
  return *p;
}
";
    let report = parsed(&Folder::with(&[("a.c0", source)]).gc0("verify a.c0 --format json"));
    let check = &report["checks"][0];
    assert_eq!((&check["kind"], &check["formula"]), (&json!("field"), &json!("acc(*p)")));
    assert_eq!(check["conditions"][0]["formula"], "!owned");
    assert_eq!(check["conditions"][0]["origin"]["kind"], "entry");
}

#[test]
fn json_reports_the_errors_of_every_stage() {
    let name = "say \"hi\" \\ there.c0";
    for (source, line) in [("int f() {\n  return 1 +;\n}", 2), ("\n\nint f() { return true; }", 3), (UNPROVABLE, 5)] {
        let folder = Folder::with(&[(name, source)]);
        let refusal = finish(folder.command("verify --format json").arg(name)).ends(Ending::REFUSED).has_one_error();
        let report = parsed(&refusal);
        assert_eq!(report["verified"], false);
        assert!(report["checks"].is_array());
        let error = &report["diagnostics"][0];
        assert_eq!((&error["severity"], &error["file"], &error["line"]), (&json!("error"), &json!(name), &json!(line)));
        assert!(error["code"].is_string() && error["message"].is_string() && error["column"].is_u64(), "{error}");
    }
}

#[test]
fn emit_prints_a_stage_and_builds_only_when_asked() {
    let needs_solver = "int f(int a, int b)\n//@ requires 0 < a && a < 9 && a < b && b < 9;\n//@ ensures \\result < 64;\n\
                        { return a * b; }\nint main() { return f(2, 3); }";
    let folder = Folder::with(&[("a.c0", needs_solver)]);
    for (stage, text) in [("ir", "int main()"), ("clif", "block0"), ("smt", "(check-sat")] {
        for command in ["build", "verify"] {
            let emitted = folder.gc0(&format!("{command} a.c0 --emit {stage}")).ends(Ending::SUCCESS);
            assert!(emitted.stdout.contains(text), "{emitted}");
        }
    }
    assert_eq!(folder.listing("."), ["a.c0"]);
    folder.gc0("build a.c0 --emit ir -o prog").ends(Ending::SUCCESS);
    folder.execute("prog").prints("6\n");
}

#[test]
fn timings_name_the_phases_that_ran() {
    let folder = Folder::with(&[("a.c0", FAILS_AT_RUN_TIME)]);
    let gradual = folder.gc0("build a.c0 --timings").prints("");
    let expected =
        ["ms  load", "ms  verify", "ms  compile", "ms  link", "ms  total", "ms  pass_on", "\nsolver queries: "];
    expected.into_iter().fold(gradual, Finished::mentions);
    for mode in ["dynamic", "none"] {
        let unverified = folder.gc0(&format!("run a.c0 --timings --checks {mode}")).mentions("ms  link");
        assert!(!unverified.stderr.contains("verify"), "{unverified}");
    }
}

#[test]
fn colour_is_for_those_who_want_it() {
    let folder = Folder::with(&[("a.c0", "int main() { return true; }")]);
    for line in ["build a.c0", "build missing.c0"] {
        let coloured = |variables: &[&str]| {
            finish(folder.command(line).envs(variables.iter().map(|name| (name, "1")))).stderr.contains('\x1b')
        };
        assert!(!coloured(&[]));
        assert!(coloured(&["CLICOLOR_FORCE"]));
        assert!(!coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
    }
}

#[test]
fn version_names_z3_and_completions_name_the_flags() {
    let folder = Folder::with(&[]);
    let version = folder.gc0("--version").ends(Ending::SUCCESS).stdout;
    assert!(version.starts_with(concat!("gc0 ", env!("CARGO_PKG_VERSION"), " (Z3 ")), "{version}");
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.gc0(&format!("completions {shell}")).ends(Ending::SUCCESS).stdout.contains("classic"));
    }
}

#[test]
fn a_reader_that_left_is_no_error_and_a_full_disk_is() {
    let folder = Folder::with(&[("a.c0", ANSWER)]);
    let status = |line, stdout: Stdio| {
        let (_, closed_stderr) = io::pipe().unwrap();
        folder.command(line).stdout(stdout).stderr(closed_stderr).status().unwrap().code()
    };
    for line in ["verify a.c0 --timings", "verify a.c0 --format json", "build a.c0 --emit ir", "completions bash"] {
        assert_eq!(status(line, io::pipe().unwrap().1.into()), Some(0), "{line}");
        assert_eq!(status(line, File::options().write(true).open("/dev/full").unwrap().into()), Some(2), "{line}");
    }
}
