//! The client: what it can do, and the messages that go to it.

use std::io::{self, Write};

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::{
    Diagnostic, InitializeResult, InlayHintRefreshRequest, LogMessageNotification, LogMessageParams, MarkupKind,
    MessageType, PublishDiagnosticsNotification, PublishDiagnosticsParams, ServerCapabilities, ServerInfo,
    TextDocumentSyncKind, TextDocumentSyncOptions,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::transport;

pub struct Editor<W> {
    output: W,
    /// Whether it likes Markdown better than plain text, in a hover.
    pub takes_markdown: bool,
    /// Whether it can be told to ask for hints again.
    can_refresh: bool,
    requests_sent: i32,
}

impl<W: Write> Editor<W> {
    pub fn new(output: W) -> Self {
        Self { output, takes_markdown: false, can_refresh: false, requests_sent: 0 }
    }

    /// Takes the editor's capabilities, and gives gc0's. Only those that matter are parsed, since
    /// editors differ in how they spell the empty ones.
    pub fn meet(&mut self, capabilities: &Value) -> InitializeResult {
        let formats = Vec::<MarkupKind>::deserialize(&capabilities["textDocument"]["hover"]["contentFormat"]);
        let favourite = formats.unwrap_or_default().into_iter().find(|kind| !matches!(kind, MarkupKind::Custom(_)));
        self.takes_markdown = favourite == Some(MarkupKind::Markdown);
        self.can_refresh = capabilities["workspace"]["inlayHint"]["refreshSupport"] == true;

        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            // Changes to a range are understood too.
            change: Some(TextDocumentSyncKind::Full),
            save: Some(true.into()),
            ..Default::default()
        };
        let capabilities = ServerCapabilities {
            text_document_sync: Some(sync.into()),
            hover_provider: Some(true.into()),
            definition_provider: Some(true.into()),
            inlay_hint_provider: Some(true.into()),
            ..Default::default()
        };
        let server = ServerInfo { name: "gc0".to_owned(), version: Some(env!("CARGO_PKG_VERSION").to_owned()) };
        InitializeResult { capabilities, server_info: Some(server) }
    }

    pub fn answer(&mut self, id: RequestId, result: impl Serialize) -> io::Result<()> {
        self.send(Response::new_ok(id, result))
    }

    pub fn refuse(&mut self, id: RequestId, code: ErrorCode, message: String) -> io::Result<()> {
        self.send(Response::new_err(id, code as i32, message))
    }

    pub fn refuse_garbled(&mut self, cause: &str) -> io::Result<()> {
        transport::write_parse_error(&mut self.output, cause)
    }

    pub fn publish(&mut self, uri: &str, version: Option<i32>, diagnostics: Vec<Diagnostic>) -> io::Result<()> {
        self.notify::<PublishDiagnosticsNotification>(PublishDiagnosticsParams {
            uri: uri.into(),
            version,
            diagnostics,
        })
    }

    pub fn log(&mut self, kind: MessageType, message: String) -> io::Result<()> {
        self.notify::<LogMessageNotification>(LogMessageParams { kind, message })
    }

    pub fn refresh_hints(&mut self) -> io::Result<()> {
        if !self.can_refresh {
            return Ok(());
        }
        self.requests_sent += 1;
        let method = <InlayHintRefreshRequest as lsp_types::Request>::METHOD;
        self.send(Request::new(self.requests_sent.into(), method.to_string(), ()))
    }

    fn notify<N: lsp_types::Notification>(&mut self, params: N::Params) -> io::Result<()> {
        self.send(Notification::new(N::METHOD.to_string(), params))
    }

    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }
}
