//! Whom a fault is aimed at, said symbolically and settled only when it strikes.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Cluster, Endpoint, Group, Invalid, NodeId, Rng, Shape};

/// One way of naming endpoints.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selector {
    /// A server or client by name: `n0`, `master`, `c2`.
    Name(String),
    /// `role:primary`: whichever running node claimed the role last.
    Role(String),
    /// `random`: one server, other than those the fault has already picked.
    Random,
    /// `minority`: the largest minority of the replicas, and at least one.
    Minority,
    /// `majority`: the smallest majority of the replicas.
    Majority,
    /// `replicas`: all of them.
    Replicas,
    /// `servers`: the replicas and any extra servers.
    Servers,
    /// `random-client`: one client.
    RandomClient,
    /// `some-clients`: each client with even odds.
    SomeClients,
    /// `clients`: all of them.
    Clients,
    /// `everyone`: servers and clients.
    Everyone,
    /// `actor`: whoever set off the step's trigger.
    Actor,
    /// `peer`: the other end of the message that set off the step's trigger.
    Peer,
    /// `last:struck`: the servers that were singled out by the latest lasting fault to single any out.
    Struck,
    /// `last:spared`: the servers that it left alone. A fault on them all does not count as singling them out.
    Spared,
    /// `last:spared-minority`: as many of those replicas as make a minority, role holders first. Without them
    /// the rest are a bare majority, which shares as few nodes as it can with the last.
    SparedMinority,
    /// `replica:behind`: the running replica that has lately heard least from the other servers.
    Behind,
}

const WORDS: [(&str, Selector); 15] = [
    ("random", Selector::Random),
    ("minority", Selector::Minority),
    ("majority", Selector::Majority),
    ("replicas", Selector::Replicas),
    ("servers", Selector::Servers),
    ("random-client", Selector::RandomClient),
    ("some-clients", Selector::SomeClients),
    ("clients", Selector::Clients),
    ("everyone", Selector::Everyone),
    ("actor", Selector::Actor),
    ("peer", Selector::Peer),
    ("last:struck", Selector::Struck),
    ("last:spared", Selector::Spared),
    ("last:spared-minority", Selector::SparedMinority),
    ("replica:behind", Selector::Behind),
];

impl From<&str> for Selector {
    fn from(text: &str) -> Self {
        match (text.strip_prefix("role:"), WORDS.iter().find(|(word, _)| *word == text)) {
            (Some(role), _) => Self::Role(role.to_owned()),
            (None, Some((_, selector))) => selector.clone(),
            (None, None) => Self::Name(text.to_owned()),
        }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(name),
            Self::Role(role) => write!(f, "role:{role}"),
            word => WORDS.iter().filter(|(_, each)| each == word).try_for_each(|(text, _)| f.write_str(text)),
        }
    }
}

impl Selector {
    /// The members, if they do not depend on chance or on the moment.
    fn fixed(&self, shape: &Shape) -> Option<Vec<Endpoint>> {
        Some(match self {
            Self::Name(name) => shape.find(name).into_iter().collect(),
            Self::Replicas => shape.endpoints().take(shape.replicas).collect(),
            Self::Servers => shape.endpoints().take(shape.servers()).collect(),
            Self::Clients => shape.endpoints().skip(shape.servers()).collect(),
            Self::Everyone => shape.endpoints().collect(),
            _ => return None,
        })
    }
}

/// The union of some [`Selector`]s, written as one string or a list of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Target(Vec<Selector>);

impl Target {
    pub(crate) fn everyone() -> Self {
        Selector::Everyone.into()
    }

    pub(crate) fn is_everyone(&self) -> bool {
        self.0 == [Selector::Everyone]
    }

    /// Whether it names nobody.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// This target and one more selector.
    #[must_use]
    pub fn and(mut self, selector: impl Into<Selector>) -> Self {
        self.0.push(selector.into());
        self
    }

    /// The members that do not depend on chance or on the moment: all of them, once the fault has struck.
    pub fn members(&self, shape: &Shape) -> Group {
        self.0.iter().filter_map(|selector| selector.fixed(shape)).flatten().collect()
    }

    pub(crate) fn nodes(&self, shape: &Shape) -> Vec<NodeId> {
        self.members(shape).into_iter().filter_map(Endpoint::node).collect()
    }

    pub(crate) fn is_fixed(&self, shape: &Shape) -> bool {
        self.0.iter().all(|selector| selector.fixed(shape).is_some())
    }

    pub(crate) fn uses(&self, selector: &Selector) -> bool {
        self.0.contains(selector)
    }

