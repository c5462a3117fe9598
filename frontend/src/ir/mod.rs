//! The typed IR: a tree that keeps the shape and the positions of the source.
//!
//! Names are resolved to ids, typedefs are gone, and nested structs are flattened into slots.

mod rewrite;
mod visit;
mod visit_mut;

use std::ops::Index;
use std::sync::Arc;

use crate::source::Span;
pub use visit::Node;
pub use visit_mut::NodeMut;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $(in $table:ident: $item:ty)?;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        $(impl Index<$name> for Program {
            type Output = $item;
            fn index(&self, id: $name) -> &$item {
                &self.$table[id.index()]
            }
        })?
    )*};
}

ids! {
    FunctionId in functions: Function;
    PredicateId in predicates: Predicate;
    StructId in structs: Struct;
    ShapeId in shapes: Shape;
    SlotId in slots: Slot;
    ResourceId in resources: Resource;
    /// A parameter, local or bound variable of one function or predicate. Parameters come first.
    LocalId;
    /// A statement, formula, expression or place. Unique within one function (its contract
    /// included) or predicate, so that an edit elsewhere does not renumber it.
    NodeId;
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub functions: Vec<Function>,
    pub predicates: Vec<Predicate>,
    pub structs: Vec<Struct>,
    pub shapes: Vec<Shape>,
    pub slots: Vec<Slot>,
    pub resources: Vec<Resource>,
    pub main: Option<FunctionId>,
    /// The libraries that the user's files and `-l` name, in order.
    pub libraries: Vec<String>,
    /// Built with `--classic`. The contracts have had their `?` added already.
    pub classic: bool,
}

impl Program {
    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    /// The function that `id` only passes its arguments to, if `id` is a prototype that adds clauses: one
    /// of a standard function, or under `--classic` one below the definition. To a user they are one.
    pub fn wrapped(&self, id: FunctionId) -> Option<FunctionId> {
        let function = &self[id];
        let (StmtKind::Eval(call) | StmtKind::Return(Some(call))) = &function.stmts().first()?.kind else {
            return None;
        };
        let ExprKind::Call { function: callee, .. } = call.kind else { return None };
        (function.role == Role::Real && call.span == function.name_span).then_some(callee)
    }

