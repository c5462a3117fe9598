//! Source names for symbolic values. They go into messages only, never into checks.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Function, LocalId, Node, Resource, Stmt, StmtKind, Target, Type};
use gc0_frontend::plan::Site;
use gc0_frontend::print;
use gc0_frontend::source::Span;
use rustc_hash::FxHashSet;

use super::Event;
use crate::logic::{Symbol, Term};
use crate::names::Names;
use crate::report::{OriginKind, Unit};
use crate::rules::{Context, Obligation, Side, Subject};
use crate::state::{Kind, Location, Strings};

/// How many fields deep a name may go, as in `a->next->next`.
const PATH_LENGTH: usize = 3;
const NAMES: usize = 200;
const SHOWN_VALUES: usize = 8;

struct Named {
    name: String,
    value: Term,
    ty: Type,
    /// Whether it belongs in a counterexample.
    shown: bool,
}

impl Named {
    fn new(name: &str, value: Term, ty: &Type) -> Self {
        Self { name: name.to_string(), value, ty: ty.clone(), shown: false }
    }
}

pub struct ValueNames(Vec<Named>);

impl ValueNames {
    /// Names nothing but the result of a call.
    pub fn of_result(value: Term, ty: &Type) -> Self {
        Self(vec![Named::new("\\result", value, ty)])
    }

    pub fn name(&self, value: Term) -> Option<&str> {
        self.0.iter().find(|named| named.value == value).map(|named| named.name.as_str())
    }

    fn relevant(&self) -> impl Iterator<Item = &Named> {
        self.0.iter().filter(|named| named.shown).take(SHOWN_VALUES)
    }

    pub fn shown(&self) -> impl Iterator<Item = Term> {
        self.relevant().map(|named| named.value)
    }

    /// Those of the values shown that are numbers.
    pub fn numbers(&self) -> Vec<Term> {
        self.relevant().filter(|named| matches!(named.ty, Type::Int | Type::Exact)).map(|named| named.value).collect()
    }

