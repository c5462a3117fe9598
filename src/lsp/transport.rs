//! Messages as bytes. `lsp_server`'s own reader stops at the first that is malformed, and
//! allocates whatever length a header claims.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::Sender;

use lsp_server::ErrorCode;
use serde_json::json;

use super::Event;

const LENGTH_HEADER: &str = "content-length:";

/// Passes on what the client sends, until it or the server has gone.
pub fn read_all(input: &mut impl BufRead, events: &Sender<Event>) {
    while let Ok(Some(body)) = read_body(input) {
        let event =
            serde_json::from_slice(&body).map_or_else(|cause| Event::Garbled(cause.to_string()), Event::Message);
        if events.send(event).is_err() {
            return;
        }
    }
    _ = events.send(Event::Closed);
}

/// Skips whatever comes before a header with a length, and so finds its way after a bad frame.
fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length: Option<u64> = None;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, digits)) = line.rsplit_once(LENGTH_HEADER) {
            length = digits.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            let complete = input.take(length).read_to_end(&mut body)? as u64 == length;
            return Ok(complete.then_some(body));
        }
    }
}

/// The answer to something that has no id to answer to, which `lsp_server` cannot express.
pub fn write_parse_error(output: &mut impl Write, cause: &str) -> io::Result<()> {
    let error = json!({"code": ErrorCode::ParseError as i32, "message": format!("malformed message: {cause}")});
    let body = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
