//! Verifying the units in parallel, and putting their findings together.

use std::sync::atomic::{AtomicUsize, Ordering};

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::facts::graph;
use gc0_frontend::ir::{Body, Expr, ExprKind, Function, FunctionId, Node, PredicateId, Program, Provenance};
use gc0_frontend::plan::{Plan, UnitPlan};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::ledger::{Account, Conduct};
use crate::overview::Overview;
use crate::report::{Check, Report, Unit, UnitSummary};
use crate::rules::{frames_itself, verify_unit};
use crate::savings::{self, Reading};
use crate::{Options, Saving, explain, libraries, pages, worker};

type Verified = (Account, UnitSummary);

/// One unit's share of a report.
pub struct Concluded {
    pub summary: UnitSummary,
    pub diagnostics: Vec<Diagnostic>,
    pub checks: Vec<Check>,
    /// With that of all that it calls.
    pub conduct: Conduct,
    plan: UnitPlan,
}

pub fn verify(overview: Overview<'_>, options: &Options<'_>) -> Report {
    let (program, mut plan) = (overview.program, Plan::everything(overview.program));
    for id in program
        .function_ids()
        .filter(|&id| overview.has_definition(id) && program[id].provenance == Provenance::Standard)
    {
        plan.functions[id.index()] = libraries::trusted_plan(program, id);
    }
    let mut report = Report { diagnostics: Vec::new(), checks: Vec::new(), plan, units: Vec::new() };
    for concluded in verify_except(overview, options, &FxHashMap::default()) {
        report.diagnostics.extend(concluded.diagnostics);
        report.checks.extend(concluded.checks);
        match concluded.summary.unit {
            Unit::Function(id) => report.plan.functions[id.index()] = concluded.plan,
            Unit::Predicate(id) => report.plan.predicates[id.index()] = concluded.plan,
        }
        report.units.push(concluded.summary);
    }
    put_in_source_order(&mut report.diagnostics, &mut report.checks);
    report
}

pub fn put_in_source_order(diagnostics: &mut [Diagnostic], checks: &mut [Check]) {
    diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
    checks.sort_by_key(|check| (check.origin.span.file, check.origin.span.start));
}

/// What is to be verified, in order.
pub fn units(program: &Program) -> impl Iterator<Item = Unit> {
    let functions = program.function_ids().filter(|&id| program[id].provenance == Provenance::User).map(Unit::Function);
    program.predicate_ids().map(Unit::Predicate).chain(functions)
}

/// Verifies every unit but those that are `settled`.
pub fn verify_except(
    mut overview: Overview<'_>,
    options: &Options<'_>,
    settled: &FxHashMap<Unit, Conduct>,
) -> Vec<Concluded> {
    pages::keep_freed_memory();
    let program = overview.program;
    let (done, total) = (AtomicUsize::new(0), units(program).count() - settled.len());
    let run = |overview: &Overview<'_>, is_due: &dyn Fn(Unit) -> bool| -> Vec<Verified> {
        let one = |&unit: &Unit| {
            let verified = isolated(overview, || verify_unit(overview, unit, options));
            (options.progress)(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            verified
        };
        let due: Vec<Unit> = units(program).filter(|&unit| is_due(unit) && !settled.contains_key(&unit)).collect();
        due.par_iter().with_max_len(1).map(one).collect()
    };

    // An instance may be kept only once its predicate has been seen to frame itself.
    let mut verified = run(&overview, &|unit| matches!(unit, Unit::Predicate(_)));
    let unframed = own_conducts(&verified, settled).filter_map(|(unit, conduct)| match unit {
        Unit::Predicate(id) if conduct.unframed && overview.facts.has_precise_body(id) => Some(id),
        _ => None,
    });
    overview.set_unframed(&unframed.collect::<Vec<PredicateId>>());
    let at_stake = program.function_ids().filter(|&id| overview.has_footprint(id) && overview.must_frame_itself(id));
    let loose = at_stake.filter(|&id| !isolated(&overview, || frames_itself(&overview, id, options)));
    overview.distrust_footprints(&loose.collect::<Vec<FunctionId>>());
    infer(&mut overview, options);

    // The definitions of some functions may be used only once they have been seen to end.
    let doubtful: Vec<FunctionId> = program.function_ids().filter(|&id| overview.is_doubtful(id)).collect();
    let is_doubtful = |unit| matches!(unit, Unit::Function(id) if doubtful.binary_search(&id).is_ok());
    verified.extend(run(&overview, &is_doubtful));
    let mut early = settled.clone();
    early.retain(|&unit, _| is_doubtful(unit));
    let conducts = close_conducts(&overview, &verified, &early);
    doubtful.iter().filter(|id| !conducts[id.index()].may_not_end).for_each(|&id| overview.trust_definition(id));

    verified.extend(run(&overview, &|unit| matches!(unit, Unit::Function(_)) && !is_doubtful(unit)));
    // `--static` meets a library's checks at the calls of its functions, and nothing calls `main`.
    let is_in_library = |&id: &FunctionId| program[id].provenance == Provenance::Library;
    let main = program.main.filter(|id| options.static_only && is_in_library(id)).map(Unit::Function);
    verified.extend(main.map(|unit| isolated(&overview, || verify_unit(&overview, unit, options))));
    verified.sort_by_key(|(_, summary)| summary.unit);
    let conducts = close_conducts(&overview, &verified, settled);
    let fallible = options.static_only.then(|| {
        libraries::can_fail(&overview, |unit| isolated(&overview, || verify_unit(&overview, unit, options).0))
    });
    let conclude = |(mut account, summary): Verified| {
        let ((plan, checks), mut diagnostics) = (account.settle(&conducts), account.diagnostics);
        if let Some(fallible) = &fallible {
            // Every warning is about a check, which is now refused in its own right.
            diagnostics.retain(Diagnostic::is_error);
            diagnostics.extend(checks.iter().map(explain::refuse_check));
            diagnostics.extend(libraries::refuse_calls(program, summary.unit, fallible));
        }
        let conduct = if let Unit::Function(id) = summary.unit { conducts[id.index()] } else { account.conduct };
        Concluded { summary, diagnostics, checks, conduct, plan }
    };
    verified.into_iter().map(conclude).collect()
}

