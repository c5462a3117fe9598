//! Plants one fault in a program's code or specifications.

use fastrand::Rng;
use gc0_frontend::ir::{
    BinaryOp, Expr, ExprKind, Formula, FormulaKind, Instance, Node, NodeMut, Program, Resource, SlotId, StmtKind, Type,
};

use crate::edit;
use crate::inputs::INPUT_FUNCTION;
use crate::subject::Subject;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mutation {
    Operator,
    Constant,
    Boundary,
    Field,
    DropStatement,
    DropConjunct,
    /// Two arguments become the same object.
    Alias,
}

impl Mutation {
    pub const ALL: [Self; 7] = [
        Self::Operator,
        Self::Constant,
        Self::Boundary,
        Self::Field,
        Self::DropStatement,
        Self::DropConjunct,
        Self::Alias,
    ];
}

/// A well-typed program that differs from `subject` in one place, if one can be found.
pub fn mutant(subject: &Subject, random: &mut Rng) -> Option<Subject> {
    (0..10).find_map(|_| mutate(subject, Mutation::ALL[random.usize(..Mutation::ALL.len())], random))
}

pub fn mutate(subject: &Subject, mutation: Mutation, random: &mut Rng) -> Option<Subject> {
    let program = &subject.program;
    // A generated program's input must still be read as its `main` promises.
    let reads_input = subject.user_functions().any(|function| function.name == INPUT_FUNCTION);
    let mut sites = edit::nodes(program);
    sites.retain(|&(unit, node)| {
        applies(program, mutation, node)
            && !(reads_input && [INPUT_FUNCTION, "main"].contains(&edit::name(program, unit)))
    });
    let (unit, node) = random.choice(sites)?;
    let mut mutant = program.clone();
    edit::change(&mut mutant, (unit, node.id()), |node| apply(program, mutation, node, random));
    Subject::reload(mutant).ok()
}

fn applies(program: &Program, mutation: Mutation, node: Node<'_>) -> bool {
    match (mutation, node) {
        (Mutation::Operator, Node::Expr(expr)) => {
            matches!(
                expr.kind,
                ExprKind::Binary(..) | ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Quantified { .. }
            )
        }
        (Mutation::Constant, Node::Expr(expr)) => matches!(expr.kind, ExprKind::Int(_) | ExprKind::Bool(_)),
        (Mutation::Boundary, Node::Expr(expr)) => {
            expr.ty == Type::Int && matches!(expr.kind, ExprKind::Int(_) | ExprKind::Local(_))
        }
        (Mutation::Field, Node::Place(place)) => !siblings(program, place.slot).is_empty(),
        (Mutation::Field, Node::Formula(&Formula { kind: FormulaKind::Acc { resource, .. }, .. })) => {
            matches!(program[resource], Resource::Slot(slot) if !siblings(program, slot).is_empty())
        }
        (Mutation::DropStatement, Node::Stmt(stmt)) => {
            !matches!(stmt.kind, StmtKind::Declare { .. } | StmtKind::Block(_) | StmtKind::Return(_))
        }
        (Mutation::DropConjunct, Node::Formula(formula)) => !matches!(formula.kind, FormulaKind::And(_)),
        (
            Mutation::Alias,
            Node::Expr(Expr { kind: ExprKind::Call { args, .. }, .. }) | Node::Instance(Instance { args, .. }),
        ) => !reference_pairs(args).is_empty(),
        _ => false,
    }
}

fn apply(program: &Program, mutation: Mutation, node: NodeMut<'_>, random: &mut Rng) {
    match (mutation, node) {
        (Mutation::Operator, NodeMut::Expr(expr)) => {
            expr.kind = match expr.kind.clone() {
                ExprKind::And(left, right) => ExprKind::Or(left, right),
                ExprKind::Or(left, right) => ExprKind::And(left, right),
                ExprKind::Binary(op, left, right) => {
                    ExprKind::Binary(other_operator(op, &left.ty, random), left, right)
                }
                ExprKind::Quantified { universal, binder, body } => {
                    ExprKind::Quantified { universal: !universal, binder, body }
                }
                other => other,
            }
        }
        (Mutation::Constant, NodeMut::Expr(Expr { kind: ExprKind::Bool(value), .. })) => *value = !*value,
        (Mutation::Constant, NodeMut::Expr(Expr { kind: ExprKind::Int(value), .. })) => {
            *value = value.wrapping_add(if random.bool() { 1 } else { -1 })
        }
        (Mutation::Boundary, NodeMut::Expr(expr)) => {
            let mut values = vec![i32::MAX, i32::MIN, i32::MAX - 1, -1, 0, 32];
            values.retain(|&value| !matches!(expr.kind, ExprKind::Int(old) if old == value));
            expr.kind = ExprKind::Int(values[random.usize(..values.len())]);
        }
        (Mutation::Field, NodeMut::Place(place)) => {
            place.slot = random.choice(siblings(program, place.slot)).unwrap_or(place.slot)
        }
        (Mutation::Field, NodeMut::Formula(Formula { kind: FormulaKind::Acc { resource, .. }, .. })) => {
            if let Resource::Slot(slot) = program[*resource] {
                *resource = program[random.choice(siblings(program, slot)).unwrap_or(slot)].resource;
            }
        }
        (
            Mutation::Alias,
            NodeMut::Expr(Expr { kind: ExprKind::Call { args, .. }, .. }) | NodeMut::Instance(Instance { args, .. }),
        ) => random.choice(reference_pairs(args)).into_iter().for_each(|(from, to)| args[to] = args[from].clone()),
        (_, node @ (NodeMut::Stmt(_) | NodeMut::Formula(_))) => edit::erase(node),
        (mutation, node) => unreachable!("{mutation:?} does not apply to {node:?}"),
    }
}

fn other_operator(op: BinaryOp, operands: &Type, random: &mut Rng) -> BinaryOp {
    use BinaryOp::*;
    let comparisons = [Equal, NotEqual, Less, LessEqual, Greater, GreaterEqual];
    let family = match operands {
        Type::Int | Type::Char if comparisons.contains(&op) => &comparisons[..],
        Type::Int => &[Add, Sub, Mul, Div, Rem, Shl, Shr, BitAnd, BitOr, BitXor],
        _ => &comparisons[..2],
    };
    random.choice(family.iter().copied().filter(|&other| other != op).collect::<Vec<_>>()).unwrap_or(op)
}

/// The other fields of the same struct that have the same type.
fn siblings(program: &Program, slot: SlotId) -> Vec<SlotId> {
    let slots = program[program[slot].shape].slots.iter().copied();
    slots.filter(|&other| other != slot && program[other].ty == program[slot].ty).collect()
}

fn reference_pairs(args: &[Expr]) -> Vec<(usize, usize)> {
    let pairs = (0..args.len()).flat_map(|from| (0..args.len()).map(move |to| (from, to)));
    let is_reference = |at: usize| matches!(args[at].ty, Type::Pointer(_) | Type::Array(_));
    pairs.filter(|&(from, to)| from != to && is_reference(from) && args[from].ty == args[to].ty).collect()
}
