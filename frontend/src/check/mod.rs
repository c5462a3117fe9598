//! C0's static rules, and the lowering of syntax trees to the IR.
//!
//! A first pass enters every declaration with its [`Site`]. A second lowers each function and
//! predicate, which sees what was declared before it. Throughout, `None` stands for something whose
//! error has been reported.

mod declare;
mod ghost;
mod layout;
mod lower;
mod olds;
mod purity;
mod table;
mod types;

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::facts::Facts;
use crate::ir::{FunctionId, PredicateId, Program, Provenance, Role, ShapeId, SlotId, StructId, Type};
use crate::load::{Request, Site, UnitId, Units};
use crate::names::{NameKind, NameUse};
use crate::reporter::Reporter;
use crate::source::{FileId, Span};
use crate::syntax::ast;
use table::Table;

/// One parsed file.
pub struct Part<'a> {
    pub file: FileId,
    pub unit: UnitId,
    pub tree: ast::File<'a>,
}

/// The program is complete only if no error was reported.
pub fn check(parts: &[Part<'_>], units: &Units, request: &Request, reporter: &mut Reporter) -> (Program, Vec<NameUse>) {
    let mut checker = Checker {
        units,
        reporter,
        need_definitions: request.need_main,
        skipped_names: parts.iter().flat_map(|part| part.tree.skipped_names.iter().copied()).collect(),
        program: Program { classic: request.classic, ..Program::default() },
        names: Vec::new(),
        struct_uses: Vec::new(),
        ghost_uses: Vec::new(),
        globals: Table::new(units),
        struct_tags: Table::new(units),
        predicate_names: Table::new(units),
        defined_tags: FxHashSet::default(),
        functions: Vec::new(),
        predicates: Vec::new(),
        structs: Vec::new(),
        shapes: FxHashMap::default(),
        slots: FxHashMap::default(),
        flattened: 0,
        function_queue: Vec::new(),
        predicate_queue: Vec::new(),
    };
    checker.declare_all(parts);
    checker.lower_all();
    checker.find_main(parts);
    if !request.no_purity_check {
        purity::check(&checker.program, checker.reporter);
    }
    let merges = !request.no_purity_check && checker.program.functions.iter().any(|function| function.olds.len() > 1);
    if !checker.reporter.has_errors() && (merges || !checker.ghost_uses.is_empty()) {
        let facts = Facts::new(&checker.program);
        ghost::check(&checker.program, &facts, &checker.ghost_uses, checker.reporter);
        if merges {
            olds::merge_equal(&mut checker.program, &facts);
        }
    }
    for (span, id) in std::mem::take(&mut checker.struct_uses) {
        checker.note_name(span, checker.program[id].span, NameKind::Struct);
    }
    checker.names.sort_unstable();
    checker.names.dedup();
    (checker.program, checker.names)
}

struct Checker<'a> {
    units: &'a Units,
    reporter: &'a mut Reporter,
    need_definitions: bool,
    skipped_names: FxHashSet<&'a str>,
    program: Program,
    names: Vec<NameUse>,
    /// Kept apart from `names`, because a struct can be mentioned before it is defined.
    struct_uses: Vec<(Span, StructId)>,
    ghost_uses: Vec<(Span, ghost::Used)>,

    globals: Table<'a, Global>,
    struct_tags: Table<'a, StructId>,
    /// Indices into `predicates`.
    predicate_names: Table<'a, usize>,
    /// The structs that each unit defines somewhere.
    defined_tags: FxHashSet<(UnitId, &'a str)>,

    functions: Vec<FunctionEntry<'a>>,
    predicates: Vec<PredicateEntry<'a>>,
    /// The definitions of `program.structs`.
    structs: Vec<Option<layout::StructLayout<'a>>>,
    /// By element type, and whether it is an array.
    shapes: FxHashMap<(Type, bool), ShapeId>,
    slots: FxHashMap<(ShapeId, String), SlotId>,
    /// How many slots have been listed by flattening whole structs.
    flattened: u64,

    /// For each id given out, its index in `functions`. A standard function gets an id only when
    /// it is called, so the rest stay out of the program.
    function_queue: Vec<usize>,
    predicate_queue: Vec<usize>,
}

/// What an ordinary name means at the top level.
#[derive(Clone)]
enum Global {
    /// An index into [`Checker::functions`].
    Function(usize),
    Typedef {
        ty: Option<types::Resolved>,
        span: Span,
    },
    Printf,
    Format,
}

struct FunctionEntry<'a> {
    /// Every prototype and the definition, in source order.
    declarations: Vec<(Site, &'a ast::Function<'a>)>,
    /// The index of the definition among them, or else 0.
    principal: usize,
    /// A parameter whose type has an error is `void`.
    params: Vec<Type>,
    result: Option<Type>,
    pure: bool,
    role: Role,
    /// For a function type, the functions that are given it.
    targets: BTreeSet<FunctionId>,
    /// For a prototype that stands as a function of its own, the entry that it calls.
    wraps: Option<usize>,
    /// For a standard function to which the program adds clauses, the entry that the program calls.
    wrapper: Option<usize>,
    id: Option<FunctionId>,
}