    pub(crate) fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.0.iter().try_for_each(|selector| match selector {
            Selector::Role(role) => Invalid::unless_known("role", role, &shape.roles),
            Selector::Name(name) if shape.find(name).is_none() => {
                let names = shape.endpoints().map(|endpoint| shape.name(endpoint));
                let roles = shape.roles.iter().map(|role| format!("role:{role}"));
                let words = WORDS.iter().map(|(word, _)| (*word).to_owned());
                Err(Invalid::unknown("target", name, names.chain(roles).chain(words)))
            }
            _ => Ok(()),
        })
    }

    /// The same target with each name in turn left out.
    pub(crate) fn narrower(&self) -> Vec<Self> {
        let without = |at: usize| -> Self { Self([&self.0[..at], &self.0[at + 1..]].concat()) };
        if self.0.len() > 1 { (0..self.0.len()).map(without).collect() } else { Vec::new() }
    }

    /// The same target for a cluster that has lost or renamed some members.
    pub(crate) fn rename(&mut self, new_name: &dyn Fn(&str) -> Option<String>) {
        self.0.retain_mut(|selector| match selector {
            Selector::Name(name) => new_name(name).map(|new| *name = new).is_some(),
            _ => true,
        });
    }
}

/// What settles the symbolic targets of one strike.
pub(crate) struct Aim<'a> {
    pub cluster: &'a dyn Cluster,
    pub rng: Rng,
    pub actor: Option<Endpoint>,
    pub peer: Option<Endpoint>,
    /// See [`Selector::Struck`].
    pub struck: &'a [NodeId],
    pub picked: Group,
}

impl Aim<'_> {
    /// Replaces whatever depends on chance or on the moment by names.
    pub fn pin(&mut self, target: &mut Target) {
        let shape: &Shape = self.cluster.shape();
        for selector in std::mem::take(&mut target.0) {
            if selector.fixed(shape).is_some() {
                target.0.push(selector);
                continue;
            }
            for member in self.choose(&selector) {
                self.picked.insert(member);
                target.0.push(Selector::Name(shape.name(member)));
            }
        }
    }

    fn choose(&mut self, selector: &Selector) -> Group {
        let shape: &Shape = self.cluster.shape();
        let clients = shape.endpoints().skip(shape.servers());
        let (replicas, minority) = (shape.endpoints().take(shape.replicas), (shape.replicas.max(3) - 1) / 2);
        let struck: Group = self.struck.iter().copied().map(Endpoint::Node).collect();
        let (mut pool, count): (Vec<Endpoint>, usize) = match selector {
            Selector::Struck => return struck,
            Selector::Spared => return &shape.endpoints().take(shape.servers()).collect::<Group>() - &struck,
            Selector::SparedMinority => (replicas.filter(|replica| !struck.contains(replica)).collect(), minority),
            Selector::Behind => return self.cluster.behind().map(Endpoint::Node).into_iter().collect(),
            Selector::Role(role) => return self.cluster.holder(role).map(Endpoint::Node).into_iter().collect(),
            Selector::Actor => return self.actor.into_iter().collect(),
            Selector::Peer => return self.peer.into_iter().collect(),
            Selector::SomeClients => return clients.filter(|_| self.rng.chance(0.5)).collect(),
            Selector::RandomClient => (clients.collect(), 1),
            Selector::Minority => (replicas.collect(), minority),
            Selector::Majority => (replicas.collect(), shape.replicas / 2 + 1),
            _ => (shape.endpoints().take(shape.servers()).filter(|each| !self.picked.contains(each)).collect(), 1),
        };
        self.rng.shuffle(&mut pool);
        if *selector == Selector::SparedMinority {
            let role =
                |replica: &Endpoint| shape.roles.iter().position(|role| self.cluster.holder(role) == replica.node());
            pool.sort_by_key(|replica| role(replica).unwrap_or(usize::MAX));
        }
        pool.into_iter().take(count).collect()
    }
}

impl From<Selector> for Target {
    fn from(selector: Selector) -> Self {
        Self(vec![selector])
    }
}

impl From<&str> for Target {
    fn from(text: &str) -> Self {
        Selector::from(text).into()
    }
}

impl Serialize for Target {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_slice() {
            [only] => serializer.collect_str(only),
            several => serializer.collect_seq(several.iter().map(Selector::to_string)),
        }
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany;
        impl<'de> de::Visitor<'de> for OneOrMany {
            type Value = Target;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a target such as \"n0\", \"random\" or \"role:primary\", or a list of them")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Target, E> {
                Ok(text.into())
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<Target, A::Error> {
                let mut target = Target::default();
                while let Some(text) = list.next_element::<String>()? {
                    target = target.and(text.as_str());
                }
                Ok(target)
            }
        }
        deserializer.deserialize_any(OneOrMany)
    }
}
