//! `<img>` on real files.

#[expect(dead_code, reason = "the other harnesses use the rest")]
mod support;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use png::{BitDepth, ColorType};
use tempfile::TempDir;

use crate::support::{Ending, Finished, PATIENCE};

/// Prints the size and the pixels of its first argument, and saves a copy as its second.
const SHOW: &str = r#"
#use <argv>
#use <conio>
#use <img>
#use <util>
int main() {
  if (argv_count() < 2) return 2;
  image_t image = image_load(argv_string(0));
  if (image == NULL) return 1;
  printf("%dx%d", image_width(image), image_height(image));
  int[] pixels = image_data(image);
  for (int i = 0; i < image_width(image) * image_height(image); i++) printf(" %s", int2hex(pixels[i]));
  print(" ");
  image_save(image, argv_string(1));
  return 0;
}
"#;

fn build(source: &str) -> Vec<u8> {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("p.c0"), source).unwrap();
    let built = support::finish(support::gc0(folder.path()).args(["build", "p.c0", "-o", "p"]), "", PATIENCE);
    assert_eq!(built.ending, Ending::SUCCESS, "{built}");
    fs::read(folder.path().join("p")).unwrap()
}

fn show(folder: &Path, from: &str, to: &str) -> Finished {
    static PROGRAM: LazyLock<std::path::PathBuf> = LazyLock::new(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        fs::write(folder.join("show_image.c0"), SHOW).unwrap();
        let mut gc0 = support::gc0(folder);
        let built = support::finish(gc0.args(["build", "show_image.c0", "-o", "show_image"]), "", PATIENCE);
        assert_eq!(built.ending, Ending::SUCCESS, "{built}");
        folder.join("show_image")
    });
    support::finish(Command::new(&*PROGRAM).current_dir(folder).args([from, to]), "", PATIENCE)
}

fn show_bytes(bytes: &[u8]) -> Finished {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in.png"), bytes).unwrap();
    show(folder.path(), "in.png", "out.png")
}

/// A file from its header's fields, its optional chunks, and its rows, each with its filter byte.
fn file(
    size: (u32, u32),
    format: (ColorType, BitDepth),
    interlaced: bool,
    chunks: &[(&[u8; 4], &[u8])],
    rows: &[u8],
) -> Vec<u8> {
    let mut info = png::Info::with_size(size.0, size.1);
    (info.color_type, info.bit_depth, info.interlaced) = (format.0, format.1, interlaced);
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap();
    // One block that is not compressed, and its Adler-32 sum.
    let (low, high) =
        rows.iter().fold((1, 0), |(low, high), &byte| (low + u32::from(byte), high + low + u32::from(byte)));
    let length = rows.len() as u16;
    let sum = ((high % 65521) << 16 | (low % 65521)).to_be_bytes();
    let data = [&[0x78, 1, 1][..], &length.to_le_bytes(), &(!length).to_le_bytes(), rows, &sum].concat();
    for (name, content) in chunks.iter().chain([&(b"IDAT", &data[..])]) {
        writer.write_chunk(png::chunk::ChunkType(**name), content).unwrap();
    }
    drop(writer);
    bytes
}

fn two_colours() -> Vec<u8> {
    file((2, 1), (ColorType::Rgb, BitDepth::Eight), false, &[], &[0, 1, 2, 3, 4, 5, 6])
}

