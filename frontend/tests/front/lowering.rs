//! The shape of the IR, seen directly or through the printer.

use gc0_frontend::ir::{Body, Formula, FormulaKind, Provenance, StmtKind};
use gc0_frontend::print::{self, Name};
use gc0_frontend::{NameKind, load_text};

use crate::support::{accept, function};

/// The kinds of a formula's parts, in short.
fn outline(formula: &Formula) -> String {
    match &formula.kind {
        FormulaKind::Unknown { written: true } => "?".into(),
        FormulaKind::Unknown { written: false } => "implied".into(),
        FormulaKind::Test(_) => "test".into(),
        FormulaKind::Acc { .. } => "acc".into(),
        FormulaKind::Instance(_) => "instance".into(),
        FormulaKind::And(conjuncts) => conjuncts.iter().map(outline).collect::<Vec<_>>().join(" "),
        FormulaKind::If { then, otherwise, .. } => format!("if({}, {})", outline(then), outline(otherwise)),
        FormulaKind::Part { .. } => "part".into(),
        FormulaKind::Forall { body, .. } => format!("forall({})", outline(body)),
        FormulaKind::Bind { body, .. } => format!("bind({})", outline(body)),
    }
}

#[test]
fn formulas_are_split_into_conjuncts() {
    let cases = [
        ("", false, "implied"),
        ("", true, "implied"),
        ("requires b && (b && b); requires b || b;", false, "test test test test"),
        ("requires b;", true, "implied test"),
        ("requires ? && b;", true, "? test"),
        ("requires b ? b && b : b;", false, "test"),
        ("requires b ? b && b : b ? true : acc(x->a);", false, "if(test test, if(test, acc))"),
        ("requires ? && b ? p(x) : ?;", false, "? if(instance, ?)"),
        ("requires acc(*x);", false, "acc acc"),
        ("requires acc(*(b ? x : NULL));", false, "acc acc"),
        ("requires acc(*alloc(struct s));", false, "bind(acc acc)"),
        ("requires acc(*alloc(struct none));", false, "test"),
        ("requires b ==> b ==> p(x) && b;", false, "if(if(instance test, test), test)"),
        ("requires b ==> b ? b : b;", false, "test"),
        ("requires acc(A[0]) && acc(A[1..2]) && acc(A[..]);", false, "part part acc"),
        (r"requires b && \forall i in 0..2: b && acc(A[i]);", false, "test forall(test part)"),
        (r"requires (\forall i in 0..2: b && b) && \forall k in A[..]: ?;", false, "test forall(?)"),
        ("requires unfolding p(x) in (b) && p(x);", false, "test instance"),
        ("requires unfolding p(x) in b && b;", false, "test"),
    ];
    for (clauses, classic, expected) in cases {
        let text = format!(
            "struct s {{ int a; int b; }}; struct none {{}}; /*@ predicate p(struct s* x) = true; @*/
             void f(struct s* x, bool b, int[] A) /*@ {clauses} @*/;"
        );
        let program = accept(&text, classic);
        assert_eq!(outline(&function(&program, "f").requires), expected, "{clauses}");
        assert_eq!(outline(&program.predicates[0].body), "test");
    }
}

#[test]
fn classic_reaches_invariants_and_assertions_but_not_the_standard_library() {
    let text = "#use <conio>\nvoid f(bool b) { while (b) /*@ loop_invariant b; @*/ flush(); /*@ assert b; @*/ }";
    let program = accept(text, true);
    let kinds: Vec<_> = function(&program, "f").stmts().iter().map(|stmt| &stmt.kind).collect();
    let [StmtKind::Loop { invariant, .. }, StmtKind::SpecAssert(assertion), StmtKind::Return(None)] = kinds[..] else {
        panic!("{kinds:?}")
    };
    assert_eq!([outline(invariant), outline(assertion)], ["implied test", "implied test"]);
    let flush = function(&program, "flush");
    assert_eq!(outline(&flush.requires), "test");
    assert!(matches!((&flush.body, flush.provenance), (Body::Native, Provenance::Standard)));
    assert_eq!(program.functions.len(), 2, "library functions that nothing calls are left out");
}

