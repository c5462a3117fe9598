//! The open documents, and the program that each belongs to.

use std::io;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueHint};
use gc0_frontend::source::FileId;
use gc0_frontend::{Files, Loaded, Request};
use serde::Deserialize;

use super::protocol::{Change, offset};
use super::uri;

/// From the command line, and from the client's `initializationOptions`.
#[derive(Args, Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct Settings {
    /// Files that form one program from left to right. Any other file is a program by itself
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// Read every contract as `? && ...`, for programs written for `cc0 -d`
    #[arg(long)]
    classic: bool,

    /// Report every run-time check as an error
    #[arg(long = "static")]
    #[serde(rename = "static")]
    static_only: bool,

    /// Also look for libraries (NAME.h0 and NAME.c0) in DIR
    #[arg(short = 'L', value_name = "DIR", value_hint = ValueHint::DirPath)]
    library_dirs: Vec<PathBuf>,

    /// Load a library first, as `#use <LIB>` does
    #[arg(short = 'l', long = "library", value_name = "LIB")]
    libraries: Vec<String>,

    /// Allow the verifier N times its usual effort
    #[arg(long, value_name = "N")]
    budget: Option<NonZeroU32>,
}

impl Settings {
    /// Adds the client's settings, whose paths are relative to `root`.
    pub fn add(&mut self, client: Self, root: &Path) {
        self.files.extend(client.files.iter().map(|file| root.join(file)));
        self.library_dirs.extend(client.library_dirs.iter().map(|folder| root.join(folder)));
        self.libraries.extend(client.libraries);
        self.classic |= client.classic;
        self.static_only |= client.static_only;
        self.budget = client.budget.or(self.budget);
    }

    pub fn verifier_options(&self) -> gc0_verifier::Options<'static> {
        let budget = self.budget.map_or(1, NonZeroU32::get);
        gc0_verifier::Options { budget, static_only: self.static_only, ..Default::default() }
    }
}

#[derive(Clone)]
pub struct Document {
    pub uri: String,
    pub version: Option<i32>,
    /// A buffer that has no file goes by its URI.
    path: PathBuf,
    /// With `\n` for every line end, so that the front end counts lines as the client does.
    text: Arc<str>,
}

impl Document {
    pub fn new(uri: String) -> Self {
        Self { path: uri::to_path(&uri).unwrap_or_else(|| uri.clone().into()), uri, version: None, text: "".into() }
    }

    pub fn apply(&mut self, change: &Change) {
        let new = change.text.replace("\r\n", "\n").replace('\r', "\n");
        let (start, end) = change.range.map_or((0, self.text.len()), |range| {
            (offset(range.start, &self.text), offset(range.end.max(range.start), &self.text))
        });
        self.text = [&self.text[..start], &new, &self.text[end..]].concat().into();
    }

    fn bytes(&self) -> Vec<u8> {
        // The front end would drop a byte-order mark, which the client counts as a character.
        self.text.strip_prefix('\u{feff}').map_or_else(|| self.text.to_string(), |rest| format!(" {rest}")).into()
    }
}

/// Cheap to clone, so that one state of it can be verified while the next is typed.
#[derive(Clone)]
pub struct Workspace {
    pub settings: Settings,
    /// The one that was edited last comes last.
    documents: Vec<Document>,
}

/// The program that a document belongs to.
pub struct View {
    pub loaded: Loaded,
    /// For each file that the client can open, its URI.
    uris: Vec<Option<String>>,
    /// The document itself, unless an error came before it was read.
    pub file: Option<FileId>,
}

impl View {
    pub fn uri(&self, file: FileId) -> Option<&str> {
        self.uris[file.0 as usize].as_deref()
    }
}

impl Workspace {
    pub fn new(settings: Settings) -> Self {
        Self { settings, documents: Vec::new() }
    }

    pub fn get(&self, uri: &str) -> Option<&Document> {
        self.documents.iter().find(|document| document.uri == uri)
    }

    pub fn take(&mut self, uri: &str) -> Option<Document> {
        let index = self.documents.iter().position(|document| document.uri == uri)?;
        Some(self.documents.remove(index))
    }

    pub fn put(&mut self, document: Document) {
        self.take(&document.uri);
        self.documents.push(document);
    }

    pub fn latest_first(&self) -> impl Iterator<Item = &Document> {
        self.documents.iter().rev()
    }

    pub fn load(&self, document: &Document, disk: &dyn Files) -> Result<View, String> {
        let Settings { files, classic, library_dirs, libraries, .. } = self.settings.clone();
        let open = self.documents.iter().map(|document| (identity(disk, &document.path), document)).collect();
        let overlay = Overlay { open, disk };
        let own = overlay.identity(&document.path);
        let is_listed = files.iter().any(|file| overlay.identity(file) == own);
        let files = if is_listed { files } else { vec![document.path.clone()] };
        let request = Request { files, libraries, library_dirs, classic, ..Request::default() };
        let loaded = gc0_frontend::load(&request, &overlay).map_err(|cause| cause.to_string())?;

        // A name has lost those bytes of its path that are not UTF-8.
        let path = |file| match loaded.sources.file(file).name.as_str() {
            name if name == document.path.to_string_lossy() => own.clone(),
            name => overlay.identity(Path::new(name)),
        };
        let paths: Vec<PathBuf> = loaded.sources.file_ids().map(path).collect();
        let file = paths.iter().position(|path| *path == own).map(|index| FileId(index as u32));
        let uri = |path: &PathBuf| match overlay.document(path) {
            Some(open) => Some(open.uri.clone()),
            // The standard library is inside gc0.
            None => path.is_file().then(|| uri::from_path(path)),
        };
        Ok(View { uris: paths.iter().map(uri).collect(), loaded, file })
    }
}

/// The open documents in front of the disk.
struct Overlay<'a> {
    /// By their identities.
    open: Vec<(PathBuf, &'a Document)>,
    disk: &'a dyn Files,
}

impl Overlay<'_> {
    fn document(&self, identity: &Path) -> Option<&Document> {
        self.open.iter().find(|(open, _)| open == identity).map(|(_, document)| *document)
    }
}

impl Files for Overlay<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.document(&self.identity(path)).map_or_else(|| self.disk.read(path), |document| Ok(document.bytes()))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        identity(self.disk, path)
    }
}

/// The folder is resolved first, because a new buffer has no file yet.
fn identity(disk: &dyn Files, path: &Path) -> PathBuf {
    let folder = |folder: &Path| disk.identity(if folder == Path::new("") { Path::new(".") } else { folder });
    let in_folder = path.parent().zip(path.file_name()).map(|(parent, name)| folder(parent).join(name));
    disk.identity(in_folder.as_deref().unwrap_or(path))
}
