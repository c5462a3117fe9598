//! Finds, decodes and lexes every file of a program, following `#use`.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{LoadError, Request, UnitId, Units, standard};
use crate::diagnostic::Diagnostic;
use crate::files::Files;
use crate::ir::Provenance;
use crate::limits::{MAX_FILE_BYTES, MAX_USE_DEPTH};
use crate::object;
use crate::reporter::Reporter;
use crate::source::{FileId, Sources, Span};
use crate::suggest::did_you_mean;
use crate::syntax::decode::decode;
use crate::syntax::lexer::{Lexed, Use, lex};

pub struct Gathered {
    pub sources: Sources,
    pub units: Units,
    /// Each file after those that it uses.
    pub parts: Vec<LexedPart>,
    /// The libraries that the user names.
    pub libraries: Vec<String>,
    /// The sources that came out of object files.
    pub objects: Vec<FileId>,
}

pub struct LexedPart {
    pub file: FileId,
    pub unit: UnitId,
    pub c1: bool,
    pub lexed: Lexed,
}

pub fn gather(request: &Request, files: &dyn Files, reporter: &mut Reporter) -> Result<Gathered, LoadError> {
    if request.files.is_empty() {
        return Err(LoadError::NoFiles);
    }
    let mut gatherer = Gatherer {
        request,
        files,
        reporter,
        out: Gathered {
            sources: Sources::default(),
            units: Units::new(),
            parts: Vec::new(),
            libraries: Vec::new(),
            objects: Vec::new(),
        },
        loaded: FxHashSet::default(),
        unpacked: FxHashSet::default(),
        headers: FxHashMap::default(),
        waiting: VecDeque::new(),
        depth: 0,
    };
    for name in &request.libraries {
        gatherer.use_library(UnitId::USER, name)?;
    }
    for path in &request.files {
        gatherer.use_file(UnitId::USER, path)?;
    }
    Ok(gatherer.out)
}

struct Contents {
    path: PathBuf,
    bytes: Vec<u8>,
}

/// A library's source, which is loaded once no header is half read.
struct Waiting {
    contents: Contents,
    unit: UnitId,
    header: UnitId,
    passes_on_its_uses: bool,
}

struct Gatherer<'a> {
    request: &'a Request,
    files: &'a dyn Files,
    reporter: &'a mut Reporter,
    out: Gathered,
    loaded: FxHashSet<PathBuf>,
    /// The names that the sources in object files have there.
    unpacked: FxHashSet<PathBuf>,
    headers: FxHashMap<String, UnitId>,
    waiting: VecDeque<Waiting>,
    depth: usize,
}

