//! Which checks keep records, and what their keys are.
//!
//! Lowering does not trust this to be complete. Where it meets a read that has no list of readers,
//! or a step that no record can stand for, it spoils the record at run time.

mod count;
mod evaluated;
mod key;
mod lists;
mod loops;
mod reach;
mod trees;
mod uses;
mod watch;

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{
    Binder, Expr, ExprKind, Formula, FormulaKind, FunctionId, Local, LocalId, Node, NodeId, PredicateId, Program,
};
use gc0_frontend::ir::{ResourceId, ShapeId, Stmt, Type};
use gc0_frontend::source::Span;
use gc0_runtime::record_abi::{Kind, MOST_KINDS};
use rustc_hash::FxHashMap;

pub use count::{Count, Limit};
pub use key::{Input, Key};
pub use loops::LoopForm;
pub use trees::Tree;
pub use watch::{Watches, WordUse};

use super::{Checks, Groups, Scope, Subject, Transfers, Walk, WalkKind, each_node};
use crate::RecordPolicy;
use reach::Reach;
use trees::Trees;

/// A shorter loop is not worth a table of blocks.
const FEWEST_ITERATIONS: i64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KindId(pub u16);

/// What a check may call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Routine {
    Function(FunctionId),
    Walk(Walk),
}

/// What a kind of record stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Predicate(PredicateId),
    Function(FunctionId),
    Loop(FunctionId, NodeId),
    /// By the span of its body.
    Quantifier(Span),
    Claims(Span),
}

pub struct RecordKind<'a> {
    pub origin: Origin,
    pub key: Key,
    /// The variable whose object leads to the record, and that object's shape.
    pub anchor: Option<(LocalId, ShapeId)>,
    /// For a loop, the variables that it changes, sums first.
    pub outputs: Vec<LocalId>,
    /// For a chain, the `return`s that it answers with. A last result then has, in its upper half, which was
    /// taken, counting from 1, and in its lower half the value.
    pub returns: Vec<&'a Stmt>,
    pub form: Option<LoopForm<'a>>,
    pub abi: Kind,
}

#[derive(Default)]
pub struct Records<'a> {
    pub kinds: Vec<RecordKind<'a>>,
    pub watches: Watches,
    pub trees: Trees,
    /// For testing: records are kept from the first check on, whatever they cost.
    pub is_eager: bool,
    numbers: FxHashMap<Origin, KindId>,
    reach: Reach,
    /// The functions whose code calls, directly or not, one that keeps records.
    leading: Vec<bool>,
}

