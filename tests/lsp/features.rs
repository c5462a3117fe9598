//! Diagnostics, hints, hover and definitions.

use serde_json::{Value, json};

use crate::PROGRAM;
use crate::client::Client;

const NOTHING: [Value; 0] = [];
const CLASSIC: &str = "int first(int[] A)\n//@requires \\length(A) > 0;\n{ return A[0]; }\n";

fn range(line: usize, start: usize, end: usize) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": line, "character": end}})
}

#[test]
fn diagnostics_follow_the_unsaved_text() {
    let mut client = Client::plain();
    client.save("a.c0", PROGRAM);
    client.open("a.c0", &PROGRAM.replace("n / 2", "n / 2 + 1"));
    let found = client.diagnostics("a.c0");
    assert_eq!((found.len(), &found[0]["code"], &found[0]["severity"]), (1, &json!("unproved"), &json!(1)));
    assert_eq!(found[0]["range"]["start"], json!({"line": 7, "character": 2}));
    assert!(found[0]["message"].as_str().unwrap().contains("note: possible counterexample: n = 0"), "{found:?}");
    let clause = json!({"uri": client.uri("a.c0"), "range": range(5, 12, 24)});
    assert_eq!(found[0]["relatedInformation"][1], json!({"location": clause, "message": "by this clause"}));

    client.change("a.c0", PROGRAM);
    assert_eq!(client.diagnostics("a.c0"), NOTHING);
}

#[test]
fn checks_are_hints_at_the_end_of_their_line() {
    let mut client = Client::plain();
    client.open("a.c0", PROGRAM);
    let hints = client.hints("a.c0");
    assert_eq!((hints.len(), &hints[0]["label"]), (1, &json!("check size >= 0")));
    assert_eq!(hints[0]["position"], json!({"line": 11, "character": 20}));
    assert!(hints[0]["tooltip"].as_str().unwrap().ends_with("because `pass_on` has no contract (line 11)"));

    let above = json!({"textDocument": {"uri": client.uri("a.c0")}, "range": range(3, 0, 5)});
    assert_eq!(client.request("textDocument/inlayHint", above)["result"], json!([]));
    client.change("a.c0", &format!("\n{PROGRAM}"));
    client.wait_for(|message| message["method"] == "workspace/inlayHint/refresh");
    assert_eq!(client.hints("a.c0")[0]["position"]["line"], 12);
}

#[test]
fn hover_shows_contracts_bodies_and_types() {
    let mut client = Client::plain();
    client.open("a.c0", PROGRAM);
    let mut code = |line, character| {
        let hover = client.at("hover", "a.c0", line, character);
        Some(hover["contents"]["value"].as_str()?.strip_prefix("```c0\n")?.strip_suffix("\n```")?.to_owned())
    };
    assert_eq!(code(11, 10).unwrap(), "int half(int n)\n//@ requires n >= 0;\n//@ ensures \\result <= n;");
    assert!(code(15, 14).unwrap().contains("even(struct Cell* c) = acc(c->value) && c->value % 2 == 0"));
    assert_eq!(code(11, 15).unwrap(), "int size");
    assert_eq!(code(1, 45).unwrap(), "int value");
    assert_eq!(code(14, 18).unwrap(), "struct Cell {\n  int value;\n};");
    assert_eq!((code(11, 3), code(999, 999)), (None, None));
}

#[test]
fn hover_knows_ghost_code_quantifiers_and_function_types() {
    let text = r"typedef int step(int n) /*@ requires n > 0; @*/;
/*@ ghost seq<int> twice(int x) pure; requires true; { return [x, x]; } @*/
//@ predicate small(int x) = \forall k in twice(x): k < 9;
int apply(step* f) { return (*f)(1); }
";
    let mut client = Client::plain();
    client.open("a.c1", text);
    let mut shows = |line, character, code: &str| {
        assert_eq!(client.at("hover", "a.c1", line, character)["contents"]["value"], format!("```c0\n{code}\n```"));
    };
    shows(3, 11, "typedef int step(int n)\n//@ requires n > 0;\n//@ ensures ?; (not written)");
    shows(2, 43, "//@ ghost seq<int> twice(int x)\n//@ pure;\n//@ requires true;");
    shows(2, 52, "int k");
}

