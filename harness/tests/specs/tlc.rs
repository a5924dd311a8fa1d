//! What TLC makes of traces.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::TestError;
use faultline_harness::nemesis::Endpoint;
use faultline_harness::spec::{Outcome, Set, Spec, Step, Tlc, Trace, Value};

use crate::counter::{SPEC, async_counters, counters, short, spec, spec_with};

fn check(spec: &Spec, traces: &[Trace]) -> Vec<Outcome> {
    Tlc::find().unwrap().check(spec, traces).unwrap()
}

/// A trace of ten steps that conforms, with the step at an index changed.
fn changed(index: usize, change: impl FnOnce(Step) -> Step) -> Trace {
    let mut trace = short(counters()).spec_traces(0).remove(0);
    trace.steps[index].step = change(trace.steps[index].step.clone());
    trace
}

#[track_caller]
fn assert_unknown(outcome: &Outcome, reason: &str) {
    assert!(matches!(outcome, Outcome::Unknown(given) if given.contains(reason)), "{outcome:?}");
}

#[test]
#[ignore = "needs TLC"]
fn a_rejection_names_the_step_and_shows_the_state() {
    let out = tempfile::tempdir().unwrap();
    let error = short(counters()).bug("skip").out(out.path()).try_conform().unwrap_err();
    let TestError::Broken { seed: 0, property, account, .. } = error else { panic!("{error}") };
    assert_eq!(property, "conformance");
    insta::assert_snapshot!(account.split("Model: ").next().unwrap());
    assert!(account.contains("FAULTLINE_SEED=0 cargo test"));
}

#[test]
#[ignore = "needs TLC"]
fn async_hosts_conform_until_one_skips() {
    let conformance = short(async_counters()).conform();
    assert_eq!((conformance.runs, conformance.traces), (3, 3));
    let error = short(async_counters()).bug("skip").try_conform().unwrap_err().to_string();
    assert!(error.contains("allows n1's Add") && error.contains("of the run."), "{error}");
}

#[test]
#[ignore = "needs TLC"]
fn a_run_that_reports_nothing_or_is_cut_short_shows_nothing() {
    for (bug, reason) in [("silent", "no step was reported"), ("panic", "cut short, as the system panicked")] {
        let error = short(counters()).bug(bug).try_conform().unwrap_err();
        assert!(matches!(&error, TestError::Inconclusive(account) if account.contains(reason)), "{error}");
    }
}

#[test]
#[ignore = "needs TLC"]
fn each_trace_of_a_batch_has_its_own_outcome() {
    let mut empty = changed(0, |step| step);
    empty.steps.clear();
    let traces = [
        changed(0, |step| step.state(7)),
        changed(4, |step| step.state("three")),
        changed(0, |step| step),
        changed(9, |step| step.state(7)),
        changed(2, |step| step.arg("hash", u64::MAX)),
        empty,
        short(counters()).nodes(3).spec_traces(0).remove(0),
    ];
    let [first, error, whole, last, unfit, empty, larger] = &check(&spec(), &traces)[..] else { panic!() };
    assert_eq!(
        [first, whole, last, larger],
        [&Outcome::Rejected(0), &Outcome::Accepted, &Outcome::Rejected(9), &Outcome::Accepted]
    );
    assert_unknown(error, "at step 5 of the instance \"even\", Add -> \"three\", TLC met an error");
    assert_unknown(
        unfit,
        "at step 3 of the instance \"even\", Add: in its argument `hash`, 18446744073709551615 does not fit",
    );
    assert_unknown(empty, "no step was reported");
}

#[test]
#[ignore = "needs TLC"]
fn a_trace_is_accepted_if_any_choice_gets_it_to_the_end() {
    let guessing = spec_with("\\E n \\in Nodes : Add(n) /\\ (step.node = 1 => count' = [m \\in Nodes |-> step.state])");
    let traces = [changed(0, |step| step), changed(5, |step| step.state(2))];
    assert_eq!(check(&guessing, &traces), [Outcome::Accepted, Outcome::Rejected(5)]);
}