    /// A counterexample, given a value for each of [`shown`](Self::shown).
    pub fn example(&self, values: &[i64], strings: &Strings) -> Option<String> {
        let pairs: Vec<(&Named, i64)> = self.relevant().zip(values.iter().copied()).collect();
        let describe = |(index, &(named, value)): (usize, &(&Named, i64))| {
            let mut earlier = pairs[..index].iter();
            let alias = earlier.find(|(other, same)| other.ty == named.ty && *same == value);
            let value = match (&named.ty, alias) {
                (Type::Int | Type::Exact, _) => value.to_string(),
                (Type::Bool, _) => (value != 0).to_string(),
                (Type::Char, _) => format!("{:?}", char::from(value as u8)),
                (Type::String, _) => format!("{:?}", strings.text(value)?),
                (Type::Pointer(_), _) if value == 0 => "NULL".to_string(),
                (Type::Seq(_), _) => return None,
                (_, alias) => alias?.0.name.clone(),
            };
            Some(format!("{} = {value}", named.name))
        };
        let parts: Vec<String> = pairs.iter().enumerate().filter_map(describe).collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

impl<'p> Side<'_, 'p> {
    /// Names the variables in scope, and what can be read from them.
    pub(super) fn name_values(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> ValueNames {
        let (locals, visible) = match self.unit {
            Unit::Function(id) => (&self.program[id].locals, visible_at(&self.program[id], cx, obligation.span)),
            Unit::Predicate(id) => {
                (&self.program[id].params, (0..self.program[id].params.len() as u32).map(LocalId).collect())
            }
        };
        let named =
            |id: LocalId| Named::new(&locals[id.index()].name, self.state.locals()[id.index()], &locals[id.index()].ty);
        let mut roots: Vec<Named> = visible.iter().copied().map(named).collect();
        let returning = self.own_function().filter(|_| cx.origin.is_some_and(|at| at.kind == OriginKind::Return));
        if let Some(function) = returning.filter(|function| function.result != Type::Void) {
            roots.push(Named::new("\\result", cx.result, &function.result));
        }
        let (goal, mentioned) =
            (self.state.logic.parts(obligation.goal), self.mentioned_values(cx, obligation.subject));
        let mut names = self.with_readable(roots);
        for Named { value, shown, .. } in &mut names.0 {
            *shown = mentioned.contains(value)
                || (goal.contains(value) && self.state.logic.terms.constant(*value).is_none());
        }
        // A quantifier's failure is at some value of its variable.
        for event in self.trace().events() {
            if let Event::Witness { name, ty, of } = event
                && of.holds == obligation.goal
            {
                names.0.insert(0, Named { shown: true, ..Named::new(name, of.witness, ty) });
            }
        }
        if let Subject::Permission { .. } | Subject::NotNull { .. } | Subject::Instance { .. } = obligation.subject {
            self.name_sums(cx, &visible, &mut names);
        }
        names
    }

    /// Adds the likes of `n - 1` that the function gives to predicates, so that held instances can be written.
    fn name_sums(&mut self, cx: &Context<'p>, visible: &[LocalId], names: &mut ValueNames) {
        let Some(function) = self.own_function() else { return };
        let mut args = Vec::new();
        function.walk(&mut |node| {
            if let Node::Instance(instance) = node {
                args.extend(instance.args.iter().filter(|arg| is_sum_of(arg, visible)));
            }
        });
        let own = Context { values: None, names: Names::of(function), ..cx.clone() };
        for arg in args.into_iter().take(NAMES) {
            if let Some(value) = self.value_again(&own, arg) {
                names.0.push(Named::new(&own.names.text(self.program, arg), self.state.logic.simplify(value), &arg.ty));
            }
        }
    }

    /// The names that would mean the same in the precondition: of parameters that are never assigned.
    pub(super) fn name_arguments(&mut self) -> ValueNames {
        let Some(function) = self.own_function() else { return ValueNames(Vec::new()) };
        let mut assigned = FxHashSet::default();
        function.walk(&mut |node| {
            if let Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Local(local), .. }, .. }) = node {
                assigned.insert(local.index());
            }
        });
        let params = function.params().iter().enumerate().filter(|(index, _)| !assigned.contains(index));
        let roots =
            params.map(|(index, param)| Named::new(&param.name, self.state.locals()[index], &param.ty)).collect();
        self.with_readable(roots)
    }

    fn with_readable(&mut self, mut names: Vec<Named>) -> ValueNames {
        let mut done = 0;
        for depth in 0..=PATH_LENGTH {
            let level = done..names.len();
            done = names.len();
            for index in level {
                names[index].value = self.state.logic.simplify(names[index].value);
                let is_alias = |other: &Named| other.value == names[index].value && other.ty == names[index].ty;
                if depth < PATH_LENGTH && index < NAMES && !names[..index].iter().any(is_alias) {
                    let readable = self.readable_from(&names[index]);
                    names.extend(readable);
                }
            }
        }
        ValueNames(names)
    }

    /// Adds to a counterexample the reads, calls and `\old`s that the failed expression is sure to evaluate.
    pub(super) fn name_operands(&mut self, cx: &Context<'p>, subject: Subject<'p>, names: &mut ValueNames) {
        let mut operands = Vec::new();
        expressions(subject).into_iter().for_each(|expr| collect_operands(expr, &mut operands));
        for operand in operands.into_iter().take(SHOWN_VALUES) {
            let name = cx.names.text(self.program, operand);
            if let Some(named) = names.0.iter_mut().find(|named| named.name == name) {
                named.shown = true;
            } else if let Some(value) = self.value_again(cx, operand) {
                names.0.push(Named { shown: true, ..Named::new(&name, value, &operand.ty) });
            }
        }
    }

    /// The value of an expression that has just been evaluated, unless a second time might give another.
    pub(super) fn value_again(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Option<Term> {
        let varies = Node::Expr(expr).any(&mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => !self.program[*function].pure,
            Node::Expr(Expr { kind: ExprKind::Alloc(_) | ExprKind::AllocArray(..), .. }) => true,
            _ => false,
        });
        let cx = Context { grants: false, ..cx.specifying(OriginKind::Operation, expr.span).assuming() };
        (!varies).then(|| self.aside(|this| this.eval(&cx, expr)))
    }

    fn readable_from(&mut self, owner: &Named) -> Vec<Named> {
        if let Type::Array(_) = owner.ty {
            let length = self.state.logic.terms.app(Symbol::Length, &[owner.value]);
            return vec![Named::new(&format!("\\length({})", owner.name), length, &Type::Int)];
        }
        let Type::Pointer(pointee) = &owner.ty else { return Vec::new() };
        let fields =
            self.state.heap().chunks().iter().filter(|chunk| chunk.at.key == owner.value).filter_map(|chunk| {
                let Kind::Resource(resource) = chunk.at.kind else { return None };
                let Resource::Slot(slot) = self.program[resource] else { return None };
                let slot = &self.program[slot];
                let name = print::resource(self.program, resource, &owner.name);
                (self.program[slot.shape].element == **pointee).then(|| Named::new(&name, chunk.value, &slot.ty))
            });
        fields.collect()
    }

    /// The values of the variables that the failed expression names.
    fn mentioned_values(&mut self, cx: &Context<'p>, subject: Subject<'p>) -> FxHashSet<Term> {
        let mut values = Vec::new();
        for expr in expressions(subject) {
            Node::Expr(expr).walk(&mut |node| match node {
                Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => {
                    values.extend(cx.values.as_deref().unwrap_or(self.state.locals()).get(local.index()))
                }
                Node::Expr(Expr { kind: ExprKind::Result, .. }) => values.push(cx.result),
                _ => {}
            });
        }
        values.into_iter().map(|value| self.state.logic.simplify(value)).collect()
    }

    /// The objects, arrays or arguments that a permission is for.
    pub(super) fn keys(&mut self, at: Location) -> Vec<Term> {
        let keys = if let Kind::Instance(_) = at.kind { self.state.logic.terms.arguments(at.key) } else { &[at.key] };
        Vec::from(keys).into_iter().map(|key| self.state.logic.simplify(key)).collect()
    }

    /// A permission as the source would write it, if `names` suffice.
    pub(super) fn written(&mut self, names: &ValueNames, at: Location) -> Option<String> {
        let keys = self.keys(at);
        // An allocation is a negative constant.
        let is_literal = |key| self.state.logic.terms.constant(key).is_some_and(|constant| constant >= 0);
        keys.into_iter().all(|key| is_literal(key) || names.name(key).is_some()).then(|| self.location_text(names, at))
    }

    /// A permission as the source would write it, with `_` for a value that has no name.
    pub(super) fn location_text(&mut self, names: &ValueNames, at: Location) -> String {
        let program = self.program;
        let text = |this: &mut Self, value: Term, is_pointer: bool| {
            let value = this.state.logic.simplify(value);
            match (this.state.logic.terms.constant(value), names.name(value)) {
                (Some(0), _) if is_pointer => "NULL".to_string(),
                (Some(constant), _) if !is_pointer => constant.to_string(),
                (_, name) => name.unwrap_or("_").to_string(),
            }
        };
        match at.kind {
            Kind::Resource(resource) => {
                format!("acc({})", print::resource(program, resource, &text(self, at.key, true)))
            }
            Kind::Instance(predicate) => {
                let args = self.state.logic.terms.arguments(at.key).to_vec();
                let params =
                    program[predicate].params.iter().map(|param| matches!(param.ty, Type::Pointer(_) | Type::Array(_)));
                let args: Vec<String> =
                    args.into_iter().zip(params).map(|(arg, pointer)| text(self, arg, pointer)).collect();
                format!("{}({})", program[predicate].name, args.join(", "))
            }
        }
    }
}

