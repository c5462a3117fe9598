//! Whole programs.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expr::{LOOSEST, POSTFIX, Printer};
use super::{Name, ty};
use crate::ir::{
    Body, Expr, ExprKind, Formula, FormulaKind, Function, FunctionId, Local, LocalId, Node, Predicate, Program,
    Provenance, Stmt, StmtKind, StructId, Target, Type,
};

/// Deeper code is not indented further, which keeps the text linear in the program's size.
const MAX_INDENT: usize = 32;

/// The user's part of `program` as one C0 file, which loads back to an equivalent program.
pub fn program(program: &Program) -> String {
    let program = &*with_distinct_names(program);
    let mut out: String = program.libraries.iter().map(|library| format!("#use <{library}>\n")).collect();
    let mut written = vec![false; program.structs.len()];
    for id in 0..program.structs.len() {
        write_struct(program, StructId(id as u32), &mut written, &mut out);
    }
    for predicate in program.predicates.iter().filter(|predicate| predicate.provenance == Provenance::User) {
        out.push('\n');
        write_predicate(program, predicate, &mut out);
    }
    let is_users = |id: &FunctionId| program[*id].provenance == Provenance::User;
    let mut declared = FxHashSet::default();
    for id in program.function_ids().filter(is_users) {
        declared.insert(id);
        out.push('\n');
        for callee in callees(&program[id]).into_iter().filter(is_users) {
            if declared.insert(callee) {
                Writer::new(program, &program[callee], &mut out).prototype();
            }
        }
        Writer::new(program, &program[id], &mut out).function();
    }
    out.trim_start().to_owned()
}

/// Under `--classic` a late prototype is a function of its own, with the name of the one it calls.
fn with_distinct_names(program: &Program) -> Cow<'_, Program> {
    let mut renamed = Cow::Borrowed(program);
    let mut seen = FxHashSet::default();
    let users =
        program.function_ids().filter(|&id| program[id].provenance == Provenance::User && Some(id) != program.main);
    for id in program.main.into_iter().chain(users).filter(|&id| !seen.insert(&program[id].name)) {
        let mut name = program[id].name.clone();
        while renamed.functions.iter().any(|function| function.name == name) {
            name.push('_');
        }
        renamed.to_mut().functions[id.index()].name = name;
    }
    renamed
}

/// Writes a struct after those that it contains.
fn write_struct(program: &Program, id: StructId, written: &mut [bool], out: &mut String) {
    let definition = &program[id];
    let Some(fields) = &definition.fields else { return };
    if definition.provenance != Provenance::User || std::mem::replace(&mut written[id.index()], true) {
        return;
    }
    for field in fields {
        if let Type::Struct(inner) = field.ty {
            write_struct(program, inner, written, out);
        }
    }
    *out += &format!("\nstruct {} {{\n", definition.name);
    out.extend(fields.iter().map(|field| format!("  {} {};\n", ty(program, &field.ty), field.name)));
    *out += "};\n";
}

fn write_predicate(program: &Program, predicate: &Predicate, out: &mut String) {
    let mut called = Vec::new();
    Node::Formula(&predicate.body).walk(&mut |node| called.extend(callee(node)));
    let mut names = LocalNames::new(program, &predicate.params, &called);
    let params = names.declare_params(program, predicate.params.len());
    let body = super::formula(program, &predicate.body, &|name| names.text(program, name, &[]));
    *out += &format!("/*@ predicate {}({params}) =\n      {body}; @*/\n", predicate.name);
}

fn callee(node: Node<'_>) -> Option<FunctionId> {
    match node {
        Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => Some(*function),
        _ => None,
    }
}

fn callees(function: &Function) -> Vec<FunctionId> {
    let mut called = Vec::new();
    function.walk(&mut |node| called.extend(callee(node)));
    function.decreases.iter().for_each(|measure| Node::Expr(measure).walk(&mut |node| called.extend(callee(node))));
    called
}

/// Names for locals that shadow neither each other nor a function that is called.
struct LocalNames<'a> {
    locals: &'a [Local],
    chosen: FxHashMap<LocalId, String>,
    taken: FxHashSet<String>,
    in_scope: Vec<LocalId>,
}

impl<'a> LocalNames<'a> {
    fn new(program: &Program, locals: &'a [Local], called: &[FunctionId]) -> Self {
        let taken = called.iter().map(|&function| program[function].name.clone()).collect();
        Self { locals, chosen: FxHashMap::default(), taken, in_scope: Vec::new() }
    }

    /// Brings a local into scope, and gives its declaration.
    fn declare(&mut self, program: &Program, id: LocalId) -> String {
        let local = &self.locals[id.index()];
        let mut name = local.name.clone();
        while !self.taken.insert(name.clone()) {
            name = format!("{name}_{}", id.0);
        }
        let declaration = format!("{} {name}", ty(program, &local.ty));
        self.chosen.insert(id, name);
        self.in_scope.push(id);
        declaration
    }

    fn declare_params(&mut self, program: &Program, count: usize) -> String {
        (0..count as u32).map(|id| self.declare(program, LocalId(id))).collect::<Vec<_>>().join(", ")
    }

