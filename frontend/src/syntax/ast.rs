//! The syntax tree. It borrows its names from the source text.

use std::sync::Arc;

use crate::ir::{self, BinaryOp, UnaryOp};
use crate::source::Span;

#[derive(Clone, Copy, Debug)]
pub struct Name<'s> {
    pub text: &'s str,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File<'s> {
    pub items: Vec<Item<'s>>,
    /// The names in text that was skipped after a syntax error. They may have been declared there.
    pub skipped_names: Vec<&'s str>,
}

#[derive(Debug)]
pub enum Item<'s> {
    Struct {
        name: Name<'s>,
        fields: Option<Vec<Binding<'s>>>,
    },
    Typedef(Binding<'s>),
    Function(Function<'s>),
    /// `typedef` and a prototype.
    FunctionType(Function<'s>),
    Predicate(Predicate<'s>),
    /// gvc0 writes these. They add nothing, since a predicate can be used before its definition.
    PredicatePrototype {
        name: Name<'s>,
        params: Vec<Binding<'s>>,
    },
}

/// A name and its type: a field, parameter, variable or typedef.
#[derive(Debug)]
pub struct Binding<'s> {
    pub ty: Type<'s>,
    pub name: Name<'s>,
}

#[derive(Debug)]
pub struct Type<'s> {
    pub base: BaseType<'s>,
    /// Innermost first.
    pub suffixes: Vec<Suffix>,
    pub span: Span,
}

#[derive(Debug)]
pub enum BaseType<'s> {
    Builtin(ir::Type),
    Struct(Name<'s>),
    Named(Name<'s>),
    /// `seq<T>`
    Seq(Box<Type<'s>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suffix {
    Pointer,
    Array,
}

/// A definition or a prototype.
#[derive(Debug)]
pub struct Function<'s> {
    pub result: Type<'s>,
    pub name: Name<'s>,
    pub params: Vec<Binding<'s>>,
    pub clauses: Vec<Clause<'s>>,
    pub body: Option<Block<'s>>,
    pub ghost: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Predicate<'s> {
    pub name: Name<'s>,
    pub params: Vec<Binding<'s>>,
    pub body: Expr<'s>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Clause<'s> {
    pub keyword: Keyword,
    /// Only `pure` has none.
    pub operand: Option<Expr<'s>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Requires,
    Ensures,
    Pure,
    Decreases,
    LoopInvariant,
    Assert,
    Fold,
    Unfold,
}

impl Keyword {
    pub const ALL: [Self; 8] = {
        use Keyword::*;
        [Requires, Ensures, Pure, Decreases, LoopInvariant, Assert, Fold, Unfold]
    };

    pub fn text(self) -> &'static str {
        match self {
            Self::Requires => "requires",
            Self::Ensures => "ensures",
            Self::Pure => "pure",
            Self::Decreases => "decreases",
            Self::LoopInvariant => "loop_invariant",
            Self::Assert => "assert",
            Self::Fold => "fold",
            Self::Unfold => "unfold",
        }
    }
}

/// The words that can start an entry of an annotation.
pub fn opening_words() -> impl Iterator<Item = &'static str> {
    Keyword::ALL.into_iter().map(Keyword::text).chain(["predicate", "ghost"])
}

#[derive(Debug)]
pub struct Block<'s> {
    pub stmts: Vec<Stmt<'s>>,
    pub closing_brace: Span,
}

