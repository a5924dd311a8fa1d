//! Jepsen's `unique-ids`.

use super::{Object, Rule, Tally};
use crate::table::{Numbering, Table};
use crate::{CheckError, Verdict};

/// Checks that no two successful calls of `generate` return the same value, as the property `unique-ids`.
#[derive(Clone, Copy, Debug, Default)]
pub struct UniqueIds;

impl Rule for UniqueIds {
    const OBJECT: &'static str = "a generator of ids";
    const FUNCTIONS: &'static [&'static str] = &["generate"];
    const KINDS: &'static [&'static str] = &["duplicated"];

    fn property(&self) -> &'static str {
        "unique-ids"
    }

    fn judge<'a>(&self, generator: &Object<'a>, tally: &mut Tally<'a>) -> Result<Verdict, CheckError> {
        let (mut owners, mut duplicated, mut verdict) = (Table::default(), Numbering::default(), Verdict::Valid);
        for (call, id) in generator.operations.iter().filter_map(|call| Some((call, call.output()?))) {
            let Some(earlier) = owners.insert(id, call) else { continue };
            if duplicated.is_empty() {
                let fault = format!("returned {}, as did process {}'s", id.brief(), earlier.process);
                verdict = self.blame(call, &fault, [earlier]);
            }
            duplicated.insert(id);
        }
        duplicated.into_iter().for_each(|id| tally.note("duplicated", id, generator));
        Ok(verdict)
    }
}
