//! One way to read a history and judge it: the user's, or one tried as advice.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;
use std::time::Duration;

use faultline_checkers::{
    Budget, Builtin, Caveat, CheckError, Checker, Examination, History, HistoryFile, Progress, Settings, Trust, Value,
    Verdict,
};

use super::memory::Memory;

/// The flags on which a verdict depends.
#[derive(Clone)]
pub(super) struct Flags {
    pub model: &'static Builtin,
    pub settings: Settings,
    pub independent: bool,
    pub order_by_time: bool,
}

/// What one check may spend.
#[derive(Clone)]
pub(super) struct Limits {
    pub time: Duration,
    pub memory: Memory,
    pub jobs: usize,
    pub wants_witness: bool,
    pub on_progress: Arc<dyn Fn(Progress) + Send + Sync>,
}

/// A verdict, and the history to whose events it refers.
pub(super) struct Judged {
    pub history: History,
    pub verdict: Verdict,
    /// What else the checker found, for a program and for a person.
    pub facts: Vec<(&'static str, Value)>,
    pub remarks: Vec<String>,
    /// The position in the file of each event, if they were put in order of time.
    pub order: Option<Vec<usize>>,
}

/// Why a history cannot be judged with some flags. An error's event is a position in the file.
pub(super) enum Refusal {
    /// The flags do not suit each other.
    Flags(String),
    /// The values at this event and elsewhere are pairs, which the flags leave whole.
    Pairs(usize),
    History(CheckError),
    /// There is no room to begin.
    Memory,
}

/// The memory that ordering takes for each event: a key to sort by, a position and a copy of its row.
const ORDERING_BYTES: usize = 96;

impl Flags {
    pub fn checker(&self) -> Result<Box<dyn Checker>, String> {
        if self.independent && !self.model.is_per_key {
            let name = self.model.name;
            return Err(format!("the {name} model checks a history as a whole, so it takes no --independent"));
        }
        self.model.checker(&self.settings).map_err(|cause| format!("{cause}; see the flags in --help"))
    }

    pub fn judge(&self, file: &HistoryFile, limits: &Limits) -> Result<Judged, Refusal> {
        let checker = self.checker().map_err(Refusal::Flags)?;
        let history = self.keyed(file.history.clone())?;
        let ordering = if self.order_by_time { ORDERING_BYTES * history.len() } else { 0 };
        let budget = limits.budget(self.model.working_memory(&history) + ordering).ok_or(Refusal::Memory)?;
        if !self.order_by_time {
            let found = checker.examine(&history, &budget).map_err(Refusal::History)?;
            return Ok(Judged::new(history, found, None));
        }

        let order = file.order_by_time().map_err(|error| refusal(error, "so --order-by-time cannot place it"))?;
        let history = history.select(&order);
        let checked = checker.examine(&history, &budget);
        let mut found = checked.map_err(|it| Refusal::History(CheckError::new(order[it.event], it.cause)))?;
        let witness: Vec<usize> =
            found.verdict.violation().iter().flat_map(|it| &it.witness).map(|&it| order[it]).collect();
        if let Some(event) = file.tie_among(&witness).and_then(|tied| order.iter().position(|&it| it == tied)) {
            let doubt = "a violation may rest on this operation beginning after another ended, but their times tie";
            found = Verdict::Unknown(Caveat::at(event, doubt).to_string()).into();
        }
        Ok(Judged::new(history, found, Some(order)))
    }

    fn keyed(&self, history: History) -> Result<History, Refusal> {
        if self.independent {
            return history.split_pairs().map_err(|error| refusal(error, "which --independent expects"));
        }
        history.sign_of_pairs().filter(|_| self.model.is_per_key).map_or(Ok(history), |sign| Err(Refusal::Pairs(sign)))
    }

    /// The words of a command line that give these flags, apart from the model.
    pub fn options(&self) -> Vec<String> {
        let Settings { init, nil_reads_match_anything, allow_negative_balances, trust, levels, .. } = &self.settings;
        let switches = [
            (self.independent, "--independent"),
            (self.order_by_time, "--order-by-time"),
            (*nil_reads_match_anything, "--nil-reads-match-anything"),
            (*allow_negative_balances, "--allow-negative-balances"),
            (self.settings.eventual, "--eventual"),
            (self.settings.linearisable, "--linearisable"),
            (self.settings.allow_duplicates, "--allow-duplicates"),
            (*trust == Some(Trust::Invocation), "--trust invocation"),
            (*trust == Some(Trust::Completion), "--trust completion"),
        ];
        let switches = switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, name)| name.to_owned());
        let levels = Vec::from_iter(levels.iter().map(ToString::to_string)).join(",");
        let levels = (!levels.is_empty()).then(|| format!("--consistency-models {levels}"));
        switches.chain(levels).chain(init.iter().map(|init| format!("--init {}", quoted(&init.to_json())))).collect()
    }
}

/// As they would be typed.
impl Display for Flags {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "--model {}", self.model.name)?;
        self.options().iter().try_for_each(|option| write!(out, " {option}"))
    }
}

impl Limits {
    /// The budget for a search, unless there is no room for the `working` bytes beside it.
    fn budget(&self, working: usize) -> Option<Budget> {
        let on_progress = self.on_progress.clone();
        let budget = Budget::time(self.time)
            .memory(self.memory.for_search(working)?)
            .threads(self.jobs.min(1 + self.memory.spare_threads(working)))
            .on_progress(move |progress| on_progress(progress));
        Some(if self.wants_witness { budget } else { budget.without_witness() })
    }
}

impl Judged {
    pub fn new(history: History, found: Examination, order: Option<Vec<usize>>) -> Judged {
        Judged { history, verdict: found.verdict, facts: found.facts, remarks: found.remarks, order }
    }

    /// The position in the file of the event at `index`.
    pub fn position(&self, index: usize) -> usize {
        self.order.as_ref().map_or(index, |order| order[index])
    }
}

fn refusal(error: CheckError, consequence: &str) -> Refusal {
    Refusal::History(CheckError::new(error.event, format!("{}, {consequence}", error.cause)))
}

/// JSON as one word for a shell.
fn quoted(json: &str) -> String {
    let is_bare = json.chars().all(|letter| letter.is_ascii_alphanumeric() || "+-.".contains(letter));
    if is_bare { json.to_owned() } else { format!("'{}'", json.replace('\'', r"'\''")) }
}
