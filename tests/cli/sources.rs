//! Source files as people save and name them.

use crate::support::Ending;
use crate::{ANSWER, Folder, finish};

/// Every way of saving `text` that must mean the same.
fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    vec![
        ("UTF-8", text.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("no final newline", text.trim_end().into()),
        ("Latin-1", text.chars().map(|character| u8::try_from(character).unwrap()).collect()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("byte-order mark", marked.into()),
    ]
}

#[test]
fn every_encoding_gives_the_same_line_and_column() {
    let folder = Folder::with(&[]);
    let program =
        |last: &str| format!("#use <conio>\n// Größe\nint main() {{\n\tprintln(\"hi\");\n\t/* é */ {last}\n}} // é\n");
    for (encoding, bytes) in encodings(&program("return 1 / *alloc(int);")) {
        folder.write("a.c0", bytes);
        let ran = folder.gc0("run a.c0 --checks none").ends(Ending::ARITHMETIC_ERROR).mentions("a.c0:5:17");
        assert_eq!(ran.stdout, "hi\n", "{encoding}");
    }
    for (_, bytes) in encodings(&program("return true;")) {
        folder.write("a.c0", bytes);
        folder.gc0("build a.c0").ends(Ending::REFUSED).has_one_error().mentions("a.c0:5:17");
    }
}

#[test]
fn characters_from_a_word_processor_are_named() {
    let folder = Folder::with(&[
        ("quote.c0", "int main() {\n  error(\u{201c}no\u{201d});\n}\n"),
        ("space.c0", "int main() {\n  return\u{a0}0;\n}\n"),
    ]);
    folder.gc0("build quote.c0").ends(Ending::REFUSED).mentions("quote.c0:2:9").mentions("curly");
    folder.gc0("build space.c0").ends(Ending::REFUSED).mentions("space.c0:2:9").mentions("no-break space");
}

#[test]
fn paths_are_never_read_by_a_shell() {
    let (source, output) = ("my files/it's $(main) é.c0", "my files/-out; \"put\"");
    let folder = Folder::with(&[(source, "#use \"the rest.c0\"\n"), ("my files/the rest.c0", ANSWER)]);
    finish(folder.command("build").args([source, "-o", output])).prints("");
    folder.execute(output).prints("42\n");
    finish(folder.command("run").arg(source)).prints("42\n");
    finish(folder.command("-d -x").args([source, "-o", output])).prints("42\n");
}

#[test]
fn deep_nesting_builds_and_absurd_nesting_is_refused() {
    let nested = |depth: usize| format!("int main() {{ return {}1{}; }}", "-(".repeat(depth), ")".repeat(depth));
    let folder = Folder::with(&[("deep.c0", &nested(2000)), ("absurd.c0", &nested(1_000_000))]);
    folder.gc0("run deep.c0").prints("1\n");
    folder.gc0("run absurd.c0").ends(Ending::REFUSED).has_one_error().mentions("[limit]");
}
