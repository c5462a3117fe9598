//! `gc0 overhead`. What it measures varies, so these tests look only at what it counts and says.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Ending, Finished, PATIENCE};
use crate::{ANSWER, BAD_SURROUNDINGS, FAILS_AT_RUN_TIME, Folder, UNPROVABLE, finish, signals};

/// The assertion on line 13 runs 7 times, and no verifier can prove it.
const COUNTER: &str = "\
#use <conio>
struct Cell { int v; };
//@ predicate cell(struct Cell* c) = acc(c->v) && c->v >= 0;
void reset(struct Cell* c)
//@ requires acc(c->v);
//@ ensures cell(c);
{ c->v = 0; /*@ fold cell(c); @*/ }
int opaque(int n) { while (n > 2) n /= 3; return n * n; }
int main() {
  reset(alloc(struct Cell));
  for (int i = 0; i < 7; i++) {
    int n = opaque(i);
    //@ assert n < 100; // </td><script>
  }
  println(\"done\");
  return 0;
}
";

fn json(finished: Finished) -> Value {
    serde_json::from_str(&finished.ends(Ending::SUCCESS).stdout).unwrap()
}

fn column(points: &Value, name: &str) -> Vec<Value> {
    points.as_array().unwrap().iter().map(|point| point[name].clone()).collect()
}

#[test]
fn it_times_three_modes_and_counts_the_checks() {
    let results = json(Folder::with(&[("a.c0", COUNTER)]).gc0("overhead a.c0 --runs 2 --format json"));
    for mode in ["none", "gradual", "dynamic"] {
        let timing = &results["modes"][mode];
        assert!(timing["median_seconds"].as_f64() > Some(0.0) && timing["peak_bytes"].as_u64() > Some(0), "{results}");
    }
    assert_eq!(results["modes"]["none"]["ratio"], 1.0);
    let costliest = &results["costliest"][0];
    assert_eq!(
        (&costliest["line"], &costliest["runs"], &costliest["kinds"][0]),
        (&13.into(), &7.into(), &"expression".into())
    );
}

#[test]
fn the_table_and_the_csv_have_a_row_for_each_mode() {
    let folder = Folder::with(&[("a.c0", COUNTER)]);
    let table = folder.gc0("overhead a.c0 --runs 1").ends(Ending::SUCCESS).stdout;
    let first_words: Vec<_> = table.lines().take(4).filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(first_words, ["checks", "none", "gradual", "dynamic"]);
    assert!(table.contains("a.c0:13") && table.contains("assert n < 100"), "{table}");

    for (options, rows, columns) in [("", 4, 5), ("--lattice --paths 1 --points 2", 3, 19)] {
        let csv = folder.gc0(&format!("overhead a.c0 --runs 1 --format csv {options}")).ends(Ending::SUCCESS).stdout;
        assert_eq!(csv.lines().map(|row| row.split(',').count()).collect::<Vec<_>>(), vec![columns; rows], "{csv}");
    }
}

#[test]
fn peak_memory_is_the_program_s_own() {
    let source = "int main() {\n  int[] A = alloc_array(int, 25000000);\n  \
                  for (int i = 0; i < 25000000; i += 512) A[i] = 1;\n  return A[512];\n}\n";
    let folder = Folder::with(&[("small.c0", ANSWER), ("large.c0", source)]);
    let peak = |file| {
        let results = json(folder.gc0(&format!("overhead {file} --classic --runs 1 --format json")));
        results["modes"]["none"]["peak_bytes"].as_u64().unwrap()
    };
    assert!(peak("large.c0") > 100_000_000);
    assert!(peak("small.c0") < 15_000_000);
}

#[test]
fn every_run_gets_the_arguments_and_the_input() {
    let source = "#use <args>\n#use <conio>\n#use <string>\nint main() {\n  \
                  assert(string_equal(args_parse()->argv[0], \"-n\") && string_equal(readline(), \"hello\"));\n  return 0;\n}\n";
    let folder = Folder::with(&[("a.c0", source), ("input", "hello\n")]);
    folder.gc0("overhead a.c0 --runs 2 --stdin input -- -n").ends(Ending::SUCCESS);
    folder.gc0("overhead a.c0 --stdin missing -- -n").ends(BAD_SURROUNDINGS).mentions("missing");
}

#[test]
fn a_program_that_is_refused_or_fails_or_disagrees_is_not_timed() {
    let noisy = "#use <conio>\nbool loud() { print(\"!\"); return true; }\nint main() {\n  //@ assert loud();\n  return 0;\n}\n";
    let folder = Folder::with(&[("refused.c0", UNPROVABLE), ("fails.c0", FAILS_AT_RUN_TIME), ("noisy.c0", noisy)]);
    folder.gc0("overhead refused.c0").ends(Ending::REFUSED);
    folder.gc0("overhead fails.c0").ends(Ending::REFUSED).mentions("n % 2 == 0").mentions("cannot be timed");
    folder.gc0("overhead noisy.c0 --report out.html").ends(Ending::REFUSED).mentions("the runs disagree");
    assert_eq!(folder.listing("."), ["fails.c0", "noisy.c0", "refused.c0"]);
}

#[test]
fn an_endless_run_is_stopped() {
    let folder = Folder::with(&[("a.c0", "int main() {\n  while (true) {}\n  return 0;\n}\n")]);
    let results = json(folder.gc0("overhead a.c0 --time-limit 0.05 --format json"));
    assert_eq!(results["modes"], serde_json::json!({"none": null, "gradual": null, "dynamic": null}));
}

#[test]
fn the_lattice_runs_from_no_specification_to_all_and_is_seeded() {
    let folder = Folder::with(&[("a.c0", COUNTER)]);
    let study =
        |options| json(folder.gc0(&format!("overhead a.c0 --lattice --points 3 --runs 1 --format json {options}")));
    let (both, second) = (study("--paths 2 --seed 8"), study("--paths 1 --seed 9"));
    assert_eq!(column(&both["points"], "share"), [0.0, 0.5, 1.0, 0.0, 0.5, 1.0]);
    assert_eq!(column(&both["points"], "verified"), [true; 6]);
    for name in ["seed", "step", "proved", "checks"] {
        assert_eq!(column(&both["points"], name)[3..], column(&second["points"], name));
    }
    let proved = column(&second["points"], "proved");
    assert!(proved[0].as_u64() < proved[2].as_u64(), "{second}");
    let summary = &both["summary"];
    assert!(
        summary["worst_gradual_over_dynamic"].as_f64().unwrap()
            >= summary["mean_gradual_over_dynamic"].as_f64().unwrap()
    );
}

#[test]
fn an_interrupted_study_keeps_what_it_has_measured() {
    let folder = Folder::with(&[("a.c0", COUNTER), ("tmp/keep", "")]);
    let mut command = folder.command("overhead a.c0 --lattice --paths 100000 --runs 1 --format json --report out.html");
    let child = signals::start(command.env("TMPDIR", folder.path("tmp")).stderr(Stdio::null()));

    // The first point has been measured once its build has been replaced.
    let built_at = || {
        let build = fs::metadata(folder.path("tmp").join(&folder.listing("tmp")[0]).join("gradual")).ok()?;
        Some((build.mtime(), build.mtime_nsec()))
    };
    let (start, mut first) = (Instant::now(), None);
    while start.elapsed() < PATIENCE && built_at().is_none_or(|now| *first.get_or_insert(now) == now) {
        std::thread::sleep(Duration::from_millis(10));
    }
    // SAFETY: the process is our child, and has not been waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };

    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGINT));
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&results["interrupted"], &results["points"][0]["step"]), (&true.into(), &0.into()));
    assert!(fs::read_to_string(folder.path("out.html")).unwrap().contains("Interrupted after"));
    assert_eq!(folder.listing("tmp"), ["keep"]);
}

