//! What a diagnostic looks like.

use gc0_frontend::diagnostic::render;
use gc0_frontend::load_text;

use crate::support::rendered;

#[test]
fn every_place_is_named() {
    let loaded = load_text("t.c0", "int f() {\n  int x;\n  return x;\n}", false);
    let expected = "\
error[unassigned]: `x` may have no value here
 --> t.c0:3:10
  |
3 |   return x;
  |          ^
  |
 ::: t.c0:2:7
  |
2 |   int x;
  |       - it is declared without one
  |
  = help: assign it on every path that leads here; a loop's body may not run at all
";
    assert_eq!(rendered(&loaded), expected);
    assert!(render(&loaded.diagnostics[0], &loaded.sources, true).contains('\x1b'));
}

#[test]
fn long_lines_and_names_do_not_flood_the_terminal() {
    let (gap, name) = ("/**/".repeat(25_000), "n".repeat(100_000));
    let text = format!("int f() {{ int x; {gap}return x + {name}; {gap}}}");
    let shown = rendered(&load_text("t.c0", &text, false));
    assert!(shown.len() < 4000 && shown.contains("t.c0:1:100025") && shown.contains("return x"), "{shown:.5000}");
}

#[test]
fn a_file_cannot_drive_the_terminal() {
    let shown = rendered(&load_text("t.c0", "#use \"\x1b[2J\"\nint \x1b[0m;", false));
    assert!(shown.contains("control character") && !shown.contains('\x1b'), "{shown:?}");
}
