//! When a residual check runs and why it is left, in words. The language server says the same.

use std::collections::{HashMap, HashSet, VecDeque};

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Function, Node, Program, Provenance, Stmt, StmtKind};
use gc0_frontend::source::{FileId, Sources, Span};
use gc0_verifier::{Cause, Check, Origin, OriginKind, Unit};

use crate::report::unit_name;

/// What makes a formula imprecise at some place.
enum Imprecision {
    /// It is there, and this says what it is.
    Here(String),
    /// It is in the precondition or the body of what is named there.
    Behind(Unit),
}

pub struct Reasons<'a> {
    program: &'a Program,
    sources: &'a Sources,
    imprecisions: HashMap<Span, Imprecision>,
}

impl<'a> Reasons<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources) -> Self {
        let mut reasons = Self { program, sources, imprecisions: HashMap::new() };
        for predicate in &program.predicates {
            reasons.survey(Node::Formula(&predicate.body), &format!("the body of `{}`", predicate.name));
        }
        for id in program.function_ids() {
            reasons.survey_function(&program[id]);
            // The verifier blames the whole precondition of an imprecise pure function.
            reasons.imprecisions.entry(program[id].requires.span).or_insert(Imprecision::Behind(Unit::Function(id)));
        }
        reasons
    }

    /// The origin of a check, its conditions and its cause, each on a line.
    pub fn details(&self, check: &Check) -> Vec<String> {
        let home = check.origin.span.file;
        let mut lines = Vec::new();
        if check.origin.kind != OriginKind::Operation {
            let same_line = self.place(check.clause, home) == self.place(check.origin.span, home);
            let clause = format!(", for the clause on {}", self.place(check.clause, home));
            lines.push(format!("{}{}", when(check.origin), if same_line { "" } else { &clause }));
        }
        for (index, condition) in check.conditions.iter().enumerate() {
            let joint = if index == 0 { "only if" } else { "and" };
            let place = self.place(condition.origin.span, home);
            lines.push(format!("{joint} `{}` ({}, {place})", condition.formula, when(condition.origin)));
        }
        lines.push(format!("because {}", self.cause(check.cause, home)));
        lines
    }

    fn cause(&self, cause: Cause, home: FileId) -> String {
        match cause {
            Cause::Imprecision(blame) => return self.imprecision(blame, home),
            Cause::Overflow => "it holds only if no arithmetic overflows",
            Cause::GaveUp => "the solver gave up on it (see `--budget`)",
            Cause::Doomed => "it cannot hold: a run that gets here fails",
            Cause::Call => "the call may fail or have effects, so it must be made",
            Cause::Budget => "the function exceeds the verifier's budget (see `--budget`)",
        }
        .to_owned()
    }

    /// Follows `blame` through predicates and preconditions to the nearest `?`.
    fn imprecision(&self, blame: Span, home: FileId) -> String {
        let (mut waiting, mut seen) = (VecDeque::from([blame]), HashSet::new());
        while let Some(span) = waiting.pop_front() {
            match self.imprecisions.get(&span) {
                Some(Imprecision::Here(what)) => {
                    let here = format!("{what} ({})", self.place(span, home));
                    return match self.imprecisions.get(&blame) {
                        Some(Imprecision::Behind(unit)) => {
                            let (name, place) = (unit_name(self.program, *unit), self.place(blame, home));
                            format!("{here}, reached through `{name}` ({place})")
                        }
                        _ => here,
                    };
                }
                Some(Imprecision::Behind(unit)) if seen.insert(*unit) => {
                    let formula = match *unit {
                        Unit::Function(id) => &self.program[id].requires,
                        Unit::Predicate(id) => &self.program[id].body,
                    };
                    Node::Formula(formula).walk(&mut |node| waiting.extend(span_in_formula(node)));
                }
                _ => {}
            }
        }
        if self.program.main.is_some_and(|main| self.program[main].name_span == blame) {
            return "no caller can prove the precondition of `main`".to_owned();
        }
        format!("the specification on {} is imprecise", self.place(blame, home))
    }

    fn survey_function(&mut self, function: &Function) {
        let name = &function.name;
        self.survey(Node::Formula(&function.requires), &format!("the precondition of `{name}`"));
        let postcondition = format!("the postcondition of `{name}`");
        self.survey(Node::Formula(&function.ensures), &postcondition);
        function.olds.iter().for_each(|old| self.survey(Node::Expr(old), &postcondition));
        let missing = match (is_missing(&function.requires), is_missing(&function.ensures) && !function.pure) {
            (true, true) => Some((&function.requires, "contract")),
            // The `?` that it adds to the other clause has the same place.
            _ if self.program.classic => None,
            (true, false) => Some((&function.requires, "`requires`")),
            (false, true) => Some((&function.ensures, "`ensures`")),
            (false, false) => None,
        };
        if let Some((formula, clause)) = missing {
            self.imprecisions.insert(formula.span, Imprecision::Here(format!("`{name}` has no {clause}")));
        }
        for stmt in function.stmts() {
            Node::Stmt(stmt).walk(&mut |node| match node {
                Node::Stmt(Stmt { kind: StmtKind::Loop { invariant, .. }, .. }) if is_missing(invariant) => {
                    self.imprecisions.insert(invariant.span, Imprecision::Here("the loop has no invariant".to_owned()));
                }
                Node::Stmt(Stmt { kind: StmtKind::Loop { invariant, .. }, .. }) => {
                    self.survey(Node::Formula(invariant), "the loop's invariant");
                }
                Node::Stmt(Stmt { kind: StmtKind::SpecAssert(formula), .. }) => {
                    self.survey(Node::Formula(formula), "the assertion");
                }
                Node::Instance(_) => self.survey(node, "an instance"),
                _ => {}
            });
        }
    }

    /// Notes what may be imprecise in a part of the specification that is called `owner`.
    fn survey(&mut self, node: Node<'_>, owner: &str) {
        node.walk(&mut |node| {
            let imprecision = match node {
                Node::Formula(Formula { kind: FormulaKind::Unknown { written: true }, .. }) => {
                    Imprecision::Here(format!("of the `?` in {owner}"))
                }
                Node::Formula(Formula { kind: FormulaKind::Unknown { .. }, .. }) if self.program.classic => {
                    Imprecision::Here("`--classic` adds `?` to the specification".to_owned())
                }
                Node::Instance(instance) => Imprecision::Behind(Unit::Predicate(instance.predicate)),
                Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => match &self.program[*function] {
                    callee if callee.pure || callee.provenance == Provenance::Standard => {
                        Imprecision::Behind(Unit::Function(*function))
                    }
                    callee => Imprecision::Here(format!("{owner} calls `{}`, which is not pure", callee.name)),
                },
                _ => return,
            };
            if let Some(span) = span_in_formula(node) {
                self.imprecisions.entry(span).or_insert(imprecision);
            }
        });
    }

    /// A line, with its file if that is not `home`.
    fn place(&self, span: Span, home: FileId) -> String {
        let position = self.sources.position(span);
        if span.file == home {
            format!("line {}", position.line)
        } else {
            format!("{}:{}", position.file, position.line)
        }
    }
}

fn when(origin: Origin) -> String {
    match origin.kind {
        OriginKind::Entry => "on entry".to_owned(),
        kind => format!("at the {}", kind.name()),
    }
}

fn is_missing(formula: &Formula) -> bool {
    matches!(formula.kind, FormulaKind::Unknown { written: false })
}

fn span_in_formula(node: Node<'_>) -> Option<Span> {
    match node {
        Node::Formula(Formula { kind: FormulaKind::Unknown { .. }, span, .. })
        | Node::Expr(Expr { kind: ExprKind::Call { .. }, span, .. }) => Some(*span),
        Node::Instance(instance) => Some(instance.span),
        _ => None,
    }
}
