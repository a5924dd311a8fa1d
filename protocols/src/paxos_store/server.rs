//! A PaxosStore server keeps each key apart, on one disk.

use std::rc::Rc;

use faultline_harness::workload::Key;
use faultline_harness::{Address, Context, Node, NodeId, RequestId};

use super::base::Slot;
use super::bugs;
use super::messages::{Fact, Kind, Message, Stored};
use super::replica::Replica;
use super::row::Row;
use super::settings::Settings;

pub(super) type Cx<'a> = Context<'a, Server>;

pub(super) struct Server {
    /// By key.
    replicas: Vec<Replica>,
    /// The most records that its log holds.
    records_max: usize,
}

/// Timers run only while a command waits, so an idle cluster is silent.
#[derive(Debug, PartialEq)]
pub(super) enum Timer {
    /// The key's slot is still undecided.
    Retry(Key),
    /// A fast read still lacks a quorum.
    Echoes(Key, RequestId),
}

impl Node for Server {
    type Message = Message;
    type Timer = Timer;
    type Record = Stored;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, records: Vec<Stored>) -> Self {
        let blank =
            |key: Key| -> Stored { Stored { slot: Slot::first(key), base: Rc::default(), row: Row::default() } };
        let mut latest: Vec<Stored> = (0..cx.setup().keys()).map(blank).collect();
        for record in records {
            let key: Key = record.slot.key;
            latest[key as usize] = record;
        }
        let settings: Settings = Settings::of(cx.setup());
        let records_max = (cx.setup().get::<u64>("compact_at") as usize).saturating_mul(latest.len());
        Self { records_max, replicas: latest.into_iter().map(|stored| Replica::start(cx, stored, settings)).collect() }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, _: Address, message: Message) {
        match message {
            Message::Request(command) => self.replica(command.op.key()).on_request(cx, command),
            Message::State(state, occasion) => self.replica(state.slot.key).on_message(cx, &state, occasion),
            Message::Reply { .. } => {}
        }
        if cx.log_len() > self.records_max {
            let mut records: Vec<Stored> = self.replicas.iter().map(|replica| replica.participant.record(cx)).collect();
            if cx.has_bug(bugs::BLANK_COMPACTION) {
                records.iter_mut().for_each(|record| record.row = Row::default());
            }
            cx.compact(records);
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Retry(key) => self.replica(key).on_retry(cx),
            Timer::Echoes(key, id) => self.replica(key).on_echoes_overdue(cx, id),
        }
    }

    fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        self.replicas.iter_mut().for_each(|replica| replica.on_peer_dead(cx, peer));
    }

    fn status(&self) -> Option<String> {
        Some(self.replicas.iter().map(Replica::status).collect::<Vec<String>>().join("; "))
    }

    fn message_kinds() -> Vec<String> {
        Kind::ALL.iter().map(|kind| format!("{kind:?}")).collect()
    }

    fn message_kind(message: &Message) -> Option<usize> {
        Some(message.kind() as usize)
    }
}

impl Server {
    fn replica(&mut self, key: Key) -> &mut Replica {
        &mut self.replicas[key as usize]
    }
}
