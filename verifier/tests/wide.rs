//! Programs that are too wide to keep as files.

use std::fmt::Write;

/// Looking through every instance for the field would take a billion steps.
#[test]
fn a_field_is_not_looked_for_in_every_nested_instance() {
    let mut text = String::from("//@ predicate level0(int* p) = true;\n");
    for level in 1..=3 {
        let body = vec![format!("level{}(p)", level - 1); 1000].join(" && ");
        writeln!(text, "//@ predicate level{level}(int* p) = {body};").unwrap();
    }
    text += "void set(int* p) {\n  *p = 1;\n  //@ assert level3(p);\n}\n";
    let loaded = gc0_frontend::load_text("wide.c0", &text, false);
    let report = gc0_verifier::verify(&loaded.program.unwrap(), &loaded.sources, &Default::default());
    assert!(report.verified());
    assert!(report.checks.iter().any(|check| check.kind.name() == "field"));
}
