//! Records change what a check costs, and nothing else. Costs are counted in steps, and never timed.

#[path = "../../benches/workloads/header.rs"]
mod header;
#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "the other harnesses use the rest")]
mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use gc0_codegen::{COUNTS_VARIABLE, Object, Options, RecordPolicy, Settings};
use gc0_frontend::ir::Program;
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;
use tempfile::TempDir;

use crate::support::{Ending, Finished, PATIENCE};

struct Verified {
    source: String,
    program: Program,
    sources: Sources,
    plan: Plan,
}

struct Built {
    object: Object,
    folder: TempDir,
}

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn is_program(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "c0" || ending == "c1")
}

fn programs_in(folder: &str) -> Vec<Verified> {
    let paths = std::fs::read_dir(in_project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> = paths.filter(|path| is_program(path)).map(Verified::new).collect();
    assert!(!programs.is_empty());
    programs
}

impl Verified {
    fn new(path: PathBuf) -> Self {
        let source = std::fs::read_to_string(&path).unwrap();
        let is_classic = header::setting(&source, "flags") == Some("--classic");
        let loaded = gc0_frontend::load_text(path.file_name().unwrap().to_str().unwrap(), &source, is_classic);
        let program = loaded.program.unwrap_or_else(|| panic!("{}: {:?}", path.display(), loaded.diagnostics));
        let report = gc0_verifier::verify(&program, &loaded.sources, &Default::default());
        assert!(report.verified(), "{}: {:?}", path.display(), report.diagnostics);
        Self { source, program, sources: loaded.sources, plan: report.plan }
    }

    fn title(&self) -> &str {
        self.source.lines().next().unwrap()
    }

    fn build(&self, records: RecordPolicy) -> Built {
        let (options, mut settings) = (Options { specifications: true, count: true }, Settings::default());
        settings.records = records;
        let object = gc0_codegen::compile_with(&self.program, &self.sources, &self.plan, &options, &settings).unwrap();
        let folder = TempDir::new().unwrap();
        gc0_codegen::link(&object, &folder.path().join("program")).unwrap();
        Built { object, folder }
    }
}

impl Built {
    fn command(&self, arguments: &[u32]) -> Command {
        let mut command = Command::new(self.folder.path().join("program"));
        command.args(arguments.iter().map(u32::to_string)).env(COUNTS_VARIABLE, self.folder.path().join("counts"));
        command
    }

    /// Its message has no addresses.
    fn run(&self, arguments: &[u32]) -> Finished {
        let mut finished = support::finish(&mut self.command(arguments), "", PATIENCE);
        finished.stderr = finished.stderr.lines().flat_map(|line| [line.split("0x").next().unwrap(), "\n"]).collect();
        finished
    }

    /// It must succeed in 40 MB of address space.
    fn run_in_little_memory(&self, argument: u32) {
        let mut command = Command::new("sh");
        command
            .args(["-c", &format!("ulimit -v 40000; exec \"$0\" {argument}")])
            .arg(self.folder.path().join("program"));
        let finished = support::finish(command.env(COUNTS_VARIABLE, self.folder.path().join("counts")), "", PATIENCE);
        assert_eq!(finished.ending, Ending::SUCCESS, "{finished}");
    }

    /// Of the last run: the steps that its checks took, and those that records spared them.
    fn steps(&self) -> (u64, u64) {
        let counts = gc0_codegen::read_counts(&self.object, &self.folder.path().join("counts")).unwrap();
        (counts.iter().map(|count| count.steps).sum(), counts.iter().map(|count| count.steps_saved).sum())
    }
}

fn assert_same(title: &str, found: &Finished, plain: &Finished) {
    let whole = |run: &Finished| (run.ending, run.stdout.clone(), run.stderr.clone());
    assert_eq!(whole(found), whole(plain), "{title}");
}

/// Scenario 0 passes. Each other prints `damaged`, and must then fail.
#[test]
fn every_run_ends_as_it_does_without_records() {
    for case in programs_in("tests/records") {
        let [plain, eager, adaptive] =
            [RecordPolicy::Never, RecordPolicy::Eager, RecordPolicy::Adaptive].map(|policy| case.build(policy));
        for scenario in 0..=header::setting(&case.source, "scenarios").unwrap().parse().unwrap() {
            let (title, expected) = (format!("{} ({scenario})", case.title()), plain.run(&[scenario]));
            assert_eq!(expected.ending == Ending::SUCCESS, scenario == 0, "{title}: {expected}");
            assert_eq!(expected.stdout.contains("damaged\n"), scenario > 0, "{title}: {expected}");
            assert_same(&title, &adaptive.run(&[scenario]), &expected);
            assert_same(&title, &eager.run(&[scenario]), &expected);
            assert!(plain.steps().1 == 0 && eager.steps().1 > 0, "{title}");
        }
    }
}

#[test]
fn each_workload_stops_at_its_damage_and_its_checks_cost_what_has_changed() {
    for workload in programs_in("benches/workloads") {
        let (title, built) = (workload.title(), workload.build(RecordPolicy::Adaptive));
        let (damaged, plain) = (built.run(&[1000, 900]), workload.build(RecordPolicy::Never).run(&[1000, 900]));
        assert_eq!((damaged.ending, damaged.stdout.as_str()), (Ending::Signal(libc::SIGABRT), "damaged\n"), "{title}");
        assert_same(title, &damaged, &plain);
        assert!(built.steps().1 > 0, "{title}");

        let [small, large] = [1_000, 10_000].map(|size| {
            assert_eq!(built.run(&[size]).ending, Ending::SUCCESS, "{title}");
            built.steps().0
        });
        // Plain walks would take a hundred times as many.
        assert!(large < 20 * small, "{title}: {small} steps, and then {large}");
    }
}

#[test]
fn records_keep_no_garbage_alive_and_do_not_grow_with_the_checks() {
    let built = Verified::new(in_project("tests/records/memory/garbage.c0")).build(RecordPolicy::Adaptive);
    // The run allocates 200 MB, and each of its 600,000 checks makes records.
    built.run_in_little_memory(3000);
    let (steps, saved) = built.steps();
    assert!(saved > 10 * steps, "{steps} steps, and {saved} saved");
}

#[test]
fn a_loop_with_a_huge_bound_gets_no_huge_table() {
    let built = Verified::new(in_project("tests/records/memory/bounds.c0")).build(RecordPolicy::Adaptive);
    built.run_in_little_memory(2000);
    let (steps, saved) = built.steps();
    assert!(saved > steps, "{steps} steps, and {saved} saved");
}

#[test]
fn records_that_outgrow_the_heap_are_not_built_again_and_again() {
    let built = Verified::new(in_project("tests/records/memory/outgrown.c0")).build(RecordPolicy::Adaptive);
    assert_eq!(built.run(&[100_000]).ending, Ending::SUCCESS);
    // A check goes down one path of 17 levels, and looks beside it.
    assert!(built.steps().0 < 100 * 100_000, "{} steps", built.steps().0);
}

#[test]
fn a_structure_may_be_a_million_deep() {
    let built = Verified::new(in_project("tests/records/memory/deep.c0")).build(RecordPolicy::Adaptive);
    let finished = built.run(&[1_000_000]);
    assert_eq!(finished.ending, Ending::SUCCESS, "{finished}");
    let (steps, saved) = built.steps();
    assert!(saved > 100 * steps, "{steps} steps, and {saved} saved");
}
