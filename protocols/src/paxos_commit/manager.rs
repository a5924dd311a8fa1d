//! A resource manager votes on each transaction once, and having prepared never decides alone.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::NodeId;
use faultline_harness::checkers::commit::{self, Decision};

use super::messages::{Entry, Fact, Message, Record};
use super::operation::Op;
use super::server::{Cx, Timer};
use super::settings::Settings;
use super::store::Store;
use super::terms::{Ballot, Instance, Reason, Rm, RmState, Txn, TxnId, Vote};
use super::{bugs, spec};
use crate::common::Table;

/// Its part in a transaction in which it is no longer working.
struct Branch {
    state: RmState,
    /// None if it heard of the abort before it had voted.
    vote: Option<Vote>,
    /// None unless it prepared.
    op: Option<Op>,
}

/// A prepared transaction whose outcome it has yet to learn.
struct Doubt {
    txn: Txn,
    /// Whom it expects to hear from.
    leader: NodeId,
}

pub(super) struct Manager {
    pub rm: Rm,
    pub store: Store,
    branches: Table<TxnId, Branch>,
    doubts: BTreeMap<TxnId, Doubt>,
    ask_timeout: Duration,
}

impl Manager {
    pub fn start(cx: &mut Cx<'_>, rm: Rm, records: Vec<Record>) -> Self {
        let mut manager = Self {
            rm,
            store: Store::opening(rm, cx.setup()),
            branches: Table::with_capacity(records.len() / 2),
            doubts: BTreeMap::new(),
            ask_timeout: Settings::of(cx.setup()).ask_timeout,
        };
        let entries = records.iter().filter_map(|it| if let Record::Manager(entry) = it { Some(entry) } else { None });
        // Each entry is reported as soon as it is synced, so a crash can have kept only the last from being reported.
        if let Some(last) = entries.inspect(|entry| manager.apply(entry)).last() {
            manager.report(cx, "RecoverManager", last);
        }
        cx.fact(Fact::ManagerStarted(rm, manager.branches.map(|branch| branch.state)));
        if cx.has_bug(bugs::LOCKS_NOT_RESTORED) {
            manager.store.unlock_all();
        }
        for id in manager.in_doubt().collect::<Vec<TxnId>>() {
            cx.note(format_args!("is still prepared for {id}"));
            cx.probe("restart-prepared");
            manager.ask(cx, id);
        }
        manager
    }

    /// The transactions that it has prepared and not yet decided.
    pub fn in_doubt(&self) -> impl Iterator<Item = TxnId> {
        self.doubts.keys().copied()
    }

    fn state(&self, id: TxnId) -> RmState {
        self.branches.get(&id).map_or(RmState::Working, |branch| branch.state)
    }

    pub fn on_message(&mut self, cx: &mut Cx<'_>, leader: NodeId, message: Message) {
        match message {
            Message::Prepare { txn, op } => self.on_prepare(cx, leader, txn, op),
            Message::Commit { id } => self.rm_rcv_commit_msg(cx, id),
            Message::Abort { id } => self.rm_rcv_abort_msg(cx, id),
            _ => {}
        }
    }

    /// A repeat gets the recorded vote, whatever has happened since: ballot 0 may carry only one value. Only a
    /// working manager may vote, so one that has heard of the abort first says nothing.
    fn on_prepare(&mut self, cx: &mut Cx<'_>, leader: NodeId, txn: Txn, op: Op) {
        let ins = Instance { id: txn.id, rm: self.rm };
        let val: Vote = match self.branches.get(&txn.id) {
            Some(Branch { vote: None, .. }) => return,
            Some(Branch { vote: Some(vote), .. }) => {
                cx.step(|| spec::proposal("RepeatVote", ins, Ballot::ZERO, vote));
                vote.clone()
            }
            None => self.rm_vote(cx, leader, txn, op),
        };
        cx.fact(Fact::Proposed { ins, bal: Ballot::ZERO, val: val.clone(), by: Some(self.rm) });
        cx.multicast(cx.replicas(), &Message::Vote { txn, val, leader });
    }

    /// `RMPrepare` or `RMChooseToAbort`. It never waits for a lock, which rules out deadlock.
    fn rm_vote(&mut self, cx: &mut Cx<'_>, leader: NodeId, txn: Txn, op: Op) -> Vote {
        let val: Vote = if let Some((blocker, reason)) = self.store.blocker(&op) {
            cx.note(format_args!("finds {} blocked by the locks of {blocker}", txn.id));
            cx.probe("lock-conflict");
            Vote::Aborted(reason)
        } else if let Some(readings) = self.store.read(&op) {
            Vote::Prepared(readings)
        } else {
            cx.probe("insufficient-funds");
            Vote::Aborted(Reason::Funds)
        };
        self.step(cx, Entry::Voted { txn, op, val: val.clone() });
        if let Some(doubt) = self.doubts.get_mut(&txn.id) {
            doubt.leader = leader;
            cx.claim_role("prepared");
            cx.set_timer(Timer::InDoubt(txn.id), self.ask_timeout);
        }
        val
    }

    fn rm_rcv_commit_msg(&mut self, cx: &mut Cx<'_>, id: TxnId) {
        let state: RmState = self.state(id);
        if state == RmState::Prepared || (state == RmState::Committed && cx.has_bug(bugs::COMMIT_TWICE)) {
            self.step(cx, Entry::Committed(id));
        }
    }

