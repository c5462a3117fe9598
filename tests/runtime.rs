//! What permission tracking leaves out, seen through counting builds, and what executables are like.

#[expect(dead_code, reason = "the other harnesses use the rest")]
mod support;

use std::path::PathBuf;
use std::process::Command;

use gc0_codegen::{COUNTS_VARIABLE, CountKind, Object, Options};
use gc0_frontend::plan::Plan;
use gc0_frontend::source::Sources;
use tempfile::TempDir;

use crate::support::{Ending, Finished, PATIENCE};

const LISTS: &str = r"
struct Node { int data; struct Node* next; };
typedef struct Node Node;
/*@ predicate list(Node* n) = n == NULL ? true : acc(n->data) && acc(n->next) && list(n->next); @*/

Node* range(int length) {
  Node* list = NULL;
  for (int i = length; i > 0; i--) {
    Node* n = alloc(Node);
    n->data = i;
    n->next = list;
    list = n;
  }
  return list;
}

int first(Node* n) { return n->data; }

Node* push(Node* rest)
//@ requires list(rest);
//@ ensures list(\result);
{
  Node* n = alloc(Node);
  n->next = rest;
  //@ fold list(n);
  return n;
}

Node* skip(Node* n, int count)
//@ requires list(n);
//@ ensures list(\result);
{
  if (n == NULL || count <= 0) return n;
  //@ unfold list(n);
  return skip(n->next, count - 1);
}
";

#[derive(Clone, Copy)]
enum Mode {
    Gradual,
    Dynamic,
}

struct Built {
    object: Object,
    sources: Sources,
    folder: TempDir,
}

impl Built {
    /// Builds `LISTS` and `rest`, with counters.
    fn new(rest: &str, mode: Mode) -> Self {
        let loaded = gc0_frontend::load_text("lists.c0", &format!("{LISTS}{rest}"), false);
        let (program, sources) = (loaded.program.expect("the program is well-formed"), loaded.sources);
        let plan = match mode {
            Mode::Dynamic => Plan::everything(&program),
            Mode::Gradual => {
                let report = gc0_verifier::verify(&program, &sources, &Default::default());
                assert!(report.verified(), "{:?}", report.diagnostics);
                report.plan
            }
        };
        let options = Options { specifications: true, count: true };
        let object = gc0_codegen::compile(&program, &sources, &plan, &options).unwrap();
        let built = Self { object, sources, folder: TempDir::new().unwrap() };
        gc0_codegen::link(&built.object, &built.executable()).unwrap();
        built
    }

    fn executable(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    fn run(&self, variable: &str, value: &str) -> Finished {
        let mut command = Command::new(self.executable());
        support::finish(command.current_dir(self.folder.path()).env(variable, value), "", PATIENCE)
    }

    /// For each place that did any work: its clause, its kind, its runs and the locations visited.
    fn counts(&self, ending: Ending) -> Vec<(&str, CountKind, u64, u64)> {
        let finished = self.run(COUNTS_VARIABLE, "counts");
        assert_eq!(finished.ending, ending, "{finished}");
        let counts = gc0_codegen::read_counts(&self.object, &self.folder.path().join("counts")).unwrap();
        counts.iter().map(|c| (self.sources.text(c.counter.clause), c.counter.kind, c.runs, c.locations)).collect()
    }
}

#[test]
fn nothing_is_tested_if_nothing_can_be_withheld() {
    let built = Built::new("int main() { return first(range(100)); }", Mode::Dynamic);
    assert_eq!(built.counts(Ending::SUCCESS), []);
}

#[test]
fn a_predicate_that_says_nothing_is_not_walked() {
    let rest = "//@ predicate any(Node* n) = ?;\nint main() { /*@ unfold any(NULL); @*/ return 0; }";
    assert_eq!(Built::new(rest, Mode::Dynamic).counts(Ending::SUCCESS), []);
}

#[test]
fn a_verified_callee_that_drops_nothing_is_walked_only_to_check_it() {
    let built = Built::new("int main() { return first(push(push(range(100)))); }", Mode::Gradual);
    assert_eq!(built.counts(Ending::SUCCESS), [("list(rest)", CountKind::Predicate, 1, 200)]);
}

#[test]
fn a_verified_callee_that_drops_nodes_is_walked_at_its_boundary_alone() {
    let built = Built::new("int main() { return first(skip(range(100), 40)); }", Mode::Gradual);
    let expected = [
        ("n->data", CountKind::Field, 1, 1),
        ("list(n)", CountKind::Predicate, 1, 200),
        ("list(\\result)", CountKind::Transfer, 1, 120),
    ];
    assert_eq!(built.counts(Ending::SUCCESS), expected);
}

#[test]
fn a_loss_that_nothing_can_see_is_not_recorded() {
    let main = "int main()
        //@ requires true;
        //@ ensures true;
        { Node* none = NULL;
          //@ fold list(none);
          skip(push(push(none)), 1);
          return 0; }";
    assert_eq!(Built::new(main, Mode::Gradual).counts(Ending::SUCCESS), []);
}

#[test]
fn dynamic_checking_walks_an_established_instance_once() {
    let rest = "
        /*@ predicate sorted(Node* n) = n == NULL ? true : acc(n->data) && acc(n->next) && sorted(n->next) &&
              (n->next == NULL || unfolding sorted(n->next) in n->data <= n->next->data); @*/
        int length(Node* n)
        //@ pure;
        //@ requires sorted(n);
        { return n == NULL ? 0 : unfolding sorted(n) in 1 + length(n->next); }
        int main() { return length(range(500)); }";
    let built = Built::new(rest, Mode::Dynamic);
    assert_eq!(built.counts(Ending::SUCCESS), [("sorted(n)", CountKind::Predicate, 1, 1000)]);
}

#[test]
fn a_failing_run_still_writes_its_counts() {
    let built = Built::new("int main() { push(range(3)); assert(false); return 0; }", Mode::Dynamic);
    assert!(built.counts(Ending::FAILED_CHECK).contains(&("list(rest)", CountKind::Predicate, 1, 6)));
}

/// Two million iterations make hundreds of megabytes of nodes and owner cells.
#[test]
fn tracking_keeps_no_garbage_alive() {
    let main = "int main() {
          Node* kept = push(NULL);
          for (int i = 0; i < 2000000; i++)
          //@ loop_invariant list(kept);
          { kept = skip(push(push(kept)), 2); }
          return first(kept); }";
    let finished = Built::new(main, Mode::Dynamic).run("GC_MAXIMUM_HEAP_SIZE", "8M");
    assert_eq!(finished.ending, Ending::SUCCESS, "{finished}");
}