#[test]
fn hover_keeps_the_secrets_of_an_object_file() {
    let library = "int half(int secret)\n//@requires secret != 4242;\n{ return secret / 2; }\n\
                   /*** Interface ***/\nint half(int n) /*@requires n >= 0; @*/;\n";
    let mut client = Client::start(&["lib.o0", "a.c0"], Value::Null);
    client.save("lib.c0", library);
    assert!(crate::support::gc0(client.folder.path()).args(["-g", "lib.c0"]).status().unwrap().success());
    client.open("a.c0", "int main() { return half(4); }");
    let hover = client.at("hover", "a.c0", 0, 21);
    assert_eq!(hover["contents"]["value"], "```c0\nint half(int n) /*@requires n >= 0; @*/\n```");
}

#[test]
fn markdown_goes_only_to_clients_that_prefer_it() {
    for (formats, kind, value) in [
        (Value::Null, "plaintext", "int size"),
        (json!(["plaintext"]), "plaintext", "int size"),
        (json!(["plaintext", "markdown"]), "plaintext", "int size"),
        (json!(["html", "markdown"]), "markdown", "```c0\nint size\n```"),
    ] {
        let mut client = Client::spawn(&[]);
        client.request("initialize", json!({"capabilities": {"textDocument": {"hover": {"contentFormat": formats}}}}));
        client.open("a.c0", PROGRAM);
        assert_eq!(client.at("hover", "a.c0", 11, 15)["contents"], json!({"kind": kind, "value": value}));
    }
}

#[test]
fn contracts_stay_on_hover_while_the_file_is_broken() {
    let mut client = Client::plain();
    client.open("a.c0", PROGRAM);
    client.hints("a.c0");
    client.change("a.c0", &format!("{PROGRAM}int unfinished("));
    assert!(client.at("hover", "a.c0", 11, 10)["contents"]["value"].as_str().unwrap().contains("requires n >= 0"));
    assert_eq!(client.at("definition", "a.c0", 11, 10)["range"], range(3, 4, 8));
}

#[test]
fn the_standard_library_has_contracts_but_no_files() {
    let mut client = Client::plain();
    client.open("a.c0", "#use <util>\nint f() { return abs(1); }\n");
    assert!(client.at("hover", "a.c0", 1, 18)["contents"]["value"].as_str().unwrap().contains("//@ requires"));
    assert_eq!(client.at("definition", "a.c0", 1, 18), Value::Null);
}

#[test]
fn positions_count_utf16_units_whatever_the_line_ends() {
    let mut client = Client::plain();
    client.open("a.c0", "\u{feff}int f(int x) {\r\n\r/* é😀 */ return x + y;\r\n}");
    assert_eq!(client.diagnostics("a.c0")[0]["range"], range(2, 21, 22));
    assert_eq!(client.at("definition", "a.c0", 2, 17)["range"], range(0, 11, 12));

    let changes = json!([{"range": range(2, 21, 22), "text": "1"}]);
    let params = json!({"textDocument": {"uri": client.uri("a.c0"), "version": 1}, "contentChanges": changes});
    client.notify("textDocument/didChange", params);
    assert_eq!(client.diagnostics("a.c0"), NOTHING);
}

