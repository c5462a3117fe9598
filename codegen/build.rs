//! Builds `runtime/image` into one relocatable object that shows only its natives.
//!
//! It needs crates of its own and must not unwind, so it takes a run of cargo with its own profile.

use std::env;
use std::path::PathBuf;
use std::process::{Command, exit};

fn main() {
    for path in ["../runtime/image", "../runtime/src/abi.rs", "../Cargo.lock"] {
        println!("cargo::rerun-if-changed={path}");
    }
    println!("cargo::rerun-if-env-changed=CC");
    let variable = |name| env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"));
    let (out, target) = (PathBuf::from(variable("OUT_DIR")), variable("TARGET"));

    let mut cargo = Command::new(variable("CARGO"));
    cargo.args(["rustc", "--package=gc0-image", "--crate-type=staticlib", "--profile=embedded", "--locked"]);
    cargo.args(["--target", &target, "--target-dir"]).arg(&out).env("CARGO_BUILD_BUILD_DIR", &out);
    // Failure reports follow the frame pointers from the natives up into C0 code.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "-Cforce-frame-pointers=yes").env_remove("RUSTC_WORKSPACE_WRAPPER");
    run(&mut cargo);

    let (whole, object) = (out.join(&target).join("embedded/libgc0_image.a"), out.join("image.o"));
    // Any one native brings all of them, since the crate is compiled as one unit.
    let options = "-Wl,--strip-debug,--undefined=gc0_lib_image_width";
    run(compiler().args(["-r", "-nostdlib", options]).arg(whole).arg("-o").arg(&object));
    // The core of the runtime has Rust's own symbols too.
    let objcopy = run(compiler().arg("-print-prog-name=objcopy"));
    run(Command::new(objcopy.trim()).args(["--wildcard", "--keep-global-symbol=gc0_lib_*"]).arg(&object));
}

/// As in make, CC may hold options too.
fn compiler() -> Command {
    let setting = env::var("CC").unwrap_or_default();
    let mut words = setting.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or("cc"));
    command.args(words);
    command
}

/// Gives the command's output.
fn run(command: &mut Command) -> String {
    match command.output() {
        Ok(output) if output.status.success() => return String::from_utf8_lossy(&output.stdout).into_owned(),
        Ok(output) => eprintln!("{}{command:?} ended with {}", String::from_utf8_lossy(&output.stderr), output.status),
        Err(error) => eprintln!("{command:?} did not start: {error}"),
    }
    eprintln!("error: cannot build the natives of <img>, which takes a C compiler and binutils");
    exit(1);
}
