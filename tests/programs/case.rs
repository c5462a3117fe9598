//! What a case expects, read from its comments.
//!
//! One `// expect:` line gives the verdict:
//!
//! | Verdict | Meaning |
//! |---|---|
//! | `result N` | ends with status 0, and the last word that it prints is N |
//! | `check fails` | builds, and ends with SIGABRT |
//! | `arithmetic error` | builds, and ends with SIGFPE |
//! | `memory error` | builds, and ends with SIGSEGV |
//! | `error status` | builds, and ends with status 1, as `error(s)` does |
//! | `caught` | either `static error` or `check fails` |
//! | `static error` | the front end takes it and the verifier refuses it; it needs no `main` |
//! | `rejected` | the front end refuses it |
//! | `verifies` | `gc0 verify` accepts it; it is not run, and needs no `main` |
//!
//! What runs is built with `--checks gradual` and `--checks dynamic`, and a `result` case with
//! `--checks none` too, unless N is no number, as when a specification prints. All must print the same. These lines may be added, any number of times:
//!
//! | Comment | Meaning |
//! |---|---|
//! | `// flags: WORDS` | for gc0, before the file's name |
//! | `// args: WORDS` | for the program |
//! | `// stdin: LINE` | a line of the program's input |
//! | `// output: LINE` | together, every line of its stdout, the result included |
//! | `// stderr: TEXT` | is somewhere in the stderr of the gradual build or its run |
//! | `// warning: CODE`, `// error: CODE` | `gc0 verify` gives such a diagnostic |
//! | `// no warnings` | it gives no warning |
//! | `// checks f: field=1 total=2` | the residual checks of `f`, by kind; `always-field` counts the field checks that have no condition |
//! | `// <- here` | the refusal or the failure names this line, as `FILE:LINE` |

use std::path::{Path, PathBuf};

use crate::support::{self, Ending};

pub enum Verdict {
    Result(String),
    Stops(Ending),
    Caught,
    StaticError,
    Rejected,
    Verifies,
}

pub struct CheckCount {
    pub function: String,
    pub kind: String,
    pub count: usize,
}

pub struct Case {
    pub folder: PathBuf,
    pub file: String,
    pub verdict: Verdict,
    pub flags: Vec<String>,
    pub args: Vec<String>,
    pub stdin: String,
    pub output: Vec<String>,
    pub stderr: Vec<String>,
    /// Severities and codes.
    pub diagnostics: Vec<(&'static str, String)>,
    pub no_warnings: bool,
    pub check_counts: Vec<CheckCount>,
    pub marked_lines: Vec<usize>,
}

impl Case {
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = support::read_lossily(path);
        let values = |marker: &'static str| {
            let rests = text.lines().filter_map(move |line| Some(line.split_once(marker)?.1));
            rests.map(|rest| rest.strip_prefix(' ').unwrap_or(rest))
        };
        let words = |marker| values(marker).flat_map(str::split_whitespace).map(String::from).collect();
        let coded = |severity, marker| values(marker).map(move |code| (severity, code.trim().to_owned()));
        let [verdict] = values("// expect:").collect::<Vec<_>>()[..] else {
            return Err("a case needs exactly one `// expect:` line".into());
        };
        let marked = text.lines().enumerate().filter(|(_, line)| line.contains("// <- here"));

        Ok(Self {
            folder: path.parent().ok_or("a case is in a folder")?.to_owned(),
            file: path.file_name().ok_or("a case has a name")?.to_string_lossy().into_owned(),
            verdict: Verdict::parse(verdict.trim())?,
            flags: words("// flags:"),
            args: words("// args:"),
            stdin: values("// stdin:").map(|line| format!("{line}\n")).collect(),
            output: values("// output:").map(String::from).collect(),
            stderr: values("// stderr:").map(|text| text.trim().to_owned()).collect(),
            diagnostics: coded("warning", "// warning:").chain(coded("error", "// error:")).collect(),
            no_warnings: text.contains("// no warnings"),
            check_counts: check_counts(values("// checks "))?,
            marked_lines: marked.map(|(index, _)| index + 1).collect(),
        })
    }
}

impl Verdict {
    fn parse(text: &str) -> Result<Self, String> {
        Ok(match text {
            "check fails" => Self::Stops(Ending::FAILED_CHECK),
            "arithmetic error" => Self::Stops(Ending::ARITHMETIC_ERROR),
            "memory error" => Self::Stops(Ending::MEMORY_ERROR),
            "error status" => Self::Stops(Ending::ERROR_CALL),
            "caught" => Self::Caught,
            "static error" => Self::StaticError,
            "rejected" => Self::Rejected,
            "verifies" => Self::Verifies,
            _ => {
                let word = text.strip_prefix("result ").map(str::to_string);
                Self::Result(word.ok_or(format!("`{text}` is not a verdict"))?)
            }
        })
    }
}

fn check_counts<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Vec<CheckCount>, String> {
    const KINDS: [&str; 7] = ["field", "predicate", "separation", "expression", "safety", "total", "always-field"];
    let mut counts = Vec::new();
    // A comment that merely starts with the word "checks" has no name and colon after it.
    for (function, pairs) in lines.filter_map(|line| line.split_once(':')).filter(|(name, _)| !name.contains(' ')) {
        for pair in pairs.split_whitespace() {
            let known = pair.split_once('=').filter(|(kind, _)| KINDS.contains(kind));
            let parsed = known.and_then(|(kind, count)| Some((kind, count.parse().ok()?)));
            let (kind, count) = parsed.ok_or(format!("`{pair}` is not KIND=COUNT"))?;
            counts.push(CheckCount { function: function.to_owned(), kind: kind.to_owned(), count });
        }
    }
    Ok(counts)
}
