//! Drawn schedules, played against a cluster that only takes notes.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use faultline_nemesis::fault::{Crash, KINDS};
use faultline_nemesis::{
    Chaos, Cluster, Cue, Effect, Endpoint, FaultId, Group, Happening, Injection, Lasts, Nemesis, NodeId, Rng, Shape,
    Step, Strike, Trigger,
};

const SECOND: Duration = Duration::from_secs(1);

struct Notes {
    shape: Shape,
    in_force: BTreeMap<FaultId, Injection>,
}

impl Cluster for Notes {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn is_up(&self, _: NodeId) -> bool {
        true
    }

    fn holder(&self, _: &str) -> Option<NodeId> {
        Some(NodeId(0))
    }

    fn behind(&self) -> Option<NodeId> {
        Some(NodeId(2))
    }

    fn custom(&self, _: &str, _: &Group, _: &mut Rng) -> Option<Injection> {
        None
    }

    fn inject(&mut self, id: FaultId, _: &str, injection: Injection) {
        if injection.healed.is_some() {
            self.in_force.insert(id, injection);
        }
    }

    fn heal(&mut self, id: FaultId) {
        assert!(self.in_force.remove(&id).is_some(), "healed twice");
    }
}

fn notes(replicas: usize) -> Notes {
    let mut shape = Shape::new(replicas, 3);
    shape.roles = vec!["leader".to_owned()];
    shape.messages = vec!["Ask".to_owned(), "Answer".to_owned()];
    shape.probes = vec!["rare".to_owned()];
    Notes { shape, in_force: BTreeMap::new() }
}

#[test]
fn every_drawn_step_is_valid_survives_saving_and_simplifies_to_valid_steps() {
    let mut kinds = BTreeSet::new();
    for seed in 0..400 {
        let shape = notes(1 + seed as usize % 7).shape;
        for step in Chaos::default().draw(&shape, SECOND, Rng::new(seed)) {
            assert!(step.at <= SECOND);
            assert_eq!(serde_json::from_str::<Step>(&serde_json::to_string(&step).unwrap()).unwrap(), step);
            for each in step.simplify().iter().inspect(|simpler| assert_ne!(**simpler, step)).chain([&step]) {
                assert_eq!(each.validate(&shape), Ok(()), "{each:?}");
            }
            kinds.insert(step.fault.kind().to_owned());
        }
    }
    assert_eq!(kinds, KINDS.iter().map(|kind| kind.to_string()).collect());
}

#[test]
fn only_the_kinds_asked_for_are_drawn() {
    for kind in KINDS {
        let steps: Vec<_> =
            (0..30).flat_map(|seed| Chaos::only([*kind]).draw(&notes(5).shape, SECOND, Rng::new(seed))).collect();
        assert!(!steps.is_empty() && steps.iter().all(|step| step.fault.kind() == *kind));
    }
    assert_eq!(Chaos::none().draw(&notes(5).shape, SECOND, Rng::new(0)), []);
}

#[test]
fn the_calm_leaves_no_more_than_a_minority_down_and_nothing_else_wrong() {
    let mut most = 0;
    for seed in 0..500 {
        let mut cluster = notes(5);
        let mut nemesis = Nemesis::new(Chaos::default().draw(&cluster.shape, SECOND, Rng::new(seed)), Rng::new(seed));
        for now in (0..1000).step_by(5).map(Duration::from_millis) {
            nemesis.advance(now, &mut cluster);
            for happening in [Happening::Sync, Happening::Sent(0), Happening::Received(1), Happening::Probe(0)] {
                nemesis.observe(now, happening, Endpoint::Node(NodeId(1)), Some(Endpoint::Client(0)), &mut cluster);
            }
        }
        nemesis.calm(&mut cluster);
        assert_eq!(nemesis.next_due(), None);
        let effects: Vec<_> = cluster.in_force.values().flat_map(|injection| &injection.effects).collect();
        assert!(effects.iter().all(|effect| matches!(effect, Effect::Down(Endpoint::Node(_)))), "{effects:?}");
        most = most.max(effects.len());
    }
    assert_eq!(most, 2);
}

#[test]
fn a_trigger_waits_for_its_time_its_event_and_its_delay() {
    let mut trigger = Trigger::on(Cue::Sent("Answer".to_owned()));
    trigger.after = SECOND;
    let step = Step::at(SECOND, Crash::of("peer")).when(trigger);
    assert_eq!(step.lasts, Lasts::UntilCalm);
    let (mut cluster, mut nemesis) = (notes(3), Nemesis::new(vec![step], Rng::new(0)));
    for (second, kind, peer) in [(0, 1, 0), (1, 0, 1), (2, 1, 2), (3, 1, 1)] {
        nemesis.advance(SECOND * second, &mut cluster);
        let (actor, peer) = (Endpoint::Node(NodeId(0)), Endpoint::Client(peer));
        nemesis.observe(SECOND * second, Happening::Sent(kind), actor, Some(peer), &mut cluster);
    }
    let [strike] = nemesis.strikes() else { panic!("{:?}", nemesis.strikes()) };
    assert_eq!((strike.at, &strike.fault), (SECOND * 3, &Crash::of("c2").into()));
}