impl Gatherer<'_> {
    fn use_file(&mut self, unit: UnitId, path: &Path) -> Result<(), LoadError> {
        let identity = self.files.identity(path);
        if !self.loaded.contains(&identity) {
            let contents = self.read(path)?;
            self.loaded.insert(identity);
            self.add(unit, contents);
        }
        Ok(())
    }

    fn use_library(&mut self, user: UnitId, name: &str) -> Result<(), LoadError> {
        let header = match self.headers.get(name) {
            Some(&header) => header,
            None => self.add_library(name)?,
        };
        self.out.units.link(user, header, self.out.parts.len());
        if user != UnitId::USER {
            return Ok(());
        }
        if !self.out.libraries.iter().any(|known| known == name) {
            self.out.libraries.push(name.to_owned());
        }
        while let Some(Waiting { contents, unit, header, passes_on_its_uses }) = self.waiting.pop_front() {
            self.out.units.link(unit, header, 0);
            self.add(unit, contents);
            if passes_on_its_uses {
                self.out.units.leak_uses(unit);
            }
        }
        Ok(())
    }

    fn add_library(&mut self, name: &str) -> Result<UnitId, LoadError> {
        let (provenance, header_contents, source) = self.find_library(name)?;
        let header = self.out.units.add(provenance);
        self.headers.insert(name.to_owned(), header);
        self.add(header, header_contents);
        if let Some(contents) = source {
            let unit = self.out.units.add(provenance);
            let passes_on_its_uses = provenance == Provenance::Library || standard::passes_on_its_uses(name);
            self.waiting.push_back(Waiting { contents, unit, header, passes_on_its_uses });
        }
        Ok(header)
    }

    /// A library's header, and its source if it has one.
    fn find_library(&mut self, name: &str) -> Result<(Provenance, Contents, Option<Contents>), LoadError> {
        if let Some(library) = standard::LIBRARIES.iter().find(|library| library.name == name) {
            let embedded = |kind, text: &str| Contents { path: format!("<{name}.{kind}>").into(), bytes: text.into() };
            return Ok((Provenance::Standard, embedded("h0", library.header), Some(embedded("c0", library.source))));
        }
        for directory in &self.request.library_dirs {
            if let Some(header) = self.read_library_file(directory, name, 'h')? {
                let source = self.read_library_file(directory, name, 'c')?;
                self.loaded.insert(self.files.identity(&header.path));
                let source = source.filter(|source| self.loaded.insert(self.files.identity(&source.path)));
                return Ok((Provenance::Library, header, source));
            }
        }
        let known = || standard::LIBRARIES.iter().map(|library| library.name);
        let stem = name.split('.').next().unwrap_or(name);
        let help = if standard::UNSUPPORTED.contains(&name) {
            format!("cc0's <{name}> is not supported")
        } else if known().any(|known| known == stem) {
            format!("did you mean `{stem}`?")
        } else {
            did_you_mean(name, known()).unwrap_or_else(|| {
                let known = known().collect::<Vec<_>>().join(", ");
                format!("the standard ones are {known}; for another, name the folder that has {name}.h0 with -L")
            })
        };
        Err(LoadError::UnknownLibrary { name: name.to_owned(), help })
    }

    /// The header or the source, in C0 or else in C1.
    fn read_library_file(&self, directory: &Path, name: &str, kind: char) -> Result<Option<Contents>, LoadError> {
        for level in ['0', '1'] {
            match self.read(&directory.join(format!("{name}.{kind}{level}"))) {
                Err(LoadError::Unreadable { error, .. }) if error.kind() == io::ErrorKind::NotFound => {}
                found => return found.map(Some),
            }
        }
        Ok(None)
    }

    fn read(&self, path: &Path) -> Result<Contents, LoadError> {
        match self.files.read(path) {
            Ok(bytes) => Ok(Contents { path: path.to_owned(), bytes }),
            Err(error) => Err(LoadError::Unreadable { path: path.to_owned(), error }),
        }
    }

    fn add(&mut self, unit: UnitId, Contents { path, bytes }: Contents) {
        let file = self.out.sources.next_id();
        let source = source_in(&path, bytes, Span { file, start: 0, end: 0 });
        self.out
            .sources
            .add(path.display().to_string(), source.as_ref().map_or(String::new(), |(_, bytes)| decode(bytes)));
        let name = match source {
            Ok((name, _)) => name,
            Err(error) => return self.give_up(*error),
        };
        let c1 = self.files.is_c1(&name);
        if object::is_object(&path) {
            self.out.objects.push(file);
            self.unpacked.insert(name);
        }
        let lexed = lex(file, &self.out.sources.file(file).text, self.reporter);
        self.depth += 1;
        for directive in &lexed.uses {
            self.follow(unit, &path, directive);
        }
        self.depth -= 1;
        self.out.parts.push(LexedPart { file, unit, c1, lexed });
    }

    fn follow(&mut self, unit: UnitId, from: &Path, Use { library, name, span }: &Use) {
        if self.depth > MAX_USE_DEPTH {
            let message = format!("this chain of `#use` is more than {MAX_USE_DEPTH} files long");
            return self.give_up(Diagnostic::error("limit", *span, message));
        }
        let followed = match library {
            true => self.use_library(unit, name),
            // cc0 unpacks all object files into one folder, where they find each other's sources.
            false if object::is_object(from) && self.unpacked.contains(Path::new(name)) => Ok(()),
            false => self.use_file(unit, &from.parent().unwrap_or(from).join(name)),
        };
        match followed {
            Ok(()) => {}
            Err(LoadError::UnknownLibrary { name, help }) => {
                let message = format!("there is no library <{name}>");
                self.give_up(Diagnostic::error("unknown-library", *span, message).with_help(help));
            }
            Err(error) => {
                let is_standard = standard::LIBRARIES.iter().any(|library| library.name == name);
                let help = match is_standard {
                    true => format!("a library takes angle brackets: `#use <{name}>`"),
                    false => "the path is relative to the file that has the `#use`".to_owned(),
                };
                self.give_up(Diagnostic::error("unreadable-file", *span, error.to_string()).with_help(help));
            }
        }
    }

    fn give_up(&mut self, error: Diagnostic) {
        self.reporter.report(error);
        self.reporter.lose_declarations();
    }
}

/// The name and the bytes of the source that a file is or holds. An error is placed at `start`.
fn source_in(path: &Path, bytes: Vec<u8>, start: Span) -> Result<(PathBuf, Vec<u8>), Box<Diagnostic>> {
    let (code, message, help) = if object::is_object(path) {
        let error = match object::unpack(&bytes) {
            Ok(source) => return Ok(source),
            Err(error) => error,
        };
        let code = if error.kind() == io::ErrorKind::FileTooLarge { "limit" } else { "bad-object" };
        let help =
            "get a fresh copy, or make one from its source with `gc0 -g FILE`; an editor can damage one by saving it";
        (code, format!("this object file cannot be used: {error}"), help)
    } else if object::is_compressed(&bytes) {
        (
            "bad-object",
            "this file is compressed, and is no source".to_owned(),
            "an object file needs the extension .o0 or .o1",
        )
    } else if bytes.len() > MAX_FILE_BYTES {
        (
            "limit",
            format!("this file is larger than {} MB", MAX_FILE_BYTES >> 20),
            "split it, and join the parts with `#use`",
        )
    } else {
        return Ok((path.to_owned(), bytes));
    };
    Err(Box::new(Diagnostic::error(code, start, message).with_help(help)))
}
