//! Draws one text from a grammar.

use std::hash::BuildHasher;
use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Alternative, Rule};

/// Each program stresses some alternatives and nearly drops others, so that its features meet often.
const EMPHASIS: [u32; 5] = [1, 8, 8, 8, 24];

/// Below this many rules, the flags that end a recursion are set whatever the grammar says.
const MAX_DEPTH: usize = 40;

type Bindings<'a> = [(&'a str, String)];

pub struct Expander<'g> {
    rules: &'g FxHashMap<String, Rule>,
    random: Rng,
    theme: u64,
    flags: FxHashSet<String>,
    added: Vec<(String, Arc<Alternative>)>,
    settled: FxHashMap<String, String>,
    last_number: u32,
    depth: usize,
}

impl<'g> Expander<'g> {
    pub fn new(rules: &'g FxHashMap<String, Rule>, flags: &[&str], mut random: Rng) -> Self {
        let (flags, settled) = (flags.iter().map(|&flag| flag.to_owned()).collect(), FxHashMap::default());
        Self { rules, theme: random.u64(..), random, flags, added: Vec::new(), settled, last_number: 0, depth: 0 }
    }

    /// Gives `None` if no alternative can be completed.
    pub fn rule(&mut self, name: &str, args: Vec<String>) -> Option<String> {
        let params = &self.find(name).params;
        assert_eq!(params.len(), args.len(), "the arguments of `{name}`");
        let bindings: Vec<_> = params.iter().map(String::as_str).zip(args).collect();
        let mut offers = self.offers(name, &bindings);
        while !offers.is_empty() {
            let mut roll = self.random.u32(..offers.iter().map(|(weight, _)| weight).sum::<u32>());
            let chosen = offers.iter().position(|(weight, _)| roll.checked_sub(*weight).map(|r| roll = r).is_none());
            let (added, (_, alternative)) = (self.added.len(), offers.remove(chosen.expect("it is below the sum")));
            self.depth += 1;
            let text = self.text(&alternative.text, &bindings);
            self.depth -= 1;
            match text {
                Some(text) => return Some(text),
                None => self.added.truncate(added),
            }
        }
        None
    }

