//! Plots as SVG, which need no style sheet, script or font of their own.

use super::escape;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 380.0;
const LEFT: f64 = 76.0;
const RIGHT: f64 = WIDTH - 28.0;
const TOP: f64 = 68.0;
const BOTTOM: f64 = HEIGHT - 54.0;

pub struct Series {
    pub name: &'static str,
    pub color: &'static str,
    /// A share from 0 to 1, and a value unless it is known only to exceed the ceiling.
    pub dots: Vec<(f64, Option<f64>)>,
    pub ceiling: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Seconds,
    Count,
}

pub struct Bar {
    pub name: &'static str,
    pub color: &'static str,
    pub value: f64,
    pub label: String,
}

pub fn against_share(title: &str, unit: Unit, series: &[Series]) -> String {
    let values = series.iter().flat_map(|one| one.dots.iter().map(|(_, value)| value.unwrap_or(one.ceiling)));
    let axis = Axis::new(&values.collect::<Vec<_>>(), unit);
    let mut shapes = String::new();
    for &tick in &axis.ticks {
        let y = axis.y(tick);
        shapes += &format!("<path d=\"M{LEFT} {y:.1}H{RIGHT}\" stroke=\"#e5e7eb\"/>\n");
        shapes += &label(LEFT - 8.0, y + 4.0, "end", &tick_text(tick, unit));
    }
    for percent in (0..=100).step_by(20) {
        shapes += &label(x(f64::from(percent) / 100.0), BOTTOM + 20.0, "middle", &format!("{percent}%"));
    }
    shapes += &label(x(0.5), BOTTOM + 42.0, "middle", "share of the specification that is written");
    if axis.logarithmic {
        shapes += &label(RIGHT, TOP - 18.0, "end", "logarithmic scale");
    }
    let mut legend_x = LEFT;
    for one in series {
        shapes += &format!("<path d=\"M{legend_x} {}h20\" stroke=\"{}\" stroke-width=\"3\"/>\n", TOP - 22.0, one.color);
        shapes += &label(legend_x + 26.0, TOP - 18.0, "start", one.name);
        legend_x += 50.0 + 7.5 * one.name.len() as f64;
        shapes += &draw(one, &axis);
    }
    image(title, HEIGHT, &shapes)
}

/// Every dot, and a line through the means. The line skips a share at which a value is unknown.
fn draw(series: &Series, axis: &Axis) -> String {
    let mut dots = series.dots.clone();
    dots.sort_by(|a, b| a.0.total_cmp(&b.0));
    let means = dots.chunk_by(|a, b| a.0 == b.0).filter_map(|same| {
        let mean = same.iter().map(|dot| dot.1).sum::<Option<f64>>()? / same.len() as f64;
        Some(format!("{:.1},{:.1}", x(same[0].0), axis.y(mean)))
    });
    let (color, means) = (series.color, means.collect::<Vec<_>>().join(" "));
    let mut shapes = format!("<polyline points=\"{means}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"2\"/>\n");
    for (share, value) in dots {
        let paint = match value {
            Some(_) => format!("fill=\"{color}\" fill-opacity=\"0.45\""),
            None => format!("fill=\"none\" stroke=\"{color}\""),
        };
        let y = axis.y(value.unwrap_or(series.ceiling));
        shapes += &format!("<circle cx=\"{:.1}\" cy=\"{y:.1}\" r=\"3\" {paint}/>\n", x(share));
    }
    shapes
}

pub fn bars(title: &str, bars: &[Bar]) -> String {
    const PITCH: f64 = 36.0;
    let longest = bars.iter().map(|bar| bar.value).fold(f64::MIN_POSITIVE, f64::max);
    let mut shapes = String::new();
    for (row, bar) in bars.iter().enumerate() {
        let (y, width) = (44.0 + PITCH * row as f64, ((RIGHT - LEFT - 150.0) * bar.value / longest).max(1.0));
        shapes += &label(LEFT - 8.0, y + 17.0, "end", bar.name);
        shapes +=
            &format!("<rect x=\"{LEFT}\" y=\"{y}\" width=\"{width:.1}\" height=\"24\" fill=\"{}\"/>\n", bar.color);
        shapes += &label(LEFT + width + 8.0, y + 17.0, "start", &bar.label);
    }
    image(title, 48.0 + PITCH * bars.len() as f64, &shapes)
}

fn image(title: &str, height: f64, shapes: &str) -> String {
    let title = escape(title);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         role=\"img\" aria-label=\"{title}\" font-family=\"system-ui, sans-serif\" font-size=\"13\" fill=\"#1f2328\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
         <text x=\"{LEFT}\" y=\"24\" font-size=\"15\" font-weight=\"600\">{title}</text>\n{shapes}</svg>\n"
    )
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escape(text))
}

fn x(share: f64) -> f64 {
    LEFT + share * (RIGHT - LEFT)
}

fn tick_text(value: f64, unit: Unit) -> String {
    // Rounding hides the error in multiples of a tenth.
    let rounded = |value: f64| (value * 1e3).round() / 1e3;
    match unit {
        Unit::Seconds if value > 0.0 && value < 1.0 => format!("{} ms", rounded(value * 1e3)),
        Unit::Seconds if value > 0.0 => format!("{} s", rounded(value)),
        _ => rounded(value).to_string(),
    }
}

/// The vertical axis, from its first tick to its last.
struct Axis {
    ticks: Vec<f64>,
    logarithmic: bool,
}

impl Axis {
    /// Times that differ twentyfold get a logarithmic scale, or the short ones would be unreadable.
    fn new(values: &[f64], unit: Unit) -> Self {
        let floor = if unit == Unit::Count { 5.0 } else { 1e-3 };
        let highest = values.iter().copied().fold(floor, f64::max);
        let lowest = values.iter().copied().fold(highest, f64::min);
        if unit == Unit::Seconds && lowest > 0.0 && highest > 20.0 * lowest {
            let powers = lowest.log10().floor() as i32..=highest.log10().ceil() as i32;
            return Self { ticks: powers.map(|power| 10f64.powi(power)).collect(), logarithmic: true };
        }
        let power = 10f64.powf((highest / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * power * 6.0 >= highest).unwrap_or(10.0) * power;
        Self {
            ticks: (0..=(highest / step).ceil() as u32).map(|at| f64::from(at) * step).collect(),
            logarithmic: false,
        }
    }

    fn y(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.logarithmic { value.log10() } else { value };
        let (low, high) = (scale(self.ticks[0]), scale(self.ticks[self.ticks.len() - 1]));
        BOTTOM - (scale(value) - low) / (high - low) * (BOTTOM - TOP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(values: &[f64], unit: Unit) -> Vec<String> {
        Axis::new(values, unit).ticks.iter().map(|&tick| tick_text(tick, unit)).collect()
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        assert_eq!(ticks(&[3.0, 87.0], Unit::Count), ["0", "20", "40", "60", "80", "100"]);
        assert_eq!(ticks(&[], Unit::Count), ["0", "1", "2", "3", "4", "5"]);
        assert_eq!(ticks(&[0.1, 0.35], Unit::Seconds), ["0", "100 ms", "200 ms", "300 ms", "400 ms"]);
        assert_eq!(ticks(&[0.05, 4.0], Unit::Seconds), ["10 ms", "100 ms", "1 s", "10 s"]);
    }

    #[test]
    fn the_axis_spans_the_plot() {
        let axis = Axis::new(&[0.05, 4.0], Unit::Seconds);
        assert_eq!([axis.y(0.01), axis.y(10.0)].map(f64::round), [BOTTOM, TOP]);
    }
}
