//! A tally in words, with all that a pass left untested.

use std::collections::BTreeMap;
use std::fmt;

use super::Tally;
use crate::data::run::{Counts, Impact, Judgement, Ops};
use crate::data::text::{counted, plain};

/// What runs with no calm phase go without.
pub(crate) const NO_CALM: &str = "with calm = \"0ms\", neither liveness nor any invariant's closing check was tested";

const GUIDED: &str = "the search was guided, so a seed fails again only after the seeds that came before it";

impl Tally {
    /// Each thing that was asked for and never happened.
    pub fn warnings(&self) -> Vec<String> {
        let missing = [
            ("faults asked for that never took effect", &self.idle_faults(false)),
            ("probes that should sometimes fire and never did", &self.probes_never_fired),
        ];
        let diverged = self.diverged.as_ref().map(|divergence| format!("runs do not replay: {}", divergence.cause()));
        let missing = missing.into_iter().filter(|(_, names)| !names.is_empty());
        missing
            .map(|(what, names)| format!("{what}: {}", names.join(", ")))
            .chain(self.gaps())
            .chain(diverged)
            .collect()
    }

    /// The kinds of fault that never took effect, of those that were there `by_default` or else of the rest.
    fn idle_faults(&self, by_default: bool) -> Vec<String> {
        let idle = self.faults_without_effect.iter();
        idle.filter(|kind| self.asked.default_faults.contains(*kind) == by_default).cloned().collect()
    }

    /// Those of the warnings that say a scenario does not do what its author wrote.
    pub fn gaps(&self) -> impl Iterator<Item = String> {
        let describe = |(step, (kind, impact)): (usize, (&String, &Impact))| match impact {
            Impact::None => Some(format!("step {step} ({kind})")),
            Impact::DelayedStart => Some(format!("step {step} ({kind}, which only kept a node from starting)")),
            Impact::TookEffect => None,
        };
        let steps = (1..).zip(self.asked.steps.iter().zip(&self.steps));
        let idle: Vec<String> = steps.filter(|_| self.runs > 0).filter_map(describe).collect();
        let idle = (!idle.is_empty()).then(|| format!("scripted steps that never took effect: {}", idle.join(", ")));
        let unserved = |runs| format!("liveness was not checked where no client was left up ({runs})");
        let cautions = self.cautions.iter().map(|(caution, runs)| format!("{caution} ({runs}); its story says why"));
        let unfit =
            |nodes| format!("it fails with {nodes} nodes and no faults, so a usual size stood in; see `System::nodes`");
        idle.into_iter()
            .chain(self.no_client_left.map(unserved))
            .chain(cautions)
            .chain(self.unfit_sizes.iter().map(unfit))
    }

    /// Whether it passed without the checks that only a calm phase allows.
    pub fn passed_without_calm(&self) -> bool {
        self.asked.no_calm && self.verdict == Judgement::Valid && self.runs > 0 && self.asked.expect.is_none()
    }

    /// What a reader must know besides the verdict, as labelled lines. Only the `full` list notes a missing calm phase,
    /// which a brief list's summary does once for all.
    pub fn remarks(&self, full: bool) -> Vec<(&'static str, String)> {
        let failed = self.failed.iter().map(|(property, runs)| ("failed", format!("{property} ({runs})")));
        let shown = self.asked.expect.iter().zip(self.shown).map(|(it, runs)| ("expected", format!("{it} ({runs})")));
        let reason = self.reason.clone().or(self.cut.map(|cut| cut.to_string()));
        let no_calm = (full && self.passed_without_calm()).then(|| NO_CALM.to_owned());
        let idle =
            Some(self.idle_faults(true)).filter(|idle| full && !idle.is_empty() && self.verdict == Judgement::Valid);
        let idle = idle.map(|idle| format!("default faults that found nothing to act on: {}", idle.join(", ")));
        let guided = (full && self.asked.guided && !self.failed.is_empty()).then(|| GUIDED.to_owned());
        let notes = reason.into_iter().chain(guided).chain(no_calm).chain(idle).map(|note| ("note", note));
        let warnings = self.warnings().into_iter().map(|warning| ("warning", warning));
        failed.chain(shown).chain(notes).chain(warnings).map(|(label, text)| (label, plain(&text))).collect()
    }
}

/// The lines that say how much happened.
pub(super) fn write_counts(f: &mut fmt::Formatter<'_>, counts: &Counts, with_probes: bool) -> fmt::Result {
    let list = |counts: &BTreeMap<String, u64>| -> String {
        let items: Vec<String> = counts.iter().map(|(name, count)| format!("{} {count}", plain(name))).collect();
        if items.is_empty() { "none".to_owned() } else { items.join(", ") }
    };
    let Ops { ok, fail, info } = counts.ops;
    writeln!(f, "  operations  {ok} ok, {fail} fail, {info} info")?;
    writeln!(f, "  messages    {}", counts.messages)?;
    writeln!(f, "  faults      {}", list(&counts.faults))?;
    if with_probes && !counts.probes.is_empty() {
        writeln!(f, "  probes      {}", list(&counts.probes))
    } else {
        Ok(())
    }
}

/// The verdict and remarks; with `{:#}`, the counts too.
impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}, {}", plain(&self.name), self.verdict, counted(self.runs, "run"))?;
        if f.alternate() {
            writeln!(f, ", digest {}", self.digest)?;
            write_counts(f, &self.counts, true)?;
        } else {
            writeln!(f)?;
        }
        self.remarks(f.alternate()).into_iter().try_for_each(|(label, text)| writeln!(f, "  {label:10}  {text}"))
    }
}
