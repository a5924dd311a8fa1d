//! The pages of made-up histories, where every count is known.

use faultline_harness::checkers::commit::{self, Decision, Vote};
use faultline_harness::checkers::isolation::Transactions;
use faultline_harness::checkers::{Budget, Checker, Event, EventType, History, Process, Value, Verdict, Violation};
use faultline_harness::report::{FailureRow, Index, ScenarioRow, history_page, index_page};

use crate::chromium::{Browser, CTRL, SHIFT};

const HOSTILE: &str = "</script><!--<script>alert(1)</script><b id=injected>";

/// One event a millisecond.
fn timed(events: impl IntoIterator<Item = Event>) -> History {
    events.into_iter().zip(0..).map(|(event, at)| Event { time: Some(at * 1_000_000), ..event }).collect()
}

fn blaming(culprit: usize, other: usize) -> Verdict {
    Verdict::Invalid(Violation::new("Linearisable", "A read is stale.").blaming(culprit, [other]))
}

/// Write number `n` is by process `n % 4` on key `n % 5`, and fails if `n % 10` is 9.
fn writes(count: i64) -> History {
    timed((0..count).flat_map(|n| {
        let outcome = if n % 10 == 9 { EventType::Fail } else { EventType::Ok };
        [EventType::Invoke, outcome]
            .map(|kind| Event::new(Process::Client(n as u64 % 4), kind, "write", n).with_key(n % 5))
    }))
}

#[test]
#[ignore = "needs Chromium"]
fn a_hundred_thousand_events_open_on_the_witness_and_zoom_and_pan() {
    let mut browser = Browser::start();
    browser.open(&history_page("long", &writes(50_000), &blaming(80_021, 80_001)));
    assert_eq!(browser.text("h1"), "Linearisable is broken");
    let opening = browser.text("#range");
    assert!(browser.count("operations") < 20);
    browser.hover_until("operations", 0.625, "write k0 40010");
    assert!(browser.text("#tooltip").contains("this is where it shows"));

    browser.click("#to-all", 0);
    assert_eq!(browser.text("#operations .count"), "50,000 operations");
    browser.click("#zoom-in", 0);
    assert_eq!(browser.text("#range"), "24 s to 76 s");
    let [left, middle] = [0.3, 0.5].map(|across| browser.point("#operations > canvas", across, 0.5));
    let mut shown = browser.count("operations");
    browser.wheel(middle, -100.0, CTRL);
    assert!(browser.count("operations") < shown);
    shown = browser.count("operations");
    browser.drag(left, middle, SHIFT);
    assert!(browser.count("operations") < shown / 3);

    let (before, shown) = (browser.text("#range"), browser.count("operations"));
    browser.drag(middle, left, 0);
    assert!(browser.text("#range") != before && browser.count("operations").abs_diff(shown) <= 1);
    let [start, end] = [0.2, 0.7].map(|across| browser.point("#overview canvas", across, 0.5));
    browser.drag(start, end, 0);
    assert!((25_000..30_000).contains(&browser.count("operations")));
    browser.press("w");
    assert_eq!(browser.text("#range"), opening);
}

#[test]
#[ignore = "needs Chromium"]
fn filters_narrow_the_timeline_together() {
    let mut browser = Browser::start();
    browser.open(&history_page("writes", &writes(200), &Verdict::Valid));
    let picture = "document.querySelector('#operations > canvas').toDataURL()";
    let whole = browser.eval(picture);
    browser.choose("#client", "p1");
    assert_eq!(browser.count("operations"), 50);
    browser.choose("#key", "k4");
    assert_eq!(browser.count("operations"), 10);
    browser.click("#clear", 0);
    assert_eq!(browser.eval(picture), whole);

    browser.click("#operations .legend button", 0);
    assert_eq!(browser.count("operations"), 20);
    assert_ne!(browser.eval(picture), whole);
    browser.click("#operations .legend button", SHIFT);
    assert_eq!(browser.count("operations"), 180);
    browser.type_into("#find", "K3 198");
    assert_eq!(browser.count("operations"), 1);
    browser.hover_until("throughput", 0.8, "Completed from 390 ms to 400 ms");
}