impl<'a> Records<'a> {
    pub fn new(
        checks: &Checks<'a>,
        groups: &Groups,
        transfers: &Transfers,
        main: FunctionId,
        policy: RecordPolicy,
    ) -> Self {
        // `--checks dynamic` stays the plain reference.
        if policy == RecordPolicy::Never
            || checks.plan.is_none_or(|plan| plan.functions.iter().all(|unit| unit.everything))
        {
            return Self::default();
        }
        let (program, reach) = (checks.program, Reach::new(checks, groups, transfers, main));
        let mut this = Self { is_eager: policy == RecordPolicy::Eager, ..Self::default() };
        // There are none if the claims may be parts of arrays, which no record's cell can hold.
        let flags_of = |id, claims: &ResourceSet| {
            let is_tracked = |&resource: &ResourceId| transfers.is_tracked(groups.leader(resource));
            let scope = Scope::Walk(Walk::of(id, WalkKind::Check));
            let flags = match claims.listed().iter().any(is_tracked) {
                false => 0,
                true if transfers.may_lack(scope, &groups.leaders(claims)) => Kind::CLAIMS,
                true => Kind::CLAIMS | Kind::ALWAYS_OWNED,
            };
            (!claims.listed().iter().any(|&resource| checks.is_split(resource))).then_some(flags | Kind::PREDICATE)
        };
        for id in program.predicate_ids().filter(|&id| reach.is_walked(id)) {
            let needs_owner = reach.predicate_needs_owner(id);
            let flags = flags_of(id, checks.facts.predicate_claims(id)).filter(|_| reach.is_recursive_predicate(id));
            this.add(flags.and_then(|flags| predicate_kind(program, id, flags, needs_owner)));
            each_outer_forall(&program[id].body, &mut |binder, body| {
                let flags = flags_of(id, &checks.facts.claims(body));
                this.add(flags.and_then(|flags| loops::claims_kind(binder, body, flags, needs_owner)));
            });
        }
        for id in program.function_ids().filter(|&id| reach.is_checked(id)) {
            let (is_recursive, needs_owner) = (reach.is_recursive_function(id), reach.function_needs_owner(id));
            let loops = loops::kinds(checks, id, reach.is_outermost(id), needs_owner);
            if (is_recursive || !loops.is_empty()) && this.add(function_kind(program, id, is_recursive, needs_owner)) {
                loops.into_iter().for_each(|kind| _ = this.add(Some(kind)));
            }
        }
        let mut enclosing = None::<Span>;
        each_node(program, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Quantified { binder, body, .. }, .. }) = node
                && let Some(needs_owner) = reach.quantifier_needs_owner(body.span)
                && enclosing.is_none_or(|outer| !loops::encloses(outer, body.span))
                && this.add(loops::quantifier_kind(checks, binder, body, needs_owner))
            {
                enclosing = Some(body.span);
            }
        });
        if this.is_eager {
            this.shorten_blocks();
        }
        this.leading = reach.leading_to(program, |id| this.numbers.contains_key(&Origin::Function(id)));
        this.reach = reach;
        this.watches = Watches::new(checks, &this);
        this.trees = Trees::new(program, &this);
        this
    }

    /// Tests then meet the ends of blocks in short loops.
    fn shorten_blocks(&mut self) {
        for Kind { flags, .. } in self.kinds.iter_mut().map(|kind| &mut kind.abi).filter(|abi| abi.block_bits() > 0) {
            *flags = 1 << 4 | *flags & 0xF;
        }
    }

    /// The fewest iterations for which a loop or a quantifier asks for records.
    pub fn fewest_iterations(&self, kind: KindId) -> i64 {
        match self.kind(kind).form {
            _ if self.is_eager => 1,
            Some(LoopForm::Claims(_)) => loops::FEWEST_CLAIMS,
            _ => FEWEST_ITERATIONS.max(4 << self.kind(kind).abi.block_bits()),
        }
    }

    fn add(&mut self, kind: Option<RecordKind<'a>>) -> bool {
        let Some(kind) = kind.filter(|kind| self.kinds.len() < MOST_KINDS && self.find(kind.origin).is_none()) else {
            return false;
        };
        self.numbers.insert(kind.origin, KindId(self.kinds.len() as u16));
        self.kinds.push(kind);
        true
    }

    pub fn find(&self, origin: Origin) -> Option<KindId> {
        self.numbers.get(&origin).copied()
    }

    pub fn kind(&self, id: KindId) -> &RecordKind<'a> {
        &self.kinds[usize::from(id.0)]
    }

    pub fn kind_of(&self, routine: Routine) -> Option<KindId> {
        match routine {
            Routine::Function(id) => self.find(Origin::Function(id)),
            Routine::Walk(Walk { subject: Subject::Predicate(id), .. }) => self.find(Origin::Predicate(id)),
            Routine::Walk(_) => None,
        }
    }

    /// Whether one check may have many records of this kind.
    fn are_many(&self, id: KindId) -> bool {
        !matches!(self.kind(id).origin, Origin::Function(function) if !self.reach.is_recursive_function(function))
    }

    /// Whether a call of `function` from a specification can gain from records.
    pub fn helps(&self, function: FunctionId) -> bool {
        self.leading.get(function.index()).is_some_and(|&leads| leads)
    }

    /// Whether a walk keeps records, or is a part of a recursion that does.
    pub fn helps_walk(&self, walk: Walk) -> bool {
        let recurses = |kind: &RecordKind<'_>| matches!(kind.origin, Origin::Predicate(id) if self.recurse_together(walk, Walk::of(id, WalkKind::Check)));
        self.kind_of(Routine::Walk(walk)).is_some() || self.kinds.iter().any(recurses)
    }

    /// Whether each of two walks may call the other.
    pub fn recurse_together(&self, a: Walk, b: Walk) -> bool {
        self.reach.recurse_together(a, b)
    }

    /// Whether a tag may point to a record's cell.
    pub fn has_cells(&self) -> bool {
        self.kinds.iter().any(|kind| kind.abi.is(Kind::CLAIMS))
    }

    pub fn counts_drops(&self) -> bool {
        self.kinds.iter().any(|kind| kind.key.contains(Input::Drops))
    }
}

