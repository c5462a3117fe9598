//! gc0 in the place of cc0.

use crate::support::Ending;
use crate::{ANSWER, BAD_SURROUNDINGS, FAILS_AT_RUN_TIME, Folder, UNPROVABLE};

#[test]
fn d_turns_checks_on() {
    let folder = Folder::with(&[("a.c0", FAILS_AT_RUN_TIME)]);
    folder.gc0("a.c0").prints("");
    folder.execute("a.out").prints("2\n");
    folder.gc0("-d -o prog a.c0").prints("");
    folder.execute("prog").ends(Ending::FAILED_CHECK).mentions("a.c0:2");
}

#[test]
fn d_reads_contracts_as_classic_ones() {
    Folder::with(&[("a.c0", UNPROVABLE)]).gc0("a.c0 -d -x").prints("1\n");
}

#[test]
fn files_join_from_left_to_right() {
    let folder = Folder::with(&[("a.c0", "int f() { return 6; }"), ("b.c0", "int main() { return f(); }")]);
    folder.gc0("-dx -o prog a.c0 b.c0").prints("6\n");
    folder.execute("prog").prints("6\n");
    folder.gc0("-d b.c0 a.c0").ends(Ending::REFUSED).mentions("b.c0:1");
}

#[test]
fn x_runs_with_the_arguments_of_a_and_ends_as_the_program_does() {
    let source =
        "int main() { args_t a = args_parse(); print(a->argv[0]); print(a->argv[1]); return 1 / (a->argc - 2); }";
    let folder = Folder::with(&[("a.c0", source)]);
    folder.gc0("-lconio -l args a.c0 -x -a -Wide -a 2 -a 3").prints("-Wide21\n");
    folder.gc0("-lconio -l args a.c0 -x -a 1 -a 2").ends(Ending::ARITHMETIC_ERROR);
}

#[test]
fn only_typecheck_needs_no_main_and_writes_nothing() {
    let folder = Folder::with(&[("a.c0", "int f() { return 6; }"), ("b.c0", "int f() { return; }")]);
    folder.gc0("--only-typecheck a.c0").prints("");
    folder.gc0("--only-typecheck b.c0").ends(Ending::REFUSED);
    assert_eq!(folder.listing("."), ["a.c0", "b.c0"]);
}

#[test]
fn flags_for_cc0_alone_are_ignored_or_explained() {
    let folder = Folder::with(&[("a.c0", ANSWER)]);
    let harmless = folder.gc0("-c-O2 -c -g -w -Wall -n -v -r c0rt --standard=c0 -x -W a.c0").prints("42\n");
    assert_eq!(harmless.stderr, "");
    folder.gc0("-s -x a.c0").prints("42\n").mentions("-s is ignored");
    folder.gc0("-b a.c0").ends(BAD_SURROUNDINGS).mentions("bytecode");
}

#[test]
fn contracts_that_write_need_no_purity_check_and_are_never_proved_away() {
    let source = "bool bump(int* n) { (*n)++; return true; }\n\
                  int main() { int* n = alloc(int); /*@ assert bump(n) && bump(n); @*/ return *n; }";
    let folder = Folder::with(&[("a.c0", source)]);
    folder.gc0("-d -x a.c0").ends(Ending::REFUSED);
    folder.gc0("-d -x --no-purity-check a.c0").prints("2\n");
    folder.gc0("-x --no-purity-check a.c0").prints("0\n");
    folder.gc0("-d --no-purity-check --static a.c0").ends(BAD_SURROUNDINGS);
}

#[test]
fn the_extension_says_whether_a_file_is_c1() {
    let text = "int main() { while (true) break; return 0; }";
    let folder = Folder::with(&[("a.c1", text), ("a.c0", text)]);
    folder.gc0("--only-typecheck a.c1").ends(Ending::SUCCESS);
    folder.gc0("--only-typecheck --standard=c1 a.c0").ends(Ending::SUCCESS);
    folder.gc0("--only-typecheck a.c0").ends(Ending::REFUSED).has_one_error().mentions("extension .c1");
}

#[test]
fn w_chooses_among_the_warnings() {
    let folder = Folder::with(&[("a.c0", "int f(int n) { 1 + 1; return 1; return 2; }")]);
    let codes = |flags: &str| {
        let stderr = folder.gc0(&format!("--only-typecheck {flags} a.c0")).prints("").stderr;
        ["unused-variable]", "unused-expression]", "unreachable-code]", "-Wx is ignored"]
            .map(|code| stderr.contains(code))
    };
    assert_eq!(["-W", "-w", "-Wall", "-dWw"].map(codes), [[true, true, true, false]; 4]);
    assert_eq!(["", "-W -Wnone"].map(codes), [[false; 4]; 2]);
    assert_eq!(codes("-Wunreachable-code -Wx"), [false, false, true, true]);
}

#[test]
fn dropping_a_proof_gets_a_warning_but_dropping_classic_contracts_does_not() {
    let proved = "void f(int* p)\n//@ requires acc(*p);\n{}\nint main() { f(alloc(int)); return 1; }";
    let folder = Folder::with(&[("a.c0", proved), ("classic.c0", FAILS_AT_RUN_TIME)]);
    folder.gc0("-x a.c0").prints("1\n").mentions("not-verified").mentions("a.c0:2").mentions("gc0 build");
    for line in ["classic.c0", "-d --only-typecheck a.c0", "-d a.c0", "build --checks none a.c0"] {
        assert_eq!(folder.gc0(line).prints("").stderr, "", "{line}");
    }
}

#[test]
fn a_function_with_a_prototype_below_it_is_listed_once() {
    let source = "int f(int n) { return 9 / n; }\nint f(int n) /*@ ensures \\result > 0; @*/;";
    let report = Folder::with(&[("a.c0", source)]).gc0("verify --classic a.c0").ends(Ending::SUCCESS).stdout;
    assert_eq!(report.lines().filter(|line| line.starts_with("f:")).count(), 1, "{report}");
    assert!(["a.c0:1", "a.c0:2", "1 function,"].iter().all(|words| report.contains(words)), "{report}");
}
