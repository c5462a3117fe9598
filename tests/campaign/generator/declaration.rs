//! The predicates and functions that a generated program can name.

use std::sync::LazyLock;

use super::text::{self, Claim};

pub const LIBRARY_TEXT: &str = include_str!("library.c0");

pub static LIBRARY: LazyLock<Vec<Declaration>> =
    LazyLock::new(|| LIBRARY_TEXT.split("\n\n").skip(1).map(Declaration::parse).collect());

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Node,
    Array,
    Box,
}

impl Sort {
    pub fn type_name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Node => "Node*",
            Self::Array => "int[]",
            Self::Box => "int*",
        }
    }

    fn parse(type_name: &str) -> Option<Self> {
        [Self::Int, Self::Node, Self::Array, Self::Box].into_iter().find(|sort| sort.type_name() == type_name)
    }

    /// The two parameters and the local that every generated function has of this sort.
    pub fn variables(self) -> [&'static str; 3] {
        match self {
            Self::Int => ["x", "y", "t"],
            Self::Node => ["a", "b", "c"],
            Self::Array => ["A", "B", "C"],
            Self::Box => ["p", "q", "r"],
        }
    }

    pub fn local(self) -> &'static str {
        self.variables()[2]
    }
}

pub type Variable = (Sort, String);

pub fn parameter_list(params: &[Variable]) -> String {
    params.iter().map(|(sort, name)| format!("{} {name}", sort.type_name())).collect::<Vec<_>>().join(", ")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Predicate,
    Pure,
    /// An ordinary function that writes nothing, so that a specification may call it.
    Observer,
    Procedure,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub kind: Kind,
    pub name: String,
    pub params: Vec<Variable>,
    pub result: Option<Sort>,
    /// A predicate's body counts as its precondition.
    pub requires: String,
    pub ensures: String,
}

impl Declaration {
    pub fn parse(source: &str) -> Self {
        let clause = |keyword: &str| source.lines().find_map(|line| line.strip_prefix(keyword)?.strip_suffix(';'));
        let predicate = clause("//@ predicate ").and_then(|rest| rest.split_once(" = "));
        let (result, head) = match predicate {
            Some((head, _)) => ("", head),
            None => source.lines().next().and_then(|line| line.split_once(' ')).expect("a function's head"),
        };
        let (name, params) = text::application(head).expect("a name and parameters");
        let params = params.iter().filter_map(|param| param.split_once(' '));
        let kind = match () {
            _ if predicate.is_some() => Kind::Predicate,
            _ if source.contains("//@ pure;") => Kind::Pure,
            _ if name.starts_with("look") => Kind::Observer,
            _ => Kind::Procedure,
        };
        Self {
            kind,
            name: name.to_owned(),
            params: params.map(|(ty, name)| (Sort::parse(ty).expect("a known type"), name.to_owned())).collect(),
            result: Sort::parse(result),
            requires: predicate.map(|(_, body)| body).or(clause("//@ requires ")).unwrap_or("?").to_owned(),
            ensures: clause("//@ ensures ").unwrap_or("?").to_owned(),
        }
    }

    /// One of this declaration's formulas, in terms of `args`.
    pub fn instantiate(&self, formula: &str, args: &[impl AsRef<str>]) -> String {
        let names = self.params.iter().zip(args).map(|((_, param), arg)| (param.clone(), arg.as_ref().to_owned()));
        text::rename(formula, &names.collect::<Vec<_>>())
    }

    pub fn is_generated_function(&self) -> bool {
        self.kind == Kind::Procedure && super::is_written_afresh(&self.name)
    }

    pub fn takes(&self, args: &[impl AsRef<str>]) -> Vec<Claim> {
        text::claims(&self.instantiate(&self.requires, args))
    }

    pub fn apply(&self, args: &[String]) -> String {
        format!("{}({})", self.name, args.join(", "))
    }
}
