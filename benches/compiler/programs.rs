//! Programs of any size, each of which grows in one direction.

use std::fmt::Write;

pub struct Family {
    pub name: &'static str,
    pub sizes: [usize; 2],
    pub write: fn(usize) -> String,
}

const SMALL: [usize; 2] = [100, 1_000];

pub const FAMILIES: &[Family] = &[
    Family { name: "functions, specified", sizes: [1_000, 10_000], write: specified_functions },
    Family { name: "functions, plain", sizes: [1_000, 10_000], write: plain_functions },
    Family { name: "statements, specified", sizes: SMALL, write: specified_statements },
    Family { name: "statements, relational", sizes: SMALL, write: relational_statements },
    Family { name: "statements, plain", sizes: SMALL, write: plain_statements },
    Family { name: "branches, specified", sizes: SMALL, write: specified_branches },
    Family { name: "branches with calls", sizes: SMALL, write: branches_with_calls },
    Family { name: "branches with assertions", sizes: SMALL, write: branches_with_assertions },
    Family { name: "branches, plain", sizes: SMALL, write: plain_branches },
    Family { name: "early returns", sizes: SMALL, write: early_returns },
    Family { name: "objects", sizes: SMALL, write: objects },
    Family { name: "objects from calls", sizes: SMALL, write: objects_from_calls },
    Family { name: "objects in a list", sizes: SMALL, write: objects_in_a_list },
    Family { name: "array elements", sizes: SMALL, write: array_elements },
];

const PRELUDE: &str = "\
struct Node { int v; struct Node* next; };
typedef struct Node Node;
//@ predicate list(Node* n) = n == NULL ? true : acc(n->v) && acc(n->next) && list(n->next);
";

const PUSH: &str = "\
Node* push(Node* l, int v)
//@ requires list(l);
//@ ensures list(\\result);
{
  Node* n = alloc(Node);
  n->v = v;
  n->next = l;
  //@ fold list(n);
  return n;
}
";

fn repeat(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, i| {
        _ = writeln!(text, "{}", piece(i));
        text
    })
}

fn function(head: &str, requires: &str, ensures: &str, body: &str) -> String {
    format!("{head}\n//@ requires {requires};\n//@ ensures {ensures};\n{{\n{body}}}\n")
}

fn program(declarations: &str, main: &str) -> String {
    format!("{PRELUDE}{declarations}int main() {{ {main} }}\n")
}

fn specified_functions(count: usize) -> String {
    let one = |i: usize| {
        let rest = if i == 0 { "0".to_string() } else { format!("f{}(l->next, low)", i - 1) };
        let body = format!(
            "if (l == NULL) return low;\n//@ unfold list(l);\nint rest = {rest};\nint v = l->v;\n//@ fold list(l);\n\
             if (v > low && v > rest) return v;\nreturn rest > low ? rest : low;\n"
        );
        function(&format!("int f{i}(Node* l, int low)"), "list(l)", "list(l) && \\result >= low", &body)
    };
    program(&repeat(count, one), &format!("return f{}(NULL, 0);", count - 1))
}

/// Ordinary C0 with no annotation, twenty lines to a function.
pub fn plain_functions(count: usize) -> String {
    let one = |i: usize| {
        let rest = if i == 0 { "0".to_string() } else { format!("f{}(l, A, n - 1)", i - 1) };
        format!(
            "int f{i}(Node* l, int[] A, int n) {{
  int total = {i};
  for (int i = 0; i < n; i++) {{
    if (A[i] % 2 == 0) {{
      total += A[i] / (i + 1);
    }} else {{
      A[i] = total * 3 + A[n - 1 - i];
    }}
  }}
  Node* p = l;
  while (p != NULL && p->next != NULL) {{
    if (p->v > p->next->v) {{
      p->v = p->next->v + total;
    }}
    p = p->next;
  }}
  if (n <= 0) return total;
  return total + {rest};
}}
"
        )
    };
    program(&repeat(count, one), &format!("return f{}(alloc(Node), alloc_array(int, 3), 3);", count - 1))
}

fn specified_statements(count: usize) -> String {
    let body = repeat(count, |i| format!("c->v = c->v + 1;\n//@ assert c->v > {i};"));
    program(
        &function("void f(Node* c)", "acc(c->v) && 0 <= c->v && c->v < 9", "acc(c->v)", &body),
        "f(alloc(Node)); return 0;",
    )
}