    pub fn predicate_ids(&self) -> impl Iterator<Item = PredicateId> + use<> {
        (0..self.predicates.len() as u32).map(PredicateId)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Void,
    Int,
    Bool,
    Char,
    String,
    /// The type of `NULL`, which fits every pointer type.
    Null,
    Pointer(Arc<Type>),
    Array(Arc<Type>),
    /// Only behind a pointer, in an array or in another struct: no expression has this type.
    Struct(StructId),
    /// `seq<T>`, in annotations only.
    Seq(Arc<Type>),
    /// An integer that does not wrap: the length of a sequence, a sum, difference, negation, `\old` or
    /// `unfolding` with such an operand, a `?:` with such an arm, or a variable quantified up to or from
    /// one. It mixes with `int` in those and in comparisons, and may be a measure, bound a range or index
    /// a sequence. Anywhere else it stands inside an [`ExprKind::Wrap`]. In a run it always fits 64 bits.
    Exact,
    /// A function type of C1, named by its [`Role::Dispatcher`]. Only behind a pointer. An `&f` that is
    /// only compared, or not used, is given no such type, and has one that names `f` instead.
    Function(FunctionId),
}

#[derive(Clone, Debug)]
pub struct Struct {
    pub name: String,
    pub span: Span,
    pub provenance: Provenance,
    /// `None` for a struct that is never defined.
    pub fields: Option<Vec<Field>>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub span: Span,
    pub ty: Type,
}

/// What `alloc(element)` or `alloc_array(element, n)` makes. There is one for each such type.
#[derive(Clone, Debug)]
pub struct Shape {
    pub element: Type,
    /// For an array, the one permission that covers every element. `None` for an object.
    pub elements: Option<ResourceId>,
    /// In the order of the fields. A struct past the limit on slots has only those that are named.
    pub slots: Vec<SlotId>,
}

/// One small value in a shape's element. C0 cannot point into an object, so a heap location is
/// an object (or an array and an index) and a slot.
#[derive(Clone, Debug)]
pub struct Slot {
    pub shape: ShapeId,
    /// Its position in [`Shape::slots`].
    pub index: u32,
    /// The field names that lead to it, as in `a.b`. Empty if the element is not a struct.
    pub path: String,
    pub ty: Type,
    pub resource: ResourceId,
}

/// A kind of permission. A permission is a resource and an object or array.
#[derive(Clone, Copy, Debug)]
pub enum Resource {
    Slot(SlotId),
    Elements(ShapeId),
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    pub span: Span,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    User,
    /// From a `#use <lib>` found through `-L`. Also the wrapper of a standard function to which the
    /// program adds clauses: it has the same name and both contracts, and the program calls only it.
    Library,
    /// From the standard library. `--classic` leaves its contracts as they are.
    Standard,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// The name in the definition, or in the first prototype if there is none.
    pub name_span: Span,
    /// The whole definition, or the first prototype.
    pub span: Span,
    pub provenance: Provenance,
    pub param_count: usize,
    pub locals: Vec<Local>,
    pub result: Type,
    /// The clauses of every prototype and of the definition, in source order.
    pub requires: Formula,
    pub ensures: Formula,
    /// The operands of [`ExprKind::Old`], wherever those stand, evaluated in this order on entry.
    pub olds: Vec<Expr>,
    /// Marked `//@ pure;`.
    pub pure: bool,
    pub decreases: Option<Expr>,
    pub body: Body,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Real,
    /// All of its body is ghost code, with no [`StmtKind::Ghost`] around it.
    Ghost,
    /// What a call through a pointer of one function type calls. It has the type's name and contract,
    /// and the pointer as its first parameter. Its body compares that with each function that is ever
    /// given the type, and calls the one that matches.
    Dispatcher,
}

impl Function {
    pub fn params(&self) -> &[Local] {
        &self.locals[..self.param_count]
    }
}

#[derive(Clone, Debug)]
pub enum Body {
    /// No path runs off the end: a `void` function gets a `return` at its closing brace.
    Code(Vec<Stmt>),
    /// The runtime defines it, as `gc0_lib_NAME`. Natives never touch C0's heap: they take and
    /// give ints, bools, chars, strings and pointers that they do not follow. One that is not
    /// `pure` has effects on the world.
    Native,
    /// Declared and never defined. Only `verify` accepts a call of it.
    Missing,
}

#[derive(Clone, Debug)]
pub struct Predicate {
    pub name: String,
    pub name_span: Span,
    pub span: Span,
    pub provenance: Provenance,
    pub params: Vec<Local>,
    /// The variables that its body binds, numbered after the parameters.
    pub bound: Vec<Local>,
    pub body: Formula,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub id: NodeId,
    /// For `if` and loops, the keyword and the condition only.
    pub span: Span,
    pub kind: StmtKind,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Declare {
        local: LocalId,
        value: Option<Expr>,
    },
    /// `target = value` or `target op= value`. `++` and `--` are lowered to this.
    Assign {
        target: Target,
        op: Option<BinaryOp>,
        value: Expr,
    },
    Eval(Expr),
    /// A scope. A `for` loop is a block of its initialiser and a loop.
    Block(Vec<Stmt>),
    If {
        condition: Expr,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    /// A `for` loop's step is the last statement of `body`.
    Loop {
        invariant: Formula,
        guard: Expr,
        body: Vec<Stmt>,
    },
    Return(Option<Expr>),
    /// `assert(e);`
    Assert(Expr),
    /// `error(s);`
    Error(Expr),
    /// `//@ assert formula;`
    SpecAssert(Formula),
    Fold(Instance),
    Unfold(Instance),
    /// `//@ ghost statement`, in a real function. It opens no scope, and the locals declared in it are
    /// ghost. Its steps have the same sites as those of real code.
    Ghost(Box<Stmt>),
    /// The `decreases` of a ghost loop, as the first statement of its body. No run evaluates it.
    Measure(Expr),
    Break,
    /// Goes to the check of the invariant. A `for` loop's step has been copied in before it.
    Continue,
}

#[derive(Clone, Debug)]
pub enum Target {
    Local(LocalId),
    Heap(Place),
}

/// A heap location.
#[derive(Clone, Debug)]
pub struct Place {
    pub id: NodeId,
    pub span: Span,
    pub slot: SlotId,
    /// The pointer or the array. In an assignment a bare `*p`, whose slot has an empty path and
    /// which has no index, is tested for NULL after the right side; the others before it.
    pub base: Box<Expr>,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub id: NodeId,
    pub span: Span,
    pub predicate: PredicateId,
    pub args: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub id: NodeId,
    pub span: Span,
    pub kind: FormulaKind,
}

impl Formula {
    /// The conjuncts of an `And`, or else the formula itself.
    pub fn conjuncts(&self) -> &[Formula] {
        match &self.kind {
            FormulaKind::And(conjuncts) => conjuncts,
            _ => std::slice::from_ref(self),
        }
    }
}

#[derive(Clone, Debug)]
pub enum FormulaKind {
    /// `?`. It is not `written` when it stands for a missing clause (the span is then the
    /// function's name or the loop's head) or comes from `--classic`.
    Unknown {
        written: bool,
    },
    /// A boolean expression, never an `&&`: those are split into conjuncts.
    Test(Expr),
    /// `acc(base->f)`, `acc(*base)` or `acc(base[..])`. `acc` of a whole struct is lowered to one
    /// of these for each slot, inside a [`Self::Bind`] if evaluating `base` again could be seen.
    Acc {
        resource: ResourceId,
        base: Expr,
    },
    Instance(Instance),
    /// Flat: no conjunct is itself an `And`.
    And(Vec<Formula>),
    /// Also `condition ==> then`, with a `true` for `otherwise`.
    If {
        condition: Expr,
        then: Box<Formula>,
        otherwise: Box<Formula>,
    },
    /// `acc(base[from..to])`, or `acc(base[from])` if there is no `to`.
    Part {
        resource: ResourceId,
        base: Expr,
        from: Expr,
        to: Option<Expr>,
    },
    /// A `\forall` whose body has a claim or a `?`. Any other is a [`Self::Test`].
    Forall {
        binder: Binder,
        body: Box<Formula>,
    },
    /// `acc` of a whole struct: `value` is evaluated once, and `body` claims each slot of `local`.
    Bind {
        local: LocalId,
        value: Expr,
        body: Box<Formula>,
    },
}

/// `variable in range`.
#[derive(Clone, Debug)]
pub struct Binder {
    pub variable: LocalId,
    pub range: Range,
}

#[derive(Clone, Debug)]
pub enum Range {
    Integers(Box<Expr>, Box<Expr>),
    /// The values of a sequence.
    Members(Box<Expr>),
}

impl Range {
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        match self {
            Self::Integers(from, to) => [Some(&**from), Some(&**to)].into_iter().flatten(),
            Self::Members(sequence) => [Some(&**sequence), None].into_iter().flatten(),
        }
    }