/// Whom each of these crashes strikes, as one node after another claims the role, a second apart.
fn played(replicas: usize, steps: Vec<Step>, claims: &[u8]) -> (Vec<String>, Notes) {
    let (mut cluster, mut nemesis) = (notes(replicas), Nemesis::new(steps, Rng::new(0)));
    for (second, node) in (0..).zip(claims) {
        nemesis.advance(SECOND * second, &mut cluster);
        nemesis.observe(SECOND * second, Happening::Became(0), Endpoint::Node(NodeId(*node)), None, &mut cluster);
    }
    let target = |strike: &Strike| serde_json::to_value(&strike.fault).unwrap()["crash"]["target"].to_string();
    (nemesis.strikes().iter().map(|strike| target(strike).replace(['"', '[', ']'], "")).collect(), cluster)
}

#[test]
fn a_follow_up_aims_by_whom_the_last_fault_singled_out() {
    let targets = ["n1", "servers", "last:spared", "last:struck", "last:spared-minority", "replica:behind"];
    let steps = (0..).zip(targets).map(|(second, target)| Step::at(SECOND * second, Crash::of(target))).collect();
    assert_eq!(played(3, steps, &[0; 6]).0, ["n1", "servers", "n0,n2", "n1", "n0", "n2"]);
}

#[test]
fn one_spared_minority_after_another_leaves_majorities_that_share_one_node() {
    let step = |second| {
        let mut step = Step::at(SECOND * second, Crash::of("last:spared-minority"));
        step.salt = second;
        step
    };
    let (struck, _) = played(7, (0..10).map(step).collect(), &[0; 10]);
    for pair in struck.windows(2) {
        assert_eq!(BTreeSet::from_iter(pair.iter().flat_map(|names| names.split(','))).len(), 6, "{pair:?}");
    }
}

#[test]
fn each_strike_of_a_relay_heals_the_one_before() {
    let trigger = Trigger::on(Cue::Became("leader".to_owned()));
    let mut step = Step::at(Duration::ZERO, Crash::of("actor")).when(trigger).lasting(SECOND * 2).repeated(3, SECOND);
    assert_eq!(played(3, vec![step.clone()], &[2, 0, 1]).1.in_force.len(), 2);
    step.relay = true;
    let (struck, cluster) = played(3, vec![step], &[2, 0, 1]);
    assert_eq!(struck, ["n2", "n0", "n1"]);
    assert_eq!(Vec::from_iter(cluster.in_force.into_keys()), [FaultId(2)]);
}

#[test]
fn jitter_varies_a_trigger_s_delay_within_its_bound() {
    let mut trigger = Trigger::on(Cue::Restart);
    (trigger.after, trigger.jitter) = (SECOND, SECOND);
    let delay = |seed| {
        let (step, mut cluster) = (Step::at(Duration::ZERO, Crash::of("actor")).when(trigger.clone()), notes(3));
        let mut nemesis = Nemesis::new(vec![step], Rng::new(seed));
        nemesis.advance(Duration::ZERO, &mut cluster);
        nemesis.observe(Duration::ZERO, Happening::Restart, Endpoint::Node(NodeId(0)), None, &mut cluster);
        nemesis.next_due().unwrap()
    };
    let delays = BTreeSet::from_iter((0..50).map(delay));
    assert!(delays.len() > 30 && delays.iter().all(|delay| (SECOND..=SECOND * 2).contains(delay)), "{delays:?}");
}

#[test]
fn follow_ups_and_stale_messages_are_drawn_unless_switched_off() {
    let drawn = |chaos: &Chaos| {
        let shape = notes(5).shape;
        let draw =
            |seed| [chaos.draw(&shape, SECOND, Rng::new(seed)), chaos.tour(&shape, SECOND..SECOND * 2, Rng::new(seed))];
        let text = serde_json::to_string(&Vec::from_iter((0..100).map(draw))).unwrap();
        ["last:spared-minority", "\"relay\"", "\"until\""].map(|mark| text.contains(mark))
    };
    let mut chaos = Chaos::default();
    assert_eq!(drawn(&chaos), [true; 3]);
    chaos.follow_ups = false;
    assert_eq!(drawn(&chaos), [false, false, true]);
    chaos.stale = false;
    assert_eq!(drawn(&chaos), [false; 3]);
}