    fn close_scope(&mut self, outer_count: usize) {
        for id in self.in_scope.drain(outer_count..) {
            self.taken.remove(&self.chosen[&id]);
        }
    }

    fn text(&self, program: &Program, name: Name, olds: &[Expr]) -> String {
        match name {
            Name::Local(id) => self.chosen.get(&id).unwrap_or(&self.locals[id.index()].name).clone(),
            Name::Result => "\\result".to_owned(),
            Name::Old(at) => format!("\\old({})", super::expr(program, &olds[at], &|n| self.text(program, n, olds))),
        }
    }
}

struct Writer<'a> {
    program: &'a Program,
    function: &'a Function,
    names: LocalNames<'a>,
    depth: usize,
    out: &'a mut String,
}

impl<'a> Writer<'a> {
    fn new(program: &'a Program, function: &'a Function, out: &'a mut String) -> Self {
        Self { program, function, names: LocalNames::new(program, &function.locals, &callees(function)), depth: 0, out }
    }

    fn head(&mut self) -> String {
        let params = self.names.declare_params(self.program, self.function.param_count);
        format!("{} {}({params})", ty(self.program, &self.function.result), self.function.name)
    }

    fn prototype(mut self) {
        let head = self.head();
        self.line(&format!("{head};\n"));
    }

    fn function(mut self) {
        let function = self.function;
        let head = self.head();
        self.line(&head);
        if function.pure {
            self.line("//@ pure;");
        }
        self.clause("requires", &function.requires);
        self.clause("ensures", &function.ensures);
        if let Some(measure) = &function.decreases {
            self.line(&format!("//@ decreases {};", self.expr(measure)));
        }
        let Body::Code(stmts) = &function.body else { return self.line(";") };
        self.block(match stmts.as_slice() {
            [stmts @ .., Stmt { kind: StmtKind::Return(None), .. }] => stmts,
            stmts => stmts,
        });
    }

    fn clause(&mut self, keyword: &str, formula: &Formula) {
        if !matches!(formula.kind, FormulaKind::Unknown { written: false }) {
            self.line(&format!("//@ {keyword} {};", self.text(|printer| printer.formula(formula, LOOSEST))));
        }
    }

    fn block(&mut self, stmts: &[Stmt]) {
        self.line("{");
        self.scope(stmts);
        self.line("}");
    }

    fn scope(&mut self, stmts: &[Stmt]) {
        let outer_count = self.names.in_scope.len();
        self.depth += 1;
        stmts.iter().for_each(|stmt| self.stmt(stmt));
        self.depth -= 1;
        self.names.close_scope(outer_count);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let line = match &stmt.kind {
            StmtKind::Block(stmts) => return self.block(stmts),
            StmtKind::If { condition, then, otherwise } => return self.branches("if", condition, then, otherwise),
            StmtKind::Loop { invariant, guard, body } => {
                self.line(&format!("while ({})", self.expr(guard)));
                self.clause("loop_invariant", invariant);
                return self.block(body);
            }
            StmtKind::Declare { local, value } => {
                let value = value.as_ref().map_or(String::new(), |value| format!(" = {}", self.expr(value)));
                self.names.declare(self.program, *local) + &value
            }
            StmtKind::Assign { target, op, value } => {
                let target = match target {
                    Target::Local(local) => self.names.text(self.program, Name::Local(*local), &[]),
                    Target::Heap(place) => self.text(|printer| printer.place(place, POSTFIX - 1)),
                };
                format!("{target} {}= {}", op.map_or("", |op| op.symbol()), self.expr(value))
            }
            StmtKind::Eval(expr) => self.expr(expr),
            StmtKind::Return(None) => "return".to_owned(),
            StmtKind::Return(Some(value)) => format!("return {}", self.expr(value)),
            StmtKind::Assert(test) => format!("assert({})", self.expr(test)),
            StmtKind::Error(message) => format!("error({})", self.expr(message)),
            StmtKind::SpecAssert(formula) => format!("//@ assert {}", self.text(|p| p.formula(formula, LOOSEST))),
            StmtKind::Fold(instance) => format!("//@ fold {}", self.text(|printer| printer.instance(instance))),
            StmtKind::Unfold(instance) => format!("//@ unfold {}", self.text(|printer| printer.instance(instance))),
            _ => unimplemented!("a construct of the extended language"),
        };
        self.line(&(line + ";"));
    }

    fn branches(&mut self, keyword: &str, condition: &Expr, then: &[Stmt], otherwise: &[Stmt]) {
        self.line(&format!("{keyword} ({}) {{", self.expr(condition)));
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

    fn expr(&self, expr: &Expr) -> String {
        self.text(|printer| printer.expr(expr, LOOSEST))
    }

    fn text(&self, write: impl FnOnce(&mut Printer<'_>)) -> String {
        Printer::collect(self.program, &|name| self.names.text(self.program, name, &self.function.olds), write)
    }

    fn line(&mut self, text: &str) {
        self.out.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENT)).chain([text, "\n"]));
    }
}
