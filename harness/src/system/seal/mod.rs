//! Sealed runs, which are cut off from the machine's clocks and randomness. docs/sealing.md says what users get.
//!
//! | Process | Made by | Does |
//! |---|---|---|
//! | The program | The user | Everything but the runs themselves. See [`forker`]. |
//! | Its copy | Starting the program again, for this thread alone | Goes as far as the same call, and waits there. See [`copy`]. |
//! | A server | Forking the copy, for each run that is made at once | Settles where things are in memory. See [`server`]. |
//! | A run | Forking a server | Answers libc's calls itself, runs a plan, and sends back the result. See [`sys`] and [`randomness`]. |
//!
//! A system holds closures, which cannot be sent to another process. That is why the copy has to make its own.

#[cfg(sealed)]
mod channel;
#[cfg(sealed)]
mod copy;
#[cfg(sealed)]
mod forker;
#[cfg(sealed)]
mod randomness;
#[cfg(sealed)]
mod server;
#[cfg(sealed)]
mod sys;

use std::io::{self, Write};
use std::slice;
use std::sync::Once;

use super::System;

/// Whether a system's runs are sealed.
#[derive(Clone)]
pub(super) enum Sealing {
    /// They will be, where the build allows.
    Wanted,
    Off,
    /// They are made by this, which knows the system by its position.
    #[cfg(sealed)]
    Through(std::sync::Arc<forker::Forker>, usize),
}

cfg_select! {
    sealed => {
        /// A result that can be passed on to the program's copy.
        pub(crate) trait Portable: serde::Serialize + serde::de::DeserializeOwned {}
        impl<T: serde::Serialize + serde::de::DeserializeOwned> Portable for T {}
    }
    _ => {
        /// Any result, as there is no copy to pass it on to.
        pub(crate) trait Portable {}
        impl<T> Portable for T {}
    }
}

/// Gives `work` these systems, with their runs sealed if they are to be. Every public way to make a run goes through it.
pub(crate) fn sealed<T: Portable>(systems: &[System], work: impl FnOnce(&[System]) -> T) -> T {
    let is_wanted = cfg!(feature = "sealed")
        && systems.iter().any(|system| matches!(system.sealing, Sealing::Wanted))
        && !crate::sim::std_clocks::is_sealed()
        && std::env::var_os("FAULTLINE_SEALED").is_none_or(|value| value != "0");
    if is_wanted {
        #[cfg(sealed)]
        return copy::call(systems, work);
        #[cfg(not(sealed))]
        warn_once(
            "the feature `sealed` needs Linux with glibc, so here runs see the machine's own clocks, randomness and \
             statics, and an abort ends them all",
        );
    }
    work(systems)
}

/// The test runner hides what a passing test prints, but not what it writes.
fn warn_once(warning: &str) {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| drop(writeln!(io::stderr(), "warning: {warning}")));
}

impl System {
    /// Keeps its runs in this process even with the feature `sealed`, as a test needs whose invariant or server hands
    /// something back through a static or an `Arc`. The variable `FAULTLINE_SEALED=0` does so for every system.
    pub fn unsealed(self) -> Self {
        Self { sealing: Sealing::Off, ..self }
    }

    /// As [`sealed`], for this one.
    pub(crate) fn sealed<T: Portable>(&self, work: impl FnOnce(&Self) -> T) -> T {
        sealed(slice::from_ref(self), |systems| work(&systems[0]))
    }

    pub(crate) fn is_sealed(&self) -> bool {
        !matches!(self.sealing, Sealing::Wanted | Sealing::Off)
    }

    /// Whether its runs would be the same in another process.
    pub(crate) fn is_wholly_sealed(&self) -> bool {
        match &self.sealing {
            #[cfg(sealed)]
            Sealing::Through(forker, _) => forker.is_clean,
            _ => false,
        }
    }
}
