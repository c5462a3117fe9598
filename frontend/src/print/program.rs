//! Whole programs: each declaration after those that it needs.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::function::Writer;
use super::locals::LocalNames;
use super::ty;
use crate::ir::{
    Expr, ExprKind, Formula, FormulaKind, Function, FunctionId, Node, Predicate, Program, Provenance, Resource, Role,
    ShapeId, StructId, Type,
};

/// The user's part of `program` as one file, which loads back to an equivalent program. It is C1 if the program is.
pub fn program(program: &Program) -> String {
    let program = &*with_distinct_names(program);
    let function_types = || program.function_ids().filter(|&id| program[id].role == Role::Dispatcher);
    let mut file = File {
        program,
        type_names: function_types().map(|id| program[id].name.clone()).collect(),
        structs: FxHashSet::default(),
        declared: FxHashSet::default(),
        out: program.libraries.iter().map(|library| format!("#use <{library}>\n")).collect(),
    };
    (0..program.structs.len()).for_each(|id| file.define_struct(StructId(id as u32)));
    function_types().for_each(|id| file.declare(id));
    program.predicates.iter().filter(|it| it.provenance == Provenance::User).for_each(|it| file.predicate(it));
    program.function_ids().filter(|&id| program[id].role != Role::Dispatcher).for_each(|id| file.define(id));
    file.out.trim_start().to_owned()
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

struct File<'a> {
    program: &'a Program,
    type_names: FxHashSet<String>,
    /// Those that have been written.
    structs: FxHashSet<StructId>,
    declared: FxHashSet<FunctionId>,
    out: String,
}

impl File<'_> {
    fn define_struct(&mut self, id: StructId) {
        let program = self.program;
        let definition = &program[id];
        let Some(fields) = &definition.fields else { return };
        if definition.provenance != Provenance::User || !self.structs.insert(id) {
            return;
        }
        fields.iter().for_each(|field| self.define_type(&field.ty));
        self.out += &format!("\nstruct {} {{\n", definition.name);
        self.out.extend(fields.iter().map(|field| format!("  {} {};\n", ty(program, &field.ty), field.name)));
        self.out += "};\n";
    }

    /// Writes what a field, cell or variable of this type needs.
    fn define_type(&mut self, mut ty: &Type) {
        if let Type::Struct(id) = ty {
            return self.define_struct(*id);
        }
        while let Type::Pointer(inner) | Type::Array(inner) | Type::Seq(inner) = ty {
            ty = inner;
        }
        if let Type::Function(id) = ty
            && self.program[*id].role == Role::Dispatcher
        {
            self.declare(*id);
        }
    }

    /// Writes a prototype or a function type, unless it is known. A ghost function is known everywhere.
    fn declare(&mut self, id: FunctionId) {
        let function = &self.program[id];
        if function.provenance != Provenance::User || function.role == Role::Ghost || !self.declared.insert(id) {
            return;
        }
        function.params().iter().for_each(|param| self.define_type(&param.ty));
        self.define_type(&function.result);
        if function.role == Role::Real {
            return self.writer(id).prototype();
        }
        let contract = [&function.requires, &function.ensures].map(Node::Formula);
        for root in contract.into_iter().chain(function.olds.iter().map(Node::Expr)) {
            root.walk(&mut |node| self.declare_for(node));
        }
        self.out.push('\n');
        self.writer(id).function();
    }

    /// Writes what a node in a function type's contract needs, since that may stand above the structs.
    fn declare_for(&mut self, node: Node<'_>) {
        let program = self.program;
        shape(program, node).into_iter().for_each(|shape| self.define_type(&program[shape].element));
        callee(node).into_iter().for_each(|callee| self.declare(callee));
        if let Node::Expr(Expr { kind: ExprKind::HasTag(ty, _), .. } | Expr { ty, .. }) = node {
            self.define_type(ty);
        }
    }

    fn define(&mut self, id: FunctionId) {
        let function = &self.program[id];
        let wrapped =
            self.program.wrapped(id).map(|it| &self.program[it]).filter(|it| it.provenance == Provenance::Standard);
        if function.provenance != Provenance::User && wrapped.is_none() {
            return;
        }
        self.declared.insert(id);
        self.out.push('\n');
        callees(function).into_iter().for_each(|callee| self.declare(callee));
        match wrapped {
            Some(standard) => self.writer(id).added_clauses(standard),
            None => self.writer(id).function(),
        }
    }

    fn predicate(&mut self, predicate: &Predicate) {
        let mut called = Vec::new();
        Node::Formula(&predicate.body).walk(&mut |node| called.extend(callee(node)));
        let locals = predicate.params.iter().chain(&predicate.bound).collect();
        let mut names = LocalNames::new(self.program, locals, &[], self.taken(&called));
        let params = names.declare_params(0..predicate.params.len());
        names.name_binders(Node::Formula(&predicate.body));
        let body = super::formula(self.program, &predicate.body, &|name| names.text(name));
        self.out += &format!("\n/*@ predicate {}({params}) =\n      {body}; @*/\n", predicate.name);
    }

    fn writer(&mut self, id: FunctionId) -> Writer<'_> {
        let function = &self.program[id];
        Writer::new(self.program, function, self.taken(&callees(function)), &mut self.out)
    }

    fn taken(&self, called: &[FunctionId]) -> FxHashSet<String> {
        called.iter().map(|&function| &self.program[function].name).chain(&self.type_names).cloned().collect()
    }
}

fn shape(program: &Program, node: Node<'_>) -> Option<ShapeId> {
    match node {
        Node::Place(place) => Some(program[place.slot].shape),
        Node::Expr(Expr { kind: ExprKind::Alloc(shape) | ExprKind::AllocArray(shape, _), .. }) => Some(*shape),
        Node::Formula(Formula {
            kind: FormulaKind::Acc { resource, .. } | FormulaKind::Part { resource, .. }, ..
        }) => Some(match program[*resource] {
            Resource::Slot(slot) => program[slot].shape,
            Resource::Elements(shape) => shape,
        }),
        _ => None,
    }
}

fn callee(node: Node<'_>) -> Option<FunctionId> {
    match node {
        Node::Expr(Expr { kind: ExprKind::Call { function, .. } | ExprKind::Address(function), .. }) => Some(*function),
        _ => None,
    }
}

/// Those that the text of `function` names.
fn callees(function: &Function) -> Vec<FunctionId> {
    let mut called = Vec::new();
    function.walk_all(&mut |node| called.extend(callee(node)));
    called
}
