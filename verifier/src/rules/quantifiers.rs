//! Quantifiers, in expressions and in formulas.
//!
//! A body is evaluated once, for a variable that stands for any value in the range. What that assumes
//! is then true of each value for which a run evaluates the body.

use gc0_frontend::ir::{Binder, Expr, Formula, LocalId, Range as Over, Type};
use gc0_frontend::print::Name;

use super::Executor;
use super::consume::{Claim, Footprint};
use super::context::{Context, Mode};
use super::produce::{Production, claim_count};
use crate::explain::Event;
use crate::logic::{Effort, Lane, Range, Symbol, Term, Universal};
use crate::report::Unit;
use crate::state::{Heap, Kind, Quantified, State};

/// What a quantifier's variable ranges over, once that has been evaluated.
#[derive(Clone, Copy)]
enum Domain<'p> {
    Integers([Term; 2]),
    Members(Term, &'p Type),
    /// The members of a sequence by their positions, which tell equal ones apart.
    Positions(Term, &'p Type),
}

impl<'p> Executor<'p> {
    /// This context, with a value for a variable that a specification binds.
    pub(super) fn binding(&mut self, cx: &Context<'p>, local: LocalId, value: Term) -> Context<'p> {
        let Some(values) = &cx.values else {
            self.state.set_local(local, value);
            return cx.clone();
        };
        let mut values = values.to_vec();
        values.resize(values.len().max(local.index() + 1), Term::ZERO);
        values[local.index()] = value;
        Context { values: Some(values.into()), ..cx.clone() }
    }

    fn eval_domain(&mut self, cx: &Context<'p>, binder: &'p Binder, by_position: bool) -> Domain<'p> {
        match &binder.range {
            Over::Integers(from, to) => Domain::Integers([from, to].map(|end| self.eval(cx, end))),
            Over::Members(source) => {
                let Type::Seq(element) = &source.ty else { unreachable!("only a sequence has members") };
                let sequence = self.eval(cx, source);
                if by_position { Domain::Positions(sequence, element) } else { Domain::Members(sequence, element) }
            }
        }
    }

    fn bounds(&mut self, domain: Domain<'p>) -> Option<[Term; 2]> {
        match domain {
            Domain::Integers(ends) => Some(ends),
            Domain::Positions(sequence, _) => Some([Term::ZERO, self.state.size(sequence)]),
            Domain::Members(..) => None,
        }
    }

    /// Runs `work` for any one value of a generic variable of which `inside` holds.
    pub(super) fn for_any<T>(
        &mut self,
        cx: &Context<'p>,
        range: Range,
        inside: impl FnOnce(&mut State<'p>, Term) -> Term,
        work: impl FnOnce(&mut Self, Term, Term) -> T,
    ) -> (Quantified, T) {
        self.observe(cx);
        let (path, around, outer_fates) = (self.path_mark(), self.state.logic.now(), self.ledger.fates.begin_arm());
        let body = self.state.begin_body(range, inside);
        let start = (!self.state.logic.is_contradictory()).then(|| self.state.logic.now());
        let result = work(self, body.variable, body.inside);
        let quantified = self.state.end_body(body);
        self.forget_path_since(path);
        // A run may never come to the value for which the body is doomed.
        let fates = &mut self.ledger.fates;
        let doomed = fates.end_arm(outer_fates, start, false);
        let outer_fates = fates.begin_arm();
        let spared = fates.end_arm(outer_fates, Some(around), false);
        if cx.mode == Mode::Require {
            fates.branch(true, [doomed, spared]);
        }
        (quantified, result)
    }

    fn under_binder<T>(
        &mut self,
        cx: &Context<'p>,
        (binder, domain): (&'p Binder, Domain<'p>),
        work: impl FnOnce(&mut Self, &Context<'p>, [Term; 2]) -> T,
    ) -> (Quantified, T) {
        let bounds = self.bounds(domain);
        let range = match domain {
            Domain::Integers(_) if binder.range.operands().all(|end| end.ty == Type::Int) => Range::INT,
            _ => Range::ANY,
        };
        let inside = |state: &mut State<'p>, variable| match (domain, bounds) {
            (Domain::Members(sequence, _), _) => state.logic.terms.contains(sequence, variable),
            (_, bounds) => bounds.map_or(Term::TRUE, |[from, to]| state.logic.terms.between(from, variable, to)),
        };
        self.for_any(cx, range, inside, |this, variable, inside| {
            let value = match domain {
                Domain::Positions(sequence, ty) => {
                    let member = this.state.logic.terms.select(Lane::Sequence, sequence, variable);
                    this.state.typed(member, ty)
                }
                Domain::Members(sequence, ty) => {
                    let range = this.state.range_of(ty, this.state.logic.terms.birth(sequence));
                    let typed = this.state.logic.terms.within(variable, range);
                    this.state.assume(typed);
                    variable
                }
                Domain::Integers(_) => variable,
            };
            let cx = Context { point: None, ..this.binding(cx, binder.variable, value) };
            work(this, &cx, [variable, inside])
        })
    }

    fn close(&mut self, body: &Quantified, domain: Domain<'p>, claim: Term) -> Universal {
        let bounds = self.bounds(domain);
        let terms = &mut self.state.logic.terms;
        match domain {
            Domain::Members(sequence, _) => terms.for_all_members(body.variable, sequence, claim),
            _ => terms.for_all(body.variable, bounds, claim),
        }
    }

    /// A run stops at the first value that decides the result, so the body's facts are known only of
    /// that one, or else of all.
    pub(super) fn eval_quantified(
        &mut self,
        cx: &Context<'p>,
        universal: bool,
        binder: &'p Binder,
        body: &'p Expr,
    ) -> Term {
        let (domain, earlier) = (self.eval_domain(cx, binder, false), self.postponed.len());
        let (mut body, (goes_on, postponed)) = self.under_binder(cx, (binder, domain), |this, cx, _| {
            (this.eval_test(cx, body).with_sign(universal), this.postponed.split_off(earlier))
        });
        // A value that had an index free would pass for the guard of a part.
        body.facts = self.state.logic.terms.for_all_indexes(body.facts);
        let throughout = self.state.logic.terms.and(body.facts, goes_on);
        let all = self.close(&body, domain, throughout);
        let (logic, at_witness) = (&mut self.state.logic, [(body.variable, all.witness)]);
        let [facts, fits] = [body.facts, body.fits].map(|it| logic.terms.substitute(it, &at_witness));
        if fits != Term::TRUE {
            let fits = logic.terms.or(all.holds, fits);
            logic.note_overflow_unless(fits);
        }
        self.state.assume_if(!all.holds, facts);
        self.postpone_at(postponed, &at_witness, !all.holds);
        if cx.mode == Mode::Require {
            let ty = if let Domain::Members(_, ty) = domain { ty.clone() } else { Type::Int };
            self.trace.push(Event::Witness {
                name: cx.names.name(self.program, Name::Local(binder.variable)),
                ty,
                of: all,
            });
        }
        let holds = self.state.logic.reduce(all.holds);
        self.state.logic.terms.number(holds.with_sign(universal))
    }

    /// Assumes what the body of a formula's quantifier did, since a run evaluates that for every value.
    fn assume_throughout(&mut self, body: &Quantified, domain: Domain<'p>) {
        let all = self.close(body, domain, body.facts);
        self.state.assume(all.holds);
    }

    pub(super) fn produce_forall(
        &mut self,
        cx: &Context<'p>,
        (binder, body): (&'p Binder, &'p Formula),
        production: &mut Production<'_>,
        (first, when): (usize, Term),
    ) {
        let domain = self.eval_domain(cx, binder, true);
        let claims = first..first + claim_count(body);
        let wholes: Vec<Term> = claims.clone().map(|claim| production.whole(self, claim)).collect();
        let (quantified, ()) = self.under_binder(cx, (binder, domain), |this, cx, [variable, _]| {
            let mut member = production.for_member(&mut this.state.logic, first, &wholes, variable);
            this.produce_clauses(cx, body, &mut member, (first, Term::TRUE));
        });
        self.assume_throughout(&quantified, domain);
        production.group.into_iter().for_each(|group| self.state.admit_families(&quantified, group));
        for (claim, whole) in claims.zip(wholes) {
            production.parts[claim] = self.state.logic.terms.ite(when, whole, Term::ZERO);
        }
    }

    pub(super) fn consume_forall(
        &mut self,
        cx: &Context<'p>,
        (binder, body): (&'p Binder, &'p Formula),
        footprint: &mut Footprint<'p>,
        (first, when): (usize, Term),
    ) {
        let domain = self.eval_domain(cx, binder, true);
        let (earlier, before) = (footprint.claims.len(), footprint.rest.clone());
        let (quantified, ()) = self.under_binder(cx, (binder, domain), |this, cx, member| {
            this.consume_clauses(cx, body, footprint, (first, Term::TRUE));
            let effort = if this.state.is_imprecise() { Effort::Quick } else { Effort::Full };
            for Claim { taken, .. } in &mut footprint.claims[earlier..] {
                taken.from.settle(&mut this.state.logic, taken.chunk.guard, effort);
            }
            if cx.mode != Mode::Assume {
                this.require_members_apart(cx, footprint, (earlier, &before), member);
            }
        });
        self.assume_throughout(&quantified, domain);
        let (effort, logic) = (self.state.due_effort(), &mut self.state.logic);
        footprint.rest.generalise(logic, &before, &quantified, when, effort);
        for claim in &mut footprint.claims[earlier..] {
            let chunk = &mut claim.taken.chunk;
            let variables = [&[quantified.variable], &chunk.variables(logic)[..]].concat();
            chunk.guard = logic.terms.all(&[when, quantified.inside, chunk.guard]);
            chunk.over = Some(logic.terms.app(Symbol::Tuple, &variables));
        }
        for part in first..first + claim_count(body) {
            let whole = self.state.gather(&quantified, footprint.parts[part], footprint.values[part]);
            footprint.set_part(&mut self.state.logic, (part, when), whole);
        }
    }

    /// Requires that what the body claims for `variable` overlaps nothing that it claimed for an
    /// earlier value. Those claims start at `first`, and were taken from the heap `before`.
    fn require_members_apart(
        &mut self,
        cx: &Context<'p>,
        footprint: &mut Footprint<'p>,
        (first, before): (usize, &Heap),
        [variable, inside]: [Term; 2],
    ) {
        let other = self.state.logic.terms.generic_variable(Range::ANY, 0);
        let chunks = before.chunks().iter().zip(footprint.rest.chunks());
        let void: Vec<Term> = chunks
            .map(|(chunk, after)| match chunk.at.kind {
                Kind::Instance(_) if chunk.guard != after.guard && chunk.over.is_none() => {
                    !self.aside(|side| side.may_claim(cx, chunk.at))
                }
                _ => Term::FALSE,
            })
            .collect();
        footprint.repeats |= void.iter().any(|&void| void != Term::FALSE);
        let is_recursive = matches!(self.unit, Unit::Function(id) if self.overview.recurse_together(id, id));
        let (effort, logic) = (self.state.due_effort(), &mut self.state.logic);
        let once = before.is_taken_once(logic, &footprint.rest, [variable, other], &void);
        // So may a member of a family, which matters only to a function that must be seen to end.
        let has_instance =
            footprint.claims[first..].iter().any(|claim| matches!(claim.taken.chunk.at.kind, Kind::Instance(_)));
        footprint.repeats |= has_instance && is_recursive && !logic.proves(once, effort);
        let is_earlier = [logic.terms.substitute(inside, &[(variable, other)]), logic.terms.less(other, variable)];
        let is_earlier = logic.terms.all(&is_earlier);
        let earlier: Vec<Claim<'p>> =
            footprint.claims[first..].iter().map(|claim| claim.renamed(logic, (variable, other), is_earlier)).collect();
        for claim in &footprint.claims[first..] {
            self.require_separation(cx, claim, &earlier, once);
        }
    }
}
