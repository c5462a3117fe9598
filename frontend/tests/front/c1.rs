//! C1: what loads, what is refused, and what a call through a pointer becomes.

use gc0_frontend::ir::{Expr, ExprKind, Node, Role};
use gc0_frontend::print;

use crate::refused::assert_file_refused;
use crate::support::{accept_file, assert_well_formed, function};

pub const PROGRAMS: &[&str] = &[
    r"typedef void* any; typedef int* cell; struct s { void* data; int v; };
      int f(any p, void** q, void*[] A, int n) /*@ requires \hastag(cell, p) && acc(*(int*)p); @*/
      { *(int*)p = (n) * *(cell)*q; ((struct s*)A[0])->data = (any)alloc(int); *q = (void*)NULL; (cell)p;
        return p == NULL || p != *q ? *(int*)(void*)(cell)(void*)NULL : 0; }",
    r"struct s { int v; }; bool ok(struct s* p) { return true; }
      typedef int get(struct s* p, int function) /*@ requires ok(p) && p->v > 0; ensures \result > \old(p->v); @*/;
      typedef get alias; struct t { alias* fn; get*[] all; };
      int one(struct s* p, int n); int two(struct s* p, int n) { return n; }
      int f(struct t* t, bool b) { t->fn = b ? &one : b ? NULL : &two; b ? &one : &two; void* v = (void*)t->fn;
        return &one == &two || t->fn == &one ? (*t->all[0])(NULL, 1) : (*(get*)v)(NULL, 2); }
      int one(struct s* p, int n) { return 1; }",
    "void g() { int later = 0; } typedef void later(); typedef later* maker(); void f(maker* m) { (*(*m)())(); }",
    "#use <string>\ntypedef int size(string s) /*@ pure; @*/;
     int f(size* s) /*@ pure; requires (*s)(\"\") == 0; @*/ { return (*s)(\"a\"); } int g() { return f(&string_length); }",
    "int f(int n) { int x; while (true) { if (n > 0) break; else x = 1; n = x; } return n; }",
    "void f(int n) { for (int x; n > 0; n = x) { if (n > 1) { x = 1; continue; } while (true) continue; x = 2; } }",
    "void f(int n) { /*@ ghost for (int i = 0; i < n; i++) decreases n - i; { if (i == 1) continue; break; } @*/ }",
];

/// A whole file with its fault on the last line, its code, and words of its message.
pub const REFUSED: &[(&str, &str, &str)] = &[
    ("void f() { break; }", "misplaced-jump", "in no loop"),
    ("void f() { while (true) { /*@ ghost continue; @*/ } }", "ghost-effect", "real loop"),
    ("void f(int n) { for (int x; n > 0; n = x) { if (n > 1) continue; x = 2; } }", "unassigned", "every path"),
    ("int f() { while (true) { break; } }", "missing-return", "never enough"),
    ("void f(int* p) { void* v = p; }", "type-mismatch", "needs a cast"),
    ("void f(int* p) { (bool*)p; }", "bad-cast", "to no other"),
    ("void f(void* p) { (void*)p; }", "bad-cast", "already"),
    ("void f(int n) { (void*)n; }", "bad-cast", "only pointers"),
    ("void f(int[] A) { (void*)A; }", "bad-cast", "only pointers"),
    ("void f() { (int*)NULL; }", "bad-cast", "drop the cast"),
    ("void f(void* p) { (missing)p; }", "unknown-type", "missing"),
    ("void f(void* p) { *p; }", "type-mismatch", "cast it"),
    ("void f(void* p) /*@ requires acc(*p); @*/;", "type-mismatch", "cast it"),
    ("void f(void* p) { (int*)p = NULL; }", "not-assignable", "cannot be assigned"),
    ("void f() { alloc(void); }", "void-type", "result"),
    ("void f(void[] A);", "void-type", "result"),
    (r"bool f(void* p) { return \hastag(int*, p); }", "misplaced-hastag", "annotations"),
    (r"void f(void* p) /*@ requires \hastag(void*, p); @*/;", "bad-cast", "never a tag"),
    (r"void f(void* p) /*@ requires \hastag(int, p); @*/;", "bad-cast", "never a tag"),
    ("typedef int (*t)(int x);", "syntax", "typedef int name(int x);"),
    ("typedef int t(int x, int x);", "duplicate", "variable"),
    ("typedef int t(); void f(t g);", "large-type", "`t*`"),
    ("typedef int t(); struct s { t g; };", "large-type", "`t*`"),
    ("typedef int t(); void f(t[] all);", "large-type", "`t*`"),
    ("typedef int t(); void f(t* g) { g(); }", "not-a-function", "(*g)(...)"),
    ("typedef int t(); void f(t* g) { (g)(); }", "not-a-function", "(*p)(x)"),
    ("typedef int t(); void f(t* g) { *g; }", "large-type", "call it"),
    ("typedef int t(); void f(t* g) { (*g)(1); }", "argument-count", "takes 0 arguments"),
    ("typedef int t(); void f(t* g) { g = &g; }", "bad-address", "name of a function"),
    ("typedef int t(); int f() { t* g = f; return 0; }", "unknown-variable", "`&f`"),
    ("typedef int t(); int main() { t* g = &main; return 0; }", "bad-address", "no address"),
    ("typedef int t(); void f(int x) { t* g = &f; }", "type-mismatch", "found `(void(int))*`"),
    ("typedef int t(); typedef int u(); void f(t* g) { u* h = g; }", "type-mismatch", "never mix"),
    ("void f(int* p) { (*p)(); }", "not-a-function", "found `int*`"),
    ("void f() { (*&f)(); }", "type-mismatch", "in a variable first"),
    ("void f() { (void*)&f; }", "type-mismatch", "in a variable first"),
    (r"typedef void t(); bool g(t* h); void f() /*@ ensures g(\old(&f)); @*/;", "type-mismatch", "variable first"),
    ("typedef int t() /*@ pure; @*/; int f() { t* g = &f; return 0; }", "impure", "must be pure"),
    ("typedef int t(); int f(t* g) /*@ pure; @*/ { return (*g)(); }", "impure", "not marked"),
    (
        "typedef bool t(int* p); bool w(int* p) { *p = 1; return true; } t* g() { return &w; }
         void f(t* h, int* p) /*@ requires (*h)(p); @*/;",
        "side-effect",
        "older",
    ),
    ("bool w(void* p) { *(int*)p = 1; return true; }\nvoid f(int* p) /*@ requires w((void*)p); @*/;", "side-effect", "older"),
    (
        "bool w(int* p) { int* q = alloc(int); while (true) { q = p; if (*p > 0) break; q = NULL; } *q = 1; return true; }
         void f(int* p) /*@ requires w(p); @*/;",
        "side-effect",
        "older",
    ),
];

#[test]
fn edge_cases_load_and_print() {
    for text in PROGRAMS {
        for classic in [false, true] {
            assert_well_formed(&accept_file("t.c1", text, classic));
        }
    }
}

#[test]
fn faulty_files() {
    for (text, code, words) in REFUSED {
        assert_file_refused("t.c1", text, code, text.lines().count(), words);
    }
}

#[test]
fn a_dispatcher_calls_the_functions_that_are_given_its_type() {
    let text = "typedef void t(); typedef void other(); void a() {} void b() {} void c() {} void d() {}
                t* f(t* g, bool test) { other* h = &d; return g == &c ? &b : test ? &a : NULL; }";
    let program = accept_file("t.c1", text, false);
    let (dispatcher, mut called) = (function(&program, "t"), Vec::new());
    dispatcher.walk(&mut |node| {
        if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
            called.push(program[*function].name.as_str());
        }
    });
    assert_eq!((dispatcher.role, dispatcher.param_count, called), (Role::Dispatcher, 1, vec!["a", "b"]));
}

#[test]
fn continue_takes_the_step_of_its_own_loop() {
    let text = "void f() { for (int i = 0; i < 2; i++) { while (i > 5) continue; if (i > 0) continue; } }";
    let printed = print::program(&accept_file("t.c1", text, false)).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        printed.contains("while (i > 5) { continue; } if (i > 0) { { i += 1; continue; } } i += 1; }"),
        "{printed}"
    );
}
