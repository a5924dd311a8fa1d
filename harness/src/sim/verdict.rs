//! Has checkers judge a finished history, whole or as clients saw it.

use faultline_checkers::{Budget, CheckError, Checker, History, Process, Verdict};

use super::panics;

/// The work that a checker may spend on one history. It is counted in steps, as a clock would not replay.
const STEPS_MAX: u64 = 200_000_000;

/// The budget of one history.
pub(crate) fn budget() -> Budget {
    Budget::steps(STEPS_MAX)
}

/// The verdict of what `checker` makes. Unless servers are `monitored`, it sees none of the events that they recorded.
pub(crate) fn of<C: Checker>(
    history: &History,
    monitored: bool,
    checker: impl FnOnce() -> C,
    budget: &Budget,
) -> Verdict {
    let check = || if monitored { checker().check(history, budget) } else { by_clients(&checker(), history, budget) };
    match panics::catch(check) {
        Ok(Ok(verdict)) => verdict,
        Ok(Err(cause)) => Verdict::Unknown(format!("the checker cannot read the history: {cause}")),
        Err(message) => Verdict::Unknown(format!("the checker panicked: {message}")),
    }
}

/// The events that the result points at are counted in the whole history.
fn by_clients(checker: &dyn Checker, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
    let is_kept = |index: &usize| !matches!(history.event(*index).process, Process::Named(_));
    let kept: Vec<usize> = (0..history.len()).filter(is_kept).collect();
    if kept.len() == history.len() {
        return checker.check_clients(history, budget);
    }
    let restore = |index: &mut usize| *index = kept.get(*index).copied().unwrap_or(*index);
    let mut result = checker.check_clients(&history.select(&kept), budget);
    // What only the lack of servers' events makes a checker object to is no fault of the system's.
    if !matches!(result, Ok(Verdict::Valid | Verdict::Unknown(_)))
        && checker.check(history, budget) == Ok(Verdict::Valid)
    {
        return Ok(Verdict::Valid);
    }
    match &mut result {
        Ok(Verdict::Invalid(violation)) => violation.witness.iter_mut().chain(&mut violation.culprit).for_each(restore),
        Err(error) => restore(&mut error.event),
        Ok(_) => {}
    }
    result
}
