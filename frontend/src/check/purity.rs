//! C0's rule that a function called from a specification writes no memory older than the call.
//!
//! References flow along a graph, from the called function's parameters through locals, calls and
//! slots. What they reach may be old, and must not be written through. Everything else was
//! allocated during the call, and holds only what was stored there during it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::facts::graph::close_over;
use crate::ir::{
    Body, Expr, ExprKind, FunctionId, LocalId, Node, Place, Program, SlotId, Stmt, StmtKind, Target, Type,
};
use crate::reporter::Reporter;
use crate::source::Span;

pub fn check(program: &Program, reporter: &mut Reporter) {
    let calls = specification_calls(program);
    // Taking all calls together is linear and nearly always enough. It can mix up what two of them
    // store in one slot, so each is tried alone before it is blamed.
    let writers = old_writes(program, calls.iter().map(|&(function, _)| function));
    if writers.is_empty() {
        return;
    }
    let suspects = reaching(program, &writers);
    let mut verdicts = FxHashMap::default();
    for (function, call) in calls.into_iter().filter(|(function, _)| suspects[function.index()]) {
        if reporter.is_full() {
            return;
        }
        let verdict = verdicts.entry(function).or_insert_with(|| old_writes(program, [function]).first().copied());
        if let Some((_, write)) = *verdict {
            let name = &program[function].name;
            let error = Diagnostic::error("side-effect", call, format!("a specification cannot call `{name}`"))
                .with_label(write, "this may write memory that is older than the call")
                .with_note("a program must do the same whether or not its specifications are checked")
                .with_help("have it work on a copy that it allocates itself, or call it from code");
            reporter.report(error);
        }
    }
}

fn specification_calls(program: &Program) -> Vec<(FunctionId, Span)> {
    fn collect(node: Node<'_>, in_specification: bool, calls: &mut Vec<(FunctionId, Span)>) {
        if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, span, .. }) = node
            && in_specification
        {
            calls.push((*function, *span));
        }
        let in_specification = in_specification || matches!(node, Node::Formula(_) | Node::Instance(_));
        node.children(&mut |child| collect(child, in_specification, calls));
    }
    let mut calls = Vec::new();
    for function in &program.functions {
        let contract = [&function.requires, &function.ensures].map(Node::Formula);
        let values = function.olds.iter().chain(&function.decreases).map(Node::Expr);
        contract.into_iter().chain(values).for_each(|node| collect(node, true, &mut calls));
        function.stmts().iter().for_each(|stmt| collect(Node::Stmt(stmt), false, &mut calls));
    }
    program.predicates.iter().for_each(|predicate| collect(Node::Formula(&predicate.body), true, &mut calls));
    calls
}

/// For each function, whether it can lead to one of `writes`.
fn reaching(program: &Program, writes: &[(FunctionId, Span)]) -> Vec<bool> {
    let mut callees = vec![Vec::new(); program.functions.len()];
    for (function, callees) in program.functions.iter().zip(&mut callees) {
        function.walk(&mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
                callees.push(function.index());
            }
        });
    }
    let mut writers = vec![false; callees.len()];
    writes.iter().for_each(|(function, _)| writers[function.index()] = true);
    close_over(&callees, &writers, |a, b| *a |= *b)
}

/// The writes that a call of one of `roots` may make to memory that is older than that call.
fn old_writes(program: &Program, roots: impl IntoIterator<Item = FunctionId>) -> Vec<(FunctionId, Span)> {
    let mut graph = Graph {
        program,
        edges: FxHashMap::default(),
        writes: Vec::new(),
        reached: FxHashSet::default(),
        waiting: Vec::new(),
        locals: FxHashMap::default(),
        trail: Vec::new(),
        loop_heads: Vec::new(),
        merge_count: 0,
    };
    for root in roots {
        if graph.reach(root) {
            (0..program[root].param_count).for_each(|at| graph.flow(Some(Value::Old), Value::Param(root, at)));
        }
    }
    while let Some(function) = graph.waiting.pop() {
        graph.function(function);
    }
    let mut old = FxHashSet::from_iter([Value::Old]);
    let mut frontier = vec![Value::Old];
    while let Some(value) = frontier.pop() {
        frontier.extend(graph.edges.get(&value).into_iter().flatten().filter(|&&next| old.insert(next)));
    }
    graph.writes.into_iter().filter(|(base, _)| old.contains(base)).map(|(_, write)| write).collect()
}

