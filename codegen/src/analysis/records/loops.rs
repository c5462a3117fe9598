//! The loops and quantifiers whose iterations can be remembered.

use gc0_frontend::ir::{Binder, Expr, ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, Range};
use gc0_frontend::ir::{Program, SlotId, Stmt, StmtKind, Target, Type};
use gc0_frontend::plan::{Flag, Point, Site};
use gc0_frontend::source::Span;
use gc0_runtime::record_abi::{Kind, SUMS};
use rustc_hash::FxHashSet;

use super::count::{Count, is_local, term_added};
use super::key::{self, Input, Inputs, Width};
use super::{Origin, RecordKind, pointee};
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

/// What an iteration does with the variables from outside it.
#[derive(Default)]
struct Uses {
    inner: FxHashSet<LocalId>,
    read: Inputs,
    /// Once for each assignment.
    assigned: Vec<LocalId>,
    /// Those that are assigned other than by adding to them.
    replaced: FxHashSet<LocalId>,
    reads_heap: bool,
    has_loop: bool,
    /// The slots of arrays that it reads.
    elements: Vec<SlotId>,
}

impl Uses {
    fn note(&mut self, node: Node<'_>) {
        match node {
            Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. })
            | Node::Formula(Formula { kind: FormulaKind::Bind { local, .. }, .. }) => _ = self.inner.insert(*local),
            Node::Formula(Formula { kind: FormulaKind::Forall { binder, .. }, .. })
            | Node::Expr(Expr { kind: ExprKind::Quantified { binder, .. }, .. }) => {
                _ = self.inner.insert(binder.variable)
            }
            Node::Stmt(stmt @ Stmt { kind: StmtKind::Assign { target: Target::Local(local), op, .. }, .. })
                if !self.inner.contains(local) =>
            {
                self.assigned.push(*local);
                if let Some((_, term)) = term_added(stmt) {
                    return self.note(Node::Expr(term));
                }
                self.replaced.insert(*local);
                if op.is_some() {
                    self.input(Input::Local(*local), &Type::Int);
                }
            }
            // An iteration that returns leaves no answer, so what it returns is no input.
            Node::Stmt(Stmt { kind: StmtKind::Return(_), .. }) => return,
            Node::Place(place) => {
                self.reads_heap = true;
                self.elements.extend(place.index.as_ref().map(|_| place.slot));
            }
            Node::Stmt(Stmt { kind: StmtKind::Loop { .. }, .. }) => self.has_loop = true,
            Node::Instance(_) => self.reads_heap = true,
            Node::Expr(expr) => match expr.kind {
                ExprKind::Local(local) if !self.inner.contains(&local) => self.input(Input::Local(local), &expr.ty),
                ExprKind::Old(index) => self.input(Input::Old(index), &expr.ty),
                ExprKind::Result => self.input(Input::Result, &expr.ty),
                ExprKind::Call { ref args, .. } => {
                    self.reads_heap |= args.iter().any(|arg| matches!(arg.ty, Type::Pointer(_) | Type::Array(_)));
                }
                _ => {}
            },
            _ => {}
        }
        node.children(&mut |child| self.note(child));
    }

    fn input(&mut self, input: Input, ty: &Type) {
        if !self.reads(input) {
            self.read.push((input, Width::of(ty)));
        }
    }

    fn reads(&self, input: Input) -> bool {
        self.read.iter().any(|&(other, _)| other == input)
    }

    fn is_sum(&self, local: LocalId) -> bool {
        !self.replaced.contains(&local) && !self.reads(Input::Local(local))
    }

    /// Going to a block should cost about as much as running it.
    fn block_bits(&self, program: &Program) -> u8 {
        let is_byte = |&slot: &SlotId| {
            program[program[slot].shape].slots.len() == 1 && matches!(program[slot].ty, Type::Bool | Type::Char)
        };
        let is_over_bytes = !self.elements.is_empty() && self.elements.iter().all(is_byte);
        BLOCK_BITS[if self.has_loop { 0 } else { 1 + usize::from(is_over_bytes) }]
    }

    /// The variables that it changes, sums first.
    fn outputs(&self) -> Vec<LocalId> {
        let mut outputs = self.assigned.clone();
        outputs.sort_by_key(|&local| (!self.is_sum(local), local));
        outputs.dedup();
        outputs
    }
}

pub fn encloses(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}

