//! `-g` and `-i`: making an object file, and showing its interface.

use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use gc0_frontend::{Disk, Files, LoadError, object};

use crate::console;
use crate::failure::{Failure, Outcome};

/// As in cc0, the extension follows that of the source, whatever `output` has.
pub fn generate(source: &Path, output: Option<&Path>) -> Outcome {
    let extension = match source.extension().and_then(|extension| extension.to_str()) {
        Some("c0") => "o0",
        Some("c1") => "o1",
        _ => return Err(Failure::surroundings(format!("-g needs a .c0 or .c1 file, and not `{}`", source.display()))),
    };
    let name = Path::new(source.file_name().unwrap_or_default());
    let packed = object::pack(name, &read(source)?).map_err(|cause| refusal("cannot pack", source, &cause))?;
    let output = output.unwrap_or(source).with_extension(extension);
    write_whole(&output, &packed)
        .map_err(|cause| Failure::surroundings(format!("cannot write `{}`: {cause}", output.display())))
}

pub fn print_interface(path: &Path) -> Outcome {
    let interface =
        object::interface(&read(path)?).map_err(|cause| refusal("cannot use the object file", path, &cause))?;
    if interface.is_empty() {
        console::warning(&format!(
            "`{}` has no interface: no line of its source has the word `Interface`",
            path.display()
        ));
    }
    // The text is someone else's, and must not drive the terminal.
    console::out(&(interface.replace(|c: char| c.is_control() && !c.is_whitespace(), "\u{fffd}") + "\n"))
}

fn read(path: &Path) -> Outcome<Vec<u8>> {
    Disk.read(path).map_err(|error| Failure::surroundings(LoadError::Unreadable { path: path.to_owned(), error }))
}

fn refusal(what: &str, path: &Path, cause: &io::Error) -> Failure {
    console::error(&format!("{what} `{}`: {cause}", path.display()));
    Failure::Refused
}

/// Leaves an older file as it is, unless all of the new one could be written.
fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(io::Error::other(format!("there is no folder `{}`", folder.display())));
    }
    let mut file = tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
    file.write_all(bytes)?;
    Ok(file.persist(path).map(drop)?)
}
