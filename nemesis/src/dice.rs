//! The random choices that every kind of fault makes alike: when, for how long, on what cue, and at whom.

use std::time::Duration;

use crate::{Chaos, Cue, Fault, Rng, Selector, Shape, Step, Target, Trigger, fault};

pub(crate) const MILLISECOND: Duration = Duration::from_millis(1);

/// Whole milliseconds keep schedules readable.
pub(crate) fn rounded(duration: Duration) -> Duration {
    Duration::from_millis(duration.as_millis() as u64)
}

/// The state of drawing one schedule.
pub(crate) struct Dice<'a> {
    pub rng: Rng,
    pub shape: &'a Shape,
    pub chaos: &'a Chaos,
    /// The kinds of fault that this schedule has.
    pub kinds: Vec<&'a str>,
    /// How many replicas the schedule leaves down for good, so far.
    pub staying_down: usize,
    duration: Duration,
    /// The share of steps that wait for a trigger.
    cued: f64,
    /// A cue that this schedule keeps coming back to, as many bugs need the same moment hit twice.
    favourite: Option<Cue>,
    /// When the previous step was.
    latest: Duration,
}

/// When a step strikes, chosen before its fault so that the fault can aim at the trigger's actor.
pub(crate) struct Moment {
    pub at: Duration,
    pub when: Option<Trigger>,
}

impl<'a> Dice<'a> {
    pub fn new(chaos: &'a Chaos, shape: &'a Shape, kinds: Vec<&'a str>, duration: Duration, mut rng: Rng) -> Self {
        let cued: f64 = *rng.pick(&[0.0, 0.3, 0.6, 0.9]);
        let mut dice =
            Self { rng, shape, chaos, kinds, staying_down: 0, duration, cued, favourite: None, latest: Duration::ZERO };
        dice.favourite = dice.any_cue();
        dice
    }

    /// One of the schedule's kinds, by their weights.
    pub fn kind(&mut self) -> &'a str {
        let lots: Vec<&str> =
            self.kinds.iter().flat_map(|kind| std::iter::repeat_n(*kind, fault::weight(kind))).collect();
        lots[self.rng.index(lots.len())]
    }

    /// Any of `faults` whose kind the schedule has.
    pub fn one_of<const N: usize>(&mut self, faults: [Fault; N]) -> Option<Fault> {
        let mut allowed: Vec<Fault> = faults.into_iter().filter(|fault| self.kinds.contains(&fault.kind())).collect();
        (!allowed.is_empty()).then(|| allowed.swap_remove(self.rng.index(allowed.len())))
    }

    /// Keys each step's own random choices, and puts the steps in order of time.
    pub fn finish(&mut self, mut steps: Vec<Step>) -> Vec<Step> {
        steps.iter_mut().for_each(|step| step.salt = self.rng.bits() as u32);
        steps.sort_by_key(|step| step.at);
        steps
    }

    /// A time from a fraction of a round trip up to `failovers` times the system's failover time.
    pub fn span(&mut self, failovers: u32) -> Duration {
        let (min, max): (Duration, Duration) = (self.shape.failover / 32, self.shape.failover * failovers);
        rounded(self.rng.any_scale(min, max)).max(MILLISECOND)
    }

    /// No more than a few round trips.
    pub fn blink(&mut self) -> Duration {
        rounded(self.rng.any_scale(MILLISECOND, (self.shape.failover / 8).max(MILLISECOND)))
    }

    /// Long enough for the system to act on a fault.
    pub fn age(&mut self) -> Duration {
        rounded(self.rng.between(self.shape.failover, self.shape.failover * 4)).max(MILLISECOND)
    }

    /// How long a fault lasts: as often as not, an [age](Self::age).
    pub fn length(&mut self) -> Duration {
        match self.rng.chance(0.5) {
            true => self.age(),
            false => self.span(2),
        }
    }

    /// A time, often close behind the previous step: faults do most harm while the system recovers from the last.
    pub fn time(&mut self) -> Duration {
        let soon: Duration = self.latest + self.span(2);
        self.latest = match self.rng.chance(0.5) && soon < self.duration {
            true => soon,
            false => rounded(self.rng.between(Duration::ZERO, self.duration * 9 / 10)),
        };
        self.latest
    }

    pub fn moment(&mut self) -> Moment {
        let at: Duration = self.time();
        let cue: Option<Cue> = match (self.rng.chance(self.cued), self.rng.chance(0.5)) {
            (false, _) => None,
            (true, true) => self.favourite.clone(),
            (true, false) => self.any_cue(),
        };
        let when: Option<Trigger> = cue.map(|cue| {
            let skip: u32 = if cue.has_peer() { self.rng.below(self.shape.replicas as u64) as u32 } else { 0 };
            let after: Duration = MILLISECOND * *self.rng.pick(&[0, 0, 0, 1, 2, 4]);
            Trigger { skip, after, ..Trigger::on(cue) }
        });
        Moment { at, when }
    }

    pub fn any_cue(&mut self) -> Option<Cue> {
        let shape: &Shape = self.shape;
        let sent = shape.messages.iter().cloned().map(Cue::Sent);
        let received = shape.messages.iter().cloned().map(Cue::Received);
        let probes = shape.probes.iter().cloned().map(Cue::Probe);
        let roles = shape.roles.iter().cloned().map(Cue::Became);
        let cues: Vec<Cue> = sent.chain(received).chain(probes).chain(roles).collect();
        (!cues.is_empty()).then(|| self.rng.pick(&cues).clone())
    }

    /// One endpoint, favouring whoever set off the trigger and whoever holds a role.
    pub fn victim(&mut self, moment: &Moment) -> Target {
        if let Some(target) = &self.chaos.target {
            return target.clone();
        }
        let selector: Selector = match &moment.when {
            Some(trigger) if trigger.on.has_peer() && self.rng.chance(0.2) => Selector::Peer,
            Some(_) if self.rng.chance(0.8) => Selector::Actor,
            _ if !self.shape.roles.is_empty() && self.rng.chance(0.6) => {
                Selector::Role(self.rng.pick(&self.shape.roles).clone())
            }
            _ => Selector::Random,
        };
        selector.into()
    }

    /// The client to strand with a server that is cut off. It is the last, which the harness often has only read.
    pub fn witness(&self) -> Selector {
        self.shape.clients.checked_sub(1).map_or(Selector::RandomClient, |last| Selector::Name(format!("c{last}")))
    }

    /// Usually [`Dice::victim`], and otherwise one of the larger `groups`.
    pub fn victims(&mut self, moment: &Moment, groups: &[Selector]) -> Target {
        match self.chaos.target.is_none() && self.rng.chance(0.3) {
            true => self.rng.pick(groups).clone().into(),
            false => self.victim(moment),
        }
    }

    /// The step, which now and then strikes again and again.
    pub fn step(&mut self, moment: Moment, lasts: Duration, fault: impl Into<Fault>) -> Step {
        let step: Step = Step { when: moment.when, ..Step::at(moment.at, fault).lasting(lasts) };
        match self.rng.below(10) {
            0 | 1 if lasts < self.shape.failover * 2 => {
                step.repeated(2 + self.rng.below(6) as u32, lasts + self.span(1))
            }
            // A brief fault does little harm to progress, so it can try its luck at the same moment many times.
            2 if step.when.is_some() && lasts <= self.shape.failover / 8 => step.repeated(25, lasts + self.blink()),
            _ => step,
        }
    }
}
