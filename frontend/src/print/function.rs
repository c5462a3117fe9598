//! One function, function type or prototype.

use rustc_hash::FxHashSet;

use super::expr::{LOOSEST, PREFIX, Printer};
use super::locals::LocalNames;
use super::{Name, ty};
use crate::ir::{Body, Expr, Formula, FormulaKind, Function, Node, Program, Role, Stmt, StmtKind, Target};

/// Deeper code is not indented further, which keeps the text linear in the program's size.
const MAX_INDENT: usize = 32;

pub struct Writer<'a> {
    program: &'a Program,
    function: &'a Function,
    names: LocalNames<'a>,
    depth: usize,
    /// Inside an annotation, where clauses have no marks.
    ghost: bool,
    /// What the next line starts with.
    opening: &'static str,
    out: &'a mut String,
}

impl<'a> Writer<'a> {
    /// No local gets a name that is `taken`.
    pub fn new(program: &'a Program, function: &'a Function, taken: FxHashSet<String>, out: &'a mut String) -> Self {
        let names = LocalNames::new(program, function.locals.iter().collect(), &function.olds, taken);
        Self { program, function, names, depth: 0, ghost: false, opening: "", out }
    }

    pub fn prototype(mut self) {
        let head = self.head();
        self.line(&format!("{head};\n"));
    }

    /// The prototype that adds to `standard` the clauses that only its wrapper has.
    pub fn added_clauses(mut self, standard: &Function) {
        let head = self.head();
        self.line(&head);
        let function = self.function;
        for (keyword, all, own) in
            [("requires", &function.requires, &standard.requires), ("ensures", &function.ensures, &standard.ensures)]
        {
            let is_added = |conjunct: &&Formula| own.conjuncts().iter().all(|other| other.span != conjunct.span);
            all.conjuncts().iter().filter(is_added).for_each(|conjunct| self.clause(keyword, conjunct));
        }
        self.measure(function.decreases.as_ref().filter(|_| standard.decreases.is_none()));
        self.line(";");
    }

    pub fn function(mut self) {
        match self.function.role {
            Role::Real => self.definition(),
            Role::Ghost => self.as_ghost_code(Self::definition),
            Role::Dispatcher => {
                self.opening = "typedef ";
                self.signature();
                self.line(";");
            }
        }
    }

    fn head(&mut self) -> String {
        let first = usize::from(self.function.role == Role::Dispatcher);
        let params = self.names.declare_params(first..self.function.param_count);
        format!("{} {}({params})", ty(self.program, &self.function.result), self.function.name)
    }

    fn signature(&mut self) {
        let function = self.function;
        let head = self.head();
        self.line(&head);
        if function.pure {
            self.annotation("pure");
        }
        self.clause("requires", &function.requires);
        self.clause("ensures", &function.ensures);
        self.measure(function.decreases.as_ref());
    }

    fn definition(&mut self) {
        self.signature();
        let Body::Code(stmts) = &self.function.body else { return self.line(";") };
        self.block(match stmts.as_slice() {
            [stmts @ .., Stmt { kind: StmtKind::Return(None), .. }] => stmts,
            stmts => stmts,
        });
    }

    fn as_ghost_code(&mut self, write: impl FnOnce(&mut Self)) {
        (self.ghost, self.opening) = (true, "/*@ ghost ");
        write(self);
        self.ghost = false;
        self.out.insert_str(self.out.len() - 1, " @*/");
    }

    fn clause(&mut self, keyword: &str, formula: &Formula) {
        if !matches!(formula.kind, FormulaKind::Unknown { written: false }) {
            let formula = self.formula(formula);
            self.annotation(&format!("{keyword} {formula}"));
        }
    }

    fn measure(&mut self, measure: Option<&Expr>) {
        if let Some(measure) = measure {
            let measure = self.expr(measure);
            self.annotation(&format!("decreases {measure}"));
        }
    }

    fn annotation(&mut self, text: &str) {
        self.line(&format!("{}{text};", if self.ghost { "" } else { "//@ " }));
    }

