//! The loops and quantifiers whose iterations can be remembered.

use gc0_frontend::ir::{Binder, Expr, ExprKind, Formula, FunctionId, LocalId, Node, NodeId, Range};
use gc0_frontend::ir::{Program, SlotId, Stmt, StmtKind, Type};
use gc0_frontend::plan::{Flag, Point};
use gc0_frontend::source::Span;
use gc0_runtime::record_abi::{Kind, SUMS};
use rustc_hash::FxHashSet;

use super::count::{Count, is_local};
use super::key::{self, Input, Width};
use super::uses::Uses;
use super::{Origin, RecordKind, evaluated, pointee};
use crate::analysis::Checks;

/// The flags of an activation are half a word of a key.
const MOST_FLAGS: usize = 32;
/// The logarithm of the iterations in a block: if each has a loop of its own, usually, and in a loop over bytes.
const BLOCK_BITS: [u8; 3] = [1, 2, 4];
/// A shorter `\forall` with claims is not worth records.
pub const FEWEST_CLAIMS: i64 = 32;

#[derive(Clone, Copy)]
pub enum LoopForm<'a> {
    /// It counts, and changes nothing else but a few numbers. It has a record for each block of iterations.
    Counting(&'a Stmt, Count<'a>),
    /// It follows pointers. Each iteration has a record of all the rest of the loop.
    Chain(&'a Stmt),
    /// Like a counting loop. This is its body.
    Quantifier(&'a Expr),
    /// A `\forall` with claims in a predicate. It has a record for each part of its range. This is its body.
    Claims(&'a Formula),
}

/// Going to a block should cost about as much as running it.
fn block_bits(program: &Program, uses: &Uses) -> u8 {
    let is_byte = |&slot: &SlotId| {
        program[program[slot].shape].slots.len() == 1 && matches!(program[slot].ty, Type::Bool | Type::Char)
    };
    let is_over_bytes = !uses.elements.is_empty() && uses.elements.iter().all(is_byte);
    BLOCK_BITS[if uses.has_loop { 0 } else { 1 + usize::from(is_over_bytes) }]
}

pub fn encloses(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}

/// The kinds for the loops of a function that can have them. Unless it `is_outermost` in its check,
/// a loop that shows no bound is taken to be short, and is not worth records.
pub fn kinds<'a>(
    checks: &Checks<'a>,
    function: FunctionId,
    is_outermost: bool,
    needs_owner: bool,
) -> Vec<RecordKind<'a>> {
    let (mut kinds, mut waiting) = (Vec::new(), vec![(checks.program[function].stmts(), is_outermost)]);
    while let Some((stmts, is_outermost)) = waiting.pop() {
        for stmt in stmts {
            match &stmt.kind {
                StmtKind::Loop { body, .. } => {
                    kinds.extend(loop_kind(checks, function, stmt, is_outermost, needs_owner));
                    waiting.push((body, false));
                }
                StmtKind::Block(stmts) => waiting.push((stmts, is_outermost)),
                StmtKind::If { then, otherwise, .. } => {
                    waiting.extend([(&then[..], is_outermost), (otherwise, is_outermost)])
                }
                _ => {}
            }
        }
    }
    kinds
}

fn loop_kind<'a>(
    checks: &Checks<'a>,
    function: FunctionId,
    stmt: &'a Stmt,
    is_outermost: bool,
    needs_owner: bool,
) -> Option<RecordKind<'a>> {
    let StmtKind::Loop { guard, body, .. } = &stmt.kind else { return None };
    let (flags, locals) = (&checks.plan(function).flags, &checks.program[function].locals);
    let mut uses = iteration(checks, function, stmt, Vec::new())?;
    let count = Count::find(checks, guard, body, &uses.assigned).filter(|count| is_outermost || count.limit.is_some());
    let is_narrow = |local: &LocalId| Width::of(&locals[local.index()].ty) == Width::Half;
    let count = count.filter(|_| uses.outputs().len() <= SUMS + 1 && uses.outputs().iter().all(is_narrow));

    let form = count.map_or(LoopForm::Chain(stmt), |count| LoopForm::Counting(stmt, count));
    let (mut anchor, mut returns) = (None, Vec::new());
    match count {
        Some(count) => count.others(guard).for_each(|part| uses.note(Some((checks, function)), Node::Expr(part))),
        None => {
            returns = kept_returns(&uses, body);
            uses = iteration(checks, function, stmt, returns.iter().map(|kept| kept.id).collect())?;
            uses.note(Some((checks, function)), Node::Expr(guard));
        }
    }
    if !uses.reads_heap || flags.len() > MOST_FLAGS {
        return None;
    }
    let mut outputs = uses.outputs();
    outputs.retain(|&local| count.is_none_or(|count| local != count.index));
    let sums = outputs.iter().filter(|&&local| uses.is_sum(local)).count();
    if let Some(count) = count {
        uses.read.retain(|(input, _)| !matches!(input, Input::Local(local) if uses.assigned.contains(local)));
        uses.read.extend((count.step != 1).then_some((Input::Start, Width::Number)));
    } else {
        let is_tested = |local| Node::Expr(guard).any(&mut |node| matches!(node, Node::Expr(e) if is_local(e, local)));
        let pointers =
            outputs.iter().filter_map(|&local| Some((local, pointee(checks.program, &locals[local.index()].ty)?)));
        anchor = Some(pointers.min_by_key(|&(local, _)| !is_tested(local)).filter(|_| is_outermost)?);
        // The rest of the loop may leave a variable as it is.
        outputs[sums..].iter().for_each(|&local| uses.input(Input::Local(local), &locals[local.index()].ty));
    }
    uses.read.extend((!flags.is_empty()).then_some((Input::Flags, Width::Half)));
    uses.read.extend(key::of_owner(needs_owner));
    let way_out = (!returns.is_empty()).then_some(&Type::Exact);
    let results = outputs.iter().map(|local| &locals[local.index()].ty).chain(way_out);
    let bits = block_bits(checks.program, &uses);
    let mut kind = RecordKind::new(Origin::Loop(function, stmt.id), anchor, uses.read, results, bits << 4)?;
    (kind.abi.sums, kind.outputs, kind.returns, kind.form) = (sums as u8, outputs, returns, Some(form));
    (sums <= SUMS).then_some(kind)
}

