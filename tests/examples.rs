//! The fully specified programs of `examples/`: each is proved, computes what a model in Rust does,
//! and has a planted bug found, by the verifier or else at run time.

#[expect(dead_code, reason = "the other harnesses use the rest")]
mod support;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::support::{Ending, Finished, PATIENCE};

/// Small, and enough for every kind of rotation and of removal.
const SIZE: i32 = 12;

struct Example {
    /// What `main` returns for a size.
    model: fn(i32) -> i32,
    /// The function that gets the bug.
    function: &'static str,
    right: &'static str,
    wrong: &'static str,
    /// Whether the function's postcondition stays when the rest becomes `?`, since no caller says as much.
    keeps_ensures: bool,
}

macro_rules! examples {
    ($($name:ident: $example:expr,)*) => {
        $(mod $name {
            use super::*;

            #[test]
            fn is_proved() {
                check_proof(&source(stringify!($name)));
            }

            #[test]
            fn agrees_with_its_model() {
                check_results(&source(stringify!($name)), &$example);
            }

            #[test]
            fn has_its_bug_found() {
                check_bug(&source(stringify!($name)), &$example);
            }
        })*
    };
}

examples! {
    sorted_list_prev: Example::new(sorted_list, "insert", "node->data) < data", "node->data) > data"),
    sorted_list_unfolding: Example::new(sorted_list, "insert", "first(ahead) < data", "first(ahead) > data"),
    bst: Example::new(bst, "removeLeast", "t->left = removeLeast", "t->right = removeLeast"),
    avl: Example::new(avl, "insert", "lean > 1", "lean > 2"),
    composite: Example::new(composite, "tellAncestors", "node->total += gain", "node->total += 1"),
    queue: Example::new(queue, "enqueue", "last->data = data", "last->data = 0").keeping_ensures(),
ring_buffer: Example::new(queue, "pop", "(r->first + 1) %", "(r->first + 2) %").keeping_ensures(),
sorted_list: Example::new(sorted_list, "insert", "data <= first(list)", "data >= first(list)"),
tree_set: Example::new(bst, "remove", "remove(t->right, t->key)", "remove(t->right, key)"),
avl_set: Example::new(avl, "insert", "lean > 1", "lean > 2"),
hash_table: Example::new(avl, "add", "node->next = T[home]", "node->next = NULL").keeping_ensures(),
heap: Example::new(sort, "removeLeast", "A[child + 1] < A[child]", "A[child + 1] > A[child]"),
merge_sort: Example::new(sort, "merge", "A[k] = spare[right];", "A[k] = spare[lo];").keeping_ensures(),
quicksort: Example::new(sort, "partition", "A[k] = A[place];", "A[k] = pivot;").keeping_ensures(),
generic_stack: Example::new(stack, "push", "node->below = s->top", "node->below = NULL").keeping_ensures(),
    binary_search: Example::new(binary_search, "search", "hi = mid;", "hi = lo;").keeping_ensures(),
    sort: Example::new(sort, "insert", "at--;", "at = 0;"),
}

impl Example {
    fn new(model: fn(i32) -> i32, function: &'static str, right: &'static str, wrong: &'static str) -> Self {
        Self { model, function, right, wrong, keeps_ensures: false }
    }

    fn keeping_ensures(self) -> Self {
        Self { keeps_ensures: true, ..self }
    }

    fn with_bug(&self, source: &str) -> String {
        assert_eq!(source.matches(self.right).count(), 1, "`{}` should be there once", self.right);
        source.replace(self.right, self.wrong)
    }

    /// Drops the function's annotations, which makes its contract and its invariants `?`.
    fn loosened(&self, source: &str) -> String {
        let (mut in_function, mut in_annotation, mut is_kept) = (false, false, false);
        let keep = |line: &&str| {
            in_function |= line.starts_with(char::is_alphabetic) && line.contains(&format!(" {}(", self.function));
            in_function &= *line != "}";
            if !in_annotation {
                is_kept = !line.contains('@') || (self.keeps_ensures && line.contains("@ ensures"));
            }
            in_annotation = (in_annotation || line.contains("/*@")) && !line.contains("@*/");
            !in_function || is_kept
        };
        source.lines().filter(keep).flat_map(|line| [line, "\n"]).collect()
    }
}

fn source(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(name);
    ["c0", "c1"].iter().find_map(|extension| fs::read_to_string(path.with_extension(extension)).ok()).unwrap()
}

