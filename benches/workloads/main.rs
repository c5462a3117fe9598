//! What half-specified programs cost, over their unchecked builds.
//!
//! `cargo bench --bench workloads -- [SCALE] [NAME]...` prints a Markdown table. Each program here
//! takes a size, and a step at which it damages its own data. `tests/records` sees that it stops there.

mod header;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;
use std::process::Command;

use support::{Cost, GC0, command, geometric_mean, measure, programs_in, run_once};

/// At a larger scale there is one.
const RUNS: usize = 3;

fn main() {
    let words = std::env::args().skip(1).filter(|word| word != "--bench");
    let (scales, names): (Vec<String>, Vec<String>) = words.partition(|word| word.parse::<f64>().is_ok());
    let scale = scales.first().and_then(|word| word.parse().ok()).unwrap_or(1.0);
    let mut files = programs_in("benches/workloads");
    files.retain(|file| names.is_empty() || names.iter().any(|name| file.file_stem() == Some(name.as_ref())));
    if files.is_empty() {
        eprintln!("error: benches/workloads has no program named {}", names.join(" or "));
        std::process::exit(2);
    }

    println!("| Program | Size | Unchecked | Time | Peak memory |\n|---|--:|--:|--:|--:|");
    let (mut times, mut memories) = (Vec::new(), Vec::new());
    for file in files {
        let (size, [plain, checked]) = compare(&file, scale);
        let (time, memory) = (checked.processor_seconds / plain.processor_seconds, checked.megabytes / plain.megabytes);
        let name = file.file_stem().unwrap_or_default().display();
        println!("| {name} | {size} | {:.3} s | {time:.1}x | {memory:.1}x |", plain.processor_seconds);
        times.push(time);
        memories.push(memory);
    }
    println!("| geometric mean | | | {:.1}x | {:.1}x |", geometric_mean(&times), geometric_mean(&memories));
}

/// The size that was run, and the costs of the unchecked and the gradual build.
fn compare(file: &Path, scale: f64) -> (u64, [Cost; 2]) {
    let source = std::fs::read_to_string(file).expect("the program is text");
    let size: f64 = header::setting(&source, "size").and_then(|size| size.parse().ok()).expect("it gives its size");
    let (size, scratch) = ((size * scale) as u64, tempfile::tempdir().expect("a temporary folder"));
    let mut runs = ["none", "gradual"].map(|mode| {
        let executable = scratch.path().join(mode);
        let mut build = command(GC0, &["build", "--checks", mode], file);
        run_once(build.args(header::setting(&source, "flags")).arg("-o").arg(&executable));
        let mut run = Command::new(executable);
        run.arg(size.to_string());
        run
    });
    let costs = measure(&mut runs, if scale > 1.0 { 1 } else { RUNS });
    (size, [costs[0], costs[1]])
}
