//! Keeps `docs/tutorial.md` true. After a change to gc0's messages, `UPDATE_TUTORIAL=1 cargo test
//! --test tutorial` rewrites the outputs that it shows.

#[expect(dead_code, reason = "the other harnesses use the rest")]
mod support;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::support::{Ending, PATIENCE};

fn docs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("docs")
}

fn page() -> String {
    fs::read_to_string(docs().join("tutorial.md")).unwrap()
}

/// Each block fenced as `language`, with the text between it and the block before.
fn blocks<'a>(page: &'a str, language: &str) -> (Vec<(&'a str, &'a str)>, &'a str) {
    let (fence, mut rest, mut found) = (format!("```{language}\n"), page, Vec::new());
    while let Some(start) = rest.find(&fence) {
        let (before, after) = rest.split_at(start + fence.len());
        let (block, after) = after.split_at(after.find("```").expect("a closing fence"));
        found.push((before, block));
        rest = after;
    }
    (found, rest)
}

/// Addresses differ from run to run.
fn hide_addresses(text: &str) -> String {
    let mut parts = text.split("0x");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| text + "0x..." + part.trim_start_matches(|c: char| c.is_ascii_hexdigit()))
}

/// Which counterexample is found depends on the version of Z3.
fn repeatable_lines(text: &str) -> Vec<&str> {
    text.lines().map(|line| line.split_once("possible counterexample:").map_or(line, |(start, _)| start)).collect()
}

/// What a terminal shows for a command, and how the command ends.
fn transcript(command: &str, folder: &Path) -> (String, Ending) {
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("gc0() {{ exec \"$0\" \"$@\"; }}; {command} 2>&1")).arg(env!("CARGO_BIN_EXE_gc0"));
    let finished = support::finish(shell.current_dir(folder).env_remove("CLICOLOR_FORCE"), "", PATIENCE);
    (format!("$ {command}\n{}", hide_addresses(&finished.stdout)), finished.ending)
}

#[test]
fn excerpts_come_from_the_program_last_linked() {
    let page = page();
    let (excerpts, _) = blocks(&page, "c");
    assert!(!excerpts.is_empty());
    let mut program = "";
    for (before, excerpt) in excerpts {
        if let Some((_, link)) = before.rsplit_once("](tutorial/") {
            program = link.split(')').next().unwrap();
        }
        let source = fs::read_to_string(docs().join("tutorial").join(program)).unwrap();
        assert!(source.contains(excerpt), "{program} does not have:\n{excerpt}");
    }
}

#[test]
fn commands_print_what_is_shown() {
    let folder = tempfile::tempdir().unwrap();
    for program in support::files_under(&docs().join("tutorial")) {
        fs::copy(&program, folder.path().join(program.file_name().unwrap())).unwrap();
    }

    let page = page();
    let (sessions, rest) = blocks(&page, "console");
    let (mut updated, mut differences, mut bug_endings) = (String::new(), String::new(), Vec::new());
    for (before, shown) in sessions {
        let mut actual = String::new();
        for command in shown.lines().filter_map(|line| line.strip_prefix("$ ")) {
            let (text, ending) = transcript(command, folder.path());
            if command.starts_with("gc0") && command.ends_with("bug.c0") {
                bug_endings.push(ending);
            } else {
                assert_eq!(ending, Ending::SUCCESS, "{text}");
            }
            actual += &text;
        }
        if repeatable_lines(&actual) != repeatable_lines(shown) {
            differences += &format!("--- shown\n{shown}--- actual\n{actual}");
        }
        updated = updated + before + &actual;
    }

    // The prose depends on these, so no update may change them.
    let (passes, stops, refused) = (Ending::SUCCESS, Ending::FAILED_CHECK, Ending::REFUSED);
    assert_eq!(
        bug_endings,
        [passes, passes, stops, stops, refused, passes, refused, refused, stops, refused],
        "{differences}"
    );
    if env::var_os("UPDATE_TUTORIAL").is_some() {
        fs::write(docs().join("tutorial.md"), updated + rest).unwrap();
    } else {
        assert!(differences.is_empty(), "{differences}\nIf the new outputs are right, set UPDATE_TUTORIAL=1.");
    }
}