#[test]
fn running_out_of_memory_is_a_memory_error_at_the_allocation() {
    let built = Built::new("int main() { return first(range(100000000)); }", Mode::Dynamic);
    let finished = built.run("GC_MAXIMUM_HEAP_SIZE", "8M");
    assert_eq!(finished.ending, Ending::MEMORY_ERROR, "{finished}");
    assert!(finished.stderr.starts_with("lists.c0:9:15: error: out of memory: alloc(Node)"), "{finished}");
}

#[test]
fn an_executable_names_its_functions_and_needs_only_libc() {
    let built = Built::new("int main() { return first(push(range(3))); }", Mode::Dynamic);
    let read = |option| support::finish(Command::new("readelf").arg(option).arg(built.executable()), "", PATIENCE);
    let symbols = read("--symbols").stdout;
    for name in ["range", "push", "first", "list.check"] {
        assert!(symbols.lines().any(|line| line.split_whitespace().last() == Some(name)), "no symbol {name}");
    }
    let dynamic = read("--dynamic").stdout;
    let needed: Vec<_> = dynamic.lines().filter(|line| line.contains("NEEDED")).collect();
    let is_libc =
        |line: &&str| ["[libc.so", "[libpthread.so", "[libdl.so", "[ld-"].iter().any(|name| line.contains(name));
    assert!(!needed.is_empty() && needed.iter().all(is_libc), "{needed:?}");
}

const GHOSTS: &str = r"
/*@ ghost seq<int> items(Node* n) pure; requires list(n);
    { return n == NULL ? [] : unfolding list(n) in [n->data] + items(n->next); } @*/
/*@ ghost void halves(int n) requires n >= 0; ensures true; decreases n; { if (n > 0) { halves(n - 1); halves(n - 1); } } @*/

Node* same(Node* n)
//@ requires list(n);
//@ ensures list(\result) && items(\result) == \old(items(n));
{
  //@ ghost halves(100);
  return n;
}
";

#[test]
fn ghost_code_runs_only_as_far_as_a_check_needs_it() {
    // The lemma and the doubling would never end.
    let rest = r"
        int echo(int x) { return x; }
        int main() {
          //@ ghost seq<int> doubled = [0];
          //@ ghost int sum = 0;
          for (int i = 0; i < 100; i++) {
            int value = echo(i);
            //@ ghost doubled = doubled + doubled;
            //@ ghost sum += value;
          }
          same(NULL);
          //@ assert sum == echo(4950);
          return 0;
        }";
    let built = Built::new(&format!("{GHOSTS}{rest}"), Mode::Gradual);
    assert_eq!(built.run("GC_MAXIMUM_HEAP_SIZE", "8M").ending, Ending::SUCCESS);
    assert!(built.counts(Ending::SUCCESS).contains(&("sum == echo(4950)", CountKind::Expression, 1, 0)));
    let executable = std::fs::read(built.executable()).unwrap();
    assert!(!executable.windows(7).any(|name| name == b"\0items\0"));
}

#[test]
fn parts_of_an_array_take_memory_by_parts() {
    // A cell and an entry for each element would take 32 MB.
    let rest = r"
        void set(char[] A, int i) { A[i] = 'x'; }
        void one(char[] A, int i) /*@ requires 0 <= i && i < \length(A) && acc(A[i]); ensures acc(A[i]); @*/ { set(A, i); }
        int main() {
          int n = 1000000;
          char[] A = alloc_array(char, n);
          for (int i = 0; i < n; i++) one(A, i * 1009 % n);
          //@ assert \forall i in 0..n: acc(A[n - 1 - i]);
          for (int i = 0; i < n; i++) /*@ loop_invariant 0 <= i && i <= n && acc(A[i..n]); @*/ { set(A, i); }
          return 0;
        }";
    let finished = Built::new(rest, Mode::Dynamic).run("GC_MAXIMUM_HEAP_SIZE", "8M");
    assert_eq!(finished.ending, Ending::SUCCESS, "{finished}");
}
