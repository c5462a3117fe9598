//! `--debug` builds under the real gdb.

#[expect(dead_code, reason = "the other harnesses use the rest")]
mod support;
#[path = "support/tool.rs"]
mod tool;

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Ending, PATIENCE};

const PROGRAM: &str = r#"#use <conio>
struct Point { int x; char label; };
struct Node { int data; string name; struct Point at; int[] marks; struct Node* next; };
typedef struct Node Node;
typedef int step_fn(int x);
//@ predicate list(Node* n) = n == NULL ? true : acc(*n) && n->data > 0 && list(n->next);
int twice(int x) { return 2 * x; }

int total(Node* n) {
  if (n == NULL) return 0;
  //@ assert list(n);
  int rest = total(n->next);
  return n->data + rest;
}

int main() {
  Node* first = NULL;
  int[] squares = alloc_array(int, 4);
  string[] words = alloc_array(string, 2);
  struct Point[] points = alloc_array(struct Point, 2);
  step_fn* step = &twice;
  string* cell = alloc(string);
  for (int i = 1; i < 4; i++) {
    Node* n = alloc(Node);
    n->data = i; n->name = "node"; n->at.x = 10 * i; n->marks = squares; n->next = first;
    first = n;
    squares[i] = i * i;
  }
  words[1] = "two"; points[1].x = 7; *cell = "kept";
  for (int i = 7; i < 8; i++) {
    bool odd = i % 2 == 1;
    printint(total(first));
  }
  first->next->data = 0;
  return total(first);
}
"#;

/// What gdb prints for `commands`, with each address as `0x_`. `None` if there is no gdb.
fn session(checks: &str, commands: &[&str]) -> Option<String> {
    tool::is_installed("gdb").then_some(())?;
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("p.c1"), PROGRAM).unwrap();
    let mut gc0 = support::gc0(folder.path());
    let built = support::finish(gc0.args(["build", "p.c1", "--debug", "--checks", checks, "-o", "p"]), "", PATIENCE);
    assert_eq!(built.ending, Ending::SUCCESS, "{built}");

    // From another folder, so that gdb must find the source by what the executable says.
    let mut gdb = Command::new("gdb");
    gdb.args(["-nx", "-batch"]).args(commands.iter().flat_map(|command| ["-ex", command]));
    let ran = support::finish(gdb.arg(folder.path().join("p")).env_remove("DEBUGINFOD_URLS"), "", PATIENCE);
    let text = ran.stdout + &ran.stderr;
    let mut parts = text.split("0x");
    let start = parts.next().unwrap_or_default().to_owned();
    Some(parts.fold(start, |text, part| text + "0x_" + part.trim_start_matches(|c: char| c.is_ascii_hexdigit())))
}

#[track_caller]
fn assert_in_order(text: &str, expected: &[&str]) {
    expected.iter().fold(text, |rest, part| match rest.split_once(part) {
        Some((_, rest)) => rest,
        None => panic!("`{part}` is missing or out of order in:\n{text}"),
    });
}

#[test]
fn steps_go_line_by_line_and_over_the_library() {
    let commands = ["break main", "run", "next", "tbreak 27", "continue", "next", "next", "tbreak 32", "continue"];
    let commands = [&commands[..], &["step", "next", "finish", "step", "step", "step"]].concat();
    let Some(text) = session("dynamic", &commands) else { return };
    assert!(!text.contains("locations"), "{text}");
    let lines = ["\n17\t  Node* first", "\n18\t", "\n27\t", "\n23\t", "\n24\t", "\n32\t", "total (n=0x_) at p.c1:10"];
    assert_in_order(&text, &[&lines[..], &["\n11\t", "Value returned is $1 = 6", "\n30\t", "\n34\t"]].concat());
}

#[test]
fn variables_structs_and_arrays_are_shown() {
    let commands = ["break 32", "run", "info locals", "print *first", "print first->next->marks[3]", "print *words[1]"];
    for checks in ["none", "dynamic"] {
        let commands =
            [&commands[..], &["print *cell", "print n", "set var first->data = 50", "step", "finish"]].concat();
        let Some(text) = session(checks, &commands) else { return };
        assert_in_order(
            &text,
            &[
                "odd = true\ni = 7\nfirst = 0x_\nsquares = {0, 1, 4, 9}\n",
                "points = {{x = 0, label = 0 '\\000'}, {x = 7, label = 0 '\\000'}}\nstep = &twice\n",
                r#"$1 = {data = 3, name = "node", at = {x = 30, label = 0 '\000'}, marks = {0, 1, 4, 9}, next = 0x_}"#,
                "$2 = 9\n$3 = {length = 3, text = \"two\"}\n$4 = \"kept\"\n",
                "Value returned is $5 = 53",
                "No symbol \"n\" in current context",
            ],
        );
    }
}

#[test]
fn a_failed_check_has_a_backtrace_that_ends_cleanly() {
    let commands = ["run", "backtrace", "frame function total", "print n->data", "print total(n)"];
    let Some(text) = session("dynamic", &[&commands[..], &["set backtrace past-main on", "backtrace"]].concat()) else {
        return;
    };
    let frames = ["in list.check (n=0x_) at p.c1:6\n", "in total (n=0x_) at p.c1:11\n", "in main () at p.c1:35\n"];
    assert_in_order(&text, &[&["SIGABRT"], &frames[..], &["$1 = 3"], &frames[..], &["in gc0_start ()\n"]].concat());
    assert!(
        text.contains("Too few arguments") && !text.contains("??") && !text.contains("Backtrace stopped"),
        "{text}"
    );
}
