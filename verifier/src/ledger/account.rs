//! From a ledger to the plan and the listed checks.

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{FunctionId, Program};
use gc0_frontend::plan::{Duty, FlagId, Site, UnitPlan};
use gc0_frontend::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::steps::{Key, Step, Steps};
use super::{Entry, Ledger, Residual};
use crate::report::{Check, Unit};

/// Past this many steps that have no verdict, the plan is simply every step.
const LISTED_STEPS: usize = 1 << 20;

/// All that the verdicts on other units take from the verification of this one. It leaves aside what
/// the functions that it calls do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conduct {
    pub may_not_end: bool,
    /// Whether a call can fail or go on for ever although its precondition holds.
    pub can_fail: bool,
    /// Whether it may give back less than it was given.
    pub leaks: bool,
    pub unframed: bool,
}

/// What is known of one unit before all of the others are verified.
pub struct Account {
    pub diagnostics: Vec<Diagnostic>,
    pub proved: Vec<Span>,
    pub conduct: Conduct,
    /// Whether some step has no verdict, and so is checked.
    pub is_incomplete: bool,
    residuals: Vec<Residual>,
    /// Has every duty but those of `residuals`.
    plan: UnitPlan,
    served: FxHashSet<Key>,
    exits: Vec<Site>,
    lemmas: Vec<FunctionId>,
}

impl Ledger<'_> {
    pub fn into_account(self, program: &Program, unit: Unit) -> Account {
        let mut account = Account {
            diagnostics: Vec::new(),
            proved: Vec::new(),
            conduct: Conduct { may_not_end: self.closed, unframed: self.closed, ..Conduct::default() },
            is_incomplete: self.closed,
            residuals: Vec::new(),
            plan: UnitPlan { flags: self.branches.into_flags(), ..UnitPlan::default() },
            served: FxHashSet::default(),
            exits: Vec::new(),
            lemmas: Vec::new(),
        };
        let mut settled = FxHashSet::default();
        let (mut residuals, mut served, mut unserved) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (position, entry) in self.entries.into_iter().enumerate() {
            match entry {
                Entry::Proved(key) => _ = settled.insert(Step::Duty(key)),
                Entry::AllProved(setting, node) | Entry::Unreachable(setting, node) => {
                    Steps::new(program, unit, &mut |step| _ = settled.insert(step)).within(setting, node);
                }
                Entry::Checked(mut residual) => {
                    // A step may stand for several obligations, and the verifier may have stopped between them.
                    if self.closed {
                        (residual.unless, residual.if_fallible) = (Vec::new(), None);
                    }
                    settled.insert(Step::Duty(residual.key));
                    residuals.push((position, *residual));
                }
                Entry::Served { check, by } => served.push((check, by)),
                Entry::Unserved(check) => _ = unserved.insert(check),
                Entry::Whole(site) => _ = account.plan.whole_sites.insert(site),
                Entry::Loses(site, lost) => {
                    settled.insert(Step::Exit(site));
                    account.plan.losses.extend((!lost.is_empty()).then_some((site, lost)));
                }
                Entry::Applies(lemma) => account.lemmas.push(lemma),
                Entry::Leaks => account.conduct.leaks = true,
                Entry::Progress(_) => {}
                Entry::MayNotEnd => account.conduct.may_not_end = true,
                Entry::Unframed => account.conduct.unframed = true,
                Entry::Credit(span) => account.proved.push(span),
                Entry::Report(diagnostic) => account.report(*diagnostic),
            }
        }
        // A path that the verifier did not follow to its end may need any of them.
        served.retain(|(check, _)| !self.closed && !unserved.contains(check));
        account.keep_unserved(residuals, &served);
        account.add_unsettled(program, unit, &settled);
        account
    }
}

/// A duty that is wanted twice is excused only by what excuses both.
fn add_duty(plan: &mut UnitPlan, key: Key, unless: &[FlagId]) {
    plan.duties.entry(key).or_insert_with(|| unless.to_vec()).retain(|flag| unless.contains(flag));
}

