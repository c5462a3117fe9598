//! cc0's object files.

use crate::support::{Ending, Finished};
use crate::{BAD_SURROUNDINGS, Folder, finish};

/// Everything that must stay hidden has the word `secret`.
const LIBRARY: &str = "\
int half(int secret)
//@ requires secret != 6;
//@ ensures \\result != 2 * secret;
{
  int unused_secret;
  return 100 / secret;
}
/*** Interface ***/
int half(int n)
/*@ requires n % 2 == 0; @*/ ;
/*** End ***/
// A last secret.
";

fn calling(argument: i32) -> String {
    format!("int main() {{\n  return half({argument});\n}}\n")
}

fn packed(argument: i32) -> Folder {
    let folder = Folder::with(&[("lib.c0", LIBRARY), ("main.c0", &calling(argument))]);
    folder.gc0("-g lib.c0").prints("");
    std::fs::remove_file(folder.path("lib.c0")).unwrap();
    folder
}

#[track_caller]
fn keeps_the_secret(finished: Finished) -> Finished {
    assert!(!finished.stdout.contains("secret") && !finished.stderr.contains("secret"), "{finished}");
    finished
}

#[test]
fn an_object_file_stands_for_its_source() {
    let folder = packed(4);
    assert_eq!(folder.gc0("-d -W -x lib.o0 main.c0").prints("25\n").stderr, "");
    folder.gc0("-i lib.o0").prints("/*** Interface ***/\nint half(int n)\n/*@ requires n % 2 == 0; @*/ ;\n\n");
    folder.gc0("-o lib.o0 main.c0").ends(BAD_SURROUNDINGS);
}

#[test]
fn object_files_are_those_of_tar() {
    let folder = Folder::with(&[("a.c1", "int f() { while (true) break; return 1; }"), ("b.c0", "#use \"a.c1\"\n")]);
    let script = "mkdir out && $GC0 -g a.c1 -o out/x.any && tar xzOf out/x.o1 a.c1 | cmp - a.c1 \
                  && tar czf out/b.o0 b.c0 && echo >> out/b.o0 && $GC0 --only-typecheck out/x.o1 out/b.o0";
    finish(&mut folder.shell(script)).prints("");
}

#[test]
fn failures_quote_the_interface_and_nothing_else() {
    packed(3).gc0("-d -x lib.o0 main.c0").ends(Ending::FAILED_CHECK).mentions("n % 2 == 0");
    keeps_the_secret(packed(6).gc0("-d -x lib.o0 main.c0")).ends(Ending::FAILED_CHECK).mentions("lib.o0:2");
    keeps_the_secret(packed(0).gc0("-x lib.o0 main.c0")).ends(Ending::ARITHMETIC_ERROR).mentions("lib.o0:6");
}

#[test]
fn reports_do_not_quote_the_hidden_part() {
    let folder = packed(6);
    folder.write("twice.c0", "int half(int n) { return n; }");
    keeps_the_secret(folder.gc0("verify lib.o0 twice.c0")).ends(Ending::REFUSED).mentions("lib.o0:1");
    keeps_the_secret(folder.gc0("verify lib.o0 main.c0")).ends(Ending::REFUSED).mentions("hidden part");
    for command in ["verify", "verify --format json", "verify --static", "explain"] {
        let finished = keeps_the_secret(folder.gc0(&format!("{command} --classic lib.o0 main.c0")));
        assert!(finished.stdout.contains("lib.o0") || finished.stderr.contains("lib.o0"), "{finished}");
    }
}

#[test]
fn a_damaged_object_file_gets_one_error() {
    let folder = packed(4);
    let whole = std::fs::read(folder.path("lib.o0")).unwrap();
    folder.write("cut.o0", &whole[..whole.len() - 4]);
    folder.write("text.o0", LIBRARY);
    folder.write("renamed.c0", &whole);
    for (name, words) in [("cut.o0", "damaged"), ("text.o0", "not compressed"), ("renamed.c0", "extension .o0")] {
        folder.gc0(&format!("{name} main.c0")).ends(Ending::REFUSED).has_one_error().mentions(words);
    }
    folder.gc0("-i cut.o0").ends(Ending::REFUSED).mentions("damaged");
    folder.gc0("-g main.c0 -o gone/main").ends(BAD_SURROUNDINGS).mentions("no folder `gone`");
    folder.gc0("-g lib.o0").ends(BAD_SURROUNDINGS).mentions(".c0 or .c1");
}
