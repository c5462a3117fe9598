//! The conversation with the client.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use gc0_frontend::{Files, Loaded};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::present::Hint;
use super::protocol::{Change, DocumentParams, Range};
use super::workspace::{Document, Settings, Workspace};
use super::{Event, guarded, hover, transport, uri};
use crate::failure::{Failure, Outcome};

/// Edits that follow each other more closely than this are verified as one.
const PAUSE: Duration = Duration::from_millis(50);

const MESSAGE_ERROR: u8 = 1;
const MESSAGE_LOG: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
}

/// What is known of an open document.
#[derive(Default)]
struct Known {
    /// Whether `hints` are for the text as it is now.
    current: bool,
    hints: Vec<Hint>,
    last_accepted: Option<Loaded>,
    /// Requests for hints, which wait for the next analysis.
    waiting: Vec<(RequestId, Option<Range>)>,
}

type Refusal = (ErrorCode, String);

pub struct Server<'a, W> {
    workspace: Workspace,
    known: HashMap<String, Known>,
    phase: Phase,
    /// When to verify the edits that the verifier has not been given yet.
    due: Option<Instant>,
    verifying: bool,
    /// Whether the client can be told to ask for hints again.
    can_refresh: bool,
    requests_sent: i32,
    disk: &'a dyn Files,
    jobs: Sender<Workspace>,
    output: W,
}

impl<'a, W: Write> Server<'a, W> {
    pub fn new(settings: Settings, disk: &'a dyn Files, jobs: Sender<Workspace>, output: W) -> Self {
        Self {
            workspace: Workspace::new(settings),
            known: HashMap::new(),
            phase: Phase::Starting,
            due: None,
            verifying: false,
            can_refresh: false,
            requests_sent: 0,
            disk,
            jobs,
            output,
        }
    }

    pub fn run(mut self, events: &Receiver<Event>) -> Outcome {
        loop {
            let handled = match self.next(events) {
                Event::Closed => break,
                Event::Message(Message::Notification(notification)) if notification.method == "exit" => break,
                Event::Message(Message::Notification(notification)) => self.notification(notification),
                Event::Message(Message::Request(request)) => self.request(request),
                Event::Message(Message::Response(_)) => Ok(()),
                Event::Garbled(cause) => transport::write_parse_error(&mut self.output, &cause),
                Event::Analysed(uri, analysis) => self.publish(&uri, *analysis),
                Event::AllAnalysed => {
                    self.verifying = false;
                    Ok(())
                }
            };
            handled.map_err(|cause| Failure::surroundings(format!("cannot write to the editor: {cause}")))?;
        }
        // The protocol asks for status 1 if the client leaves without `shutdown`.
        if self.phase == Phase::ShutDown { Ok(()) } else { Err(Failure::Refused) }
    }

    /// Waits for an event, and meanwhile hands the workspace to the verifier once typing pauses.
    fn next(&mut self, events: &Receiver<Event>) -> Event {
        if let Some(due) = self.due.filter(|_| !self.verifying) {
            match events.recv_timeout(due.saturating_duration_since(Instant::now())) {
                Ok(event) => return event,
                Err(RecvTimeoutError::Disconnected) => return Event::Closed,
                Err(RecvTimeoutError::Timeout) => {
                    self.due = None;
                    self.verifying = self.jobs.send(self.workspace.clone()).is_ok();
                }
            }
        }
        events.recv().unwrap_or(Event::Closed)
    }

    fn request(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        let answer = guarded(|| self.answer(&id, &method, params));
        match answer.unwrap_or_else(|panic| Err((ErrorCode::InternalError, panic))) {
            Ok(None) => Ok(()),
            Ok(Some(result)) => self.send(Response::new_ok(id, result)),
            Err((code, message)) => self.send(Response::new_err(id, code as i32, message)),
        }
    }

    /// `None` if the answer comes later.
    fn answer(&mut self, id: &RequestId, method: &str, params: Value) -> Result<Option<Value>, Refusal> {
        let result = match (self.phase, method) {
            (Phase::Starting, "initialize") => self.initialize(&params)?,
            (Phase::Starting, _) => return Err((ErrorCode::ServerNotInitialized, "`initialize` comes first".into())),
            (Phase::ShutDown, _) | (_, "initialize") => {
                return Err((ErrorCode::InvalidRequest, format!("it is too late for `{method}`")));
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Value::Null
            }
            (_, "textDocument/inlayHint") => return Ok(self.hints(id, document_params(params)?)),
            (_, "textDocument/hover" | "textDocument/definition") => {
                self.about_name(method, document_params(params)?)?.unwrap_or_default()
            }
            _ => return Err((ErrorCode::MethodNotFound, format!("gc0 does not answer `{method}`"))),
        };
        Ok(Some(result))
    }

    fn initialize(&mut self, params: &Value) -> Result<Value, Refusal> {
        let options = &params["initializationOptions"];
        // Lua has one kind of empty table, which may arrive as a list.
        if !options.is_null() && *options != json!([]) {
            let settings = serde_json::from_value(options.clone());
            let settings = settings.map_err(|cause| invalid(format!("in initializationOptions: {cause}")))?;
            let root = params["rootUri"].as_str().or(params["workspaceFolders"][0]["uri"].as_str());
            self.workspace.settings.add(settings, &root.and_then(uri::to_path).unwrap_or_default());
        }
        self.can_refresh = params["capabilities"]["workspace"]["inlayHint"]["refreshSupport"] == true;
        self.phase = Phase::Running;
        Ok(json!({
            "serverInfo": {"name": "gc0", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                // The whole text is asked for each time. Changes to a range are understood too.
                "textDocumentSync": {"openClose": true, "change": 1, "save": true},
                "hoverProvider": true,
                "definitionProvider": true,
                "inlayHintProvider": true,
            },
        }))
    }