    fn operands_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        match self {
            Self::Integers(from, to) => [Some(&mut **from), Some(&mut **to)].into_iter().flatten(),
            Self::Members(sequence) => [Some(&mut **sequence), None].into_iter().flatten(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub id: NodeId,
    pub span: Span,
    pub ty: Type,
    pub kind: ExprKind,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Int(i32),
    Bool(bool),
    Char(u8),
    String(Arc<str>),
    Null,
    Local(LocalId),
    Read(Place),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// Also `condition ==> then`, with a `true` for `otherwise`.
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Call {
        function: FunctionId,
        args: Vec<Expr>,
    },
    Alloc(ShapeId),
    AllocArray(ShapeId, Box<Expr>),
    Result,
    /// Of an array or a sequence.
    Length(Box<Expr>),
    /// An index into [`Function::olds`].
    Old(usize),
    Unfolding {
        instance: Instance,
        body: Box<Expr>,
    },
    /// `\forall` if `universal`, and otherwise `\exists`.
    Quantified {
        universal: bool,
        binder: Binder,
        body: Box<Expr>,
    },
    /// An `\old` that names a local, `\result` or a variable quantified outside it. The operand is
    /// evaluated here, with the heap and the permissions of the function's entry. A local in it has its
    /// present value, so a parameter that is ever assigned stands there as an [`Self::Old`].
    OnEntry(Box<Expr>),
    /// `base[from..to]` or `base[..]` of an array: a sequence of the elements, which it reads.
    Elements {
        slot: SlotId,
        base: Box<Expr>,
        bounds: Option<Box<[Expr; 2]>>,
    },
    Seq(SeqOp, Vec<Expr>),
    /// The `int` that a [`Type::Exact`] wraps to.
    Wrap(Box<Expr>),
    /// A cast of a pointer to `void*`, which is `Pointer(Void)`.
    Tag(Box<Expr>),
    /// A cast of a `void*` to this expression's type.
    Untag(Box<Expr>),
    /// `\hastag(type, pointer)`.
    HasTag(Type, Box<Expr>),
    /// `&function`. It is never NULL, and equals only itself.
    Address(FunctionId),
    /// A function pointer that is followed, as the first argument of its dispatcher: its own value,
    /// once it is tested for NULL.
    Callee(Box<Expr>),
}

/// An operation on sequences, with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SeqOp {
    /// `[a, b, ...]`
    Literal,
    /// `s + t`
    Concat,
    /// `s[i]`
    Index,
    /// `s[from..to]`. For `s[..]` there is no node.
    Slice,
    /// `s == t`. `s != t` is its negation.
    Equal,
    /// `x in s`
    Contains,
    /// `\permutation(s, t)`
    Permutation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    Not,
    Complement,
}

impl UnaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Negate => "-",
            Self::Not => "!",
            Self::Complement => "~",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

impl BinaryOp {
    /// The comparison that is true just when this one is false.
    pub fn opposite(self) -> Option<Self> {
        let pairs = [(Self::Less, Self::GreaterEqual), (Self::Greater, Self::LessEqual), (Self::Equal, Self::NotEqual)];
        pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|(op, _)| *op == self).map(|(_, opposite)| opposite)
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Rem => "%",
            Self::Shl => "<<",
            Self::Shr => ">>",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
        }
    }

    /// Higher binds tighter. `?:`, `||` and `&&` come below all of these, at 0, 1 and 2.
    pub(crate) fn precedence(self) -> u8 {
        match self {
            Self::BitOr => 3,
            Self::BitXor => 4,
            Self::BitAnd => 5,
            Self::Equal | Self::NotEqual => 6,
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual => 7,
            Self::Shl | Self::Shr => 8,
            Self::Add | Self::Sub => 9,
            Self::Mul | Self::Div | Self::Rem => 10,
        }
    }
}
