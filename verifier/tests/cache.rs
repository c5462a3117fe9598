//! A cache reports what a fresh run does, and verifies only what an edit can affect.

use gc0_frontend::ir::NodeId;
use gc0_frontend::load_text;
use gc0_frontend::plan::{Duty, Site};
use gc0_verifier::{Cache, Check, Options, Unit, verify};

const PROGRAM: &str = "\
#use <util>
struct Cell { int value; int spare; };
typedef struct Cell Cell;
struct Other { int unused; };
typedef int* Box;
//@ predicate positive(Cell* c) = acc(c->value) && c->value > 0;
//@ predicate wrapped(Cell* c) = positive(c);
int limit()
//@ pure;
//@ requires true;
{ return 100; }
int ratio(int n)
//@ pure;
//@ requires n > 0;
{ return limit() / n; }
int depth(int n)
//@ pure;
//@ decreases n;
{ return n <= 0 ? 0 : depth(n - 1); }
bool sane(Cell* c)
{ return c->value > 1; }
int ordered(int a, int b)
//@ requires a < b;
;
int ordered(int x, int y)
//@ requires x >= 0;
//@ ensures \\result >= 0;
{ return x; }
void bump(Cell* c)
//@ requires ? && wrapped(c);
{ c->spare = abs(ordered(c->spare, 7)); }
void observe(Cell* c)
//@ requires sane(c);
//@ ensures sane(c);
{ c->spare = 0; }
void use_ratio()
//@ requires true;
//@ ensures ratio(5) == 20;
{ }
void use_depth()
//@ ensures depth(2) == 0;
{ }
bool is_null(Box box)
{ return *box == *box; }
int wrong(int n)
//@ requires true;
//@ ensures \\result > 0;
{ if (n > 3) { return 1; } return n; }
int main() {
  bump(alloc(Cell));
  return 0;
}
";

/// The names of the units that `cache` verifies in `text`, or `None` if it does not load.
#[track_caller]
fn review(cache: &mut Cache, text: &str) -> Option<String> {
    let loaded = load_text("t.c0", text, false);
    let (program, options) = (loaded.program.as_ref()?, Options::default());
    let (review, fresh) =
        (cache.review(program, &loaded.sources, &options), verify(program, &loaded.sources, &options));
    assert_eq!(review.diagnostics, fresh.diagnostics, "in\n{text}");
    assert_eq!(without_keys(review.checks), without_keys(fresh.checks), "in\n{text}");
    let name = |unit: &Unit| match *unit {
        Unit::Function(id) => program[id].name.as_str(),
        Unit::Predicate(id) => program[id].name.as_str(),
    };
    Some(review.verified.iter().map(name).collect::<Vec<_>>().join(" "))
}

fn without_keys(checks: Vec<Check>) -> Vec<Check> {
    checks.into_iter().map(|check| Check { key: (Site::Code, NodeId(0), Duty::Holds), ..check }).collect()
}

#[test]
fn an_edit_verifies_just_what_depends_on_it() {
    let edits = [
        ("nothing", "return 0;", "return 0;", ""),
        ("text moves", "int limit()", "/* moved */ int limit()", ""),
        ("lines move, and a message names some", "#use <util>", "#use <util>\n\n", "wrong"),
        ("ids change", "int limit()", "int early(struct Other* o) { return o->unused; } int limit()", "early"),
        ("a body", "{ return x; }", "{ return x + 0; }", "ordered"),
        // `main` knows `bump` by its body, and so by the contract of what that calls.
        ("a contract", "x >= 0", "x >= 1", "ordered bump main"),
        ("a prototype's clause", "a < b", "a <= b", "ordered bump main"),
        ("a prototype's names", "int a, int b", "int b, int a", "ordered bump main"),
        ("a predicate's predicate", "c->value > 0", "c->value > 5", "positive wrapped bump main"),
        ("a pure function's pure function", "return 100", "return 200", "limit ratio use_ratio"),
        ("a pure function gains a check", "requires n > 0", "requires ?", "ratio use_ratio"),
        ("a pure function may not end", "decreases n", "decreases 1", "depth use_depth"),
        ("a specification's callee", "c->value > 1", "c->value > 2", "sane observe"),
        ("a specification's callee, with other effects", "c->value > 1", "c->spare > 1", "sane observe"),
        ("a struct", "int spare;", "int spare; int more;", "positive wrapped sane bump observe main"),
        ("a struct that is not used", "int unused;", "bool unused;", ""),
        ("a typedef", "typedef int* Box", "typedef char* Box", "is_null"),
    ];
    let mut cache = Cache::default();
    for (what, old, new, verified) in edits {
        assert!(PROGRAM.contains(old), "{what}");
        review(&mut cache, PROGRAM).expect("a program");
        assert_eq!(review(&mut cache, &PROGRAM.replacen(old, new, 1)).as_deref(), Some(verified), "{what}");
    }
}

#[test]
fn a_cache_agrees_with_a_fresh_run_whichever_line_is_blanked_or_moved() {
    let (mut cache, mut compared) = (Cache::default(), 0);
    let lines: Vec<&str> = PROGRAM.lines().collect();
    for (index, line) in lines.iter().enumerate() {
        for replacement in [String::new(), format!("\n {line}")] {
            let edited = [&lines[..index], &[&replacement], &lines[index + 1..]].concat().join("\n");
            compared += usize::from(review(&mut cache, &edited).is_some());
        }
    }
    assert!(compared > lines.len());
}

#[test]
fn other_options_give_other_verdicts() {
    let loaded = load_text("t.c0", "int get(int* p) { return *p; }", false);
    let (program, mut cache) = (loaded.program.as_ref().expect("a program"), Cache::default());
    let mut errors = |static_only| {
        cache.review(program, &loaded.sources, &Options { static_only, ..Options::default() }).diagnostics.len()
    };
    assert_eq!([errors(false), errors(true), errors(false)], [0, 1, 0]);
}
