//! Each invariant lets a sound sequence of facts pass, and fires on the one that spoils it.

use std::time::Duration;

use faultline_harness::nemesis::Step;
use faultline_harness::nemesis::fault::Partition;
use faultline_harness::workload::RegisterOp;
use faultline_harness::{ClientId, Invariant, NodeId, Request, RequestId, Scenario};

use super::choice::*;
use super::execution::*;
use super::terms::*;
use crate::parallel_raft::messages::{Command, Entry, Fact, Index, Term};
use crate::parallel_raft::server::Server;
use crate::parallel_raft::system;

type Said = (u8, Fact);

const fn request(seq: u64) -> Request<RegisterOp> {
    Request {
        id: RequestId { client: ClientId { index: 0, life: 0 }, seq },
        op: RegisterOp::Write { key: 0, value: seq },
    }
}

const A: Command = Command::Client(request(1));
const B: Command = Command::Client(request(2));

fn term(node: u8, term: u32) -> Said {
    (node, Fact::Term(Term(term)))
}

/// An acknowledgement at index 0.
fn ack(node: u8, term: u32, command: Command) -> Said {
    let entry = Entry { term: Term(term), command, committed: false };
    (node, Fact::Acknowledged { term: Term(term), index: Index(0), entry, held: Some(entry) })
}

fn elected(node: u8, term: u32, from: u64, merged: &[Command]) -> Said {
    (node, Fact::Elected { term: Term(term), from: Index(from), merged: merged.to_vec() })
}

fn committed(node: u8, command: Command) -> Said {
    (node, Fact::Committed { index: Index(0), command })
}

fn executed(node: u8, index: u64, command: Command) -> Said {
    (node, Fact::Executed { index: Index(index), command, applied: true })
}

#[track_caller]
fn fires_on_last<const N: usize>(mut invariant: impl Invariant<Node = Server>, facts: [Said; N], words: &str) {
    let mut answers = facts.map(|(node, fact)| invariant.on_fact(NodeId(node).into(), &fact)).to_vec();
    let complaint = answers.pop().unwrap().unwrap_err();
    assert_eq!(answers, vec![Ok(()); N - 1]);
    assert!(complaint.contains(words), "{complaint}");
}

#[test]
fn a_term_is_won_twice() {
    let facts = [elected(0, 1, 0, &[]), elected(1, 2, 0, &[]), elected(2, 1, 0, &[])];
    fires_on_last(OneLeaderPerTerm::default(), facts, "n2 wins term 1, which n0");
}

#[test]
fn a_term_falls() {
    let facts = [term(0, 2), term(1, 1), term(0, 2), term(0, 1)];
    fires_on_last(TermsNeverFall::default(), facts, "n0 falls from term 2 to term 1");
}

#[test]
fn an_entry_is_ahead_of_its_server() {
    let facts = [term(0, 1), term(1, 2), ack(0, 1, A), ack(0, 2, A)];
    fires_on_last(WellFormed::default(), facts, "only in term 1");
}

#[test]
fn an_entry_of_an_old_term_is_stored() {
    let facts = [term(0, 1), term(1, 2), ack(0, 1, A), ack(1, 1, A)];
    fires_on_last(NoStaleStore::default(), facts, "n1 is in term 2");
}

#[test]
fn a_term_has_two_commands_at_an_index() {
    let facts = [ack(0, 1, A), ack(1, 1, A), ack(1, 2, B), ack(2, 1, B)];
    fires_on_last(ConservativeVoteArray::default(), facts, "where [c0#1 write k0 1] was proposed");
}

#[test]
fn two_commands_are_chosen() {
    let facts = [ack(0, 1, A), ack(1, 1, A), ack(2, 2, B), ack(2, 2, B), ack(1, 3, B), ack(2, 3, B)];
    fires_on_last(Correctness::new(2), facts, "by {n0, n1} in term 1, and [c0#2 write k0 2] by {n1, n2} in term 3");
}

