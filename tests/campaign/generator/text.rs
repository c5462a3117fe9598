//! The little that the generator needs to know about the C0 text that it writes.

/// A claim, such as `acc(a->v)` or `list(a)`, that is held if a condition is true.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// Empty if it is always held.
    pub when: String,
    pub text: String,
}

impl Claim {
    pub fn always(text: impl Into<String>) -> Self {
        Self { when: String::new(), text: text.into() }
    }

    pub fn formula(&self) -> String {
        if self.when.is_empty() { self.text.clone() } else { format!("({} ? {} : true)", self.when, self.text) }
    }
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '\\'
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word(c)).filter(|word| !word.is_empty())
}

pub fn mentions(text: &str, name: &str) -> bool {
    words(text).any(|word| word == name)
}

/// Replaces whole words, all at once.
pub fn rename(text: &str, names: &[(String, String)]) -> String {
    let mut renamed = String::new();
    for piece in text.split_inclusive(|c| !is_word(c)) {
        let word = piece.trim_end_matches(|c| !is_word(c));
        renamed += names.iter().find(|(from, _)| from == word).map_or(word, |(_, to)| to);
        renamed += &piece[word.len()..];
    }
    renamed
}

/// Splits at each `separator` that is outside all parentheses.
pub fn split<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, c) in text.char_indices() {
        depth += i32::from(c == '(') - i32::from(c == ')');
        if depth == 0 && at >= start && text[at..].starts_with(separator) {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
    }
    parts.push(&text[start..]);
    parts
}

/// The name and the arguments, if all of `text` is one call, instance or `acc`.
pub fn application(text: &str) -> Option<(&str, Vec<&str>)> {
    let (name, args) = text.strip_suffix(')')?.split_once('(')?;
    (split(text, " ").len() == 1 && name.chars().all(is_word) && !name.is_empty()).then(|| (name, split(args, ", ")))
}

/// The condition and the arms of `(c ? a : b)`.
fn conditional(text: &str) -> Option<(&str, &str, &str)> {
    let inside = text.strip_prefix('(')?.strip_suffix(')').filter(|_| split(text, " ").len() == 1)?;
    let [condition, arms] = split(inside, " ? ")[..] else { return None };
    let [then, otherwise] = split(arms, " : ")[..] else { return None };
    Some((condition, then, otherwise))
}

/// The claims of a formula. Every function gives a number, so a bare application is a claim.
pub fn claims(formula: &str) -> Vec<Claim> {
    let mut found = Vec::new();
    for conjunct in split(formula, " && ") {
        if let Some((condition, then, otherwise)) = conditional(conjunct) {
            for (when, arm) in [(condition.to_owned(), then), (negate(condition), otherwise)] {
                found.extend(claims(arm).into_iter().map(|claim| Claim { when: when.clone(), ..claim }));
            }
        } else if application(conjunct).is_some() {
            found.push(Claim::always(conjunct));
        }
    }
    found
}

/// The conjuncts of a formula that are boolean expressions.
pub fn tests(formula: &str) -> impl Iterator<Item = &str> {
    let is_test = |part: &&str| !["", "?", "true"].contains(part) && claims(part).is_empty();
    split(formula, " && ").into_iter().filter(is_test)
}

pub fn negate(condition: &str) -> String {
    format!("!({condition})")
}

pub fn conjoin(conjuncts: &[String]) -> String {
    if conjuncts.is_empty() { "true".into() } else { conjuncts.join(" && ") }
}
