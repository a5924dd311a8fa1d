//! Faults that bring out the damage that the last one did.
//!
//! A wrong copy stays hidden for as long as a right one outvotes it. So these take away whoever was spared, hand the
//! lead to whoever was struck or is behind, and make everyone fall back on their disks.

use std::ops::Range;
use std::time::Duration;

use crate::dice::{Dice, MILLISECOND, rounded};
use crate::fault::{Crash, Direction, Disk, FalseDeath, Partition, Pause};
use crate::{Fault, Lasts, Selector, Step, Target, Trigger};

/// A few follow-ups, which begin as `lead` strikes or as it heals.
pub(crate) fn after(lead: &Step, dice: &mut Dice<'_>) -> Vec<Step> {
    let Lasts::For(lasts) = lead.lasts else { return Vec::new() };
    let start = match dice.rng.below(4) {
        0 => dice.blink(),
        1 => lasts + dice.span(1),
        _ => lasts + MILLISECOND,
    };
    let length = dice.span(4);
    // Nobody knows when a triggered step will strike, so its follow-ups wait for the same event.
    let tie = |step: Step| match &lead.when {
        Some(trigger) => {
            Step { at: lead.at, when: Some(Trigger { after: trigger.after + step.at, ..trigger.clone() }), ..step }
        }
        None => Step { at: lead.at + step.at, ..step },
    };
    chain(start..start + length, dice).into_iter().map(tie).collect()
}

/// Follow-ups that begin within `period`, each as the last heals.
pub(crate) fn chain(period: Range<Duration>, dice: &mut Dice<'_>) -> Vec<Step> {
    // A system with no leader needs only a few round trips to move on, and others need a failover.
    let longest = dice.shape.failover * *dice.rng.pick(&[1, 2, 4, 8, 12]) / 4;
    let restarts = *dice.rng.pick(&[0.1, 0.4, 0.7]);
    let (mut steps, mut at) = (Vec::new(), period.start);
    while at < period.end {
        let target = if dice.rng.chance(0.7) { Selector::Servers } else { Selector::Spared };
        if let Some(restart) = restart_of(target, dice).filter(|_| dice.rng.chance(restarts)) {
            let lasts = MILLISECOND * (1 << dice.rng.below(3));
            steps.push(Step::at(at, restart).lasting(lasts));
            at += lasts;
        }
        let Some(removal) = removal(dice) else { break };
        let lasts = rounded(dice.rng.between(longest / 4, longest)).max(MILLISECOND);
        // The removal changes who counts as struck, so the heir is named first.
        steps.extend(promotion(dice).map(|promotion| Step::at(at, promotion)));
        steps.push(Step::at(at, removal).lasting(lasts));
        // Those who are away still rely on what the rest have promised them.
        if let Some(restart) = restart_of(Selector::Spared, dice).filter(|_| dice.rng.chance(restarts / 2.0)) {
            let later = rounded(dice.rng.any_scale(MILLISECOND, lasts));
            steps.push(Step::at(at + later, restart).lasting(MILLISECOND));
        }
        at += lasts + MILLISECOND;
    }
    steps.retain(|step| step.at < period.end);
    steps
}

fn restart_of(target: Selector, dice: &mut Dice<'_>) -> Option<Fault> {
    dice.one_of([Crash::of(target.clone()).into(), Disk::lose(target).into()])
}

/// Takes away enough of those that were spared to leave a bare majority, and at times an extra server.
fn removal(dice: &mut Dice<'_>) -> Option<Fault> {
    let mut target = Target::from(Selector::SparedMinority);
    if !dice.shape.extras.is_empty() && dice.rng.chance(0.25) {
        target = target.and(dice.rng.pick(&dice.shape.extras).as_str());
    }
    let direction = *dice.rng.pick(&[Direction::Both, Direction::Both, Direction::Out, Direction::In]);
    let removals = [
        Partition::isolate(target.clone().and(dice.witness())).into(),
        Partition::isolate(target.clone().and(dice.witness())).into(),
        Partition::between(target.clone(), Selector::Servers).into(),
        Partition::between(target.clone(), Selector::Servers).one_way(direction).into(),
        Crash::of(target.clone()).into(),
        Pause::of(target).into(),
    ];
    dice.one_of(removals)
}

/// Whoever first takes the rest for dead is likeliest to lead.
fn promotion(dice: &mut Dice<'_>) -> Option<Fault> {
    let heir = dice.rng.pick(&[Selector::Struck, Selector::Behind, Selector::Random]).clone();
    dice.one_of([FalseDeath::new(Selector::Servers, heir).into()]).filter(|_| dice.rng.chance(0.7))
}
