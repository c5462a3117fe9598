//! `<file>`

use super::lines::Lines;
use super::rooted::RootedList;
use crate::failure;
use crate::global::Global;
use crate::string::Str;

/// A `file_t`: an object of the C0 heap that serves only as a key.
type Handle = *const u8;

/// Holding the handle keeps the collector from giving its address to another object.
struct OpenFile {
    handle: Handle,
    lines: Lines,
}

static OPEN: Global<RootedList<OpenFile>> = Global::new(RootedList::EMPTY);

fn refuse_null(caller: &str, handle: Handle) {
    if handle.is_null() {
        failure::abort(format_args!("{caller}: the file is NULL"));
    }
}

fn with_open<R>(caller: &str, handle: Handle, action: impl FnOnce(&mut Lines) -> R) -> R {
    refuse_null(caller, handle);
    OPEN.with(|open| match open.find(|file| file.handle == handle) {
        Some(file) => action(&mut file.lines),
        None => failure::abort(format_args!("{caller}: the file is closed")),
    })
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___file_open(handle: Handle, path: Str) -> bool {
    let Some(lines) = Lines::open(path) else { return false };
    OPEN.with(|open| open.push(OpenFile { handle, lines }));
    true
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_file_closed(handle: Handle) -> bool {
    refuse_null("file_closed", handle);
    OPEN.with(|open| open.find(|file| file.handle == handle).is_none())
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_file_close(handle: Handle) {
    with_open("file_close", handle, Lines::close);
    OPEN.with(|open| open.remove(|file| file.handle == handle));
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_file_eof(handle: Handle) -> bool {
    with_open("file_eof", handle, Lines::is_exhausted)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_file_readline(handle: Handle) -> Str {
    with_open("file_readline", handle, |lines| {
        if lines.is_exhausted() {
            failure::abort(format_args!("file_readline: no line is left; test file_eof first"));
        }
        lines.next_line()
    })
}
