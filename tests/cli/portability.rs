//! Executables that are taken to another machine.

use std::fs;

use crate::support::Ending;
use crate::{Folder, finish};

/// Shifts by a variable and `~a & b` have newer instructions. The list outlives some collections.
const SOURCE: &str = "
struct Node { int value; struct Node* next; };
int main() {
  struct Node* list = NULL;
  for (int i = 0; i < 200000; i++) {
    struct Node* n = alloc(struct Node);
    n->value = ((1 << (i % 8)) >> (i % 2)) & ~i;
    n->next = list;
    list = n;
  }
  int total = 0;
  for (struct Node* n = list; n != NULL; n = n->next) total += n->value;
  return total;
}";

fn answer() -> String {
    format!("{}\n", (0..200_000).map(|i| ((1 << (i % 8)) >> (i % 2)) & !i).sum::<i32>())
}

#[test]
#[cfg(target_arch = "x86_64")]
fn code_is_portable_unless_it_is_native() {
    let folder = Folder::built(SOURCE);
    folder.gc0("build a.c0 --cpu native -o native").prints("");
    folder.execute("native").prints(&answer());
    if !crate::tool::is_installed("qemu-x86_64") {
        return;
    }
    let on = |processor, name| finish(&mut folder.shell(&format!("exec qemu-x86_64 -cpu {processor} ./{name}")));
    on("Nehalem", "a.out").prints(&answer());
    on("Opteron_G1", "a.out").prints(&answer());
    if std::arch::is_x86_feature_detected!("bmi2") {
        on("Nehalem", "native").ends(Ending::Signal(libc::SIGILL));
    }
}

#[test]
fn a_static_executable_links_collects_and_reports() {
    let folder = Folder::with(&[("a.c0", SOURCE), ("b.c0", "int main() { return 1 / *alloc(int); }")]);
    for linker in ["cc -static", "cc -static-pie"] {
        let built = finish(folder.command("build a.c0").env("CC", linker));
        assert_eq!(built.prints("").stderr, "");
        folder.execute("a.out").prints(&answer());
        let headers = finish(&mut folder.shell("readelf --program-headers a.out")).ends(Ending::SUCCESS);
        assert!(!headers.stdout.contains("INTERP"), "{headers}");
        fs::remove_file(folder.path("a.out")).unwrap();
        let ran = finish(folder.command("run b.c0 --checks none").env("CC", linker));
        ran.ends(Ending::ARITHMETIC_ERROR).mentions("main at b.c0:1");
    }
}
