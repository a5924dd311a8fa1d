//! A leader starts transactions, learns their votes, and finishes those that stall. Rival leaders are safe.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use faultline_harness::checkers::commit::{self, Decision};
use faultline_harness::{NodeId, Request};

use super::bank::Layout;
use super::messages::{Ending, Fact, Message, Record};
use super::operation::Op;
use super::progress::{Progress, Promises};
use super::server::{Cx, Timer};
use super::settings::Settings;
use super::terms::{AState, Ballot, Instance, Reason, Rm, Txn, TxnId, Vote};
use super::{bugs, spec};
use crate::common::Table;

/// After this many ballots a leader drops a transaction. Whoever still needs the outcome will ask again.
const ATTEMPTS_MAX: u32 = 4;

pub(super) struct Leader {
    /// The highest that it has used or been refused for. Only its own need be durable.
    highest: Ballot,
    open: BTreeMap<TxnId, Progress>,
    ended: Table<TxnId, Ending>,
    layout: Layout,
    vote_timeout: Duration,
}

impl Leader {
    pub fn start(cx: &mut Cx<'_>, records: &[Record]) -> Self {
        let used = records.iter().filter_map(|it| if let Record::Leader(ballot) = it { Some(*ballot) } else { None });
        Self {
            highest: used.max().unwrap_or(Ballot::ZERO),
            open: BTreeMap::new(),
            ended: Table::default(),
            layout: Layout::of(cx.setup()),
            vote_timeout: Settings::of(cx.setup()).vote_timeout,
        }
    }

    pub fn on_request(&mut self, cx: &mut Cx<'_>, Request { id, op }: Request<Op>) {
        if let Some(ending) = self.ended.get(&id) {
            return cx.send(id.client, &Message::Reply { id, ending: ending.clone() });
        }
        let txn = Txn { id, participants: op.participants(self.layout) };
        let progress: &Progress = self.open.entry(id).or_insert_with(|| {
            cx.step(|| spec::begin(txn));
            cx.claim_role("leader");
            cx.set_timer(Timer::Stalled(id), self.vote_timeout);
            Progress::new(txn, cx.setup().majority())
        });
        tell(cx, progress.unsettled(), &Message::Prepare { txn, op });
    }

    pub fn on_ask(&mut self, cx: &mut Cx<'_>, rm: Rm, mut txn: Txn) {
        if let Some(ending) = self.ended.get(&txn.id) {
            cx.step(|| spec::pc_decide(txn.id, ending));
            return tell(cx, [rm], &announcement(txn.id, ending));
        }
        if cx.has_bug(bugs::ASKER_ONLY) {
            txn.participants = [rm].into_iter().collect();
        }
        self.recover(cx, txn, format_args!("{rm} asked"));
    }

    /// Stops waiting for the votes of a participant that is said to be dead.
    pub fn on_manager_dead(&mut self, cx: &mut Cx<'_>, rm: Rm) {
        let waiting = self.open.values().filter(|progress| progress.unsettled().any(|other| other == rm));
        for txn in waiting.map(|progress| progress.txn).collect::<Vec<Txn>>() {
            self.recover(cx, txn, format_args!("{rm} seems dead"));
        }
    }

    /// Runs a ballot for `txn`, unless it has ended or one is running.
    pub fn recover(&mut self, cx: &mut Cx<'_>, txn: Txn, why: impl Display) {
        if self.ended.contains_key(&txn.id) {
            return;
        }
        let progress: &Progress = self.open.entry(txn.id).or_insert_with(|| {
            cx.probe("rival-leader");
            Progress::new(txn, cx.setup().majority())
        });
        if progress.ballot == Ballot::ZERO {
            self.phase1a(cx, txn.id, why);
        }
    }

    pub fn on_timeout(&mut self, cx: &mut Cx<'_>, id: TxnId) {
        match self.open.get(&id) {
            Some(progress) if progress.attempts < ATTEMPTS_MAX => self.phase1a(cx, id, "it timed out"),
            _ => _ = self.open.remove(&id),
        }
    }

