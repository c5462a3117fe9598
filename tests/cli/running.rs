//! `gc0 run`, and what becomes of the library's own tests when contracts are dropped.

use crate::support::{self, Ending, PATIENCE};
use crate::{Folder, finish};

#[test]
fn run_ends_as_its_program_does_and_leaves_nothing() {
    let endings = [
        ("return 3;", Ending::SUCCESS),
        ("error(\"no\"); return 0;", Ending::ERROR_CALL),
        ("assert(false); return 0;", Ending::FAILED_CHECK),
        ("return 1 / *alloc(int);", Ending::ARITHMETIC_ERROR),
        ("return **alloc(int*);", Ending::MEMORY_ERROR),
    ];
    for (body, ending) in endings {
        let source = format!("#use <conio>\nint main() {{ println(\"began\"); {body} }}\n");
        let folder = Folder::with(&[("a.c0", &source), ("tmp/keep", "")]);
        let ran = finish(folder.command("run a.c0 --checks none").env("TMPDIR", folder.path("tmp"))).ends(ending);
        assert!(ran.stdout.starts_with("began\n"), "{ran}");
        assert_eq!(folder.listing("tmp"), ["keep"]);
    }
}

#[test]
fn run_passes_arguments_and_input_untouched() {
    let source = r#"
        #use <args>
        #use <conio>
        int main() {
          args_t words = args_parse();
          for (int i = 0; i < words->argc; i++) printf("<%s>", words->argv[i]);
          while (!eof()) printf("[%s]", readline());
          return words->argc;
        }"#;
    let folder = Folder::with(&[("a.c0", source)]);
    let mut command = folder.command("run a.c0 --");
    command.args(["--help", "two words", "", "$HOME;*"]);
    let long_line = "x".repeat(100_000);
    support::finish(&mut command, &format!("dos\r\n{long_line}\nunended"), PATIENCE)
        .prints(&format!("<--help><two words><><$HOME;*>[dos][{long_line}][unended]4\n"));
}

#[test]
fn the_library_guards_itself_without_contracts() {
    let misuses = [
        ("string_charat(\"abc\", -1)", Ending::FAILED_CHECK, "index -1"),
        ("string_charat(\"\", 0)", Ending::FAILED_CHECK, "length 0"),
        ("string_sub(\"abc\", 2, 1)", Ending::FAILED_CHECK, "2 to 1"),
        ("string_sub(\"abc\", -1, -1)", Ending::FAILED_CHECK, "-1 to -1"),
        ("string_sub(\"abc\", 0, 4)", Ending::FAILED_CHECK, "0 to 4"),
        ("char_chr(-1)", Ending::FAILED_CHECK, "ASCII"),
        ("parse_int(\"1\", 1)", Ending::FAILED_CHECK, "base 1"),
        ("int_tokens(\"\", 37)", Ending::FAILED_CHECK, "base 37"),
        ("parse_ints(\"1 x\", 10)", Ending::FAILED_CHECK, "\"x\" is not a number"),
        ("args_int(\"-n\", NULL)", Ending::FAILED_CHECK, "NULL"),
        ("file_readline(NULL)", Ending::FAILED_CHECK, "NULL"),
        ("string_from_chararray(alloc_array(char, 0))", Ending::MEMORY_ERROR, "string_from_chararray"),
        ("rand(NULL)", Ending::MEMORY_ERROR, "NULL"),
    ];
    for (call, ending, message) in misuses {
        let folder = Folder::with(&[("a.c0", &format!("int main() {{ {call}; return 0; }}"))]);
        folder.gc0("run a.c0 --checks none -lstring -lparse -largs -lfile -lrand").ends(ending).mentions(message);
    }
}

#[test]
fn without_contracts_the_input_ends_in_empty_lines() {
    let source = "#use <conio>\nint main() { printf(\"[%s][%s]\", readline(), readline()); return 0; }";
    Folder::with(&[("a.c0", source)]).gc0("run a.c0 --checks none").prints("[][]0\n");
}