/// Infers the windows of pure functions, and which ordinary ones always return. Callees come first.
fn infer(overview: &mut Overview<'_>, options: &Options<'_>) {
    let mut windowed: Vec<FunctionId> =
        overview.program.function_ids().filter(|&id| savings::may_have_window(overview, id)).collect();
    windowed.sort_by_key(|&id| overview.recursion_rank(id));
    for id in windowed {
        let window = isolated(overview, || savings::infer_window(overview, id, options));
        overview.set_window(id, window);
    }
    for id in read_by_specifications(overview) {
        if overview.uses(Saving::Bodies) && !overview.body(id).is_straight && !overview.body(id).is_mutual {
            let is_total = isolated(overview, || savings::is_total(overview, id, options));
            overview.set_total(id, is_total);
        }
    }
}

/// The ordinary functions whose bodies a specification's call may lead into, callees first.
fn read_by_specifications(overview: &Overview<'_>) -> Vec<FunctionId> {
    let (mut pending, mut is_read) = (overview.specified.clone(), vec![false; overview.program.functions.len()]);
    while let Some(id) = pending.pop() {
        if overview.reading(id) == Reading::Definition && !std::mem::replace(&mut is_read[id.index()], true) {
            overview.program[id].walk(&mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
                    pending.push(*function);
                }
            });
        }
    }
    let mut read: Vec<FunctionId> = overview.program.function_ids().filter(|id| is_read[id.index()]).collect();
    read.sort_by_key(|&id| overview.body(id).rank);
    read
}

fn isolated<T: Send>(overview: &Overview<'_>, work: impl Fn() -> T + Sync) -> T {
    let tuning = overview.tuning;
    if tuning.reuse_solver { work() } else { worker::on_own_thread(tuning.cancelled.as_ref(), work) }
}

fn own_conducts(verified: &[Verified], settled: &FxHashMap<Unit, Conduct>) -> impl Iterator<Item = (Unit, Conduct)> {
    let fresh = verified.iter().map(|(account, summary)| (summary.unit, account.conduct));
    fresh.chain(settled.iter().map(|(unit, conduct)| (*unit, *conduct)))
}

/// For each pure or ghost function, its conduct with that of all that it reaches. One from a user's
/// library is not verified, so it is taken to be the worst.
fn close_conducts(overview: &Overview<'_>, verified: &[Verified], settled: &FxHashMap<Unit, Conduct>) -> Vec<Conduct> {
    let unverified = |function: &Function| {
        let is_unknown = function.provenance == Provenance::Library && matches!(function.body, Body::Code(_));
        Conduct { may_not_end: is_unknown, can_fail: is_unknown, leaks: is_unknown, unframed: false }
    };
    let mut own: Vec<Conduct> = overview.program.functions.iter().map(unverified).collect();
    for (unit, conduct) in own_conducts(verified, settled) {
        if let Unit::Function(id) = unit {
            own[id.index()] = conduct;
        }
    }
    let mut edges = overview.optional_calls().to_vec();
    for (account, summary) in verified {
        if let Unit::Function(id) = summary.unit {
            edges[id.index()].extend(account.relies_on().map(FunctionId::index));
        }
    }
    graph::close_over(&edges, &own, |known, other| {
        known.may_not_end |= other.may_not_end;
        known.can_fail |= other.can_fail;
        known.leaks |= other.leaks;
    })
}
