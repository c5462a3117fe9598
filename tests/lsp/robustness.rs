//! Broken files and broken clients.

use serde_json::{Value, json};

use crate::PROGRAM;
use crate::client::{Client, frame};

#[test]
fn every_half_typed_file_gets_answers() {
    let mut client = Client::plain();
    for end in 0..=PROGRAM.len() {
        let typed = &PROGRAM[..end];
        client.change("a.c0", typed);
        let (line, last) = typed.split('\n').enumerate().last().unwrap();
        client.at("hover", "a.c0", line, last.len());
        client.at("definition", "a.c0", line, last.len().saturating_sub(2));
        if end % 10 == 0 {
            // An internal error has no code.
            assert!(client.codes("a.c0").iter().all(Value::is_string), "{typed}");
        }
    }
    assert_eq!(client.hints("a.c0").len(), 1);
}

#[test]
fn deep_nesting_overflows_no_stack() {
    let mut client = Client::plain();
    client.open("a.c0", &format!("int f(int x) {{ return {}x; }}", "~".repeat(20_000)));
    assert!(client.codes("a.c0").is_empty());
    assert!(client.at("hover", "a.c0", 0, 4).is_object());
    client.change("a.c0", &format!("int f() {{ return {}", "(".repeat(100_000)));
    assert_eq!(client.codes("a.c0")[0], "limit");
}

#[test]
fn the_server_works_under_a_limit_on_memory() {
    for limit in [250_000, 500_000, 1_100_000, 1_240_000, 2_200_000, 3_320_000] {
        let mut client = Client::spawn_after(&format!("ulimit -v {limit}"), &[]);
        client.request("initialize", json!({}));
        client.open("a.c0", &PROGRAM.replace("n / 2", "n / 2 + 1"));
        assert_eq!(client.codes("a.c0"), ["unproved"], "under {limit}");
    }
}

#[test]
fn malformed_messages_are_refused_one_by_one() {
    let mut client = Client::plain();
    for body in ["{", "[1, 2]", "", r#"{"jsonrpc": "2.0"}"#] {
        client.send_bytes(&frame(body));
        let answer = client.wait_for(|message| message["error"].is_object());
        assert_eq!((&answer["id"], &answer["error"]["code"]), (&Value::Null, &json!(-32700)));
    }
    client.send_bytes(b"Content-Length: many\r\n\r\n\xff\xfe{}");
    assert_eq!(client.request("textDocument/rename", json!({}))["error"]["code"], -32601);
    assert_eq!(client.request("textDocument/hover", json!({"textDocument": 3}))["error"]["code"], -32602);
    client.notify("textDocument/didOpen", json!("nonsense"));
    client.wait_for(|message| message["params"]["message"].as_str().is_some_and(|text| text.contains("is ignored")));
    assert_eq!(client.at("hover", "never_opened.c0", 0, 0), Value::Null);

    client.open("a.c0", PROGRAM);
    assert_eq!(client.hints("a.c0").len(), 1);
}

#[test]
fn a_buffer_needs_no_file() {
    let mut client = Client::plain();
    let document = json!({"uri": "untitled:Untitled-1", "version": 1, "text": "int f() { return x; }"});
    client.notify("textDocument/didOpen", json!({"textDocument": document}));
    let published = client.wait_for(|message| message["params"]["uri"] == "untitled:Untitled-1");
    assert_eq!(published["params"]["diagnostics"][0]["range"]["start"]["character"], 17);
}

#[test]
fn a_library_that_cannot_be_found_is_a_diagnostic() {
    let mut client = Client::start(&["-l", "nowhere"], Value::Null);
    client.open("a.c0", PROGRAM);
    assert!(client.diagnostics("a.c0")[0]["message"].as_str().unwrap().contains("there is no library `nowhere`"));
}

#[test]
fn the_session_has_an_order() {
    let mut client = Client::spawn(&["-j", "1"]);
    assert_eq!(client.request("shutdown", Value::Null)["error"]["code"], -32002);
    let refused = client.request("initialize", json!({"initializationOptions": {"clasic": true}}));
    assert!(refused["error"]["message"].as_str().unwrap().contains("unknown field `clasic`"));
    assert!(client.request("initialize", json!({}))["result"].is_object());
    client.open("a.c0", PROGRAM);
    assert_eq!(client.hints("a.c0").len(), 1);
    assert_eq!(client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(client.request("textDocument/hover", json!({}))["error"]["code"], -32600);
    client.notify("exit", Value::Null);
    assert_eq!(client.hang_up(), Some(0));
}

#[test]
fn a_client_that_vanishes_in_mid_message_ends_the_server() {
    let mut client = Client::plain();
    client.send_bytes(b"Content-Length: 999999999999999999\r\n\r\n{");
    assert_eq!(client.hang_up(), Some(1));
}
