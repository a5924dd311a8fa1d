//! Leading one object for one version.

use std::rc::Rc;
use std::time::Duration;

use faultline_harness::spec::Step;
use faultline_harness::{NodeId, RequestId};

use super::bugs;
use super::messages::{Fact, Message, Stamp, State, Stored};
use super::replica::Object;
use super::server::Cx;
use super::spec;
use crate::common::NodeSet;

#[derive(Clone, Copy, Debug)]
pub(super) enum Phase {
    /// For a first grant, which shows that the old primary's lease is over.
    Waiting,
    /// Writing to every secondary.
    Round { silent: NodeSet, deadline: Duration },
    /// Asking for these secondaries. There is no way back, since a delayed decree may still apply.
    Decreeing { secondaries: NodeSet },
    /// The only phase that takes requests.
    Ready,
    /// Sending the state to a replica that wants to join.
    Copying { joiner: NodeId, deadline: Duration },
}

pub(super) struct Primary {
    pub phase: Phase,
    /// On this replica's clock.
    pub lease: Duration,
    /// Of the latest update sent.
    seq: u64,
    /// The write that is stored here but not yet answered.
    pending: Option<RequestId>,
    /// Whether this version may be led. One from before a restart may not: its sequence numbers are forgotten, and
    /// its grants may echo the clock of the previous life.
    fresh: bool,
}

impl Primary {
    /// Starts to lead a new version, keeping any write left from the `previous`.
    pub fn begin(cx: &mut Cx<'_>, object: &Object, previous: Option<Self>) -> Self {
        if previous.is_none() {
            cx.claim_role("primary");
        }
        object.poll(cx);
        let pending: Option<RequestId> = previous.and_then(|previous| previous.pending);
        Self { phase: Phase::Waiting, lease: Duration::ZERO, seq: 0, pending, fresh: true }
    }

    /// Finds itself still primary after a restart, and asks for a fresh version.
    pub fn after_restart(cx: &mut Cx<'_>, object: &Object) -> Self {
        cx.probe("fresh-version");
        cx.claim_role("primary");
        let mut primary = Self { phase: Phase::Waiting, lease: Duration::ZERO, seq: 0, pending: None, fresh: false };
        cx.step(|| spec::ask_fresh_version(object));
        primary.decree(cx, object, object.config.secondaries);
        primary
    }

    pub fn is_ready(&self) -> bool {
        matches!(self.phase, Phase::Ready)
    }

    pub fn on_grant(&mut self, cx: &mut Cx<'_>, object: &mut Object, sent_at: Duration) {
        if self.fresh {
            self.lease = self.lease.max(sent_at + object.settings.lease);
            if matches!(self.phase, Phase::Waiting) {
                self.reconcile(cx, object);
            }
        }
    }

    /// Makes every member hold this replica's state, whatever half-finished writes they have.
    fn reconcile(&mut self, cx: &mut Cx<'_>, object: &mut Object) {
        let Stored { version, state, .. } = object.stored.clone();
        if cx.has_bug(bugs::NO_RECONCILE) && self.pending.is_none() {
            self.phase = Phase::Ready;
            return cx.note(format_args!("leads k{} = {state:?} in {version:?} without reconciling", object.key));
        }
        if version.0 > 1 {
            cx.note(format_args!("reconciles k{} to {state:?} in {version:?}", object.key));
            cx.probe("reconcile");
        }
        self.start_round(cx, object, state, spec::reconcile);
    }

    /// Answers a read, if the lease holds at this very moment.
    pub fn cli_read(&self, cx: &mut Cx<'_>, object: &Object, id: RequestId) -> bool {
        let (key, Stored { version, state, .. }) = (object.key, &object.stored);
        match self.lease.saturating_sub(cx.now()) {
            _ if cx.has_bug(bugs::NO_LEASE) => {
                cx.note(format_args!("reads k{key} = {state:?} as primary of {version:?}"))
            }
            Duration::ZERO => {
                cx.probe("lease-expired");
                return false;
            }
            left => {
                let ms: u128 = left.as_millis();
                cx.note(format_args!(
                    "reads k{key} = {state:?} as primary of {version:?}, with {ms}ms left on its lease"
                ));
            }
        }
        cx.step(|| spec::cli_read(object));
        cx.send(id.client, &Message::Reply { id, value: state.value });
        true
    }

    pub fn cli_write(&mut self, cx: &mut Cx<'_>, object: &mut Object, id: RequestId, value: u64) {
        match object.stored.state.latest(id) {
            Some(latest) if latest == id => Self::reply_finished_write(cx, object, id),
            Some(latest) if latest > id => {}
            _ => {
                self.pending = Some(id);
                let state = Rc::new(object.stored.state.written(id, value));
                self.start_round(cx, object, state, |object| spec::cli_write(object, id, value));
            }
        }
    }