#[test]
fn a_vote_goes_against_what_could_still_be_chosen() {
    let invariant = || SafeVoteArray::new((0..3).map(NodeId).collect(), 2);
    fires_on_last(invariant(), [ack(0, 1, A), term(2, 2), ack(2, 2, B)], "though {n0, n1} have chosen");
    let facts = [ack(0, 1, A), term(1, 2), term(2, 2), ack(2, 2, B), ack(1, 2, B), ack(0, 3, A)];
    fires_on_last(invariant(), facts, "[c0#2 write k0 2] there in term 2");
}

#[test]
fn a_flag_is_set_on_what_is_not_chosen() {
    fires_on_last(CommittedIsChosen::new(2), [ack(0, 1, A), ack(1, 2, A), committed(1, A)], "no majority");
    let facts = [ack(0, 1, A), ack(1, 2, B), ack(2, 2, B), committed(1, B), committed(0, A)];
    fires_on_last(CommittedIsChosen::new(2), facts, "{n1, n2} chose [c0#2 write k0 2]");
}

#[test]
fn a_winner_lacks_what_was_chosen() {
    for (merged, words) in [(&[][..], "with nothing at index 0"), (&[B], "with [c0#2 write k0 2] at index 0")] {
        let [late, holder, executor] = [elected(2, 1, 0, &[]), elected(1, 3, 0, &[A]), elected(0, 4, 1, &[])];
        let facts = [ack(0, 2, A), ack(1, 2, A), late, holder, executor, elected(2, 5, 0, merged)];
        fires_on_last(LeaderCompleteness::new(2), facts, words);
    }
}

#[test]
fn an_entry_comes_from_no_client() {
    let facts = [(0, Fact::Submitted(request(1))), ack(0, 1, A), ack(0, 2, Command::NoOp), ack(0, 3, B)];
    fires_on_last(Validity::default(), facts, "no client sent that");
}

#[test]
fn execution_leaves_a_gap() {
    let restored = |node, index| (node, Fact::Restored(Index(index)));
    let facts = [executed(0, 0, A), restored(1, 1), executed(1, 1, B), restored(0, 0), executed(0, 1, B)];
    fires_on_last(NoGaps::default(), facts, "when index 0 is next");
    fires_on_last(NoGaps::default(), [executed(0, 0, A), restored(1, 2)], "nobody has executed index 1");
}

#[test]
fn executions_diverge() {
    fires_on_last(EqualPrefixes::default(), [executed(0, 0, A), executed(1, 0, A), executed(2, 0, B)], "at n2");
}

#[test]
fn a_request_takes_effect_twice() {
    let skipped = (0, Fact::Executed { index: Index(1), command: A, applied: false });
    let facts = [executed(0, 0, A), executed(1, 0, A), skipped, executed(0, 2, A)];
    fires_on_last(AtMostOnce::default(), facts, "at index 2, but it took effect at index 0");
}

#[test]
fn a_server_never_catches_up() {
    let mut scenario = Scenario::of("parallel-raft");
    scenario.steps.push(Step::at(Duration::ZERO, Partition::isolate("n2")).forever());
    let run = system().run(&scenario.plan(&system(), 0).unwrap()).unwrap();
    let summary = &run.failure("all-converge").unwrap().violation.summary;
    assert!(summary.contains("n2 has yet to execute index 0"), "{summary}");
}

#[test]
fn the_log_does_not_hold_what_is_acknowledged() {
    let entry = Entry { term: Term(2), command: A, committed: false };
    let holding = |held| (0, Fact::Acknowledged { term: Term(2), index: Index(0), entry, held });
    let (old, rival) = (Entry { term: Term(1), ..entry }, Entry { command: B, ..entry });
    for (held, words) in [(Some(old), "of term 1"), (Some(rival), "but holds [c0#2"), (None, "but holds nothing")] {
        let final_copy = holding(Some(Entry { committed: true, ..old }));
        fires_on_last(NoStaleStore::default(), [term(0, 2), final_copy, holding(held)], words);
    }
}
