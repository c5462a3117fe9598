//! Standard streams that are full, closed, or do not block.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use crate::support::Ending;
use crate::{ANSWER, BAD_SURROUNDINGS, Folder, finish};

/// Starts `command` on a socket that does not block, and is slow to feed it and to read from it.
fn talk_slowly(mut command: Command, input: &str) -> String {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    command.stdin(OwnedFd::from(theirs.try_clone().unwrap())).stdout(OwnedFd::from(theirs));
    let mut child = command.spawn().unwrap();
    drop(command);
    sleep(Duration::from_millis(200));
    ours.write_all(input.as_bytes()).unwrap();
    // Output has begun once a byte comes, and then the socket gets time to fill up.
    let mut output = vec![0];
    ours.read_exact(&mut output).unwrap();
    sleep(Duration::from_millis(200));
    ours.read_to_end(&mut output).unwrap();
    assert!(child.wait().unwrap().success());
    String::from_utf8(output).unwrap()
}

#[test]
fn a_program_waits_for_streams_that_do_not_block() {
    let main = "int main() { string s = readline(); for (int i = 0; i < 200000; i++) println(s); return 0; }";
    let folder = Folder::built(&format!("#use <conio>\n{main}"));
    assert!(talk_slowly(folder.shell("exec ./a.out"), "line\n") == "line\n".repeat(200_000) + "0\n");
}

#[test]
fn so_does_gc0() {
    let folder = Folder::with(&[("a.c0", &format!("{ANSWER}{}", "// padding\n".repeat(50_000)))]);
    assert!(talk_slowly(folder.command("explain a.c0"), "") == folder.gc0("explain a.c0").stdout);
}

#[test]
fn output_that_cannot_be_written_is_status_2() {
    let folder = Folder::built(ANSWER);
    let fault = |script| finish(&mut folder.shell(script)).ends(BAD_SURROUNDINGS).has_one_error();
    fault("./a.out >/dev/full").mentions("cannot write to standard output: No space left on device");
    fault("./a.out >&-").mentions("cannot write to standard output: Bad file descriptor");
}

#[test]
fn a_printing_loop_ends_when_its_reader_has_gone() {
    let folder = Folder::built("#use <conio>\nint main() { while (true) println(\"y\"); return 0; }");
    let piped = |setup| finish(&mut folder.shell(&format!("{setup} (./a.out; echo status $? >&2) | head -1")));
    piped("").prints("y\n").mentions("status 141");
    piped("trap '' PIPE;").prints("y\n").mentions("Broken pipe").mentions("status 2");
}

#[test]
fn a_full_disk_hides_no_other_failure() {
    for (statement, ending, message) in
        [("assert(false);", Ending::FAILED_CHECK, "a.c0:2"), ("error(\"no\");", Ending::ERROR_CALL, "Error: no")]
    {
        let folder = Folder::built(&format!("#use <conio>\nint main() {{ print(\"x\"); {statement} return 0; }}"));
        finish(&mut folder.shell("exec ./a.out >/dev/full")).ends(ending).mentions(message);
    }
}
