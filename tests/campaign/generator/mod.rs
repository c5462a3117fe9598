//! Small well-typed programs, dense in what a verifier can get wrong.
//!
//! Three choices make faults likely to show. Each program has few features, so that they meet
//! often. Each function keeps restating a few facts, with writes, calls, branches and loops in
//! between, so that a stale fact removes a check that matters. And `main` reads values, aliasing
//! and missing permissions from its input, so that one build is tried on many heaps.

mod call;
mod declaration;
mod driver;
mod fact;
mod function;
mod pattern;
mod scope;
mod stmt;
mod term;
pub mod text;

use fastrand::Rng;

use declaration::{Declaration, Kind, LIBRARY, LIBRARY_TEXT, Sort};
use fact::{Fact, Topic};
use scope::Scope;
use stmt::Move;

/// The text of a program. It includes the whole library, most of which it does not use.
pub fn generate(random: &mut Rng) -> String {
    let mut generator = Generator::new(random.fork());
    for _ in 0..generator.random.usize(..2) {
        generator.predicate();
    }
    if generator.theme.pure_functions && generator.chance(60) {
        generator.pure_function();
    }
    for _ in 0..generator.random.usize(2..=4) {
        generator.function();
    }
    generator.main();
    generator.source
}

/// Whether the generator wrote this declaration, as opposed to taking it from the library.
pub fn is_written_afresh(name: &str) -> bool {
    name == "main" || name.ends_with(|c: char| c.is_ascii_digit())
}

/// What one program is about.
struct Theme {
    /// The sorts of reference.
    sorts: Vec<Sort>,
    fields: Vec<&'static str>,
    moves: Vec<(u32, Move)>,
    /// What most of its facts are about.
    topic: Topic,
    /// The percentage of contracts and invariants that are precise.
    precision: u32,
    pure_functions: bool,
    overflow: bool,
    /// A value that `x` may have. One assertion, since each is slow, is false for it alone.
    secret: Option<i32>,
    partial_operations: bool,
    /// Every array has two elements, and every contract says so.
    long_arrays: bool,
}

/// What is known of the function that is being written.
#[derive(Default)]
struct Draft {
    text: String,
    /// What has been stated so far, to be stated again.
    facts: Vec<Fact>,
    conditions: Vec<Fact>,
    /// The scope at each `return`.
    exits: Vec<Scope>,
    /// The local that every `return` gives.
    result: &'static str,
    /// Its own signature, for recursion.
    signature: Option<Declaration>,
    /// The counter of the innermost loop.
    counter: Option<String>,
    depth: usize,
    /// How many more statements it should get.
    budget: i32,
}

struct Generator {
    random: Rng,
    theme: Theme,
    declarations: Vec<Declaration>,
    source: String,
    draft: Draft,
    /// The claims that the terms written since it was last emptied rely on.
    needs: Vec<String>,
    last_number: u32,
}

impl Generator {
    fn new(mut random: Rng) -> Self {
        let sorts = match random.u32(..20) {
            0..14 => vec![Sort::Node],
            14..17 => vec![Sort::Array],
            17 => vec![Sort::Node, Sort::Array],
            18 => vec![Sort::Box],
            _ => vec![],
        };
        let topic = Topic::ALL[random.usize(..Topic::ALL.len())];
        let theme = Theme {
            topic,
            fields: if random.u32(..3) == 0 { vec!["v", "w"] } else { vec!["v"] },
            moves: Move::weights(&mut random),
            precision: [0, 25, 50, 75, 100][random.usize(..5)],
            pure_functions: topic == Topic::Query || random.u32(..6) == 0,
            overflow: sorts.is_empty() || random.u32(..6) == 0,
            secret: (random.u32(..30) == 0).then(|| random.i32(1 << 20..)),
            partial_operations: random.u32(..4) == 0,
            long_arrays: random.bool(),
            sorts,
        };
        let mut generator = Self {
            random,
            theme,
            declarations: Vec::new(),
            source: LIBRARY_TEXT.to_owned(),
            draft: Draft::default(),
            needs: Vec::new(),
            last_number: 0,
        };
        generator.choose_from_library();
        generator
    }

    /// Takes a few declarations of each kind, with the predicates that their contracts name.
    fn choose_from_library(&mut self) {
        let pure = if self.theme.pure_functions { self.random.usize(1..=3) } else { 0 };
        let observers = usize::from(self.chance(if self.theme.topic == Topic::Query { 40 } else { 5 }));
        let predicates = self.random.usize(if self.theme.topic == Topic::Instance { 1..=3 } else { 0..=1 });
        let procedures = self.random.usize(1..=3);
        let quotas = [
            (Kind::Pure, pure),
            (Kind::Observer, observers),
            (Kind::Predicate, predicates),
            (Kind::Procedure, procedures),
        ];
        for (kind, count) in quotas {
            let fits = |sort: Sort| sort == Sort::Int || self.theme.sorts.contains(&sort);
            let suits = |entry: &&Declaration| {
                entry.kind == kind && entry.params.iter().map(|param| param.0).chain(entry.result).all(fits)
            };
            let candidates: Vec<&Declaration> = LIBRARY.iter().filter(suits).collect();
            self.random.choose_multiple(candidates, count).into_iter().for_each(|entry| self.adopt(entry));
        }
    }

    fn adopt(&mut self, entry: &Declaration) {
        if self.find(&entry.name).is_some() {
            return;
        }
        self.declarations.push(entry.clone());
        for field in ["w", "next"] {
            if text::mentions(&entry.requires, field) && !self.theme.fields.contains(&field) {
                self.theme.fields.push(field);
            }
        }
        let named =
            |other: &&Declaration| other.kind == Kind::Predicate && text::mentions(&entry.requires, &other.name);
        LIBRARY.iter().filter(named).for_each(|predicate| self.adopt(predicate));
    }

    /// Adds a declaration to the program, for later ones to use.
    fn declare(&mut self, source: &str) {
        self.declarations.push(Declaration::parse(source));
        self.source += &format!("\n{source}\n");
    }

    fn find(&self, name: &str) -> Option<&Declaration> {
        self.declarations.iter().find(|declaration| declaration.name == name)
    }

    fn any_of_kind(&mut self, kinds: &[Kind]) -> Option<Declaration> {
        let matching: Vec<&Declaration> = self.declarations.iter().filter(|d| kinds.contains(&d.kind)).collect();
        self.random.choice(matching).cloned()
    }

    /// Whether a formula reaches a `?` or an ordinary function.
    fn is_vague(&self, formula: &str) -> bool {
        let is_vague_name = |word: &str| {
            self.declarations.iter().chain(LIBRARY.iter()).find(|named| named.name == word).is_some_and(|named| {
                let others = text::rename(&named.requires, &[(word.to_owned(), String::new())]);
                named.kind == Kind::Observer || self.is_vague(&others)
            })
        };
        text::split(formula, " && ").contains(&"?") || text::words(formula).any(is_vague_name)
    }

    fn fresh_name(&mut self, stem: &str) -> String {
        self.last_number += 1;
        format!("{stem}{}", self.last_number)
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn line(&mut self, line: impl AsRef<str>) {
        self.draft.text += line.as_ref();
        self.draft.text.push('\n');
    }
}
