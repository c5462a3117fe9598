//! Each kind of refusal: its code, its line, its mend, and that it brings no others with it.

use gc0_frontend::load_text;

use crate::support::{errors, rendered};

const PRELUDE: &str = "struct s { int value; struct s* next; }; typedef struct s S; \
                       /*@ predicate list(S* x) = acc(x->value); @*/\n";

/// A statement in `int f(int n, bool b, S* p, int[] A)`, its code, and words of its message.
pub const STATEMENTS: &[(&str, &str, &str)] = &[
    ("n = 1", "missing-semicolon", "add `;` here"),
    ("//@ assert n > 0", "missing-semicolon", "`assert` clause"),
    ("if (n = 1) { n = 2; } else { n = 3; }", "syntax", "write `==`"),
    ("//@ assert n = 1;", "syntax", "write `==`"),
    ("//@ assert n > 0 &&\n//@ n < 9;", "syntax", "between `/*@` and `@*/`"),
    ("/*@ assert b; */", "syntax", "end it with `@*/`"),
    ("n = n++;", "syntax", "statements of their own"),
    ("int* q = alloc(int); *q++;", "syntax", "(*p)++"),
    ("int x, y; x = y;", "syntax", "one name at a time"),
    ("for (int i = 0, j = 0; i < j; i++) { n += j; }", "syntax", "one name at a time"),
    ("int B[3];", "syntax", "alloc_array"),
    ("while (b);", "syntax", "no empty statement"),
    ("else n = 1;", "syntax", "follows no `if`"),
    ("int error = 1;", "syntax", "is a keyword"),
    ("while (b) { break; }", "unsupported", "no `break`"),
    ("while (b) { continue; }", "unsupported", "no `continue`"),
    ("n = (int) b;", "unsupported", "no casts"),
    ("int* q = &n;", "unsupported", "address"),
    ("void* q = NULL;", "unsupported", "void*"),
    ("p = (S*) p;", "unsupported", "extension .c1"),
    ("n = (*p)(1);", "unsupported", "through pointers"),
    ("//@ assert \\hastag(int*, p);", "unsupported", "extension .c1"),
    ("n = 2147483649;", "literal", "does not fit"),
    ("n = 0x100000000;", "literal", "does not fit"),
    ("n = 010;", "literal", "octal"),
    ("n = 1.5;", "literal", "floating-point"),
    ("char c = 'é';", "literal", "a string may hold any text"),
    ("char c = 'ab';", "literal", "double quotes"),
    (r#"string t = "\q";"#, "literal", "unknown escape"),
    (r#"string t = "\0";"#, "literal", "terminator"),
    ("string t = \"open;", "unclosed", "not closed"),
    ("string t = “text”;", "character", "curly quote"),
    ("n =\u{a0}1;", "character", "no-break space"),
    ("n = n – 1;", "character", "typographic dash"),
    ("# a comment", "directive", "starts with `//`"),
    ("//@ asert b;", "unknown-annotation", "did you mean `assert`?"),
    ("while (b) { /*@ loop_invariant b; @*/ }", "misplaced-annotation", "before its `{`"),
    ("int count = 0; n = cuont;", "unknown-variable", "did you mean `count`?"),
    ("{ int x = 1; } n = x;", "unknown-variable", "its own block"),
    ("p = null;", "unknown-variable", "did you mean `NULL`?"),
    ("n = p->vaule;", "unknown-field", "did you mean `value`?"),
    ("println(\"x\");", "unknown-function", "#use <conio>"),
    ("printf(\"x\");", "unknown-function", "#use <conio>"),
    ("//@ assert lsit(p);", "unknown-function", "did you mean `list`?"),
    ("//@ fold lisst(p);", "unknown-predicate", "did you mean `list`?"),
    ("s* q = p; q = q->next;", "unknown-type", "write `struct s`"),
    ("struct t* q = alloc(struct t);", "undefined-struct", "not defined"),
    ("n = p.value;", "wrong-accessor", "write `->value`"),
    ("n = (*p)->value;", "wrong-accessor", "write `.value`"),
    ("S copy;", "large-type", "use a pointer"),
    ("*p;", "large-type", "one by one"),
    ("void x;", "void-type", "result"),
    ("if (n) {}", "type-mismatch", "x != 0"),
    ("b = \"a\" == \"b\";", "type-mismatch", "string_equal"),
    ("b = 0 < n < 9;", "type-mismatch", "do not chain"),
    ("b = p == A;", "type-mismatch", "cannot be applied"),
    ("b += 1;", "type-mismatch", "expected `int`"),
    ("A = NULL;", "type-mismatch", "only pointers"),
    ("n = b ? 1 : b;", "type-mismatch", "arms"),
    ("n = *NULL;", "type-mismatch", "cannot be followed"),
    ("return;", "type-mismatch", "needs a value"),
    ("f(1);", "argument-count", "takes 4 arguments"),
    ("int f = 1; f(n, b, p, A);", "not-a-function", "is a variable"),
    ("alloc(S)->value = 1;", "not-assignable", "starts from a variable"),
    ("int n = 1;", "duplicate", "cannot hide"),
    ("int S = 1;", "duplicate", "type called `S`"),
    ("int x; if (b) x = 1; n = x + x;", "unassigned", "every path"),
    ("int x; while (b) x = 1; n = x;", "unassigned", "every path"),
    ("int x; x += 1;", "unassigned", "every path"),
    ("int x; for (; b; n = x) {}", "unassigned", "every path"),
    ("if (b) { return 1; int x; n = x; }", "unassigned", "every path"),
    ("n = \\length(A);", "misplaced-length", "only be used in annotations"),
    ("//@ assert \\result > 0;", "misplaced-result", "`ensures`"),
    ("n = \\old(n);", "misplaced-old", "annotations"),
    ("S* q = p; //@ assert \\old(q->value) > 0;", "misplaced-old", "between `[` and `]`"),
    ("//@ assert \\forall i in 0..n: \\old(A[i] + i) > 0;", "misplaced-old", "between `[` and `]`"),
    ("//@ assert \\old(A[\\result]) > 0;", "misplaced-result", "`ensures`"),
    ("n = unfolding list(p) in p->value;", "misplaced-unfolding", "pure functions"),
    ("assert(list(p));", "misplaced-formula", "//@ assert"),
    ("//@ assert b || acc(p->value);", "misplaced-formula", "a ? true : claim"),
    ("//@ assert !list(p);", "misplaced-formula", "has no value"),
    ("//@ assert list(p) && b ? true : b;", "misplaced-formula", "parentheses"),
    ("//@ assert unfolding list(p) in b && list(p);", "misplaced-formula", "parentheses"),
    ("//@ assert acc(alloc_array(S, 1)[0].value);", "bad-permission", "acc(A[i])"),
    ("//@ assert acc([1][0]);", "bad-permission", "is a value"),
    ("//@ assert acc(A[1..]);", "syntax", "both of its bounds"),
    ("//@ assert acc(A[..n]);", "syntax", "both of its bounds"),
    ("b = b ==> b;", "misplaced-quantifier", "!a || b"),
    ("b = \\exists i in 0..n: A[i] > 0;", "misplaced-quantifier", "write a loop"),
    ("//@ assert \\forall int i; A[i] > 0;", "syntax", "with no type"),
    ("//@ assert \\forall i in 0..n A[i] > 0;", "syntax", "lo..hi:"),
    ("//@ assert \\forall i in n: b;", "type-mismatch", "lo..hi"),
    ("//@ assert \\forall x in A: b;", "type-mismatch", "A[..]"),
    ("//@ assert (\\forall n in 0..1: b) && n > 0;", "duplicate", "cannot hide"),
    ("//@ assert (\\forall i in 0..n: b) && i > 0;", "unknown-variable", "its own block"),
    ("//@ assert \\exists i in 0..n: acc(A[i]);", "misplaced-formula", "has no value"),
    ("//@ assert list(p) && b ==> b;", "misplaced-formula", "around the `==>`"),
    ("b = A[..] == A[..0];", "syntax", "both of its bounds"),
    ("b = n in A[0..n];", "misplaced-sequence", "only in annotations"),
    ("seq<int> t;", "misplaced-sequence", "ghost variable"),
    ("//@ ghost seq<int>[] t;", "misplaced-sequence", "ghost variable"),
    ("//@ ghost seq<string> t;", "bad-sequence", "`string`"),
    ("//@ ghost seq<seq<int>> t;", "bad-sequence", "cannot hold sequences"),
    ("//@ assert [A] == [];", "bad-sequence", "`int[]`"),
    ("//@ assert [1, b] == [];", "type-mismatch", "expected `int`"),
    ("//@ assert [1] == [b];", "type-mismatch", "one type"),
    ("//@ assert [1] + 2 == [];", "type-mismatch", "`[x]`"),
    ("//@ assert n in A;", "type-mismatch", "A[..]"),
    ("//@ assert b in [1];", "type-mismatch", "expected `int`"),
    ("//@ assert \\permutation(A, []);", "type-mismatch", "A[..]"),
    ("//@ ghost seq<int> t = [1]; ghost t[0] = 2;", "not-assignable", "cannot be changed"),
    ("//@ ghost seq<int> t = [1]; ghost t += [2];", "type-mismatch", "s = s + t"),
    ("/*@ ghost int g = 1; @*/ n = g;", "ghost-in-code", "it is ghost"),
    ("/*@ ghost int g = 1; @*/ g = 2;", "ghost-in-code", "put `//@ ghost`"),
    ("//@ ghost int g; assert g > 0;", "unassigned", "every path"),
    ("//@ ghost n = 1;", "ghost-effect", "not ghost"),
    ("//@ ghost p->value++;", "ghost-effect", "write to memory"),
    ("//@ ghost S* q = alloc(S);", "ghost-effect", "allocate"),
    ("//@ ghost f(n, b, p, A);", "ghost-effect", "pure or ghost"),
    ("//@ ghost if (b) { assert f(n, b, p, A) > 0; }", "ghost-effect", "its specifications"),
    ("//@ ghost if (b) return 1;", "ghost-effect", "cannot `return`"),
    ("//@ ghost error(\"no\");", "ghost-effect", "assert false"),
    ("//@ ghost if (b) { int g = ; g = 1; }", "syntax", "expected an expression"),
    ("//@ ghost if (b) {", "syntax", "between `/*@` and `@*/`"),
    ("//@ ghost while (b) decreases n; decreases 1; {}", "duplicate", "only one"),
    ("//@ ghost while (b) { loop_invariant b; }", "misplaced-annotation", "before its `{`"),
    ("while (b) /*@ decreases n; @*/ {}", "misplaced-annotation", "ghost loop"),
    ("ghost int g = 1;", "syntax", "put `//@` before it"),
    ("//@ assert forall i in 0..n: b;", "syntax", "`\\forall`"),
    ("//@ assert \\forall i in 0..n, j in 0..n: b;", "syntax", "one variable"),
    ("//@ assert b => b;", "syntax", "`==>`"),
    ("//@ assert b <==> b;", "syntax", "(a) == (b)"),
    ("//@ assert |A| > 0;", "syntax", "\\length(s)"),
    ("//@ int g = 1;", "syntax", "starts with `ghost`"),
    ("//@ f(n);", "unknown-annotation", "starts with `ghost`"),
    ("//@ assert acc(p);", "bad-permission", "acc(p->f)"),
];

/// A whole file with its fault on the last line, its code, and words of its message.
pub const FILES: &[(&str, &str, &str)] = &[
    ("/* a /* b */", "unclosed", "comments nest"),
    ("int f() {\n  return 1;\nint g() { return 2; }", "syntax", "never closed"),
    ("struct s { int x; }", "missing-semicolon", "the struct"),
    ("int count = 0;", "unsupported", "global variables"),
    ("typedef int f(int x);", "unsupported", "no function types"),
    ("int f(void) { return 1; }", "syntax", "write `()`"),
    ("typedef struct { int x; } s;", "syntax", "typedef struct s name"),
    ("predicate p(int x) = true;", "syntax", "in an annotation"),
    ("int f();\n#use <conio>", "directive", "top of the file"),
    ("#use <conio>;", "directive", "no `;`"),
    ("#use <conoi>", "unknown-library", "did you mean `conio`?"),
    ("#use <curses>", "unknown-library", "not supported"),
    ("#use \"conio\"", "unreadable-file", "angle brackets"),
    ("//@ requires true;", "misplaced-annotation", "belongs to a function"),
    ("int f() { return g(); } int g() { return 1; }", "unknown-function", "prototype"),
    ("void f() /*@ requires g(); @*/ {} bool g() { return true; }", "unknown-function", "prototype"),
    ("int f(struct s* p) { return p->x; } struct s { int x; };", "undefined-struct", "complete first"),
    ("struct s { struct s inner; };", "undefined-struct", "only pointers"),
    ("struct s { int x; int x; };", "duplicate", "field"),
    ("struct s {};\nstruct s {};", "duplicate", "struct"),
    ("void f() {}\nvoid f() {}", "duplicate", "function"),
    ("typedef int t;\nint t();", "duplicate", "type"),
    ("#use <util>\nint abs(int x) { return x; }", "duplicate", "<util> has this name"),
    ("#use <conio>\nvoid flush() /*@ pure; @*/;", "duplicate", "<conio>"),
    ("bool p();\n//@ predicate p() = true;", "duplicate", "function"),
    ("#use <conio>\nvoid f() { __conio_line(); }", "unknown-function", "__conio_line"),
    ("int f(int x);\nint f(bool x);", "signature-mismatch", "other types"),
    ("//@ predicate p(int x) = true;\n//@ predicate p();", "signature-mismatch", "other types"),
    ("//@ predicate p(); predicate q() = p();", "undefined-predicate", "never defined"),
    ("void main() {}", "main-signature", "int main()"),
    ("int f(bool b) { while (true) return 1; }", "missing-return", "never enough"),
    ("void f() { return 1; }", "type-mismatch", "`void` function"),
    ("void f(int x) /*@ ensures x > 0; @*/\n{ x = 1; }", "assigned-parameter", "copy it"),
    ("void f(int x) /*@ requires \\old(x) > 0; @*/;", "misplaced-old", "entry to a function"),
    ("//@ predicate p(int x) = \\old(x) > 0;", "misplaced-old", "as a parameter"),
    ("void f(seq<int> s);", "misplaced-sequence", "ghost function"),
    ("struct s { seq<int> items; };", "misplaced-sequence", "array"),
    ("bool f(int[] A) /*@ pure; @*/ { return \\forall x in A[..]: x > 0; }", "misplaced-sequence", "lo..hi"),
    ("int f() /*@ pure; @*/ { /*@ ghost int g = 1; @*/ return 1; }", "impure", "annotation"),
    ("//@ ghost int f() pure; { int x = 1; x = 2; return x; }", "impure", "assignment"),
    ("//@ ghost int g() { return 1; }\nint f() { return g(); }", "ghost-in-code", "it is ghost"),
    ("//@ ghost bool g() { return true; }\nvoid f() /*@ requires g(); @*/;", "impure", "not marked"),
    ("//@ ghost bool g() { return \\forall i in 0..1: g(); }", "impure", "not marked"),
    ("//@ ghost int g() {}", "missing-return", "never enough"),
    ("//@ ghost int main() { return 0; }", "main-signature", "ghost"),
    ("//@ ghost int count = 0;", "unsupported", "global variables"),
    ("void f();\n//@ ghost void f() {}", "duplicate", "function"),
    ("void f() /*@ ghost int g; @*/ {}", "misplaced-annotation", "between braces"),
    ("bool g();\n//@ ghost void f() requires g(); {}", "ghost-effect", "call `g`"),
    ("#use <conio>\n//@ ghost void f() { printf(\"x\"); }", "ghost-effect", "print"),
    (
        "bool g(); //@ predicate p() = q(); predicate q() = g();\n//@ ghost void f() { fold p(); }",
        "ghost-effect",
        "not pure",
    ),
    ("//@ predicate p() = alloc(int) != NULL;\n//@ ghost void f() requires p(); {}", "ghost-effect", "allocates"),
    (
        "#use <conio>\nint g() /*@ pure; requires eof(); @*/ { return 1; }\n//@ ghost void f() { int x = g(); }",
        "ghost-effect",
        "input or output",
    ),
    ("void f(int a) /*@ ensures a > 0; @*/;\nvoid f(int x) { x = 1; }", "assigned-parameter", "copy it"),
    ("int f() /*@ ensures result > 0; @*/;", "unknown-variable", "\\result"),
    ("void f() /*@ ensures \\result; @*/;", "misplaced-result", "`void` function"),
    ("int f() /*@ ensures \\old(\\result) > 0; @*/;", "misplaced-result", "inside"),
    ("int f(int x) /*@ ensures \\old(\\old(x)) > 0; @*/;", "misplaced-old", "inner one"),
    ("int f(int x) /*@ decreases x; @*/;", "misplaced-annotation", "pure"),
    ("int f(bool x) /*@ pure; decreases x; @*/;", "type-mismatch", "expected `int`"),
    ("int f(int x) /*@ pure; @*/ { x = 1; return x; }", "impure", "assignment"),
    ("int f(int x) /*@ pure; @*/ { while (true) {} return x; }", "impure", "loop"),
    ("int* f() /*@ pure; @*/ { return alloc(int); }", "impure", "allocate"),
    ("int g(); int f() /*@ pure; @*/;\nint f() { return g(); }", "impure", "not marked"),
    ("#use <conio>\nvoid f() { printf(\"%x\", 1); }", "format", "`%x`"),
    ("#use <conio>\nvoid f() { printf(\"%d\"); }", "format", "takes 1 argument"),
    ("#use <conio>\nvoid f(string s) { printf(s); }", "format", "literal"),
    ("#use <conio>\nvoid f() { printf(\"%s\", 1); }", "type-mismatch", "expected `string`"),
    ("bool w(int* p) { *p = 1; return true; }\n//@ predicate q(int* p) = w(p);", "side-effect", "older"),
    ("#use <rand>\nvoid f(rand_t g) { /*@ assert rand(g) > 0; @*/ }", "side-effect", "`rand`"),
];

/// Bodies of `bool g(S* p, bool b)` that find a way to write what was there before.
const WRITERS: &[&str] = &[
    "p->next->value++;",
    "set(p);",
    "S* q = same(p); q->value = 1;",
    "S* q = b ? alloc(S) : p; q->value = 1;",
    "S* q = alloc(S); if (b) q = p; q->value = 1;",
    "S* q = p; if (b) q = alloc(S); q->value = 1;",
    "S* q = alloc(S); q->next = p; q->next->value = 1;",
    "S* q = alloc(S); S* r = q; link(r, p); set(q->next);",
    "S*[] A = alloc_array(S*, 1); A[0] = p; A[0]->value = 1;",
    "S* q = alloc(S); S* r = q; while (b) { r->value = 1; r = q; q = p; }",
    "S* q = p; while (b) q = alloc(S); q->value = 1;",
    "S* q; while (b) { S* r = alloc(S); if (b) r = p; else b = false; set(r); }",
    "S* q = alloc(S); while (b) { set(q); while (b) if (b) q = p; }",
    "S* q = p; if (b) { q = NULL; } else { set(q); }",
    "S* q = p; while (b) { set(q); q = NULL; }",
    "int[] A = alloc_array(int, 1); A[set(p)] = 1;",
    "if (-set(p) > 0) return false;",
];

#[track_caller]
fn assert_refused(text: &str, code: &str, line: usize, words: &str) {
    assert_file_refused("t.c0", text, code, line, words);
}

#[track_caller]
pub fn assert_file_refused(name: &str, text: &str, code: &str, line: usize, words: &str) {
    let loaded = load_text(name, text, false);
    let (found, shown) = (errors(&loaded), rendered(&loaded));
    assert_eq!(found, [(code, line as u32)], "{text}\n{shown}");
    assert!(shown.contains(words) && loaded.program.is_none(), "{text}\n{shown}");
}

pub fn in_function(statement: &str) -> String {
    format!("{PRELUDE}int f(int n, bool b, S* p, int[] A) {{\n  {statement}\n  return 0;\n}}\n")
}

#[test]
fn faulty_statements() {
    for (statement, code, words) in STATEMENTS {
        assert_refused(&in_function(statement), code, 3, words);
    }
}

#[test]
fn faulty_files() {
    for (text, code, words) in FILES {
        assert_refused(text, code, text.lines().count(), words);
    }
}

#[test]
fn specifications_write_nothing_old() {
    let helpers = "int set(S* p) { p->value = 1; return 0; } S* same(S* p) { return p; } \
                   void link(S* p, S* q) { p->next = q; }";
    for body in WRITERS {
        let writer = format!("{PRELUDE}{helpers} bool g(S* p, bool b) {{ {body} return true; }}\n");
        assert_refused(&(writer + "void f(S* p) /*@ ensures \\old(g(p, true)); @*/;"), "side-effect", 3, "older");
    }
}

#[test]
fn a_file_reports_all_of_its_errors() {
    let text = "struct s { int a, b; }
                int f(int n)
                //@ requires n >;
                //@ ensures \\result == m;
                {
                  int x = (n + ;
                  if (x > 0) { y = 1; }
                  return true;
                }
                int g(struct s* p) { return p->b + f(); }";
    let expected = [
        ("syntax", 1),
        ("missing-semicolon", 1),
        ("syntax", 3),
        ("unknown-variable", 4),
        ("syntax", 6),
        ("unknown-variable", 7),
        ("type-mismatch", 8),
        ("argument-count", 10),
    ];
    assert_eq!(errors(&load_text("t.c0", text, false)), expected);
}
