//! One pass through a formula, left to right: its tests, its claims, and the moving of its footprint.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::ir::{Expr, Formula, FormulaKind, Instance, Node, NodeId, PredicateId, Resource, ResourceId};
use gc0_frontend::plan::{Duty, Need};
use gc0_frontend::source::Span;
use gc0_runtime::abi::Fault;

use super::Lowerer;
use super::failure::Failure;
use crate::CountKind;
use crate::analysis::{Origin, Scope, Walk, WalkKind, any_clause, has_lone_instance, runs};

/// What one site does with one tag of one object, for all the adjacent `acc`s that share it.
pub struct TagWork<'a> {
    /// The `acc` at which it is done.
    at: usize,
    /// How many `acc`s it stands for.
    locations: usize,
    tag: i32,
    pub separate: bool,
    pub owned: Need<'a>,
}

impl<'a> Lowerer<'a> {
    /// Does the current site's duties in `formula`. If it `moves`, the whole footprint is marked.
    /// Gives the mark, if one was made.
    pub(super) fn check(&mut self, formula: &'a Formula, moves: bool) -> Option<Value> {
        let mark = (moves || (self.marks(formula) && !has_lone_instance(formula))).then(|| self.new_mark());
        self.check_with(formula, mark, moves);
        mark
    }

    pub(super) fn check_with(&mut self, formula: &'a Formula, mark: Option<Value>, moves: bool) {
        let outer = std::mem::replace(&mut self.frame.mark, mark);
        self.clauses(formula.conjuncts(), moves);
        self.frame.mark = outer;
    }

    fn marks(&self, formula: &Formula) -> bool {
        let duties = self.frame.duties;
        any_clause(formula, &mut |clause| match &clause.kind {
            FormulaKind::Acc { .. } | FormulaKind::Part { .. } => duties.clause(clause, Duty::Separate) != Need::Never,
            FormulaKind::Instance(instance) => {
                duties.walk(clause) != Need::Never && self.check_retags(instance.predicate)
            }
            _ => false,
        })
    }

    fn check_retags(&self, predicate: PredicateId) -> bool {
        self.cx.transfers.retags(Scope::Walk(Walk::of(predicate, WalkKind::Check)))
    }

    /// Whether the footprint of `formula` may have a tag.
    fn has_tags(&self, formula: &Formula) -> bool {
        let has_tag = |&resource: &ResourceId| self.cx.layout.tag(resource).is_some();
        any_clause(formula, &mut |clause| match &clause.kind {
            FormulaKind::Acc { resource, .. } | FormulaKind::Part { resource, .. } => has_tag(resource),
            FormulaKind::Instance(instance) => {
                self.cx.checks.facts.predicate_claims(instance.predicate).listed().iter().any(has_tag)
            }
            _ => false,
        })
    }

    pub(super) fn has_work(&self, formula: &Formula, moves: bool) -> bool {
        (moves && self.has_tags(formula)) || self.frame.duties.any_within(Node::Formula(formula))
    }

    pub(super) fn clauses(&mut self, clauses: &'a [Formula], moves: bool) {
        for run in runs(clauses) {
            let formula = &run[0];
            match &formula.kind {
                FormulaKind::Acc { .. } => self.claims(run, moves),
                _ if !self.has_work(formula, moves) => {}
                FormulaKind::Unknown { .. } => {}
                FormulaKind::Test(test) => self.test(formula, test),
                FormulaKind::Instance(instance) => self.instance(formula, instance, moves),
                FormulaKind::And(parts) => self.clauses(parts, moves),
                FormulaKind::If { condition, then, otherwise } => {
                    self.set_clause(formula.span, None);
                    if !self.has_work(then, moves) && !self.has_work(otherwise, moves) {
                        self.discharge(condition);
                        continue;
                    }
                    self.either(condition, |this, outcome| {
                        this.clauses((if outcome { then } else { otherwise }).conjuncts(), moves);
                    });
                }
                FormulaKind::Part { base, from, to, .. } => {
                    self.set_clause(formula.span, None);
                    self.part(formula, (base, from, to.as_ref()), moves);
                }
                FormulaKind::Forall { binder, body } => {
                    self.set_clause(formula.span, None);
                    match self.has_work(body, moves) {
                        true => self
                            .for_each(binder, Origin::Claims(body.span), |this| this.clauses(body.conjuncts(), moves)),
                        false => binder.range.operands().for_each(|operand| self.discharge(operand)),
                    }
                }
                FormulaKind::Bind { local, value, body } => {
                    self.set_clause(formula.span, None);
                    if let Some(object) = self.operand(value, self.has_work(body, moves)) {
                        self.bind_for_good(*local, object);
                        self.clauses(body.conjuncts(), moves);
                    }
                }
            }
        }
    }

    fn set_clause(&mut self, span: Span, instance: Option<NodeId>) {
        if matches!(self.frame.scope, Scope::Walk(_)) {
            self.note_step(span);
        }
        self.frame.demand.iter_mut().for_each(|demand| demand.clause = Some((span, instance)));
    }

    fn test(&mut self, formula: &Formula, test: &'a Expr) {
        self.set_clause(formula.span, None);
        let require = |this: &mut Self| {
            this.counted(CountKind::Expression, formula.span, |this| {
                this.require(test, formula.span, "the specification is false");
            });
        };
        self.if_needed_else(self.frame.duties.clause(formula, Duty::Holds), require, |this| this.discharge(test));
    }

