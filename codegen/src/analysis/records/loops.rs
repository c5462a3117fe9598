//! The loops and quantifiers whose iterations can be remembered.

use gc0_frontend::ir::{BinaryOp, Binder, Expr, ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, Range};
use gc0_frontend::ir::{Stmt, StmtKind, Target, Type};
use gc0_frontend::plan::{Flag, Point, Site};
use gc0_frontend::source::Span;
use gc0_runtime::record_abi::SUMS;
use rustc_hash::FxHashSet;

use super::key::{self, Input, Inputs, Width};
use super::{Origin, RecordKind, pointee};
use crate::analysis::{Checks, assigned_local};

/// The flags of an activation are half a word of a key.
const MOST_FLAGS: usize = 32;

#[derive(Clone, Copy)]
pub enum LoopForm<'a> {
    /// It counts up, and changes nothing else but sums. It has a record for each block of iterations.
    Counting(&'a Stmt, Count<'a>),
    /// It follows pointers. Each iteration has a record of all the rest of the loop.
    Chain(&'a Stmt),
    /// Like a counting loop. This is its body.
    Quantifier(&'a Expr),
}

/// A loop that goes on while `index < bound + offset`.
#[derive(Clone, Copy)]
pub struct Count<'a> {
    pub index: LocalId,
    pub bound: &'a Expr,
    pub offset: i64,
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
                if let Some(term) = term_added(stmt) {
                    return self.note(Node::Expr(term));
                }
                self.replaced.insert(*local);
                if op.is_some() {
                    self.input(Input::Local(*local), &Type::Int);
                }
            }
            // An iteration that returns leaves no answer, so what it returns is no input.
            Node::Stmt(Stmt { kind: StmtKind::Return(_), .. }) => return,
            Node::Place(_) | Node::Instance(_) => self.reads_heap = true,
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

    /// The variables that it changes, sums first.
    fn outputs(&self) -> Vec<LocalId> {
        let mut outputs = self.assigned.clone();
        outputs.sort_by_key(|&local| (!self.is_sum(local), local));
        outputs.dedup();
        outputs
    }
}

/// The `e` of `x += e`, `x -= e` or `x = x + e`.
fn term_added(stmt: &Stmt) -> Option<&Expr> {
    let StmtKind::Assign { target: Target::Local(local), op, value } = &stmt.kind else { return None };
    match (op, &value.kind) {
        _ if value.ty != Type::Int => None,
        (Some(BinaryOp::Add | BinaryOp::Sub), _) => Some(value),
        (None, ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, right)) if is_local(left, *local) => Some(right),
        _ => None,
    }
}

fn is_local(expr: &Expr, local: LocalId) -> bool {
    matches!(expr.kind, ExprKind::Local(found) if found == local)
}

pub fn encloses(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}

/// The kinds for the outermost loops of a function that can have them. A chain inside some other
/// repetition is taken to be short, and is not worth `chains`.
pub fn kinds<'a>(checks: &Checks<'a>, function: FunctionId, chains: bool, needs_owner: bool) -> Vec<RecordKind<'a>> {
    let (mut kinds, mut waiting) = (Vec::new(), Vec::from_iter(checks.program[function].stmts()));
    while let Some(stmt) = waiting.pop() {
        match &stmt.kind {
            StmtKind::Loop { .. } => kinds.extend(loop_kind(checks, function, stmt, chains, needs_owner)),
            StmtKind::Block(stmts) => waiting.extend(stmts),
            StmtKind::If { then, otherwise, .. } => waiting.extend(then.iter().chain(otherwise)),
            _ => {}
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
    if !uses.reads_heap || flags.len() > MOST_FLAGS {
        return None;
    }

    let count = count(guard, body, &uses);
    let mut outputs = uses.outputs();
    outputs.retain(|&local| count.is_none_or(|count| local != count.index));
    let (form, anchor) = match count.filter(|_| outputs.iter().all(|&local| uses.is_sum(local))) {
        Some(count) => {
            uses.read.retain(|&(input, _)| input != Input::Local(count.index));
            (LoopForm::Counting(stmt, count), None)
        }
        None => {
            uses.note(Node::Expr(guard));
            outputs = uses.outputs();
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
    let sums = outputs.iter().filter(|&&local| uses.is_sum(local)).count();
    uses.read.extend((!flags.is_empty()).then_some((Input::Flags, Width::Half)));
    uses.read.extend(key::of_owner(needs_owner));
    let results = outputs.iter().map(|local| &locals[local.index()].ty);
    let mut kind = RecordKind::new(Origin::Loop(function, stmt.id), anchor, uses.read, results, 0)?;
    (kind.abi.sums, kind.outputs, kind.form) = (sums as u8, outputs, Some(form));
    (sums <= SUMS).then_some(kind)
}

/// Recognises `i < e`, `i <= e` or `i + c < e`, where only the last statement changes `i`, by adding 1.
fn count<'a>(guard: &'a Expr, body: &'a [Stmt], uses: &Uses) -> Option<Count<'a>> {
    let step = last_statement(body)?;
    let index = assigned_local(Node::Stmt(step))?;
    let StmtKind::Assign { op, value, .. } = &step.kind else { return None };
    let adds =
        *op == Some(BinaryOp::Add) || (op.is_none() && matches!(value.kind, ExprKind::Binary(BinaryOp::Add, ..)));
    let (counter, bound, inclusive) = match &guard.kind {
        ExprKind::Binary(op @ (BinaryOp::Less | BinaryOp::LessEqual), left, right) => {
            (left, right, *op != BinaryOp::Less)
        }
        ExprKind::Binary(op @ (BinaryOp::Greater | BinaryOp::GreaterEqual), left, right) => {
            (right, left, *op != BinaryOp::Greater)
        }
        _ => return None,
    };
    let lead = match &counter.kind {
        ExprKind::Binary(BinaryOp::Add, left, right) if is_local(left, index) => match right.kind {
            ExprKind::Int(lead @ 0..) => lead,
            _ => return None,
        },
        _ if is_local(counter, index) => 0,
        _ => return None,
    };
    // The bound is evaluated again at each block, which nothing may notice.
    let is_constant = !Node::Expr(bound).any(&mut |node| match node {
        Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => uses.assigned.contains(local),
        Node::Expr(expr) => matches!(expr.kind, ExprKind::Call { .. } | ExprKind::Alloc(_) | ExprKind::AllocArray(..)),
        _ => false,
    });
    let steps_once = uses.assigned.iter().filter(|&&local| local == index).count() == 1;
    let always_steps = !body.iter().any(|stmt| {
        Node::Stmt(stmt).any(&mut |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Continue, .. })))
    });
    let by_one = adds && matches!(term_added(step)?.kind, ExprKind::Int(1));
    (by_one && steps_once && always_steps && is_constant && bound.ty == Type::Int).then_some(Count {
        index,
        bound,
        offset: i64::from(inclusive) - i64::from(lead),
    })
}

fn last_statement(body: &[Stmt]) -> Option<&Stmt> {
    match body.last()? {
        Stmt { kind: StmtKind::Block(inner), .. } => last_statement(inner),
        last => Some(last),
    }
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
    let kind = RecordKind::new(Origin::Quantifier(body.span), None, uses.read, [], 0)?;
    Some(RecordKind { form: Some(LoopForm::Quantifier(body)), ..kind })
}
