//! Chooses between the general search and the bank's own.

use super::{Bank, SERIALISABILITY, serial};
use crate::meter::Account;
use crate::{Budget, CheckError, Linearisable, Operation, Outcome, Verdict};

/// Decides whether `operations` are strictly serialisable.
///
/// The general search goes first where few transfers are likely to be in doubt, as it is quick there.
pub(super) fn check(
    bank: &Bank,
    operations: &[Operation<'_>],
    has_decisions: bool,
    budget: &Budget,
) -> Result<Verdict, CheckError> {
    let general = Linearisable::new(bank.ledger.clone()).named(SERIALISABILITY).trusting(bank.trust);
    let is_settled = has_decisions || !operations.iter().any(|it| it.f == "transfer" && it.outcome == Outcome::Info);
    let (account, share) = (Account::open(budget), general_share(budget));
    general.by_replies(operations.iter().copied(), |read| {
        let operations = operations.iter().copied().map(read);
        let generally = || general.search(operations.clone().map(Ok), &share, &account.under(&share));
        let specially = || serial::check(&bank.ledger, operations.clone(), budget, &account);
        if !is_settled {
            return specially()?.map_or_else(generally, Ok);
        }
        match generally()? {
            unknown @ Verdict::Unknown(_) => Ok(specially()?.unwrap_or(unknown)),
            verdict => Ok(verdict),
        }
    })
}

/// What the general search may spend. Its steps are far dearer than those of the bank's own, and each can keep a copy
/// of every balance.
fn general_share(budget: &Budget) -> Budget {
    const STEPS_ALWAYS_ALLOWED: u64 = 4_000_000;
    const RELATIVE_COST: u64 = 50;
    const BYTES_PER_STEP: u64 = 40;
    let steps = budget.steps.min(STEPS_ALWAYS_ALLOWED).max(budget.steps / RELATIVE_COST);
    let bytes = steps.max(STEPS_ALWAYS_ALLOWED).saturating_mul(BYTES_PER_STEP);
    Budget { steps, memory: budget.memory.min(bytes.try_into().unwrap_or(usize::MAX)), ..budget.clone() }
}
