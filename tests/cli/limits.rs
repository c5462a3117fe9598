//! Limits on memory, as graders set them: what works under one works under all higher ones.

use crate::support::{Ending, Finished};
use crate::{BAD_SURROUNDINGS, FAILS_AT_RUN_TIME, Folder, finish};

const BIG_ARRAY: &str = "int main() { int[] A = alloc_array(int, 25000000); A[24999999] = 7; return A[24999999]; }";

/// Takes between 64 and 200 MB of stack, while the collector must see a pointer in each frame.
const DEEP: &str = "
int depth(int n) {
  if (n == 0) return 0;
  int* one = alloc(int);
  *one = 1;
  return depth(n - 1) + *one;
}
int main() { return depth(2000000); }";

impl Folder {
    fn under(&self, flag: char, kibibytes: u32, command: &str) -> Finished {
        finish(&mut self.shell(&format!("ulimit -c 0 && ulimit -{flag} {kibibytes} && exec {command}")))
    }
}

#[test]
fn a_program_s_heap_gets_what_its_stack_does_not_use() {
    let folder = Folder::built(BIG_ARRAY);
    for flag in ['v', 'd'] {
        folder.under(flag, 90_000, "./a.out").ends(Ending::MEMORY_ERROR).mentions("out of memory: alloc_array");
        for limit in [120_000, 140_000, 250_000, 300_000, 400_000, 600_000, 2_000_000] {
            folder.under(flag, limit, "./a.out").prints("7\n");
        }
    }
}

#[test]
fn a_program_s_stack_gets_what_its_heap_does_not_use() {
    let folder = Folder::built(DEEP);
    folder.under('v', 300_000, "./a.out").prints("2000000\n");
    folder.under('v', 2_000_000, "./a.out").prints("2000000\n");
}

#[test]
fn endless_recursion_says_whether_the_limit_stopped_it() {
    let folder = Folder::built("int f(int n) { return f(n + 1) + 1; }\nint main() { return f(0); }");
    let cramped = folder.under('v', 30_000, "./a.out").ends(Ending::MEMORY_ERROR);
    cramped.mentions("too deep for the limit on memory: f(n + 1)").mentions("main at a.c0:2");
    folder.under('v', 900_000, "./a.out").ends(Ending::MEMORY_ERROR).mentions("too deep: f(n + 1)");
}

/// How the loader, or the kernel before it, gives up when there is no room for gc0's own code.
const NOT_LOADED: [Ending; 2] = [Ending::Status(127), Ending::MEMORY_ERROR];

#[test]
fn gc0_says_that_a_limit_is_too_low_or_works_from_there_on() {
    let needs_solver = "int f(int a, int b, int c)\n//@ requires 0 <= a && a < b && b < c && c < 100;\n\
                        //@ ensures \\result > 2 * a;\n{ return b + c; }";
    let folder = Folder::with(&[("a.c0", needs_solver)]);
    let expected = folder.gc0("verify a.c0").ends(Ending::SUCCESS).stdout;
    let (mut refusals, mut has_worked) = (0, false);
    let low = (40_000..140_000).step_by(4_000);
    for limit in low.chain([250_000, 500_000, 1_100_000, 1_240_000, 2_200_000, 3_320_000, 13_000_000]) {
        let ran = folder.under('v', limit, "$GC0 verify a.c0");
        has_worked |= ran.ending == Ending::SUCCESS;
        if has_worked {
            ran.prints(&expected);
        } else if refusals > 0 || !NOT_LOADED.contains(&ran.ending) {
            ran.ends(BAD_SURROUNDINGS).has_one_error().mentions(&format!("under a limit of {limit} KiB"));
            refusals += 1;
        }
    }
    assert!(has_worked && refusals > 0);
}

#[test]
fn gc0_builds_and_runs_under_a_limit() {
    let folder = Folder::with(&[("a.c0", FAILS_AT_RUN_TIME)]);
    for limit in [250_000, 1_100_000, 2_200_000] {
        folder.under('v', limit, "$GC0 run a.c0 -j 8").ends(Ending::FAILED_CHECK).mentions("n % 2 == 0");
    }
}

#[test]
fn nesting_that_a_limit_leaves_no_stack_for_is_a_message() {
    let deep = format!("int f(int x) {{ return {}x{}; }}", "(1 + ".repeat(14_000), ")".repeat(14_000));
    let folder = Folder::with(&[("a.c0", &deep)]);
    let ran = folder.under('d', 40_000, "$GC0 verify a.c0");
    ran.ends(BAD_SURROUNDINGS).has_one_error().mentions("ran out of stack");
}

#[test]
fn a_limit_on_file_size_leaves_no_scratch_files() {
    let folder = Folder::with(&[("a.c0", BIG_ARRAY)]);
    folder.under('f', 20, "$GC0 build a.c0").ends(Ending::Signal(libc::SIGXFSZ));
    assert_eq!(folder.listing("."), ["a.c0"]);
}

#[test]
fn the_collector_s_variables_cannot_corrupt_the_heap() {
    let source = "
        struct Node { int value; struct Node* next; };
        int main() {
          int total = 0;
          for (int round = 0; round < 20; round++) {
            struct Node* list = NULL;
            for (int i = 0; i < 50000; i++) {
              struct Node* n = alloc(struct Node);
              n->value = 1;
              n->next = list;
              list = n;
            }
            for (struct Node* n = list; n != NULL; n = n->next) total += n->value;
          }
          return total;
        }";
    let folder = Folder::built(source);
    for variable in ["GC_ALL_INTERIOR_POINTERS", "GC_ENABLE_INCREMENTAL", "GC_FIND_LEAK", "GC_DUMP_REGULARLY"] {
        assert_eq!(finish(folder.shell("exec ./a.out").env(variable, "1")).prints("1000000\n").stderr, "");
    }
}
