//! The words in objects and arrays that lead a write to the records that it spoils.

use std::mem;

use gc0_frontend::ir::{
    Expr, ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, Place, PredicateId, Program, ShapeId, SlotId,
    Stmt, StmtKind, Type,
};
use gc0_frontend::plan::Flag;
use gc0_frontend::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lists::{Changing, Reads};
use super::{KindId, LoopForm, Origin, Records, evaluated};
use crate::analysis::groups::same_path;
use crate::analysis::{Checks, assigned_local};

/// Each kind gets lists of its own in an object, or in a stretch of an array, until that has so many. Most lists
/// then have one reader.
const MOST_LISTS: usize = 4;

/// What a word is for. Words are numbered within their shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WordUse {
    /// It leads to the records that are anchored in this object.
    Anchor(usize),
    /// It is a list of readers.
    Readers(usize),
    /// It names the table of those that only compare a counter.
    Thresholds(usize),
}

type ListName = (KindId, ShapeId, Reads);

#[derive(Default)]
pub struct Watches {
    words: FxHashMap<ShapeId, usize>,
    anchors: FxHashMap<KindId, usize>,
    changing: Changing,
    /// The numbers of the lists that have been asked for in a shape, some of which may be the same.
    lists: FxHashMap<ShapeId, Vec<(usize, Reads)>>,
    chosen: FxHashMap<ListName, usize>,
    /// The reads in a predicate's body that the record of one of its instances answers for.
    covered: FxHashSet<(PredicateId, Span)>,
    /// The reads of counters whose values a kind only compares.
    compared: FxHashSet<(KindId, Span)>,
    /// The words that a write to a slot must look at.
    guards: FxHashMap<SlotId, Vec<WordUse>>,
}

impl Watches {
    pub(super) fn new(checks: &Checks<'_>, records: &Records<'_>) -> Self {
        let mut watches = Self { changing: Changing::new(checks.program), ..Self::default() };
        for (kind, own) in (0..).map(KindId).zip(&records.kinds) {
            if let Some((_, shape)) = own.anchor {
                let word = watches.new_word(shape);
                watches.anchors.insert(kind, word);
            }
            Region { checks, records, watches: &mut watches, kind, seen: FxHashSet::default(), caller: None }
                .visit_kind();
        }
        watches
    }

    fn new_word(&mut self, shape: ShapeId) -> usize {
        let words = self.words.entry(shape).or_default();
        *words += 1;
        *words - 1
    }

    fn list_name(&self, program: &Program, kind: KindId, place: &Place) -> ListName {
        (kind, program[place.slot].shape, self.changing.reads(program, place))
    }

    fn choose_list(&mut self, program: &Program, kind: KindId, place: &Place) -> usize {
        let name = self.list_name(program, kind, place);
        if !self.chosen.contains_key(&name) {
            let (_, shape, reads) = &name;
            let mut lists = self.lists.remove(shape).unwrap_or_default();
            // Two fields never share one, since a write to one would then spoil the readers of the other.
            let shared = match reads {
                _ if lists.len() < MOST_LISTS => None,
                Reads::Indexed(_) => Some(lists[lists.len() % MOST_LISTS].0),
                _ => lists.iter().find(|list| list.1 == *reads).map(|list| list.0),
            };
            let word = shared.unwrap_or_else(|| self.new_word(*shape));
            lists.push((word, reads.clone()));
            self.lists.insert(*shape, lists);
            self.chosen.insert(name.clone(), word);
        }
        self.chosen[&name]
    }

    /// How many words each object of this shape has, or each stretch of such an array.
    pub fn words(&self, shape: ShapeId) -> usize {
        self.words.get(&shape).copied().unwrap_or_default()
    }

    pub fn anchor(&self, kind: KindId) -> Option<usize> {
        self.anchors.get(&kind).copied()
    }

    pub fn guards(&self, slot: SlotId) -> &[WordUse] {
        self.guards.get(&slot).map_or(&[], Vec::as_slice)
    }

    /// Whether a write to this slot of an object spoils the records of `kind` that are anchored in it.
    pub fn guards_anchor(&self, kind: KindId, slot: SlotId) -> bool {
        self.anchor(kind).is_some_and(|word| self.guards(slot).contains(&WordUse::Anchor(word)))
    }

    /// Whether the predicate's own walk can leave a read to an instance that is anchored in the same object.
    pub fn is_covered(&self, predicate: PredicateId, place: &Place) -> bool {
        self.covered.contains(&(predicate, place.span))
    }

    /// The word for a counter's thresholds, which each write to it looks at.
    fn thresholds(&self, slot: SlotId) -> Option<usize> {
        self.guards(slot)
            .iter()
            .find_map(|&guard| if let WordUse::Thresholds(word) = guard { Some(word) } else { None })
    }

    /// That word, if it is worth using for a comparison of this place.
    pub fn thresholds_for(&self, kind: KindId, place: &Place) -> Option<usize> {
        self.thresholds(place.slot).filter(|_| self.compared.contains(&(kind, place.span)))
    }

