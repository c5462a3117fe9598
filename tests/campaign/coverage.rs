//! Which constructs the generated programs had in which positions.

use std::collections::BTreeSet;
use std::fmt;

use gc0_frontend::ir::{
    BinaryOp, Body, Expr, ExprKind, Formula, FormulaKind, Node, Program, Provenance, Role, StmtKind, Type,
};

macro_rules! listed {
    ($(#[$doc:meta])* $name:ident: $($variant:ident),* $(,)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        enum $name { $($variant),* }

        impl $name {
            const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}

listed! {
    Construct: Char, String, Field, NestedField, Cell, Element, FieldOfElement, Arithmetic, Division, ShortCircuit,
    Conditional, PureCall, OrdinaryCall, NativeCall, Alloc, AllocArray, Result, Length, Old, Unfolding,
    Quantifier, OldInPlace, Sequence, GhostCall, Cast, HasTag, PointerCall,
}

listed! {
    /// An expression is in the position of its clause or statement, and in that of each part around it.
    Position: Code, PureBody, Precondition, Postcondition, Invariant, Assertion, Predicate, Fold, LoopGuard,
    FormulaCondition, Claim, InstanceArgument, CallArgument, Index, InsideOld, UnfoldedInstance, InsideUnfolding,
    Range, QuantifierBody, GhostCode,
}

/// Whether the language allows the pair.
fn is_possible(construct: Construct, position: Position) -> bool {
    use {Construct as C, Position as P};
    let excluded: &[Position] = match construct {
        C::Result => &[
            P::Precondition,
            P::Predicate,
            P::InsideOld,
            P::Invariant,
            P::Assertion,
            P::Fold,
            P::GhostCode,
            P::LoopGuard,
            P::Code,
            P::PureBody,
        ],
        C::Old | C::OldInPlace => &[P::Precondition, P::Predicate, P::InsideOld, P::Code, P::PureBody],
        C::Length | C::Sequence | C::GhostCall | C::HasTag => &[P::Code, P::PureBody],
        C::Unfolding | C::Quantifier => &[P::Code],
        C::OrdinaryCall | C::Alloc | C::AllocArray => &[P::PureBody, P::GhostCode],
        _ => &[],
    };
    !excluded.contains(&position)
}

#[derive(Default)]
pub struct Coverage {
    made: BTreeSet<(Construct, Position)>,
}

impl Coverage {
    pub fn record(&mut self, program: &Program) {
        let mut from = |node, position| self.visit(program, node, &mut vec![position]);
        for function in program.functions.iter().filter(|function| function.provenance == Provenance::User) {
            from(Node::Formula(&function.requires), Position::Precondition);
            from(Node::Formula(&function.ensures), Position::Postcondition);
            function.olds.iter().for_each(|old| from(Node::Expr(old), Position::InsideOld));
            let body = match function.role {
                Role::Ghost => Position::GhostCode,
                _ if function.pure => Position::PureBody,
                _ => Position::Code,
            };
            function.stmts().iter().for_each(|stmt| from(Node::Stmt(stmt), body));
        }
        for predicate in program.predicates.iter().filter(|predicate| predicate.provenance == Provenance::User) {
            from(Node::Formula(&predicate.body), Position::Predicate);
        }
    }

    fn visit(&mut self, program: &Program, node: Node<'_>, around: &mut Vec<Position>) {
        if let Node::Expr(expr) = node {
            self.made
                .extend(construct(program, expr).iter().flat_map(|&made| around.iter().map(move |&at| (made, at))));
        }
        node.children(&mut |child| match position(node, child) {
            None => self.visit(program, child, around),
            Some(clause @ (Position::Invariant | Position::Assertion | Position::Fold | Position::GhostCode)) => {
                self.visit(program, child, &mut vec![clause])
            }
            Some(part) => {
                around.push(part);
                self.visit(program, child, around);
                around.pop();
            }
        });
    }

    fn possible() -> impl Iterator<Item = (Construct, Position)> {
        let all = Construct::ALL.iter().flat_map(|&made| Position::ALL.iter().map(move |&at| (made, at)));
        all.filter(|&(made, at)| is_possible(made, at))
    }

    /// The pairs that the language allows and that were never made, and how many it allows.
    pub fn missing(&self) -> (Vec<String>, usize) {
        let missing = Self::possible().filter(|pair| !self.made.contains(pair));
        (missing.map(|(made, at)| format!("{made:?} in {at:?}")).collect(), Self::possible().count())
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (missing, possible) = self.missing();
        write!(f, "Of {possible} pairs of construct and position, {} were never made.", missing.len())?;
        missing.iter().try_for_each(|pair| write!(f, "\n  {pair}"))
    }
}

fn construct(program: &Program, expr: &Expr) -> Option<Construct> {
    Some(match &expr.kind {
        _ if expr.ty == Type::Char && !matches!(expr.kind, ExprKind::Call { .. }) => Construct::Char,
        ExprKind::String(_) => Construct::String,
        ExprKind::Read(place) => match (place.index.is_some(), program[place.slot].path.as_str()) {
            (true, "") => Construct::Element,
            (true, _) => Construct::FieldOfElement,
            (false, "") => Construct::Cell,
            (false, path) if path.contains('.') => Construct::NestedField,
            (false, _) => Construct::Field,
        },
        ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr, ..) => Construct::Division,
        ExprKind::Binary(..) | ExprKind::Unary(..) => Construct::Arithmetic,
        ExprKind::And(..) | ExprKind::Or(..) => Construct::ShortCircuit,
        ExprKind::Conditional { .. } => Construct::Conditional,
        ExprKind::Call { function, .. } => match &program[*function] {
            callee if callee.role == Role::Ghost => Construct::GhostCall,
            callee if callee.role == Role::Dispatcher => Construct::PointerCall,
            callee if matches!(callee.body, Body::Native) => Construct::NativeCall,
            callee if callee.pure => Construct::PureCall,
            _ => Construct::OrdinaryCall,
        },
        ExprKind::Alloc(_) => Construct::Alloc,
        ExprKind::AllocArray(..) => Construct::AllocArray,
        ExprKind::Result => Construct::Result,
        ExprKind::Length(_) => Construct::Length,
        ExprKind::Old(_) => Construct::Old,
        ExprKind::Unfolding { .. } => Construct::Unfolding,
        ExprKind::Quantified { .. } => Construct::Quantifier,
        ExprKind::OnEntry(_) => Construct::OldInPlace,
        ExprKind::Elements { .. } | ExprKind::Seq(..) => Construct::Sequence,
        ExprKind::Tag(_) | ExprKind::Untag(_) => Construct::Cast,
        ExprKind::HasTag(..) => Construct::HasTag,
        ExprKind::Wrap(_) | ExprKind::Address(_) | ExprKind::Callee(_) => return None,
        ExprKind::Local(_) if expr.ty == Type::String => Construct::String,
        ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Char(_) | ExprKind::Null | ExprKind::Local(_) => return None,
    })
}

/// The position that `child` has by being that part of `parent`.
fn position(parent: Node<'_>, child: Node<'_>) -> Option<Position> {
    Some(match (parent, child) {
        (Node::Stmt(stmt), _) => match (&stmt.kind, child) {
            (StmtKind::Loop { .. }, Node::Formula(_)) => Position::Invariant,
            (StmtKind::Loop { .. }, Node::Expr(_)) => Position::LoopGuard,
            (StmtKind::Ghost(_), _) => Position::GhostCode,
            (StmtKind::SpecAssert(_), _) => Position::Assertion,
            (StmtKind::Fold(_) | StmtKind::Unfold(_), _) => Position::Fold,
            _ => return None,
        },
        (Node::Formula(formula), Node::Expr(_)) => match formula.kind {
            FormulaKind::If { .. } => Position::FormulaCondition,
            FormulaKind::Acc { .. } | FormulaKind::Part { .. } | FormulaKind::Bind { .. } => Position::Claim,
            FormulaKind::Forall { .. } => Position::Range,
            _ => return None,
        },
        (Node::Formula(Formula { kind: FormulaKind::Forall { .. }, .. }), _) => Position::QuantifierBody,
        (Node::Instance(_), _) => Position::InstanceArgument,
        (Node::Place(place), _) if place.base.id != child.id() => Position::Index,
        (Node::Expr(expr), _) => match (&expr.kind, child) {
            (ExprKind::Call { .. }, _) => Position::CallArgument,
            (ExprKind::OnEntry(_), _) => Position::InsideOld,
            (ExprKind::Quantified { body, .. }, _) if body.id == child.id() => Position::QuantifierBody,
            (ExprKind::Quantified { .. }, _) => Position::Range,
            (ExprKind::Unfolding { .. }, Node::Instance(_)) => Position::UnfoldedInstance,
            (ExprKind::Unfolding { .. }, _) => Position::InsideUnfolding,
            _ => return None,
        },
        _ => return None,
    })
}
