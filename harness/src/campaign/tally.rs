//! The totals of one scenario's sweep, and the verdict that follows from them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::determinism::Divergence;
use super::judge::Judged;
use super::measures::Measures;
use super::{Selection, Shard};
use crate::data::plan::{Plan, PlanError};
use crate::data::run::{Counts, Digest, Impact, Judgement, Run};
use crate::system::System;
use crate::system::scenario::Scenario;

/// From this many runs, a probe that must sometimes fire is missed if it never has.
const LARGE_SWEEP: u64 = 200;

/// Why a sweep stopped short of its seeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cut {
    FailFast,
    Hangs,
    Time,
    Interrupted,
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FailFast => "the sweep stopped at its first failure",
            Self::Hangs => "the sweep stopped early, as each run that hangs holds a thread for good",
            Self::Time => "time ran out before the seeds did",
            Self::Interrupted => "the sweep was interrupted",
        })
    }
}

/// Some of a sweep's runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RunCount {
    pub runs: u64,
    pub first_seed: u64,
}

impl RunCount {
    fn one(seed: u64) -> Self {
        Self { runs: 1, first_seed: seed }
    }

    fn join(self, other: Option<Self>) -> Self {
        other.map_or(self, |it| Self { runs: self.runs + it.runs, first_seed: self.first_seed.min(it.first_seed) })
    }
}

impl fmt::Display for RunCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.runs {
            1 => write!(f, "seed {}", self.first_seed),
            runs => write!(f, "{runs} runs, first seed {}", self.first_seed),
        }
    }
}

/// What was asked of a sweep. The shards of one sweep have the same.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Asked {
    /// A hash of the scenario, as the flags left it, and of the harness's version.
    pub fingerprint: Digest,
    pub seeds: Selection,
    pub expect: Option<String>,
    /// The kinds of fault asked for.
    pub faults: BTreeSet<String>,
    /// Those of them that nobody named, and are there by default.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub default_faults: BTreeSet<String>,
    /// The probes that must sometimes fire.
    pub sometimes: BTreeSet<String>,
    /// The keys that an experiment set, with their values.
    pub varied: Vec<(String, String)>,
    /// The kind of fault in each scripted step.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<String>,
    /// Whether it has no calm phase, and so no check of liveness and none of the invariants' closing checks.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub no_calm: bool,
    /// Whether the search was guided, so that a seed's run depends on those before it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub guided: bool,
    /// For a system with no clients: whether anything else checks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clientless_checks: Option<bool>,
}

/// The totals of one scenario's sweep.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub name: String,
    pub system: String,
    pub description: String,
    pub verdict: Judgement,
    /// Why the verdict is unknown, or why it is invalid though no run failed.
    pub reason: Option<String>,
    pub runs: u64,
    #[serde(flatten)]
    pub counts: Counts,
    pub digest: Digest,
    /// The runs that failed, by the property reported for each.
    pub failed: BTreeMap<String, RunCount>,
    /// The runs that showed the expected violation.
    pub shown: Option<RunCount>,
    /// The runs that could not be judged, by reason.
    pub undecided: BTreeMap<String, RunCount>,
    /// The kinds of fault that were asked for and never took effect.
    pub faults_without_effect: Vec<String>,
    /// The probes that must sometimes fire and, in a large sweep, never did.
    pub probes_never_fired: Vec<String>,
    /// The most that each scripted step did in any run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Impact>,
    /// The runs in which every client stayed down through the calm phase.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_client_left: Option<RunCount>,
    /// The runs in which the simulation may have been untrue to life, by the way in which it may.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub cautions: BTreeMap<String, RunCount>,
    /// The unusual numbers of replicas that the system proved unable to run with.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub unfit_sizes: BTreeSet<usize>,
    /// The first seed that ran differently a second time, and how.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub diverged: Option<Divergence>,
    pub cut: Option<Cut>,
    pub asked: Asked,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) measures: Option<Measures>,
}

