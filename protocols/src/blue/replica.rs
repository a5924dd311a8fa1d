//! What every replica does for one object, whether it is primary, secondary or outside the group.

use std::rc::Rc;
use std::time::Duration;

use faultline_harness::workload::{Key, RegisterOp};
use faultline_harness::{Address, NodeId, Request};

use super::bugs;
use super::messages::{Configuration, Fact, Message, Record, Stamp, State, Stored, Version};
use super::primary::Primary;
use super::server::Cx;
use super::settings::Settings;
use super::spec;
use crate::common::NodeSet;

/// A replica's copy of an object, and what it knows of the group.
pub(super) struct Object {
    pub key: Key,
    pub stored: Stored,
    /// The latest heard of, which may be older than `stored.version`.
    pub config: Configuration,
    pub settings: Settings,
}

impl Object {
    pub fn store(&mut self, cx: &mut Cx<'_>, stored: Stored) {
        self.stored = stored;
        cx.persist(&Record::Stored(self.key, self.stored.clone()));
        cx.fact(Fact::Stored(self.key, self.stored.clone()));
    }

    pub fn poll(&self, cx: &mut Cx<'_>) {
        cx.send(cx.setup().extra(0), &Message::Poll { key: self.key, version: self.stored.version, sent_at: cx.now() });
    }

    pub fn decree(&self, cx: &mut Cx<'_>, secondaries: NodeSet) {
        cx.send(cx.setup().extra(0), &Message::Decree { key: self.key, expect: self.stored.version, secondaries });
    }
}

pub(super) struct Replica {
    pub object: Object,
    pub primary: Option<Primary>,
    /// When the primary was last heard from.
    heard: Duration,
    /// The version in which it last asked to take over.
    asked: Version,
}

impl Replica {
    pub fn start(cx: &mut Cx<'_>, key: Key, stored: Stored, settings: Settings) -> Self {
        cx.fact(Fact::Stored(key, stored.clone()));
        let object = Object { key, stored, config: Configuration::first(key, cx.setup()), settings };
        cx.step(|| spec::recover_replica(&object));
        cx.step(|| spec::restart(&object));
        object.poll(cx);
        Self { object, primary: None, heard: cx.now(), asked: Version(0) }
    }

    pub fn on_message(&mut self, cx: &mut Cx<'_>, from: Address, message: Message) {
        let object: &mut Object = &mut self.object;
        match (message, from, &mut self.primary) {
            (Message::Request(request), ..) => self.on_request(cx, request),
            (Message::Config { config, grant, .. }, ..) => self.on_config(cx, config, grant),
            (Message::Update { stamp, state, .. }, Address::Node(from), _) => self.store_update(cx, from, stamp, state),
            (Message::Heartbeat { version, .. }, ..) if version >= object.stored.version => self.heard = cx.now(),
            (Message::BadVersion { .. }, ..) => object.poll(cx),
            (Message::Ack { stamp, .. }, Address::Node(from), Some(primary)) => primary.on_ack(cx, object, from, stamp),
            (Message::Join { version, .. }, Address::Node(from), Some(primary)) if version == object.stored.version => {
                primary.on_join(cx, object, from);
            }
            _ => {}
        }
    }

    fn on_request(&mut self, cx: &mut Cx<'_>, Request { id, op }: Request<RegisterOp>) {
        let taken: bool = match (self.primary.as_mut().filter(|primary| primary.is_ready()), op) {
            (Some(primary), RegisterOp::Read { .. }) => primary.cli_read(cx, &self.object, id),
            (Some(primary), RegisterOp::Write { value, .. }) => {
                primary.cli_write(cx, &mut self.object, id, value);
                true
            }
            _ => false,
        };
        if !taken {
            cx.send(id.client, &Message::Refused { id, primary: self.object.config.primary });
        }
    }

    fn store_update(&mut self, cx: &mut Cx<'_>, from: NodeId, stamp: Stamp, state: Rc<State>) {
        let (key, Stored { version, stamp: held, .. }) = (self.object.key, self.object.stored.clone());
        if stamp.version < version {
            if !cx.has_bug(bugs::ACK_OLD_VERSION) && !cx.has_bug(bugs::NO_VERSION_CHECK) {
                cx.probe("bad-version");
                return cx.send(from, &Message::BadVersion { key });
            }
            cx.note(format_args!("is at {version:?}, yet acknowledges {from}'s k{key} = {state:?} of {stamp:?}"));
        } else if stamp.version > version {
            self.primary = None;
        }
        self.heard = cx.now();

        let unordered: bool =
            cx.has_bug(bugs::NO_STAMP_CHECK) || (cx.has_bug(bugs::NO_VERSION_CHECK) && stamp.version < version);
        if stamp > held || (unordered && stamp < held) {
            if stamp < held {
                cx.note(format_args!(
                    "stores k{key} = {state:?} of {stamp:?} over {:?} of {held:?}",
                    self.object.stored.state
                ));
            }
            self.object.store(cx, Stored { version: version.max(stamp.version), stamp, state });
        }
        cx.step(|| spec::store_update(&self.object, stamp));
        cx.send(from, &Message::Ack { key, stamp });
    }

    fn on_config(&mut self, cx: &mut Cx<'_>, config: Configuration, grant: Option<Duration>) {
        let object: &mut Object = &mut self.object;
        if config.version < object.stored.version {
            return;
        }
        object.config = config;
        let leads: bool = config.primary == cx.me();
        if config.version > object.stored.version {
            object.store(cx, Stored { version: config.version, ..object.stored.clone() });
            cx.step(|| spec::learn_config(object, config.version));
            self.heard = cx.now();
            let previous: Option<Primary> = self.primary.take();
            self.primary = leads.then(|| Primary::begin(cx, object, previous));
        } else if leads && self.primary.is_none() {
            self.primary = Some(Primary::after_restart(cx, object));
        } else if let (Some(primary), Some(sent_at)) = (&mut self.primary, grant) {
            primary.on_grant(cx, object, sent_at);
        }
    }

    pub fn on_tick(&mut self, cx: &mut Cx<'_>) {
        self.object.poll(cx);
        let Object { key, config, settings, .. } = self.object;
        match &mut self.primary {
            Some(primary) => primary.on_tick(cx, &self.object),
            None if config.version != self.object.stored.version => {}
            None if !config.members().contains(cx.me()) => {
                cx.send(config.primary, &Message::Join { key, version: config.version })
            }
            None if cx.now() >= self.heard + settings.takeover_timeout => self.report_primary_dead(cx),
            None => {}
        }
    }

    pub fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        match &mut self.primary {
            Some(primary) => primary.on_peer_dead(cx, &self.object, peer),
            None if peer == self.object.config.primary => self.report_primary_dead(cx),
            None => {}
        }
    }

    /// Asks to take over, and carries on as a secondary until the master says otherwise.
    fn report_primary_dead(&mut self, cx: &mut Cx<'_>) {
        let Object { key, config, .. } = self.object;
        if config.version == self.object.stored.version && config.secondaries.contains(cx.me()) {
            if std::mem::replace(&mut self.asked, config.version) != config.version {
                cx.note(format_args!("takes {} for dead, and asks to lead k{key}", config.primary));
            }
            self.object.decree(cx, config.secondaries.without(cx.me()));
        }
    }

    pub fn status(&self) -> String {
        let role: String =
            self.primary.as_ref().map_or("follows".to_owned(), |primary| format!("leads, {:?},", primary.phase));
        format!("{role} at {:?}", self.object.stored.version)
    }
}
