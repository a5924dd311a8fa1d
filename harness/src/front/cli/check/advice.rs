//! What else to try. Nothing is suggested until it has been tried on the whole history.

use std::time::Duration;

use faultline_checkers::{
    Budget, Builtin, Caveat, EventType, History, HistoryFile, Process, ReadError, Settings, Value, Verdict, Violation,
};

use super::flags::{Flags, Judged, Limits, Refusal};

/// The time for one trial: this much, and a little more for each event.
const TRIAL_TIME: Duration = Duration::from_secs(1);
const TRIAL_TIME_PER_EVENT: Duration = Duration::from_micros(2);

/// How many events a guess is tried on before it is tried on all, and the memory for that.
const START: usize = 1_000;
const START_MEMORY: usize = 1 << 20;

pub(super) struct Adviser<'a> {
    file: &'a HistoryFile,
    limits: Limits,
}

impl<'a> Adviser<'a> {
    pub fn new(file: &'a HistoryFile, limits: &Limits) -> Adviser<'a> {
        let time = limits.time.min(TRIAL_TIME + TRIAL_TIME_PER_EVENT.mul_f64(file.history.len() as f64));
        Adviser { file, limits: Limits { time, ..limits.clone() } }
    }

    /// The cause of a refusal, with its line, and the flags that would do instead.
    pub fn on_refusal(&self, flags: &Flags, refusal: Refusal) -> String {
        let (event, cause) = match &refusal {
            Refusal::Flags(cause) => return cause.clone(),
            Refusal::Memory => return ReadError::TooLarge.to_string(),
            Refusal::Pairs(sign) => (*sign, "the values are [key value] pairs"),
            Refusal::History(error) => (error.event, error.cause.as_str()),
        };
        let advice = match self.best_fit(flags) {
            Some((fit, verdict)) => {
                let caution = match verdict {
                    Verdict::Valid => "",
                    Verdict::Unknown(_) => ", though a quick try gave no verdict",
                    Verdict::Invalid(_) => ", which finds it invalid",
                };
                format!("; {}{caution}", change(flags, &fit))
            }
            None if !flags.model.knows(&self.file.history) => {
                format!("; it has {}, and no other model fits either", flags.model.functions.join(", "))
            }
            None if matches!(refusal, Refusal::Pairs(_)) => self.fault_in_pairs(flags).unwrap_or_default(),
            None => String::new(),
        };
        format!("line {}: {cause}{advice}", self.file.lines[event])
    }

    /// Why taking the pairs apart is not enough.
    fn fault_in_pairs(&self, flags: &Flags) -> Option<String> {
        let Err(Refusal::History(error)) =
            (Flags { independent: true, ..flags.clone() }).judge(self.file, &self.limits)
        else {
            return None;
        };
        Some(format!("; taken apart, they are refused at line {}: {}", self.file.lines[error.event], error.cause))
    }

    /// The flags with the mildest verdict, among those that read the history. The user's model wins a tie.
    fn best_fit(&self, given: &Flags) -> Option<(Flags, Verdict)> {
        let models = [given.model].into_iter().chain(Builtin::ALL.iter().filter(|it| it.name != given.model.name));
        let mut fits = Vec::new();
        for model in models.filter(|model| could_be_meant(model, given.model, &self.file.history)) {
            let Some((flags, judged)) = self.reading(model, given) else { continue };
            let remedy = judged.verdict.violation().and_then(|it| self.remedies(&flags, &judged.history, it).pop());
            match (remedy, judged.verdict) {
                (None, Verdict::Valid) => return Some((flags, Verdict::Valid)),
                (Some(remedy), _) => fits.push((remedy, Verdict::Valid)),
                // Most models have reads, so those alone do not show that this is the one meant.
                (None, Verdict::Invalid(_)) if model.name != given.model.name && only_reads(&judged.history) => {}
                (None, verdict) => fits.push((flags, verdict)),
            }
        }
        fits.into_iter().min_by_key(|(_, verdict)| (verdict.violation().is_some(), *verdict != Verdict::Valid))
    }

    /// Flags with which `model` reads the history, as near to those `given` as may be.
    fn reading(&self, model: &'static Builtin, given: &Flags) -> Option<(Flags, Judged)> {
        let mut flags = Flags { model, ..given.clone() };
        if flags.model.checker(&flags.settings).is_err() {
            flags.settings = Settings::default();
        }
        let reordered = self.file.disorder().map(|_| !given.order_by_time);
        let mut variants = [given.order_by_time].into_iter().chain(reordered).flat_map(|order_by_time| {
            [given.independent, !given.independent].map(|independent| Flags {
                independent,
                order_by_time,
                ..flags.clone()
            })
        });
        variants.find_map(|flags| flags.judge(self.file, &self.limits).ok().map(|judged| (flags, judged)))
    }

    /// How a history with `violation` would pass, if a guess at its initial state or a laxer rule is enough.
    pub fn on_violation(&self, flags: &Flags, history: &History, violation: &Violation) -> Vec<String> {
        let sentence = |remedy: Flags| {
            let is_knossos = remedy.settings.nil_reads_match_anything && !flags.settings.nil_reads_match_anything;
            let why = if is_knossos { ", as in Knossos, where a read of nil matches any value" } else { "" };
            format!("It passes with {}{why}", added(flags, &remedy))
        };
        self.remedies(flags, history, violation).into_iter().rev().map(sentence).collect()
    }

    /// What the dependency graph says of transactions on registers that were too many for the search.
    pub fn on_unknown(&self, given: &Flags) -> Option<String> {
        let model = Builtin::named("rw-register").filter(|_| given.model.name == "multi-register")?;
        let flags = Flags { model, ..given.clone() };
        match flags.judge(self.file, &self.limits).ok()?.verdict {
            Verdict::Unknown(_) => None,
            verdict => Some(format!("No value is written twice, and {flags} finds it {}", verdict.name())),
        }
    }

    /// Changes to `flags` under which the history passes, the most natural last.
    fn remedies(&self, flags: &Flags, history: &History, violation: &Violation) -> Vec<Flags> {
        let changed = |base: &Flags, change: &dyn Fn(&mut Settings)| {
            let mut flags = base.clone();
            change(&mut flags.settings);
            flags
        };
        let lenient = |base: &Flags| changed(base, &|settings| settings.nil_reads_match_anything = true);
        // Most guesses fail within the first few events.
        let start = history.select(&Vec::from_iter(0..history.len().min(START)));
        let starts_well = |trial: &Flags| {
            let budget = Budget::time(self.limits.time).memory(START_MEMORY).without_witness();
            trial.checker().is_ok_and(|it| it.check(&start, &budget).is_ok_and(|verdict| verdict.violation().is_none()))
        };
        let passes = |trial: &Flags| {
            let limits = Limits { wants_witness: false, ..self.limits.clone() };
            !added(flags, trial).is_empty()
                && starts_well(trial)
                && trial.judge(self.file, &limits).is_ok_and(|judged| judged.verdict == Verdict::Valid)
        };
        // A guess is tried as it would be typed, and JSON has no keywords.
        let inits = flags.model.likely_inits(history, violation);
        let typed = inits.iter().filter_map(|init| Value::from_json(&init.to_json()).ok());
        let started: Vec<Flags> = typed.map(|init| changed(flags, &|it| it.init = Some(init.clone()))).collect();

        let mut witness = violation.witness.iter().map(|&index| history.event(index));
        let reads_nil = witness.any(|event| event.kind == EventType::Ok && has_nil(event.value));
        let rules = [
            reads_nil.then(|| lenient(flags)),
            Some(changed(flags, &|it| it.allow_negative_balances = true)),
            Some(changed(flags, &|it| it.allow_duplicates = true)),
        ];
        let mut remedies: Vec<Flags> = rules.into_iter().flatten().filter(passes).collect();
        remedies.extend(started.iter().find(|trial| passes(trial)).cloned());
        if remedies.is_empty() {
            remedies.extend(started.first().map(lenient).filter(passes));
        }
        remedies
    }

    /// A warning if the file looks like several joined end to end, with what ordering it by time gives.
    pub fn on_disorder(&self, flags: &Flags) -> Option<Caveat> {
        let mut caveat = self.file.disorder().filter(|_| !flags.order_by_time)?;
        caveat.text += ", as if logs were joined end to end, but order in the file is taken for real time; ";
        caveat.text += &match (Flags { order_by_time: true, ..flags.clone() }).judge(self.file, &self.limits) {
            Ok(judged) => format!("with --order-by-time it is {}", judged.verdict.name()),
            Err(Refusal::Memory) => "there is not enough memory to order it by time".to_owned(),
            Err(_) => "its times give no other order, so if it holds several runs, check each on its own".to_owned(),
        };
        Some(caveat)
    }
}

/// Whether the history has what `model` is for. One that takes any function needs servers' reports.
fn could_be_meant(model: &Builtin, given: &Builtin, history: &History) -> bool {
    let is_report = |process: &Process, f: &str| matches!(process, Process::Named(_)) && matches!(f, "vote" | "decide");
    match model.functions {
        _ if model.name == given.name => model.knows(history),
        [] => history.iter().any(|event| is_report(event.process, event.f)),
        // It would read the history only by checking less of it.
        functions if functions == given.functions => false,
        _ => model.knows(history),
    }
}

/// What to do to `given` to have `fit`.
fn change(given: &Flags, fit: &Flags) -> String {
    match (added(fit, given).is_empty(), fit.model.name == given.model.name) {
        (true, true) => format!("add {}", added(given, fit)),
        (true, false) => format!("this history fits {fit}"),
        (false, _) => format!("in place of the flags given, this history fits {fit}"),
    }
}

/// The options of `after` that `before` lacks.
fn added(before: &Flags, after: &Flags) -> String {
    let (before, mut after) = (before.options(), after.options());
    after.retain(|option| !before.contains(option));
    after.join(" ")
}

fn only_reads(history: &History) -> bool {
    history.iter().all(|event| event.f == "read" || *event.process == Process::Nemesis)
}

fn has_nil(value: &Value) -> bool {
    value.is_nil() || value.as_list().is_some_and(|items| items.iter().any(has_nil))
}