impl Tally {
    /// The tally of a sweep that is yet to run anything.
    pub fn new(system: &System, scenario: &Scenario, seeds: Selection) -> Result<Self, PlanError> {
        let essence = Scenario { description: String::new(), seeds: None, ..scenario.clone() };
        let essence: Vec<u8> = serde_json::to_vec(&(essence, env!("CARGO_PKG_VERSION"))).unwrap_or_default();
        let faults = scenario.fault_kinds(system)?;
        let is_named = |kind: &String| {
            scenario.chaos().kinds.is_some() || scenario.steps.iter().any(|step| step.fault.kind() == kind)
        };
        let asked = Asked {
            fingerprint: Digest(xxh3_64(&essence)),
            seeds,
            expect: scenario.expect.clone(),
            default_faults: faults.iter().filter(|kind| !is_named(kind)).cloned().collect(),
            faults,
            // A script of a few operations is not meant to reach every branch.
            sometimes: system.sometimes.iter().filter(|_| scenario.ops.is_none()).cloned().collect(),
            varied: Vec::new(),
            guided: false,
            steps: scenario.steps.iter().map(|step| step.fault.kind().to_owned()).collect(),
            no_calm: scenario.calm.is_some_and(|calm| calm.0.is_zero()),
            clientless_checks: (!system.has_clients()).then(|| system.has_own_checks(scenario.monitors != Some(false))),
        };
        Ok(Self {
            name: scenario.name.clone(),
            system: system.name.clone(),
            description: scenario.description.clone(),
            verdict: Judgement::Unknown,
            reason: None,
            runs: 0,
            counts: Counts::default(),
            digest: Digest::default(),
            failed: BTreeMap::new(),
            shown: None,
            undecided: BTreeMap::new(),
            faults_without_effect: Vec::new(),
            probes_never_fired: Vec::new(),
            steps: vec![Impact::None; scenario.steps.len()],
            no_client_left: None,
            cautions: BTreeMap::new(),
            unfit_sizes: BTreeSet::new(),
            diverged: None,
            cut: None,
            asked,
            measures: None,
        })
    }

    /// The tally of one run that is reported under `property`, if it failed.
    pub fn of_run(system: &System, name: &str, run: &Run, property: Option<&str>) -> Result<Self, PlanError> {
        let plan: &Plan = &run.plan;
        let scenario = Scenario { name: name.to_owned(), ..Scenario::from(plan) };
        let mut tally: Self = Self::new(system, &scenario, Selection::only(plan.seed))?;
        // A seed may have drawn these steps, and many drawn ones come to nothing.
        (tally.asked.steps, tally.steps) = Default::default();
        tally.asked.default_faults.clone_from(&tally.asked.faults);
        let broken: Vec<String> = property.into_iter().map(str::to_owned).collect();
        tally.count(&Judged { broken, ..Judged::new(run.clone(), None, false, false) });
        tally.conclude(Shard::WHOLE);
        Ok(tally)
    }

    /// The same, for a sweep that never began.
    pub fn skipped(mut self, cut: Cut, shard: Shard) -> Self {
        self.cut = Some(cut);
        self.conclude(shard);
        self
    }

    pub(super) fn count(&mut self, run: &Judged) {
        self.runs += 1;
        self.counts.add(&run.counts);
        self.digest = self.digest.plus(run.digest);
        let one: RunCount = RunCount::one(run.seed);
        run.broken.first().into_iter().for_each(|property| include(&mut self.failed, property, one));
        run.unknown.iter().for_each(|reason| include(&mut self.undecided, gist(reason), one));
        run.caution.iter().for_each(|caution| include(&mut self.cautions, gist(caution), one));
        add_runs(&mut self.shown, run.shown.then_some(one));
        add_runs(&mut self.no_client_left, run.no_client_left.then_some(one));
        self.add_impacts(&run.impacts);
        run.measures.iter().for_each(|measures| self.measures.get_or_insert_default().add(measures));
    }

