//! Comparing what a user sees with a file. `UPDATE_SNAPSHOTS=1` rewrites the file instead.

use std::path::Path;
use std::{env, fs};

pub fn compare(snapshot: &Path, actual: &str) -> Result<(), String> {
    let name = snapshot.display();
    if env::var_os("UPDATE_SNAPSHOTS").is_some_and(|value| value == "1") {
        return fs::write(snapshot, actual).map_err(|cause| format!("cannot write {name}: {cause}"));
    }
    let expected = fs::read_to_string(snapshot).unwrap_or_default();
    if expected == actual {
        return Ok(());
    }
    Err(format!("{name} differs; UPDATE_SNAPSHOTS=1 rewrites it\n--- expected\n{expected}\n--- actual\n{actual}"))
}
