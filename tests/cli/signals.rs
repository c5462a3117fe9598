//! Ctrl-C and its like, sent to a program and to gc0.

use std::io::Read;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use libc::{SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGXCPU, c_int};
use wait_timeout::ChildExt;

use crate::support::PATIENCE;
use crate::{ANSWER, Folder};

const COUNTS: &str = "#use <conio>\nint main() { for (int i = 0; true; i++) printf(\"%d\\n\", i); return 0; }";

/// Starts `command` with the signals' default actions, which the tests themselves may lack.
pub fn start(command: &mut Command) -> Child {
    let reset = || {
        for signal in [SIGHUP, SIGINT, SIGTERM] {
            // SAFETY: the default action is valid for any signal.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: the closure only makes system calls.
    unsafe { command.pre_exec(reset) }.stdout(Stdio::piped()).spawn().unwrap()
}

fn wait_until(holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE);
        thread::sleep(Duration::from_millis(5));
    }
}

fn send(child: &Child, signal: c_int) {
    // SAFETY: `kill` has no preconditions, and the child has not been waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, signal) };
}

#[track_caller]
fn ends_by(child: &mut Child, signal: c_int) {
    let status = child.wait_timeout(PATIENCE).unwrap();
    _ = child.kill();
    assert_eq!(status.and_then(|status| status.signal()), Some(signal));
}

fn rest_of_output(child: &mut Child) -> String {
    std::io::read_to_string(child.stdout.as_mut().unwrap()).unwrap()
}

/// A program that has printed `unflushed`, and loops.
fn spinning() -> Folder {
    let main = "int main() { print(\"unflushed\"); file_read(\"a.c0\"); while (true) {} return 0; }";
    Folder::built(&format!("#use <conio>\n#use <file>\n{main}"))
}

fn wait_for_spin(child: &Child) {
    let files = || fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten();
    wait_until(|| files().any(|file| fs::read_link(file.path()).is_ok_and(|path| path.ends_with("a.c0"))));
}

#[test]
fn a_program_s_output_is_written_before_a_signal_ends_it() {
    let folder = spinning();
    for signal in [SIGHUP, SIGINT, SIGTERM, SIGALRM, SIGXCPU] {
        let mut child = start(&mut folder.shell("ulimit -c 0; exec ./a.out"));
        wait_for_spin(&child);
        send(&child, signal);
        ends_by(&mut child, signal);
        assert_eq!(rest_of_output(&mut child), "unflushed");
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = spinning();
    let mut child = start(&mut folder.shell("trap '' HUP; exec ./a.out"));
    wait_for_spin(&child);
    send(&child, SIGHUP);
    thread::sleep(Duration::from_millis(100));
    send(&child, SIGTERM);
    ends_by(&mut child, SIGTERM);
}

#[test]
fn a_signal_in_the_middle_of_output_repeats_and_skips_nothing() {
    let folder = Folder::built(COUNTS);
    for round in 1..20 {
        let mut child = start(&mut folder.shell("exec ./a.out"));
        let mut first = vec![0; round * 10_000];
        child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
        send(&child, SIGTERM);
        let output = String::from_utf8(first).unwrap() + &rest_of_output(&mut child);
        ends_by(&mut child, SIGTERM);
        assert!(output.lines().zip(0..).all(|(line, n)| line == n.to_string()));
    }
}

#[test]
fn a_reader_that_never_reads_does_not_keep_a_program_alive() {
    let folder = Folder::built(COUNTS);
    let mut child = start(&mut folder.shell("exec ./a.out"));
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    wait_until(|| fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap().contains(") S "));
    send(&child, SIGTERM);
    ends_by(&mut child, SIGTERM);
}

#[test]
fn an_interrupted_gc0_leaves_no_scratch_files() {
    let linker = "touch \"$TMPDIR/the-linker-s-own\" linking; exec sleep 300";
    for (line, signal) in [("build a.c0", SIGINT), ("run a.c0", SIGTERM), ("a.c0", SIGHUP), ("overhead a.c0", SIGINT)] {
        let folder = Folder::with(&[("a.c0", ANSWER), ("linker", linker), ("tmp/keep", "")]);
        let mut child = start(folder.command(line).env("CC", "sh linker").env("TMPDIR", folder.path("tmp")));
        wait_until(|| folder.path("linking").exists());
        send(&child, signal);
        send(&child, signal);
        ends_by(&mut child, signal);
        assert_eq!(folder.listing("."), ["a.c0", "linker", "linking", "tmp"], "{line}");
        assert_eq!(folder.listing("tmp"), ["keep"], "{line}");
    }
}
