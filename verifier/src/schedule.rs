//! Verifying the units in parallel, and putting their findings together.

use std::sync::atomic::{AtomicUsize, Ordering};

use gc0_frontend::STACK_BYTES;
use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::facts::graph;
use gc0_frontend::ir::{Body, FunctionId, Program, Provenance};
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;
use rayon::prelude::*;

use crate::Options;
use crate::overview::Overview;
use crate::report::{Cause, Check, Report, Unit, UnitSummary};
use crate::symbolic::{Findings, Standing, infer_window, verify_unit};

type Verified = (Findings, UnitSummary);

pub fn verify(program: &Program, sources: &Sources, options: &Options<'_>) -> Report {
    keep_freed_memory();
    let mut overview = Overview::new(program, sources);
    infer_windows(&mut overview, options.budget);
    let functions = program.function_ids().filter(|&id| program[id].provenance == Provenance::User).map(Unit::Function);
    let units = program.predicate_ids().map(Unit::Predicate).chain(functions);
    // The definitions of some functions may be used only once they have been seen to end.
    let (first, second): (Vec<Unit>, Vec<Unit>) =
        units.partition(|unit| matches!(*unit, Unit::Function(id) if overview.is_doubtful(id)));

    let (done, total) = (AtomicUsize::new(0), first.len() + second.len());
    let run = |overview: &Overview<'_>, units: &[Unit]| -> Vec<Verified> {
        let one = |&unit: &Unit| {
            let verified = on_own_thread(|| verify_unit(overview, unit, options));
            (options.progress)(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            verified
        };
        units.par_iter().with_max_len(1).map(one).collect()
    };
    let mut verified = run(&overview, &first);
    let endless = close_over_pure_calls(&overview, &verified, |findings| findings.may_not_end);
    for unit in first {
        match unit {
            Unit::Function(id) if !endless[id.index()] => overview.trust_definition(id),
            _ => {}
        }
    }
    verified.extend(run(&overview, &second));
    verified.sort_by_key(|(_, summary)| summary.unit);
    assemble(&overview, verified, options)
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
    property: impl Fn(&Findings) -> bool,
) -> Vec<bool> {
    let unverified = |function: &gc0_frontend::ir::Function| {
        function.provenance == Provenance::Library && matches!(function.body, Body::Code(_))
    };
    let mut own: Vec<bool> = overview.program.functions.iter().map(unverified).collect();
    for (findings, summary) in verified {
        if let Unit::Function(id) = summary.unit {
            own[id.index()] = property(findings);
        }
    }
    graph::close_over(&overview.pure_calls, &own, |known, other| *known |= *other)
}

/// Whether a call can fail or go on for ever although its precondition holds, leaving aside the
/// pure functions that it calls.
fn can_fail(findings: &Findings) -> bool {
    let has_check = findings.residuals.iter().any(|residual| !matches!(residual.standing, Standing::IfFallible(_)));
    findings.may_not_end || has_check || !findings.plan.whole_sites.is_empty()
}

fn assemble(overview: &Overview<'_>, verified: Vec<Verified>, options: &Options<'_>) -> Report {
    let fallible = close_over_pure_calls(overview, &verified, can_fail);
    let plan = Plan::everything(overview.program);
    let mut report = Report { diagnostics: Vec::new(), checks: Vec::new(), plan, units: Vec::new() };
    for (mut findings, summary) in verified {
        let checks = findings.conclude(|function: FunctionId| fallible[function.index()]);
        if options.static_only {
            // Every warning is about a check, which is now refused in its own right.
            findings.diagnostics.retain(Diagnostic::is_error);
            findings.diagnostics.extend(checks.iter().map(refuse_check));
        }
        report.diagnostics.extend(findings.diagnostics);
        report.checks.extend(checks);
        match summary.unit {
            Unit::Function(id) => report.plan.functions[id.index()] = findings.plan,
            Unit::Predicate(id) => report.plan.predicates[id.index()] = findings.plan,
        }
        report.units.push(summary);
    }
    report.diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
    report.checks.sort_by_key(|check| (check.origin.span.file, check.origin.span.start));
    report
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
