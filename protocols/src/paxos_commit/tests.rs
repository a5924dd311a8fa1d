//! Whole runs.

use std::time::Duration;

use faultline_harness::checkers::commit::CommitAgreement;
use faultline_harness::checkers::isolation::Explanation;
use faultline_harness::checkers::{
    Budget, Builtin, CheckError, Checker, History, HistoryFile, Process, Settings, Verdict,
};
use faultline_harness::nemesis::fault::Crash;
use faultline_harness::nemesis::{Chaos, Cue, Step, Trigger};
use faultline_harness::plan::ScriptedOp;
use faultline_harness::run::Judgement;
use faultline_harness::scenario::Span;
use faultline_harness::{Run, Scenario, SettingValue};

use super::bank::BankOp;
use super::{bugs, lists, system};

const TRANSFER: BankOp = BankOp::Transfer { from: 0, to: 1, amount: 30 };

fn run(scenario: &Scenario, seed: u64) -> Run {
    let system = system();
    system.run(&scenario.plan(&system, seed).unwrap()).unwrap()
}

fn scripted(op: BankOp) -> Scenario {
    let mut scenario = Scenario::of("paxos-commit");
    scenario.ops = Some(vec![ScriptedOp::new(Duration::ZERO, "c0", &op).unwrap()]);
    scenario
}

#[test]
fn it_is_sound_with_any_number_of_acceptors() {
    for nodes in [1, 2, 3, 4, 7] {
        let mut scenario = Scenario::of("paxos-commit");
        scenario.nodes = nodes.into();
        for seed in 0..8 {
            let run = run(&scenario, seed);
            assert_eq!(run.verdict(), Judgement::Valid, "{}", run.story().at_most(40));
            assert!(run.counts.ops.ok > 0);
        }
    }
}

#[test]
fn fifty_clients_get_through_the_calm_phase() {
    let mut scenario = Scenario::of("paxos-commit");
    (scenario.clients, scenario.faults) = (50.into(), Some(Chaos::none()));
    scenario.duration = Duration::from_millis(20).into();
    assert_eq!(run(&scenario, 0).verdict(), Judgement::Valid);
}

#[test]
fn the_death_of_a_lone_coordinator_leaves_managers_undecided() {
    let mut scenario = scripted(TRANSFER);
    let on_vote = Trigger::on(Cue::Received("Vote".into()));
    scenario.steps = vec![Step::at(Duration::ZERO, Crash::of("n0")).when(on_vote).forever()];
    assert_eq!(run(&scenario, 0).verdict(), Judgement::Valid);
    scenario.nodes = 1.into();
    assert!(run(&scenario, 0).failure("prepared-decide").is_some());
}

#[test]
fn each_bug_breaks_what_it_declares() {
    let mut scenario = Scenario::of("paxos-commit");
    scenario.workload.keys = 8.into();
    scenario.workload.think = Duration::from_millis(20).into();
    for bug in bugs::ALL {
        scenario.bug = Some(bug.name.into());
        assert!((0..500).any(|seed| run(&scenario, seed).failure(bug.breaks).is_some()), "{}", bug.name);
    }
}

#[test]
fn clients_and_servers_give_a_transaction_one_name() {
    let mut scenario = scripted(TRANSFER);
    scenario.calm = Some(Span(Duration::ZERO));
    let run = run(&scenario, 0);
    let events = run.history.events();
    assert!(events.iter().any(|event| event.process == Process::Named("rm1".into())));
    assert!(events.iter().all(|event| event.key == Some("c0#1".into())), "{events:?}");
}

#[test]
fn a_saved_history_passes_the_commit_and_bank_models() {
    let mut jsonl = Vec::new();
    run(&Scenario::of("paxos-commit"), 0).history.write_jsonl(&mut jsonl).unwrap();
    let history = HistoryFile::read(jsonl.as_slice()).unwrap().history;
    for model in ["commit", "bank"] {
        let checker = Builtin::named(model).unwrap().checker(&Settings::default()).unwrap();
        assert_eq!(checker.check(&history, &Budget::steps(1_000_000)), Ok(Verdict::Valid), "{model}");
    }
}

#[test]
fn senseless_scripts_and_settings_are_refused() {
    let error = |scenario: Scenario| scenario.plan(&system(), 0).unwrap_err().to_string();
    assert!(error(scripted(BankOp::Transfer { from: 1, to: 1, amount: 1 })).contains("two different accounts"));
    assert!(error(scripted(BankOp::Transfer { from: 0, to: 2, amount: 1 })).contains("account 2 is out of range"));
    for (name, value) in [("managers", SettingValue::from(0)), ("managers", 300.into()), ("retry", "0ms".into())] {
        let mut scenario = scripted(TRANSFER);
        scenario.settings.insert(name.into(), value.into());
        assert!(error(scenario).contains(&format!("`{name}` must be")));
    }
}

#[test]
fn clients_alone_see_each_bug_of_the_lists_and_missing_read_locks_as_a_cycle() {
    let (system, mut scenario) = (lists(), Scenario::of("paxos-commit-lists"));
    (scenario.workload.keys, scenario.monitors) = (8.into(), Some(false));
    scenario.workload.think = Duration::from_millis(20).into();
    for bug in bugs::OF_LISTS {
        scenario.bug = Some(bug.name.into());
        let mut runs = (0..500).map(|seed| system.run(&scenario.plan(&system, seed).unwrap()).unwrap());
        let run = runs.find(|run| run.failure("strict-serialisability").is_some()).expect(bug.name);
        let explanation = Explanation::of(&run.failures[0].violation, &run.history).unwrap();
        assert!(bug != bugs::NO_READ_LOCKS || explanation.cycle.len() >= 2, "{}", run.story().at_most(30));
    }
}

#[test]
fn without_monitors_a_witness_still_points_into_the_whole_history() {
    let (system, mut scenario) = (system(), Scenario::of("paxos-commit"));
    (scenario.bug, scenario.monitors) = (Some(bugs::COMMIT_TWICE.name.into()), Some(false));
    let mut runs = (0..200).map(|seed| system.run(&scenario.plan(&system, seed).unwrap()).unwrap());
    let run = runs.find(|run| run.failure("audit-total").is_some()).unwrap();
    let witness = &run.failures[0].violation.witness;
    assert!(witness.len() == 2 && witness.iter().all(|index| run.history.event(*index).f == "audit"));
}

#[test]
fn without_monitors_a_checker_that_misses_the_votes_raises_no_alarm() {
    struct Wrapped;
    impl Checker for Wrapped {
        fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
            CommitAgreement.check(history, budget)
        }
    }
    let (system, mut scenario) = (system().also_check(|_| Wrapped), Scenario::of("paxos-commit"));
    scenario.monitors = Some(false);
    let run = system.run(&scenario.plan(&system, 0).unwrap()).unwrap();
    assert!(run.failures.is_empty() && run.counts.ops.ok > 0);
}