    /// Starts a fresh ballot in every instance of the transaction that is not known to have chosen.
    fn phase1a(&mut self, cx: &mut Cx<'_>, id: TxnId, why: impl Display) {
        let Some(progress) = self.open.get_mut(&id) else { return };
        let bal: Ballot = self.highest.next(cx.me(), cx.setup().nodes());
        self.highest = bal;
        cx.persist(&Record::Leader(bal));
        progress.start_ballot(bal);
        cx.note(format_args!("starts {bal} for {id}, as {why}"));
        cx.claim_role("recoverer");
        cx.probe("recovery-ballot");
        for rm in progress.unsettled() {
            let ins = Instance { id, rm };
            cx.step(|| spec::phase1a(ins, bal));
            cx.multicast(cx.replicas(), &Message::Phase1a { ins, bal });
        }
        // Rivals that keep outbidding each other need to fall out of step.
        let wait: Duration = cx.rng().between(self.vote_timeout, self.vote_timeout * (1 + progress.attempts));
        cx.set_timer(Timer::Stalled(id), wait);
    }

    /// Once a majority has promised, proposes the highest vote that it reports, or else "aborted".
    pub fn phase2a(&mut self, cx: &mut Cx<'_>, acceptor: NodeId, ins: Instance, state: AState) {
        let bal: Ballot = state.mbal;
        let promises: Option<Promises> = self.open.get_mut(&ins.id).and_then(|it| it.promise(ins.rm, acceptor, state));
        let Some(Promises { from, highest }) = promises else { return };
        let (found, probe): (&dyn Display, &str) = match &highest {
            Some((_, val)) => (val, "vote-recovered"),
            None => (&"nothing", "vote-missing"),
        };
        let val: Vote = match &highest {
            Some((_, val)) if !cx.has_bug(bugs::RECOVERY_ABORTS) => val.clone(),
            _ => Vote::Aborted(Reason::Missing),
        };
        cx.note(format_args!("finds {found} at {from:?}, and proposes {val} as {ins} at {bal}"));
        cx.probe(probe);
        cx.fact(Fact::Proposed { ins, bal, val: val.clone(), by: None });
        cx.step(|| spec::proposal("Phase2a", ins, bal, &val));
        cx.multicast(cx.replicas(), &Message::Phase2a { ins, bal, val });
    }

    pub fn on_refused(&mut self, cx: &mut Cx<'_>, ins: Instance, mbal: Ballot) {
        self.highest = self.highest.max(mbal);
        if self.open.get(&ins.id).is_some_and(|progress| Ballot::ZERO < progress.ballot && progress.ballot < mbal) {
            cx.probe("outbid");
        }
    }

    pub fn on_phase2b(&mut self, cx: &mut Cx<'_>, acceptor: NodeId, ins: Instance, bal: Ballot, val: Vote) {
        let Some(progress) = self.open.get_mut(&ins.id) else { return };
        if let Some(acceptors) = progress.accept(ins.rm, acceptor, bal) {
            cx.note(format_args!("learns that {acceptors:?} accepted {val} as {ins} at {bal}"));
            self.pc_decide(cx, ins, val);
        }
    }

    /// Takes `chosen` as an instance's value, and announces the outcome if that settles it.
    pub fn pc_decide(&mut self, cx: &mut Cx<'_>, Instance { id, rm }: Instance, chosen: Vote) {
        let Some(progress) = self.open.get_mut(&id) else { return };
        progress.settle(rm, chosen);
        let (txn, Some(ending)) = (progress.txn, progress.ending()) else { return };
        self.open.remove(&id);
        cx.cancel_timer(&Timer::Stalled(id));

        let decision: Decision = if ending.is_ok() { Decision::Commit } else { Decision::Abort };
        cx.record(commit::decide(cx.me(), id.to_string(), decision));
        cx.fact(Fact::Announced(id, decision));
        cx.step(|| spec::pc_decide(id, &ending));
        cx.probe(if ending.is_ok() { "commit" } else { "abort" });
        tell(cx, txn.participants.iter(), &announcement(id, &ending));
        cx.send(id.client, &Message::Reply { id, ending: ending.clone() });
        self.ended.insert(id, ending);
    }

    pub fn status(&self) -> Option<String> {
        let (id, progress): (&TxnId, &Progress) = self.open.first_key_value()?;
        let (unsettled, open): (Vec<Rm>, usize) = (progress.unsettled().collect(), self.open.len());
        Some(format!("waits at {} for the votes of {unsettled:?} on {id} ({open} open in all)", progress.ballot))
    }
}

fn announcement(id: TxnId, ending: &Ending) -> Message {
    if ending.is_ok() { Message::Commit { id } } else { Message::Abort { id } }
}

fn tell(cx: &mut Cx<'_>, managers: impl IntoIterator<Item = Rm>, message: &Message) {
    managers.into_iter().for_each(|rm| cx.send(rm.node(cx.setup()), message));
}