/// The kinds for the loops of a function that can have them. A chain inside some other repetition
/// is taken to be short, and is not worth `chains`.
pub fn kinds<'a>(checks: &Checks<'a>, function: FunctionId, chains: bool, needs_owner: bool) -> Vec<RecordKind<'a>> {
    let (mut kinds, mut waiting) = (Vec::new(), vec![(checks.program[function].stmts(), chains)]);
    while let Some((stmts, chains)) = waiting.pop() {
        for stmt in stmts {
            match &stmt.kind {
                StmtKind::Loop { body, .. } => {
                    kinds.extend(loop_kind(checks, function, stmt, chains, needs_owner));
                    waiting.push((body, false));
                }
                StmtKind::Block(stmts) => waiting.push((stmts, chains)),
                StmtKind::If { then, otherwise, .. } => waiting.extend([(&then[..], chains), (otherwise, chains)]),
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
    chains: bool,
    needs_owner: bool,
) -> Option<RecordKind<'a>> {
    let StmtKind::Loop { invariant, guard, body } = &stmt.kind else { return None };
    let (flags, locals) = (&checks.plan(function).flags, &checks.program[function].locals);
    let mut uses = Uses::default();
    body.iter().for_each(|stmt| uses.note(Node::Stmt(stmt)));
    if checks.own(function, Site::LoopBack(stmt.id)).any_within(Node::Formula(invariant)) {
        uses.note(Node::Formula(invariant));
    }
    for flag in flags {
        match flag {
            Flag::Spec { point: Point::LoopHead(at), .. } if *at == stmt.id => return None,
            Flag::Spec { point: Point::LoopHead(at) | Point::AfterStatement(at), test }
                if Node::Stmt(stmt).any(&mut |node| node.id() == *at) =>
            {
                uses.note(Node::Expr(test));
            }
            _ => {}
        }
    }
    let count = Count::find(checks, guard, body, &uses.assigned);
    count.iter().flat_map(|count| count.others(guard)).for_each(|conjunct| uses.note(Node::Expr(conjunct)));
    if !uses.reads_heap || flags.len() > MOST_FLAGS {
        return None;
    }

    let mut outputs = uses.outputs();
    outputs.retain(|&local| count.is_none_or(|count| local != count.index));
    let is_narrow = |local: &LocalId| Width::of(&locals[local.index()].ty) == Width::Half;
    let mut sums = outputs.iter().filter(|&&local| uses.is_sum(local)).count();
    let (form, anchor) = match count.filter(|_| outputs.len() <= SUMS && outputs.iter().all(is_narrow)) {
        Some(count) => {
            uses.read.retain(|(input, _)| !matches!(input, Input::Local(local) if uses.assigned.contains(local)));
            uses.read.extend((count.step != 1).then_some((Input::Start, Width::Number)));
            (LoopForm::Counting(stmt, count), None)
        }
        None => {
            uses.note(Node::Expr(guard));
            outputs = uses.outputs();
            sums = outputs.iter().filter(|&&local| uses.is_sum(local)).count();
            let is_tested =
                |local| Node::Expr(guard).any(&mut |node| matches!(node, Node::Expr(e) if is_local(e, local)));
            let pointers =
                outputs.iter().filter_map(|&local| Some((local, pointee(checks.program, &locals[local.index()].ty)?)));
            let anchor = pointers.min_by_key(|&(local, _)| !is_tested(local)).filter(|_| chains)?;
            // The rest of the loop may leave a variable as it is.
            for &local in &outputs {
                if !uses.is_sum(local) {
                    uses.input(Input::Local(local), &locals[local.index()].ty);
                }
            }
            (LoopForm::Chain(stmt), Some(anchor))
        }
    };
    uses.read.extend((!flags.is_empty()).then_some((Input::Flags, Width::Half)));
    uses.read.extend(key::of_owner(needs_owner));
    let results = outputs.iter().map(|local| &locals[local.index()].ty);
    let bits = uses.block_bits(checks.program);
    let mut kind = RecordKind::new(Origin::Loop(function, stmt.id), anchor, uses.read, results, bits << 4)?;
    (kind.abi.sums, kind.outputs, kind.form) = (sums as u8, outputs, Some(form));
    (sums <= SUMS).then_some(kind)
}

pub fn quantifier_kind<'a>(
    checks: &Checks<'_>,
    binder: &Binder,
    body: &'a Expr,
    needs_owner: bool,
) -> Option<RecordKind<'a>> {
    let Range::Integers(from, to) = &binder.range else { return None };
    let mut uses = Uses { inner: FxHashSet::from_iter([binder.variable]), ..Uses::default() };
    uses.note(Node::Expr(body));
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
    let bits = uses.block_bits(checks.program);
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
    uses.note(Node::Formula(body));
    uses.read.extend(key::of_owner(needs_owner));
    let cell = (flags & Kind::CLAIMS != 0).then_some(&Type::Null);
    let kind = RecordKind::new(Origin::Claims(body.span), None, uses.read, cell, flags)?;
    Some(RecordKind { form: Some(LoopForm::Claims(body)), ..kind })
}
