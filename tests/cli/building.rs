//! `gc0 build`: its statuses, its modes and the file that it writes.

use std::fs;
use std::os::unix::fs::{FileTypeExt, symlink};

use crate::support::Ending;
use crate::{ANSWER, BAD_SURROUNDINGS, FAILS_AT_RUN_TIME, Folder, UNPROVABLE, finish};

#[test]
fn a_build_is_silent_and_leaves_only_the_executable() {
    let folder = Folder::with(&[("a.c0", ANSWER)]);
    assert_eq!(folder.gc0("build a.c0").prints("").stderr, "");
    folder.gc0("build a.c0 -o prog").prints("");
    assert_eq!(folder.listing("."), ["a.c0", "a.out", "prog"]);
    folder.execute("a.out").prints("42\n");
    folder.execute("prog").prints("42\n");
}

#[test]
fn each_mode_checks_what_it_says() {
    let folder = Folder::with(&[("fails.c0", FAILS_AT_RUN_TIME), ("unprovable.c0", UNPROVABLE)]);
    folder.gc0("run fails.c0").ends(Ending::FAILED_CHECK);
    folder.gc0("run fails.c0 --checks dynamic").ends(Ending::FAILED_CHECK);
    folder.gc0("run fails.c0 --checks none").prints("2\n");

    folder.gc0("run unprovable.c0").ends(Ending::REFUSED);
    folder.gc0("run unprovable.c0 --checks dynamic").prints("1\n");
    folder.gc0("run unprovable.c0 --checks none").prints("1\n");
    folder.gc0("run unprovable.c0 --classic").prints("1\n");
}

#[test]
fn static_asks_for_a_whole_proof_in_every_mode() {
    let folder = Folder::with(&[("fails.c0", FAILS_AT_RUN_TIME), ("a.c0", ANSWER)]);
    for mode in ["gradual", "dynamic", "none"] {
        folder.gc0(&format!("build fails.c0 --static --checks {mode}")).ends(Ending::REFUSED).mentions("fails.c0:8");
        folder.gc0(&format!("run a.c0 --static --checks {mode}")).prints("42\n");
    }
}

#[test]
fn a_fault_in_the_program_is_one_message_and_status_1() {
    let folder = Folder::with(&[
        ("syntax.c0", "int main() {\n  return 1 +;\n}\n"),
        ("type.c0", "int main() {\n  return true;\n}\n"),
        ("no_main.c0", "int f() {\n  return 0;\n}\n"),
    ]);
    folder.gc0("build syntax.c0").ends(Ending::REFUSED).has_one_error().mentions("syntax.c0:2:13");
    folder.gc0("build type.c0").ends(Ending::REFUSED).has_one_error().mentions("type.c0:2:10").mentions("return true;");
    folder.gc0("build no_main.c0").ends(Ending::REFUSED).has_one_error().mentions("main");
    folder.gc0("verify no_main.c0").ends(Ending::SUCCESS);
    assert!(!folder.path("a.out").exists());
}

#[test]
fn a_fault_of_the_surroundings_is_one_message_and_status_2() {
    let folder = Folder::with(&[("a.c0", ANSWER), ("sub/b.c0", "")]);
    let fault = |line| folder.gc0(line).ends(BAD_SURROUNDINGS).has_one_error();
    fault("build missing.c0").mentions("missing.c0").mentions("no such file");
    fault("verify missing.c0 --format json").mentions("missing.c0");
    fault("build sub").mentions("directory");
    fault("build a.c0 -l nonesuch").mentions("nonesuch");
    fault("build a.c0 -o nowhere/prog").mentions("`nowhere/prog`: the folder `nowhere` does not exist");
    fault("overhead a.c0 --report nowhere/a.html").mentions("the folder `nowhere` does not exist");
    fault("build a.c0 -o a.c0/prog").mentions("`a.c0` is not a folder");
    fault("build a.c0 -o sub").mentions("sub");

    let without_linker = finish(folder.command("build a.c0").env("PATH", "").env_remove("CC"));
    without_linker.ends(BAD_SURROUNDINGS).has_one_error().mentions("linker");
    assert_eq!(folder.listing("."), ["a.c0", "sub"]);
}

#[test]
fn bad_usage_is_status_2() {
    let folder = Folder::with(&[("a.c0", ANSWER)]);
    for line in ["", "build", "build a.c0 --checks some", "build a.c0 -j 0", "verify a.c0 --budget 0", "a.c0 --bad"] {
        folder.gc0(line).ends(BAD_SURROUNDINGS);
    }
    folder.gc0("biuld a.c0").ends(BAD_SURROUNDINGS).mentions("'build'");
    folder.gc0("--classic build a.c0").ends(BAD_SURROUNDINGS).mentions("`gc0 build ...`");
    folder.gc0("run a.c0 100").ends(BAD_SURROUNDINGS).mentions("`-- 100`");
}

#[test]
fn a_failed_build_keeps_the_last_executable() {
    let folder = Folder::with(&[("a.c0", ANSWER), ("unprovable.c0", UNPROVABLE)]);
    folder.gc0("build a.c0").prints("");
    folder.gc0("build unprovable.c0").ends(Ending::REFUSED);
    finish(folder.command("build unprovable.c0 --checks none").env("CC", "false")).ends(BAD_SURROUNDINGS);
    folder.execute("a.out").prints("42\n");
}

#[test]
fn a_source_file_is_never_overwritten() {
    let user = "#use \"included.txt\"\n";
    let folder = Folder::with(&[("a.c0", user), ("included.txt", ANSWER), ("other.c0", "")]);
    symlink("a.c0", folder.path("link")).unwrap();
    for output in ["a.c0", "./a.c0", "other.c0", "included.txt", "link"] {
        folder.gc0(&format!("build a.c0 -o {output}")).ends(BAD_SURROUNDINGS).mentions("source file");
    }
    let contents = ["a.c0", "included.txt", "other.c0"].map(|name| fs::read_to_string(folder.path(name)).unwrap());
    assert_eq!(contents, [user, ANSWER, ""]);
}

#[test]
fn a_device_is_written_to_and_not_replaced() {
    let folder = Folder::with(&[("a.c0", ANSWER)]);
    symlink("/dev/null", folder.path("sink")).unwrap();
    folder.gc0("build a.c0 -o sink").prints("");
    assert!(fs::metadata(folder.path("sink")).unwrap().file_type().is_char_device());
}

#[test]
fn libraries_come_from_l_and_capital_l() {
    let folder = Folder::with(&[
        ("lib/twice.h0", "int twice(int n)\n//@ requires n < 100;\n//@ ensures \\result == 2 * n;\n;\n"),
        ("lib/twice.c0", "int twice(int n) {\n  return n + n;\n}\n"),
        ("uses.c0", "#use <twice>\nint main() {\n  return twice(4);\n}\n"),
        ("bare.c0", "int main() {\n  return twice(string_length(\"abc\"));\n}\n"),
    ]);
    folder.gc0("run uses.c0 -L lib").prints("8\n");
    folder.gc0("run -Llib -ltwice -l string bare.c0").prints("6\n");
    folder.gc0("run uses.c0").ends(Ending::REFUSED).mentions("uses.c0:1").mentions("twice");
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let folder = Folder::with(&[("a.c0", FAILS_AT_RUN_TIME)]);
    let outputs = ["-j 1", "-j4"].map(|jobs| {
        folder.gc0(&format!("build a.c0 {jobs}")).prints("");
        (folder.gc0(&format!("{jobs} verify a.c0 --format json")).stdout, fs::read(folder.path("a.out")).unwrap())
    });
    assert!(outputs[0] == outputs[1]);
}
