//! Loading a program, with what cc0's flags add to that.

use std::io;
use std::path::{Path, PathBuf};

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::source::Span;
use gc0_frontend::{Disk, Files, LoadError, Loaded, Request, lint};

use crate::options::Cc0Options;

pub fn load(request: &Request, options: &Cc0Options) -> Result<Loaded, LoadError> {
    let mut loaded = gc0_frontend::load(request, if options.c1 { &AllC1 } else { &Disk })?;
    let Some(program) = &loaded.program else { return Ok(loaded) };
    if !options.warnings.is_empty() {
        loaded.diagnostics.extend(lint::warnings(program, &loaded.sources, &options.warnings));
    }
    if options.unchecked_by_default {
        loaded.diagnostics.extend(lint::first_proof_construct(program, &loaded.sources).map(not_verified));
    }
    Ok(loaded)
}

fn not_verified(construct: Span) -> Diagnostic {
    Diagnostic::warning("not-verified", construct, "nothing in this program is verified or checked")
        .with_label(construct, "this is meant for the verifier")
        .with_note("without a command and without -d, gc0 drops all specifications, as cc0 does")
        .with_help("use `gc0 build` or `gc0 run`; add `--checks none` if this is what you want")
}

/// The disk under `--standard=c1`.
struct AllC1;

impl Files for AllC1 {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        Disk.read(path)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }

    fn is_c1(&self, _: &Path) -> bool {
        true
    }
}
