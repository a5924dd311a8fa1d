use std::collections::BTreeSet;

use faultline_harness::{Plan, Scenario};

use crate::spy::{scenario, system};

fn open() -> Scenario {
    Scenario::from_toml("spy", "system = 'spy'\nduration = '300ms'\nworkload.keys = 1").unwrap()
}

#[test]
fn a_plan_gives_one_run_whether_traced_saved_or_written_as_a_scenario() {
    let system = system();
    let mut digests = BTreeSet::new();
    for seed in (0..25).chain([u64::MAX - 1]) {
        let plan = open().plan(&system, seed).unwrap();
        let run = system.run(&plan).unwrap();
        let traced = system.trace(&plan).unwrap();
        assert_eq!((traced.digest, &traced.history), (run.digest, &run.history));

        assert_eq!(serde_json::from_str::<Plan>(&serde_json::to_string(&plan).unwrap()).unwrap(), plan);
        let file = Scenario::from(&plan).to_toml().unwrap();
        assert_eq!(Scenario::from_toml("again", &file).unwrap().plan(&system, seed).unwrap(), plan);
        assert!(digests.insert(run.digest.to_string()));
    }
}

#[test]
fn seeds_differ_in_size_mix_and_kinds_of_fault() {
    let plans: Vec<_> = (0..100).map(|seed| open().plan(&system(), seed).unwrap()).collect();
    let variety = |part: fn(&Plan) -> String| plans.iter().map(part).collect::<BTreeSet<_>>().len();
    assert!(variety(|plan| plan.nodes.to_string()) > 3);
    assert!(variety(|plan| format!("{:?}", plan.workload.mix)) > 10);
    assert!(variety(|plan| format!("{:?}", plan.workload.timeout)) > 2);
    assert!(variety(|plan| format!("{:?}", plan.steps.iter().map(|it| it.fault.kind()).collect::<BTreeSet<_>>())) > 30);
}

#[test]
fn an_impossible_value_is_refused_with_its_key() {
    for (toml, key, words) in [
        ("nodes = 0", "nodes", "from 1 to 64"),
        ("clients = 1001", "clients", "from 1 to 1000"),
        ("duration = '2h'", "duration", "to 3600s"),
        ("bug = 'x'", "bug", "there are none"),
        ("settings.vise = 'none'", "settings.vise", "did you mean `vice`"),
        ("settings.vice = 3", "settings.vice", "unknown `vice` value"),
        ("network = { latency_min = '5ms', latency_max = '2ms' }", "network.latency_max", "from 5ms"),
        ("workload.mix = { reed = 1 }", "workload.mix.reed", "did you mean `read`"),
        ("workload.mix = { read = 0 }", "workload.mix", "above 0"),
        ("faults.kinds = ['partitions']", "faults", "did you mean `partition`"),
        ("step = [{ fault.crash.target = 'n9' }]", "step.0", "unknown target"),
        ("step = [{ at = '1s', fault.crash.target = 'n0' }]", "step.0", "past the run's `duration`"),
        ("step = [{ fault.loss.of.kind = 'Pong' }]", "step.0", "did you mean `Ping`"),
        ("op = [{ client = 'c0', op.read.key = 5 }]", "op.0", "out of range"),
        ("op = [{ client = 'c0', op.append.key = 0 }]", "op.0", "unknown variant `append`"),
        ("op = [{ client = 'n0', op.read.key = 0 }]", "op.0", "unknown client"),
    ] {
        let error = scenario(toml).plan(&system(), 0).unwrap_err();
        assert!(error.key == key && error.to_string().contains(words), "{toml}: {error:?}");
    }
}

#[test]
fn a_lost_write_shrinks_to_a_write_a_crash_and_a_read() {
    let system = system();
    let mut scenario = open();
    scenario.faults = Some(faultline_harness::nemesis::Chaos::only(["crash", "delay", "pause", "partition"]));
    let runs = (0..).map(|seed| system.run(&scenario.plan(&system, seed).unwrap()).unwrap());
    for run in runs.filter(|run| run.failure("linearisability").is_some()).take(3) {
        let shrunk = system.shrink(&run, "linearisability");
        assert!(shrunk.failure("linearisability").is_some());
        assert_eq!((shrunk.episodes.len(), shrunk.counts.ops.total()), (1, 2), "{}", shrunk.story());
        assert_eq!(system.run(&shrunk.plan).unwrap().digest, shrunk.digest);
    }
}
