//! What the faults in force do to each message.

use faultline_nemesis::{FaultId, Group, Meddling, Shape, Tamper};

use crate::data::run::Lost;
use crate::sim::journal::Journal;
use crate::sim::kept::Kept;
use crate::sim::{Time, nanos};

/// A kind of message on a link, by positions in the shape.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Route {
    pub from: usize,
    pub to: usize,
    pub kind: usize,
}

/// The routes that one fault touches.
struct Scope {
    fault: FaultId,
    from: Vec<bool>,
    to: Vec<bool>,
    kind: Option<usize>,
}

impl Scope {
    fn new(fault: FaultId, shape: &Shape, from: &Group, to: &Group, kind: Option<usize>) -> Self {
        let mask = |group: &Group| -> Vec<bool> { shape.endpoints().map(|each| group.contains(&each)).collect() };
        Self { fault, from: mask(from), to: mask(to), kind }
    }

    #[inline]
    fn covers(&self, route: Route) -> bool {
        self.from[route.from] && self.to[route.to] && self.kind.is_none_or(|kind| kind == route.kind)
    }
}

/// What is to become of a message.
#[derive(Default)]
pub(super) struct Fate {
    pub lost: Option<Lost>,
    pub late: Time,
    pub held_by: Option<FaultId>,
    /// How much later than the original each copy arrives.
    copies: Vec<Time>,
    /// The faults that each keep a copy.
    copies_kept_by: Vec<FaultId>,
}

impl Fate {
    /// For each copy: how much later than the original it is due, and the fault that holds it.
    #[inline]
    pub fn copies(self) -> impl Iterator<Item = (Time, Option<FaultId>)> {
        let duplicates = self.copies.into_iter().map(move |later| (later, self.held_by));
        duplicates.chain(self.copies_kept_by.into_iter().map(|fault| (0, Some(fault))))
    }
}

pub(super) struct LinkFaults {
    cuts: Vec<Scope>,
    /// Those that drop messages come first, as delaying or copying a lost one would not count as taking effect.
    tampers: Vec<(Scope, Tamper)>,
    pub kept: Kept,
}

impl LinkFaults {
    pub fn new(shape: &Shape) -> Self {
        Self { cuts: Vec::new(), tampers: Vec::new(), kept: Kept::new(shape) }
    }

    pub fn cut(&mut self, fault: FaultId, shape: &Shape, from: &Group, to: &Group) {
        self.cuts.push(Scope::new(fault, shape, from, to, None));
    }

    pub fn tamper(&mut self, fault: FaultId, shape: &Shape, tamper: Tamper) {
        self.kept.open(fault, &tamper);
        let drops = |tamper: &Tamper| tamper.meddling == Meddling::Drop;
        let position = self.tampers.partition_point(|(_, other)| drops(other) || !drops(&tamper));
        self.tampers.insert(position, (Scope::new(fault, shape, &tamper.from, &tamper.to, tamper.message), tamper));
    }

    pub fn heal(&mut self, fault: FaultId) {
        self.cuts.retain(|scope| scope.fault != fault);
        self.tampers.retain(|(scope, _)| scope.fault != fault);
    }

    /// Whether a partition stops a message now.
    #[inline]
    pub fn stops(&self, route: Route, journal: &Journal) -> bool {
        self.cuts.iter().find(|scope| scope.covers(route)).inspect(|scope| journal.took_effect(scope.fault)).is_some()
    }

    /// A fault that holds back everything on this route.
    pub fn holder(&self, route: Route) -> Option<FaultId> {
        let holds = |tamper: &Tamper| -> bool { tamper.meddling == Meddling::Hold && tamper.rate >= 1.0 };
        self.tampers.iter().find(|(scope, tamper)| holds(tamper) && scope.covers(route)).map(|(scope, _)| scope.fault)
    }

    /// Whether a fault still meddles with messages.
    pub fn is_tampering(&self, fault: FaultId) -> bool {
        self.tampers.iter().any(|(scope, _)| scope.fault == fault)
    }

    /// The fate of a message that is leaving now. `key` identifies it. A stream discards copies, so none is made unless
    /// it `may_be_copied`.
    #[inline]
    pub fn fate(&self, route: Route, key: u64, may_be_copied: bool, journal: &Journal) -> Fate {
        let mut fate = Fate::default();
        if self.stops(route, journal) {
            fate.lost = Some(Lost::Partition);
            return fate;
        }
        for (scope, tamper) in &self.tampers {
            if !scope.covers(route) {
                continue;
            }
            let mut rng = tamper.rng.keyed(key);
            if !rng.chance(tamper.rate) {
                continue;
            }
            match tamper.meddling {
                Meddling::Drop => fate.lost = Some(Lost::Dropped),
                Meddling::Delay { min, max } => fate.late += nanos(rng.any_scale(min, max)),
                Meddling::Duplicate { .. } | Meddling::Keep { copy: true, .. } if !may_be_copied => continue,
                Meddling::Keep { .. } if !self.kept.has_room(scope.fault) => continue,
                Meddling::Keep { copy: true, .. } => fate.copies_kept_by.push(scope.fault),
                Meddling::Duplicate { min, max } => fate.copies.push(nanos(rng.any_scale(min, max))),
                _ => fate.held_by = Some(scope.fault),
            }
            journal.took_effect(scope.fault);
            if fate.lost.is_some() {
                break;
            }
        }
        fate
    }
}
