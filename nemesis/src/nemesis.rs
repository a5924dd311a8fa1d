//! Plays a schedule against a cluster.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::target::Aim;
use crate::{Cluster, Endpoint, Fault, FaultId, Group, Happening, Lasts, NodeId, Rng, Selector, Step};

/// A fault as it struck.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Strike {
    /// The position of its step in the schedule.
    pub step: usize,
    /// When it struck.
    pub at: Duration,
    /// The fault, with names in place of symbolic targets.
    pub fault: Fault,
    /// Who set off its trigger, and how many such events of theirs had passed in that instant, if it struck inside
    /// their handler.
    pub cued_by: Option<(Endpoint, u32)>,
}

/// One turn of a step, on its way to striking.
#[derive(Clone, Copy, Debug)]
struct Turn {
    step: usize,
    round: u32,
    actor: Option<Endpoint>,
    peer: Option<Endpoint>,
}

#[derive(Debug)]
enum Action {
    Begin(Turn),
    Strike(Turn),
    Heal(FaultId),
}

/// A turn waiting for its trigger.
#[derive(Debug)]
struct Watch {
    turn: Turn,
    happening: Happening,
    by: Group,
    skip: u32,
    /// The latest event let pass, and how many in a row were the same actor's in the same instant.
    passed: Option<(Duration, Endpoint, u32)>,
}

/// Injects and heals the faults of a schedule as time passes and events happen.
#[derive(Debug)]
pub struct Nemesis {
    steps: Vec<Step>,
    rng: Rng,
    /// By time, then by order of entry.
    agenda: BTreeMap<(Duration, usize), Action>,
    entered: usize,
    watches: Vec<Watch>,
    /// What those wait for, once each. A long run gathers many that never fire, and every message is looked up here.
    awaited: Vec<Happening>,
    /// Faults that the calm phase must heal.
    open: Vec<FaultId>,
    strikes: Vec<Strike>,
    /// See [`Selector::Struck`].
    struck: Vec<NodeId>,
}

impl Nemesis {
    /// A nemesis for `steps`, which have passed [`Step::validate`].
    pub fn new(steps: Vec<Step>, rng: Rng) -> Self {
        let mut nemesis = Self {
            steps,
            rng,
            agenda: BTreeMap::new(),
            entered: 0,
            watches: Vec::new(),
            awaited: Vec::new(),
            open: Vec::new(),
            strikes: Vec::new(),
            struck: Vec::new(),
        };
        for step in 0..nemesis.steps.len() {
            nemesis.enter(nemesis.steps[step].at, Action::Begin(Turn { step, round: 0, actor: None, peer: None }));
        }
        nemesis
    }

    /// When [`Nemesis::advance`] next has something to do.
    #[inline]
    pub fn next_due(&self) -> Option<Duration> {
        self.agenda.first_key_value().map(|((at, _), _)| *at)
    }

    /// Does everything due by `now`.
    pub fn advance(&mut self, now: Duration, cluster: &mut dyn Cluster) {
        while let Some(due) = self.agenda.first_entry().filter(|entry| entry.key().0 <= now) {
            match due.remove() {
                Action::Begin(turn) => self.begin(turn, now, cluster),
                Action::Strike(turn) => self.strike(turn, None, now, cluster),
                Action::Heal(id) => self.heal(id, cluster),
            }
        }
    }

    /// Whether any step is waiting for such an event.
    #[inline]
    pub fn awaits(&self, happening: Happening) -> bool {
        self.awaited.contains(&happening)
    }

    /// Tells of something that `actor` did. Any step waiting for it strikes before this returns.
    pub fn observe(
        &mut self,
        now: Duration,
        happening: Happening,
        actor: Endpoint,
        peer: Option<Endpoint>,
        cluster: &mut dyn Cluster,
    ) {
        let mut fired: Vec<(Turn, u32)> = Vec::new();
        self.watches.retain_mut(|watch| {
            if watch.happening != happening || !watch.by.contains(&actor) {
                return true;
            }
            let run: u32 = watch.passed.filter(|(at, by, _)| (*at, *by) == (now, actor)).map_or(0, |(.., run)| run);
            if watch.skip == 0 {
                fired.push((Turn { actor: Some(actor), peer, ..watch.turn }, run));
                return false;
            }
            watch.skip -= 1;
            watch.passed = Some((now, actor, run + 1));
            true
        });
        if self.watches.iter().all(|watch| watch.happening != happening) {
            self.awaited.retain(|awaited| *awaited != happening);
        }
        for (turn, passed) in fired {
            // Steps that wait for one event draw alike, and so strike together.
            let rng = self.rng.keyed(now.as_nanos() as u64);
            match self.steps[turn.step].when.as_ref().map(|trigger| trigger.delay(rng)).filter(|after| !after.is_zero())
            {
                Some(after) => self.enter(now + after, Action::Strike(turn)),
                None => self.strike(turn, Some((happening, passed)), now, cluster),
            }
        }
    }

