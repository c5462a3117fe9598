//! Choices about the generated code that leave the program's meaning alone.

/// Start from `Settings::default()` and assign fields, so that more can be added.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Use every feature of this machine's processor. The code may then not run on another.
    pub native_cpu: bool,
    /// Describe lines and variables in DWARF, and keep the code simple enough for that to be exact.
    pub debug: bool,
}
