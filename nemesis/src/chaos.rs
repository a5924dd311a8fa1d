//! Random schedules.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::dice::Dice;
use crate::time::is_default;
use crate::{Invalid, Rng, Selector, Shape, Step, Target, fault};

/// What seeds choose from. The least leaves the system working hard under background faults alone, which is what
/// races between healthy nodes need.
const INTENSITIES: [f64; 5] = [0.125, 0.5, 1.0, 2.0, 3.0];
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
}

impl Default for Chaos {
    fn default() -> Self {
        Self { kinds: None, intensity: None, target: None, swarm: true, clocks_past_bound: false }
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
        let kinds: Vec<&String> = self.subset(shape, &mut rng);
        let intensity: f64 = self.intensity.unwrap_or_else(|| *rng.pick(&INTENSITIES));
        if kinds.is_empty() || intensity == 0.0 {
            return Vec::new();
        }
        let count: usize = (intensity * duration.div_duration_f64(shape.failover)).ceil() as usize;
        let mut dice = Dice::new(self, shape, duration, rng);
        let mut steps: Vec<Step> = kinds.iter().filter_map(|kind| fault::draw_background(kind, &mut dice)).collect();
        let lots: Vec<&String> =
            kinds.iter().flat_map(|kind| std::iter::repeat_n(*kind, fault::weight(kind))).collect();
        for _ in 0..count {
            let kind: &String = lots[dice.rng.index(lots.len())];
            steps.push(fault::draw(kind, &mut dice));
        }
        steps.iter_mut().for_each(|step| step.salt = dice.rng.bits() as u32);
        steps.sort_by_key(|step| step.at);
        steps
    }

    fn subset<'a>(&'a self, shape: &'a Shape, rng: &mut Rng) -> Vec<&'a String> {
        let mut kinds: Vec<&String> = self.kinds(shape).iter().collect();
        if self.swarm && !kinds.is_empty() {
            rng.shuffle(&mut kinds);
            kinds.truncate(1 + rng.index(kinds.len()));
        }
        kinds
    }
}