/// Where a reference may come from. `None` in its place is NULL, a new object or no reference.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Old,
    Param(FunctionId, usize),
    Result(FunctionId),
    /// Whatever is stored in this slot during the call.
    Stored(SlotId),
    Merge(usize),
}

struct Graph<'a> {
    program: &'a Program,
    edges: FxHashMap<Value, Vec<Value>>,
    /// The base of each write.
    writes: Vec<(Value, (FunctionId, Span))>,
    reached: FxHashSet<FunctionId>,
    waiting: Vec<FunctionId>,
    /// The current value of each local, so that `A = copy(A)` makes `A` new.
    locals: FxHashMap<LocalId, Option<Value>>,
    /// The values that assignments have replaced, for undoing a branch.
    trail: Vec<(LocalId, Option<Value>)>,
    /// The locals that the innermost loop assigns, with their values at its head.
    loop_heads: Vec<(LocalId, Value)>,
    merge_count: usize,
}

fn is_reference(ty: &Type) -> bool {
    matches!(ty, Type::Pointer(_) | Type::Array(_))
}

fn add_assigned_references(stmts: &[Stmt], assigned: &mut FxHashSet<LocalId>) {
    for stmt in stmts {
        match &stmt.kind {
            StmtKind::Assign { target: Target::Local(local), value, .. } if is_reference(&value.ty) => {
                _ = assigned.insert(*local)
            }
            StmtKind::Block(body) | StmtKind::Loop { body, .. } => add_assigned_references(body, assigned),
            StmtKind::If { then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(|arm| add_assigned_references(arm, assigned))
            }
            _ => {}
        }
    }
}

