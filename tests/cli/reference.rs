//! The examples in the language reference: `gc0 verify` refuses just the lines that say so.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::Folder;

const PAGES: [&str; 5] =
    ["language.md", "language/quantifiers.md", "language/ghost.md", "language/c1.md", "language/verification.md"];

/// The language and the text of each example on a page, and whether later ones may use it.
fn examples(page: &str) -> impl Iterator<Item = (&str, &str, bool)> {
    let pieces: Vec<&str> = page.split("```").collect();
    (1..pieces.len()).step_by(2).map(move |at| {
        let (language, text) = pieces[at].split_once('\n').unwrap();
        let introduction = pieces[at - 1].trim_end().lines().last().unwrap_or_default();
        (language, text, introduction.contains("examples use"))
    })
}

#[test]
fn the_examples_verify_unless_they_are_marked() {
    let (mut shared, mut count) = (String::new(), 0);
    for name in PAGES {
        let page = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name)).unwrap();
        for (language, example, is_shared) in examples(&page) {
            let (file, text) = (if language == "c1" { "a.c1" } else { "a.c0" }, format!("{shared}{example}"));
            let verified = Folder::with(&[(file, &text)]).gc0(&format!("verify --format json {file}"));
            let report: Value = serde_json::from_str(&verified.stdout).unwrap_or_else(|_| panic!("{verified}"));
            let errors = report["diagnostics"].as_array().unwrap().iter().filter(|it| it["severity"] == "error");
            let mut refused: Vec<u64> = errors.map(|error| error["line"].as_u64().unwrap()).collect();
            refused.dedup();
            let marked = (1..).zip(text.lines()).filter(|(_, line)| line.ends_with("// refused"));
            assert_eq!(refused, marked.map(|(number, _)| number).collect::<Vec<_>>(), "{name}:\n{text}\n{verified}");
            shared += if is_shared { example } else { "" };
            count += 1;
        }
    }
    assert!(count >= 20, "only {count} examples were found");
}
