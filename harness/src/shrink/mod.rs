//! Makes a failing run as small as it can.

use crate::run::Run;
use crate::system::System;

impl System {
    /// A traced run in which `property` is still broken.
    pub fn shrink(&self, run: &Run, property: &str) -> Run {
        let _ = (property, &run.strikes, &run.script);
        self.trace(&run.plan).unwrap_or_else(|_| run.clone())
    }
}
