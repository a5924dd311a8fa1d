//! Isolation levels, and which implies which.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use crate::prose::listed;
use crate::value::Escaped;

/// What a level forbids. Each forbids all that those before it do, since no transaction here reads by a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Isolation {
    ReadUncommitted,
    ReadCommitted,
    Snapshot,
    RepeatableRead,
    Serialisable,
}

/// The order that transactions must keep, besides that of their reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Order {
    None,
    Process,
    Realtime,
}

/// A level of isolation. It is read and shown by Elle's name for it, and read in British spelling too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Level {
    pub(super) isolation: Isolation,
    pub(super) order: Order,
}

impl Level {
    /// Adya's PL-1: transactions' writes do not interleave.
    pub const READ_UNCOMMITTED: Level = Level::new(Isolation::ReadUncommitted, Order::None);
    /// PL-2: only what was committed is read.
    pub const READ_COMMITTED: Level = Level::new(Isolation::ReadCommitted, Order::None);
    /// Each transaction reads from one snapshot, and no two that overlap write the same key.
    pub const SNAPSHOT_ISOLATION: Level = Level::new(Isolation::Snapshot, Order::None);
    /// PL-2.99, which differs from serialisability only in reads by a predicate.
    pub const REPEATABLE_READ: Level = Level::new(Isolation::RepeatableRead, Order::None);
    /// PL-3: transactions seem to run one at a time.
    pub const SERIALISABLE: Level = Level::new(Isolation::Serialisable, Order::None);
    /// Serialisable, in an order that agrees with real time.
    pub const STRICT_SERIALISABLE: Level = Level::SERIALISABLE.strong();

    pub(super) const fn new(isolation: Isolation, order: Order) -> Level {
        Level { isolation, order }
    }

    /// The same, with each process's transactions in the order in which it ran them.
    #[must_use]
    pub const fn strong_session(self) -> Level {
        self.keeping(Order::Process)
    }

    /// The same, with each transaction after all that had committed when it began.
    #[must_use]
    pub const fn strong(self) -> Level {
        self.keeping(Order::Realtime)
    }

    const fn keeping(self, order: Order) -> Level {
        match self.isolation {
            Isolation::RepeatableRead => Level::new(Isolation::Serialisable, order),
            isolation => Level::new(isolation, order),
        }
    }

    /// Every level, each after all the weaker ones.
    pub fn all() -> impl DoubleEndedIterator<Item = Level> + Clone {
        let plain = [Level::READ_UNCOMMITTED, Level::READ_COMMITTED, Level::SNAPSHOT_ISOLATION, Level::SERIALISABLE];
        let weakest = plain.into_iter().take(3).chain([Level::REPEATABLE_READ, Level::SERIALISABLE]);
        weakest.chain(plain.map(Level::strong_session)).chain(plain.map(Level::strong))
    }

    /// Whether every history that keeps this level keeps `other` too.
    pub fn implies(self, other: Level) -> bool {
        self.isolation >= other.isolation && self.order >= other.order
    }

    /// The property that a history breaks if it does not keep this level, such as `strict-serialisability`.
    pub fn property(self) -> String {
        self.to_string().replace("serializable", "serialisability")
    }
}

impl Display for Level {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(match self.order {
            Order::None => "",
            Order::Process => "strong-session-",
            Order::Realtime if self.isolation == Isolation::Serialisable => "strict-",
            Order::Realtime => "strong-",
        })?;
        out.write_str(match self.isolation {
            Isolation::ReadUncommitted => "read-uncommitted",
            Isolation::ReadCommitted => "read-committed",
            Isolation::Snapshot => "snapshot-isolation",
            Isolation::RepeatableRead => "repeatable-read",
            Isolation::Serialisable => "serializable",
        })
    }
}

impl FromStr for Level {
    type Err = String;

    fn from_str(text: &str) -> Result<Level, String> {
        let name = text.trim().trim_start_matches(':').to_ascii_lowercase().replace(['_', ' '], "-");
        let name = name.replace("serialis", "serializ").replace("serializability", "serializable");
        let name = match name.as_str() {
            "pl-1" => "read-uncommitted",
            "pl-2" => "read-committed",
            "pl-si" => "snapshot-isolation",
            "pl-2.99" => "repeatable-read",
            "pl-3" | "conflict-serializable" => "serializable",
            "pl-ss" | "strong-serializable" => "strict-serializable",
            "strict-snapshot-isolation" => "strong-snapshot-isolation",
            name => name,
        };
        Level::all()
            .find(|level| level.to_string() == name)
            .ok_or_else(|| format!("there is no level `{}`; the levels are {}", Escaped(text), listed(Level::all())))
    }
}
