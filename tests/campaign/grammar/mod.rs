//! Programs drawn from the `.grammar` files in this folder.
//!
//! A rule is a name with parameters, and its alternatives. Before the `|` of each stand its weight,
//! and the flags that must be set or, with `!`, clear. The flag `name=value` is set if that parameter
//! has that value. A line that is indented further continues the alternative.
//!
//! ```text
//! sum(left):
//!   3| $left + 1
//!   !deep| $with(deep, $sum($left * 2))
//! ```
//!
//! `$name` is a parameter, a rule or one of the forms below, and `$$` is a `$`. A rule's arguments are
//! expanded once, before it. An alternative that needs a rule with nothing to offer gives way to another.
//!
//! | Form | Text |
//! |---|---|
//! | `$one(a, b, ...)` | one of them |
//! | `$maybe(percent, text)`, `$if(flags, text)` | `text`, or nothing |
//! | `$odds(percent, a, b)` | `a`, or else `b` |
//! | `$many(least, most, text)` | `text`, drawn that often |
//! | `$with(flags, text)` | `text`, with those flags. `flag:30` is set 30 times in 100 |
//! | `$let(name, value, text)` | `text`, in which `$name` is `value` |
//! | `$rename(old, new, text)` | `text`, with `new` wherever it has `old` |
//! | `$number(least, most)`, `$fresh(stem)` | a number, and a name that is new |
//! | `$call(rule)` | the rule whose name this expands to |
//! | `$once(rule)` | the same text throughout a program |
//! | `$add(rule, alternative)` | nothing. The rule has this alternative until the end of the `$scope(text)` |
//! | `$each(rule)` | all of the rule's alternatives |

mod expand;

use std::fs;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::corpus;

/// Read when the campaign starts, so that a change to a grammar needs no build.
static RULES: LazyLock<FxHashMap<String, Rule>> =
    LazyLock::new(|| read(&corpus::root().join("tests/campaign/grammar")));

/// A text that the rule `start` can give, with these flags set.
pub fn draw(start: &str, flags: &[&str], random: &mut Rng) -> String {
    expand::Expander::new(&RULES, flags, random.fork())
        .rule(start, Vec::new())
        .expect("the first rule has an alternative")
}

#[derive(Default)]
struct Rule {
    params: Vec<String>,
    alternatives: Vec<Arc<Alternative>>,
}

struct Alternative {
    weight: u32,
    flags: String,
    text: String,
}

impl Alternative {
    fn parse(source: &str) -> Arc<Self> {
        let (head, text) = source.split_once('|').unwrap_or_else(|| panic!("no `|` in the alternative `{source}`"));
        let flags = head.trim().trim_start_matches(|c: char| c.is_ascii_digit());
        let weight = head.trim().strip_suffix(flags).and_then(|digits| digits.parse().ok()).unwrap_or(1);
        Arc::new(Self { weight, flags: flags.to_owned(), text: text.trim().to_owned() })
    }
}

fn read(folder: &Path) -> FxHashMap<String, Rule> {
    let mut rules = FxHashMap::default();
    for file in corpus::files_ending_in(folder, &["grammar"]) {
        let text = fs::read_to_string(file).expect("a grammar can be read");
        let mut sources: Vec<(&str, Vec<String>)> = Vec::new();
        for line in text.lines().filter(|line| !line.trim().is_empty() && !line.trim().starts_with('#')) {
            match (sources.last_mut(), line.len() - line.trim_start().len()) {
                (_, 0) => sources.push((line.trim_end_matches([':', ')']), Vec::new())),
                (Some((_, alternatives)), 2) => alternatives.push(line.to_owned()),
                (Some((_, alternatives)), _) if !alternatives.is_empty() => {
                    alternatives.last_mut().into_iter().for_each(|last| last.extend(["\n", line.trim()]))
                }
                _ => panic!("this line continues nothing: {line}"),
            }
        }
        for (head, alternatives) in sources {
            let (name, params) = head.split_once('(').unwrap_or((head, ""));
            let params = params.split(", ").filter(|param| !param.is_empty()).map(String::from).collect();
            let alternatives = alternatives.iter().map(|source| Alternative::parse(source)).collect();
            assert!(rules.insert(name.to_owned(), Rule { params, alternatives }).is_none(), "two rules are `{name}`");
        }
    }
    rules
}
