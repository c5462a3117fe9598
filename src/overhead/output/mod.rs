//! The results as text, as CSV and as a page.

mod html;
mod plot;
mod table;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::bench::{Comparison, Timing};
use super::costs::Line;
use super::lattice::{Lattice, Point};
use super::{Results, Study};
use crate::report::counted;
pub use html::{page, time_plot};
use table::Table;

/// Shown on a terminal only.
pub fn progress_bar(verb: &str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{verb} [{{bar:30}}] {{percent}}% {{elapsed}}"));
    let style = style.expect("the template is well formed").progress_chars("=> ");
    ProgressBar::new(total).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// A part of the results that both the text and the page show.
enum Block {
    Paragraph(String),
    Table(Table),
}

pub fn text(results: &Results) -> String {
    let render = |block: Block| match block {
        Block::Paragraph(text) => text + "\n",
        Block::Table(table) => table.text(),
    };
    // The conclusion comes last, where a terminal leaves it in view.
    let blocks = match &results.study {
        Study::Program { .. } => [overview(results), details(results)],
        Study::Lattice(_) => [details(results), overview(results)],
    };
    blocks.into_iter().flatten().map(render).collect::<Vec<_>>().join("\n")
}

fn overview(results: &Results) -> Vec<Block> {
    let method =
        format!("Times are medians of {}, interleaved after a warm-up.", counted(results.runs as usize, "run"));
    let method = Block::Paragraph(format!("{method} Every run that ended gave the same output."));
    match &results.study {
        Study::Program { modes, .. } => vec![Block::Table(mode_table(modes, results)), method],
        Study::Lattice(lattice) => [method].into_iter().chain(conclusions(lattice, results.dynamic)).collect(),
    }
}

fn details(results: &Results) -> Vec<Block> {
    let say = |text: &str| Block::Paragraph(text.to_owned());
    match &results.study {
        Study::Program { costliest: None, .. } => vec![say("The checks were not counted, for lack of time.")],
        Study::Program { costliest: Some(lines), .. } if lines.is_empty() => {
            vec![say("The gradual build runs no checks.")]
        }
        Study::Program { costliest: Some(lines), .. } => {
            let heading = say("The costliest checks of the gradual build. A step is a call or an iteration.");
            [heading, Block::Table(cost_table(lines))].into_iter().chain(unhelped(lines)).collect()
        }
        Study::Lattice(lattice) => vec![Block::Table(point_table(&lattice.points, results))],
    }
}

fn unhelped(lines: &[Line]) -> Option<Block> {
    let places = lines.iter().filter(|line| line.unhelped).map(|line| format!("{}:{}", line.file, line.line));
    let places = Vec::from_iter(places).join(", ").replace(char::is_control, " ");
    let advice = format!("Records did not help at {places}. Those checks start afresh each time, so prove them first.");
    (!places.is_empty()).then_some(Block::Paragraph(advice))
}

fn conclusions(lattice: &Lattice, has_dynamic: bool) -> Vec<Block> {
    let summary = &lattice.summary;
    let mut table = Table::new(&["<figure", "value"]);
    for (name, value) in [
        ("gradual over unchecked, median partial point", summary.median_gradual_over_unchecked),
        ("gradual over unchecked, worst partial point", summary.worst_gradual_over_unchecked),
        ("gradual over dynamic, mean", summary.mean_gradual_over_dynamic),
        ("gradual over dynamic, worst point", summary.worst_gradual_over_dynamic),
        ("verification, slowest partial over complete", summary.slowest_verification_over_complete),
    ] {
        if has_dynamic || !name.contains("dynamic") {
            table.row([name.to_owned(), ratio(value)]);
        }
    }
    let gradual_timeouts =
        lattice.points.iter().filter(|point| point.verified && point.modes.gradual.is_none()).count();
    let caveats = [
        (summary.dynamic_timeouts, "Left out of the comparison with dynamic, which ran out of time"),
        (gradual_timeouts, "Counted at the time limit, which the gradual build exceeded"),
        (summary.refused, "Left out, since the verifier refused them"),
    ];
    let caveats = caveats.into_iter().filter(|&(count, _)| count > 0);
    let mut notes: Vec<String> = caveats.map(|(count, why)| format!("{why}: {}.", counted(count, "point"))).collect();
    notes.extend(lattice.interrupted.then(|| format!("Interrupted after {}.", counted(lattice.points.len(), "point"))));
    [Block::Table(table)].into_iter().chain(notes.into_iter().map(Block::Paragraph)).collect()
}

fn mode_table(modes: &Comparison, results: &Results) -> Table {
    let time_limit = results.time_limit_seconds;
    let mut table = Table::new(&["<checks", "median", "spread", "ratio", "peak memory"]);
    for (name, timing) in modes.by_mode().into_iter().take(results.modes()) {
        let spread = timing.map_or("-".into(), |timing| format!("{:.1}%", 100.0 * timing.spread));
        let memory = timing.map_or("-".into(), |timing| format!("{:.1} MB", timing.peak_bytes as f64 / 1e6));
        table.row([name.to_owned(), median(timing, time_limit), spread, ratio(timing.and_then(|t| t.ratio)), memory]);
    }
    table
}

fn cost_table(lines: &[Line]) -> Table {
    let mut table = Table::new(&["runs", "locations", "steps", "steps saved", "<line", "<kinds", "<source"]);
    for line in lines {
        let kinds = Vec::from_iter(line.kinds.iter().copied()).join(", ");
        let source =
            if line.source.chars().count() > 72 { format!("{:.69}...", line.source) } else { line.source.clone() };
        let counts = [line.runs, line.locations, line.steps, line.steps_saved].map(grouped);
        table.row(counts.into_iter().chain([format!("{}:{}", line.file, line.line), kinds, source]));
    }
    table
}

fn point_table(points: &[Point], results: &Results) -> Table {
    let time_limit = results.time_limit_seconds;
    let mut headings = vec!["seed", "step", "specified", "proved", "checks", "verify", "none", "gradual"];
    headings.extend(results.dynamic.then_some("dynamic"));
    headings.push("gradual/none");
    headings.extend(results.dynamic.then_some("gradual/dynamic"));
    let mut table = Table::new(&headings);
    for point in points {
        let counts = [point.seed.to_string(), point.step.to_string(), format!("{:.0}%", 100.0 * point.share)];
        let verifier = [point.proved.to_string(), point.checks.to_string(), duration(point.verify_seconds)];
        let times =
            point.modes.by_mode().map(|(_, t)| if point.verified { median(t, time_limit) } else { "refused".into() });
        let ratios = [point.gradual_over_unchecked(time_limit), point.gradual_over_dynamic(time_limit)];
        let ratios = ratios.map(|value| ratio(point.modes.gradual.and(value)));
        let measured = times.into_iter().take(results.modes()).chain(ratios.into_iter().take(results.modes() - 1));
        table.row(counts.into_iter().chain(verifier).chain(measured));
    }
    table
}

/// One row for each mode, or for each point of the lattice. What was not measured is empty.
pub fn csv(results: &Results) -> String {
    const TIMING: [&str; 4] = ["median_seconds", "spread", "ratio", "peak_bytes"];
    let cells = |timing: Option<Timing>| match timing {
        Some(Timing { median_seconds, spread, ratio, peak_bytes }) => {
            let ratio = ratio.map_or(String::new(), |ratio| format!("{ratio:.4}"));
            format!("{median_seconds:.6},{spread:.4},{ratio},{peak_bytes}")
        }
        None => ",".repeat(TIMING.len() - 1),
    };
    match &results.study {
        Study::Program { modes, .. } => {
            let rows = modes.by_mode().map(|(name, timing)| format!("{name},{}\n", cells(timing)));
            format!("checks,{}\n{}", TIMING.join(","), rows.concat())
        }
        Study::Lattice(lattice) => {
            let timings =
                Comparison::default().by_mode().map(|(mode, _)| TIMING.map(|name| format!("{mode}_{name}")).join(","));
            let mut text = format!("seed,step,share,verified,proved,checks,verify_seconds,{}\n", timings.join(","));
            for Point { seed, step, share, verified, proved, checks, verify_seconds, modes } in &lattice.points {
                let timings = modes.by_mode().map(|(_, timing)| cells(timing)).join(",");
                text +=
                    &format!("{seed},{step},{share:.4},{verified},{proved},{checks},{verify_seconds:.6},{timings}\n");
            }
            text
        }
    }
}

fn median(timing: Option<Timing>, time_limit: f64) -> String {
    timing.map_or_else(|| format!("over {time_limit} s"), |timing| duration(timing.median_seconds))
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

fn ratio(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| if value < 0.1 { format!("{value:.3}x") } else { format!("{value:.2}x") })
}

fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// Makes any text safe inside an HTML or SVG element or attribute.
fn escape(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