#[test]
fn every_kind_of_png_is_read_as_argb() {
    use BitDepth::{Eight, One, Sixteen, Two};
    use ColorType::{Grayscale, GrayscaleAlpha, Indexed, Rgb, Rgba};
    let pair =
        |format, chunks: &[(&[u8; 4], &[u8])], row: &[u8]| file((2, 1), format, false, chunks, &[&[0], row].concat());
    let palette: &[u8] = &[1, 2, 3, 4, 5, 6];
    for (bytes, expected) in [
        (two_colours(), "2x1 FF010203 FF040506"),
        (pair((Rgba, Eight), &[], &[1, 2, 3, 4, 5, 6, 7, 8]), "2x1 04010203 08050607"),
        (pair((Rgb, Eight), &[(b"tRNS", &[0, 4, 0, 5, 0, 6])], palette), "2x1 FF010203 00040506"),
        (pair((Rgb, Sixteen), &[], &[1, 1, 2, 2, 3, 3, 255, 255, 0, 0, 128, 128]), "2x1 FF010203 FFFF0080"),
        (pair((Rgba, Sixteen), &[], &[1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8]), "2x1 04010203 08050607"),
        (pair((Grayscale, One), &[], &[0b0100_0000]), "2x1 FF000000 FFFFFFFF"),
        (pair((Grayscale, Sixteen), &[], &[9, 9, 200, 200]), "2x1 FF090909 FFC8C8C8"),
        (pair((GrayscaleAlpha, Eight), &[], &[9, 1, 200, 2]), "2x1 01090909 02C8C8C8"),
        (pair((Indexed, Two), &[(b"PLTE", palette)], &[0b0100_0000]), "2x1 FF040506 FF010203"),
        (pair((Indexed, Eight), &[(b"PLTE", palette), (b"tRNS", &[7])], &[0, 1]), "2x1 07010203 FF040506"),
        // The passes of Adam7 have the first pixel, the second, and then the lower row.
        (
            file((2, 2), (Grayscale, Eight), true, &[], &[0, 1, 0, 2, 0, 3, 4]),
            "2x2 FF010101 FF020202 FF030303 FF040404",
        ),
    ] {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("in.png"), bytes).unwrap();
        assert_eq!(show(folder.path(), "in.png", "out.png").stdout, format!("{expected} 0\n"));
        assert_eq!(show(folder.path(), "out.png", "in.png").stdout, format!("{expected} 0\n"), "after saving");
        assert_eq!(support::files_under(folder.path()).len(), 2);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_name_and_the_reason() {
    let whole = two_colours();
    let mut flipped = whole.clone();
    flipped[whole.len() - 24] ^= 1;
    let huge = file((70_000, 70_000), (ColorType::Rgb, BitDepth::Eight), false, &[], &[0]);
    for (bytes, reason) in [
        (&b"GIF89a and so on"[..], "it is not a PNG file"),
        (&[], "it is not a PNG file"),
        (&whole[..whole.len() - 20], "the file is cut short"),
        (&flipped, "the file is damaged"),
        (&huge, "an image of 70000 by 70000 pixels is too large"),
    ] {
        let ran = show_bytes(bytes);
        assert_eq!(ran.ending, Ending::FAILED_CHECK, "{ran}");
        assert!(ran.stderr.contains(&format!("cannot load the image `in.png`, since {reason}")), "{ran}");
        assert!(ran.stderr.contains("main at show_image.c0:8:"), "{ran}");
    }
}

#[test]
fn a_file_that_cannot_be_read_is_null_and_one_that_cannot_be_written_stops_the_program() {
    let folder = TempDir::new().unwrap();
    assert_eq!(show(folder.path(), "missing.png", "out.png").stdout, "1\n");
    assert_eq!(show(folder.path(), ".", "out.png").stdout, "1\n");
    fs::write(folder.path().join("in.png"), two_colours()).unwrap();
    let ran = show(folder.path(), "in.png", "missing/out.png");
    assert_eq!(ran.ending, Ending::FAILED_CHECK, "{ran}");
    assert!(ran.stderr.contains("cannot save the image as `missing/out.png`: No such file or directory"), "{ran}");
}

#[test]
fn only_a_program_that_calls_the_library_carries_it() {
    let has_codec = |source| build(source).windows(17).any(|window| window == b"is not a PNG file");
    assert!(has_codec(SHOW));
    assert!(!has_codec("#use <img>\nint main() { return 0; }"));
}
