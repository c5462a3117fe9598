//! Gives equal operands of `\old` one value, so that `acc(\old(p->next)->f)` frames `\old(p->next)->f`.

use rustc_hash::FxHashMap;

use crate::facts::Facts;
use crate::ir::{Expr, ExprKind, Function, FunctionId, Node, Program, Type};
use crate::print::{self, Name};

pub fn merge_equal(program: &mut Program, facts: &Facts) {
    for id in program.function_ids() {
        if program[id].olds.len() > 1 {
            let firsts = first_equals(program, facts, &program[id]);
            program.functions[id.index()].redirect_olds(&firsts);
        }
    }
}

/// For each operand, the first that is sure to have the same value, and that may stand in for it.
fn first_equals(program: &Program, facts: &Facts, function: &Function) -> Vec<usize> {
    let mut seen = FxHashMap::default();
    let first_equal = |(index, operand): (usize, &Expr)| {
        let effects = facts.effects(program, Node::Expr(operand));
        if effects.world {
            // It must be evaluated each time, and `args_parse` can change what the others read.
            seen.clear();
            return index;
        }
        if effects.allocates && has_identity(&operand.ty) {
            return index;
        }
        *seen.entry(meaning(program, function, operand)).or_insert(index)
    };
    function.olds.iter().enumerate().map(first_equal).collect()
}

fn has_identity(ty: &Type) -> bool {
    match ty {
        Type::Seq(element) => has_identity(element),
        _ => matches!(ty, Type::Pointer(_) | Type::Array(_)),
    }
}

/// The operand's text, with what tells apart two things of one name.
fn meaning(program: &Program, function: &Function, operand: &Expr) -> (String, Type, Vec<FunctionId>) {
    let text = print::expr(program, operand, &|name| match name {
        Name::Local(local) if local.index() >= function.param_count => function.locals[local.index()].name.clone(),
        _ => format!("{name:?}"),
    });
    let mut callees = Vec::new();
    Node::Expr(operand).walk(&mut |node| {
        if let Node::Expr(Expr { kind: ExprKind::Call { function, .. } | ExprKind::Address(function), .. }) = node {
            callees.push(*function);
        }
    });
    (text, operand.ty.clone(), callees)
}
