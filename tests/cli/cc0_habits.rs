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
    folder.gc0("--only-typecheck a.c0").ends(Ending::REFUSED).has_one_error().mentions("extension .c1");
}
