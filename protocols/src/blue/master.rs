//! The master's part in one object: its configuration, and who may hold its lease.

use std::time::Duration;

use faultline_harness::NodeId;
use faultline_harness::workload::Key;

use super::bugs;
use super::messages::{Configuration, Fact, Message, Record, Version};
use super::server::Cx;
use super::settings::Settings;
use super::spec;
use crate::common::NodeSet;

pub(super) struct Master {
    key: Key,
    pub config: Configuration,
    /// Who was last granted the lease, in this life.
    holder: Option<NodeId>,
    /// When every lease granted so far is certainly over.
    expiry: Duration,
    lease_wait: Duration,
}

impl Master {
    pub fn start(cx: &mut Cx<'_>, key: Key, stored: Option<Configuration>, settings: Settings) -> Self {
        let lease_wait: Duration =
            if cx.has_bug(bugs::NO_DRIFT_MARGIN) { settings.lease } else { settings.lease_wait() };
        // Grants are not stored, so after a restart anyone may hold a lease.
        let expiry: Duration = if stored.is_some() { cx.now() + lease_wait } else { Duration::ZERO };
        let config: Configuration = stored.unwrap_or(Configuration::first(key, cx.setup()));
        let mut master = Self { key, config, holder: None, expiry, lease_wait };
        master.configure(cx, config);
        cx.step(|| spec::recover_master(key, config));
        master
    }

    pub fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        let grant: Option<Duration> = match message {
            Message::Poll { version, sent_at, .. } => self.grant_lease(cx, from, version).then_some(sent_at),
            Message::Decree { expect, secondaries, .. } => {
                self.death_decree(cx, from, expect, secondaries);
                None
            }
            _ => return,
        };
        cx.send(from, &Message::Config { key: self.key, config: self.config, grant });
    }

    /// The report may be false. The master cannot know, and does not check.
    fn death_decree(&mut self, cx: &mut Cx<'_>, from: NodeId, expect: Version, secondaries: NodeSet) {
        let old: Configuration = self.config;
        if expect != old.version || !old.members().contains(from) {
            return;
        }
        let secondaries: NodeSet = if from == old.primary { secondaries } else { old.secondaries.without(from) };
        self.configure(cx, Configuration { version: Version(expect.0 + 1), primary: from, secondaries });
        cx.step(|| spec::death_decree(self.key, old, self.config));
        cx.note(format_args!("moves k{} to {:?}", self.key, self.config));
        if from != old.primary {
            cx.probe("takeover");
        } else if secondaries.len() > old.secondaries.len() {
            cx.probe("rejoin");
        }
    }

    fn configure(&mut self, cx: &mut Cx<'_>, config: Configuration) {
        self.config = config;
        cx.persist(&Record::Configured(self.key, config));
        cx.fact(Fact::Configured(self.key, config));
    }

    fn grant_lease(&mut self, cx: &mut Cx<'_>, to: NodeId, version: Version) -> bool {
        if to != self.config.primary || version != self.config.version {
            return false;
        }
        if self.holder != Some(to) {
            let (key, left): (Key, Duration) = (self.key, self.expiry.saturating_sub(cx.now()));
            if !left.is_zero() && !cx.has_bug(bugs::NO_LEASE_WAIT) && !cx.has_bug(bugs::NO_LEASE) {
                cx.probe("lease-wait");
                return false;
            }
            match (self.holder, left.as_millis()) {
                (None, 0) => cx.note(format_args!("grants {to} the lease on k{key}")),
                (Some(last), 0) => cx.note(format_args!("grants {to} the lease on k{key}, taking {last}'s to be over")),
                (Some(last), ms) => {
                    cx.note(format_args!("grants {to} the lease on k{key}, though {last}'s may last {ms}ms more"))
                }
                (None, ms) => {
                    cx.note(format_args!("grants {to} the lease on k{key}, though an old one may last {ms}ms more"))
                }
            }
        }
        (self.holder, self.expiry) = (Some(to), cx.now() + self.lease_wait);
        cx.step(|| spec::grant_lease(self.key, self.config, to));
        true
    }
}
