//! Files as people save them.

use crate::support::{load_bytes, rendered};

/// Has one error, which lies after a tab, a line annotation and a letter that is not ASCII.
const CLEAN: &str = "#use <conio>\nint f(int x)\n//@ requires x > 0;\n{\n\t/* café */ return y;\n} // end\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_form_gives_the_clean_files_result() {
    let expected = rendered(&load_bytes(CLEAN.as_bytes(), false));
    assert!(expected.contains("t.c0:5:20"), "{expected}");
    let (marked, windows) = (format!("\u{feff}{CLEAN}"), CLEAN.replace('\n', "\r\n"));
    let forms = [
        windows.clone().into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.trim_end().into(),
        format!("{windows}\x1a").into_bytes(),
        marked.clone().into_bytes(),
        CLEAN.chars().map(|c| c as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ];
    for form in forms {
        assert_eq!(rendered(&load_bytes(&form, false)), expected, "{form:?}");
    }
}

#[test]
fn word_processor_marks_are_named_in_a_legacy_code_page_too() {
    let cases: [(&[u8], _); 3] = [
        (b"string f() { return \x93a\x94; }", "curly quote"),
        (b"int\xa0f();", "no-break space"),
        (b"#use \x93a.c0\x94", "curly quote"),
    ];
    for (bytes, cause) in cases {
        let loaded = load_bytes(bytes, false);
        assert!(
            loaded.diagnostics.len() == 1 && loaded.diagnostics[0].message.contains(cause),
            "{}",
            rendered(&loaded)
        );
    }
}
