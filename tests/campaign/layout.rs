//! Other ways to write a printed program: with clauses on prototypes, in several files, or partly as
//! a library. The IR keeps no trace of these, so they are applied to the text.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use crate::generator::text::rename;
use crate::grammar;
use crate::subject::{Subject, Texts};

#[derive(Clone)]
pub struct Layout {
    /// Each choice depends on this and on one declaration, so it stays while others are shrunk away.
    seed: u64,
    split: Split,
    /// Prototypes that add clauses to the standard library. Only they may change what a run does.
    pub library_clauses: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Split {
    None,
    UsedFile,
    Library,
}

impl Layout {
    pub fn new(random: &mut Rng) -> Self {
        let split = [Split::None, Split::UsedFile, Split::Library][random.usize(..3)];
        let library_clauses =
            if random.u32(..3) == 0 { grammar::draw("library_clauses", &[], random) } else { String::new() };
        Self { seed: random.u64(..), split, library_clauses }
    }

    /// Fails if a declaration ends up where it cannot see one that it needs.
    pub fn apply(&self, printed: &Subject) -> Result<Subject, String> {
        let (name, classic) = (&printed.files.0[0].0, printed.program.classic);
        let mut paragraphs = printed.text().split("\n\n").peekable();
        let uses = paragraphs.next_if(|first| first.starts_with("#use")).unwrap_or_default();
        let (mut header, mut part, mut rest) =
            (format!("{uses}\n{}\n", self.library_clauses), String::new(), String::new());
        for paragraph in paragraphs {
            let Some(definition) = Definition::parse(paragraph) else {
                *(if rest.is_empty() { &mut header } else { &mut rest }) += &format!("{paragraph}\n\n");
                continue;
            };
            let mut random = Rng::with_seed(FxBuildHasher.hash_one((self.seed, definition.head)));
            if self.split == Split::None || !rest.is_empty() || definition.head == "int main()" || random.u32(..5) == 0
            {
                rest += &definition.with_prototype(&mut random, !classic);
            } else if self.split == Split::Library {
                header += &format!("{}\n{};\n", definition.head, definition.clauses.concat());
                part += &format!("{}\n{}\n", definition.head, definition.body);
            } else {
                header += &definition.with_prototype(&mut random, !classic);
            }
        }
        let file = |stem: &str| format!("{stem}{}", &name[name.len() - 1..]);
        let files = match self.split {
            Split::None => vec![(name.clone(), header + &rest)],
            Split::UsedFile => {
                vec![(name.clone(), format!("#use \"{}\"\n{rest}", file("part.c"))), (file("part.c"), header)]
            }
            Split::Library => {
                vec![(name.clone(), format!("#use <part>\n{rest}")), (file("part.h"), header), (file("part.c"), part)]
            }
        };
        Subject::load_files(Texts(files), classic)
    }
}

/// A real function, as the printer writes it.
struct Definition<'a> {
    head: &'a str,
    /// Each with its newline.
    clauses: Vec<&'a str>,
    body: &'a str,
}

impl<'a> Definition<'a> {
    fn parse(paragraph: &'a str) -> Option<Self> {
        let (head, rest) = paragraph.split_once('\n').filter(|(head, _)| head.ends_with(')'))?;
        let clauses: Vec<&str> = rest.split_inclusive('\n').take_while(|line| line.starts_with("//@")).collect();
        let body = &rest[clauses.concat().len()..];
        (body.starts_with('{') && !head.starts_with('/')).then_some(Self { head, clauses, body })
    }

    /// The function with some clauses moved to a prototype, which names two parameters the other way round.
    fn with_prototype(&self, random: &mut Rng, may_follow: bool) -> String {
        let can_move = |clause: &str| clause.starts_with("//@ requires") || clause.starts_with("//@ ensures");
        let (moved, kept): (Vec<&str>, Vec<&str>) =
            self.clauses.iter().partition(|line| can_move(line) && random.bool());
        let definition = format!("{}\n{}{}\n\n", self.head, kept.concat(), self.body);
        if moved.is_empty() {
            return definition;
        }
        let exchanged = [("x".to_owned(), "y".to_owned()), ("y".to_owned(), "x".to_owned())];
        let prototype = rename(&format!("{}\n{};\n", self.head, moved.concat()), &exchanged);
        if may_follow && random.u32(..4) == 0 { definition + &prototype } else { prototype + &definition }
    }
}
