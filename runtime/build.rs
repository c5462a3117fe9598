//! Compiles this crate a second time, with `--cfg embedded`, and joins it with the Boehm collector
//! into one relocatable object. Doing that here keeps the link of each C0 program short.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, exit};

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-env-changed=CC");
    println!("cargo::rerun-if-env-changed=LIBRARY_PATH");
    let (system, processor) = (variable("CARGO_CFG_TARGET_OS"), variable("CARGO_CFG_TARGET_ARCH"));
    if system != "linux" || (processor != "x86_64" && processor != "aarch64") {
        eprintln!("error: gc0's runtime is written for Linux on x86-64 or AArch64");
        exit(1);
    }
    let out = PathBuf::from(variable("OUT_DIR"));
    let rust_part = out.join("rust_part.a");

    let mut rustc = Command::new(variable("RUSTC"));
    rustc.args(["src/lib.rs", "--crate-name=gc0_runtime", "--crate-type=staticlib", "--edition=2024"]);
    rustc.args(["--cfg=embedded", "-Copt-level=2", "-Clto", "-Ccodegen-units=1", "-Cpanic=abort"]);
    // Failure reports follow the frame pointers from the runtime up into C0 code.
    rustc.arg("-Cforce-frame-pointers=yes").arg("--target").arg(variable("TARGET")).arg("-o").arg(&rust_part);
    run(&mut rustc, "the runtime does not compile");

    // As in make, CC may hold options too.
    let compiler = env::var("CC").unwrap_or_default();
    let mut words = compiler.split_whitespace();
    let mut link = Command::new(words.next().unwrap_or("cc"));
    link.args(words);
    link.args(["-r", "-nostdlib", "-Wl,--strip-debug,--undefined=__wrap_main"]).arg(&rust_part).arg("-l:libgc.a");
    link.arg("-o").arg(out.join("runtime.o"));
    run(&mut link, "gc0 needs a C compiler and the Boehm collector's static library (libgc-dev on Debian)");
}

fn variable(name: &str) -> OsString {
    env::var_os(name).unwrap_or_else(|| panic!("cargo sets {name}"))
}

fn run(command: &mut Command, advice: &str) {
    match command.status() {
        Ok(status) if status.success() => return,
        Ok(status) => eprintln!("{command:?} ended with {status}"),
        Err(error) => eprintln!("{command:?} did not start: {error}"),
    }
    eprintln!("error: {advice}");
    exit(1);
}