impl<'a> FunctionEntry<'a> {
    fn principal(&self) -> (Site, &'a ast::Function<'a>) {
        self.declarations[self.principal]
    }

    fn is_ghost(&self) -> bool {
        self.role == Role::Ghost
    }

    fn is_defined(&self) -> bool {
        self.wraps.is_some() || self.role == Role::Dispatcher || self.principal().1.body.is_some()
    }
}

struct PredicateEntry<'a> {
    site: Site,
    tree: &'a ast::Predicate<'a>,
    params: Vec<Type>,
    id: Option<PredicateId>,
}

impl<'a> Checker<'a> {
    fn lower_all(&mut self) {
        let mut kept: Vec<usize> = (0..self.functions.len()).collect();
        kept.retain(|&entry| self.functions[entry].declarations.iter().any(|(site, _)| !self.is_standard(*site)));
        kept.sort_by_key(|&entry| self.functions[entry].principal().0.order());
        for entry in kept {
            self.function_id(entry);
        }
        for entry in 0..self.predicates.len() {
            if !self.is_standard(self.predicates[entry].site) {
                self.predicate_id(entry);
            }
        }
        loop {
            if let Some(&entry) = self.function_queue.get(self.program.functions.len()) {
                let function = lower::function(self, entry);
                self.program.functions.push(function);
            } else if let Some(&entry) = self.predicate_queue.get(self.program.predicates.len()) {
                let predicate = lower::predicate(self, entry);
                self.program.predicates.push(predicate);
            } else {
                break;
            }
        }
        for id in self.program.function_ids() {
            if self.program[id].role == Role::Dispatcher {
                self.program.functions[id.index()].body = lower::dispatch(self, id);
            }
        }
    }

    fn entry(&self, id: FunctionId) -> &FunctionEntry<'a> {
        &self.functions[self.function_queue[id.index()]]
    }

    fn function_id(&mut self, entry: usize) -> FunctionId {
        *self.functions[entry].id.get_or_insert_with(|| {
            self.function_queue.push(entry);
            FunctionId(self.function_queue.len() as u32 - 1)
        })
    }

    fn predicate_id(&mut self, entry: usize) -> PredicateId {
        *self.predicates[entry].id.get_or_insert_with(|| {
            self.predicate_queue.push(entry);
            PredicateId(self.predicate_queue.len() as u32 - 1)
        })
    }

    fn find_main(&mut self, parts: &[Part<'_>]) {
        let end = Site { unit: UnitId::USER, part: 0, item: 0 }.at_end();
        if let Some(&Global::Function(entry)) = self.globals.get("main", end)
            && self.functions[entry].is_defined()
        {
            self.program.main = Some(self.function_id(entry));
        } else if let Some(last) = parts.last().filter(|_| self.need_definitions && !self.may_be_declared("main")) {
            let start = Span { file: last.file, start: 0, end: 0 };
            let error = Diagnostic::error("missing-main", start, "the program has no `main` function");
            self.report(error.with_help("define `int main()`, or check the file on its own with `gc0 verify`"));
        }
    }

    fn is_standard(&self, site: Site) -> bool {
        self.units.provenance(site.unit) == Provenance::Standard
    }

    /// Whether `name` may be declared in text that could not be read.
    fn may_be_declared(&self, name: &str) -> bool {
        self.reporter.has_lost_declarations() || self.skipped_names.contains(name)
    }

    fn note_name(&mut self, span: Span, definition: Span, kind: NameKind) {
        self.names.push(NameUse { span, definition, kind });
    }

    fn report(&mut self, error: Diagnostic) {
        self.reporter.report(error);
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    /// Reports a name that means nothing, with the mend that `help` finds.
    fn unknown<T>(
        &mut self,
        what: Unknown,
        name: ast::Name<'_>,
        help: impl FnOnce(&Self) -> Option<String>,
    ) -> Option<T> {
        if self.may_be_declared(name.text) {
            return None;
        }
        let (code, noun) = match what {
            Unknown::Variable => ("unknown-variable", "variable"),
            Unknown::Function => ("unknown-function", "function"),
            Unknown::Predicate => ("unknown-predicate", "predicate"),
            Unknown::Type => ("unknown-type", "type"),
        };
        let mut error = Diagnostic::error(code, name.span, format!("unknown {noun} `{}`", name.text));
        if !self.reporter.is_full() {
            error.help.extend(help(self));
        }
        self.fail(error)
    }
}

#[derive(Clone, Copy)]
enum Unknown {
    Variable,
    Function,
    Predicate,
    Type,
}

/// The error for a second `name`, which points back at the first.
fn duplicate(what: &str, name: ast::Name<'_>, first: Span) -> Diagnostic {
    Diagnostic::error("duplicate", name.span, format!("there is already a {what} called `{}`", name.text))
        .with_label(first, "the first is here")
}