    fn block(&mut self, stmts: &[Stmt]) {
        self.line("{");
        self.scope(stmts);
        self.line("}");
    }

    fn scope(&mut self, stmts: &[Stmt]) {
        let outer_count = self.names.scope_size();
        self.depth += 1;
        stmts.iter().for_each(|stmt| self.stmt(stmt));
        self.depth -= 1;
        self.names.close_scope(outer_count);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let line = match &stmt.kind {
            StmtKind::Block(stmts) => return self.block(stmts),
            StmtKind::If { condition, then, otherwise } => return self.branches("if", condition, then, otherwise),
            StmtKind::Loop { invariant, guard, body } => return self.repetition(invariant, guard, body),
            StmtKind::Ghost(inner) => return self.as_ghost_code(|this| this.stmt(inner)),
            // It is written with its loop.
            StmtKind::Measure(_) => return,
            StmtKind::SpecAssert(formula) => {
                let formula = self.formula(formula);
                return self.annotation(&format!("assert {formula}"));
            }
            StmtKind::Fold(instance) | StmtKind::Unfold(instance) => {
                let keyword = if matches!(stmt.kind, StmtKind::Fold(_)) { "fold" } else { "unfold" };
                let instance = self.text(Node::Instance(instance), |printer| printer.instance(instance));
                return self.annotation(&format!("{keyword} {instance}"));
            }
            StmtKind::Declare { local, value } => {
                let value = value.as_ref().map_or(String::new(), |value| format!(" = {}", self.expr(value)));
                self.names.declare(*local) + &value
            }
            StmtKind::Assign { target, op, value } => {
                let target = match target {
                    Target::Local(local) => self.names.text(Name::Local(*local)),
                    Target::Heap(place) => self.text(Node::Place(place), |printer| printer.place(place, PREFIX)),
                };
                format!("{target} {}= {}", op.map_or("", |op| op.symbol()), self.expr(value))
            }
            StmtKind::Eval(expr) => self.expr(expr),
            StmtKind::Return(None) => "return".to_owned(),
            StmtKind::Return(Some(value)) => format!("return {}", self.expr(value)),
            StmtKind::Assert(test) => format!("assert({})", self.expr(test)),
            StmtKind::Error(message) => format!("error({})", self.expr(message)),
            StmtKind::Break => "break".to_owned(),
            StmtKind::Continue => "continue".to_owned(),
        };
        self.line(&(line + ";"));
    }

    fn repetition(&mut self, invariant: &Formula, guard: &Expr, body: &[Stmt]) {
        let guard = self.expr(guard);
        self.line(&format!("while ({guard})"));
        self.clause("loop_invariant", invariant);
        if let Some(Stmt { kind: StmtKind::Measure(measure), .. }) = body.first() {
            self.measure(Some(measure));
        }
        self.block(body);
    }

    fn branches(&mut self, keyword: &str, condition: &Expr, then: &[Stmt], otherwise: &[Stmt]) {
        let condition = self.expr(condition);
        self.line(&format!("{keyword} ({condition}) {{"));
        self.scope(then);
        match otherwise {
            [] => {}
            [Stmt { kind: StmtKind::If { condition, then, otherwise }, .. }] => {
                return self.branches("} else if", condition, then, otherwise);
            }
            _ => {
                self.line("} else {");
                self.scope(otherwise);
            }
        }
        self.line("}");
    }

    fn expr(&mut self, expr: &Expr) -> String {
        self.text(Node::Expr(expr), |printer| printer.expr(expr, LOOSEST))
    }

    fn formula(&mut self, formula: &Formula) -> String {
        self.text(Node::Formula(formula), |printer| printer.formula(formula, LOOSEST))
    }

    fn text(&mut self, node: Node<'_>, write: impl FnOnce(&mut Printer<'_>)) -> String {
        self.names.name_binders(node);
        Printer::collect(self.program, &|name| self.names.text(name), write)
    }

    fn line(&mut self, text: &str) {
        let indent = std::iter::repeat_n("  ", self.depth.min(MAX_INDENT));
        self.out.extend(indent.chain([std::mem::take(&mut self.opening), text, "\n"]));
    }
}
