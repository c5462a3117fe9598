//! What cannot be provoked from outside the process. `tests/lsp` has the rest.

use std::convert::identity;
use std::path::{Path, PathBuf};

use lsp_server::{ErrorCode, Notification, Request};
use serde_json::{Value, json};

use super::*;

/// A disk on which reading any file makes the front end panic.
struct Treacherous;

impl Files for Treacherous {
    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        panic!("the disk is on fire")
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}

#[test]
fn a_panic_costs_one_answer() {
    let ((client, events), (answers, output)) = (mpsc::channel(), io::pipe().unwrap());
    let channel = (client.clone(), events);
    let server = thread::spawn(move || serve(Settings::default(), &Treacherous, channel, output, identity));
    let mut answers = BufReader::new(answers);
    let mut exchange = |message: Message| -> Value {
        client.send(Event::Message(message)).unwrap();
        json!(Message::read(&mut answers).unwrap().unwrap())
    };
    let request = |method: &str, params: Value| Message::from(Request::new(1.into(), method.to_owned(), params));
    let open = |text: &str| {
        let params = json!({"textDocument": {"uri": "file:///a.c0", "text": text}});
        Message::from(Notification::new("textDocument/didOpen".to_owned(), params))
    };
    exchange(request("initialize", json!({})));

    let published = exchange(open("#use \"b.c0\"\n"));
    assert_eq!(published["params"]["diagnostics"][0]["message"], "internal error in gc0: the disk is on fire");
    let at = json!({"textDocument": {"uri": "file:///a.c0"}, "position": {"line": 0, "character": 0}});
    assert_eq!(exchange(request("textDocument/hover", at))["error"]["code"], ErrorCode::InternalError as i32);

    assert_eq!(exchange(open("\n"))["params"]["diagnostics"], json!([]));
    exchange(request("shutdown", Value::Null));
    client.send(Event::Closed).unwrap();
    assert!(server.join().unwrap().is_ok());
}

#[test]
fn a_request_that_waits_for_the_verifier_can_be_cancelled() {
    let (client, events) = mpsc::channel();
    let document = json!({"textDocument": {"uri": "file:///a.c0", "text": ""}});
    // All are queued before the server starts, so no analysis can come between them.
    for message in [
        json!({"id": 1, "method": "initialize", "params": {}}),
        json!({"method": "textDocument/didOpen", "params": document}),
        json!({"id": 2, "method": "textDocument/inlayHint", "params": document}),
        json!({"method": "$/cancelRequest", "params": {"id": 2}}),
        json!({"method": "exit"}),
    ] {
        client.send(Event::Message(serde_json::from_value(message).unwrap())).unwrap();
    }
    let mut output = Vec::new();
    assert!(serve(Settings::default(), &Disk, (client, events), &mut output, identity).is_err());
    let mut output = output.as_slice();
    let last = json!(std::iter::from_fn(|| Message::read(&mut output).unwrap()).last());
    assert_eq!(json!([last["id"], last["error"]["code"]]), json!([2, ErrorCode::RequestCanceled as i32]));
}
