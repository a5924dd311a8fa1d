//! What must hold of Blue at every moment.

use std::collections::BTreeMap;
use std::rc::Rc;

use faultline_harness::workload::Key;
use faultline_harness::{Address, Invariant, NodeId, RequestId, Setup, System, View};

use super::master::Master;
use super::messages::{Configuration, Fact, Stamp, State, Stored};
use super::replica::Replica;
use super::server::Server;
use crate::common::ensure;

pub(super) fn monitor(system: System) -> System {
    system
        .invariant("no-stale-member", NoStaleMember::new)
        .always("one-lease", one_lease)
        .always("members-agree", members_agree)
        .invariant("stamps-identify-states", |_| StampsIdentifyStates::default())
        .invariant("monotonic", Monotonic::new)
        .invariant("all-rejoin", |_| AllRejoin)
}

/// What is on the disks for one object, even those of servers that are down.
struct Disks {
    config: Configuration,
    /// By replica.
    stored: Vec<Stored>,
}

impl Disks {
    fn per_object(setup: &Setup) -> Vec<Self> {
        let disks = |key: Key| Self {
            config: Configuration::first(key, setup),
            stored: vec![Stored::default(); setup.nodes()],
        };
        (0..setup.keys()).map(disks).collect()
    }
}

/// Every member of the master's configuration holds each answered write, or a later one by the same client.
struct NoStaleMember {
    disks: Vec<Disks>,
    /// By object, each client's latest answered write.
    answered: Vec<BTreeMap<u16, RequestId>>,
}

impl NoStaleMember {
    fn new(setup: &Setup) -> Self {
        Self { disks: Disks::per_object(setup), answered: vec![BTreeMap::new(); setup.keys() as usize] }
    }

    fn check(&self, key: Key, member: NodeId, write: RequestId) -> Result<(), String> {
        let Disks { config, stored } = &self.disks[key as usize];
        let Stored { stamp, state, .. } = &stored[member.index()];
        ensure!(
            !config.members().contains(member) || state.latest(write) >= Some(write),
            "The write {write} to k{key} was answered, but {member}, a member of {config:?}, holds {state:?} of {stamp:?}, \
             which lacks it."
        );
        Ok(())
    }

    fn check_all(&self, key: Key, member: NodeId) -> Result<(), String> {
        self.answered[key as usize].values().try_for_each(|write| self.check(key, member, *write))
    }
}

impl Invariant for NoStaleMember {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        match (fact, from) {
            (Fact::Configured(key, config), _) => {
                self.disks[*key as usize].config = *config;
                config.members().iter().try_for_each(|member| self.check_all(*key, member))
            }
            (Fact::Stored(key, stored), Address::Node(replica)) => {
                self.disks[*key as usize].stored[replica.index()] = stored.clone();
                self.check_all(*key, replica)
            }
            (Fact::Answered(key, write), _) => {
                let latest: &mut RequestId = self.answered[*key as usize].entry(write.client.index).or_insert(*write);
                *latest = (*latest).max(*write);
                self.disks[*key as usize]
                    .config
                    .members()
                    .iter()
                    .try_for_each(|member| self.check(*key, member, *write))
            }
            (Fact::Stored(..), Address::Client(_)) => Ok(()),
        }
    }
}

fn replicas<'a>(view: &View<'a, Server>, key: Key) -> impl Iterator<Item = (NodeId, &'a Replica)> + use<'a> {
    view.nodes().filter_map(move |(node, server)| Some((node, server.replica(key)?)))
}

/// The master's configurations, if it is up.
fn configurations<'a>(view: &View<'a, Server>) -> impl Iterator<Item = (Key, Configuration)> + use<'a> {
    let objects: &[Master] =
        if let Some(Server::Master(objects, _)) = view.node(view.setup().extra(0)) { objects } else { &[] };
    (0..).zip(objects.iter().map(|object| object.config))
}

/// At most one running replica holds a lease that is valid by its own clock.
fn one_lease(view: &View<'_, Server>) -> Result<(), String> {
    for key in 0..view.setup().keys() {
        let mut holders = replicas(view, key).filter_map(|(node, replica)| {
            let left = replica.primary.as_ref()?.lease.checked_sub(view.clock(node)).filter(|left| !left.is_zero())?;
            Some((node, replica.object.stored.version, left))
        });
        if let (Some((one, its, left)), Some((other, others, other_left))) = (holders.next(), holders.next()) {
            let (ms, other_ms): (u128, u128) = (left.as_millis(), other_left.as_millis());
            return Err(format!(
                "Two replicas may both serve reads of k{key}: {one} has {ms}ms left on its lease for {its:?}, and {other} has \
                 {other_ms}ms left on its lease for {others:?}."
            ));
        }
    }
    Ok(())
}

