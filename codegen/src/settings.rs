//! Choices about the generated code that leave the program's meaning alone.

/// Start from `Settings::default()` and assign fields, so that more can be added.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Use every feature of this machine's processor. The code may then not run on another.
    pub native_cpu: bool,
    /// Describe lines and variables in DWARF, and keep the code simple enough for that to be exact.
    pub debug: bool,
    pub records: RecordPolicy,
}

/// When a gradual build remembers its checks. `--checks dynamic` never does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordPolicy {
    /// Once a check has been made some times, and for as long as that saves time.
    #[default]
    Adaptive,
    Never,
    /// From the first check on, in tiny blocks, and clearing them often. This is for testing records.
    Eager,
}
