//! From an object to an executable, through the system's C compiler.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs, io};

use crate::{Error, Object};

/// Links `object` with the runtime into the executable `out`, by running `$CC` or `cc`.
///
/// `out` is replaced in one step, so a failure leaves it as it was.
pub fn link(object: &Object, out: &Path) -> Result<(), Error> {
    let unwritable = |cause| Error::Write { path: out.to_owned(), cause };
    // A device such as /dev/null must be written to, never replaced.
    let special = fs::metadata(out).is_ok_and(|found| !found.is_file());
    // A rename works only within one file system, so the scratch folder is beside the output.
    let beside = out.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let folder = if special { env::temp_dir() } else { beside.to_owned() };
    let scratch =
        tempfile::Builder::new().prefix(".gc0-").tempdir_in(folder).map_err(without_path).map_err(unwritable)?;

    fs::write(scratch.path().join("program.o"), &object.bytes).map_err(unwritable)?;
    fs::write(scratch.path().join("runtime.o"), gc0_runtime::OBJECT).map_err(unwritable)?;
    run_linker(scratch.path())?;
    let linked = scratch.path().join("program");
    if special { fs::read(linked).and_then(|bytes| fs::write(out, bytes)) } else { fs::rename(linked, out) }
        .map_err(unwritable)
}

/// `tempfile` adds the scratch folder's random name to its errors, which would only confuse.
fn without_path(error: io::Error) -> io::Error {
    error.kind().into()
}

fn run_linker(folder: &Path) -> Result<(), Error> {
    let setting = env::var_os("CC").filter(|value| !value.is_empty()).unwrap_or("cc".into());
    let linker = setting.to_string_lossy().into_owned();
    // As in make, CC may hold options too, unless the whole of it names a file.
    let mut words: Vec<OsString> = linker.split_whitespace().map(OsString::from).collect();
    if words.is_empty() || Path::new(&setting).exists() {
        words = vec![setting];
    }
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args([folder.join("program.o"), folder.join("runtime.o")]);
    command.args(["-pthread", "-ldl", "-o"]).arg(folder.join("program")).stdin(Stdio::null());
    match command.output() {
        Err(cause) => Err(Error::NoLinker { linker, cause }),
        Ok(output) if output.status.success() => Ok(()),
        Ok(output) => Err(Error::Link { linker, output: String::from_utf8_lossy(&output.stderr).trim().to_owned() }),
    }
}