impl Account {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        // A pointer's test and its permission are one thing to the reader.
        let is_repeat = |last: &Diagnostic| (last.span, &last.message) == (diagnostic.span, &diagnostic.message);
        if !self.diagnostics.last().is_some_and(is_repeat) {
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Lists a check that stands for the steps without a verdict.
    pub fn list(&mut self, check: Check) {
        self.residuals.push(Residual { check: Some(check.clone()), ..Residual::unlisted(check.key) });
    }

    fn keep_unserved(&mut self, residuals: Vec<(usize, Residual)>, served: &[(usize, Key)]) {
        let mut walks: FxHashMap<usize, Vec<Key>> = FxHashMap::default();
        served.iter().for_each(|&(check, by)| walks.entry(check).or_default().push(by));
        for (position, residual) in residuals {
            let Some(walks) = walks.get(&position) else {
                self.residuals.push(residual);
                continue;
            };
            for &(site, node, _) in walks {
                self.plan
                    .serves
                    .entry((site, node))
                    .or_default()
                    .extend(residual.check.iter().map(|check| check.clause));
            }
            self.served.insert(residual.key);
        }
    }

    fn add_unsettled(&mut self, program: &Program, unit: Unit, settled: &FxHashSet<Step>) {
        let Self { plan, exits, is_incomplete, .. } = self;
        Steps::new(program, unit, &mut |step| {
            let is_open = !settled.contains(&step);
            match step {
                Step::Duty(key) if is_open && plan.duties.len() < LISTED_STEPS => add_duty(plan, key, &[]),
                Step::Duty(_) => plan.everything |= is_open,
                Step::Exit(site) => {
                    plan.losses.extend(is_open.then(|| (site, ResourceSet::everything())));
                    exits.push(site);
                }
            }
            *is_incomplete |= is_open;
        })
        .of_unit();
        let has_check = self.is_incomplete || self.residuals.iter().any(|residual| residual.if_fallible.is_none());
        self.conduct.can_fail = self.conduct.may_not_end || has_check || !self.plan.whole_sites.is_empty();
        self.conduct.leaks |= !self.plan.losses.is_empty();
    }

    /// The functions that this can fail by, though it may not call them itself.
    pub fn relies_on(&self) -> impl Iterator<Item = FunctionId> {
        self.residuals.iter().filter_map(|residual| residual.if_fallible)
    }

    /// The plan and the checks that run, given the conduct of each function with all that it calls.
    pub fn settle(&mut self, conduct: &[Conduct]) -> (UnitPlan, Vec<Check>) {
        let (mut plan, mut running) = (std::mem::take(&mut self.plan), std::mem::take(&mut self.residuals));
        running.retain(|residual| residual.if_fallible.is_none_or(|function| conduct[function.index()].can_fail));
        running.iter().for_each(|residual| add_duty(&mut plan, residual.key, &residual.unless));
        if self.lemmas.iter().any(|lemma| conduct[lemma.index()].leaks) {
            plan.losses.extend(self.exits.iter().map(|&site| (site, ResourceSet::everything())));
        }

        // Some duties are only a part of another check, and are not listed beside it.
        let tests =
            running.iter().filter_map(|residual| residual.check.as_ref()).filter(|check| check.key.2 == Duty::Holds);
        let tested: FxHashSet<_> = tests.map(|test| (test.key.0, test.clause)).collect();
        let is_part = |residual: &Residual| match residual.key {
            (site, node, Duty::NotNull) => {
                plan.duties.contains_key(&(site, node, Duty::Owned)) || self.served.contains(&(site, node, Duty::Owned))
            }
            (site, _, Duty::Evaluate) => residual.conjunct.is_some_and(|conjunct| tested.contains(&(site, conjunct))),
            _ => false,
        };
        let mut checks: Vec<Check> =
            running.into_iter().filter(|residual| !is_part(residual)).filter_map(|residual| residual.check).collect();
        checks.dedup_by(|one, other| (one.key, one.kind, &one.formula) == (other.key, other.kind, &other.formula));
        (plan, checks)
    }
}