/// While the master's primary is ready in the current version, all members hold the same state.
fn members_agree(view: &View<'_, Server>) -> Result<(), String> {
    for (key, config) in configurations(view) {
        let Some(leader) = view.node(config.primary).and_then(|server| server.replica(key)) else { continue };
        let led: &Stored = &leader.object.stored;
        if led.version != config.version || !leader.primary.as_ref().is_some_and(|primary| primary.is_ready()) {
            continue;
        }
        for (member, replica) in replicas(view, key).filter(|(node, _)| config.secondaries.contains(*node)) {
            let held: &Stored = &replica.object.stored;
            // Equal stamps have an invariant of their own, and are much quicker to compare.
            ensure!(
                held.stamp == led.stamp || held.state == led.state,
                "The primary of k{key} is ready in {config:?} with {:?} of {:?}, but {member} holds {:?} of {:?}.",
                led.state,
                led.stamp,
                held.state,
                held.stamp
            );
        }
    }
    Ok(())
}

/// Equal stamps mean equal states.
#[derive(Default)]
struct StampsIdentifyStates(BTreeMap<(Key, Stamp), Rc<State>>);

impl Invariant for StampsIdentifyStates {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Stored(key, Stored { stamp, state, .. }) = fact {
            let first: &Rc<State> = self.0.entry((*key, *stamp)).or_insert_with(|| state.clone());
            ensure!(
                first == state,
                "{from} stores k{key} = {state:?} under {stamp:?}, which already stands for {first:?}."
            );
        }
        Ok(())
    }
}

/// Versions and stamps never fall, even across a restart, and a primary is never its own secondary.
struct Monotonic(Vec<Disks>);

impl Monotonic {
    fn new(setup: &Setup) -> Self {
        Self(Disks::per_object(setup))
    }
}

impl Invariant for Monotonic {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        match (fact, from) {
            (Fact::Configured(key, new), _) => {
                let old: Configuration = std::mem::replace(&mut self.0[*key as usize].config, *new);
                ensure!(new.version > old.version || *new == old, "The master takes k{key} from {old:?} to {new:?}.");
                ensure!(
                    !new.secondaries.contains(new.primary),
                    "The primary of k{key} is its own secondary in {new:?}."
                );
            }
            (Fact::Stored(key, new), Address::Node(replica)) => {
                let old: Stored = std::mem::replace(&mut self.0[*key as usize].stored[replica.index()], new.clone());
                ensure!(
                    new.version >= old.version,
                    "{replica} takes k{key} back from {:?} to {:?}.",
                    old.version,
                    new.version
                );
                ensure!(
                    new.stamp >= old.stamp,
                    "{replica} takes k{key} back from {:?} of {:?} to {:?} of {:?}.",
                    old.state,
                    old.stamp,
                    new.state,
                    new.stamp
                );
            }
            _ => {}
        }
        Ok(())
    }
}

/// Once it is calm, every running replica is a member again.
struct AllRejoin;

impl Invariant for AllRejoin {
    type Node = Server;

    fn eventually(&mut self, view: &View<'_, Server>) -> Result<(), String> {
        for (key, config) in configurations(view) {
            if let Some((outsider, _)) = replicas(view, key).find(|(node, _)| !config.members().contains(*node)) {
                return Err(format!("{outsider} has yet to rejoin k{key}, which is at {config:?}"));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use faultline_harness::Scenario;

    use super::*;
    use crate::blue::messages::Version;

    #[test]
    fn one_stamp_for_two_states_is_caught() {
        let stamp = Stamp { version: Version(1), seq: 1 };
        let stored = |value| Stored {
            version: Version(1),
            stamp,
            state: Rc::new(State::default().written(RequestId::default(), value)),
        };
        let mut invariant = StampsIdentifyStates::default();
        let mut store = |node, value| invariant.on_fact(NodeId(node).into(), &Fact::Stored(0, stored(value)));
        assert_eq!((store(0, 7), store(1, 7)), (Ok(()), Ok(())));
        assert_eq!(store(2, 8).unwrap_err(), "n2 stores k0 = 8 under v1.1, which already stands for 7.");
    }

    #[test]
    fn a_falling_version_and_a_primary_among_its_secondaries_are_caught() {
        let first = Configuration { version: Version(2), primary: NodeId(0), secondaries: Default::default() };
        let stored = |version| Stored { version: Version(version), ..Stored::default() };
        let fires = |fact| {
            Monotonic(vec![Disks { config: first, stored: vec![stored(2)] }]).on_fact(NodeId(0).into(), &fact).is_err()
        };
        assert!(!fires(Fact::Configured(0, first)) && !fires(Fact::Stored(0, stored(2))));
        assert!(fires(Fact::Stored(0, stored(1))));
        assert!(fires(Fact::Configured(0, Configuration { version: Version(1), ..first })));
        assert!(fires(Fact::Configured(
            0,
            Configuration { version: Version(3), secondaries: first.members(), ..first }
        )));
    }

    #[test]
    fn a_replica_that_cannot_rejoin_is_caught() {
        let toml = "system = 'blue'\ncalm = '1s'\nop = []\nstep = [{ for = 'forever', fault.partition.target = 'n2' }]";
        let blue = crate::blue::system();
        let run = blue.run(&Scenario::from_toml("cut", toml).unwrap().plan(&blue, 0).unwrap()).unwrap();
        assert!(run.failure("all-rejoin").unwrap().violation.summary.contains("n2 has yet to rejoin k0"));
    }
}