    /// A list that each write to the place's slot looks at.
    pub fn list(&self, program: &Program, kind: KindId, place: &Place) -> Option<usize> {
        let chosen = self.chosen.get(&self.list_name(program, kind, place)).copied();
        chosen.filter(|&word| self.guards(place.slot).contains(&WordUse::Readers(word)))
    }
}

/// Goes through all that a record of one kind evaluates, short of other records.
struct Region<'r> {
    checks: &'r Checks<'r>,
    records: &'r Records<'r>,
    watches: &'r mut Watches,
    kind: KindId,
    /// The predicates' bodies, the functions' bodies, and with `true` their preconditions.
    seen: FxHashSet<(Origin, bool)>,
    /// The function whose code is being gone through, if this is no specification.
    caller: Option<FunctionId>,
}

impl Region<'_> {
    fn visit_kind(&mut self) {
        let own = self.records.kind(self.kind);
        let anchor = own.anchor.map(|(local, _)| local);
        let assigns_anchor =
            |stmt: &Stmt| Node::Stmt(stmt).any(&mut |node| anchor.is_some() && assigned_local(node) == anchor);
        match (own.origin, own.form) {
            (_, Some(LoopForm::Quantifier(body))) => self.visit(Node::Expr(body), None),
            (_, Some(LoopForm::Claims(body))) => self.visit(Node::Formula(body), None),
            (Origin::Loop(function, _), Some(form @ (LoopForm::Counting(stmt, _) | LoopForm::Chain(stmt)))) => {
                let StmtKind::Loop { invariant, guard, body } = &stmt.kind else { return };
                let assignments = body.iter().filter(|stmt| assigns_anchor(stmt)).count();
                let steps_last =
                    assignments == 1 && body.last().is_some_and(|last| assigned_local(Node::Stmt(last)) == anchor);
                for stmt in body {
                    // In an inner loop, lowering cannot tell that a variable still holds the anchor.
                    let has_loop = Node::Stmt(stmt)
                        .any(&mut |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Loop { .. }, .. })));
                    self.visit_statement(function, stmt, anchor.filter(|_| steps_last && !has_loop));
                }
                self.visit_clauses(evaluated::of_iteration(self.checks, function, stmt, invariant), None);
                match form {
                    LoopForm::Counting(_, count) => {
                        count.others(guard).for_each(|part| self.visit(Node::Expr(part), None))
                    }
                    _ => self.visit(Node::Expr(guard), None),
                }
                self.visit_ending(function, None);
            }
            (Origin::Predicate(id), _) => {
                let body = &self.checks.program[id].body;
                anchor.into_iter().for_each(|anchor| self.find_covered(id, anchor, body));
                self.visit(Node::Formula(body), anchor);
            }
            (Origin::Function(id), _) => {
                self.visit_function(id, anchor.filter(|_| !self.checks.program[id].stmts().iter().any(assigns_anchor)));
            }
            (Origin::Loop(..) | Origin::Quantifier(_) | Origin::Claims(_), _) => {}
        }
    }

    /// In `p(x->next) && x->data <= x->next->data`, a write to the last field spoils the record of
    /// `p(x->next)`, which this one uses. So the node needs no list of readers.
    fn find_covered(&mut self, id: PredicateId, anchor: LocalId, formula: &Formula) {
        for clause in formula.conjuncts() {
            match &clause.kind {
                FormulaKind::If { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(|arm| self.find_covered(id, anchor, arm));
                }
                FormulaKind::Instance(instance) if instance.predicate == id => {
                    let tests = formula.conjuncts().iter().filter(|other| matches!(other.kind, FormulaKind::Test(_)));
                    tests.for_each(|test| {
                        Node::Formula(test).walk(&mut |node| match node {
                            Node::Place(place) if same_path(&place.base, &instance.args[anchor.index()]) => {
                                self.watches.covered.insert((id, place.span));
                            }
                            _ => {}
                        });
                    });
                }
                _ => {}
            }
        }
    }

    fn visit_function(&mut self, id: FunctionId, anchor: Option<LocalId>) {
        let function = &self.checks.program[id];
        function.olds.iter().for_each(|old| self.visit_within(None, Node::Expr(old), anchor));
        function.stmts().iter().for_each(|stmt| self.visit_statement(id, stmt, anchor));
        self.visit_ending(id, anchor);
    }

    /// Leaves out what a loop with records of its own reads for those.
    fn visit_statement(&mut self, function: FunctionId, stmt: &Stmt, anchor: Option<LocalId>) {
        let form = self.records.find(Origin::Loop(function, stmt.id)).and_then(|kind| self.records.kind(kind).form);
        if matches!(stmt.kind, StmtKind::Fold(_)) {
            return self.visit_within(None, Node::Stmt(stmt), anchor);
        }
        Node::Stmt(stmt).children(&mut |child| match (child, form) {
            (Node::Stmt(_), Some(_)) => {}
            (Node::Stmt(inner), None) => self.visit_statement(function, inner, anchor),
            (Node::Expr(_), Some(LoopForm::Counting(_, count))) => {
                count
                    .limit
                    .into_iter()
                    .for_each(|limit| self.visit_within(Some(function), Node::Expr(limit.test), anchor));
            }
            (Node::Formula(formula), _) => {
                self.visit_clauses(evaluated::of_statement(self.checks, function, stmt, formula), anchor);
            }
            _ => self.visit_within(Some(function), child, anchor),
        });
    }

    fn visit_within(&mut self, caller: Option<FunctionId>, node: Node<'_>, anchor: Option<LocalId>) {
        let outer = mem::replace(&mut self.caller, caller);
        self.visit(node, anchor);
        self.caller = outer;
    }

    fn visit_clauses(&mut self, clauses: Vec<&Formula>, anchor: Option<LocalId>) {
        clauses.into_iter().for_each(|clause| self.visit_within(None, Node::Formula(clause), anchor));
    }

    /// The postcondition, and the tests of flags.
    fn visit_ending(&mut self, id: FunctionId, anchor: Option<LocalId>) {
        self.visit_clauses(evaluated::of_postcondition(self.checks, id), anchor);
        for flag in &self.checks.plan(id).flags {
            if let Flag::Spec { test, .. } = flag {
                self.visit_within(None, Node::Expr(test), None);
            }
        }
    }

    fn visit_predicate(&mut self, id: PredicateId) {
        if self.seen.insert((Origin::Predicate(id), false)) {
            self.visit_within(None, Node::Formula(&self.checks.program[id].body), None);
        }
    }

    fn visit(&mut self, node: Node<'_>, anchor: Option<LocalId>) {
        let is_apart = |origin| self.records.find(origin).is_some();
        match node {
            Node::Place(place) => self.note_read(place, anchor),
            Node::Expr(Expr { kind: ExprKind::Binary(_, left, right), ty: Type::Bool, .. }) => {
                [left, right].into_iter().for_each(|operand| self.note_compared(operand));
            }
            Node::Stmt(Stmt { kind: StmtKind::Fold(instance), .. }) => self.visit_predicate(instance.predicate),
            Node::Instance(instance) if !is_apart(Origin::Predicate(instance.predicate)) => {
                self.visit_predicate(instance.predicate);
            }
            Node::Expr(Expr { kind: ExprKind::Quantified { binder, body, .. }, .. })
                if is_apart(Origin::Quantifier(body.span)) =>
            {
                return binder.range.operands().for_each(|operand| self.visit(Node::Expr(operand), anchor));
            }
            Node::Formula(Formula { kind: FormulaKind::Forall { binder, body }, .. })
                if is_apart(Origin::Claims(body.span)) =>
            {
                return binder.range.operands().for_each(|operand| self.visit(Node::Expr(operand), anchor));
            }
            Node::Expr(&Expr { kind: ExprKind::Call { function, .. }, id, .. }) => {
                let origin = Origin::Function(function);
                if !is_apart(origin) && self.seen.insert((origin, false)) {
                    self.visit_function(function, None);
                }
                let requires = &self.checks.program[function].requires;
                match self.caller {
                    Some(caller) => self.visit_clauses(evaluated::of_call(self.checks, caller, id, function), None),
                    None if self.seen.insert((origin, true)) => self.visit(Node::Formula(requires), None),
                    None => {}
                }
            }
            _ => {}
        }
        let caller = self.caller.filter(|_| !matches!(node, Node::Instance(_)));
        node.children(&mut |child| self.visit_within(caller, child, anchor));
    }

    fn note_compared(&mut self, operand: &Expr) {
        let counter = self.watches.changing.counter(self.checks.program, operand);
        let Some(place) = counter.filter(|_| self.records.are_many(self.kind)) else { return };
        self.watches.compared.insert((self.kind, place.span));
        if self.watches.thresholds(place.slot).is_none() {
            let word = self.watches.new_word(self.checks.program[place.slot].shape);
            self.watches.guards.entry(place.slot).or_default().push(WordUse::Thresholds(word));
        }
    }

    fn note_read(&mut self, place: &Place, anchor: Option<LocalId>) {
        let is_own = matches!(place.base.kind, ExprKind::Local(local) if Some(local) == anchor);
        let is_covered =
            matches!(self.records.kind(self.kind).origin, Origin::Predicate(id) if self.watches.is_covered(id, place));
        let word = match self.watches.anchor(self.kind).filter(|_| is_own || is_covered) {
            Some(word) => WordUse::Anchor(word),
            None => WordUse::Readers(self.watches.choose_list(self.checks.program, self.kind, place)),
        };
        let guards = self.watches.guards.entry(place.slot).or_default();
        if !guards.contains(&word) {
            guards.push(word);
        }
    }
}
