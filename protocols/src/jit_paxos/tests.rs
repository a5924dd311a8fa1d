//! Trimming, at its most frequent.

use faultline_harness::run::{Counts, Judgement};
use faultline_harness::{Scenario, SettingValue};

#[test]
fn constant_trimming_loses_nothing_under_any_fault() {
    let (system, mut scenario, mut counts) = (super::system(), Scenario::of("jit-paxos"), Counts::default());
    scenario.settings.insert("trim_at".to_owned(), SettingValue::Number(4).into());
    for seed in 0..200 {
        scenario.nodes = [3, 5, 4][seed as usize % 3].into();
        let run = system.run(&scenario.plan(&system, seed).unwrap()).unwrap();
        assert_eq!(run.verdict(), Judgement::Valid, "seed {seed}: {}", run.story().at_most(30));
        counts.add(&run.counts);
    }
    assert!(counts.probes.contains_key("snapshot") && counts.probes.contains_key("whole-log"), "{counts:?}");
}
