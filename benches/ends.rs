//! What a complete specification costs at run time, and what none does.
//!
//! `cargo bench --bench ends -- [FILE [ARG]...]` prints a Markdown table. The differences are too small
//! for a clock, so it counts instructions, which takes valgrind.

#[path = "support/mod.rs"]
#[expect(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use gc0_frontend::ir::Program;
use gc0_frontend::source::Sources;
use gc0_frontend::weaken;

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let (files, arguments) = match words.split_first() {
        Some((file, arguments)) => (vec![PathBuf::from(file)], arguments),
        None => (support::programs_in("examples"), &[][..]),
    };
    println!("| Program | Unchecked | Complete | No specification |\n|---|--:|--:|--:|");
    for file in files {
        let (name, text) = (file.file_name().unwrap_or_default().to_string_lossy(), std::fs::read_to_string(&file));
        let loaded = gc0_frontend::load_text(&name, &text.expect("the program is text"), false);
        let program = loaded.program.expect("the program is well formed");
        let bare = weaken::Path::new(&program, 1).program(0);
        let [unchecked, complete, bare] = [(&program, false), (&program, true), (&bare, true)]
            .map(|(program, specifications)| instructions(program, &loaded.sources, specifications, arguments));
        let millions = unchecked / 1e6;
        println!("| {name} | {millions:.0} million | {:.3}x | {:.3}x |", complete / unchecked, bare / unchecked);
    }
}

fn instructions(program: &Program, sources: &Sources, specifications: bool, arguments: &[String]) -> f64 {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let (executable, counts) = (scratch.path().join("program"), scratch.path().join("counts"));
    build(program, sources, specifications, &executable);
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=cachegrind", "--cache-sim=no", &format!("--cachegrind-out-file={}", counts.display())]);
    support::run_once(valgrind.arg(executable).args(arguments));
    let counts = std::fs::read_to_string(counts).expect("valgrind writes its counts");
    counts.lines().find_map(|line| line.strip_prefix("summary:")?.trim().parse().ok()).expect("they have a total")
}

fn build(program: &Program, sources: &Sources, specifications: bool, executable: &Path) {
    let report = gc0_verifier::verify(program, sources, &Default::default());
    assert!(report.verified(), "{:?}", report.diagnostics);
    let options = gc0_codegen::Options { specifications, count: false };
    let object = gc0_codegen::compile_with(program, sources, &report.plan, &options, &Default::default());
    gc0_codegen::link(&object.expect("the program compiles"), executable).expect("the program links");
}
