//! Warnings about legal programs.

use gc0_frontend::{lint, load_text};

/// The text at each warning, with all of cc0's turned on.
fn warned(text: &str) -> Vec<String> {
    let loaded = load_text("t.c1", text, true);
    let optional = lint::warnings(loaded.program.as_ref().expect(text), &loaded.sources, &lint::CODES);
    loaded.diagnostics.iter().chain(&optional).map(|warning| loaded.sources.text(warning.span).to_owned()).collect()
}

#[test]
fn unused_and_unreachable_code() {
    let cases: [(&str, &[&str]); 9] = [
        ("void f(int a, int _b, int c) /*@ requires c > 0; @*/ { int d = 1; int e; e = 1; }", &["a", "d"]),
        ("void f(int n) { while (true) /*@ loop_invariant n > 0; @*/ {} } void f(int m) /*@ requires true; @*/;", &[]),
        ("int f(int n) { n == 1; f(n); return n; n++; n--; }", &["n == 1", "n++"]),
        ("int f(bool b) { if (b) return 1; else { error(\"no\"); } return 2; }", &["return 2"]),
        ("int f(bool b) { if (b) return 1; while (b) return 2; return 3; }", &[]),
        ("void f() { for (int i = 0; i < 2; i++) { if (i > 0) { continue; f(); } break; } }", &["f()"]),
        ("void f() { for (int i = 0; i < 2; i + 1) { if (i > 0) continue; } }", &["i + 1"]),
        ("#use <conio>\ntypedef void t(int n); void g(int n); void f() { printf(\"%d\", 1); return; }", &[]),
        ("//@ ghost void f(int n, int m) decreases n; { while (true) decreases m; {} }", &[]),
    ];
    for (text, expected) in cases {
        assert_eq!(warned(text), expected, "{text}");
    }
}

#[test]
fn a_clause_in_a_comment() {
    let cases: [(&str, &[&str]); 7] = [
        ("// @requires x > 0;", &["// @requires"]),
        ("//\t@ loop_invariant true; // why", &["//\t@ loop_invariant"]),
        ("/* @ensures x > 0; @*/", &["/* @ensures"]),
        ("/*\n  @requires x > 0;\n  @ensures true;\n@*/", &["/*\n  @requires"]),
        ("// //@requires x > 0;\n////@assert false;", &[]),
        ("// @requires is checked first\n/* @param x; */", &[]),
        ("// requires x > 0;", &[]),
    ];
    for (text, expected) in cases {
        assert_eq!(warned(text), expected, "{text}");
    }
}
