//! Several files, libraries, and faults of the surroundings.

use std::path::Path;

use gc0_frontend::ir::{Body, Provenance};
use gc0_frontend::{Disk, Files, LoadError, Loaded, Request, load};

use crate::support::{Memory, errors, function, rendered};

const FILES: &[(&str, &[u8])] = &[
    ("my src/a.c0", b"#use \"../b.c0\"\n#use \"./a.c0\"\nint a() { return b(); }"),
    ("b.c0", b"#use <conio>\nint b() { return 1; }"),
    ("generic.c1", b"typedef void* any; any none() { return NULL; }"),
    ("lib/conio.h0", b"not C0"),
    ("lib/stack.h0", b"typedef struct stack* stack_t; int size(stack_t s) /*@ requires s != NULL; @*/; int hook();"),
    (
        "lib/stack.c0",
        b"#use <util>\nstruct stack { int n; }; int helper() { return 1; }\n\
                       int size(stack_t s) { return abs(s->n) + helper(); }",
    ),
];

fn load_main(text: &str, files: &[&str], libraries: &[&str]) -> Result<Loaded, LoadError> {
    let request = Request {
        files: files.iter().chain(&["main.c0"]).map(Into::into).collect(),
        libraries: libraries.iter().map(|&name| name.to_owned()).collect(),
        library_dirs: vec!["empty".into(), "lib".into()],
        need_main: true,
        ..Request::default()
    };
    load(&request, &Memory(&[FILES, &[("main.c0", text.as_bytes())]].concat()))
}

#[test]
fn files_load_once_and_uses_are_transitive() {
    let text = "#use \"my src/a.c0\"\n#use \"b.c0\"\nint main() { flush(); return a() + b(); }";
    let loaded = load_main(text, &["my src/a.c0", "b.c0"], &[]).unwrap();
    assert_eq!(rendered(&loaded), "");
    assert_eq!(loaded.program.unwrap().libraries, ["conio"]);
}

#[test]
fn a_librarys_own_names_never_clash() {
    let text = "int helper() { return 2; } bool abs() { return true; } int main() { return size(NULL) + helper(); }";
    let program = load_main(text, &[], &["stack"]).unwrap().program.unwrap();
    let helpers = program.functions.iter().filter(|function| function.name == "helper");
    assert_eq!(helpers.map(|helper| helper.provenance).collect::<Vec<_>>(), [Provenance::Library, Provenance::User]);
    assert!(matches!(function(&program, "hook").body, Body::Missing));
}

#[test]
fn programs_are_judged_as_a_whole() {
    let cases: [(&str, &[_]); 8] = [
        ("#use <stack>\nint main() { return abs(helper()); }", &[]),
        ("#use <stack>\nint hook() { return 1; } int main() { return hook(); }", &[]),
        ("#use <stack>\nint main() { return hook(); }", &[("undefined-function", 2)]),
        ("#use <stack>\nint size(stack_t s) { return 1; } int main() { return 0; }", &[("duplicate", 2)]),
        ("int main();", &[("missing-main", 1)]),
        ("\n#use \"gone.c0\"\nint main() { return from_there(); }", &[("unreadable-file", 2)]),
        // Each file is C0 or C1 by its own name.
        ("#use \"generic.c1\"\nint main() { any p = none(); return 0; }", &[]),
        ("#use \"generic.c1\"\nint main() { void* p = none(); return 0; }", &[("unsupported", 2)]),
    ];
    for (text, expected) in cases {
        assert_eq!(errors(&load_main(text, &[], &[]).unwrap()), expected, "{text}");
    }
}

#[test]
fn faults_of_the_surroundings_are_not_diagnostics() {
    assert_eq!(load_main("", &["gone.c0"], &[]).unwrap_err().to_string(), "cannot read gone.c0: no such file");
    let error = load_main("", &[], &["strng"]).unwrap_err();
    assert_eq!(error.to_string(), "there is no library `strng`: did you mean `string`?");
}

#[test]
fn the_disk_gives_only_regular_files() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    assert_eq!(Disk.read(folder).unwrap_err().to_string(), "it is a directory");
    assert_eq!(Disk.read(Path::new("/dev/zero")).unwrap_err().to_string(), "it is not a regular file");
    assert_eq!(Disk.identity(&folder.join("src/../Cargo.toml")), Disk.identity(&folder.join("Cargo.toml")));
}
