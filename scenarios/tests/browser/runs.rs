//! The pages of real runs.

use faultline_harness::report::run_page;
use faultline_harness::{Run, Scenario};
use serde_json::{Value, json};

use crate::chromium::{Browser, SHIFT};

/// A fault of each kind that the diagram of messages shows, one after another.
const FAULTS: &str = r#"
system = "blue"
nodes = 3
clients = 2
duration = "900ms"
step = [
    { at = "100ms", for = "150ms", fault.partition.target = "n0" },
    { at = "300ms", for = "150ms", fault.crash.target = "n1" },
    { at = "500ms", for = "150ms", fault.pause.target = "n2" },
]
"#;

fn traced(scenario: &Scenario, seed: u64) -> Run {
    let catalogue = faultline::catalogue();
    let system = catalogue.system(&scenario.system).unwrap();
    system.trace(&scenario.plan(system, seed).unwrap()).unwrap()
}

fn faulty() -> Run {
    traced(&Scenario::from_toml("faults", FAULTS).unwrap(), 0)
}

fn data(page: &str) -> Value {
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

#[test]
fn a_page_knows_who_was_cut_off_down_or_paused() {
    let mut run = faulty();
    let states = data(&run_page(&run, None))["network"]["states"]["items"].take();
    let brief = |state: &Value| json!([state["party"], state["state"], state["since"].as_u64().unwrap() / 1_000_000]);
    let states: Value = states.as_array().unwrap().iter().map(brief).collect();
    assert_eq!(states, json!([[0, "cut", 100], [1, "down", 300], [2, "paused", 500]]));

    run.trace = None;
    let data = data(&run_page(&run, None));
    assert_eq!((&data["network"], &data["faults"]["total"]), (&Value::Null, &json!(3)));
}

#[test]
fn a_flood_of_messages_makes_a_page_of_bounded_size() {
    let mut run = faulty();
    let usual = run_page(&run, None).len();
    let flights = &mut run.trace.as_mut().unwrap().flights;
    flights.resize(200_000, flights.last().unwrap().clone());
    let page = run_page(&run, None);
    assert!(page.len() < usual + 5_100_000 && page.contains("of 200,000 messages are left out"));
}

#[test]
fn a_page_is_about_the_property_asked_for() {
    let run = traced(&faultline::catalogue().scenario("blue-no-lease").unwrap(), 0);
    let [first, second] = [0, 1].map(|position| run.failures[position].violation.property.as_str());
    for (asked, shown) in [(None, first), (Some("no such property"), first), (Some(second), second)] {
        let page = run_page(&run, asked);
        assert!(page.contains(&format!("<h1>{shown} is broken")) && page.contains(&format!("{shown} is broken.\n")));
        assert!(page.contains("Also broken"));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn messages_can_be_filtered_and_read() {
    let run = faulty();
    let flights = &run.trace.as_ref().unwrap().flights;
    let mut browser = Browser::start();
    browser.open(&run_page(&run, None));
    assert_eq!(browser.count("messages"), flights.len() as u64);
    browser.hover_until("faults", 0.5, "n1 crashes");

    browser.choose("#node", "n0");
    let n0 = run.shape.find("n0").unwrap();
    let involving = flights.iter().filter(|flight| flight.from == n0 || flight.to == n0);
    assert_eq!(browser.count("messages"), involving.clone().count() as u64);
    browser.click("#messages .legend:not(.kinds) button:last-child", SHIFT);
    assert_eq!(browser.count("messages"), involving.filter(|flight| flight.lost.is_some()).count() as u64);
    browser.hover_until("messages", 0.18, "partition");
    let tooltip = browser.text("#tooltip");
    assert!(flights.iter().any(|flight| flight.lost.is_some() && tooltip.contains(&flight.text)), "{tooltip}");

    browser.click("#clear", 0);
    browser.click("#messages .kinds button", SHIFT);
    let kind = flights.iter().map(|flight| flight.kind).min().unwrap();
    assert_eq!(browser.count("messages"), flights.iter().filter(|flight| flight.kind == kind).count() as u64);
}

#[test]
#[ignore = "needs Chromium"]
fn every_system_has_a_page_that_draws_on_both_axes() {
    let catalogue = faultline::catalogue();
    let mut browser = Browser::start();
    for system in faultline_protocols::systems() {
        let run = traced(&catalogue.scenario(system.name()).unwrap(), 1);
        browser.open(&run_page(&run, None));
        for axis in ["#by-order", "#by-time"] {
            browser.click(axis, 0);
            browser.press("0");
            assert_eq!(browser.count("operations"), run.counts.ops.total(), "{}", system.name());
            (0..6).for_each(|_| browser.press("+"));
            assert!(browser.count("messages") < run.trace.as_ref().unwrap().flights.len() as u64);
        }
    }
}
