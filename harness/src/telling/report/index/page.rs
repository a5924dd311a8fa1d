//! The index as HTML. It has no script, so it works wherever a CI server will show a file.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use super::{FailureRow, Index, ScenarioRow, experiment};
use crate::data::run::{Counts, Judgement};
use crate::telling::report::document::{Markup, badge, document, header, html, notices, tally};
use crate::telling::report::text::{counted, grouped, shown};

const STYLE: &str = include_str!("../assets/index.css");
/// How many seeds are named among the unsaved failures of one property.
const SEEDS_MAX: usize = 20;

/// The index of a sweep.
pub fn index_page(index: &Index) -> String {
    let Index { title, verdict, warnings, scenarios, experiment } = index;
    let mut total = Counts::default();
    scenarios.iter().for_each(|scenario| total.add(&scenario.counts));
    let runs: String = counted(scenarios.iter().map(|scenario| scenario.runs).sum::<u64>(), "run");
    let failed: usize = scenarios.iter().map(|scenario| scenario.failures.len()).sum();
    let headline: String = match (verdict, failed) {
        (Judgement::Valid, 0) => format!("No failure in {runs}"),
        (Judgement::Unknown, 0) => format!("No verdict from {runs}"),
        _ => format!("{} of {runs} failed", grouped(failed)),
    };
    let facts: [String; 4] = [
        counted(scenarios.len(), "scenario"),
        counted(total.ops.total(), "operation"),
        counted(total.messages, "message"),
        counted(total.faults.values().sum::<u64>(), "fault"),
    ];
    let body: Markup = html! {
        : header(*verdict, &headline, title, None, &facts);
        main {
            : notices(warnings);
            : experiment.as_ref().map(experiment::section);
            @ if !scenarios.is_empty() { : overview(scenarios); }
            @ for (position, scenario) in scenarios.iter().enumerate() { : section(position, scenario); }
        }
    };
    document(&format!("{verdict}: {headline}"), STYLE, None, &body)
}

fn overview(scenarios: &[ScenarioRow]) -> Markup {
    let columns: [&str; 9] = ["Runs", "Failed", "ok", "fail", "info", "Messages", "Faults", "Warnings", "Probes fired"];
    let row = |position: usize, scenario: &ScenarioRow| -> Markup {
        let Counts { ops, messages, faults, probes } = &scenario.counts;
        let [failed, warnings]: [u64; 2] = [scenario.failures.len() as u64, scenario.warnings.len() as u64];
        let counts: [u64; 8] =
            [scenario.runs, failed, ops.ok, ops.fail, ops.info, *messages, faults.values().sum(), warnings];
        let fired: usize = probes.values().filter(|count| **count > 0).count();
        html! {
            tr {
                td { a(href=format!("#scenario-{position}")) : shown(&scenario.name); }
                td : badge(scenario.verdict);
                @ for count in counts { td(class="number") : grouped(count); }
                td(class="number") : format!("{fired} of {}", probes.len());
            }
        }
    };
    html! {
        section(class="scroll") {
            table(class="grid") {
                tr {
                    th : "Scenario";
                    th : "Verdict";
                    @ for name in columns { th(class="number") : name; }
                }
                @ for (position, scenario) in scenarios.iter().enumerate() { : row(position, scenario); }
            }
        }
    }
}

fn section(position: usize, scenario: &ScenarioRow) -> Markup {
    let ScenarioRow { name, description, verdict, counts, warnings, failures, kept, .. } = scenario;
    let paragraphs = description.split("\n\n").map(str::trim).filter(|text| !text.is_empty());
    html! {
        section(id=format!("scenario-{position}")) {
            div(class="headline") { : badge(*verdict); h2 : shown(name); }
            @ for paragraph in paragraphs { p(class="quiet") : shown(paragraph.replace('\n', " ")); }
            : notices(warnings);
            @ if !failures.is_empty() { : failure_table(failures); }
            @ if !kept.is_empty() {
                details {
                    summary : format!("{} without a failure", counted(kept.len(), "saved run"));
                    p { @ for (seed, report) in kept { a(href=link(report)) : *seed; : " "; } }
                }
            }
            details(open ?= *verdict != Judgement::Valid || position == 0) {
                summary : "Faults and probes";
                div(class="columns") {
                    : tally("Faults that took effect", &counts.faults);
                    : tally("Probes", &counts.probes);
                }
            }
        }
    }
}

fn failure_table(failures: &[FailureRow]) -> Markup {
    let (mut saved, unsaved): (Vec<&FailureRow>, Vec<&FailureRow>) =
        failures.iter().partition(|failure| failure.report.is_some() || failure.shrunk_report.is_some());
    saved.sort_by_key(|failure| failure.shrunk_report.is_none());
    let mut seeds: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    unsaved.iter().for_each(|failure| seeds.entry(&failure.property).or_default().push(failure.seed.to_string()));
    html! {
        div(class="scroll") {
            table(class="grid failures") {
                tr { th : "Property"; th(class="number") : "Seed"; th : "Reports"; th : "What happened"; }
                @ for failure in &saved { : saved_row(failure); }
                @ for (property, seeds) in &seeds { : unsaved_row(property, seeds); }
            }
        }
    }
}

fn saved_row(failure: &FailureRow) -> Markup {
    let FailureRow { seed, property, summary, report, shrunk_report, shrunk_size } = failure;
    let size: Option<String> =
        shrunk_size.map(|(faults, ops)| format!("{}, {}", counted(faults, "fault"), counted(ops, "operation")));
    html! {
        tr {
            td { b : shown(property); }
            td(class="number") : *seed;
            td {
                @ if let Some(report) = shrunk_report { a(href=link(report)) { b : "shrunk"; } }
                @ if let Some(report) = report { a(href=link(report)) : "whole run"; }
                div(class="quiet") : size;
            }
            td { @ for line in summary.lines() { div : shown(line); } }
        }
    }
}

fn unsaved_row(property: &str, seeds: &[String]) -> Markup {
    let listed: String = match seeds {
        [seed] => format!("Seed {seed}"),
        _ if seeds.len() <= SEEDS_MAX => format!("Seeds {}", seeds.join(", ")),
        _ => format!("Seeds {} and {} more", seeds[..SEEDS_MAX].join(", "), grouped(seeds.len() - SEEDS_MAX)),
    };
    html! {
        tr {
            td { b : shown(property); }
            td;
            td(class="quiet") : format!("{} not saved", counted(seeds.len(), "run"));
            td(class="quiet") : &listed;
        }
    }
}

/// A path as a URL that stays relative whatever a folder is called: a scenario's name may hold `:`, `#` or `%`.
fn link(path: &Path) -> String {
    let encode = |byte: &u8| -> String {
        match byte {
            b'-' | b'.' | b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(*byte).to_string(),
            _ => format!("%{byte:02X}"),
        }
    };
    let parts = path.components().filter(|part| matches!(part, Component::Normal(_) | Component::ParentDir));
    let parts = parts.map(|part| part.as_os_str().as_encoded_bytes().iter().map(encode).collect::<String>());
    parts.collect::<Vec<String>>().join("/")
}
