//! Source names for symbolic values. They go into messages only, never into checks.

use gc0_frontend::ir::{Expr, ExprKind, LocalId, Node, Resource, Type};
use gc0_frontend::print;
use rustc_hash::FxHashSet;

use crate::logic::{Symbol, Term};
use crate::report::Unit;
use crate::symbolic::Executor;
use crate::symbolic::context::Context;
use crate::symbolic::heap::{Kind, Location};
use crate::symbolic::library::Strings;
use crate::symbolic::obligation::{Obligation, Subject};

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

pub struct ValueNames(Vec<Named>);

impl ValueNames {
    pub fn name(&self, value: Term) -> Option<&str> {
        self.0.iter().find(|named| named.value == value).map(|named| named.name.as_str())
    }

    fn relevant(&self) -> impl Iterator<Item = &Named> {
        self.0.iter().filter(|named| named.shown).take(SHOWN_VALUES)
    }

    pub fn shown(&self) -> impl Iterator<Item = Term> {
        self.relevant().map(|named| named.value)
    }

    /// A counterexample, given a value for each of [`shown`](Self::shown).
    pub fn example(&self, values: &[i64], strings: &Strings) -> Option<String> {
        let pairs: Vec<(&Named, i64)> = self.relevant().zip(values.iter().copied()).collect();
        let describe = |(index, &(named, value)): (usize, &(&Named, i64))| {
            let mut earlier = pairs[..index].iter();
            let alias = earlier.find(|(other, same)| other.ty == named.ty && *same == value);
            let value = match (&named.ty, alias) {
                (Type::Int, _) => value.to_string(),
                (Type::Bool, _) => (value != 0).to_string(),
                (Type::Char, _) => format!("{:?}", char::from(value as u8)),
                (Type::String, _) => format!("{:?}", strings.text(value)?),
                (Type::Pointer(_), _) if value == 0 => "NULL".to_string(),
                (_, alias) => alias?.0.name.clone(),
            };
            Some(format!("{} = {value}", named.name))
        };
        let parts: Vec<String> = pairs.iter().enumerate().filter_map(describe).collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

impl<'p> Executor<'p> {
    /// Names the variables in scope, and what can be read from them.
    pub(super) fn name_values(&mut self, cx: &Context<'p>, obligation: &Obligation<'p>) -> ValueNames {
        let Unit::Function(function) = self.unit else { return ValueNames(Vec::new()) };
        let function = &self.program[function];
        let place = cx.origin.map_or(obligation.span, |origin| origin.span);
        let goal = self.logic.parts(obligation.goal);
        let mentioned = self.mentioned_values(cx, obligation.subject);
        let mut names = Vec::new();
        let add = |this: &mut Self, names: &mut Vec<Named>, name: String, value: Term, ty: &Type| {
            let value = this.logic.simplify(value);
            let matters =
                mentioned.contains(&value) || (goal.contains(&value) && this.logic.terms.constant(value).is_none());
            names.push(Named { name, value, ty: ty.clone(), shown: matters });
        };
        for local in visible_locals(function, place.start) {
            let (declared, value) = (&function.locals[local.index()], self.state.locals[local.index()]);
            add(self, &mut names, declared.name.clone(), value, &declared.ty);
        }
        if cx.origin.is_some_and(|origin| origin.kind == crate::OriginKind::Return) && function.result != Type::Void {
            add(self, &mut names, "\\result".to_string(), cx.result, &function.result);
        }
        let mut done = 0;
        for _ in 0..PATH_LENGTH {
            let level = done..names.len().min(NAMES);
            done = names.len();
            for index in level {
                for (name, value, ty) in self.readable_from(&names[index]) {
                    add(self, &mut names, name, value, &ty);
                }
            }
        }
        ValueNames(names)
    }

    fn readable_from(&mut self, owner: &Named) -> Vec<(String, Term, Type)> {
        if let Type::Array(_) = owner.ty {
            let length = self.logic.terms.app(Symbol::Length, &[owner.value]);
            return vec![(format!("\\length({})", owner.name), length, Type::Int)];
        }
        let Type::Pointer(pointee) = &owner.ty else { return Vec::new() };
        let fields = self.state.heap.chunks.iter().filter(|chunk| chunk.at.key == owner.value).filter_map(|chunk| {
            let Kind::Resource(resource) = chunk.at.kind else { return None };
            let Resource::Slot(slot) = self.program[resource] else { return None };
            let slot = &self.program[slot];
            let name = print::resource(self.program, resource, &owner.name);
            (self.program[slot.shape].element == **pointee).then(|| (name, chunk.value, slot.ty.clone()))
        });
        fields.collect()
    }

    /// The values of the variables that the failed expression names.
    fn mentioned_values(&mut self, cx: &Context<'p>, subject: Subject<'p>) -> FxHashSet<Term> {
        let exprs = match subject {
            Subject::Test(expr)
            | Subject::Size(expr)
            | Subject::Shift(expr)
            | Subject::Division { divisor: expr, .. } => vec![expr],
            Subject::Bounds { array, index } => vec![array, index],
            _ => Vec::new(),
        };
        let mut values = Vec::new();
        for expr in exprs {
            Node::Expr(expr).walk(&mut |node| match node {
                Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => {
                    values.push(cx.values.as_deref().unwrap_or(&self.state.locals)[local.index()])
                }
                Node::Expr(Expr { kind: ExprKind::Result, .. }) => values.push(cx.result),
                _ => {}
            });
        }
        values.into_iter().map(|value| self.logic.simplify(value)).collect()
    }

    /// A permission as the source would write it, with `_` for a value that has no name.
    pub(super) fn location_text(&mut self, names: &ValueNames, at: Location) -> String {
        let program = self.program;
        let text = |this: &mut Self, value: Term, is_pointer: bool| {
            let value = this.logic.simplify(value);
            match (this.logic.terms.constant(value), names.name(value)) {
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
                let args = self.logic.terms.arguments(at.key).to_vec();
                let params =
                    program[predicate].params.iter().map(|param| matches!(param.ty, Type::Pointer(_) | Type::Array(_)));
                let args: Vec<String> =
                    args.into_iter().zip(params).map(|(arg, pointer)| text(self, arg, pointer)).collect();
                format!("{}({})", program[predicate].name, args.join(", "))
            }
        }
    }
}

/// The parameters, and the locals that are in scope at byte `offset` of the definition's file.
fn visible_locals(function: &gc0_frontend::ir::Function, offset: u32) -> Vec<LocalId> {
    use gc0_frontend::ir::{Stmt, StmtKind};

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