impl Graph<'_> {
    fn reach(&mut self, function: FunctionId) -> bool {
        let is_new = self.reached.insert(function);
        self.waiting.extend(is_new.then_some(function));
        is_new
    }

    fn flow(&mut self, from: Option<Value>, to: Value) {
        if let Some(from) = from {
            self.edges.entry(from).or_default().push(to);
        }
    }

    fn fresh_merge(&mut self, from: Option<Value>) -> Value {
        self.merge_count += 1;
        self.flow(from, Value::Merge(self.merge_count));
        Value::Merge(self.merge_count)
    }

    fn merge(&mut self, a: Option<Value>, b: Option<Value>) -> Option<Value> {
        if a == b || a.is_none() || b.is_none() {
            return a.or(b);
        }
        let merged = self.fresh_merge(a);
        self.flow(b, merged);
        Some(merged)
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program[id];
        let Body::Code(stmts) = &function.body else { return self.flow(Some(Value::Old), Value::Result(id)) };
        let params = function.params().iter().enumerate().filter(|(_, param)| is_reference(&param.ty));
        self.locals = params.map(|(at, _)| (LocalId(at as u32), Some(Value::Param(id, at)))).collect();
        self.block(id, stmts);
    }

    fn block(&mut self, function: FunctionId, stmts: &[Stmt]) {
        stmts.iter().for_each(|stmt| self.stmt(function, stmt));
    }

    /// Specifications in a body are left out, since their calls are roots in their own right, and so is
    /// ghost code, which writes no memory.
    fn stmt(&mut self, function: FunctionId, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Declare { local, value } => {
                let value = value.as_ref().and_then(|value| self.expr(value));
                self.locals.insert(*local, value);
            }
            StmtKind::Assign { target: Target::Local(local), value, .. } => {
                let value = self.expr(value);
                self.assign(*local, value);
            }
            StmtKind::Assign { target: Target::Heap(place), value, .. } => {
                let (base, value) = (self.base(place), self.expr(value));
                self.writes.extend(base.map(|base| (base, (function, stmt.span))));
                self.flow(value, Value::Stored(place.slot));
            }
            StmtKind::Return(Some(value)) => {
                let value = self.expr(value);
                self.flow(value, Value::Result(function));
            }
            StmtKind::Eval(expr) | StmtKind::Assert(expr) | StmtKind::Error(expr) => _ = self.expr(expr),
            StmtKind::Block(stmts) => self.block(function, stmts),
            StmtKind::If { condition, then, otherwise } => {
                self.expr(condition);
                self.branches(function, then, otherwise);
            }
            StmtKind::Loop { guard, body, .. } => self.repetition(function, guard, body),
            // After a loop a local has its value at the head, so both lead there.
            StmtKind::Break | StmtKind::Continue => {
                for (local, head) in self.loop_heads.clone() {
                    self.flow(self.local(local), head);
                }
            }
            StmtKind::Return(None) | StmtKind::SpecAssert(_) | StmtKind::Fold(_) | StmtKind::Unfold(_) => {}
            StmtKind::Ghost(_) | StmtKind::Measure(_) => {}
        }
    }

    fn branches(&mut self, function: FunctionId, then: &[Stmt], otherwise: &[Stmt]) {
        let arms = [then, otherwise].map(|arm| self.try_block(function, arm));
        let changed: FxHashSet<LocalId> = arms.iter().flat_map(|arm| arm.keys().copied()).collect();
        for local in changed {
            let [a, b] = arms.each_ref().map(|arm| arm.get(&local).copied().unwrap_or(self.local(local)));
            let merged = self.merge(a, b);
            self.assign(local, merged);
        }
    }

    fn repetition(&mut self, function: FunctionId, guard: &Expr, body: &[Stmt]) {
        let mut assigned = FxHashSet::default();
        add_assigned_references(body, &mut assigned);
        let heads: Vec<_> = assigned.into_iter().map(|local| (local, self.fresh_merge(self.local(local)))).collect();
        heads.iter().for_each(|&(local, head)| self.assign(local, Some(head)));
        self.expr(guard);
        let outer_heads = std::mem::replace(&mut self.loop_heads, heads);
        let at_end = self.try_block(function, body);
        for (local, head) in std::mem::replace(&mut self.loop_heads, outer_heads) {
            self.flow(at_end.get(&local).copied().flatten(), head);
        }
    }

    /// Follows a block, undoes its assignments, and gives the values that they had left.
    fn try_block(&mut self, function: FunctionId, stmts: &[Stmt]) -> FxHashMap<LocalId, Option<Value>> {
        let start = self.trail.len();
        self.block(function, stmts);
        let left = self.trail[start..].iter().map(|&(local, _)| (local, self.local(local))).collect();
        self.locals.extend(self.trail.drain(start..).rev());
        left
    }

    fn assign(&mut self, local: LocalId, value: Option<Value>) {
        let before = self.locals.insert(local, value).flatten();
        self.trail.extend((before != value).then_some((local, before)));
    }

    fn local(&self, local: LocalId) -> Option<Value> {
        self.locals.get(&local).copied().flatten()
    }

    fn base(&mut self, place: &Place) -> Option<Value> {
        place.index.iter().for_each(|index| _ = self.expr(index));
        self.expr(&place.base)
    }

    fn expr(&mut self, expr: &Expr) -> Option<Value> {
        let value = match &expr.kind {
            ExprKind::Local(local) => self.local(*local),
            ExprKind::Read(place) => {
                let base = self.base(place);
                self.merge(base, is_reference(&expr.ty).then_some(Value::Stored(place.slot)))
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                self.expr(condition);
                let (then, otherwise) = (self.expr(then), self.expr(otherwise));
                self.merge(then, otherwise)
            }
            ExprKind::Call { function, args } => {
                self.reach(*function);
                for (at, arg) in args.iter().enumerate() {
                    let value = self.expr(arg);
                    self.flow(value, Value::Param(*function, at));
                }
                Some(Value::Result(*function))
            }
            ExprKind::Unfolding { body, .. } | ExprKind::Tag(body) | ExprKind::Untag(body) => self.expr(body),
            _ => {
                Node::Expr(expr).children(&mut |child| {
                    if let Node::Expr(operand) = child {
                        self.expr(operand);
                    }
                });
                None
            }
        };
        value.filter(|_| is_reference(&expr.ty))
    }
}
