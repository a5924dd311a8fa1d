//! Holds a test's runs to the system's spec.

use faultline_nemesis::Invalid;

use super::sweep::{seeds_asked, to_rerun, usual_out, warn};
use super::{Test, TestError};
use crate::campaign::conform::{Conform, Conformity, Tlc};
use crate::campaign::{Selection, Watchdog, job_count};
use crate::data::run::Judgement;
use crate::data::spec::Trace;
use crate::data::text::plain;
use crate::sim::Recording;
use crate::system::System;

/// How much TLC accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Conformance {
    /// Runs, one for each seed.
    pub runs: usize,
    /// Their traces, one for each instance of the spec.
    pub traces: usize,
    /// The steps in those.
    pub steps: usize,
}

impl Test {
    /// Runs the seeds, and has TLC check that each is a behaviour of the system's [spec](crate::spec).
    ///
    /// Only the spec decides: [`Test::run`] checks the rest, and what it would report is here a warning. Each seed runs
    /// its own plan, even in a [guided](Test::guided) test. It stops at the first batch with a rejection.
    ///
    /// # Panics
    /// Unless they all conform, with the account that [`Test::try_conform`] would return.
    #[track_caller]
    pub fn conform(&self) -> Conformance {
        match self.try_conform() {
            Ok(conformance) => conformance,
            Err(error) => panic!("{error}"),
        }
    }

    /// The same, with a rejected step as a break of the property `conformance`. It saves that run.
    pub fn try_conform(&self) -> Result<Conformance, TestError> {
        self.system.sealed(|system| self.hold(system))
    }

    /// The traces of one seed, as they would go to TLC. Change a value in one, and [`Tlc::check`] shows whether the
    /// trace module notices.
    ///
    /// # Panics
    /// If the test asks for something impossible.
    #[track_caller]
    pub fn spec_traces(&self, seed: u64) -> Vec<Trace> {
        Trace::all_of(&self.record(seed, Recording::STEPS))
    }

    fn hold(&self, system: &System) -> Result<Conformance, TestError> {
        self.check()?;
        let setup = |cause: Invalid| TestError::Setup(cause.to_string());
        let conform = Conform {
            system,
            spec: system.declared_spec().map_err(setup)?,
            tlc: &Tlc::find().map_err(setup)?,
            jobs: job_count(None),
            fail_fast: true,
            out: &self.out.clone().unwrap_or_else(usual_out),
            watchdog: &Watchdog::default(),
        };
        let seeds = seeds_asked()?.unwrap_or_else(|| Selection::of(&self.scenario));
        let conformity = conform.seeds(&self.scenario, seeds, &mut |_| {}).map_err(setup)?;
        conformity.warnings().for_each(|warning| warn(&self.scenario.name, &warning));

        let Conformity { seeds, traces, steps, rejected, unknown, .. } = &conformity;
        if let Some(&seed) = rejected.first().map(|first| &first.seed) {
            let model = conformity.folders().map(|it| format!("Model: {}\n", plain(&it.model.to_string_lossy())));
            let account = format!("{conformity}\n{}{}", model.unwrap_or_default(), to_rerun(&seed));
            return Err(TestError::Broken { seed, property: "conformance".to_owned(), account });
        }
        if conformity.verdict() != Judgement::Valid {
            let advice = unknown.keys().next().map(|seed| to_rerun(seed)).unwrap_or_default();
            return Err(TestError::Inconclusive(format!("{conformity}{advice}")));
        }
        print!("{conformity}");
        Ok(Conformance { runs: seeds.len(), traces: *traces, steps: *steps })
    }
}
