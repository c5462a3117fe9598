//! A client of `gc0 lsp`, as small as the tests allow.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};

use serde_json::{Value, json};
use tempfile::TempDir;
use wait_timeout::ChildExt;

use crate::support::PATIENCE;

pub struct Client {
    pub folder: TempDir,
    server: Child,
    input: Option<ChildStdin>,
    messages: Receiver<Value>,
    /// All that the server has sent, other than the answers that were waited for.
    pub heard: Vec<Value>,
    counter: i64,
}

impl Client {
    /// A server that has not been initialised.
    pub fn spawn(flags: &[&str]) -> Self {
        Self::spawn_after("true", flags)
    }

    /// The same, from a shell that has run `setup`.
    pub fn spawn_after(setup: &str, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{setup} && exec \"$@\""), "sh", env!("CARGO_BIN_EXE_gc0"), "lsp"]);
        let mut server =
            command.current_dir(&folder).args(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) = (BufReader::new(server.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || std::iter::from_fn(|| read(&mut output)).try_for_each(|it| sender.send(it)));
        Self { folder, input: server.stdin.take(), server, messages, heard: Vec::new(), counter: 0 }
    }

    pub fn start(flags: &[&str], options: Value) -> Self {
        let mut client = Self::spawn(flags);
        let capabilities = json!({
            "workspace": {"inlayHint": {"refreshSupport": true}},
            "textDocument": {"hover": {"contentFormat": ["markdown", "plaintext"]}},
        });
        let params = json!({"rootUri": client.uri(""), "capabilities": capabilities, "initializationOptions": options});
        assert_eq!(client.request("initialize", params)["result"]["serverInfo"]["name"], "gc0");
        client.notify("initialized", json!({}));
        client
    }

    pub fn plain() -> Self {
        Self::start(&[], Value::Null)
    }

    /// `name` is percent-encoded already.
    pub fn uri(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path().canonicalize().unwrap().display())
    }

    pub fn save(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).unwrap();
        std::fs::write(path, text).unwrap();
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.input.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send_bytes(&frame(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string()));
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.send_bytes(&frame(&json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string()));
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("a message from the server");
            if is_wanted(&message) {
                return message;
            }
            self.heard.push(message);
        }
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let document = json!({"uri": self.uri(name), "languageId": "c0", "version": 0, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn change(&mut self, name: &str, text: &str) {
        let bytes = self.change_frame(name, text);
        self.send_bytes(&bytes);
    }

    pub fn change_frame(&mut self, name: &str, text: &str) -> Vec<u8> {
        self.counter += 1;
        let document = json!({"uri": self.uri(name), "version": self.counter});
        let params = json!({"textDocument": document, "contentChanges": [{"text": text}]});
        frame(&json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params}).to_string())
    }

    pub fn hints(&mut self, name: &str) -> Vec<Value> {
        let answer = self.request("textDocument/inlayHint", json!({"textDocument": {"uri": self.uri(name)}}));
        answer["result"].as_array().expect("a list of hints").clone()
    }

    /// Those of the text as it is now. Hints are answered only once they have been published.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.hints(name);
        let uri = self.uri(name);
        let latest = self.heard.iter().rfind(|message| message["params"]["uri"] == uri).expect("diagnostics");
        latest["params"]["diagnostics"].as_array().unwrap().clone()
    }

    pub fn codes(&mut self, name: &str) -> Vec<Value> {
        self.diagnostics(name).iter().map(|found| found["code"].clone()).collect()
    }

    /// The result of `textDocument/METHOD` at a position.
    pub fn at(&mut self, method: &str, name: &str, line: usize, character: usize) -> Value {
        let params =
            json!({"textDocument": {"uri": self.uri(name)}, "position": {"line": line, "character": character}});
        let answer = self.request(&format!("textDocument/{method}"), params);
        answer.get("result").unwrap_or_else(|| panic!("no result in {answer}")).clone()
    }

    /// The processor time that the server has used, in the kernel's ticks.
    pub fn ticks(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", self.server.id())).unwrap();
        let after_name = status.rsplit(')').next().unwrap().split_whitespace();
        after_name.skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
    }

    /// Closes the server's input, and gives its status.
    pub fn hang_up(mut self) -> Option<i32> {
        self.input = None;
        self.server.wait_timeout(PATIENCE).unwrap().expect("the server to end").code()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

pub fn frame(body: &str) -> Vec<u8> {
    format!("Content-Length: {}\r\n\r\n{body}", body.len()).into_bytes()
}

fn read(output: &mut impl BufRead) -> Option<Value> {
    let header: Vec<String> = output.lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let length = header.first()?.strip_prefix("Content-Length: ")?.parse().ok()?;
    serde_json::from_reader(output.take(length)).ok()
}
