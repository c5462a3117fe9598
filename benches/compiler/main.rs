//! How long gc0 itself takes, how that grows, and how fast its unchecked code is.
//!
//! `cargo bench --bench compiler -- [files|builds|growth|code] [FILE | -L DIR]...` prints Markdown
//! tables. With `CC0` set to a cc0 executable, the builds and their code are compared with its.

mod programs;
#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use support::{Cost, GC0, command, geometric_mean, measure, programs_in, run_once};

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let (table, rest) = words.split_first().map_or(("all", &[][..]), |(table, rest)| (table, rest));
    let scratch = tempfile::tempdir().expect("a temporary folder");
    if matches!(table, "all" | "files") {
        verify_files(rest);
    }
    if matches!(table, "all" | "builds") {
        builds(scratch.path());
    }
    if let ("all" | "code", Some(cc0)) = (table, std::env::var_os("CC0")) {
        code(scratch.path(), &cc0);
    }
    if matches!(table, "all" | "growth") {
        growth(scratch.path(), rest);
    }
}

fn verify_files(args: &[String]) {
    let (files, flags): (Vec<&str>, Vec<&str>) = args.iter().map(String::as_str).partition(|arg| arg.ends_with(".c0"));
    let mut files: Vec<PathBuf> = files.into_iter().map(PathBuf::from).collect();
    if files.is_empty() {
        files = programs_in("examples");
    }
    println!("| Program | Verify | Peak memory |\n|---|--:|--:|");
    for file in files {
        let cost = measure(&mut [command(GC0, &[&["verify"], &flags[..]].concat(), &file)], 9)[0];
        println!(
            "| {} | {:.3} s | {:.0} MB |",
            file.file_name().unwrap_or_default().display(),
            cost.seconds,
            cost.megabytes
        );
    }
    println!();
}

fn builds(scratch: &Path) {
    let (source, output) = (scratch.join("plain.c0"), scratch.join("program"));
    let output = output.to_str().expect("a temporary path is text");
    println!("| Lines | Unchecked | Classic gradual | cc0 |\n|--:|--:|--:|--:|");
    for lines in [200, 2_000] {
        let text = programs::plain_functions(lines / 20);
        let plain: Vec<&str> = text.lines().filter(|line| !line.starts_with("//@")).collect();
        std::fs::write(&source, plain.join("\n") + "\n").expect("the program is written");
        let mut commands = vec![command(GC0, &["-o", output], &source), command(GC0, &["-d", "-o", output], &source)];
        commands.extend(std::env::var_os("CC0").map(|cc0| command(cc0, &["-o", output], &source)));
        let times: Vec<String> =
            measure(&mut commands, 9).iter().map(|cost| format!("{:.3} s", cost.seconds)).collect();
        println!("| {lines} | {} |", times.join(" | "));
    }
    println!();
}

fn code(scratch: &Path, cc0: &OsStr) {
    // cc0 writes its C files beside the source.
    let source = scratch.join("source.c0");
    let outputs = ["by-gc0", "by-cc0"].map(|name| scratch.join(name));
    println!("| Program | gc0 | `cc0 -c-O2` | Ratio |\n|---|--:|--:|--:|");
    let mut ratios = Vec::new();
    for file in programs_in("benches/programs") {
        std::fs::copy(&file, &source).expect("the program is copied");
        run_once(command(GC0, &[], &source).arg("-o").arg(&outputs[0]));
        run_once(command(cc0, &["-c-O2"], &source).arg("-o").arg(&outputs[1]));
        let [ours, theirs] = measure(&mut outputs.each_ref().map(Command::new), 3)[..] else { continue };
        let (name, ratio) = (file.file_name().unwrap_or_default().display(), ours.seconds / theirs.seconds);
        println!("| {name} | {:.2} s | {:.2} s | {ratio:.2}x |", ours.seconds, theirs.seconds);
        ratios.push(ratio);
    }
    println!("| geometric mean | | | {:.2}x |\n", geometric_mean(&ratios));
}

fn growth(scratch: &Path, filters: &[String]) {
    let output = scratch.join("program");
    let build = ["build", "-o", output.to_str().expect("a temporary path is text")];
    println!("| What grows | Sizes | Verify | Growth | Build | Growth | Peak memory |\n|---|--:|--:|--:|--:|--:|--:|");
    for family in programs::FAMILIES.iter().filter(|family| filters.iter().all(|filter| family.name.contains(filter))) {
        let mut commands = Vec::new();
        for size in family.sizes {
            let source = scratch.join(format!("{size}.c0"));
            std::fs::write(&source, (family.write)(size)).expect("the program is written");
            commands.extend([command(GC0, &["verify"], &source), command(GC0, &build, &source)]);
        }
        let runs = if family.sizes[1] > 1_000 { 1 } else { 3 };
        let [verify_small, build_small, verify_large, build_large] = measure(&mut commands, runs)[..] else { continue };
        let times = |small: Cost, large: Cost| {
            format!("{:.3} s, {:.3} s | {:.1}x", small.seconds, large.seconds, large.seconds / small.seconds)
        };
        println!(
            "| {} | {}, {} | {} | {} | {:.0} MB, {:.0} MB |",
            family.name,
            family.sizes[0],
            family.sizes[1],
            times(verify_small, verify_large),
            times(build_small, build_large),
            build_small.megabytes,
            build_large.megabytes
        );
    }
}
