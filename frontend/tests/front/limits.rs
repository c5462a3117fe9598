//! Programs just inside the limits load, and those past them are refused.

use gc0_frontend::limits::{MAX_ERRORS, MAX_FILE_BYTES, MAX_NESTING, MAX_TYPE_NESTING, MAX_USE_DEPTH};
use gc0_frontend::{Request, load, load_text, print};

use crate::support::{Memory, accept, errors, load_bytes, on_large_stack};

/// What comes first, what repeats before the middle, the middle, what repeats after it, and the end.
const NESTINGS: [[&str; 5]; 13] = [
    ["return ", "(", "1", ")", ";"],
    ["return ", "1 + ", "1", "", ";"],
    ["return ", "~", "1", "", ";"],
    ["return ", "f(b, p, ", "1", ")", ";"],
    ["return ", "b ? 1 : ", "1", "", ";"],
    ["return p", "", "", "->next", "->value;"],
    ["", "{", "", "}", "return 1;"],
    ["", "if (b) n = 1; else ", "n = 2;", "", "return 1;"],
    ["", "while (b) ", "n = 2;", "", "return 1;"],
    ["/*@ assert ", "b ? ? : ", "b", "", "; @*/ return 1;"],
    ["/*@ assert ", "b ==> ", "b", "", "; @*/ return 1;"],
    ["/*@ assert [n] == ", "[] + ", "[n]", "", "; @*/ return 1;"],
    ["/*@ ghost ", "if (b) ", "assert b;", "", " @*/ return 1;"],
];

fn nest([first, before, middle, after, last]: [&str; 5], depth: u32) -> String {
    let (before, after) = (before.repeat(depth as usize), after.repeat(depth as usize));
    let head = "struct s { int value; struct s* next; }; int f(bool b, struct s* p, int n)";
    format!("{head} {{ {first}{before}{middle}{after}{last} }}")
}

#[test]
fn nesting() {
    on_large_stack(|| {
        for nesting in NESTINGS {
            assert!(print::program(&accept(&nest(nesting, MAX_NESTING - 10), false)).contains("return"));
            assert_eq!(
                errors(&load_text("t.c0", &nest(nesting, MAX_NESTING + 1), false)),
                [("limit", 1)],
                "{nesting:?}"
            );
        }
        let stars = "*".repeat(MAX_TYPE_NESTING as usize);
        assert_eq!(errors(&load_text("t.c0", &format!("typedef int{stars} t;\ntypedef t* u;"), false)), [("limit", 2)]);
    });
}

#[test]
fn copies_of_a_step() {
    let text = |terms: usize| {
        let (step, body) = (" + 1".repeat(terms), "if (n > 0) continue;".repeat(2000));
        format!("void f(int n) {{ for (; true; n = n{step}) {{ {body} }} }}")
    };
    assert_eq!(errors(&load_text("t.c1", &text(10), false)), []);
    assert_eq!(errors(&load_text("t.c1", &text(300), false)), [("limit", 1)]);
}

#[test]
fn file_size() {
    assert_eq!(errors(&load_bytes(&vec![b' '; MAX_FILE_BYTES + 1], false)), [("limit", 1)]);
}

#[test]
fn chains_of_use() {
    let link = |at: usize| (format!("{at}.c0"), format!("#use \"{}.c0\"", at + 1));
    let files: Vec<_> = (0..2 * MAX_USE_DEPTH).map(link).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect();
    let request = Request { files: vec!["0.c0".into()], ..Request::default() };
    assert_eq!(errors(&load(&request, &Memory(&files)).unwrap()), [("limit", 1)]);
}

#[test]
fn a_vast_struct_has_only_the_slots_that_are_named() {
    let doublings = (0..80).map(|n| format!("struct s{} {{ struct s{n} a; struct s{n} b; }};", n + 1));
    let structs = "struct s0 { int x; };".to_owned() + &doublings.collect::<String>();
    let (left, right) = (".a".repeat(80), ".b".repeat(80));
    let text = format!("{structs} void f(struct s80* p) {{ (*p){left}.x = (*p){right}.x + (*p){left}.x; }}");
    assert_eq!(accept(&text, false).slots.len(), 2);
    let claim = format!("{structs} void f(struct s80* p) /*@ requires acc(*p); @*/;");
    assert_eq!(errors(&load_text("t.c0", &claim, false)), [("limit", 1)]);
}

#[test]
fn errors_are_capped() {
    let loaded = load_text("t.c0", &format!("void f() {{ {} }}", "x = 1;".repeat(10 * MAX_ERRORS)), false);
    assert_eq!(loaded.diagnostics.len(), MAX_ERRORS);
    assert!(loaded.diagnostics[MAX_ERRORS - 1].notes[0].contains("only the first"));
}
