//! The page of `--report`, and what its plots show.

use super::plot::{self, Bar, Series, Unit};
use super::{Block, Results, Study, details, escape, median, overview, ratio};
use crate::overhead::lattice::{Lattice, Point};

/// Grey, blue and vermilion, which people with any kind of colour vision can tell apart.
const MODE_COLORS: [&str; 3] = ["#6b7280", "#0072b2", "#d55e00"];

const STYLE: &str = "\
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 920px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.4em; overflow-wrap: anywhere }
svg { display: block; max-width: 100%; height: auto; margin: 1.5em 0 }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: 0.2em 0.7em; text-align: right; border-bottom: 1px solid #e5e7eb }
th { border-color: #6b7280 }
.left { text-align: left }
.warning { background: #fff8c5; padding: 0.5em 1em }";

pub fn page(results: &Results) -> String {
    let render = |block: Block| match block {
        Block::Paragraph(text) => format!("<p>{}</p>\n", escape(&text)),
        Block::Table(table) => table.html(),
    };
    let mut body = String::new();
    if results.too_short {
        body += "<p class=\"warning\">The unchecked run is too short to measure. Use a larger workload.</p>\n";
    }
    body.extend(overview(results).into_iter().map(render));
    body += &time_plot(results);
    if let Study::Lattice(lattice) = &results.study {
        body += &check_plot(lattice);
        body += "<p>Each dot is one partial specification, and a line joins the means over the paths. \
                 A hollow dot is a run that was stopped at the time limit.</p>\n";
    }
    body.extend(details(results).into_iter().map(render));
    let title = escape(&format!("The cost of checks in {}", subject(results)));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}\n</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
    )
}

fn subject(results: &Results) -> String {
    [&results.files[..], &results.arguments].concat().join(" ")
}

/// A whole SVG image.
pub fn time_plot(results: &Results) -> String {
    let (title, limit) = (format!("Run time of {}", subject(results)), results.time_limit_seconds);
    match &results.study {
        Study::Program { modes, .. } => {
            let bars =
                modes.by_mode().into_iter().take(results.modes()).zip(MODE_COLORS).map(|((name, timing), color)| Bar {
                    name,
                    color,
                    value: timing.map_or(limit, |timing| timing.median_seconds),
                    label: match timing.and_then(|timing| timing.ratio) {
                        None => median(timing, limit),
                        over_unchecked => format!("{} ({})", median(timing, limit), ratio(over_unchecked)),
                    },
                });
            plot::bars(&title, &bars.collect::<Vec<_>>())
        }
        Study::Lattice(lattice) => {
            let series =
                ["unchecked", "gradual", "dynamic"].into_iter().take(results.modes()).zip(MODE_COLORS).enumerate();
            let series = series.map(|(mode, (name, color))| {
                let timing = |point: &Point| point.modes.by_mode()[mode].1.map(|timing| timing.median_seconds);
                Series { name, color, dots: dots(lattice, timing), ceiling: limit }
            });
            plot::against_share(&title, Unit::Seconds, &series.collect::<Vec<_>>())
        }
    }
}

fn check_plot(lattice: &Lattice) -> String {
    let series = |name, color, count: fn(&Point) -> usize| Series {
        name,
        color,
        dots: dots(lattice, |point| Some(count(point) as f64)),
        ceiling: 0.0,
    };
    let proved = series("obligations proved", "#009e73", |point| point.proved);
    plot::against_share(
        "What the verifier does",
        Unit::Count,
        &[proved, series("checks left", "#cc79a7", |point| point.checks)],
    )
}

fn dots(lattice: &Lattice, value: impl Fn(&Point) -> Option<f64>) -> Vec<(f64, Option<f64>)> {
    lattice.points.iter().filter(|point| point.verified).map(|point| (point.share, value(point))).collect()
}
