//! Work that nobody wants any more, and files that change behind the editor's back.

use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::{Value, json};

use crate::PROGRAM;
use crate::client::Client;
use crate::support::PATIENCE;

/// With the budget below, one question of this keeps Z3 busy, since it must undo products bit by bit.
const HARD: &str = "\
int f(int a, int b, int c, int d)
//@ requires true;
//@ ensures \\result != 0;
{
  return ((a * b) ^ (c * d)) == 0x12345677 && ((a * c) ^ (b * d)) == 0x7654321 && ((a * d) & 255) == 6 ? 0 : 1;
}
";

/// A server that is deep in the proof of `HARD`.
fn busy() -> Client {
    let mut client = Client::start(&["--budget", "4000", "-j", "1"], Value::Null);
    client.open("a.c0", PROGRAM);
    client.hints("a.c0");
    let (start, ticks) = (Instant::now(), client.ticks());
    client.change("a.c0", &format!("{PROGRAM}{HARD}"));
    while client.ticks() < ticks + 30 {
        assert!(start.elapsed() < PATIENCE, "the proof was not hard");
        thread::sleep(Duration::from_millis(10));
    }
    client.heard.clear();
    client
}

#[test]
fn an_edit_drops_the_proof_of_the_former_text_and_keeps_the_cache() {
    let mut client = busy();
    client.change("a.c0", &format!("{PROGRAM}int one() {{ return 1; }}"));
    assert_eq!(client.hints("a.c0").len(), 1);
    let logged: Vec<&str> = client.heard.iter().filter_map(|message| message["params"]["message"].as_str()).collect();
    assert_eq!(logged, ["verified: one"]);
}

#[test]
fn a_file_does_not_wait_behind_another() {
    let mut client = busy();
    client.open("b.c0", PROGRAM);
    assert_eq!(client.hints("b.c0").len(), 1);
}

#[test]
fn leaving_does_not_wait_for_a_proof() {
    let mut client = busy();
    assert_eq!(client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    client.notify("exit", Value::Null);
    assert_eq!(client.hang_up(), Some(0));
    assert_eq!(busy().hang_up(), Some(1));
}

#[test]
fn a_used_file_that_appears_changes_or_goes_is_noticed_unasked() {
    let mut client = Client::plain();
    let severities_become = |client: &mut Client, wanted: Value| {
        client.wait_for(|message| {
            let found = message["params"]["diagnostics"].as_array();
            found.is_some_and(|found| json!(found.iter().map(|it| &it["severity"]).collect::<Vec<_>>()) == wanted)
        })
    };
    client.open("a.c0", "#use \"lib/outer.c0\"\nint main() { return half(4); }\n");
    severities_become(&mut client, json!([1]));
    client.save("lib/half.c0", PROGRAM);
    client.save("lib/outer.c0", "#use \"half.c0\"\n");
    severities_become(&mut client, json!([]));
    client.save("lib/half.c0", &PROGRAM.replace("n >= 0", "n >= 5"));
    severities_become(&mut client, json!([1]));

    // A request sees the disk as it is at that moment.
    client.save("lib/half.c0", PROGRAM);
    assert!(client.codes("a.c0").is_empty());
    fs::remove_file(client.folder.path().join("lib/half.c0")).unwrap();
    severities_become(&mut client, json!([1]));
}
