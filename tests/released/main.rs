//! Rust code that was written against the released crates still compiles, and prints the same.

#[rustfmt::skip]
mod client;
#[expect(dead_code, reason = "the other harnesses use the rest")]
#[path = "../support/mod.rs"]
mod support;

use std::process::Command;
use std::{env, fs};

use libtest_mimic::{Arguments, Trial};

use crate::support::{Ending, PATIENCE};

/// The client reads its arguments and prints, so it runs as a process: this one, with this set.
const AS_CLIENT: &str = "GC0_TEST_AS_CLIENT";

const CELL: &str = "
struct Cell { int value; };
//@ predicate positive(struct Cell* c) = acc(c->value) && c->value > 0;
int get(struct Cell* c)
//@ requires positive(c);
{ //@ unfold positive(c);
  return c->value; }
int pass_on(struct Cell* c) { return get(c); }
";

const CHAIN: &str = "
struct Node { struct Node* next; };
//@ predicate chain(struct Node* n) = n == NULL ? true : acc(n->next) && chain(n->next);
int take(struct Node* n)
//@ requires chain(n);
{ return 7; }
int pass_on(struct Node* n) { return take(n); }
";

fn main() {
    if env::var_os(AS_CLIENT).is_some() {
        return client::main();
    }
    let chain = format!("{CHAIN}int main() {{ return pass_on(alloc(struct Node)); }}");
    let zero = format!("{CELL}int main() {{ return pass_on(alloc(struct Cell)); }}");
    let cases = [
        ("proved", "int main() { return 42; }".to_owned(), Some("true true false\n"), Ending::SUCCESS, "42\n"),
        ("walked", chain, Some("true true true\n"), Ending::SUCCESS, "7\n"),
        ("caught", zero, None, Ending::FAILED_CHECK, ""),
    ];
    let trials = cases.map(|(name, source, verdict, ending, output)| {
        Trial::test(name, move || {
            let folder = tempfile::tempdir()?;
            let [file, program] = ["a.c0", "program"].map(|name| folder.path().join(name));
            fs::write(&file, source)?;
            let mut client = Command::new(env::current_exe()?);
            let built = support::finish(client.arg(&file).arg(&program).env(AS_CLIENT, "1"), "", PATIENCE);
            assert!(built.stdout.starts_with(verdict.unwrap_or("true true ")), "{built}");
            assert_eq!(built.ending, Ending::SUCCESS, "{built}");
            let ran = support::finish(&mut Command::new(program), "", PATIENCE);
            assert_eq!((ran.ending, ran.stdout.as_str()), (ending, output), "{ran}");
            Ok(())
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit()
}
