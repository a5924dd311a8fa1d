//! One metric against one setting, as SVG.

use super::Metric;
use crate::telling::report::document::{Markup, html};
use crate::telling::report::text::{figure, shown};

const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 220.0;
const LEFT: f64 = 54.0;
const TOP: f64 = 20.0;
const RIGHT: f64 = WIDTH - 8.0;
const BOTTOM: f64 = HEIGHT - 42.0;
/// How many values, and about how many characters, fit along the bottom.
const STEPS_LABELLED: usize = 8;
const LETTERS: usize = 48;
/// How many colours the style sheet has. Series differ in marker too, and the two cycles are of different lengths.
const COLOURS: usize = 6;
const MARKERS: [&str; 5] = [
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0",
    "M-4 -4h8v8h-8z",
    "M0 -5.5l5.5 9.5h-11z",
    "M0 -5.5l5.5 5.5l-5.5 5.5l-5.5 -5.5z",
    "M0 5.5l5.5 -9.5h-11z",
];

pub(super) struct Plot<'a> {
    pub metric: &'a Metric,
    /// The setting along the bottom, and its values, which are evenly spaced whatever they are.
    pub key: &'a str,
    pub steps: &'a [&'a str],
    pub series: Vec<Series<'a>>,
}

pub(super) struct Series<'a> {
    pub name: &'a str,
    /// One for each step.
    pub results: Vec<Option<f64>>,
}

impl Metric {
    pub(super) fn heading(&self) -> Markup {
        html! { : shown(&self.name); : " "; span(class="quiet") : shown(&self.unit); }
    }
}

fn colour(series: usize) -> String {
    format!("series-{}", series % COLOURS)
}

/// A series' line and marker, for the legend.
pub(super) fn swatch(series: usize) -> Markup {
    html! {
        svg(class=colour(series), viewBox="-14 -7 28 14", width="28", height="14", aria-hidden="true") {
            path(class="line", d="M-14 0h28");
            path(class="marker", d=MARKERS[series % MARKERS.len()]);
        }
    }
}

/// At least two round numbers, evenly spaced, that span the results and zero.
fn ticks(results: impl Iterator<Item = f64>) -> Vec<f64> {
    let (low, high): (f64, f64) = results.fold((0.0, 0.0), |(low, high), each| (each.min(low), each.max(high)));
    if (high - low).abs() < f64::EPSILON {
        return vec![0.0, 1.0];
    }
    let rough: f64 = high / 5.0 - low / 5.0;
    let unit: f64 = 10f64.powf(rough.log10().floor());
    let step: f64 = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= rough).unwrap_or(10.0) * unit;
    ((low / step).floor() as i32..=(high / step).ceil() as i32).map(|count| f64::from(count) * step).collect()
}

impl Plot<'_> {
    pub fn figure(&self) -> Markup {
        let Self { metric, key, steps, series } = self;
        let results: Vec<f64> = series.iter().flat_map(|series| series.results.iter().flatten().copied()).collect();
        let ticks: Vec<f64> = ticks(results.iter().copied());
        let (low, high): (f64, f64) = (ticks[0], ticks[ticks.len() - 1]);
        let y = |result: f64| -> f64 { (BOTTOM - (BOTTOM - TOP) * (result - low) / (high - low)).round() };
        let stride: usize = steps.len().div_ceil(STEPS_LABELLED).max(1);
        let room: usize = LETTERS * stride / steps.len().max(1);
        let brief = |text: &str| -> String {
            shown(text.chars().take(room).chain(text.chars().nth(room).map(|_| '…')).collect::<String>())
        };
        let axes: Markup = html! {
            @ for &tick in &ticks {
                path(class="rule", d=format!("M{LEFT} {}H{RIGHT}", y(tick)));
                text(class="tick", x=LEFT - 8.0, y=y(tick) + 4.0) : figure(tick);
            }
            @ for step in (0..steps.len()).step_by(stride) {
                text(x=self.x(step), y=BOTTOM + 18.0) : brief(steps[step]);
            }
            text(class="quiet", x=LEFT.midpoint(RIGHT), y=HEIGHT - 6.0) : shown(key);
        };
        let label: String = shown(format!("{} against {key}", metric.name));
        html! {
            figure {
                figcaption : metric.heading();
                svg(viewBox=format!("0 0 {WIDTH} {HEIGHT}"), role="img", aria-label=&label) {
                    : &axes;
                    @ if results.is_empty() {
                        text(class="quiet", x=LEFT.midpoint(RIGHT), y=TOP.midpoint(BOTTOM)) : "nothing to measure";
                    }
                    @ for position in 0..series.len() { : self.curve(position, &y); }
                }
            }
        }
    }

    fn x(&self, step: usize) -> f64 {
        (LEFT + (RIGHT - LEFT) * (step as f64 + 0.5) / self.steps.len() as f64).round()
    }

    /// One series. Its line breaks where a result is missing.
    fn curve(&self, position: usize, y: &dyn Fn(f64) -> f64) -> Markup {
        let Self { metric, key, steps, series } = self;
        let Series { name, results } = &series[position];
        let points: Vec<(usize, f64)> = (0..steps.len()).filter_map(|step| Some((step, results[step]?))).collect();
        let place = |step: usize, result: f64| -> String { format!("{} {}", self.x(step), y(result)) };
        let pen = |step: usize| -> char { if step > 0 && results[step - 1].is_some() { 'L' } else { 'M' } };
        let line: String =
            points.iter().map(|&(step, result)| format!("{}{}", pen(step), place(step, result))).collect();
        let has_room: bool = series.len() == 1 && steps.len() <= STEPS_LABELLED;
        html! {
            g(class=colour(position)) {
                path(class="line", d=&line);
                @ for &(step, result) in &points {
                    g(transform=format!("translate({})", place(step, result))) {
                        title : shown(format!("{} {} at {key} = {} {name}", figure(result), metric.unit, steps[step]));
                        path(class="marker", d=MARKERS[position % MARKERS.len()]);
                        @ if has_room { text(class="value", y="-9") : figure(result); }
                    }
                }
            }
        }
    }
}
