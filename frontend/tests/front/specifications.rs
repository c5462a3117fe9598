//! What the later stages rely on in `\old`, sequences, ghost code and added clauses.

use gc0_frontend::facts::Facts;
use gc0_frontend::ir::{Expr, ExprKind, Function, Node, Program, Provenance, StmtKind, Type};
use gc0_frontend::print::{self, Name};
use gc0_frontend::weaken::Path;
use gc0_frontend::{NameKind, load_text};

use crate::support::{accept, function};

fn text(program: &Program, function: &Function, expr: &Expr) -> String {
    print::expr(program, expr, &|name| match name {
        Name::Local(local) => function.locals[local.index()].name.clone(),
        _ => format!("{name:?}"),
    })
}

fn olds(program: &Program) -> Vec<String> {
    let f = function(program, "f");
    f.olds.iter().map(|old| text(program, f, old)).collect()
}

/// The text of each expression in `f` that `pick` takes.
fn picked(program: &Program, pick: fn(&Expr) -> bool) -> Vec<String> {
    let (f, mut found) = (function(program, "f"), Vec::new());
    f.walk(&mut |node| match node {
        Node::Expr(expr) if pick(expr) => found.push(text(program, f, expr)),
        _ => {}
    });
    found
}

#[test]
fn equal_old_operands_are_one_unless_a_run_could_tell() {
    let cases: [(&str, &[&str]); 6] = [
        (r"\old(*p) == \old((*p)) + \old(n) + \old(*p)", &["*p", "n"]),
        (r"\old(counts(n)) == \old(counts(n))", &["counts(n)"]),
        (r"\old(fresh()) == \old(fresh())", &["fresh()", "fresh()"]),
        (r"\old(eof()) == \old(eof())", &["eof()", "eof()"]),
        (r"\old(*p) > 0 && \old(eof()) && \old(*p) > 0", &["*p", "eof()", "*p"]),
        (r"\old(\forall i in 0..n: i > 0) == \old(\forall i in 0..n: i > 0)", &[r"\forall i in 0..n: i > 0"]),
    ];
    for (ensures, expected) in cases {
        let helpers = "#use <conio>\nint* fresh() { return alloc(int); } int counts(int n) { return *fresh() + n; }";
        let program = accept(&format!("{helpers} void f(int* p, int n) /*@ ensures {ensures}; @*/;"), false);
        assert_eq!(olds(&program), expected, "{ensures}");
    }
}

#[test]
fn old_operands_are_in_source_order() {
    let text = r"void f(int n) /*@ ensures \old(n / 1) > 0; @*/ { /*@ assert \old(n / 2) > 0; @*/ }
                 void f(int m) /*@ ensures \old(m / 3) > \old(m / 1); @*/;";
    assert_eq!(olds(&accept(text, false)), ["n / 1", "n / 2", "n / 3"]);
}

#[test]
fn an_assigned_parameter_has_its_entry_value_in_an_operand_that_is_evaluated_later() {
    let program = accept(r"void f(int[] A, int n) { int k = 0; /*@ assert \old(A[k + n]) > 0; @*/ n++; }", false);
    assert_eq!(olds(&program), ["n"]);
    assert_eq!(picked(&program, |expr| matches!(expr.kind, ExprKind::OnEntry(_))), [r"\old(A[k + Old(0)])"]);
}

#[test]
fn an_old_is_as_precise_as_its_operand() {
    let text = r"int any(int n); int known(int n) /*@ pure; requires true; @*/;
                 void f(int n) /*@ ensures \old(any(n)) > 0; @*/; void g(int n) /*@ ensures \old(known(n)) > 0; @*/;";
    let program = accept(text, false);
    let facts = Facts::new(&program);
    assert_eq!(
        ["f", "g"].map(|name| facts.is_precise(Node::Formula(&function(&program, name).ensures))),
        [false, true]
    );
}

#[test]
fn a_sequences_length_wraps_only_where_an_int_is_needed() {
    let text = r"/*@ ghost void f(seq<int> s, int[] A) requires \forall i in 1..\length(s) + 1: A[i] < s[i - 1];
                 { int n = 1 - \length(s); assert \length(s) > 2 * \length(s + s); } @*/";
    let wrapped = picked(&accept(text, false), |expr| matches!(expr.kind, ExprKind::Wrap(_)));
    assert_eq!(wrapped, ["i", r"1 - \length(s)", r"\length(s + s)"]);
}