    fn instance(&mut self, formula: &Formula, instance: &'a Instance, moves: bool) {
        self.set_clause(formula.span, Some(instance.id));
        let (need, moves) = (self.frame.duties.walk(formula), moves && self.has_tags(formula));
        let Some(args) = self.operands(&instance.args, moves || need != Need::Never) else { return };
        let walk = |this: &mut Self, kind, counted_as| {
            let walk = Walk::of(instance.predicate, kind);
            this.counted(counted_as, formula.span, |this| this.call_walk(walk, this.frame.mark, &args, formula.span));
        };
        let only_move = |this: &mut Self| {
            if moves {
                walk(this, WalkKind::Move, CountKind::Transfer);
            }
        };
        self.if_needed_else(need, |this| walk(this, WalkKind::Check, CountKind::Predicate), only_move);
    }

    /// The instance of an `unfold` or an `unfolding`. It must hold, but it claims nothing.
    pub(super) fn unfold(&mut self, instance: &'a Instance) {
        let need = self.need(instance.id, Duty::Holds);
        let Some(args) = self.operands(&instance.args, need != Need::Never) else { return };
        let (outer, retags) = (self.frame.demand, self.check_retags(instance.predicate));
        let clause = outer.and_then(|outer| outer.clause).map_or(instance.span, |(clause, _)| clause);
        self.set_clause(clause, Some(instance.id));
        self.if_needed(need, |this| {
            this.keeping_marks(retags, |this| {
                let walk = Walk::of(instance.predicate, WalkKind::Check);
                this.counted(CountKind::Predicate, instance.span, |this| {
                    this.call_walk(walk, None, &args, instance.span)
                });
            });
        });
        self.frame.demand = outer;
    }

    /// Adjacent `acc`s of one object.
    fn claims(&mut self, run: &'a [Formula], moves: bool) {
        let work = self.tag_work(run, moves);
        for (at, formula) in run.iter().enumerate() {
            let FormulaKind::Acc { resource, base } = &formula.kind else { continue };
            self.set_clause(formula.span, None);
            let not_null = self.frame.duties.clause(formula, Duty::NotNull);
            let work = work.iter().find(|work| work.at == at);
            let Some(object) = self.operand(base, work.is_some() || not_null != Need::Never) else { continue };
            self.if_needed(not_null, |this| this.test_not_null(base, object, formula.span));
            match (work, self.cx.program[*resource]) {
                (None, _) => {}
                (Some(work), Resource::Slot(_)) => self.claim(work, formula, base, object, moves),
                (Some(work), Resource::Elements(_)) if self.cx.checks.is_split(*resource) => {
                    let length = self.length(object);
                    let bounds = (self.word(0), self.widen(length));
                    self.claim_elements(formula.span, &[(base, object)], bounds, work, moves);
                }
                // An empty array needs no permission.
                (Some(work), Resource::Elements(_)) => {
                    let (length, block) = (self.length(object), self.new_block());
                    self.when(length, block, |this| this.claim(work, formula, base, object, moves));
                }
            }
        }
    }

    /// Slots with one tag are owned together, so the first `acc` that has a duty does for all.
    pub(super) fn tag_work(&self, run: &[Formula], moves: bool) -> Vec<TagWork<'a>> {
        let mut work: Vec<TagWork<'a>> = Vec::new();
        for (at, formula) in run.iter().enumerate() {
            let (FormulaKind::Acc { resource, .. } | FormulaKind::Part { resource, .. }) = formula.kind else {
                continue;
            };
            let Some(tag) = self.cx.layout.tag(resource) else { continue };
            let separate = self.frame.duties.clause(formula, Duty::Separate) != Need::Never;
            let owned =
                self.tested_tag(resource).map_or(Need::Never, |_| self.frame.duties.clause(formula, Duty::Owned));
            match work.iter_mut().find(|work| work.tag == tag) {
                Some(first) => {
                    first.locations += 1;
                    first.separate |= separate;
                    first.owned = match (first.owned, owned) {
                        (need, Need::Never) | (Need::Never, need) => need,
                        (first, second) if first == second => first,
                        _ => Need::Always,
                    };
                }
                None if moves || separate || owned != Need::Never => {
                    work.push(TagWork { at, locations: 1, tag, separate, owned });
                }
                None => {}
            }
        }
        work
    }

    fn claim(&mut self, work: &TagWork<'a>, formula: &Formula, base: &'a Expr, object: Value, moves: bool) {
        let failure = |fault, problem| Failure::new(fault, formula.span, problem).showing(base, object);
        let mark = self.frame.mark.filter(|_| moves || work.separate);
        let test = |this: &mut Self| {
            this.counted(CountKind::Field, formula.span, |this| {
                this.count_locations(work.locations);
                let cell = match mark {
                    Some(mark) => this.load_plain_tag(object, work.tag, mark),
                    None => this.load_tag(object, work.tag),
                };
                if work.separate {
                    let mark = mark.expect("a formula that separates has a mark");
                    let unmarked = this.ins().icmp(IntCC::NotEqual, cell, mark);
                    this.fail_unless(unmarked, failure(Fault::Check, "the permission is claimed twice"));
                }
                this.test_owned(object, work.tag, cell, failure(Fault::Permission, "the permission is not owned"));
                mark.into_iter().for_each(|mark| this.set_tag(object, work.tag, mark));
            });
        };
        let only_move = |this: &mut Self| {
            if let Some(mark) = mark {
                this.counted(CountKind::Transfer, formula.span, |this| {
                    this.count_locations(work.locations);
                    this.move_tag(object, work.tag, mark);
                });
            }
        };
        self.if_needed_else(if work.separate { Need::Always } else { work.owned }, test, only_move);
    }
}