/// What an iteration uses, but for its guard. There is no answer if a flag is saved at each guard.
fn iteration(checks: &Checks<'_>, function: FunctionId, stmt: &Stmt, kept_returns: Vec<NodeId>) -> Option<Uses> {
    let StmtKind::Loop { invariant, body, .. } = &stmt.kind else { return None };
    let mut uses = Uses { kept_returns, ..Uses::default() };
    body.iter().for_each(|stmt| uses.note(Some((checks, function)), Node::Stmt(stmt)));
    for clause in evaluated::of_iteration(checks, function, stmt, invariant) {
        uses.note(None, Node::Formula(clause));
    }
    for flag in &checks.plan(function).flags {
        match flag {
            Flag::Spec { point: Point::LoopHead(at), .. } if *at == stmt.id => return None,
            Flag::Spec { point: Point::LoopHead(at) | Point::AfterStatement(at), test }
                if Node::Stmt(stmt).any(&mut |node| node.id() == *at) =>
            {
                uses.note(None, Node::Expr(test));
            }
            _ => {}
        }
    }
    Some(uses)
}

/// The `return`s by which a chain may well end when all is in order. One that reads a sum would put that in the key.
fn kept_returns<'a>(uses: &Uses, body: &'a [Stmt]) -> Vec<&'a Stmt> {
    let mut is_sum = |node| matches!(node, Node::Expr(&Expr { kind: ExprKind::Local(local), .. }) if uses.assigned.contains(&local) && uses.is_sum(local));
    let mut kept = Vec::new();
    for stmt in body {
        Node::Stmt(stmt).walk(&mut |node| match node {
            Node::Stmt(stmt @ Stmt { kind: StmtKind::Return(Some(value)), .. })
                if Width::of(&value.ty) == Width::Half
                    && !matches!(value.kind, ExprKind::Bool(false))
                    && !Node::Expr(value).any(&mut is_sum) =>
            {
                kept.push(stmt);
            }
            _ => {}
        });
    }
    kept
}

pub fn quantifier_kind<'a>(
    checks: &Checks<'_>,
    binder: &Binder,
    body: &'a Expr,
    needs_owner: bool,
) -> Option<RecordKind<'a>> {
    let Range::Integers(from, to) = &binder.range else { return None };
    let mut uses = Uses { inner: FxHashSet::from_iter([binder.variable]), ..Uses::default() };
    uses.note(None, Node::Expr(body));
    // These would spoil each block at once.
    let is_never_kept = Node::Expr(body).any(&mut |node| {
        matches!(node, Node::Expr(Expr { kind: ExprKind::OnEntry(_) | ExprKind::Elements { .. }, .. }))
    });
    let has_many_flags = checks.program.function_ids().any(|id| checks.plan(id).flags.len() > MOST_FLAGS);
    if !uses.reads_heap || is_never_kept || has_many_flags || from.ty != Type::Int || to.ty != Type::Int {
        return None;
    }
    uses.read.extend([(Input::Copy, Width::Number), (Input::Flags, Width::Half)]);
    uses.read.extend(key::of_owner(needs_owner));
    let bits = block_bits(checks.program, &uses);
    let kind = RecordKind::new(Origin::Quantifier(body.span), None, uses.read, [], bits << 4)?;
    Some(RecordKind { form: Some(LoopForm::Quantifier(body)), ..kind })
}

/// `flags` say whether the body's claims have tags.
pub fn claims_kind<'a>(binder: &Binder, body: &'a Formula, flags: u8, needs_owner: bool) -> Option<RecordKind<'a>> {
    let Range::Integers(from, to) = &binder.range else { return None };
    let is_short = matches!((&from.kind, &to.kind), (&ExprKind::Int(from), &ExprKind::Int(to))
        if i64::from(to) - i64::from(from) < FEWEST_CLAIMS);
    if is_short || from.ty != Type::Int || to.ty != Type::Int {
        return None;
    }
    let (inner, read) = (FxHashSet::from_iter([binder.variable]), vec![(Input::Part, Width::Number)]);
    let mut uses = Uses { inner, read, ..Uses::default() };
    uses.note(None, Node::Formula(body));
    uses.read.extend(key::of_owner(needs_owner));
    let cell = (flags & Kind::CLAIMS != 0).then_some(&Type::Null);
    let kind = RecordKind::new(Origin::Claims(body.span), None, uses.read, cell, flags)?;
    Some(RecordKind { form: Some(LoopForm::Claims(body)), ..kind })
}