#[test]
fn a_used_file_is_read_from_its_buffer_while_it_is_open() {
    let (mut client, used) = (Client::plain(), "my%20lib/%C3%A9.c0");
    client.save("my lib/é.c0", PROGRAM);
    client.save("my lib/half.c0", PROGRAM);
    client.open(used, PROGRAM);
    assert_eq!(client.at("definition", used, 11, 10)["uri"], client.uri(used));

    let used = "my%20lib/half.c0";
    client.open("a.c0", "\n#use \"./my lib/half.c0\"\nint main() { return half(4); }\n");
    assert_eq!(client.diagnostics("a.c0"), NOTHING);
    assert_eq!(client.at("definition", "a.c0", 2, 21), json!({"uri": client.uri(used), "range": range(3, 4, 8)}));

    client.open(used, &PROGRAM.replace("n >= 0", "n >= 5"));
    assert_eq!(client.codes("a.c0"), ["unproved"]);
    client.change(used, &PROGRAM.replace("n / 2", "m / 2"));
    let found = client.diagnostics("a.c0");
    assert_eq!(found[0]["message"], "in half.c0, line 8: unknown variable `m`");
    assert_eq!(found[0]["range"]["start"]["line"], 1);

    client.notify("textDocument/didClose", json!({"textDocument": {"uri": client.uri(used)}}));
    let cleared = json!({"uri": client.uri(used), "diagnostics": []});
    client.wait_for(|message| message["params"] == cleared);
    assert_eq!(client.diagnostics("a.c0"), NOTHING);
}

#[test]
fn settings_come_from_flags_and_from_the_client() {
    let codes = |flags: &[&str], options: Value, text: &str| {
        let mut client = Client::start(flags, options);
        client.save("libs/one.h0", "int one();\n");
        client.save("first.c0", "int one() { return 1; }\n");
        client.open("a.c0", text);
        client.codes("a.c0")
    };
    assert_eq!(codes(&[], json!({}), CLASSIC), ["missing-permission"]);
    assert_eq!(codes(&["--classic"], json!([]), CLASSIC), NOTHING);
    assert_eq!(codes(&[], json!({"classic": true}), CLASSIC), NOTHING);
    assert_eq!(codes(&[], json!({"static": true}), PROGRAM), ["needs-check"]);
    assert_eq!(codes(&[], Value::Null, "#use <one>\n"), ["unknown-library"]);
    assert_eq!(codes(&["-L", "libs"], Value::Null, "#use <one>\n"), NOTHING);
    assert_eq!(codes(&[], json!({"libraryDirs": ["libs"]}), "#use <one>\n"), NOTHING);
    assert_eq!(codes(&["first.c0", "a.c0"], Value::Null, "int two() { return one() + 1; }"), NOTHING);
}

#[test]
fn the_server_takes_each_setting_of_the_vs_code_extension() {
    let manifest: Value = serde_json::from_str(include_str!("../../editors/vscode/package.json")).unwrap();
    let settings = manifest["contributes"]["configuration"]["properties"].as_object().unwrap();
    let defaults = settings.iter().map(|(name, setting)| (name.replace("gc0.", ""), setting["default"].clone()));
    let mut client = Client::start(&[], defaults.filter(|(key, _)| key != "path").collect());
    client.open("a.c0", PROGRAM);
    assert_eq!((client.diagnostics("a.c0").len(), client.hints("a.c0").len()), (0, 1));
}

#[test]
fn only_what_changed_is_verified_again() {
    let mut client = Client::plain();
    let mut verified_after = |text: &str| {
        client.heard.clear();
        client.change("a.c0", text);
        client.hints("a.c0");
        client.heard.iter().filter_map(|message| message["params"]["message"].as_str()).collect::<String>()
    };
    assert_eq!(verified_after(PROGRAM), "verified: even, half, pass_on, keep");
    assert_eq!(verified_after(&format!("// A comment.\n{PROGRAM}")), "");
    assert_eq!(verified_after(&PROGRAM.replace("n / 2", "n /")), "");
    assert_eq!(verified_after(&PROGRAM.replace("n / 2", "n / 3")), "verified: half");
    assert_eq!(verified_after(&PROGRAM.replace("n >= 0", "n >= 1")), "verified: half, pass_on");
}

#[test]
fn a_burst_of_edits_is_verified_as_few() {
    let mut client = Client::plain();
    let edits = (0..200).flat_map(|step| client.change_frame("a.c0", &format!("int f{step}() {{ return 0; }}")));
    let burst: Vec<u8> = edits.collect();
    client.send_bytes(&burst);
    client.hints("a.c0");
    let runs: Vec<&str> = client.heard.iter().filter_map(|message| message["params"]["message"].as_str()).collect();
    assert!(runs.len() < 20 && runs.last() == Some(&"verified: f199"), "{runs:?}");
}
