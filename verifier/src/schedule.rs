//! Verifying the units in parallel, and putting their findings together.

use std::sync::atomic::{AtomicUsize, Ordering};

use gc0_frontend::STACK_BYTES;
use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::facts::graph;
use gc0_frontend::ir::{Body, FunctionId, Program, Provenance};
use gc0_frontend::plan::{Plan, UnitPlan};
use gc0_frontend::source::Sources;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::Options;
use crate::overview::Overview;
use crate::report::{Cause, Check, Report, Unit, UnitSummary};
use crate::symbolic::{Findings, Standing, infer_window, verify_unit};

type Verified = (Findings, UnitSummary);

/// All that the verdicts on other units take from the verification of a pure function.
#[derive(Clone, Copy, Debug)]
pub struct Conduct {
    may_not_end: bool,
    /// Whether a call can fail or go on for ever although its precondition holds, leaving aside
    /// the pure functions that it calls.
    can_fail: bool,
}

impl Conduct {
    fn of(findings: &Findings) -> Self {
        let has_check = findings.residuals.iter().any(|residual| !matches!(residual.standing, Standing::IfFallible(_)));
        let can_fail = findings.may_not_end || has_check || !findings.plan.whole_sites.is_empty();
        Self { may_not_end: findings.may_not_end, can_fail }
    }
}

/// One unit's share of a report.
pub struct Concluded {
    pub summary: UnitSummary,
    pub diagnostics: Vec<Diagnostic>,
    pub checks: Vec<Check>,
    pub conduct: Conduct,
    plan: UnitPlan,
}

pub fn verify(program: &Program, sources: &Sources, options: &Options<'_>) -> Report {
    let plan = Plan::everything(program);
    let mut report = Report { diagnostics: Vec::new(), checks: Vec::new(), plan, units: Vec::new() };
    for concluded in verify_except(Overview::new(program, sources), options, &FxHashMap::default()) {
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
    keep_freed_memory();
    infer_windows(&mut overview, options.budget);
    // The definitions of some functions may be used only once they have been seen to end.
    let (first, second): (Vec<Unit>, Vec<Unit>) =
        units(overview.program).partition(|unit| matches!(*unit, Unit::Function(id) if overview.is_doubtful(id)));

    let (done, total) = (AtomicUsize::new(0), first.len() + second.len() - settled.len());
    let run = |overview: &Overview<'_>, units: &[Unit]| -> Vec<Verified> {
        let one = |&unit: &Unit| {
            let verified = on_own_thread(|| verify_unit(overview, unit, options));
            (options.progress)(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            verified
        };
        units.par_iter().with_max_len(1).filter(|unit| !settled.contains_key(unit)).map(one).collect()
    };
    let mut verified = run(&overview, &first);
    let mut settled_first = settled.clone();
    settled_first.retain(|unit, _| first.binary_search(unit).is_ok());
    let endless = close_over_pure_calls(&overview, &verified, &settled_first, |conduct| conduct.may_not_end);
    for unit in first {
        match unit {
            Unit::Function(id) if !endless[id.index()] => overview.trust_definition(id),
            _ => {}
        }
    }
    verified.extend(run(&overview, &second));
    verified.sort_by_key(|(_, summary)| summary.unit);
    let fallible = close_over_pure_calls(&overview, &verified, settled, |conduct| conduct.can_fail);
    verified.into_iter().map(|verified| conclude(verified, &fallible, options)).collect()
}

/// Infers the pure functions' windows, those of callees first.
fn infer_windows(overview: &mut Overview<'_>, budget: u32) {
    let mut waiting: Vec<FunctionId> =
        overview.program.function_ids().filter(|&id| overview.may_have_window(id)).collect();
    waiting.sort_by_key(|id| overview.recursions[id.index()]);
    for id in waiting {
        overview.windows[id.index()] = on_own_thread(|| infer_window(overview, id, budget));
    }
}

/// A Z3 context fills 16 MB of tables. If glibc hands those back to the kernel each time, faulting
/// them in again costs ten times as much as all else in starting the solver.
fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_MMAP_THRESHOLD, 16 << 20), (libc::M_TRIM_THRESHOLD, 64 << 20)] {
        // SAFETY: `mallopt` only sets a number in the allocator, under its lock.
        unsafe { libc::mallopt(parameter, bytes) };
    }
}

/// A Z3 context belongs to a thread, and its answers to hard questions depend on what it was asked
/// before. With a thread for each unit, no verdict depends on the order of the work.
fn on_own_thread<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}

/// For each pure function, whether it or a pure function that it reaches has `property`. One from
/// a user's library is not verified, so it is taken to.
fn close_over_pure_calls(
    overview: &Overview<'_>,
    verified: &[Verified],
    settled: &FxHashMap<Unit, Conduct>,
    property: impl Fn(Conduct) -> bool,
) -> Vec<bool> {
    let unverified = |function: &gc0_frontend::ir::Function| {
        function.provenance == Provenance::Library && matches!(function.body, Body::Code(_))
    };
    let mut own: Vec<bool> = overview.program.functions.iter().map(unverified).collect();
    let fresh = verified.iter().map(|(findings, summary)| (summary.unit, Conduct::of(findings)));
    for (unit, conduct) in fresh.chain(settled.iter().map(|(unit, conduct)| (*unit, *conduct))) {
        if let Unit::Function(id) = unit {
            own[id.index()] = property(conduct);
        }
    }
    graph::close_over(&overview.pure_calls, &own, |known, other| *known |= *other)
}

fn conclude((mut findings, summary): Verified, fallible: &[bool], options: &Options<'_>) -> Concluded {
    let conduct = Conduct::of(&findings);
    let checks = findings.conclude(|function: FunctionId| fallible[function.index()]);
    if options.static_only {
        // Every warning is about a check, which is now refused in its own right.
        findings.diagnostics.retain(Diagnostic::is_error);
        findings.diagnostics.extend(checks.iter().map(refuse_check));
    }
    Concluded { summary, diagnostics: findings.diagnostics, checks, conduct, plan: findings.plan }
}

fn refuse_check(check: &Check) -> Diagnostic {
    let message = format!("`{}` needs a run-time check, which `--static` forbids", check.formula);
    let mut diagnostic = Diagnostic::error("needs-check", check.origin.span, message);
    if check.clause != check.origin.span {
        diagnostic = diagnostic.with_label(check.clause, "this is not proved");
    }
    match check.cause {
        Cause::Imprecision(blame) => diagnostic.with_label(blame, "the specification here is imprecise, or missing"),
        Cause::Overflow => diagnostic.with_note("it holds if no arithmetic overflows"),
        Cause::GaveUp | Cause::Budget => diagnostic.with_help("`--budget` lets the verifier try harder"),
        Cause::Doomed => diagnostic.with_note("it fails whenever it is reached"),
        Cause::Call => diagnostic.with_note("the call may fail or have effects, so it must be made"),
    }
}
