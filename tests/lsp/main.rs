//! `gc0 lsp`, as an editor meets it.

mod client;
mod features;
mod neovim;
mod robustness;
mod staleness;
#[expect(dead_code, reason = "the other harnesses use the rest")]
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/tool.rs"]
mod tool;

/// Verifies, with one check left, in `pass_on`.
const PROGRAM: &str = "\
struct Cell { int value; };
//@ predicate even(struct Cell* c) = acc(c->value) && c->value % 2 == 0;

int half(int n)
//@ requires n >= 0;
//@ ensures \\result <= n;
{
  return n / 2;
}

int pass_on(int size) {
  return half(size);
}

void keep(struct Cell* cell)
//@ requires even(cell);
{
}
";