#[test]
fn the_page_stands_alone_and_keeps_text_as_text() {
    let name = "<b>&\".c0";
    let folder = Folder::with(&[(name, COUNTER)]);
    for (options, plots) in [("", 1), ("--lattice --paths 1 --points 2", 2)] {
        let line = format!("overhead --runs 1 --report out.html --plot out.svg {options}");
        finish(folder.command(&line).arg(name)).ends(Ending::SUCCESS);
        let [page, plot] = ["out.html", "out.svg"].map(|file| fs::read_to_string(folder.path(file)).unwrap());
        assert_eq!(page.matches("<svg").count(), plots);
        assert!(page.contains(&plot) && plot.contains("&lt;b&gt;&amp;&quot;.c0"), "{page}");
        for unwanted in ["<b>", "<script", "src=", "href=", "NaN"] {
            assert!(!page.contains(unwanted), "{unwanted} in {page}");
        }
    }
}

#[test]
fn bad_usage_is_refused_before_anything_is_measured() {
    let folder = Folder::with(&[("a.c0", COUNTER), ("bare.c0", ANSWER)]);
    for (line, cause) in [
        ("a.c0 --report missing/out.html", "missing/out.html"),
        ("a.c0 --report a.c0", "source file"),
        ("a.c0 --plot .", "directory"),
        ("a.c0 --runs 0", "--runs"),
        ("a.c0 --time-limit nan", "--time-limit"),
        ("a.c0 --paths 3", "--lattice"),
        ("a.c0 --lattice --points 1", "--points"),
        ("bare.c0 --lattice", "no specification"),
    ] {
        let finished = folder.gc0(&format!("overhead {line}")).ends(BAD_SURROUNDINGS).mentions(cause);
        assert_eq!(finished.stdout, "");
    }
}
