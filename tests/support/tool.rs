//! Tests that need a tool which may be missing.

use std::io::Write;
use std::process::Command;

/// Whether a test that needs `tool` can run. If not, says that it is skipped, or fails under CI.
pub fn is_installed(tool: &str) -> bool {
    let found = Command::new(tool).arg("--version").output().is_ok();
    if !found {
        let advice = format!("{tool} is not installed: run `./setup.sh {tool}`");
        assert!(std::env::var_os("CI").is_none(), "{advice}");
        // Unlike `eprintln!`, this is not captured.
        writeln!(std::io::stderr(), "SKIPPED. {advice}").expect("a standard error");
    }
    found
}