fn each_outer_forall<'a>(formula: &'a Formula, visit: &mut dyn FnMut(&'a Binder, &'a Formula)) {
    match &formula.kind {
        FormulaKind::Forall { binder, body } => visit(binder, body),
        _ => Node::Formula(formula).children(&mut |child| {
            if let Node::Formula(part) = child {
                each_outer_forall(part, visit);
            }
        }),
    }
}

fn predicate_kind<'a>(program: &Program, id: PredicateId, flags: u8, needs_owner: bool) -> Option<RecordKind<'a>> {
    let mut calls = Vec::new();
    Node::Formula(&program[id].body).walk(&mut |node| match node {
        Node::Instance(instance) if instance.predicate == id => calls.push(&instance.args[..]),
        _ => {}
    });
    let params = &program[id].params;
    let cell = (flags & Kind::CLAIMS != 0).then_some(&Type::Null);
    let anchor = changing_pointer(program, params, &calls);
    RecordKind::new(Origin::Predicate(id), anchor, key::of_params(params, needs_owner), cell, flags)
}

fn function_kind<'a>(program: &Program, id: FunctionId, recurses: bool, needs_owner: bool) -> Option<RecordKind<'a>> {
    let (function, mut calls) = (&program[id], Vec::new());
    function.walk(&mut |node| match node {
        Node::Expr(Expr { kind: ExprKind::Call { function, args }, .. }) if *function == id => calls.push(&args[..]),
        _ => {}
    });
    // An object has room for a few records only, so numbers beside it may make too many.
    let has_few = recurses || function.params().iter().all(|param| matches!(param.ty, Type::Pointer(_)));
    // Each node that has ever been the first of a list would keep one.
    let is_worthwhile = |&(_, shape): &(_, ShapeId)| recurses || lists::links(program, shape).next().is_none();
    let anchor = changing_pointer(program, function.params(), &calls).filter(|it| has_few && is_worthwhile(it));
    let result = Some(&function.result).filter(|result| **result != Type::Void);
    RecordKind::new(Origin::Function(id), anchor, key::of_params(function.params(), needs_owner), result, 0)
}

/// The parameter that best tells the recursive `calls` apart: one that follows the heap.
fn changing_pointer(program: &Program, params: &[Local], calls: &[&[Expr]]) -> Option<(LocalId, ShapeId)> {
    let pointers = (0..).map(LocalId).zip(params).filter_map(|(id, param)| Some((id, pointee(program, &param.ty)?)));
    let is_ever = |id: LocalId, test: &dyn Fn(&ExprKind) -> bool| calls.iter().any(|args| test(&args[id.index()].kind));
    let follows = |id| is_ever(id, &|arg| matches!(arg, ExprKind::Read(_)));
    let changes = |id| calls.is_empty() || is_ever(id, &|arg| !matches!(arg, ExprKind::Local(same) if *same == id));
    pointers.clone().find(|&(id, _)| follows(id)).or_else(|| pointers.clone().find(|&(id, _)| changes(id)))
}

fn pointee(program: &Program, ty: &Type) -> Option<ShapeId> {
    let Type::Pointer(element) = ty else { return None };
    let mut shapes = (0..).map(ShapeId).zip(&program.shapes);
    let is_object = !matches!(**element, Type::Void | Type::Function(_));
    shapes.find(|(_, shape)| is_object && shape.elements.is_none() && shape.element == **element).map(|(id, _)| id)
}