fn expressions(subject: Subject<'_>) -> Vec<&Expr> {
    match subject {
        Subject::Test(expr) | Subject::Size(expr) | Subject::Shift(expr) | Subject::Division { divisor: expr, .. } => {
            vec![expr]
        }
        Subject::Bounds { array, index } => vec![array, index],
        Subject::Range { array, from, to } => vec![array, from, to],
        _ => Vec::new(),
    }
}

fn collect_operands<'p>(expr: &'p Expr, operands: &mut Vec<&'p Expr>) {
    match &expr.kind {
        ExprKind::Read(_) | ExprKind::Call { .. } | ExprKind::Old(_) | ExprKind::OnEntry(_) | ExprKind::Length(_) => {
            operands.push(expr)
        }
        ExprKind::Binary(_, left, right) => [left, right].into_iter().for_each(|side| collect_operands(side, operands)),
        ExprKind::Unary(_, first)
        | ExprKind::And(first, _)
        | ExprKind::Or(first, _)
        | ExprKind::Conditional { condition: first, .. } => collect_operands(first, operands),
        _ => {}
    }
}

fn is_sum_of(expr: &Expr, visible: &[LocalId]) -> bool {
    match &expr.kind {
        ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, right) => {
            [left, right].iter().all(|side| match side.kind {
                ExprKind::Int(_) => true,
                ExprKind::Local(local) => visible.contains(&local),
                _ => is_sum_of(side, visible),
            })
        }
        _ => false,
    }
}