    fn hints(&mut self, id: &RequestId, params: DocumentParams) -> Option<Value> {
        let Some(known) = self.known.get_mut(&params.text_document.uri) else { return Some(Value::Null) };
        if !known.current {
            known.waiting.push((id.clone(), params.range));
            return None;
        }
        Some(hints_in(&known.hints, params.range))
    }

    fn about_name(&self, method: &str, params: DocumentParams) -> Result<Option<Value>, Refusal> {
        let position = params.position.ok_or_else(|| invalid("missing field `position`"))?;
        let uri = &params.text_document.uri;
        let view = self.workspace.get(uri).and_then(|document| self.workspace.load(document, self.disk).ok());
        Ok(view.and_then(|view| match method {
            "textDocument/hover" => hover::hover(&view, position, self.known.get(uri)?.last_accepted.as_ref()),
            _ => hover::definition(&view, position),
        }))
    }

    fn notification(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let parsed = match method.as_str() {
            _ if self.phase != Phase::Running => return Ok(()),
            "$/cancelRequest" => return self.cancel(&params["id"]),
            // A file that is used but not open may have changed.
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.invalidate();
                return Ok(());
            }
            "textDocument/didOpen" | "textDocument/didChange" | "textDocument/didClose" => document_params(params),
            _ => return Ok(()),
        };
        match parsed {
            Ok(params) if method == "textDocument/didClose" => self.close(&params.text_document.uri),
            Ok(params) => {
                self.edit(params);
                Ok(())
            }
            Err((_, cause)) => self.log(MESSAGE_ERROR, &format!("`{method}` is ignored: {cause}")),
        }
    }

    /// Opens or changes a document.
    fn edit(&mut self, DocumentParams { text_document, content_changes, .. }: DocumentParams) {
        let uri = text_document.uri;
        let mut document = self.workspace.take(&uri).unwrap_or_else(|| Document::new(uri.clone()));
        let whole = text_document.text.map(|text| Change { range: None, text });
        whole.iter().chain(&content_changes).for_each(|change| document.apply(change));
        document.version = text_document.version;
        self.workspace.put(document);
        self.known.entry(uri).or_default();
        self.invalidate();
    }

    fn close(&mut self, uri: &str) -> io::Result<()> {
        self.workspace.take(uri);
        self.invalidate();
        for (id, _) in self.known.remove(uri).unwrap_or_default().waiting {
            self.send(Response::new_ok(id, Value::Null))?;
        }
        self.notify("textDocument/publishDiagnostics", json!({"uri": uri, "diagnostics": []}))
    }

    /// Any document may use the one that changed. Those that do not cost only a load.
    fn invalidate(&mut self) {
        self.known.values_mut().for_each(|known| known.current = false);
        self.due = Some(Instant::now() + PAUSE);
    }

    fn cancel(&mut self, id: &Value) -> io::Result<()> {
        let Ok(id) = serde_json::from_value::<RequestId>(id.clone()) else { return Ok(()) };
        let mut lists = self.known.values_mut().map(|known| &mut known.waiting);
        match lists.any(|list| list.extract_if(.., |(waiting, _)| *waiting == id).count() > 0) {
            true => self.send(Response::new_err(id, ErrorCode::RequestCanceled as i32, "cancelled".to_owned())),
            false => Ok(()),
        }
    }

    fn publish(&mut self, uri: &str, analysis: Analysis) -> io::Result<()> {
        if !analysis.verified.is_empty() {
            self.log(MESSAGE_LOG, &format!("verified: {}", analysis.verified.join(", ")))?;
        }
        let (Some(known), Some(document)) = (self.known.get_mut(uri), self.workspace.get(uri)) else { return Ok(()) };
        known.last_accepted = analysis.loaded.or(known.last_accepted.take());
        // After a later edit the positions would be wrong.
        if self.due.is_some() {
            return Ok(());
        }
        let refresh = self.can_refresh && known.waiting.is_empty() && known.hints != analysis.hints;
        (known.hints, known.current) = (analysis.hints, true);
        let answer = |(id, range)| Response::new_ok(id, hints_in(&known.hints, range));
        let answers: Vec<Response> = known.waiting.drain(..).map(answer).collect();
        let params = json!({"uri": uri, "version": document.version, "diagnostics": analysis.diagnostics});
        self.notify("textDocument/publishDiagnostics", params)?;
        answers.into_iter().try_for_each(|answer| self.send(answer))?;
        if refresh {
            self.requests_sent += 1;
            self.send(Request::new(self.requests_sent.into(), "workspace/inlayHint/refresh".to_owned(), Value::Null))?;
        }
        Ok(())
    }

    fn log(&mut self, level: u8, message: &str) -> io::Result<()> {
        self.notify("window/logMessage", json!({"type": level, "message": message}))
    }

    fn notify(&mut self, method: &str, params: Value) -> io::Result<()> {
        self.send(Notification::new(method.to_owned(), params))
    }

    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }
}

fn document_params(params: Value) -> Result<DocumentParams, Refusal> {
    serde_json::from_value(params).map_err(invalid)
}

fn invalid(cause: impl ToString) -> Refusal {
    (ErrorCode::InvalidParams, cause.to_string())
}

fn hints_in(hints: &[Hint], range: Option<Range>) -> Value {
    // By lines, since a hint stands past the last character of its line.
    let is_wanted = |hint: &&Hint| range.is_none_or(|it| (it.start.line..=it.end.line).contains(&hint.position.line));
    json!(hints.iter().filter(is_wanted).collect::<Vec<_>>())
}
