//! A file that is written whole or not at all.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use gc0_frontend::source::Sources;
use tempfile::NamedTempFile;

use crate::commands::build::is_among;
use crate::failure::{Failure, Outcome};

pub struct Destination {
    path: PathBuf,
    /// `None` for a device or a pipe, which must be written to and never replaced.
    draft: Option<NamedTempFile>,
}

impl Destination {
    pub fn open(path: &Path, sources: &Sources) -> Outcome<Self> {
        if is_among(path, sources) || path.extension().is_some_and(|extension| extension == "c0" || extension == "h0") {
            return Err(Failure::surroundings(format!(
                "`{}` names a source file: choose another name",
                path.display()
            )));
        }
        // A symbolic link is followed, not replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft = match fs::metadata(path) {
            Ok(found) if found.is_dir() => Err(ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => Ok(None),
            _ => tempfile::Builder::new()
                .prefix(".gc0-")
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(folder)
                .map(Some),
        };
        let draft = draft.map_err(|cause| unwritable(path, cause))?;
        Ok(Self { path: if draft.is_some() { target } else { path.to_owned() }, draft })
    }

    pub fn write(self, text: &str) -> Outcome {
        let written = match self.draft {
            Some(mut draft) => {
                draft.write_all(text.as_bytes()).and_then(|()| Ok(draft.persist(&self.path).map(drop)?))
            }
            None => fs::write(&self.path, text),
        };
        written.map_err(|cause| unwritable(&self.path, cause))
    }
}

fn unwritable(path: &Path, cause: io::Error) -> Failure {
    gc0_codegen::Error::Write { path: path.to_owned(), cause }.into()
}