    /// Heals all that does not last for ever, and strikes no more.
    pub fn calm(&mut self, cluster: &mut dyn Cluster) {
        self.agenda.clear();
        self.watches.clear();
        self.awaited.clear();
        self.open.drain(..).for_each(|id| cluster.heal(id));
    }

    /// Whom [`Selector::Struck`] now means.
    pub fn struck(&self) -> &[NodeId] {
        &self.struck
    }

    /// Every strike so far, indexed by [`FaultId`].
    pub fn strikes(&self) -> &[Strike] {
        &self.strikes
    }

    fn enter(&mut self, at: Duration, action: Action) {
        self.agenda.insert((at, self.entered), action);
        self.entered += 1;
    }

    fn heal(&mut self, id: FaultId, cluster: &mut dyn Cluster) {
        if let Some(position) = self.open.iter().position(|open| *open == id) {
            cluster.heal(self.open.remove(position));
        }
    }

    fn begin(&mut self, turn: Turn, now: Duration, cluster: &mut dyn Cluster) {
        let Some(trigger) = &self.steps[turn.step].when else {
            return self.strike(turn, None, now, cluster);
        };
        if let Ok(happening) = trigger.on.happening(cluster.shape()) {
            let by: Group = trigger.by.members(cluster.shape());
            self.watches.push(Watch { turn, happening, by, skip: trigger.skip, passed: None });
            if !self.awaits(happening) {
                self.awaited.push(happening);
            }
        }
    }

    fn strike(&mut self, turn: Turn, cue: Option<(Happening, u32)>, now: Duration, cluster: &mut dyn Cluster) {
        let Step { lasts, repeat, relay, salt, mut fault, .. } = self.steps[turn.step].clone();
        if let Some(repeat) = repeat.filter(|repeat| turn.round + 1 < repeat.times) {
            self.enter(now + repeat.every, Action::Begin(Turn { round: turn.round + 1, ..turn }));
        }

        // Outside a relay every round draws alike, so that a flapping partition flaps the same links.
        let mut rng = self.rng.keyed(salt.into());
        if relay {
            rng = rng.keyed(turn.round.into());
            if let Some(last) = self.strikes.iter().rposition(|strike| strike.step == turn.step) {
                self.heal(FaultId(last), cluster);
            }
        }
        let Turn { actor, peer, .. } = turn;
        let is_of_all_spared = fault.targets().iter().any(|target| target.uses(&Selector::Spared));
        let mut aim = Aim { cluster, rng: rng.named("aim"), actor, peer, struck: &self.struck, picked: Group::new() };
        fault.targets().into_iter().for_each(|target| aim.pin(target));
        let Some(mut injection) = fault.inject(cluster, rng) else { return };

        let cued: Option<((Happening, u32), Endpoint)> = cue.zip(turn.actor);
        if let Some(((happening, _), actor)) = cued {
            injection.summary =
                format!("{}, {}", injection.summary, happening.describe(actor, turn.peer, cluster.shape()));
        }
        if let Some(victims) =
            fault.singles_out(cluster.shape()).filter(|_| injection.healed.is_some() && !is_of_all_spared)
        {
            self.struck = victims;
        }
        let id = FaultId(self.strikes.len());
        if injection.healed.is_some() && lasts != Lasts::Forever {
            self.open.push(id);
            if let Lasts::For(duration) = lasts {
                self.enter(now + duration, Action::Heal(id));
            }
        }
        cluster.inject(id, fault.kind(), injection);
        let cued_by: Option<(Endpoint, u32)> = cued.map(|((_, passed), actor)| (actor, passed));
        self.strikes.push(Strike { step: turn.step, at: now, fault, cued_by });
    }
}
