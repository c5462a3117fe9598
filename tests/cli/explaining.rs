//! `gc0 explain`

use std::path::Path;

use crate::support::Ending;
use crate::{BAD_SURROUNDINGS, FAILS_AT_RUN_TIME, Folder, finish, snapshot};

fn explain(text: &str, flags: &str, variables: &[(&str, &str)]) -> crate::Finished {
    let folder = Folder::with(&[("a.c0", text)]);
    finish(folder.command(&format!("explain a.c0 {flags}")).env_remove("COLUMNS").envs(variables.iter().copied()))
}

#[test]
fn each_line_has_its_verdict_and_each_check_its_cause() {
    let shown = explain(include_str!("explained/causes.c0"), "", &[]).ends(Ending::REFUSED).has_one_error().stdout;
    for line in ["proved  12 |", "checked 17 |", "failed  63 |", "because of the `?` in the body of `vague` (line 5)"] {
        assert!(shown.contains(line), "no {line:?} in\n{shown}");
    }
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/explained/causes.stdout");
    snapshot::compare(&path, &shown).unwrap_or_else(|difference| panic!("{difference}"));
}

#[test]
fn colour_follows_the_conventions() {
    let is_coloured =
        |variables| explain(FAILS_AT_RUN_TIME, "", variables).ends(Ending::SUCCESS).stdout.contains('\x1b');
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn carets_stay_in_place_past_tabs_wide_characters_and_wraps() {
    let text = "int f(int* p) {\n\t/* 漢字\x1b */\treturn 1 + 2 + 3 + *p;\n}";
    let expected = "\
a.c0
        1 | int f(int* p) {
checked 2 |     /* 漢字\u{fffd} */ return 1 + 2
          |  + 3 + *p;
          :        ^^
          :     field check: acc(*p)
          :       because `f` has no
          :           contract (line 1)
        3 | }

verified: 0 lines proved, 1 checked at run time, 0 failed
";
    explain(text, "", &[("COLUMNS", "40")]).prints(expected);
}

#[test]
fn the_options_of_verify_apply() {
    let classic = "int first(int[] A)\n//@requires \\length(A) > 0;\n{ return A[1]; }\n";
    assert!(explain(classic, "--classic", &[]).ends(Ending::SUCCESS).stdout.contains("because `--classic` adds `?`"));
    assert!(explain(FAILS_AT_RUN_TIME, "--static", &[]).ends(Ending::REFUSED).stdout.contains("failed   8 |"));
}

#[test]
fn used_files_are_shown_and_libraries_are_not() {
    let main = "#use <util>\n#use \"b.c0\"\nint f(int n) { return abs(n); }\n";
    let folder = Folder::with(&[("a.c0", main), ("b.c0", FAILS_AT_RUN_TIME)]);
    let shown = folder.gc0("explain a.c0").ends(Ending::SUCCESS).stdout;
    let headings: Vec<&str> = shown.lines().filter(|line| !line.is_empty() && !line.contains(' ')).collect();
    assert_eq!(headings, ["a.c0", "b.c0"]);
    assert!(shown.contains("for the clause on <util."), "{shown}");
}

#[test]
fn a_file_that_does_not_load_shows_its_errors() {
    for broken in ["int f() {\n  return 1\n}\n", "int f() {\n", "int f(", "/*"] {
        let shown = explain(broken, "", &[]).ends(Ending::REFUSED).stdout;
        assert!(shown.contains("failed ") && shown.contains('^') && shown.contains("not verified"), "{shown}");
    }
    Folder::with(&[]).gc0("explain absent.c0").ends(BAD_SURROUNDINGS);
}
