//! A Blue server is the master or a replica, and keeps each object apart.

use faultline_harness::workload::Key;
use faultline_harness::{Address, Context, Node, NodeId};

use super::master::Master;
use super::messages::{Configuration, Fact, Message, Record, Stored};
use super::replica::Replica;
use super::settings::Settings;

pub(super) type Cx<'a> = Context<'a, Server>;

/// Its part in each object, by key.
pub(super) enum Server {
    Master(Vec<Master>, Settings),
    Replica(Vec<Replica>, Settings),
}

#[derive(Debug, PartialEq)]
pub(super) struct Tick;

impl Node for Server {
    type Message = Message;
    type Timer = Tick;
    type Record = Record;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        let (settings, keys) = (Settings::of(cx.setup()), 0..cx.setup().keys());
        let mut configs: Vec<Option<Configuration>> = vec![None; keys.len()];
        let mut stored: Vec<Stored> = vec![Stored::default(); keys.len()];
        for record in records {
            match record {
                Record::Configured(key, config) => configs[key as usize] = Some(config),
                Record::Stored(key, latest) => stored[key as usize] = latest,
            }
        }
        if cx.me() == cx.setup().extra(0) {
            cx.claim_role("master");
            return Self::Master(
                keys.zip(configs).map(|(key, config)| Master::start(cx, key, config, settings)).collect(),
                settings,
            );
        }
        cx.set_timer(Tick, settings.heartbeat);
        Self::Replica(
            keys.zip(stored).map(|(key, stored)| Replica::start(cx, key, stored, settings)).collect(),
            settings,
        )
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: Address, message: Message) {
        let Some(key) = message.key() else { return };
        match (&mut *self, from) {
            (Self::Master(objects, _), Address::Node(from)) => objects[key as usize].on_message(cx, from, message),
            (Self::Master(..), Address::Client(_)) => {}
            (Self::Replica(objects, _), _) => objects[key as usize].on_message(cx, from, message),
        }
        let (Self::Master(_, settings) | Self::Replica(_, settings)) = self;
        if cx.log_len() > settings.records_max {
            cx.compact(self.records());
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, _: Tick) {
        if let Self::Replica(objects, settings) = self {
            objects.iter_mut().for_each(|object| object.on_tick(cx));
            if !objects.iter().any(|object| object.primary.is_some()) {
                cx.drop_role("primary");
            }
            cx.set_timer(Tick, settings.heartbeat);
        }
    }

    fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        if let Self::Replica(objects, _) = self {
            objects.iter_mut().for_each(|object| object.on_peer_dead(cx, peer));
        }
    }

    fn status(&self) -> Option<String> {
        let statuses: Vec<String> = match self {
            Self::Master(objects, _) => objects.iter().map(|object| format!("{:?}", object.config)).collect(),
            Self::Replica(objects, _) => objects.iter().map(Replica::status).collect(),
        };
        let labelled: Vec<String> =
            statuses.iter().enumerate().map(|(key, status)| format!("k{key} {status}")).collect();
        Some(labelled.join("; "))
    }
}

impl Server {
    fn records(&self) -> Vec<Record> {
        match self {
            Self::Master(objects, _) => {
                (0..).zip(objects).map(|(key, it)| Record::Configured(key, it.config)).collect()
            }
            Self::Replica(objects, _) => {
                (0..).zip(objects).map(|(key, it)| Record::Stored(key, it.object.stored.clone())).collect()
            }
        }
    }

    /// Its part in one object, if it is a replica.
    pub fn replica(&self, key: Key) -> Option<&Replica> {
        if let Self::Replica(objects, _) = self { objects.get(key as usize) } else { None }
    }
}
