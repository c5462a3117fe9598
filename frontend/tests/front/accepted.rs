//! Programs at the edges of the language, which must load and survive printing.

use crate::support::{accept, assert_well_formed};

pub const PROGRAMS: &[&str] = &[
    "",
    "int f() { return 2147483648 + 0xFFFFFFFF - -2147483648 - - -1; } /* a /* nested */ comment */",
    r#"string f() { char c = '\0'; c = '"'; c = '\''; return "a\n\"" "'\\" "/* @*/ //"; }"#,
    "string f() { return \"é → 語 “😀”\"; }",
    "typedef int t; int f(int a, int b) { a * b; a * b + 1; t * c; t ** d = NULL; t[] e; return a; }",
    "struct s; struct s* f(struct t* p); struct s { int s; struct s* t; }; struct e {};",
    "struct a { int x; }; struct b { struct a a; struct a[] all; };
     int f(struct b* p, struct b[] B) { (*p).a.x++; B[0].all[1].x += p->a.x; return B[0].a.x; }",
    "int f(int** p) { (**p)++; *p = NULL; return **(true ? p : NULL); }",
    "int f(bool b) { int x; if (b) return 0; else x = 1; return x; }",
    "int f() { int x; return 0; return x; }",
    "int f(bool b) { if (b) return 1; else error(\"no\"); }",
    "void f() { for (int i = 0; i < 3; i++) { int j = i; } for (int i = 0; i < 3;) int j = 0; }",
    "int g() { return 1; } void f() { int g = g(); }",
    "int g() { return 1; } void f() { for (int i = 0; i < 3; i += g()) { int g = 0; } }",
    "int f() { return main(); } int main() { return 0; }",
    "int odd(int n); int even(int n) { return odd(n); } int odd(int m) { return even(m); }",
    // Words that are keywords only in annotations.
    "int fold(int pure, int unfold) { int predicate = pure; return predicate + unfold; }",
    "bool unfolding(int in) { return in > 0; }
     int f(int acc, int in, int fold) /*@ requires acc > in && unfolding(fold); @*/ { return acc; }",
    "bool acc(int x) { return x > 0; } void f(int x) /*@ requires acc(x); @*/ {}",
    "void f(int x) { if (x > 0) //@ assert x > 0;\n x = 0; //@ assert x <= 0;\n }",
    "void f(int x)\n/*@ requires x > 0; // why\n  @ ensures true; /* too */\n  @*/ {}",
    // Predicates look ahead.
    "//@ predicate p(later x) = x > 0;\ntypedef int later;",
    "void f(struct s* x) /*@ requires p(x); @*/ {} //@ predicate p(struct s* x) = acc(x->v) && ok(x.v);
     struct s { int v; }; bool ok(int v) /*@ pure; @*/ { return v > 0; }",
    "//@ predicate p(int x);\n//@ predicate p(int y) = ?;",
    "void f(int[] A, int* p, bool c) /*@ requires acc(A[..]) && (c ? ? : acc(*p) && ?) && ? && c; @*/ {}",
    "struct s { int v; }; //@ predicate p(struct s* x) = acc(x->v);
     int get(struct s* x, int n) /*@ pure; requires p(x); decreases n; @*/
     { int v = unfolding (p(x)) in x->v + 1; if (n > 0) { return get(x, n - 1); } return -unfolding p(x) in (v); }",
    "int f(int x) /*@ ensures \\result == \\old(x) + 1; @*/ { return x + 1; }",
    // A specification may call what writes only its own allocations.
    "int[] copy(int[] A, int n) { int[] B = alloc_array(int, n); for (int i = 0; i < n; i++) B[i] = A[i]; return B; }
     void clear(int[] A) { A[0] = 0; }
     bool ok(int[] A) { A = copy(A, 1); clear(A); return true; }
     void f(int[] A) /*@ requires ok(A); @*/ { clear(A); }",
    "struct box { int* p; };
     bool keeps(int* p) { struct box* b = alloc(struct box); b->p = p; return true; }
     bool writes() { struct box* b = alloc(struct box); b->p = alloc(int); *b->p = 1; return true; }
     void f(int* p) /*@ requires keeps(p) && writes(); @*/ {}",
    // Quantifiers, sequences and ghost code.
    "typedef int seq; seq ghost(seq in) /*@ requires in in [in]; @*/ { seq ghost = in; /*@ ghost seq g = ghost; @*/ return in; }",
    "bool f(int seq, int n) { seq < n; return seq < n; }",
    r"void f(int[][] M, int n, bool b)
      /*@ requires acc(M[0..n]) && \forall i in 0..n: b ==> acc(M[i][..]) && \forall j in i..-1: acc(M[i][j]);
          ensures (b ==> b) ==> (\exists i in 0..n: b) ? \forall i in 0..n: M[i][0] == \old(M[i][n]) : b ==> (b ? b : b); @*/;",
    r"bool sorted(int[] A, int n) /*@ pure; @*/ { return n > 0 ==> \forall i in 1..n: A[i - 1] <= A[i]; }",
    r"int f(int[] A, int n) /*@ ensures \old(A[\result]) == \old(n) && \old(\exists i in 0..n: A[i] > i); @*/
      { for (int k = 0; n > 0; n--) /*@ loop_invariant \old(A[k + n]) > 0; @*/ { /*@ assert \old(n) > n; @*/ } return 0; }",
    r"void f(int a) /*@ requires \forall n in 0..a: n > 0; @*/; void f(int n) {}",
    r"struct s { int v; }; //@ predicate p(seq<struct s*> all) = \forall x in all: acc(x->v) && all[0].v in [1, 2];
      void f(int[] A, bool b) { /*@ assert p([]) && p([NULL] + (b ? [] : [])) && \permutation(A[..], A[0..1] + []); @*/ }",
    r"void f() /*@ requires length([]) == 0; @*/ {}
      /*@ ghost int length(seq<bool> s) pure; decreases \length(s);
          { return s != [] ? 1 + length(s[1..\length(s)][..]) : -\length(s) * 2; } @*/",
    r"//@ predicate p(int n) = true;
      /*@ ghost int lemma(int n) requires p(n); ensures ?; decreases n;
          { unfold p(n); int fold = 0; assert(n > 0); assert (p(n)); assert (n > 0) && p(n);
            for (int i = 0; i < n; i++) loop_invariant i >= 0; decreases \old(n) - i; fold += lemma(i);
            ghost fold p(n); return fold; } @*/
      void f(int n) { //@ ghost seq<int> seen; ghost seen = [lemma(n)]; assert n in seen;
        while (n > 0) { n--; /*@ ghost if (n > 1) { seen = seen + [n]; } else lemma(\old(n)); ghost lemma(1); @*/ } }",
    "struct a { int x; int y; }; struct b { struct a a; int z; }; struct b* g() { return NULL; }
     void f() /*@ requires acc(*g()) && acc(g()->a); @*/;",
    // Libraries.
    "#use <string>\nbool short(string s) { return string_length(s) < 9; }
     int string_length(string t) /*@ ensures \\result < 9; @*/; string string_join(string a, string b) /*@ requires short(a); @*/;",
    "#use <conio>\n#use <string>\n#use <conio>\nvoid f() { printf(\"%d%% %s%c\", 1, format(\"%d\", 2), 'c'); }",
    "#use <util>\nint string_length(int x) { int min = abs(x); return min; }",
    "#use <util>\nint f() { return string_length(int2hex(1)); }",
    "#use <conio>\nint __conio_line() { return 1; } void print(string text);",
    "int printf(int format) { return format; } int f() { return printf(1); }",
];

#[test]
fn edge_cases_load_and_print() {
    for text in PROGRAMS {
        for classic in [false, true] {
            assert_well_formed(&accept(text, classic));
        }
    }
}

#[test]
fn every_standard_function_is_well_formed() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/library")).unwrap() {
        let header = entry.unwrap().path();
        if header.extension().is_some_and(|extension| extension == "h0") {
            // Only what is called gets checked, but a repeated prototype counts as a call.
            let text = std::fs::read_to_string(&header).unwrap();
            let heads: Vec<_> =
                text.lines().filter(|line| line.starts_with(char::is_alphabetic) && line.ends_with(')')).collect();
            let name = header.file_stem().unwrap().display();
            let program = accept(&format!("#use <{name}>\n{};", heads.join(";\n")), false);
            assert!(program.functions.len() >= heads.len());
        }
    }
}
