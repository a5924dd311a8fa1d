//! The pages' text and data. What the script makes of them is tested in a browser, by `scenarios/tests/browser`.

use std::path::PathBuf;

use faultline_checkers::commit::{self, Decision, Vote};
use faultline_checkers::{Event, EventType, History, Process, Value, Verdict, Violation};
use serde_json::{Value as Json, json};

use super::text::{figure, grouped, shown};
use super::*;
use crate::data::run::Judgement;

const HOSTILE: &str = "</script><!--<script><img src=x onerror=alert(1)>\u{2028}\"'&";

fn event(process: u64, kind: EventType, f: &'static str, value: impl Into<Value>) -> Event {
    Event::new(Process::Client(process), kind, f, value)
}

fn write(process: u64, outcome: EventType, value: impl Into<Value> + Clone) -> [Event; 2] {
    [event(process, EventType::Invoke, "write", value.clone()), event(process, outcome, "write", value)]
}

fn nemesis(f: &'static str, value: impl Into<Value>) -> Event {
    Event::new(Process::Nemesis, EventType::Info, f, value)
}

fn page(events: impl IntoIterator<Item = Event>) -> String {
    history_page("test", &events.into_iter().collect(), &Verdict::Valid)
}

/// The data as a browser finds it: up to the first closing tag.
fn data(page: &str) -> Json {
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

fn column(items: &Json, field: &str) -> Json {
    items.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

/// Each fault's kind, first event and last event.
fn spans(events: impl IntoIterator<Item = Event>) -> Json {
    let faults = data(&page(events))["faults"]["items"].take();
    faults.as_array().unwrap().iter().map(|fault| json!([fault["kind"], fault["start"][0], fault["until"]])).collect()
}

#[test]
fn markup_in_any_part_of_a_history_stays_text() {
    let hostile = |process: Process, kind| Event {
        error: Some(HOSTILE.into()),
        ..Event::new(process, kind, HOSTILE, HOSTILE).with_key(HOSTILE)
    };
    let history = History::from(vec![
        hostile(Process::Client(0), EventType::Invoke),
        hostile(Process::Nemesis, EventType::Info),
        hostile(Process::Named(HOSTILE.into()), EventType::Info),
        hostile(Process::Client(0), EventType::Fail),
    ]);
    for verdict in
        [Verdict::Invalid(Violation::new(HOSTILE, HOSTILE).blaming(3, [0])), Verdict::Unknown(HOSTILE.into())]
    {
        let page = history_page(HOSTILE, &history, &verdict);
        assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (2, 2));
        assert!(!page.contains("<img") && !page.contains("<!--") && !page.contains('\u{2028}'));
        assert_eq!(data(&page)["operations"]["items"][0]["error"], shown(HOSTILE));
    }
}

#[test]
fn large_integers_keep_every_digit() {
    let op = &data(&page(write(u64::MAX, EventType::Ok, i64::MAX)))["operations"]["items"][0];
    assert_eq!((&op["process"], &op["input"]), (&json!("18446744073709551615"), &json!("9223372036854775807")));
}

#[test]
fn the_policy_allows_no_request_and_no_other_script() {
    let [report, index] = [page([]), index_page(&Index::default())];
    assert!(report.contains("default-src 'none'") && report.contains("script-src 'sha256-"));
    assert!(index.contains("default-src 'none'") && index.contains("script-src 'none'"));
    assert!(![report, index].iter().any(|page| page.contains("unsafe-") || page.contains("://")));
}

#[test]
fn a_renumbered_client_keeps_its_lane() {
    let (ok, info) = (EventType::Ok, EventType::Info);
    let steps = [(0, ok), (1, ok), (2, ok), (1, info), (0, info), (4, info), (3, ok), (7, ok), (2, ok)];
    let data = data(&page(steps.into_iter().flat_map(|(process, outcome)| write(process, outcome, 1))));
    assert_eq!(column(&data["lanes"], "name"), json!(["p0, 3", "p1, 4, …", "p2"]));
    assert_eq!(column(&data["operations"]["items"], "lane"), json!([0, 1, 2, 1, 0, 1, 0, 1, 2]));
}

#[test]
fn a_process_for_each_operation_does_not_make_a_lane_for_each() {
    let pairs = (0..2000).map(|pair| (write(2 * pair, EventType::Ok, 1), write(2 * pair + 1, EventType::Ok, 2)));
    let data = data(&page(pairs.flat_map(|([one, one_ok], [other, other_ok])| [one, other, one_ok, other_ok])));
    assert_eq!(data["lanes"].as_array().unwrap().len(), 2);
}

#[test]
fn clients_that_take_the_next_free_number_are_packed_too() {
    let [invoke, ok] = write(0, EventType::Ok, 1);
    let crashes = (1..200).flat_map(|process| write(process, EventType::Info, 1));
    let data = data(&page([invoke].into_iter().chain(crashes).chain([ok])));
    assert_eq!(column(&data["lanes"], "name"), json!(["p0", "p1, 2, …"]));
}

#[test]
fn times_never_contradict_the_order() {
    let stamps = |times: [Option<u64>; 4]| {
        let events = [write(0, EventType::Ok, 1), write(0, EventType::Ok, 2)].concat();
        let page = page(events.into_iter().zip(times).map(|(event, time)| Event { time, ..event }));
        let data = data(&page);
        let ops = &data["operations"]["items"];
        let times = json!([ops[0]["start"][1], ops[0]["end"][1], ops[1]["start"][1], ops[1]["end"][1]]);
        (data["timed"] == true, times, page.contains("<p class=\"notice\">T") && page.contains("out of order"))
    };
    assert_eq!(stamps([5, 7, 7, 9].map(Some)), (true, json!([5, 7, 7, 9]), false));
    assert_eq!(stamps([Some(5), None, Some(8), Some(6)]), (true, json!([5, 5, 8, 8]), true));
    assert_eq!(
        stamps([0, 1, 2, 3].map(|time| Some(1_700_000_000_000_000_001 + time))),
        (true, json!([0, 1, 2, 3]), false)
    );
    assert_eq!(stamps([None; 4]), (false, json!([0, 1, 2, 3]), false));
    assert_eq!(stamps([Some(4); 4]), (false, json!([0, 1, 2, 3]), true));
    assert_eq!(stamps([99, 1, 2, 3].map(Some)), (false, json!([0, 1, 2, 3]), true));
}

#[test]
fn our_overlapping_faults_heal_one_at_a_time() {
    let events = [
        nemesis("start-crash", "n0 crashes"),
        nemesis("start-crash", "n1 crashes"),
        nemesis("false-death", "n2 is told that n1 is dead"),
        nemesis("stop-crash", "n1 restarts"),
    ];
    assert_eq!(spans(events), json!([["crash", 0, null], ["crash", 1, 3], ["false-death", 2, 2]]));
}

#[test]
fn a_foreign_nemesis_is_paired_by_its_words() {
    let twice = |names: &[&'static str]| spans(names.iter().flat_map(|f| [nemesis(f, Value::Nil), nemesis(f, "done")]));
    assert_eq!(twice(&["start", "stop", "start"]), json!([["nemesis", 0, 3], ["nemesis", 4, null]]));
    assert_eq!(twice(&["kill", "pause", "start", "resume"]), json!([["kill", 0, 5], ["pause", 2, 7]]));
    assert_eq!(twice(&["pause", "resume", "pause"]), json!([["pause", 0, 3], ["pause", 4, null]]));
    assert_eq!(twice(&["isolate", "kill", "recover"]), json!([["isolate", 0, 5], ["kill", 2, 5]]));
    assert_eq!(
        twice(&["start-partition", "bump-clock", "stop-partition"]),
        json!([["partition", 0, 5], ["bump-clock", 2, 2]])
    );
    assert_eq!(twice(&["stop-partition", "gremlins"]), json!([["partition", 0, 0], ["gremlins", 2, 2]]));
}

#[test]
fn transactions_have_each_vote_and_decision() {
    let [invoke, ok] = write(0, EventType::Ok, 1).map(|event| event.with_key(7));
    let events =
        [invoke, commit::vote("rm0", 7, Vote::Prepared, ["rm0", "rm1"]), commit::decide("n0", 7, Decision::Commit), ok];
    let data = data(&page(events));
    let transaction = &data["transactions"]["items"][0];
    assert_eq!(column(&transaction["servers"], "name"), json!(["n0", "rm0", "rm1"]));
    assert_eq!(column(&transaction["servers"], "votes"), json!([[], [["prepared", 1]], []]));
    assert_eq!(column(&transaction["servers"], "decisions"), json!([[["commit", 2]], [], []]));
    assert_eq!(transaction["told"], json!([["commit", 3]]));
    assert_eq!(column(&data["reports"]["items"], "f"), json!(["vote", "decide"]));
}

#[test]
fn a_long_history_keeps_its_witness_and_says_what_is_left_out() {
    let value = Value::from("x".repeat(1900));
    let history: History = (0..9000).flat_map(|_| write(0, EventType::Ok, value.clone())).collect();
    let page = history_page("long", &history, &Verdict::Invalid(Violation::new("P", "Why.").blaming(17_001, [1])));
    assert!(page.len() < 12_500_000 && page.contains("of 9,000 operations are left out"));
    let operations = data(&page)["operations"].take();
    let starts: Vec<u64> =
        operations["items"].as_array().unwrap().iter().map(|op| op["start"][0].as_u64().unwrap()).collect();
    assert!(starts[0] == 0 && starts[1] > 2 && starts.contains(&17_000));
    assert_eq!((&operations["first"], &operations["last"]), (&json!(1), &Json::Null));
}

#[test]
fn a_malformed_history_or_witness_still_makes_a_page() {
    let history = History::from(vec![event(0, EventType::Ok, "read", 1)]);
    let page = history_page("odd", &history, &Verdict::Invalid(Violation::new("P", "Why.").blaming(9, [0, 5])));
    assert!(page.contains("completes `read` with no invocation"));
    assert_eq!(data(&page)["failure"]["witness"], json!([0]));
}

#[test]
fn a_pass_with_no_successful_operation_says_so() {
    let warns = |outcome| page(write(0, outcome, 1)).contains("No operation succeeded");
    assert_eq!([EventType::Ok, EventType::Fail, EventType::Info].map(warns), [false, true, true]);
}

#[test]
fn the_index_links_saved_failures_and_counts_the_rest() {
    let failure = |seed, report: Option<&str>| FailureRow {
        seed,
        property: HOSTILE.into(),
        summary: HOSTILE.into(),
        report: report.map(PathBuf::from),
        ..FailureRow::default()
    };
    let failures = vec![failure(1, Some("javascript:a #1/report.html")), failure(2, None), failure(3, None)];
    let mut scenario = ScenarioRow { name: HOSTILE.into(), runs: 1000, failures, ..ScenarioRow::default() };
    scenario.counts.probes.insert(HOSTILE.into(), 0);
    let page = index_page(&Index { verdict: Judgement::Invalid, scenarios: vec![scenario], ..Index::default() });
    for expected in ["3 of 1,000 runs failed", "href=\"javascript%3Aa%20%231/report.html\"", "Seeds 2, 3", ">never<"] {
        assert!(page.contains(expected), "{expected}");
    }
    assert!(!page.contains("<script") && !page.contains("<img"));
}

#[test]
fn an_experiment_has_a_point_for_each_result() {
    let cells = [("3", "1ms", 1.5), ("3", "2ms", f64::NAN), ("3", HOSTILE, 40.0), ("5", "1ms", 2000.0)];
    let experiment = Experiment {
        keys: vec!["nodes".into(), "lease".into()],
        metrics: vec![Metric { name: "p99".into(), unit: "ms".into() }, Metric::default()],
        cells: cells
            .map(|(nodes, lease, p99)| Cell { values: vec![nodes.into(), lease.into()], results: vec![Some(p99)] })
            .into(),
    };
    let page = index_page(&Index { experiment: Some(experiment), ..Index::default() });
    assert_eq!(page.matches("transform=\"translate").count(), 3);
    for expected in ["p99 against lease", "2,000 ms at lease = 1ms nodes = 5", "nothing to measure"] {
        assert!(page.contains(expected), "{expected}");
    }
    assert!(!page.contains("NaN") && !page.contains("<script") && !page.contains("<img"));
}

#[test]
fn numbers_and_text_are_readable() {
    assert_eq!([0, 999, 1000, -100, -1_234_567].map(grouped), ["0", "999", "1,000", "-100", "-1,234,567"]);
    assert_eq!(
        [0.0, 0.1 + 0.2, 99.987, 100.0, 12_345.6, 1e-12].map(figure),
        ["0", "0.3", "99.99", "100", "12,346", "1.0e-12"]
    );
    assert_eq!(shown("a\u{202e}\n"), "a\\u{202e}\\n");
    assert!(shown("é".repeat(2003)).ends_with("é… (3 characters more)"));
}