#[test]
#[ignore = "needs Chromium"]
fn hostile_values_are_shown_as_they_are() {
    let value = Value::from(vec![Value::from(HOSTILE), Value::from(i64::MAX), Value::from("\u{2028}")]);
    let event = |process, kind, f| Event::new(process, kind, f, value.clone()).with_key("__proto__");
    let history = History::from(vec![
        event(Process::Client(0), EventType::Invoke, HOSTILE),
        event(Process::Nemesis, EventType::Info, HOSTILE),
        event(Process::Nemesis, EventType::Info, "constructor"),
        event(Process::Named(HOSTILE.into()), EventType::Info, "toString"),
        event(Process::Client(0), EventType::Ok, HOSTILE),
    ]);
    let verdict = Verdict::Invalid(Violation::new(HOSTILE, HOSTILE).blaming(4, [1, 3]));
    let mut browser = Browser::start();
    browser.open(&history_page(HOSTILE, &history, &verdict));
    assert_eq!(browser.text(".explanation"), HOSTILE);
    browser.hover_until("faults", 0.25, HOSTILE);
    let point = browser.hover_until("operations", 0.25, HOSTILE);
    browser.drag(point, point, 0);
    assert!(browser.text("#pinned").contains(&format!(r#"["{HOSTILE}" 9223372036854775807 "\u{{2028}}"]"#)));
    browser.press("Escape");
    assert_eq!(browser.text("#pinned"), "");
    assert_eq!(
        browser.eval("[document.scripts.length, document.querySelectorAll('#injected').length]").to_string(),
        "[2,0]"
    );
}

#[test]
#[ignore = "needs Chromium"]
#[should_panic = "Content Security Policy"]
fn a_script_that_is_not_ours_is_refused_and_fails_the_test() {
    let page = history_page("writes", &writes(1), &Verdict::Valid);
    let mut browser = Browser::start();
    browser.open(&page.replace("<main>", "<main><script>document.title = 'ran'</script>"));
    browser.text("h1");
}

#[test]
#[ignore = "needs Chromium"]
fn histories_with_next_to_nothing_in_them_still_work() {
    let invoke = Event::new(Process::Client(0), EventType::Invoke, "read", Value::Nil);
    let ok = Event { kind: EventType::Ok, time: Some(u64::MAX), ..invoke.clone() };
    let mut browser = Browser::start();
    for (events, operations) in
        [(vec![], 0), (vec![invoke.clone()], 1), (vec![Event { time: Some(0), ..invoke }, ok], 1)]
    {
        browser.open(&history_page("bare", &events.into(), &blaming(0, 0)));
        assert_eq!(browser.count("operations"), operations);
        (0..70).for_each(|_| browser.press("+"));
        browser.click("#by-order", 0);
        browser.press("0");
        assert_eq!(browser.count("operations"), operations);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_split_decision_shows_by_participant() {
    let transfer = |kind| Event::new(Process::Client(0), kind, "transfer", 5).with_key(7);
    let history = timed([
        transfer(EventType::Invoke),
        commit::vote("rm0", 7, Vote::Prepared, ["rm0", "rm1", "rm2"]),
        commit::vote("rm1", 7, Vote::Prepared, ["rm0", "rm1", "rm2"]),
        commit::decide("rm0", 7, Decision::Commit),
        commit::decide("rm2", 7, Decision::Abort),
        transfer(EventType::Ok),
    ]);
    let mut browser = Browser::start();
    browser.open(&history_page("commit", &history, &blaming(4, 3)));
    let row = browser.text("#transactions tr:nth-child(2)");
    let cells: Vec<&str> = row.split('\t').skip(3).collect();
    assert_eq!(cells, ["▲ prepared* ✓ commit", "▲ preparedin doubt", "no vote ! ✕ abort", "✓ commit"]);
    browser.click("#transactions button.culprit", 0);
    assert!(browser.text("#pinned").starts_with("rm2: decide"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_cycle_is_drawn_as_a_ring_and_on_the_timeline() {
    let keys = [HOSTILE, "y", "z"];
    let txn = |kind, process: usize| {
        let read = Value::from(["r".into(), keys[process].into(), Value::Nil]);
        let append = Value::from(["append".into(), keys[(process + 1) % 3].into(), Value::from(1)]);
        Event::new(Process::Client(process as u64), kind, "txn", [read, append])
    };
    let history =
        timed([EventType::Invoke, EventType::Ok].into_iter().flat_map(|kind| [0, 1, 2].map(|it| txn(kind, it))));
    let verdict = Transactions::list_append().check(&history, &Budget::steps(0)).unwrap();
    let mut browser = Browser::start();
    browser.open(&history_page("skew", &history, &verdict));
    assert_eq!(browser.text("#cycle h2"), "The cycle: G2-item");
    assert!(browser.text("#cycle .edges").starts_with(&format!("T1 → T3\trw\tT1 read key \"{HOSTILE}\" as nil")));
    let counts = "['#cycle circle', '#cycle .edge', '#injected'].map(it => document.querySelectorAll(it).length)";
    assert_eq!(browser.eval(counts).to_string(), "[3,3,0]");
    browser.hover_until("operations", 0.43, "T2 [[");

    let picture = "document.querySelector('#operations > canvas').toDataURL()";
    let with_arrows = browser.eval(picture);
    browser.eval("(failure.cycle.forEach(edge => (edge.ends = [-1, -1])), refresh())");
    assert_ne!(browser.eval(picture), with_arrows);
}

#[test]
#[ignore = "needs Chromium"]
fn the_index_leads_to_a_report_whatever_its_folder_is_called() {
    let report = "a:b #1 100%/shrunk/report.html";
    let failures = vec![FailureRow { shrunk_report: Some(report.into()), ..FailureRow::default() }];
    let scenarios = vec![ScenarioRow { name: HOSTILE.into(), failures, ..ScenarioRow::default() }];
    let mut browser = Browser::start();
    browser.save(report, &history_page("the shrunk run", &writes(2), &blaming(3, 1)));
    browser.open(&index_page(&Index { scenarios, ..Index::default() }));
    assert_eq!(browser.text("h2"), HOSTILE);
    browser.follow(".failures a");
    assert_eq!(browser.text(".subject"), "the shrunk run");
}