#[test]
fn an_empty_sequence_takes_its_type_from_its_context() {
    let text = "/*@ ghost void f(seq<char> s, bool b) { s = b ? [] : [] + []; assert s == [] && 'c' in []; } @*/";
    let is_other = |expr: &Expr| matches!(&expr.ty, Type::Seq(element) if **element != Type::Char);
    assert_eq!(picked(&accept(text, false), is_other), [""; 0]);
}

#[test]
fn an_assert_in_ghost_code_is_c0s_only_if_it_looks_like_a_call() {
    let program =
        accept("//@ ghost void f(bool b, int* p) { assert(b); assert b; assert (b) && b; assert(acc(*p)); }", false);
    let is_c0s: Vec<_> =
        function(&program, "f").stmts().iter().map(|stmt| matches!(stmt.kind, StmtKind::Assert(_))).collect();
    assert_eq!(is_c0s, [true, false, false, false, false]);
}

#[test]
fn clauses_added_to_the_standard_library_go_to_a_wrapper() {
    let text = "#use <string>\nchar f() { return string_charat(\"a\", string_length(\"a\") - 1); }
                int string_length(string t) /*@ ensures \\result == 0; @*/;";
    let program = accept(text, false);
    let length_called_by = |caller| {
        let mut found = Vec::new();
        function(&program, caller).walk(&mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
                found.push(&program[*function]);
            }
        });
        let callee = found.into_iter().find(|callee| callee.name == "string_length").unwrap();
        (callee.provenance, print::formula(&program, &callee.ensures, &|_| "r".into()))
    };
    assert_eq!(length_called_by("f"), (Provenance::Library, "0 <= r && r < 1073741824 && r == 0".into()));
    assert_eq!(length_called_by("string_charat"), (Provenance::Standard, "0 <= r && r < 1073741824".into()));
    assert!(print::program(&program).ends_with("int string_length(string t)\n//@ ensures \\result == 0;\n;\n"));
}

#[test]
fn ghost_variables_come_before_all_that_names_them() {
    let text = r"//@ ghost void lemma(seq<int> s) requires true; ensures true; {}
        void f(int[] A, int n) /*@ requires \forall i in 0..n: n > 0 ==> acc(A[i]) && A[i] > 0; ensures true; @*/
        { //@ ghost seq<int> seen = [\old(n + 1)];
          while (n > 0) /*@ loop_invariant !(n in seen) && n <= \old(n); @*/ { n--; /*@ ghost lemma(seen); @*/ }
          //@ ghost lemma([]); assert seen != [];
        }";
    let program = accept(text, false);
    for seed in 0..20 {
        let path = Path::new(&program, seed);
        let texts: Vec<_> = (0..=path.steps()).map(|point| print::program(&path.program(point))).collect();
        for (point, text) in texts.iter().enumerate() {
            assert_eq!(function(&accept(text, false), "f").olds.len(), function(&path.program(point), "f").olds.len());
            assert!(!texts[..point].contains(text), "a step changes nothing:\n{text}");
        }
        assert_eq!(texts[0].matches("ghost").count(), 1, "only the lemma itself stays:\n{}", texts[0]);
        assert_eq!(texts[path.steps()], print::program(&program));
    }
}

#[test]
fn ghost_and_quantified_names_lead_to_their_definitions() {
    let text = "//@ ghost bool g(int n) pure; { return true; }\nvoid f() { //@ ghost int v = 0;\n//@ assert \\forall i in 0..v: g(i);\n}";
    let loaded = load_text("t.c0", text, false);
    let line = |span| loaded.sources.position(span).line;
    let uses = loaded.names.iter().filter(|name| name.span != name.definition);
    let uses: Vec<_> = uses.map(|name| (loaded.sources.text(name.span), name.kind, line(name.definition))).collect();
    assert_eq!(uses, [("v", NameKind::Local, 2), ("g", NameKind::Function, 1), ("i", NameKind::Local, 3)]);
}
