//! Object files that are damaged, odd or too large.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use gc0_frontend::limits::MAX_FILE_BYTES;
use gc0_frontend::object;

use crate::support::{errors, load_file, rendered};

fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn archive(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn any_damage_gives_one_error_or_the_same_source() {
    let whole = object::pack(Path::new("a.c0"), b"int f() { return 1; }").unwrap();
    let cut = (0..whole.len()).map(|length| whole[..length].to_vec());
    let flipped = (0..whole.len()).map(|at| [&whole[..at], &[whole[at] ^ 4], &whole[at + 1..]].concat());
    for bytes in cut.chain(flipped) {
        let loaded = load_file("a.o0", &bytes, false);
        match &loaded.program {
            Some(program) => assert_eq!(program.functions[0].name, "f"),
            None => assert_eq!(errors(&loaded), [("bad-object", 1)], "{}", rendered(&loaded)),
        }
    }
}

#[test]
fn an_archive_holds_one_source_of_a_legal_size() {
    let one = archive(&[("a.c0", &[b' '; 600])]);
    let cases = [
        (archive(&[]), "no source file"),
        (archive(&[("a.c0", b""), ("b.c0", b"")]), "2 files"),
        (one[..1000].to_vec(), "no tar archive"),
        (vec![b'x'; 1024], "no tar archive"),
        (archive(&[("a.c0", &vec![b' '; MAX_FILE_BYTES + 1])]), "larger than 16 MB"),
        (vec![0; 2 * MAX_FILE_BYTES], "larger than 16 MB"),
    ];
    for (bytes, words) in cases {
        let loaded = load_file("a.o0", &compressed(&bytes), false);
        assert!(errors(&loaded).len() == 1 && rendered(&loaded).contains(words), "{}", rendered(&loaded));
    }
    let from_macos = archive(&[("._a.c0", b"\0\x05"), ("a.c0", b"int f();")]);
    assert_eq!(rendered(&load_file("a.o0", &compressed(&from_macos), false)), "");
}

#[test]
fn only_the_interface_stays_in_the_sources() {
    let source = "// é\n// Client Interface\nint a();\n// End\nint b();\n// Interface\nint c();";
    let packed = object::pack(Path::new("a.c0"), source.as_bytes()).unwrap();
    let interface = "// Client Interface\nint a();\n// Interface\nint c();";
    assert_eq!(object::interface(&packed).unwrap(), interface);
    let loaded = load_file("a.o0", &packed, false);
    let functions = &loaded.program.as_ref().unwrap().functions;
    let shown: Vec<_> =
        functions.iter().map(|it| (loaded.sources.text(it.span), loaded.sources.position(it.span).line)).collect();
    assert_eq!(shown, [("int a();", 3), ("<hidden>", 5), ("int c();", 7)]);
    assert!(loaded.sources.file(functions[0].span.file).text.split_whitespace().eq(interface.split_whitespace()));
}
