//! Registers on which no value is stored twice, decided in O(n log n).
//!
//! This is Gibbons and Korach's method of zones ("Testing Shared Memories", 1997), extended to cas. Each read names
//! the one call it read from, and so does each cas. A write, the chain of cas calls built on it and all their reads
//! must therefore be one unbroken block of the order. It remains to see that each block agrees with real time, and
//! that no two blocks each have to precede the other.

use super::problem::{Action, Answer, Call, NEVER, Problem};

/// What puts a value in the register.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Nothing,
    Start,
    Call(u32),
}

/// The earliest deadline and the latest invocation among some calls.
#[derive(Clone, Copy)]
struct Zone {
    first_deadline: i64,
    last_invoked: i64,
}

impl Zone {
    const EMPTY: Zone = Zone { first_deadline: i64::MAX, last_invoked: -1 };
    const START: Zone = Zone { first_deadline: -1, last_invoked: -1 };

    fn of(call: &Call) -> Zone {
        Zone { first_deadline: call.deadline.into(), last_invoked: call.invoked.into() }
    }

    fn with(self, other: Zone) -> Zone {
        Zone {
            first_deadline: self.first_deadline.min(other.first_deadline),
            last_invoked: self.last_invoked.max(other.last_invoked),
        }
    }

    /// Whether a call of this zone ended before one of `other` began.
    fn must_precede(self, other: Zone) -> bool {
        self.first_deadline < other.last_invoked
    }

    /// Both zones as one, if real time lets `later` come after this.
    fn then(self, later: Zone) -> Option<Zone> {
        (!later.must_precede(self)).then(|| self.with(later))
    }
}

/// The life of one value.
#[derive(Clone, Copy)]
struct Life {
    source: Source,
    /// Whether a required call stores or finds it, or a cas that such a call depends on does.
    happens: bool,
    reads: Zone,
    /// The value that a cas replaces it with.
    successor: Option<u32>,
}

/// Decides the problem, if it is a register's and no value has two sources.
pub(super) fn decide(problem: &Problem) -> Option<Answer> {
    let mut lives: Vec<Life> = sources(problem)?;
    let blocks: Option<Vec<Zone>> = link(&problem.calls, &mut lives).and_then(|()| blocks(&problem.calls, &lives));
    Some(if blocks.is_some_and(can_be_ordered) { Answer::Linearisable } else { Answer::RefutedBy(NEVER) })
}

fn sources(problem: &Problem) -> Option<Vec<Life>> {
    let unborn: Life = Life { source: Source::Nothing, happens: false, reads: Zone::EMPTY, successor: None };
    let mut lives: Vec<Life> = vec![unborn; problem.states];
    for &start in &problem.starts {
        lives[start as usize].source = Source::Start;
    }
    for (index, call) in (0..).zip(&problem.calls) {
        if !call.action.is_read_only() || call.action.needs().is_none() {
            let life: &mut Life = &mut lives[call.action.stores()? as usize];
            if std::mem::replace(&mut life.source, Source::Call(index)) != Source::Nothing {
                return None;
            }
        }
    }
    Some(lives)
}

/// Finds the values that must happen and joins them into chains. Fails if two cas calls replace one value.
///
/// A call that is neither required nor depended on is left out, which can only help.
fn link(calls: &[Call], lives: &mut [Life]) -> Option<()> {
    for call in calls.iter().filter(|call| call.required) {
        let mut value: u32 = call.action.stores().or(call.action.needs())?;
        if call.action.is_read_only() {
            lives[value as usize].reads = lives[value as usize].reads.with(Zone::of(call));
        }
        while !std::mem::replace(&mut lives[value as usize].happens, true)
            && let Source::Call(source) = lives[value as usize].source
            && let Action::Cas(from, _) = calls[source as usize].action
        {
            if lives[from as usize].successor.replace(value).is_some() {
                return None;
            }
            value = from;
        }
    }
    Some(())
}

/// The zone of each chain. Fails if a chain runs against real time, or a value is in no chain from a write or a start.
fn blocks(calls: &[Call], lives: &[Life]) -> Option<Vec<Zone>> {
    let mut blocks: Vec<Zone> = Vec::new();
    let mut unplaced: usize = lives.iter().filter(|life| life.happens).count();
    let is_head = |life: &&Life| match life.source {
        Source::Nothing => false,
        Source::Start => true,
        Source::Call(source) => calls[source as usize].action.is_write(),
    };
    for head in lives.iter().filter(|life| life.happens).filter(is_head) {
        let mut block: Zone = Zone::EMPTY;
        for life in std::iter::successors(Some(head), |life| life.successor.map(|next| &lives[next as usize])) {
            let birth: Zone =
                if let Source::Call(source) = life.source { Zone::of(&calls[source as usize]) } else { Zone::START };
            block = block.then(birth)?.then(life.reads)?;
            unplaced -= 1;
        }
        blocks.push(block);
    }
    (unplaced == 0).then_some(blocks)
}

/// Any cycle of blocks that must precede each other contains a cycle of two, so it is enough to look at pairs.
fn can_be_ordered(blocks: Vec<Zone>) -> bool {
    // A forward zone holds the register throughout an interval. A backward one needs only a moment of its own.
    let (mut forward, backward): (Vec<Zone>, Vec<Zone>) = blocks.into_iter().partition(|zone| zone.must_precede(*zone));
    forward.sort_unstable_by_key(|zone| zone.first_deadline);
    forward.windows(2).all(|pair| !pair[1].must_precede(pair[0]))
        && backward.into_iter().all(|zone| {
            let earlier: usize = forward.partition_point(|holder| holder.must_precede(zone));
            forward[..earlier].last().is_none_or(|&holder| !zone.must_precede(holder))
        })
}
