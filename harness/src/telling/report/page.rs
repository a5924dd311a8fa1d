//! The page for one run or one history: the verdict in plain HTML, then the panels that the script draws.

use faultline_checkers::isolation::Explanation;
use faultline_checkers::{History, Verdict, Violation};
use faultline_nemesis::time;
use horrorshow::Raw;

use super::chart::Chart;
use super::cycle;
use super::document::{Markup, data_block, document, header, html, notices, tally};
use super::text::{counted, grouped, shown};
use crate::data::run::{Failure, Judgement, Ops, Run, Source};
use crate::data::text::mishap;
use crate::telling::story::headline;

const PANELS: &str = include_str!("assets/panels.html");
const STYLE: &str = include_str!("assets/page.css");
/// One script, in an order such that each file needs only those before it in order to load.
const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("assets/data.js"),
    include_str!("assets/words.js"),
    include_str!("assets/scale.js"),
    include_str!("assets/view.js"),
    include_str!("assets/paint.js"),
    include_str!("assets/details.js"),
    include_str!("assets/pointer.js"),
    include_str!("assets/panel.js"),
    include_str!("assets/ruler.js"),
    include_str!("assets/faults.js"),
    include_str!("assets/cycle.js"),
    include_str!("assets/operations.js"),
    include_str!("assets/notes.js"),
    include_str!("assets/messages.js"),
    include_str!("assets/rates.js"),
    include_str!("assets/transactions.js"),
    include_str!("assets/legends.js"),
    include_str!("assets/controls.js"),
    include_str!("assets/main.js"),
);
/// The most events that the story tells.
const STORY_LINES: usize = 300;

/// The report on a run, about the failure of `property` if it has one and otherwise about its first.
///
/// Only a traced run has the diagram of messages.
pub fn run_page(run: &Run, property: Option<&str>) -> String {
    let failure: Option<&Failure> = property.and_then(|name| run.failure(name)).or(run.failures.first());
    let verdict: Verdict = match (failure, &run.unknown) {
        (Some(failure), _) => Verdict::Invalid(failure.violation.clone()),
        (None, Some(reason)) => Verdict::Unknown(reason.clone()),
        (None, None) => Verdict::Valid,
    };
    let bug: String = run.plan.bug.as_ref().map(|bug| format!(" with bug {bug}")).unwrap_or_default();
    let title: String = format!("{}{bug}, seed {}", run.plan.system, run.plan.seed);
    let has_clients = run.plan.clients > 0;
    let mut facts = vec![counted(run.plan.nodes, "node")];
    facts.extend(has_clients.then(|| counted(run.plan.clients, "client")));
    facts.push(counted(run.episodes.len(), "fault"));
    facts.extend(has_clients.then(|| operations(run.counts.ops)));
    facts.push(format!("{} delivered", counted(run.counts.messages, "message")));
    facts.extend(failure.map(finding));
    let others: Vec<&Failure> = run.failures.iter().filter(|other| Some(*other) != failure).collect();
    let about: &str = failure.map_or("", |failure| &failure.violation.property);
    let story: String = run.story().about(about).at_most(STORY_LINES).to_string();
    let marks: [(&str, &'static str); 2] = [("! ", "culprit"), ("* ", "witness")];
    let class = |line: &str| -> Option<&'static str> {
        marks.iter().find(|(mark, _)| line.starts_with(mark)).map(|(_, class)| *class)
    };

    let cycle = cycle_in(&verdict, &run.history);
    let body: Markup = html! {
        : verdict_header(&title, &verdict, cycle.as_ref(), &facts, &others);
        main {
            : cycle.as_ref().map(|cycle| cycle::section(cycle, &run.history));
            : panels(&Chart::of_run(run, failure));
            section(id="story") {
                h2 : "Story";
                pre { @ for line in story.lines() { span(class ?= class(line)) : shown(line) + "\n"; } }
            }
            : particulars(run);
        }
    };
    document(&format!("{}: {title}", verdict.name()), STYLE, Some(SCRIPT), &body)
}

/// The report on a history from anywhere, given the verdict on it.
///
/// Events need no times. A client that takes a new process number after each `info` keeps its lane.
pub fn history_page(title: &str, history: &History, verdict: &Verdict) -> String {
    let facts: [String; 2] = [counted(history.len(), "event"), operations(Ops::of(history))];
    let cycle = cycle_in(verdict, history);
    let body: Markup = html! {
        : verdict_header(title, verdict, cycle.as_ref(), &facts, &[]);
        main {
            : cycle.as_ref().map(|cycle| cycle::section(cycle, history));
            : panels(&Chart::of_history(history, verdict.violation()));
        }
    };
    document(&format!("{}: {title}", verdict.name()), STYLE, Some(SCRIPT), &body)
}

fn cycle_in<'a>(verdict: &'a Verdict, history: &History) -> Option<Explanation<'a>> {
    Explanation::of(verdict.violation()?, history).filter(|explanation| !explanation.cycle.is_empty())
}