/// Runs gc0 in a folder that has only `example.c1`. Every C0 program is one in C1 too.
fn gc0(source: &str, arguments: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("example.c1"), source).unwrap();
    support::finish(support::gc0(folder.path()).args(arguments.split(' ')), "", PATIENCE)
}

fn check_proof(source: &str) {
    let verified = gc0(source, "verify example.c1 --static --format json");
    assert_eq!(verified.ending, Ending::SUCCESS, "{verified}");
    let report: serde_json::Value = serde_json::from_str(&verified.stdout).unwrap();
    assert_eq!(report["checks"], serde_json::json!([]));
    assert_eq!(report["diagnostics"], serde_json::json!([]));
}

fn check_result(source: &str, example: &Example, mode: &str, size: i32) {
    let run = gc0(source, &format!("run example.c1 --checks {mode} -- {size}"));
    assert_eq!(run.ending, Ending::SUCCESS, "{mode}, size {size}: {run}");
    assert_eq!(run.stdout, format!("{}\n", (example.model)(size)), "{mode}, size {size}");
}

fn check_results(source: &str, example: &Example) {
    for (mode, size) in [("none", SIZE), ("gradual", SIZE), ("dynamic", SIZE), ("dynamic", 0), ("gradual", 300)] {
        check_result(source, example, mode, size);
    }
}

fn check_bug(source: &str, example: &Example) {
    let buggy = example.with_bug(source);
    let refused = gc0(&buggy, "verify example.c1 --format json");
    assert_eq!(refused.ending, Ending::REFUSED, "{refused}");
    // The front end has no objection, so it was the verifier's.
    let unchecked = gc0(&buggy, "build example.c1 --checks none");
    assert_eq!(unchecked.ending, Ending::SUCCESS, "{unchecked}");

    let stopped = gc0(&example.loosened(&buggy), &format!("run example.c1 -- {SIZE}"));
    assert_eq!(stopped.ending, Ending::FAILED_CHECK, "{stopped}");
    check_result(&example.loosened(source), example, "gradual", SIZE);
}

fn scramble(i: i32) -> i32 {
    let mixed = (i + 2).wrapping_mul(0x2C1B_3C6D);
    ((mixed ^ (mixed >> 15)).wrapping_mul(0x297A_2D39) >> 8) & 0xFF_FFFF
}

fn checksum(values: impl IntoIterator<Item = i32>) -> i32 {
    values.into_iter().fold(0, |sum, value| sum.wrapping_mul(31).wrapping_add(value))
}

fn ascending(size: i32) -> Vec<i32> {
    let mut values: Vec<_> = (0..size).map(scramble).collect();
    values.sort();
    values
}

fn sort(size: i32) -> i32 {
    checksum(ascending(size))
}

fn sorted_list(size: i32) -> i32 {
    checksum(ascending(size).into_iter().rev())
}

fn bst(size: i32) -> i32 {
    let removed: BTreeSet<_> = (0..size).step_by(2).map(scramble).collect();
    checksum((0..size).map(scramble).filter(|key| !removed.contains(key)))
}

fn avl(size: i32) -> i32 {
    let inserted: BTreeSet<_> = (0..size).map(scramble).collect();
    checksum((0..2 * size).map(scramble).filter(|key| inserted.contains(key)))
}

fn queue(size: i32) -> i32 {
    checksum(0..2 * size)
}

fn stack(size: i32) -> i32 {
    checksum((0..size).rev())
}

/// The array holds the even numbers.
fn binary_search(size: i32) -> i32 {
    checksum((0..2 * size).map(|x| if x % 2 == 0 { x / 2 } else { -1 }))
}

/// Works the totals out at the end, where the example keeps them up to date.
fn composite(size: i32) -> i32 {
    struct Node {
        weight: i32,
        children: [Option<Box<Node>>; 2],
    }

    fn total_and_checksum(node: &Option<Box<Node>>) -> (i32, i32) {
        let Some(node) = node else { return (0, 0) };
        let [left, right] = node.children.each_ref().map(total_and_checksum);
        let total = node.weight + left.0 + right.0;
        (total, total.wrapping_add(left.1.wrapping_mul(31)).wrapping_add(right.1.wrapping_mul(37)))
    }

    let leaf = |weight| Some(Box::new(Node { weight, children: [None, None] }));
    let mut root = leaf(1);
    for i in 0..size {
        let (mut place, mut path) = (&mut root, scramble(i));
        while let Some(node) = place {
            place = &mut node.children[(path & 1) as usize];
            path >>= 1;
        }
        *place = leaf(i % 100 + 1);
    }
    total_and_checksum(&root).1
}
