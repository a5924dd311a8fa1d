//! Jepsen's `counter`, with negative increments too.

use super::finals::Finals;
use super::{FINAL_READ, Object, Rule, Tally};
use crate::{CheckError, Operation, Value, Verdict};

/// Checks that every read of a counter is within the bounds that its `add`s allow, as the property `counter-bounds`.
///
/// An add counts for certain once it is acknowledged. From its invocation until then, or for ever if it is in doubt, it
/// may count or not. One that failed never does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counter {
    init: i64,
    eventual: bool,
}

/// The sums of the negative amounts and of the positive ones, after each of some events in ascending order.
struct Sums(Vec<(usize, [i128; 2])>);

impl Counter {
    /// A counter that starts at `init`, and not at 0.
    pub fn starting_at(init: i64) -> Counter {
        Counter { init, ..Counter::default() }
    }

    /// Holds it to convergence instead, as the property `convergence`. Only a [`FINAL_READ`] then has to count any add,
    /// and the final reads must agree on the adds in doubt.
    #[must_use]
    pub fn eventual(self, eventual: bool) -> Counter {
        Counter { eventual, ..self }
    }
}

impl Rule for Counter {
    const OBJECT: &'static str = "a counter";
    const FUNCTIONS: &'static [&'static str] = &["add", "read", FINAL_READ];
    const KINDS: &'static [&'static str] = &["out_of_bounds"];

    fn property(&self) -> &'static str {
        if self.eventual { "convergence" } else { "counter-bounds" }
    }

    fn judge<'a>(&self, counter: &Object<'a>, tally: &mut Tally<'a>) -> Result<Verdict, CheckError> {
        let (possible, finals) =
            (counter.calls("add").filter(|add| !add.is_failed()), Finals::of(counter, self.eventual));
        let adds = possible.clone().map(|add| Ok((add, whole(add.argument(), add.invoked, "add takes")?)));
        let adds = adds.collect::<Result<Vec<_>, CheckError>>()?;
        let begun = Sums::of(adds.iter().map(|&(add, amount)| (add.invoked, amount)));
        let acknowledged =
            Sums::of(adds.iter().filter(|(add, _)| add.is_ok()).map(|&(add, amount)| (add.end(), amount)));

        let mut verdict = Verdict::Valid;
        for (read, output) in counter.reads().filter_map(|read| Some((read, read.output()?))) {
            // A counter that nothing has added to often has no row yet.
            let found = if output.is_nil() { 0 } else { whole(output, read.end(), "read returns")? };
            let certain_by = if self.eventual && !finals.has(read) { 0 } else { read.invoked };
            let ([may_fall, may_rise], [fell, rose]) = (begun.before(read.end()), acknowledged.before(certain_by));
            let [least, most] = [rose + may_fall, fell + may_rise].map(|sum| sum + i128::from(self.init));
            if (least..=most).contains(&found.into()) {
                continue;
            }
            tally.note("out_of_bounds", output, counter);
            if verdict.violation().is_none() {
                let is_low = i128::from(found) < least;
                let sets_bound = |&&(add, amount): &&(&Operation<'_>, i64)| match (amount > 0) == is_low {
                    true => add.is_ok() && add.end() < certain_by,
                    false => add.invoked < read.end(),
                };
                let bounds = if least == most { format!("{least}") } else { format!("from {least} to {most}") };
                let fault = format!("returned {found}, but the adds allow only {bounds}");
                verdict = self.blame(read, &fault, adds.iter().filter(sets_bound).map(|&(add, _)| add));
            }
        }
        let found = |read: &Operation<'_>| read.output().and_then(Value::as_int).unwrap_or(0);
        Ok(if self.eventual { verdict.and(finals.check_agreement(self, counter, possible, found)) } else { verdict })
    }
}

impl Sums {
    fn of(amounts: impl Iterator<Item = (usize, i64)>) -> Sums {
        let (mut amounts, mut sums) = (Vec::from_iter(amounts), [0; 2]);
        amounts.sort_unstable();
        let running = amounts.into_iter().map(|(event, amount)| {
            sums[usize::from(amount > 0)] += i128::from(amount);
            (event, sums)
        });
        Sums(running.collect())
    }

    fn before(&self, event: usize) -> [i128; 2] {
        self.0[..self.0.partition_point(|&(other, _)| other < event)].last().map_or([0; 2], |&(_, sums)| sums)
    }
}

fn whole(value: &Value, event: usize, role: &str) -> Result<i64, CheckError> {
    let refusal = || CheckError::new(event, format!("a counter's {role} an integer of 64 bits, not {}", value.brief()));
    value.as_int().ok_or_else(refusal)
}