    fn reply_finished_write(cx: &mut Cx<'_>, object: &Object, id: RequestId) {
        cx.fact(Fact::Answered(object.key, id));
        let ok = object.config.members().len() >= object.settings.min_ok;
        cx.step(|| spec::reply_finished_write(object, id, ok));
        if ok {
            return cx.send(id.client, &Message::Reply { id, value: None });
        }
        cx.probe("too-few-copies");
        cx.send(id.client, &Message::TooFewCopies { id });
    }

    fn stamp(&self, object: &Object) -> Stamp {
        Stamp { version: object.stored.version, seq: self.seq }
    }

    fn send_update(&self, cx: &mut Cx<'_>, object: &Object, to: NodeSet) {
        cx.multicast(
            to.iter(),
            &Message::Update { key: object.key, stamp: self.stamp(object), state: object.stored.state.clone() },
        );
    }

    fn start_round(
        &mut self,
        cx: &mut Cx<'_>,
        object: &mut Object,
        state: Rc<State>,
        step: impl FnOnce(&Object) -> Step,
    ) {
        self.seq += 1;
        object.store(cx, Stored { version: object.stored.version, stamp: self.stamp(object), state });
        cx.step(|| step(object));
        self.send_update(cx, object, object.config.secondaries);
        self.await_acks(cx, object, object.config.secondaries, cx.now() + object.settings.round_timeout);
    }

    fn await_acks(&mut self, cx: &mut Cx<'_>, object: &Object, silent: NodeSet, deadline: Duration) {
        self.phase = if silent.is_empty() { Phase::Ready } else { Phase::Round { silent, deadline } };
        if let Some(id) = self.pending.take_if(|_| silent.is_empty()) {
            Self::reply_finished_write(cx, object, id);
        }
    }

    pub fn on_ack(&mut self, cx: &mut Cx<'_>, object: &Object, from: NodeId, stamp: Stamp) {
        match self.phase {
            _ if stamp != self.stamp(object) => {}
            Phase::Round { silent, deadline } => self.await_acks(cx, object, silent.without(from), deadline),
            // No write may come between the copy and the decree.
            Phase::Copying { joiner, .. } if joiner == from => self.add_joiner(cx, object, joiner),
            _ => {}
        }
    }

    pub fn on_join(&mut self, cx: &mut Cx<'_>, object: &Object, joiner: NodeId) {
        if !self.is_ready() {
            return;
        }
        if cx.has_bug(bugs::JOIN_WITHOUT_COPY) {
            cx.note(format_args!("lets {joiner} join k{} without a copy", object.key));
            return self.add_joiner(cx, object, joiner);
        }
        self.seq += 1;
        self.phase = Phase::Copying { joiner, deadline: cx.now() + object.settings.round_timeout };
        cx.step(|| spec::copy_to_joiner(object, joiner));
        self.send_update(cx, object, NodeSet::default().with(joiner));
    }

    fn add_joiner(&mut self, cx: &mut Cx<'_>, object: &Object, joiner: NodeId) {
        cx.step(|| spec::add_joiner(object, joiner));
        self.decree(cx, object, object.config.secondaries.with(joiner));
    }

    pub fn on_tick(&mut self, cx: &mut Cx<'_>, object: &Object) {
        cx.multicast(
            object.config.secondaries.iter(),
            &Message::Heartbeat { key: object.key, version: object.stored.version },
        );
        match self.phase {
            Phase::Round { silent, deadline } if cx.now() >= deadline => self.kill_failed(cx, object, silent),
            Phase::Round { silent, .. } => self.send_update(cx, object, silent),
            Phase::Copying { deadline, .. } if cx.now() >= deadline => self.phase = Phase::Ready,
            Phase::Copying { joiner, .. } => self.send_update(cx, object, NodeSet::default().with(joiner)),
            Phase::Decreeing { secondaries } => object.decree(cx, secondaries),
            Phase::Waiting | Phase::Ready => {}
        }
    }

    pub fn on_peer_dead(&mut self, cx: &mut Cx<'_>, object: &Object, peer: NodeId) {
        if matches!(self.phase, Phase::Ready | Phase::Round { .. }) && object.config.secondaries.contains(peer) {
            self.kill_failed(cx, object, NodeSet::default().with(peer));
        }
    }

    fn kill_failed(&mut self, cx: &mut Cx<'_>, object: &Object, failed: NodeSet) {
        cx.note(format_args!("takes {failed:?} for dead, and asks to drop them from k{}", object.key));
        cx.probe("kill");
        cx.step(|| spec::kill_failed(object, failed));
        self.decree(cx, object, object.config.secondaries.minus(failed));
    }

    fn decree(&mut self, cx: &mut Cx<'_>, object: &Object, secondaries: NodeSet) {
        self.phase = Phase::Decreeing { secondaries };
        object.decree(cx, secondaries);
    }
}
