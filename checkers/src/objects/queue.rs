//! Jepsen's `queue` and `total-queue` together: what goes in comes out, once, in any order.

use super::{Object, Rule, Tally, items};
use crate::prose::counted;
use crate::table::Table;
use crate::{Caveat, CheckError, History, Operation, Outcome, Value, Verdict};

/// Checks that a queue loses no item, repeats none and invents none, as the property `queue-contents`.
///
/// `enqueue` puts an item in, `dequeue` takes one out or finds none, and `drain` takes all that are left. An item that
/// never came out is lost if the queue was found empty after it went in, unless a dequeue in doubt could have taken it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Queue {
    allow_duplicates: bool,
}

/// The operations that put one item in, in order of invocation, and those that took it out, in order of completion.
#[derive(Default)]
struct Passage<'a, 'h> {
    enqueues: Vec<&'a Operation<'h>>,
    dequeues: Vec<&'a Operation<'h>>,
}

impl Queue {
    /// Whether an item may come out more often than it went in, as under Jepsen's `total-queue` alone.
    #[must_use]
    pub fn allow_duplicates(self, allow_duplicates: bool) -> Queue {
        Queue { allow_duplicates }
    }

    /// The verdict on the items that were acknowledged more often than they came out.
    fn check_missing<'a>(
        &self,
        queue: &Object<'a>,
        passages: &Table<&'a Value, Passage<'_, 'a>>,
        tally: &mut Tally<'a>,
    ) -> Verdict {
        let emptied = queue.operations.iter().rfind(|operation| finds_empty(operation, queue.history));
        let (mut missing, mut left) = (Vec::new(), None);
        for passage in passages.values() {
            let mut acknowledged: Vec<_> = passage.enqueues.iter().copied().filter(|it| it.is_ok()).collect();
            acknowledged.sort_by_key(|enqueue| enqueue.end());
            for enqueue in acknowledged.into_iter().skip(passage.dequeues.len()) {
                if emptied.is_some_and(|emptied| enqueue.end() < emptied.invoked) {
                    missing.push((enqueue, passage));
                } else {
                    tally.note("never_drained", enqueue.argument(), queue);
                    left = left.or(Some(enqueue));
                }
            }
        }

        let is_in_time = |taker: &Operation<'_>| emptied.is_some_and(|emptied| taker.invoked < emptied.end());
        let in_doubt = |f| queue.calls(f).filter(|taker| taker.outcome == Outcome::Info && is_in_time(taker));
        let (takers, drain) = (in_doubt("dequeue").count(), in_doubt("drain").next());
        let is_lost = missing.len() > takers && drain.is_none();
        let kind = if is_lost { "lost" } else { "perhaps_taken" };
        missing.iter().for_each(|(enqueue, _)| tally.note(kind, enqueue.argument(), queue));
        match (missing.first().zip(emptied), drain) {
            (Some((&(enqueue, passage), emptied)), _) if is_lost => {
                let (item, process) = (enqueue.argument().brief(), enqueue.process);
                let mut fault =
                    format!("left it empty, but {item}, which process {process} had enqueued, never came out");
                if takers > 0 {
                    let (count, takers) = (missing.len(), counted(takers, "dequeue"));
                    fault += &format!(". In all {count} are missing, too many for the {takers} in doubt");
                }
                self.blame(emptied, &fault, passage.enqueues.iter().chain(&passage.dequeues).copied())
            }
            (Some(_), Some(drain)) if missing.len() > takers => {
                let doubt = format!(
                    "this drain is in doubt, and may have taken {} that never came out",
                    counted(missing.len(), "item")
                );
                Verdict::Unknown(Caveat::at(drain.invoked, doubt).to_string())
            }
            _ => left.map_or(Verdict::Valid, |enqueue| queue.unread("drain or empty dequeue", enqueue)),
        }
    }
}

impl Rule for Queue {
    const OBJECT: &'static str = "a queue";
    const FUNCTIONS: &'static [&'static str] = &["enqueue", "dequeue", "drain"];
    const KINDS: &'static [&'static str] = &["lost", "duplicated", "unexpected", "perhaps_taken", "never_drained"];

    fn property(&self) -> &'static str {
        "queue-contents"
    }

    fn judge<'a>(&self, queue: &Object<'a>, tally: &mut Tally<'a>) -> Result<Verdict, CheckError> {
        let mut passages: Table<&Value, Passage<'_, '_>> = Table::default();
        for operation in &queue.operations {
            let taken = match (operation.f, operation.output()) {
                ("enqueue", _) if operation.is_failed() => continue,
                ("enqueue", _) => {
                    passages.entry(operation.argument()).or_default().enqueues.push(operation);
                    continue;
                }
                ("dequeue", Some(item)) if !item.is_nil() => std::slice::from_ref(item),
                ("dequeue", _) => &[],
                // A drain that was cut short may say what it had taken until then.
                (_, None) if operation.outcome == Outcome::Info => match operation.last_word(queue.history) {
                    Value::List(items) | Value::Set(items) => &items[..],
                    _ => &[],
                },
                _ => items(operation)?,
            };
            taken.iter().for_each(|item| passages.entry(item).or_default().dequeues.push(operation));
        }

        let mut surplus = None;
        for (item, Passage { enqueues, dequeues }) in &mut passages {
            dequeues.sort_by_key(|dequeue| dequeue.end());
            let is_early = |at: usize| enqueues.get(at).is_none_or(|enqueue| enqueue.invoked > dequeues[at].end());
            let Some(at) = (0..dequeues.len()).find(|&at| is_early(at)) else { continue };
            tally.note(if at == 0 { "unexpected" } else { "duplicated" }, item, queue);
            if surplus.is_none() && (at == 0 || !self.allow_duplicates) {
                let failed = queue.calls("enqueue").find(|it| at == 0 && it.is_failed() && it.input == *item);
                let fault = match dequeues[..at].last() {
                    None if failed.is_some() => format!("took {}, whose enqueue failed", item.brief()),
                    None => format!("took {}, which nothing had enqueued", item.brief()),
                    Some(earlier) => format!("took {}, which process {} took as well", item.brief(), earlier.process),
                };
                let others = enqueues[..at].iter().chain(&dequeues[..at]).copied().chain(failed);
                surplus = Some(self.blame(dequeues[at], &fault, others));
            }
        }
        Ok(self.check_missing(queue, &passages, tally).and(surplus.unwrap_or(Verdict::Valid)))
    }
}

/// Whether an operation shows that nothing was left. A dequeue that fails with no other reason is taken to.
fn finds_empty<'a>(operation: &Operation<'a>, history: &'a History) -> bool {
    let says_empty =
        |word: &str| ["empty", "exhausted"].iter().any(|it| word.trim_start_matches(':').eq_ignore_ascii_case(it));
    match (operation.f, operation.outcome) {
        ("drain", Outcome::Ok(_)) | ("dequeue", Outcome::Ok(Value::Nil)) => true,
        ("dequeue", Outcome::Fail(_)) => {
            let value = operation.last_word(history);
            history.event(operation.end()).error.or(value.as_str()).map_or(value.is_nil(), says_empty)
        }
        _ => false,
    }
}