fn relational_statements(count: usize) -> String {
    let next = function("int next(int x)", "true", "\\result >= x", "return x;\n");
    let body = repeat(count, |i| format!("int x{} = next(x{i});\n//@ assert x{0} >= x0;", i + 1));
    program(&(next + &function("void f(int x0)", "true", "true", &body)), "f(0); return 0;")
}

fn plain_statements(count: usize) -> String {
    let body = repeat(count, |i| format!("a->v = b->v + A[(k + {i}) % n] / d; b = b->next;"));
    program(&format!("void f(Node* a, Node* b, int[] A, int k, int n, int d) {{\n{body}}}\n"), "return 0;")
}

fn specified_branches(count: usize) -> String {
    let branches = repeat(count, |i| format!("if (c->v > {i}) n = n + 1; else c->v = c->v + 1;"));
    let (requires, ensures) =
        ("acc(c->v) && 0 <= c->v && c->v <= 100", format!("acc(c->v) && 0 <= \\result && \\result <= {count}"));
    program(
        &function("int f(Node* c)", requires, &ensures, &format!("int n = 0;\n{branches}return n;\n")),
        "return f(alloc(Node));",
    )
}

fn branches_with_calls(count: usize) -> String {
    let body = repeat(count, |i| format!("if (k % {} == 0) l = push(l, {i});", i + 2)) + "return l;\n";
    program(
        &(PUSH.to_string() + &function("Node* f(Node* l, int k)", "list(l)", "list(\\result)", &body)),
        "return f(NULL, 6)->v;",
    )
}

fn branches_with_assertions(count: usize) -> String {
    let body = repeat(count, |i| format!("if (A[{i}] > best) best = A[{i}];\n//@ assert best >= low;"));
    let requires = format!("acc(A[..]) && \\length(A) == {count}");
    let f = function(
        "int f(int[] A, int low)",
        &requires,
        "\\result >= low",
        &format!("int best = low;\n{body}return best;\n"),
    );
    program(&f, "return 0;")
}

fn plain_branches(count: usize) -> String {
    let body = repeat(count, |i| format!("if (a->v > {i}) {{ a->v = b->v - 1; }} else {{ b = b->next; k += A[k]; }}"));
    program(&format!("int f(Node* a, Node* b, int[] A, int k) {{\n{body}return k;\n}}\n"), "return 0;")
}

fn early_returns(count: usize) -> String {
    let body = repeat(count, |i| format!("if (k == {i} || c->v == k + {i}) return {};", i + 1)) + "return 1;\n";
    program(
        &function("int f(Node* c, int k)", "acc(c->v)", "acc(c->v) && \\result > 0", &body),
        "return f(alloc(Node), 3);",
    )
}

fn objects(count: usize) -> String {
    let made = repeat(count, |i| format!("Node* n{i} = alloc(Node);\nn{i}->v = k + {i};"));
    let used = repeat(count, |i| format!("//@ assert n{i}->v == k + {i} && n{i} != c;"));
    program(
        &function("void f(Node* c, int k)", "acc(c->v)", "acc(c->v)", &(made + &used)),
        "f(alloc(Node), 1); return 0;",
    )
}

fn objects_from_calls(count: usize) -> String {
    let make = function(
        "Node* make(int v)",
        "true",
        "acc(\\result->v) && \\result->v == v",
        "Node* n = alloc(Node);\nn->v = v;\nreturn n;\n",
    );
    let made = repeat(count, |i| format!("Node* n{i} = make({i});"));
    let used = repeat(count, |i| format!("n{i}->v++;\n//@ assert n{i}->v == {};", i + 1));
    let apart = format!("//@ assert n0 != n{};\n", count - 1);
    program(&(make + &function("void f()", "true", "true", &(made + &used + &apart))), "f(); return 0;")
}

fn objects_in_a_list(count: usize) -> String {
    let made = repeat(count, |i| format!("Node* n{} = alloc(Node);\nn{0}->next = n{i};\n//@ fold list(n{0});", i + 1));
    program(
        &function("Node* f(Node* n0)", "list(n0)", "list(\\result)", &format!("{made}return n{count};\n")),
        "return f(NULL)->v;",
    )
}

fn array_elements(count: usize) -> String {
    let written = repeat(count, |i| format!("A[{i}] = k + {i};"));
    let read = repeat(count, |i| format!("//@ assert A[{i}] == k + {i};"));
    program(
        &function("void f(int k)", "true", "true", &format!("int[] A = alloc_array(int, {count});\n{written}{read}")),
        "f(1); return 0;",
    )
}
