//! Random schedules.

use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::dice::Dice;
use crate::time::is_default;
use crate::{Cue, Invalid, Rng, Selector, Shape, Step, Target, fault, follow_up, theme};

/// What seeds choose from. The least leaves the system working hard under background faults alone, which is what
/// races between healthy nodes need.
const INTENSITIES: [f64; 6] = [0.125, 0.5, 1.0, 2.0, 2.0, 3.0];
/// The shares of faults that seeds follow up on.
const FOLLOWED: [f64; 3] = [0.0, 0.3, 0.8];
/// The most that [`Chaos::intensity`] may be.
const INTENSITY_MAX: f64 = 100.0;

/// How to draw a random schedule.
///
/// Each seed takes its own subset of the kinds, its own intensity and its own favourite trigger, since mixing
/// everything at once hides bugs (Groce and others, "Swarm testing", ISSTA 2012).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Chaos {
    /// The kinds of fault to draw from. None means all that the system can take.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kinds: Option<Vec<String>>,
    /// Faults per failover time. None lets each seed choose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intensity: Option<f64>,
    /// Aims every fault that has a victim here, rather than anywhere.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
    /// Whether each seed takes a subset of the kinds, rather than all.
    pub swarm: bool,
    /// Whether clocks may go further wrong than the system declares.
    #[serde(skip_serializing_if = "is_default")]
    pub clocks_past_bound: bool,
    /// Whether some faults follow up on the one before, to bring out any damage that it did.
    #[serde(skip_serializing_if = "is_on")]
    pub follow_ups: bool,
    /// Whether some messages are kept until their receiver has moved on.
    #[serde(skip_serializing_if = "is_on")]
    pub stale: bool,
}

fn is_on(switch: &bool) -> bool {
    *switch
}

impl Default for Chaos {
    fn default() -> Self {
        Self {
            kinds: None,
            intensity: None,
            target: None,
            swarm: true,
            clocks_past_bound: false,
            follow_ups: true,
            stale: true,
        }
    }
}

impl Chaos {
    /// Draws only these kinds. With none, it draws nothing.
    pub fn only(kinds: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { kinds: Some(kinds.into_iter().map(Into::into).collect()), ..Self::default() }
    }

    /// Draws nothing.
    pub fn none() -> Self {
        Self { kinds: Some(Vec::new()), ..Self::default() }
    }

    /// The kinds that it may draw for a cluster.
    pub fn kinds<'a>(&'a self, shape: &'a Shape) -> &'a [String] {
        self.kinds.as_ref().unwrap_or(&shape.faults)
    }

    /// Checks that it makes sense for a cluster.
    pub fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.kinds(shape).iter().try_for_each(|kind| fault::check_applies(kind, shape))?;
        if let Some(target) = &self.target {
            target.validate(shape)?;
            let cued: bool = target.uses(&Selector::Actor) || target.uses(&Selector::Peer);
            Invalid::unless(!cued, "random faults cannot be aimed at `actor` or `peer`")?;
        }
        Invalid::unless(
            self.intensity.is_none_or(|intensity| (0.0..=INTENSITY_MAX).contains(&intensity)),
            format!("`intensity` must be from 0 to {INTENSITY_MAX}"),
        )
    }

    /// A schedule for a fault phase of `duration`, in order of time.
    pub fn draw(&self, shape: &Shape, duration: Duration, mut rng: Rng) -> Vec<Step> {
        let kinds = self.subset(shape, &mut rng);
        let mut intensity = self.intensity.unwrap_or_else(|| *rng.pick(&INTENSITIES));
        if kinds.is_empty() || intensity == 0.0 {
            return Vec::new();
        }
        let followed = if self.may_follow_up() { *rng.pick(&FOLLOWED) } else { 0.0 };
        let mut dice = Dice::new(self, shape, kinds.clone(), duration, rng);
        let layers = if self.intensity.is_some() { 1 } else { *dice.rng.pick(&[1, 2, 2, 4]) };
        let backgrounds = kinds.iter().flat_map(|kind| std::iter::repeat_n(kind, layers));
        let mut steps: Vec<Step> = backgrounds.filter_map(|kind| fault::draw_background(kind, &mut dice)).collect();
        if self.target.is_none() && self.intensity.is_none() {
            let theme = theme::draw(duration, &mut dice);
            // Other faults would drown it out.
            intensity /= if theme.is_empty() { 1.0 } else { 4.0 };
            steps.extend(theme);
        }
        let count = steps.len() + (intensity * duration.div_duration_f64(shape.failover)).ceil() as usize;
        while steps.len() < count {
            let step = fault::draw(dice.kind(), &mut dice);
            let follow_ups = if dice.rng.chance(followed) { follow_up::after(&step, &mut dice) } else { Vec::new() };
            steps.extend([step].into_iter().chain(follow_ups).filter(|step| step.at <= duration));
        }
        steps.truncate(count);
        dice.finish(steps)
    }

    /// Follow-ups alone, one after another, that make each part of the cluster serve in turn during `period`. They
    /// set their own pace, so there are none at a fixed intensity.
    pub fn tour(&self, shape: &Shape, period: Range<Duration>, rng: Rng) -> Vec<Step> {
        let Some(mut dice) = self.dice(shape, rng).filter(|_| self.may_follow_up() && self.intensity.is_none()) else {
            return Vec::new();
        };
        let steps = follow_up::chain(period, &mut dice);
        dice.finish(steps)
    }

    /// One fault of any kind that strikes at `victim` at a time, unless the faults have a target of their own.
    pub fn strike(&self, shape: &Shape, at: Duration, victim: Target, rng: Rng) -> Option<Step> {
        let aimed = Self { target: self.target.clone().or(Some(victim)), ..self.clone() };
        let mut dice = aimed.dice(shape, rng)?;
        let mut step = fault::draw(dice.kind(), &mut dice);
        step.at = at;
        step.when.take_if(|trigger| trigger.on != Cue::Sync);
        dice.finish(vec![step]).pop()
    }

    /// Follow-ups choose their own victims.
    fn may_follow_up(&self) -> bool {
        self.follow_ups && self.target.is_none()
    }

    /// Dice for every kind, unless it draws nothing.
    fn dice<'a>(&'a self, shape: &'a Shape, rng: Rng) -> Option<Dice<'a>> {
        let kinds: Vec<&str> = self.kinds(shape).iter().map(String::as_str).collect();
        (!kinds.is_empty() && self.intensity != Some(0.0)).then(|| Dice::new(self, shape, kinds, shape.failover, rng))
    }

    fn subset<'a>(&'a self, shape: &'a Shape, rng: &mut Rng) -> Vec<&'a str> {
        let mut kinds: Vec<&str> = self.kinds(shape).iter().map(String::as_str).collect();
        if self.swarm && !kinds.is_empty() {
            rng.shuffle(&mut kinds);
            // The larger of two draws, since a deep bug needs several kinds at once.
            kinds.truncate(1 + rng.index(kinds.len()).max(rng.index(kinds.len())));
        }
        kinds
    }
}
