//! An experiment as a chart per metric and a table.

use std::cmp::Reverse;

use super::plot::{Plot, Series, swatch};
use super::{Cell, Experiment};
use crate::telling::report::document::{Markup, html};
use crate::telling::report::text::{figure, shown};

impl Cell {
    fn value(&self, key: usize) -> &str {
        self.values.get(key).map_or("", String::as_str)
    }

    fn result(&self, metric: usize) -> Option<f64> {
        self.results.get(metric).copied().flatten().filter(|result| result.is_finite())
    }
}

/// Each item once, in order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

pub(super) fn section(experiment: &Experiment) -> Markup {
    let Experiment { keys, metrics, cells } = experiment;
    let values = |key: usize| -> Vec<&str> { distinct(cells.iter().map(|cell| cell.value(key))) };
    let along: usize = (0..keys.len()).min_by_key(|key| Reverse(values(*key).len())).unwrap_or(0);
    let steps: Vec<&str> = values(along);
    let others: Vec<usize> = (0..keys.len()).filter(|key| *key != along && values(*key).len() > 1).collect();
    let series_of = |cell: &Cell| -> String {
        others.iter().map(|key| format!("{} = {}", keys[*key], cell.value(*key))).collect::<Vec<String>>().join(", ")
    };
    let names: Vec<String> = distinct(cells.iter().map(series_of));
    let plot = |metric: usize| -> Plot<'_> {
        let mut series: Vec<Series<'_>> =
            names.iter().map(|name| Series { name, results: vec![None; steps.len()] }).collect();
        for cell in cells {
            let name: String = series_of(cell);
            let step: Option<usize> = steps.iter().position(|step| *step == cell.value(along));
            if let (Some(series), Some(step)) = (series.iter_mut().find(|series| series.name == name), step) {
                series.results[step] = cell.result(metric);
            }
        }
        Plot { metric: &metrics[metric], key: keys.get(along).map_or("", String::as_str), steps: &steps, series }
    };

    html! {
        section(id="experiment") {
            h2 : format!("Varying {}", shown(keys.join(" and ")));
            @ if names.len() > 1 {
                ul(class="series") {
                    @ for (position, name) in names.iter().enumerate() { li { : swatch(position); : shown(name); } }
                }
            }
            div(class="plots") { @ for metric in 0..metrics.len() { : plot(metric).figure(); } }
            div(class="scroll") : table(experiment);
        }
    }
}

fn table(Experiment { keys, metrics, cells }: &Experiment) -> Markup {
    html! {
        table(class="grid") {
            tr {
                @ for key in keys { th : shown(key); }
                @ for metric in metrics { th(class="number") : metric.heading(); }
            }
            @ for cell in cells {
                tr {
                    @ for key in 0..keys.len() { td { b : shown(cell.value(key)); } }
                    @ for metric in 0..metrics.len() {
                        td(class="number") : cell.result(metric).map_or_else(|| "–".to_owned(), figure);
                    }
                }
            }
        }
    }
}
