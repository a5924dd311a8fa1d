//! The built-in checkers by name, as a command line wants them.

mod builtins;
mod init;
mod memory;

use memory::Footprint;

use crate::isolation::Level;
use crate::{Checker, EventRef, History, Process, Trust, Value, Violation};

/// A built-in way to check a history.
#[derive(Debug)]
#[non_exhaustive]
pub struct Builtin {
    /// Its name, such as `cas-register`.
    pub name: &'static str,
    /// What it checks, in a few words.
    pub about: &'static str,
    /// The functions that its clients call. Empty if they may call any.
    pub functions: &'static [&'static str],
    /// Whether it checks each key on its own.
    pub is_per_key: bool,
    /// The settings that it takes, besides an initial state.
    options: &'static [Setting],
    /// Whether a completion shows anything of the state, and so could be wrong.
    observes: fn(EventRef<'_>) -> bool,
    footprint: Footprint,
    guess_init: fn(&History, &Violation) -> Vec<Value>,
    build: fn(&Settings) -> Result<Box<dyn Checker>, &'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Setting {
    NilReads,
    NegativeBalances,
    Trust,
    Levels,
    Eventual,
    Linearisable,
    Duplicates,
}

/// What can be set on a [`Builtin`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The initial state.
    pub init: Option<Value>,
    /// Whether a read of nil matches any value, as in Knossos.
    pub nil_reads_match_anything: bool,
    /// Whether a bank's accounts may be overdrawn.
    pub allow_negative_balances: bool,
    /// Which event says what an update did, where its two disagree.
    pub trust: Option<Trust>,
    /// The levels that transactions must keep. None means strict serialisability.
    pub levels: Vec<Level>,
    /// Whether a register, a set or a counter has only to converge.
    pub eventual: bool,
    /// Whether a set's stale reads are violations.
    pub linearisable: bool,
    /// Whether a queue may give out an item more than once.
    pub allow_duplicates: bool,
}

impl Builtin {
    /// All of them.
    pub const ALL: &'static [Builtin] = builtins::ALL;

    /// The one called `name`.
    pub fn named(name: &str) -> Option<&'static Builtin> {
        Builtin::ALL.iter().find(|builtin| builtin.name == name)
    }

    /// The first one that knows every function that the clients of `history` call.
    pub fn fitting(history: &History) -> Option<&'static Builtin> {
        Builtin::ALL.iter().find(|builtin| !builtin.functions.is_empty() && builtin.knows(history))
    }

    /// Whether it knows every function that the clients of `history` call.
    pub fn knows(&self, history: &History) -> bool {
        self.functions.is_empty() || history.invocations().all(|(_, event)| self.functions.contains(&event.f))
    }

    /// Whether any client of `history` saw anything of the state. If none did, a pass says little.
    pub fn has_reads(&self, history: &History) -> bool {
        history.iter().any(|event| *event.process != Process::Nemesis && (self.observes)(event))
    }

    /// Initial states under which `history` might not have `violation`, the likeliest first.
    pub fn likely_inits(&self, history: &History, violation: &Violation) -> Vec<Value> {
        (self.guess_init)(history, violation)
    }

    /// Its checker, or what is wrong with `settings`.
    pub fn checker(&self, settings: &Settings) -> Result<Box<dyn Checker>, String> {
        for (setting, is_set, refusal) in [
            (Setting::NilReads, settings.nil_reads_match_anything, "cannot let reads of nil match anything"),
            (Setting::NegativeBalances, settings.allow_negative_balances, "has no balances"),
            (Setting::Trust, settings.trust.is_some(), "has no choice of which value to trust"),
            (Setting::Levels, !settings.levels.is_empty(), "has no choice of consistency model"),
            (Setting::Eventual, settings.eventual, "has no eventual form"),
            (Setting::Linearisable, settings.linearisable, "has no choice of whether reads may be stale"),
            (Setting::Duplicates, settings.allow_duplicates, "cannot allow duplicates"),
        ] {
            if is_set && !self.options.contains(&setting) {
                return Err(format!("the {} model {refusal}", self.name));
            }
        }
        (self.build)(settings).map_err(|wanted| format!("the {} model takes {wanted}", self.name))
    }
}
