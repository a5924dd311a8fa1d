//! Each invariant accepts a lawful run of facts, and fires on the one that breaks it.

use faultline_harness::ClientId;

use super::super::log::tests::writes;
use super::*;

/// n0 stores a log of these writes, as a change from slot `from` on.
fn stores(view: u32, last_normal: u32, synced: usize, from: usize, values: &[u64]) -> (Address, Fact) {
    let standing = Standing { view: ViewId(view), last_normal: ViewId(last_normal), synced };
    let entries = writes(values.iter().copied()).since(from).to_vec();
    (NodeId(0).into(), Fact::Stored(Record { standing, from, entries }))
}

/// c0 commits the last of these writes.
fn commits(view: u32, values: &[u64]) -> (Address, Fact) {
    let slot = values.len() - 1;
    let Entry { request, hash, .. } = writes(values.iter().copied()).since(0)[slot];
    (ClientId::default().into(), Fact::Committed(Commit { request, place: Place { view: ViewId(view), slot, hash } }))
}

/// What the invariant says of the last fact, having accepted the others.
fn objection<I: Invariant<Node = Replica> + Default>(facts: &[(Address, Fact)]) -> String {
    let mut invariant = I::default();
    let ((from, last), lawful) = facts.split_last().unwrap();
    lawful.iter().for_each(|(from, fact)| invariant.on_fact(*from, fact).unwrap());
    invariant.on_fact(*from, last).unwrap_err()
}

#[test]
fn a_later_view_must_hold_every_commit() {
    let facts = [commits(0, &[1]), commits(0, &[1, 2]), commits(0, &[1, 2, 3]), stores(1, 0, 0, 0, &[1])];
    assert_eq!(
        objection::<CommitsSurvive>(&facts.into_iter().chain([stores(1, 1, 1, 1, &[1])]).collect::<Vec<_>>()),
        "c0#2 write k0 2 committed in slot 1 of view 0, but n0, in view 1, has nothing synced there."
    );
}

#[test]
fn a_commit_is_checked_against_views_that_have_already_started() {
    assert_eq!(
        objection::<CommitsSurvive>(&[stores(1, 1, 2, 0, &[1, 3]), commits(0, &[1]), commits(0, &[2, 3])]),
        "c0#3 write k0 3 committed in slot 1 of view 0, but n0, in view 1, has c0#3 write k0 3 there as part of a \
         different log."
    );
}

#[test]
fn a_rival_of_a_commit_may_be_guessed_but_not_synced() {
    assert_eq!(
        objection::<CommitsSurvive>(&[commits(0, &[1]), stores(0, 0, 0, 0, &[2]), stores(0, 0, 1, 1, &[2])]),
        "c0#1 write k0 1 committed in slot 0 of view 0, but n0, in view 0, has c0#2 write k0 2 there."
    );
}

#[test]
fn only_a_new_view_may_change_a_synced_entry() {
    assert_eq!(
        objection::<SyncedStable>(&[stores(0, 0, 1, 0, &[1]), stores(1, 1, 1, 0, &[2]), stores(1, 1, 1, 0, &[3])]),
        "n0 had synced c0#2 write k0 2 in slot 0 of view 1, and in the same view now has c0#3 write k0 3 there."
    );
}

#[test]
fn a_synced_prefix_may_not_shrink() {
    assert_eq!(
        objection::<SyncedStable>(&[stores(0, 0, 1, 0, &[1, 2]), stores(0, 0, 1, 0, &[1]), stores(0, 0, 0, 1, &[1])]),
        "n0 had synced c0#1 write k0 1 in slot 0 of view 0, and in the same view now has nothing synced there."
    );
}

#[test]
fn a_request_may_move_but_not_appear_twice() {
    let facts = [stores(0, 0, 0, 0, &[1, 3]), stores(0, 0, 0, 1, &[1, 2, 3]), stores(0, 0, 0, 3, &[1, 2, 3, 3])];
    assert_eq!(objection::<RequestsInOrder>(&facts), "n0 has c0#3 in slot 2, then c0#3 write k0 3 in slot 3.");
}

#[test]
fn a_slot_commits_with_one_hash() {
    let said = objection::<Inv>(&[commits(0, &[1, 3]), commits(1, &[1, 3]), commits(1, &[2, 3])]);
    assert!(said.starts_with("Two values were chosen for slot 1"), "{said}");
}

#[test]
fn a_view_never_falls_or_trails_the_last_normal_one() {
    let falls = [stores(2, 0, 0, 0, &[]), stores(2, 2, 0, 0, &[]), stores(1, 1, 0, 0, &[])];
    assert_eq!(objection::<ViewsAdvance>(&falls), "n0 goes back from view 2 to view 1.");
    assert_eq!(
        objection::<ViewsAdvance>(&[stores(1, 2, 0, 0, &[])]),
        "n0 is in view 1, but was last normal in view 2."
    );
}

#[test]
fn a_restored_snapshot_is_judged_by_the_entries_behind_it() {
    let restores = |values: &[u64]| {
        let standing = Standing { view: ViewId(1), last_normal: ViewId(1), synced: values.len() };
        let hash = writes(values.iter().copied()).hash(values.len()).unwrap();
        (NodeId(0).into(), Fact::Restored(hash, Record { standing, from: values.len(), entries: Vec::new() }))
    };
    let trims = |from: usize, values: &[u64]| {
        let log = writes(values.iter().copied());
        (NodeId(1).into(), Fact::Trimmed(log.hash(from).unwrap(), log.since(from).into()))
    };
    let facts = [
        commits(0, &[1, 2]),
        trims(0, &[1]),
        trims(1, &[1, 2]),
        trims(1, &[1, 3]),
        restores(&[1, 2]),
        restores(&[1, 3]),
    ];
    assert_eq!(
        objection::<Untrimmed<CommitsSurvive>>(&facts),
        "c0#2 write k0 2 committed in slot 1 of view 0, but n0, in view 1, has c0#3 write k0 3 there."
    );
    assert!(objection::<Untrimmed<CommitsSurvive>>(&[restores(&[4])]).ends_with("which no replica took."));
}
