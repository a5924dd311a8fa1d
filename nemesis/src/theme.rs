//! Faults that set the tone of a whole schedule. Each keeps the system in one kind of trouble, in which a rare
//! coincidence gets many chances.

use std::time::Duration;

use crate::dice::{Dice, MILLISECOND, rounded};
use crate::fault::{Crash, Delay, FalseDeath, Loss, Partition, Traffic};
use crate::{Cue, Fault, Selector, Step, Target, Trigger, follow_up};

/// The steps of a theme for a fault phase of `duration`, if the schedule has one.
pub(crate) fn draw(duration: Duration, dice: &mut Dice<'_>) -> Vec<Step> {
    match dice.rng.below(20) {
        0..=4 if dice.chaos.follow_ups => follow_up::chain(dice.span(1)..duration, dice),
        5..=7 if dice.chaos.follow_ups => relay(duration, dice),
        8..=11 => storm(dice),
        _ => Vec::new(),
    }
}

/// Takes away each server soon after it has claimed a role or reached some other cue, and brings back the one before.
/// Work is then left half done by one leader after another.
fn relay(duration: Duration, dice: &mut Dice<'_>) -> Vec<Step> {
    let shape = dice.shape;
    let role = shape.roles.get(dice.rng.index(shape.roles.len())).filter(|_| dice.rng.chance(0.7));
    let Some(cue) = role.cloned().map(Cue::Became).or_else(|| dice.any_cue()) else { return Vec::new() };
    let companions = if dice.rng.chance(0.7) { shape.replicas.saturating_sub(3) / 2 } else { 0 };
    let victims = (0..companions).fold(Target::from(Selector::Actor), |target, _| target.and(Selector::Random));
    let removals = [
        Partition::between(victims.clone(), Selector::Servers).into(),
        Partition::between(victims.clone(), Selector::Servers).into(),
        Partition::isolate(victims.clone().and(Selector::SomeClients)).into(),
        Crash::of(victims).into(),
    ];
    let Some(removal) = dice.one_of(removals) else { return Vec::new() };
    let promotion = dice.one_of([FalseDeath::new(Selector::Actor, Selector::Random).into()]);

    let jitter = rounded(shape.failover / *dice.rng.pick(&[2, 4, 8]));
    let trigger = Trigger { by: Selector::Servers.into(), jitter, ..Trigger::on(cue) };
    let (at, every) = (dice.span(1).min(duration), if role.is_some() { MILLISECOND } else { dice.span(1) });
    let times = 4 * duration.div_duration_f64(shape.failover).ceil() as u32;
    let step = |fault: Fault| {
        let step = Step::at(at, fault).when(trigger.clone()).lasting(shape.failover * 2).repeated(times.max(1), every);
        Step { relay: true, ..step }
    };
    [removal].into_iter().chain(promotion.filter(|_| dice.rng.chance(0.7))).map(step).collect()
}

/// Has the servers' messages take about as long as their timeouts, or never come. Rivals then keep overtaking one
/// another, each on a bare quorum.
fn storm(dice: &mut Dice<'_>) -> Vec<Step> {
    let (failover, traffic) = (dice.shape.failover, Traffic::between(Selector::Servers, Selector::Servers));
    let late = Delay {
        up_to: rounded(failover * *dice.rng.pick(&[2, 3, 6]) / 4).max(MILLISECOND),
        ..Delay::slow(traffic.clone().share(*dice.rng.pick(&[0.5, 0.7, 1.0])), rounded(failover / 32).max(MILLISECOND))
    };
    let lost = Loss::of(traffic.share(*dice.rng.pick(&[0.1, 0.25, 0.4])));
    let faults = [dice.one_of([late.into()]), dice.one_of([lost.into()])];
    faults.into_iter().flatten().map(|fault| Step::at(Duration::ZERO, fault)).collect()
}