#[derive(Debug)]
pub struct Stmt<'s> {
    pub kind: StmtKind<'s>,
    /// For `if` and loops, the head only.
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind<'s> {
    Declare(Binding<'s>, Option<Expr<'s>>),
    /// `a * b;` declares `b` unless `a` is a variable.
    DeclareOrMultiply(Binding<'s>, Expr<'s>),
    Assign {
        target: Expr<'s>,
        op: Option<BinaryOp>,
        value: Expr<'s>,
    },
    Eval(Expr<'s>),
    Block(Vec<Stmt<'s>>),
    If {
        condition: Expr<'s>,
        then: Box<Stmt<'s>>,
        otherwise: Option<Box<Stmt<'s>>>,
    },
    Loop(Box<Loop<'s>>),
    Return(Option<Expr<'s>>),
    Break,
    Continue,
    Assert(Expr<'s>),
    Error(Expr<'s>),
    /// `//@ assert`, `fold` or `unfold`.
    Annotation(Keyword, Expr<'s>),
    Ghost(Box<Stmt<'s>>),
    /// Stands for text with a syntax error.
    Invalid,
}

#[derive(Debug)]
pub struct Loop<'s> {
    pub init: Option<Stmt<'s>>,
    pub guard: Expr<'s>,
    pub step: Option<Stmt<'s>>,
    /// The invariants, and any `decreases`.
    pub clauses: Vec<Clause<'s>>,
    pub body: Stmt<'s>,
}

/// An expression or a formula: which it is depends on what its names mean.
#[derive(Debug)]
pub struct Expr<'s> {
    pub kind: ExprKind<'s>,
    /// Without any parentheses around the whole.
    pub span: Span,
    /// The depth of this tree.
    pub height: u32,
}

#[derive(Debug)]
pub enum ExprKind<'s> {
    Int(i32),
    Bool(bool),
    Char(u8),
    String(Arc<str>),
    Null,
    Name(Name<'s>),
    Unary(UnaryOp, Box<Expr<'s>>),
    Binary(BinaryOp, Box<[Expr<'s>; 2]>),
    And(Box<[Expr<'s>; 2]>),
    Or(Box<[Expr<'s>; 2]>),
    Conditional(Box<[Expr<'s>; 3]>),
    /// With the span of the `==>`.
    Implies(Span, Box<[Expr<'s>; 2]>),
    /// The one or two parts of the range, and then the body.
    Quantified {
        universal: bool,
        variable: Name<'s>,
        parts: Vec<Expr<'s>>,
    },
    Call(Name<'s>, Vec<Expr<'s>>),
    Deref(Box<Expr<'s>>),
    Index(Box<[Expr<'s>; 2]>),
    Field {
        base: Box<Expr<'s>>,
        arrow: bool,
        field: Name<'s>,
    },
    Alloc(Box<Type<'s>>),
    AllocArray(Box<Type<'s>>, Box<Expr<'s>>),
    Result,
    Length(Box<Expr<'s>>),
    Old(Box<Expr<'s>>),
    /// The instance and the body.
    Unfolding(Box<[Expr<'s>; 2]>),
    /// `?`
    Unknown,
    /// `e[..]`
    Elements(Box<Expr<'s>>),
    /// `e[from..to]`
    Slice(Box<[Expr<'s>; 3]>),
    /// `[a, b]`
    Sequence(Vec<Expr<'s>>),
    /// `x in s`
    In(Box<[Expr<'s>; 2]>),
    Permutation(Box<[Expr<'s>; 2]>),
    Cast(Box<Type<'s>>, Box<Expr<'s>>),
    HasTag(Box<Type<'s>>, Box<Expr<'s>>),
    /// `&e`
    Address(Box<Expr<'s>>),
    /// A call of something other than a name: that, and then the arguments.
    Invoke(Vec<Expr<'s>>),
    /// Stands for text with a syntax error.
    Invalid,
}

impl<'s> ExprKind<'s> {
    pub fn children(&self) -> &[Expr<'s>] {
        use ExprKind::*;
        match self {
            Int(_) | Bool(_) | Char(_) | String(_) | Null | Name(_) | Alloc(_) | Result | Unknown | Invalid => &[],
            Unary(_, child) | Deref(child) | Field { base: child, .. } | AllocArray(_, child) => {
                std::slice::from_ref(child)
            }
            Cast(_, child) | HasTag(_, child) | Address(child) => std::slice::from_ref(child),
            Length(child) | Old(child) | Elements(child) => std::slice::from_ref(child),
            Binary(_, pair) | And(pair) | Or(pair) | Index(pair) | Unfolding(pair) => &pair[..],
            Implies(_, pair) | In(pair) | Permutation(pair) => &pair[..],
            Conditional(parts) | Slice(parts) => &parts[..],
            Call(_, parts) | Invoke(parts) | Sequence(parts) | Quantified { parts, .. } => parts,
        }
    }
}
