use super::*;
use crate::facts::Facts;
use crate::{load_text, print};

const LIST: &str = r"
#use <util>
struct Node { int data; struct Node* next; };
typedef struct Node Node;
//@ predicate list(Node* n) = n == NULL ? true : acc(n->data) && acc(n->next) && list(n->next);

int length(Node* n)
//@ pure;
//@ requires list(n);
//@ ensures \result >= 0;
{ return n == NULL ? 0 : unfolding list(n) in 1 + length(n->next); }

Node* grow(Node* l, int count)
//@ requires list(l) && count >= 0;
//@ ensures list(\result) && length(\result) >= \old(length(l)) && \old(count + 1) > 0;
{
  for (int i = 0; i < count; i++)
  //@ loop_invariant true;
  { }
  Node* n = alloc(Node);
  n->next = l;
  //@ fold list(n);
  //@ assert n != NULL;
  return n;
}

int main() { return abs(1); }
";

fn load(text: &str) -> Program {
    let loaded = load_text("list.c0", text, false);
    loaded.program.unwrap_or_else(|| panic!("{:?} in\n{text}", loaded.diagnostics))
}

fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    program.functions.iter().find(|function| function.name == name).unwrap()
}

/// Calls `test` on every point of many paths.
fn at_every_point(test: impl Fn(&Program, &str)) {
    let program = load(LIST);
    for seed in 0..30 {
        let path = Path::new(&program, seed);
        for partial in (0..=path.steps()).map(|point| path.program(point)) {
            test(&partial, &print::program(&partial));
        }
    }
}

#[test]
fn a_path_leads_from_nothing_to_the_program() {
    let program = load(LIST);
    let path = Path::new(&program, 1);
    // Eleven conjuncts, one fold, and seven formulas that lose their `?`.
    assert_eq!(path.steps(), 19);
    assert_eq!((path.share(0), path.share(19)), (0.0, 1.0));
    assert_eq!(print::program(&path.program(19)), print::program(&program));

    let start = print::program(&path.program(0));
    let clauses: Vec<&str> = start.lines().filter_map(|line| line.trim().strip_prefix("//@ ")).collect();
    assert_eq!(clauses, ["pure;", "requires ?;", "ensures ?;", "requires ?;", "ensures ?;", "loop_invariant ?;"]);
    assert!(!start.contains("acc("), "{start}");
}

#[test]
fn a_seed_fixes_the_path() {
    let program = load(LIST);
    assert_eq!(Path::new(&program, 5).steps, Path::new(&program, 5).steps);
    assert_ne!(Path::new(&program, 5).steps, Path::new(&program, 6).steps);
}

#[test]
fn every_step_changes_the_program() {
    let program = load(LIST);
    for seed in 0..30 {
        let path = Path::new(&program, seed);
        let texts: FxHashSet<String> = (0..=path.steps()).map(|point| print::program(&path.program(point))).collect();
        assert_eq!(texts.len(), path.steps() + 1);
    }
}

#[test]
fn a_fold_or_an_assertion_is_missing_only_where_every_clause_is_imprecise() {
    at_every_point(|partial, text| {
        let complete = text.contains("//@ fold") && text.contains("//@ assert");
        assert!(complete || clauses(function(partial, "grow")).into_iter().all(starts_unknown), "{text}");
    });
}

#[test]
fn a_conjunct_stays_under_its_condition() {
    at_every_point(|_, text| {
        let body = text.lines().find(|line| line.ends_with("@*/")).unwrap().trim();
        assert!(body == "?; @*/" || body.contains("n == NULL ? true : "), "{body}");
        assert_eq!(
            body.starts_with('?'),
            body != "n == NULL ? true : acc(n->data) && acc(n->next) && list(n->next); @*/"
        );
    });
}

#[test]
fn an_old_operand_goes_with_its_conjunct() {
    at_every_point(|partial, text| {
        assert_eq!(function(partial, "grow").olds.len(), text.matches("\\old").count(), "{text}");
        assert_eq!(text.contains(">= \\old"), text.contains(">= \\old(length(l))"), "{text}");
    });
}

#[test]
fn every_point_is_well_formed() {
    at_every_point(|partial, text| {
        load(text);
        for function in &partial.functions {
            let mut ids = FxHashSet::default();
            function.walk(&mut |node| assert!(ids.insert(node.id()), "an id is repeated in\n{text}"));
        }
    });
}

#[test]
fn a_library_keeps_its_contracts() {
    let start = Path::new(&load(LIST), 1).program(0);
    assert!(Facts::new(&start).is_precise(Node::Formula(&function(&start, "abs").requires)));
}

#[test]
fn a_written_unknown_is_never_removed() {
    let program = load("int f(int x)\n//@ requires ? && x > 0;\n{ return x; }");
    let path = Path::new(&program, 1);
    assert_eq!(path.steps(), 1);
    assert!(print::program(&path.program(0)).contains("requires ?;"));
    assert!(print::program(&path.program(1)).contains("requires ? && x > 0;"));
}
