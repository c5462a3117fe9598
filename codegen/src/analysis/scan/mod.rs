//! One pass over all that a run may evaluate, which builds the graph of scopes.
//!
//! The scan may count more as evaluated than lowering evaluates, but never less.

mod code;
mod specification;

use gc0_frontend::ir::{FunctionId, LocalId};
use gc0_frontend::plan::Site;

use super::scopes::{Entry, START, Scopes, Summary};
use super::slices::Slice;
use super::{Checks, Duties, Groups, Scope, Transfers, WalkKind};

/// Scans all that the start of the program reaches. Without `transfers`, every footprint that
/// could change hands is taken to be walked.
pub fn scan(checks: &Checks<'_>, groups: &Groups, main: FunctionId, transfers: Option<&Transfers>) -> Scopes {
    let mut scan = Scan {
        checks,
        groups,
        transfers,
        graph: Scopes::default(),
        at: START,
        function: main,
        slice: Slice::default(),
        returns: Vec::new(),
        innermost: Loop::default(),
        in_past: false,
    };
    scan.number(Scope::Start);
    for at in 0.. {
        let Some(&scope) = scan.graph.scopes.get(at) else { break };
        scan.at = at;
        match scope {
            Scope::Start => {
                let duties = checks.precondition(main, Site::Start, main);
                let moves = scan.moves(|transfers| transfers.borrow(main).walk_in);
                scan.formula(&checks.program[main].requires, Context::quoted(duties), moves);
                scan.enter(Entry::Borrowed, Scope::Body(main));
            }
            Scope::Body(function) => scan.body(function),
            // Scanned with its function.
            Scope::Loop(..) => {}
            Scope::Walk(walk) => {
                let (formula, duties) = checks.walk(walk);
                scan.formula(formula, Context::quoted(duties), walk.kind == WalkKind::Move);
            }
        }
    }
    scan.graph
}

struct Scan<'a> {
    checks: &'a Checks<'a>,
    groups: &'a Groups,
    transfers: Option<&'a Transfers>,
    graph: Scopes,
    /// The number of the current scope.
    at: usize,
    /// The function whose body is being scanned, and what it is found to need.
    function: FunctionId,
    slice: Slice,
    returns: Vec<Site>,
    innermost: Loop,
    /// Inside an `\old` that is evaluated where it stands.
    in_past: bool,
}

#[derive(Clone, Copy, Default)]
struct Loop {
    /// Whether it is known to run, which a ghost loop may not.
    runs: bool,
    has_break: bool,
}

/// Where an expression stands.
#[derive(Clone, Copy)]
struct Context<'a> {
    duties: Duties<'a>,
    text: Text,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Text {
    Code,
    /// One of the current function's own.
    Specification,
    /// A callee's precondition or a predicate's body, which has names of its own.
    Quoted,
}

impl<'a> Context<'a> {
    fn quoted(duties: Duties<'a>) -> Self {
        Self { duties, text: Text::Quoted }
    }

    /// For the instance of an `unfolding` and the operand of an `\old`, which are specifications even in code.
    fn outside_code(self) -> Self {
        Self { text: if self.text == Text::Code { Text::Specification } else { self.text }, ..self }
    }
}

impl<'a> Scan<'a> {
    fn own(&self, site: Site) -> Context<'a> {
        let text = if site == Site::Code { Text::Code } else { Text::Specification };
        Context { duties: self.checks.own(self.function, site), text }
    }

    fn number(&mut self, scope: Scope) -> usize {
        let Scopes { numbers, scopes, summaries, .. } = &mut self.graph;
        *numbers.entry(scope).or_insert_with(|| {
            scopes.push(scope);
            summaries.push(Summary::default());
            scopes.len() - 1
        })
    }

    fn scope(&self) -> Scope {
        self.graph.scopes[self.at]
    }

    fn summary(&mut self) -> &mut Summary {
        &mut self.graph.summaries[self.at]
    }

    fn enter(&mut self, entry: Entry, scope: Scope) -> usize {
        let number = self.number(scope);
        self.summary().entered.push((entry, number));
        if self.in_past {
            self.graph.summaries[number].entered_in_past = true;
        }
        number
    }

    /// Whether a footprint may be walked, where `walks` gives the answer once it is known.
    fn moves(&self, walks: impl FnOnce(&Transfers) -> bool) -> bool {
        self.transfers.is_none_or(walks)
    }

    fn read_local(&mut self, local: LocalId, cx: Context<'_>) {
        if cx.text != Text::Quoted {
            self.slice.locals.insert(local);
        }
    }
}
