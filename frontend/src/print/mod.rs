//! The IR as C0 source. Everything here works from the tree alone, never from the source text.

mod expr;
mod extended;
mod function;
mod locals;
mod program;

use crate::ir::{Expr, Formula, FunctionId, Instance, LocalId, Program, Resource, ResourceId, Struct, Type};
use expr::Printer;
pub use program::program;

/// Something in an expression for which the caller chooses the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    /// A quantifier's variable is asked for too, where it is bound as well as where it is used.
    Local(LocalId),
    Result,
    /// An index into [`crate::ir::Function::olds`]. The text stands for all of `\old(...)`.
    Old(usize),
}

/// Text from `names` that is not a single operand is put in parentheses where it needs them.
pub fn expr(program: &Program, expr: &Expr, names: &dyn Fn(Name) -> String) -> String {
    Printer::collect(program, names, |printer| printer.expr(expr, expr::LOOSEST))
}

pub fn formula(program: &Program, formula: &Formula, names: &dyn Fn(Name) -> String) -> String {
    Printer::collect(program, names, |printer| printer.formula(formula, expr::LOOSEST))
}

pub fn instance(program: &Program, instance: &Instance, names: &dyn Fn(Name) -> String) -> String {
    Printer::collect(program, names, |printer| printer.instance(instance))
}

pub fn ty(program: &Program, ty: &Type) -> String {
    type_among(&program.structs, &|id| program[id].name.clone(), ty)
}

pub(crate) fn type_among(structs: &[Struct], function_type: &dyn Fn(FunctionId) -> String, mut ty: &Type) -> String {
    let mut suffixes = Vec::new();
    let mut text = loop {
        let (suffix, inner) = match ty {
            Type::Pointer(inner) => ("*", inner),
            Type::Array(inner) => ("[]", inner),
            Type::Struct(id) => break format!("struct {}", structs[id.index()].name),
            Type::Void => break "void".to_owned(),
            Type::Int | Type::Exact => break "int".to_owned(),
            Type::Bool => break "bool".to_owned(),
            Type::Char => break "char".to_owned(),
            Type::String => break "string".to_owned(),
            Type::Null => break "NULL".to_owned(),
            Type::Function(id) => break function_type(*id),
            Type::Seq(element) if **element == Type::Void => break "seq<...>".to_owned(),
            Type::Seq(element) => break format!("seq<{}>", type_among(structs, function_type, element)),
        };
        suffixes.push(suffix);
        ty = inner;
    };
    text.extend(suffixes.into_iter().rev());
    text
}

/// What stands inside `acc(...)`: `base->f`, `*base` or `base[..]`.
pub fn resource(program: &Program, resource: ResourceId, base: &str) -> String {
    let (prefix, suffix) = resource_affixes(program, resource);
    let needed = if prefix.is_empty() { expr::POSTFIX } else { expr::PREFIX };
    if expr::precedence_of_text(base) < needed {
        format!("{prefix}({base}){suffix}")
    } else {
        format!("{prefix}{base}{suffix}")
    }
}

/// A printed expression, in parentheses if it needs them beside a comparison.
pub fn operand(text: &str) -> String {
    let loose = expr::precedence_of_text(text) <= crate::ir::BinaryOp::Less.precedence();
    if loose { format!("({text})") } else { text.to_owned() }
}

fn resource_affixes(program: &Program, resource: ResourceId) -> (&'static str, String) {
    match program[resource] {
        Resource::Elements(_) => ("", "[..]".to_owned()),
        Resource::Slot(slot) if program[slot].path.is_empty() => ("*", String::new()),
        Resource::Slot(slot) => ("", format!("->{}", program[slot].path)),
    }
}
