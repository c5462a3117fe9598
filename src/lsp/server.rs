//! The conversation with the client.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Instant;

use gc0_frontend::{Files, Loaded};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use lsp_types::{InlayHint, MessageType, Range};
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::editor::Editor;
use super::jobs::Jobs;
use super::protocol::{Change, DocumentParams};
use super::readings::{self, Readings};
use super::workspace::{Document, Settings, Workspace};
use super::{Event, guarded, hover, uri};
use crate::failure::{Failure, Outcome};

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
    hints: Vec<InlayHint>,
    readings: Readings,
    last_accepted: Option<Loaded>,
    /// Requests for hints, which wait for the next analysis.
    waiting: Vec<(RequestId, Option<Range>)>,
}

type Refusal = (ErrorCode, String);

pub struct Server<'a, W> {
    workspace: Workspace,
    known: HashMap<String, Known>,
    phase: Phase,
    jobs: Jobs,
    disk: &'a dyn Files,
    /// When the disk was last compared with the readings.
    looked: Instant,
    editor: Editor<W>,
}

impl<'a, W: Write> Server<'a, W> {
    pub fn new(settings: Settings, disk: &'a dyn Files, jobs: Jobs, output: W) -> Self {
        let (workspace, editor) = (Workspace::new(settings), Editor::new(output));
        Self { workspace, known: HashMap::new(), phase: Phase::Starting, jobs, disk, looked: Instant::now(), editor }
    }

    pub fn run(mut self, events: &Receiver<Event>) -> Outcome {
        loop {
            let handled = match self.next(events) {
                Event::Closed => break,
                Event::Message(Message::Notification(notification)) if notification.method == "exit" => break,
                Event::Message(Message::Notification(notification)) => self.notification(notification),
                Event::Message(Message::Request(request)) => self.request(request),
                Event::Message(Message::Response(_)) | Event::Quiet => Ok(()),
                Event::Garbled(cause) => self.editor.refuse_garbled(&cause),
                Event::Loaded(uri, readings) => {
                    self.known.entry(uri).and_modify(|known| known.readings = readings);
                    Ok(())
                }
                Event::Analysed(uri, analysis) => self.publish(&uri, *analysis),
                Event::JobEnded => {
                    self.jobs.ended();
                    Ok(())
                }
            };
            handled.map_err(|cause| Failure::surroundings(format!("cannot write to the editor: {cause}")))?;
        }
        self.jobs.stop();
        // The protocol asks for status 1 if the client leaves without `shutdown`.
        if self.phase == Phase::ShutDown { Ok(()) } else { Err(Failure::Refused) }
    }

    /// Waits for an event. Meanwhile it starts a job once typing pauses, and looks at the disk.
    fn next(&mut self, events: &Receiver<Event>) -> Event {
        if self.looked.elapsed() >= readings::INTERVAL {
            self.look_at_disk();
        }
        let next_look = self.looked + readings::INTERVAL;
        let until = self.jobs.next_start().map_or(next_look, |start| start.min(next_look));
        match events.recv_timeout(until.saturating_duration_since(Instant::now())) {
            Ok(event) => event,
            Err(RecvTimeoutError::Disconnected) => Event::Closed,
            Err(RecvTimeoutError::Timeout) => {
                self.jobs.start_if_due(&self.workspace);
                Event::Quiet
            }
        }
    }

    fn look_at_disk(&mut self) {
        self.looked = Instant::now();
        if self.phase == Phase::Running && self.known.values().any(|known| known.readings.are_outdated(self.disk)) {
            self.invalidate();
        }
    }

    fn request(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        let answer = guarded(|| self.answer(&id, &method, params));
        match answer.unwrap_or_else(|panic| Err((ErrorCode::InternalError, panic))) {
            Ok(None) => Ok(()),
            Ok(Some(result)) => self.editor.answer(id, result),
            Err((code, message)) => self.editor.refuse(id, code, message),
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
                self.jobs.stop();
                let waiting = self.known.drain().flat_map(|(_, known)| known.waiting);
                // A write that fails here fails again for the answer.
                waiting.for_each(|(id, _)| _ = self.editor.answer(id, ()));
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
        self.phase = Phase::Running;
        Ok(json!(self.editor.meet(&params["capabilities"])))
    }

    fn hints(&mut self, id: &RequestId, params: DocumentParams) -> Option<Value> {
        self.look_at_disk();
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
            "textDocument/hover" => {
                let last_accepted = self.known.get(uri)?.last_accepted.as_ref();
                Some(json!(hover::hover(&view, position, last_accepted, self.editor.takes_markdown)))
            }
            _ => Some(json!(hover::definition(&view, position))),
        }))
    }

    fn notification(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let parsed = match method.as_str() {
            _ if self.phase != Phase::Running => return Ok(()),
            "$/cancelRequest" => return self.cancel(&params["id"]),
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                // Saving often must not keep a long proof from ending.
                if self.jobs.is_running() {
                    self.look_at_disk()
                } else {
                    self.invalidate()
                }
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
            Err((_, cause)) => self.editor.log(MessageType::Error, format!("`{method}` is ignored: {cause}")),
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
            self.editor.answer(id, ())?;
        }
        self.editor.publish(uri, None, Vec::new())
    }

    /// Any document may use the one that changed. Those that do not cost only a load.
    fn invalidate(&mut self) {
        self.known.values_mut().for_each(|known| (known.current, known.readings) = (false, Readings::default()));
        self.jobs.supersede();
    }

    fn cancel(&mut self, id: &Value) -> io::Result<()> {
        let Ok(id) = serde_json::from_value::<RequestId>(id.clone()) else { return Ok(()) };
        let mut lists = self.known.values_mut().map(|known| &mut known.waiting);
        match lists.any(|list| list.extract_if(.., |(waiting, _)| *waiting == id).count() > 0) {
            true => self.editor.refuse(id, ErrorCode::RequestCanceled, "cancelled".to_owned()),
            false => Ok(()),
        }
    }

    fn publish(&mut self, uri: &str, analysis: Analysis) -> io::Result<()> {
        if !analysis.verified.is_empty() {
            self.editor.log(MessageType::Log, format!("verified: {}", analysis.verified.join(", ")))?;
        }
        let (Some(known), Some(document)) = (self.known.get_mut(uri), self.workspace.get(uri)) else { return Ok(()) };
        known.last_accepted = analysis.loaded.or(known.last_accepted.take());
        if known.readings.are_outdated(self.disk) {
            self.invalidate();
            return Ok(());
        }
        // After a later edit the positions would be wrong.
        if self.jobs.is_superseded() {
            return Ok(());
        }
        let refresh = known.waiting.is_empty() && known.hints != analysis.hints;
        (known.hints, known.current) = (analysis.hints, true);
        self.editor.publish(uri, document.version, analysis.diagnostics)?;
        for (id, range) in known.waiting.drain(..) {
            self.editor.answer(id, hints_in(&known.hints, range))?;
        }
        if refresh { self.editor.refresh_hints() } else { Ok(()) }
    }
}

fn document_params(params: Value) -> Result<DocumentParams, Refusal> {
    serde_json::from_value(params).map_err(invalid)
}

fn invalid(cause: impl ToString) -> Refusal {
    (ErrorCode::InvalidParams, cause.to_string())
}

fn hints_in(hints: &[InlayHint], range: Option<Range>) -> Value {
    // By lines, since a hint stands past the last character of its line.
    let is_wanted =
        |hint: &&InlayHint| range.is_none_or(|it| (it.start.line..=it.end.line).contains(&hint.position.line));
    json!(hints.iter().filter(is_wanted).collect::<Vec<_>>())
}