#[test]
fn lowered_forms() {
    let cases = [
        (
            "int f(int a) /*@ requires a > 1; @*/; int f(int x) /*@ requires x > 2; @*/ { return x; }
             int f(int c) /*@ requires c > 3; @*/;",
            "requires x > 1 && x > 2 && x > 3;",
        ),
        ("void f() { for (int i = 0; i < 2; i--) f(); }", "{ int i = 0; while (i < 2) { f(); i -= 1; } }"),
        ("int f(int a) { return ((a - a) - (a - a)) * -(-a) << (a + a); }", "(a - a - (a - a)) * - -a << a + a;"),
        ("int f(int[]* p, int*[] A) { return (*p)[0] + *(A[0]); }", "(*p)[0] + *A[0];"),
        ("#use <conio>\nvoid f() { printf(\"%d%%%c\", 1, 'c'); }", "printint(1); print(\"%\"); printchar('c');"),
        ("#use <string>\nstring f() { return format(\"a%d\", 1); }", "string_join(\"a\", string_fromint(1))"),
    ];
    for (text, expected) in cases {
        let printed = print::program(&accept(text, false)).split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(printed.contains(expected), "{printed}");
    }
}

#[test]
fn a_late_classic_prototype_is_printed_under_a_name_of_its_own() {
    let text = "int f() { return 1; } int f() /*@ ensures \\result > 0; @*/; int main() { return f(); }";
    let printed = print::program(&accept(text, true));
    assert!(printed.contains("return f_();"), "{printed}");
    assert_eq!(accept(&printed, false).functions.len(), 3);
}

#[test]
fn a_classic_prototype_names_the_arguments_as_passed() {
    let program = accept("int f(int a) /*@ ensures \\result > a; @*/; int f(int x) { x++; return x; }", true);
    assert!(print::program(&program).contains("\\result > \\old(x);"));
}

#[test]
fn nested_structs_are_flattened() {
    let text = "struct a { int x; bool y; }; struct b { struct a first; char c; };
                void f() { alloc(struct b); alloc_array(struct b, 1); }";
    let program = accept(text, false);
    let permissions = program.slots.iter().map(|slot| print::resource(&program, slot.resource, "p"));
    assert_eq!(permissions.collect::<Vec<_>>(), ["p->first.x", "p->first.y", "p->c", "p[..]", "p[..]", "p[..]"]);
    assert_eq!(print::resource(&program, program.slots[2].resource, "*q"), "(*q)->c");
}

#[test]
fn substituted_names_keep_their_meaning() {
    let program = accept("void f(int x) /*@ requires 2 * x > x; @*/;", false);
    for (argument, expected) in [("a + 1", "2 * (a + 1) > a + 1"), ("g(a + 1)", "2 * g(a + 1) > g(a + 1)")] {
        assert_eq!(print::formula(&program, &program.functions[0].requires, &|_: Name| argument.into()), expected);
    }
}

#[test]
fn names_lead_to_definitions_despite_errors() {
    let text = "struct s { int v; };\ntypedef struct s t;\n//@ predicate p() = true;\nint g();\nint g() { return 1; }
                int f(t* x)\n/*@ requires p(); @*/ { oops; struct s* y; return x->v + g(); }";
    let loaded = load_text("t.c0", text, false);
    let line = |span| loaded.sources.position(span).line;
    let uses = loaded.names.iter().filter(|name| line(name.span) >= 6 && name.span != name.definition);
    let uses: Vec<_> = uses.map(|name| (loaded.sources.text(name.span), name.kind, line(name.definition))).collect();
    use NameKind::*;
    let expected = [
        ("t", Typedef, 2),
        ("p", Predicate, 3),
        ("s", Struct, 1),
        ("x", Local, 6),
        ("v", Field, 1),
        ("g", Function, 5),
    ];
    assert_eq!(uses, expected);
}
