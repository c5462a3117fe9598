//! From an object to an executable, through the system's C compiler.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{env, fs};

use crate::{Error, Object};

/// How often a link asks whether it is still wanted.
const GLANCE: Duration = Duration::from_millis(20);
/// How long the children of a killed linker get to finish with the scratch folder.
const GRACE: Duration = Duration::from_millis(500);

static IMAGE_NATIVES: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/image.o"));

/// Links `object` with the runtime into the executable `out`, by running `$CC` or `cc`.
///
/// `out` is replaced in one step, so a failure leaves it as it was.
pub fn link(object: &Object, out: &Path) -> Result<(), Error> {
    link_unless(object, out, &|| false)
}

/// [`link`], which fails soon after `interrupted` holds, and leaves nothing behind.
pub fn link_unless(object: &Object, out: &Path, interrupted: &dyn Fn() -> bool) -> Result<(), Error> {
    let unwritable = |cause| Error::Write { path: out.to_owned(), cause };
    // A device such as /dev/null must be written to, never replaced.
    let special = fs::metadata(out).is_ok_and(|found| !found.is_file());
    // A rename works only within one file system, so the scratch folder is beside the output.
    let beside = out.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let folder = if special { env::temp_dir() } else { beside.to_owned() };
    let scratch = tempfile::Builder::new().prefix(".gc0-").tempdir_in(folder).map_err(unwritable)?;

    let parts = [("program.o", &object.bytes[..]), ("runtime.o", gc0_runtime::OBJECT)];
    let mut inputs = Vec::new();
    for (name, bytes) in parts.into_iter().chain(object.uses_images.then_some(("image.o", IMAGE_NATIVES))) {
        inputs.push(scratch.path().join(name));
        fs::write(scratch.path().join(name), bytes).map_err(unwritable)?;
    }
    run_linker(scratch.path(), &inputs, interrupted)?;
    let linked = scratch.path().join("program");
    if !special {
        return fs::rename(linked, out).map_err(unwritable);
    }
    let bytes = fs::read(linked).map_err(unwritable)?;
    // A pipe may keep its writer waiting until it is killed.
    drop(scratch);
    fs::write(out, bytes).map_err(unwritable)
}

fn run_linker(folder: &Path, inputs: &[PathBuf], interrupted: &dyn Fn() -> bool) -> Result<(), Error> {
    let setting = env::var_os("CC").filter(|value| !value.is_empty()).unwrap_or("cc".into());
    let linker = setting.to_string_lossy().into_owned();
    // As in make, CC may hold options too, unless the whole of it names a file.
    let mut words: Vec<OsString> = linker.split_whitespace().map(OsString::from).collect();
    if words.is_empty() || Path::new(&setting).exists() {
        words = vec![setting];
    }
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(inputs);
    // The runtime's entry has another name, so that to a debugger `main` is only the program's own.
    command.arg("-Wl,--wrap=main");
    command.args(["-pthread", "-ldl", "-o"]).arg(folder.join("program")).stdin(Stdio::null());
    // A linker that is killed leaves its own temporary files, so they go in the scratch folder too.
    command.stdout(Stdio::null()).env("TMPDIR", folder);
    match finish(command, interrupted) {
        Err(cause) => Err(Error::NoLinker { linker, cause }),
        Ok((status, _)) if status.success() => Ok(()),
        Ok((status, errors)) if errors.is_empty() => Err(Error::Link { linker, output: status.to_string() }),
        Ok((_, errors)) => Err(Error::Link { linker, output: String::from_utf8_lossy(&errors).trim().to_owned() }),
    }
}

/// Runs `command`, and gives its status and its standard error.
fn finish(mut command: Command, interrupted: &dyn Fn() -> bool) -> io::Result<(ExitStatus, Vec<u8>)> {
    // A socket, because reading one can time out.
    let (mut ours, theirs) = UnixStream::pair()?;
    ours.set_read_timeout(Some(GLANCE))?;
    let mut child = command.stderr(OwnedFd::from(theirs)).spawn()?;
    // It holds the other end open.
    drop(command);
    let mut errors = Vec::new();
    while ours.read_to_end(&mut errors).is_err_and(|cause| cause.kind() == ErrorKind::WouldBlock) {
        if interrupted() {
            _ = child.kill();
            _ = ours.set_read_timeout(Some(GRACE)).and_then(|()| ours.read_to_end(&mut errors));
            break;
        }
    }
    Ok((child.wait()?, errors))
}