    /// An abort is recorded even for an unknown transaction, so that a late Prepare takes no lock.
    fn rm_rcv_abort_msg(&mut self, cx: &mut Cx<'_>, id: TxnId) {
        let state: RmState = self.state(id);
        if matches!(state, RmState::Working | RmState::Prepared) {
            self.step(cx, Entry::Aborted(id));
        }
        if state == RmState::Working {
            cx.probe("abort-before-prepare");
        }
    }

    pub fn on_timeout(&mut self, cx: &mut Cx<'_>, id: TxnId) {
        if cx.has_bug(bugs::ABORT_ON_TIMEOUT) {
            cx.note(format_args!("stops waiting for the outcome of {id}"));
            return self.rm_rcv_abort_msg(cx, id);
        }
        self.ask(cx, id);
    }

    pub fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        let orphans = self.doubts.values().filter(|doubt| doubt.leader == peer).map(|doubt| doubt.txn.id);
        orphans.collect::<Vec<TxnId>>().into_iter().for_each(|id| self.ask(cx, id));
    }

    /// Asks the next leader in turn for the outcome.
    fn ask(&mut self, cx: &mut Cx<'_>, id: TxnId) {
        let Some(doubt) = self.doubts.get_mut(&id) else { return };
        doubt.leader = cx.setup().replica_after(doubt.leader);
        cx.note(format_args!("asks {} for the outcome of {id}", doubt.leader));
        cx.send(doubt.leader, &Message::Ask { txn: doubt.txn });
        let wait: Duration = cx.rng().between(self.ask_timeout, self.ask_timeout * 3 / 2);
        cx.set_timer(Timer::InDoubt(id), wait);
    }

    /// Takes a step, durably, before anything can reveal it.
    fn step(&mut self, cx: &mut Cx<'_>, entry: Entry) {
        cx.persist(&Record::Manager(entry.clone()));
        self.apply(&entry);
        self.report(cx, spec::action_of(&entry), &entry);
        if let Entry::Committed(id) | Entry::Aborted(id) = entry {
            cx.cancel_timer(&Timer::InDoubt(id));
        }
        if self.doubts.is_empty() {
            cx.drop_role("prepared");
        }
    }

    /// The change in memory, which a restart repeats.
    fn apply(&mut self, entry: &Entry) {
        match *entry {
            Entry::Voted { txn, ref op, val: ref vote @ Vote::Prepared(_) } => {
                self.store.lock(txn.id, op);
                let branch = Branch { state: RmState::Prepared, vote: Some(vote.clone()), op: Some(op.clone()) };
                self.branches.insert(txn.id, branch);
                self.doubts.insert(txn.id, Doubt { txn, leader: NodeId(0) });
            }
            Entry::Voted { txn, ref val, .. } => {
                self.branches.insert(txn.id, Branch { state: RmState::Aborted, vote: Some(val.clone()), op: None });
            }
            Entry::Committed(id) => {
                if let Some(op) = self.close(id, RmState::Committed).op.clone() {
                    self.store.apply(&op);
                }
            }
            Entry::Aborted(id) => _ = self.close(id, RmState::Aborted),
        }
    }

    fn close(&mut self, id: TxnId, state: RmState) -> &Branch {
        self.store.unlock(id);
        self.doubts.remove(&id);
        let unvoted = Branch { state, vote: None, op: None };
        self.branches.entry(id).and_modify(|branch| branch.state = state).or_insert(unvoted)
    }

    /// Tells the history, the invariants and the spec of an entry that has been applied.
    fn report(&self, cx: &mut Cx<'_>, action: &str, entry: &Entry) {
        let rm: Rm = self.rm;
        let id: TxnId = match *entry {
            Entry::Voted { txn, ref op, ref val } => {
                let vote: commit::Vote = if val.is_prepared() { commit::Vote::Prepared } else { commit::Vote::Aborted };
                cx.record(commit::vote(rm, txn.id.to_string(), vote, txn.participants.iter()));
                cx.fact(Fact::Voted { rm, txn, op: op.clone(), val: val.clone() });
                txn.id
            }
            Entry::Committed(id) => {
                cx.record(commit::decide(rm, id.to_string(), Decision::Commit));
                if let Some(Branch { op: Some(Op::Bank(op)), .. }) = self.branches.get(&id) {
                    let balances = &self.store.accounts.balances;
                    for (account, balance) in op.changes().filter_map(|(key, _)| balances.get_key_value(&key)) {
                        cx.fact(Fact::Balance(rm, *account, *balance));
                    }
                }
                id
            }
            Entry::Aborted(id) => {
                cx.record(commit::decide(rm, id.to_string(), Decision::Abort));
                id
            }
        };
        cx.fact(Fact::Moved(Instance { id, rm }, self.state(id)));
        cx.step(|| spec::manager(action, id, rm, self.state(id)));
    }

    pub fn status(&self) -> Option<String> {
        let doubts: Vec<TxnId> = self.in_doubt().collect();
        (!doubts.is_empty()).then(|| format!("holds locks until it learns the outcome of {doubts:?}"))
    }
}