fn operations(ops: Ops) -> String {
    let [ok, fail, info]: [String; 3] = [ops.ok, ops.fail, ops.info].map(grouped);
    format!("{} ({ok} ok, {fail} fail, {info} info)", counted(ops.total(), "operation"))
}

fn finding(failure: &Failure) -> String {
    let how: &str = match failure.source {
        Source::History => "seen in the history",
        Source::Invariant => "caught by an invariant",
        Source::Stall => "still stuck",
        Source::Abort => "cut short",
    };
    format!("{how} at {}", time::show(failure.at))
}

fn verdict_header(
    title: &str,
    verdict: &Verdict,
    cycle: Option<&Explanation<'_>>,
    facts: &[String],
    others: &[&Failure],
) -> Markup {
    let (judgement, headline, explanation): (Judgement, String, &str) = match verdict {
        Verdict::Valid => (Judgement::Valid, "Nothing is broken".to_owned(), ""),
        Verdict::Unknown(reason) => (Judgement::Unknown, "The history could not be judged".to_owned(), reason),
        Verdict::Invalid(Violation { property, summary, .. }) => {
            (Judgement::Invalid, shown(headline(property)), summary)
        }
    };
    // A cycle's edges have a section of their own.
    let lines = cycle.map_or_else(|| explanation.lines().collect(), |cycle| cycle.prose.clone());
    let more: Markup = html! {
        @ for line in &lines { p(class="explanation") : shown(line); }
        div(id="evidence");
        @ for other in others {
            details(class="also") {
                summary {
                    @ if let Some(mishap) = mishap(&other.violation.property) {
                        : "Also, ";
                        b : mishap;
                    } else {
                        : "Also broken: ";
                        b : shown(&other.violation.property);
                    }
                    : format!(", {}", finding(other));
                }
                @ for line in other.violation.summary.lines() { p : shown(line); }
            }
        }
    };
    header(judgement, &headline, title, Some(&more), facts)
}

fn panels(chart: &Chart) -> Markup {
    html! {
        : notices(&chart.notices);
        : Raw(PANELS);
        : data_block(chart);
    }
}

fn particulars(run: &Run) -> Markup {
    let Run { plan, counts, .. } = run;
    let order = if plan.network.ordered { ", on ordered links" } else { "" };
    let latency: String =
        format!("{} to {}{order}", time::show(plan.network.latency_min), time::show(plan.network.latency_max));
    let mut rows: Vec<(&str, String)> = vec![
        ("digest", run.digest.to_string()),
        ("simulated time", time::show(run.elapsed)),
        ("tick", time::show(plan.network.tick)),
        ("network latency", latency),
        ("client timeout", time::show(plan.workload.timeout)),
        ("invariants", if plan.monitors { "on" } else { "off" }.to_owned()),
    ];
    rows.extend(plan.settings.iter().map(|(name, value)| (name.as_str(), value.to_string())));
    html! {
        section(class="columns") {
            div {
                h3 : "Run";
                table(class="tally") {
                    @ for (name, value) in &rows { tr { th(scope="row") : shown(name); td : shown(value); } }
                }
            }
            : tally("Faults that took effect", &counts.faults);
            : tally("Probes", &counts.probes);
        }
    }
}