    fn find(&self, name: &str) -> &'g Rule {
        self.rules.get(name).unwrap_or_else(|| panic!("there is no rule `{name}`"))
    }

    /// The alternatives that the flags allow, with their weights in this program.
    fn offers(&self, name: &str, bindings: &Bindings<'_>) -> Vec<(u32, Arc<Alternative>)> {
        let added = self.added.iter().filter(|(rule, _)| rule == name).map(|(_, alternative)| alternative);
        let all = self.find(name).alternatives.iter().chain(added).enumerate();
        let emphasis =
            |at: usize| Rng::with_seed(FxBuildHasher.hash_one((self.theme, name, at))).usize(..EMPHASIS.len());
        let allowed = all.filter(|(_, alternative)| self.meets(&alternative.flags, bindings));
        allowed.map(|(at, alternative)| (alternative.weight * EMPHASIS[emphasis(at)], alternative.clone())).collect()
    }

    fn meets(&self, flags: &str, bindings: &Bindings<'_>) -> bool {
        let is_set = |flag: &str| match flag.split_once('=') {
            Some((name, value)) => bindings.iter().rfind(|(bound, _)| *bound == name).is_some_and(|(_, v)| v == value),
            None => self.flags.contains(flag) || (self.depth > MAX_DEPTH && ["deep", "nested"].contains(&flag)),
        };
        flags.split_whitespace().all(|flag| is_set(flag.trim_start_matches('!')) != flag.starts_with('!'))
    }

    fn text(&mut self, mut source: &str, bindings: &Bindings<'_>) -> Option<String> {
        let mut out = String::new();
        while let Some((before, after)) = source.split_once('$') {
            let (name, rest) =
                after.split_at(after.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(after.len()));
            out += before;
            source = rest;
            if name.is_empty() {
                source = rest.strip_prefix('$').unwrap_or_else(|| panic!("a stray `$` before `{rest}`"));
                out.push('$');
            } else if let Some((_, value)) = bindings.iter().rfind(|(bound, _)| *bound == name) {
                out += value;
            } else if self.rules.get(name).is_some_and(|rule| rule.params.is_empty()) {
                out += &self.rule(name, Vec::new())?;
            } else {
                let inside =
                    rest.strip_prefix('(').unwrap_or_else(|| panic!("`{name}` is unknown, or needs arguments"));
                let (args, after) = inside.split_at(find_outside_brackets(inside, ')').expect("a closing parenthesis"));
                source = &after[1..];
                out += &self.form(name, args, bindings)?;
            }
        }
        Some(out + source)
    }

    fn form(&mut self, name: &str, args: &str, bindings: &Bindings<'_>) -> Option<String> {
        let (first, rest) = first_argument(args);
        let (second, last) = first_argument(rest);
        let number = |text: &str| text.parse::<u32>().unwrap_or_else(|_| panic!("`{text}` in `{name}` is no number"));
        let chosen = match name {
            "one" => self.random.choice(arguments(args))?,
            "maybe" => ["", rest][usize::from(self.random.u32(..100) < number(first))],
            "odds" => [last, second][usize::from(self.random.u32(..100) < number(first))],
            "if" => ["", rest][usize::from(self.meets(first, bindings))],
            "many" => {
                let count = self.random.u32(number(first)..=number(second));
                return (0..count).map(|_| Some(self.text(last, bindings)? + "\n")).collect();
            }
            "with" => return self.with(first, rest, bindings),
            "let" => {
                let value = self.text(second, bindings)?;
                return self.text(last, &[bindings, &[(first, value)]].concat());
            }
            "rename" => return Some(self.text(last, bindings)?.replace(first, &self.text(second, bindings)?)),
            "number" => return Some(self.random.u32(number(first)..=number(second)).to_string()),
            "fresh" => {
                self.last_number += 1;
                return Some(format!("{first}{}", self.last_number));
            }
            "call" => return self.text(first, bindings).and_then(|rule| self.rule(&rule, Vec::new())),
            "once" if self.settled.contains_key(first) => return self.settled.get(first).cloned(),
            "once" => {
                return self
                    .rule(first, Vec::new())
                    .inspect(|text| _ = self.settled.insert(first.into(), text.clone()));
            }
            "add" => {
                let (rule, alternative) = (self.text(first, bindings)?, self.text(rest, bindings)?);
                self.added.push((rule, Alternative::parse(&alternative)));
                ""
            }
            "scope" => {
                let added = self.added.len();
                return self.text(args, bindings).inspect(|_| self.added.truncate(added));
            }
            "each" => {
                return self
                    .offers(first, &[])
                    .iter()
                    .map(|(_, each)| Some(self.text(&each.text, &[])? + "\n"))
                    .collect();
            }
            _ => {
                let values = arguments(args).into_iter().map(|arg| self.text(arg, bindings)).collect::<Option<_>>()?;
                return self.rule(name, values);
            }
        };
        self.text(chosen, bindings)
    }

    fn with(&mut self, flags: &str, source: &str, bindings: &Bindings<'_>) -> Option<String> {
        let (flags, outer) = (self.text(flags, bindings)?, self.flags.clone());
        for flag in flags.split_whitespace() {
            let (flag, percent) = flag.split_once(':').unwrap_or((flag, "100"));
            if self.random.u32(..100) < percent.parse().expect("a percentage") {
                _ = match flag.strip_prefix('!') {
                    Some(flag) => self.flags.remove(flag),
                    None => self.flags.insert(flag.to_owned()),
                };
            }
        }
        let text = self.text(source, bindings);
        self.flags = outer;
        text
    }
}

fn find_outside_brackets(text: &str, wanted: char) -> Option<usize> {
    let mut depth = 0;
    text.find(|c| {
        let found = depth == 0 && c == wanted;
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        found
    })
}

fn first_argument(args: &str) -> (&str, &str) {
    find_outside_brackets(args, ',').map_or((args.trim(), ""), |at| (args[..at].trim(), args[at + 1..].trim()))
}

fn arguments(mut args: &str) -> Vec<&str> {
    let mut found = Vec::new();
    while let Some(at) = find_outside_brackets(args, ',') {
        found.push(args[..at].trim());
        args = &args[at + 1..];
    }
    found.push(args.trim());
    found
}