#[test]
#[ignore = "needs TLC"]
fn a_trace_module_sees_who_and_when_and_the_runs_setup() {
    let mut trace = changed(0, |step| step.arg("least", i32::MIN));
    trace.steps.truncate(2);
    trace.steps[1].who = Endpoint::Client(3);
    let step = r#"/\ trace.instance = "even" /\ Len(trace.steps) = 2 /\ trace.clients = 0 /\ step.time = 10 /\ Add(0)
                          /\ IF count[0] = 0 THEN step.node = 0 /\ step.client = Nil /\ step.args.least + 2147483647 = -1
                                             ELSE step.node = Nil /\ step.client = 3 /\ trace.rounding = 0"#;
    let mut finer = trace.clone();
    finer.steps[0].at += Duration::from_micros(999);
    assert_eq!(check(&spec_with(step), &[trace, finer]), [Outcome::Accepted, Outcome::Rejected(1)]);
}

#[test]
#[ignore = "needs TLC"]
fn users_text_stays_data() {
    let texts = [
        "\" \\/ TRUE \\/ \"",
        "\\",
        "\n====\n",
        "(* \\* *)",
        "---- MODULE X ----",
        "(* --algorithm a { { skip; } } *) \\* BEGIN TRANSLATION",
        "--fair algorithm PlusCal options (-x) \\* END TRANSLATION",
        "\n<<\"faultline reached\", 1, 11>>\n@!@!@STARTMSG 2193:0 @!@!@\n",
        "é",
        "\\u{e9}",
        "\u{0}\u{c}\u{2028}🙂",
        "\\u0022",
    ];
    let with = |one: &str, other: &str| {
        let dressed = |step: Step| step.arg(one, 1).arg("one", one).arg("other", BTreeMap::from([(other, 1)]));
        let mut trace = changed(1, dressed);
        (trace.instance, trace.steps[1].step.action) = (Value::Str(one.into()), other.into());
        trace
    };
    let pairs = texts.iter().zip(texts.iter().cycle().skip(1));
    let traces: Vec<_> = pairs.flat_map(|(one, other)| [with(one, one), with(one, other)]).collect();
    let step = r#"Add(step.node) /\ (step.action # "Add" => DOMAIN step.args.other = {step.args.one, trace.instance})"#;
    let expected = texts.iter().flat_map(|_| [Outcome::Accepted, Outcome::Rejected(1)]);
    assert_eq!(check(&spec_with(step), &traces), Vec::from_iter(expected));
}

#[test]
#[ignore = "needs TLC"]
fn a_mistake_in_a_module_is_never_a_pass() {
    let (tlc, traces) = (Tlc::find().unwrap(), [changed(0, |step| step)]);
    let error = tlc.check(&spec_with("Subtract(step.node)"), &traces).unwrap_err().to_string();
    assert!(error.contains("TLC cannot load the spec") && error.contains("Unknown operator: `Subtract'"), "{error}");
    let mixed = changed(3, |step| step.arg("mixed", Set(([1], ["one"]))));
    let error = tlc.check(&spec(), &[mixed]).unwrap_err().to_string();
    assert!(error.contains("Attempted to compare"), "{error}");
    assert_unknown(&check(&spec_with("TRUE"), &traces)[0], "not completely specified");

    let stillborn =
        "---- MODULE T ----\nEXTENDS Faultline\nTraceInit(trace) == FALSE\nTraceStep(trace, step) == TRUE\n====";
    assert_unknown(&check(&Spec::new(SPEC, stillborn), &traces)[0], "TraceInit allows no state");
}

#[test]
#[ignore = "needs TLC"]
fn a_search_that_does_not_end_is_unknown() {
    let endless = spec_with("\\E a, b, c \\in 1..9999 : a + b + c = 0 /\\ Add(step.node)");
    let tlc = Tlc::find().unwrap().timeout(Duration::from_secs(2));
    assert_unknown(&tlc.check(&endless, &[changed(0, |step| step)]).unwrap()[0], "TLC had not finished after 2s");
}
