//! Jepsen's `set-full`: a set that only grows, with each element followed through every read.

use super::finals::Finals;
use super::set::{Adds, acknowledged, lacks};
use super::{Object, Rule, Set, Tally, items};
use crate::{Caveat, CheckError, Operation, Value, Verdict};

/// Checks that no element of a set is lost, as the property `set-contents`.
///
/// An element is known once its `add`, or a read that has it, has completed. It is lost if the last read to begin came
/// after that and lacks it, and stale if only earlier such reads do. No read may have an element that was never
/// added, or have one more often than it was.
#[derive(Clone, Copy, Debug, Default)]
pub struct SetFull {
    linearisable: bool,
}

/// What the reads say of one element.
#[derive(Clone, Copy, Default)]
struct Sightings<'a, 'h> {
    /// Of the reads that have it, the first to complete and the last to begin.
    first_present: Option<&'a Operation<'h>>,
    last_present: Option<&'a Operation<'h>>,
    /// The last to begin of those that lack it.
    last_absent: Option<&'a Operation<'h>>,
    /// The read most lately looked at that has it, and how many times.
    copies: (usize, usize),
    /// A read that has it more often than it was added.
    duplicated_in: Option<&'a Operation<'h>>,
}

impl SetFull {
    /// Whether a stale element is a violation too.
    #[must_use]
    pub fn linearisable(self, linearisable: bool) -> SetFull {
        SetFull { linearisable }
    }
}

impl Rule for SetFull {
    const OBJECT: &'static str = Set::OBJECT;
    const FUNCTIONS: &'static [&'static str] = Set::FUNCTIONS;
    const KINDS: &'static [&'static str] = &["lost", "stale", "never_read", "unexpected", "duplicated"];

    fn property(&self) -> &'static str {
        "set-contents"
    }

    fn doubt(operations: &[Operation<'_>]) -> Option<Caveat> {
        Set::doubt(operations)
    }

    fn judge<'a>(&self, set: &Object<'a>, tally: &mut Tally<'a>) -> Result<Verdict, CheckError> {
        let adds = Adds::to(set);
        let sightings = follow(set, &adds)?;
        let finals = Finals::of(set, false);
        let (mut lost, mut stale, mut duplicated, mut unread, mut has_stable) = (None, None, None, None, false);
        for ((&element, attempts), seen) in adds.0.iter().zip(sightings) {
            let known = acknowledged(attempts).into_iter().chain(seen.first_present).min_by_key(|it| it.end());
            let missed = known.zip(seen.last_absent).filter(|(known, absent)| known.end() < absent.invoked);
            let is_stable = seen.last_present.map(|it| it.invoked) > seen.last_absent.map(|it| it.invoked);
            has_stable |= is_stable;
            match missed {
                Some(missed) => {
                    let (kind, first) = if is_stable { ("stale", &mut stale) } else { ("lost", &mut lost) };
                    tally.note(kind, element, set);
                    first.get_or_insert((element, attempts[0], missed));
                }
                None if is_stable || finals.precede(attempts[0]) => {}
                None => {
                    tally.note("never_read", element, set);
                    unread = unread.or(acknowledged(attempts));
                }
            }
            if let Some(read) = seen.duplicated_in {
                tally.note("duplicated", element, set);
                duplicated.get_or_insert((element, attempts, read));
            }
        }

        let sequel = if lost.is_some() { "and no later read has it" } else { "though a later read has it" };
        let missing = lost.or(stale.filter(|_| self.linearisable)).map(|(element, add, (known, read))| {
            let fault = match known.f {
                "add" => lacks(known),
                _ => format!("lacks {}, which process {} had read", Value::brief(element), known.process),
            };
            self.blame(read, &format!("{fault}, {sequel}"), [add, known])
        });
        let duplicated = duplicated.map(|(element, attempts, read)| {
            self.blame(read, &format!("has {} more often than it was added", element.brief()), attempts.iter().copied())
        });
        let unexpected = adds.check_expected(self, set, set.reads(), tally)?;
        let untested = unread.filter(|_| !has_stable).map(|add| set.unread("read", add));
        Ok([missing, duplicated, Some(unexpected), untested].into_iter().flatten().fold(Verdict::Valid, Verdict::and))
    }
}

/// The sightings of each element of `adds`, in time linear in the sizes of the reads.
fn follow<'a, 'h>(set: &'a Object<'h>, adds: &Adds<'a, 'h>) -> Result<Vec<Sightings<'a, 'h>>, CheckError> {
    let mut sightings = vec![Sightings::default(); adds.0.len()];
    // The elements that are in every read so far, going back from the last.
    let mut constant: Vec<usize> = (0..sightings.len()).collect();
    for read in set.reads().rev() {
        for (position, _, attempts) in items(read)?.iter().filter_map(|element| adds.0.get_full(element)) {
            let seen = &mut sightings[position];
            seen.last_present.get_or_insert(read);
            seen.first_present = seen.first_present.filter(|first| first.end() < read.end()).or(Some(read));
            seen.copies = (read.end(), 1 + if seen.copies.0 == read.end() { seen.copies.1 } else { 0 });
            if seen.copies.1 > attempts.len() {
                seen.duplicated_in = Some(read);
            }
        }
        constant.retain(|&position| {
            let seen = &mut sightings[position];
            seen.last_absent = Some(read).filter(|_| seen.copies.0 != read.end());
            seen.last_absent.is_none()
        });
    }
    Ok(sightings)
}
