//! The comments at the top of a workload.

/// The text after `// NAME: `.
pub fn setting<'a>(source: &'a str, name: &str) -> Option<&'a str> {
    source.lines().find_map(|line| line.strip_prefix("// ")?.strip_prefix(name)?.strip_prefix(": "))
}