    /// Adds another shard's.
    pub(super) fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        self.counts.add(&other.counts);
        self.digest = self.digest.plus(other.digest);
        other.failed.iter().for_each(|(property, runs)| include(&mut self.failed, property, *runs));
        other.undecided.iter().for_each(|(reason, runs)| include(&mut self.undecided, reason, *runs));
        other.cautions.iter().for_each(|(caution, runs)| include(&mut self.cautions, caution, *runs));
        self.unfit_sizes.extend(&other.unfit_sizes);
        add_runs(&mut self.shown, other.shown);
        add_runs(&mut self.no_client_left, other.no_client_left);
        self.add_impacts(&other.steps);
        self.diverged = self.diverged.iter().chain(&other.diverged).min_by_key(|divergence| divergence.seed).cloned();
        self.cut = self.cut.max(other.cut);
        other.measures.iter().for_each(|measures| self.measures.get_or_insert_default().add(measures));
    }

    /// Scripted steps come first in a plan, so `impacts` may go on to drawn ones.
    fn add_impacts(&mut self, impacts: &[Impact]) {
        self.steps.iter_mut().zip(impacts).for_each(|(most, impact)| *most = *impact.max(most));
    }

    /// Works out the verdict, and what was asked for and never happened.
    pub fn conclude(&mut self, shard: Shard) {
        (self.verdict, self.reason) = match (self.judge(shard), &self.diverged) {
            ((Judgement::Valid, _), Some(Divergence { seed, .. })) => {
                (Judgement::Unknown, Some(format!("nothing was found broken, but seed {seed} does not replay")))
            }
            (judged, _) => judged,
        };
        let absent = |asked: &BTreeSet<String>, counts: &BTreeMap<String, u64>, runs_min: u64| -> Vec<String> {
            let never = |name: &&String| -> bool { counts.get(*name).is_none_or(|count| *count == 0) };
            asked.iter().filter(|_| self.runs >= runs_min).filter(never).cloned().collect()
        };
        (self.faults_without_effect, self.probes_never_fired) = (
            absent(&self.asked.faults, &self.counts.faults, 1),
            absent(&self.asked.sometimes, &self.counts.probes, LARGE_SWEEP),
        );
    }

    /// The verdict and its reason, whether or not the runs replay.
    pub fn judge(&self, shard: Shard) -> (Judgement, Option<String>) {
        if !self.failed.is_empty() {
            return (Judgement::Invalid, None);
        }
        if self.asked.seeds.count(shard) == Some(0) {
            return (Judgement::Valid, None);
        }
        let undecided: Option<(&String, &RunCount)> = self.undecided.iter().min_by_key(|(_, runs)| runs.first_seed);
        let doubt: String = match (self.cut, undecided, &self.asked.expect) {
            (Some(cut), ..) => cut.to_string(),
            _ if self.runs == 0 => "nothing was run".to_owned(),
            (_, Some((reason, runs)), _) => format!("{runs}: {reason}"),
            (.., Some(_)) if self.shown.is_some() => return (Judgement::Valid, None),
            (.., Some(expected)) => {
                // Another shard, or more time, might yet show it.
                let is_whole: bool = shard == Shard::WHOLE && self.asked.seeds.last.is_some();
                let verdict: Judgement = if is_whole { Judgement::Invalid } else { Judgement::Unknown };
                return (verdict, Some(format!("the scenario expects `{expected}` to be broken, and no run broke it")));
            }
            _ if self.asked.clientless_checks == Some(false) => {
                "it has no clients, and no invariant or checker is on, so nothing was tested".to_owned()
            }
            _ if self.counts.ops.ok == 0 && self.asked.clientless_checks.is_none() => {
                "no operation succeeded, so nothing was tested".to_owned()
            }
            _ => return (Judgement::Valid, None),
        };
        (Judgement::Unknown, Some(doubt))
    }

    /// Whether it ran nothing because it had nothing to run, or because an earlier scenario ended the campaign.
    pub fn is_skipped(&self) -> bool {
        self.runs == 0
            && (self.verdict == Judgement::Valid || matches!(self.cut, Some(Cut::FailFast | Cut::Interrupted)))
    }
}

fn add_runs(sum: &mut Option<RunCount>, runs: Option<RunCount>) {
    *sum = runs.map(|runs| runs.join(*sum)).or(*sum);
}

fn include(groups: &mut BTreeMap<String, RunCount>, name: &str, runs: RunCount) {
    groups.insert(name.to_owned(), runs.join(groups.get(name).copied()));
}

/// A reason without the details that differ from run to run, so that a long sweep keeps few. A replay gives the rest.
fn gist(reason: &str) -> &str {
    reason.split(": ").next().unwrap_or(reason)
}
