//! The kinds of anomaly, under Adya's names and Elle's.

use std::fmt::{self, Display, Formatter};

use super::dependencies::Kind;
use super::level::{Isolation, Level, Order};

/// A kind of anomaly. Of two that rule out the same level, the first explains a history better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Anomaly {
    GarbageRead,
    DuplicateElements,
    AbortedRead,
    DirtyUpdate,
    FutureRead,
    OwnWriteUnread,
    IntermediateRead,
    IncompatibleOrder,
    UnrepeatedRead,
    LostUpdate,
    Cycle(Class),
}

/// A kind of cycle: the most that a level has to forbid, and to keep in order, to forbid it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Class {
    pub shape: Shape,
    pub order: Order,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    G0,
    G1c,
    Single,
    Nonadjacent,
    G2,
}

impl Anomaly {
    /// The weakest level that forbids it.
    pub fn rules_out(self) -> Level {
        use Anomaly::*;
        match self {
            GarbageRead | DuplicateElements => Level::READ_UNCOMMITTED,
            AbortedRead | DirtyUpdate | FutureRead | OwnWriteUnread | IntermediateRead | IncompatibleOrder => {
                Level::READ_COMMITTED
            }
            UnrepeatedRead | LostUpdate => Level::SNAPSHOT_ISOLATION,
            Cycle(Class { shape, order }) => {
                let isolation = match shape {
                    Shape::G0 => Isolation::ReadUncommitted,
                    Shape::G1c => Isolation::ReadCommitted,
                    Shape::Single | Shape::Nonadjacent => Isolation::Snapshot,
                    Shape::G2 => Isolation::RepeatableRead,
                };
                Level::new(isolation, order)
            }
        }
    }
}

impl Class {
    /// That of a cycle with edges of these kinds.
    pub fn of(kinds: impl Iterator<Item = Kind> + Clone) -> Class {
        let has = |wanted| kinds.clone().any(|kind| kind == wanted);
        let mut neighbours = kinds.clone().zip(kinds.clone().cycle().skip(1));
        let shape = match kinds.clone().filter(|&kind| kind == Kind::ReadWrite).count() {
            0 if has(Kind::WriteRead) => Shape::G1c,
            0 => Shape::G0,
            1 => Shape::Single,
            _ if neighbours.any(|pair| pair == (Kind::ReadWrite, Kind::ReadWrite)) => Shape::G2,
            _ => Shape::Nonadjacent,
        };
        let order = match (has(Kind::Realtime), has(Kind::Process)) {
            (true, _) => Order::Realtime,
            (_, true) => Order::Process,
            _ => Order::None,
        };
        Class { shape, order }
    }

    /// That of a proof which needs cycles of both classes.
    pub fn join(self, other: Class) -> Class {
        Class { shape: self.shape.max(other.shape), order: self.order.max(other.order) }
    }
}

impl Display for Anomaly {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Anomaly::GarbageRead => "garbage-read",
            Anomaly::DuplicateElements => "duplicate-elements",
            Anomaly::AbortedRead => "G1a",
            Anomaly::DirtyUpdate => "dirty-update",
            Anomaly::FutureRead => "future-read",
            Anomaly::OwnWriteUnread | Anomaly::UnrepeatedRead => "internal",
            Anomaly::IntermediateRead => "G1b",
            Anomaly::IncompatibleOrder => "incompatible-order",
            Anomaly::LostUpdate => "lost-update",
            Anomaly::Cycle(class) => return class.fmt(out),
        })
    }
}

impl Display for Class {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(match self.shape {
            Shape::G0 => "G0",
            Shape::G1c => "G1c",
            Shape::Single => "G-single",
            Shape::Nonadjacent => "G-nonadjacent",
            Shape::G2 => "G2-item",
        })?;
        out.write_str(match self.order {
            Order::None => "",
            Order::Process => "-process",
            Order::Realtime => "-realtime",
        })
    }
}
