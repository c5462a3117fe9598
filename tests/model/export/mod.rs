//! Translates the IR to the terms of `proof/Language/Syntax.v`. `None` means that it does not fit.
//!
//! With every check made, labels do not matter, so they are all 0.

mod code;

use gc0_frontend::ir::{
    BinaryOp, Body, Expr, ExprKind, Formula, FormulaKind, FunctionId, Instance, Place, PredicateId, Program, Resource,
    ResourceId, Role, UnaryOp,
};

/// The model prints numbers. Those from here on, which no `int` reaches, stand for strings.
const FIRST_STRING: i64 = 1 << 32;
/// The model's field numbers are unary, and its sets are lists.
const MAX_FIELDS: usize = 200;

pub struct Model {
    pub predicates: String,
    pub functions: String,
    pub entries: Vec<usize>,
    strings: Vec<String>,
}

impl Model {
    pub fn text_of(&self, printed: i64) -> String {
        usize::try_from(printed - FIRST_STRING).map_or_else(|_| printed.to_string(), |at| self.strings[at].clone())
    }
}

/// Only what `entries` reach has to fit.
pub fn export(program: &Program, entries: &[FunctionId]) -> Option<Model> {
    let mut exporter = Exporter { program, functions: vec![], predicates: vec![], strings: vec![], unused: 0 };
    let entries = entries.iter().map(|&entry| number(&mut exporter.functions, entry)).collect();
    let (mut functions, mut predicates) = (Vec::new(), Vec::new());
    while let Some(&id) = exporter.functions.get(functions.len()) {
        functions.push(exporter.function(id)?);
    }
    while let Some(&id) = exporter.predicates.get(predicates.len()) {
        predicates.push(exporter.formula(&program[id].body, Names::Plain)?);
    }
    Some(Model { predicates: list(predicates), functions: list(functions), entries, strings: exporter.strings })
}

/// The place of `item` in `items`, to which it is added if need be.
fn number<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join("; "))
}

fn chain(joint: &str, items: Vec<String>, empty: &str) -> String {
    let joined = items.into_iter().rev().reduce(|rest, first| format!("({joint} {first} {rest})"));
    joined.unwrap_or_else(|| empty.to_owned())
}

fn constant(value: impl Into<i64>) -> String {
    format!("(Const ({}))", value.into())
}

/// The model's operators have the IR's names.
fn binary(op: BinaryOp, left: &str, right: &str) -> String {
    format!("(Binary 0 {op:?} {left} {right})")
}

/// A postcondition's variable 0 is its result.
#[derive(Clone, Copy)]
enum Names {
    Plain,
    AfterResult,
}

struct Exporter<'p> {
    program: &'p Program,
    functions: Vec<FunctionId>,
    predicates: Vec<PredicateId>,
    strings: Vec<String>,
    /// The next temporary variable.
    unused: usize,
}

impl Exporter<'_> {
    fn function(&mut self, id: FunctionId) -> Option<String> {
        let function = &self.program[id];
        let Body::Code(stmts) = &function.body else { return None };
        if function.pure || function.role != Role::Real || !function.olds.is_empty() {
            return None;
        }
        self.unused = function.locals.len();
        let requires = self.formula(&function.requires, Names::Plain)?;
        let ensures = self.formula(&function.ensures, Names::AfterResult)?;
        Some(format!("Build_function {requires} {ensures} {}", self.block(stmts)?))
    }

    fn field(&self, resource: ResourceId) -> Option<usize> {
        Some(resource.index())
            .filter(|&field| field < MAX_FIELDS && matches!(self.program[resource], Resource::Slot(_)))
    }

    fn field_of(&self, place: &Place) -> Option<usize> {
        self.field(self.program[place.slot].resource)
    }

    fn instance(&mut self, instance: &Instance, names: Names) -> Option<String> {
        let args: Option<Vec<_>> = instance.args.iter().map(|arg| self.expr(arg, names)).collect();
        Some(format!("0 {} {}", number(&mut self.predicates, instance.predicate), list(args?)))
    }

    fn formula(&mut self, formula: &Formula, names: Names) -> Option<String> {
        Some(match &formula.kind {
            FormulaKind::Unknown { .. } => "Unknown".to_owned(),
            FormulaKind::Test(test) => format!("(Test 0 {})", self.expr(test, names)?),
            FormulaKind::Acc { resource, base } => {
                format!("(Acc 0 {} {})", self.expr(base, names)?, self.field(*resource)?)
            }
            FormulaKind::Instance(instance) => format!("(Pred {})", self.instance(instance, names)?),
            FormulaKind::And(conjuncts) => {
                let conjuncts: Option<_> = conjuncts.iter().map(|conjunct| self.formula(conjunct, names)).collect();
                chain("Both", conjuncts?, "(Test 0 (Const 1))")
            }
            FormulaKind::If { condition, then, otherwise } => {
                let condition = self.expr(condition, names)?;
                format!("(When 0 {condition} {} {})", self.formula(then, names)?, self.formula(otherwise, names)?)
            }
            _ => return None,
        })
    }

    /// An expression that has no effects.
    fn expr(&mut self, expr: &Expr, names: Names) -> Option<String> {
        let mut part = |part: &Expr| self.expr(part, names);
        Some(match &expr.kind {
            ExprKind::Int(value) => constant(*value),
            ExprKind::Bool(value) => constant(*value),
            ExprKind::Char(value) => constant(*value),
            ExprKind::Null => constant(0),
            ExprKind::Local(local) => {
                format!("(Var {})", local.index() + usize::from(matches!(names, Names::AfterResult)))
            }
            ExprKind::Result => "(Var 0)".to_owned(),
            ExprKind::And(left, right) => format!("(Cond 0 {} {} (Const 0))", part(left)?, part(right)?),
            ExprKind::Or(left, right) => format!("(Cond 0 {} (Const 1) {})", part(left)?, part(right)?),
            ExprKind::Conditional { condition, then, otherwise } => {
                format!("(Cond 0 {} {} {})", part(condition)?, part(then)?, part(otherwise)?)
            }
            ExprKind::Unfolding { instance, body } => {
                format!("(Unfolding {} {})", self.instance(instance, names)?, self.expr(body, names)?)
            }
            _ => return self.strict(expr, &mut |this, operand| this.expr(operand, names)),
        })
    }

    /// An expression that evaluates all of its operands, from left to right.
    fn strict(&mut self, expr: &Expr, operand: &mut dyn FnMut(&mut Self, &Expr) -> Option<String>) -> Option<String> {
        Some(match &expr.kind {
            ExprKind::Read(place) => format!("(Read 0 {} {})", operand(self, &place.base)?, self.field_of(place)?),
            ExprKind::Unary(UnaryOp::Negate, value) => binary(BinaryOp::Sub, &constant(0), &operand(self, value)?),
            ExprKind::Unary(UnaryOp::Not, value) => binary(BinaryOp::Equal, &constant(0), &operand(self, value)?),
            ExprKind::Unary(UnaryOp::Complement, value) => {
                binary(BinaryOp::BitXor, &constant(-1), &operand(self, value)?)
            }
            ExprKind::Binary(op, left, right) => binary(*op, &operand(self, left)?, &operand(self, right)?),
            _ => return None,
        })
    }
}