/// The variables that a mend can name. After a loop's body, those are the body's too.
fn visible_at(function: &Function, cx: &Context<'_>, span: Span) -> Vec<LocalId> {
    let mut visible = visible_locals(function, cx.origin.map_or(span, |origin| origin.span).start);
    function.walk(&mut |node| match node {
        Node::Stmt(Stmt { id, kind: StmtKind::Loop { body, .. }, .. }) if cx.site == Site::LoopBack(*id) => {
            for stmt in body {
                let inner = if let StmtKind::Block(inner) = &stmt.kind { inner } else { std::slice::from_ref(stmt) };
                visible.extend(inner.iter().filter_map(|stmt| match stmt.kind {
                    StmtKind::Declare { local, .. } => Some(local),
                    _ => None,
                }));
            }
        }
        _ => {}
    });
    visible
}

/// The parameters, and the locals that are in scope at byte `offset` of the definition's file.
fn visible_locals(function: &Function, offset: u32) -> Vec<LocalId> {
    fn reaches(stmts: &[Stmt], offset: u32) -> bool {
        stmts.iter().any(|stmt| {
            Node::Stmt(stmt).any(
                &mut |node| matches!(node, Node::Stmt(inner) if inner.span.start <= offset && offset < inner.span.end),
            )
        })
    }

    fn collect(stmts: &[Stmt], offset: u32, visible: &mut Vec<LocalId>) {
        for stmt in stmts {
            let inner: [&[Stmt]; 2] = match &stmt.kind {
                StmtKind::Declare { local, .. } if stmt.span.end <= offset => {
                    visible.push(*local);
                    continue;
                }
                StmtKind::Ghost(inner) => {
                    collect(std::slice::from_ref(inner), offset, visible);
                    continue;
                }
                StmtKind::Block(body) | StmtKind::Loop { body, .. } => [body, &[]],
                StmtKind::If { then, otherwise, .. } => [then, otherwise],
                _ => continue,
            };
            inner.into_iter().filter(|body| reaches(body, offset)).for_each(|body| collect(body, offset, visible));
        }
    }

    let mut visible = (0..function.param_count as u32).map(LocalId).collect();
    collect(function.stmts(), offset, &mut visible);
    visible
}
