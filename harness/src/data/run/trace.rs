//! Everything that happened in a run, down to each message. It is kept only on request, since a replay recovers it.

use std::time::Duration;

use faultline_nemesis::{Effect, Endpoint};

use crate::data::spec::Step;

/// The detailed record of a run.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Trace {
    /// What happened, in order.
    pub entries: Vec<Entry>,
    /// Every message, in order of sending.
    pub flights: Vec<Flight>,
    /// What each of the run's [episodes](super::Run::episodes) did to the cluster.
    pub effects: Vec<Vec<Effect>>,
}

/// One thing that happened.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Entry {
    /// When.
    pub at: Duration,
    /// To whom; none for the nemesis and the harness.
    pub who: Option<Endpoint>,
    /// What.
    pub what: What,
}

/// The kinds of thing that happen.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum What {
    /// The history's event at this index.
    Event(usize),
    /// The flight at this index was delivered or lost.
    Landed(usize),
    /// This timer ran out.
    Timer(String),
    /// A line for the story, from [`Context::note`](crate::Context::note).
    Note(String),
    /// A fact stated to the invariants.
    Fact(String),
    /// A probe fired.
    Probe(String),
    /// A role was claimed.
    Role(String),
    /// It crashed.
    Down,
    /// It started, or restarted.
    Up,
    /// It was paused.
    Paused,
    /// It resumed.
    Resumed,
    /// The calm phase began.
    Calm,
    /// The property of this name was found broken.
    Broken(String),
    /// It heard that its session with this party, on an ordered link, had broken.
    SessionBroken(Endpoint),
    /// It took a step of its spec. Only a run that is traced for TLC, or by `replay --trace`, has these.
    Step(Box<Step>),
    /// It sent the flight at this index. Only a run that is traced by `replay --trace --json` has these.
    Sent(usize),
}

/// One message on one link.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Flight {
    /// The sender.
    pub from: Endpoint,
    /// The receiver.
    pub to: Endpoint,
    /// Its position among the cluster's kinds of message.
    pub kind: usize,
    /// Its `Debug` form, cut short if very long.
    pub text: String,
    /// When it was sent.
    pub sent: Duration,
    /// When it was handled or lost; none if it was still on its way at the end.
    pub landed: Option<Duration>,
    /// Why it was lost, if it was.
    pub lost: Option<Lost>,
    /// Whether a fault made it, as a copy of another.
    pub duplicate: bool,
    /// The whole of it in JSON, if that was asked for and it has such a form.
    pub(crate) json: Option<String>,
}

/// Why a message was lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Lost {
    /// Its link was cut.
    Partition,
    /// A fault dropped it.
    Dropped,
    /// Its receiver was down, or had crashed since.
    Down,
    /// Its session, on an ordered link, had broken.
    Session,
}

impl Lost {
    /// The reason, in a word or two.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Partition => "partition",
            Self::Dropped => "dropped",
            Self::Down => "receiver down",
            Self::Session => "session broken",
        }
    }
}
