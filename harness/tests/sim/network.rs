use faultline_harness::checkers::Process;

use crate::spy::{EVERY_PING, Sight, pings, sent, strikes, watch};

#[test]
fn a_healthy_network_delivers_everything_once() {
    let (run, seen) = watch("");
    assert_eq!(pings(&seen, 0, 1), EVERY_PING.map(|sent| (sent, sent + 1)));
    assert_eq!(run.counts.messages, 6 * 9);
    assert!(run.counts.faults.is_empty());
}

#[test]
fn latencies_cover_their_range_and_stay_inside_it() {
    let (_, seen) = watch("duration = '2s'\nnetwork = { latency_min = '2ms', latency_max = '5ms' }");
    let latencies: std::collections::BTreeSet<_> = pings(&seen, 0, 1).iter().map(|(sent, came)| came - sent).collect();
    assert_eq!(latencies, [2, 3, 4, 5].into());
}

#[test]
fn nothing_crosses_a_partition_even_if_already_on_its_way() {
    let (run, seen) = watch("[[step]]\nat = '21ms'\nfor = '40ms'\nfault.partition = { target = 'n0' }");
    for (from, to) in [(0, 1), (1, 0), (0, 2), (2, 0)] {
        assert_eq!(sent(&seen, from, to), [10, 70, 80, 90]);
    }
    assert_eq!(sent(&seen, 1, 2), EVERY_PING);
    assert_eq!(strikes(&run, "partition"), 1);
    let faults = run.history.events().iter().filter(|event| event.process == Process::Nemesis);
    assert_eq!(faults.map(|event| &event.f).collect::<Vec<_>>(), ["start-partition", "stop-partition"]);
}

#[test]
fn a_one_way_partition_lets_the_other_way_through() {
    let (_, seen) = watch("[[step]]\nfault.partition = { target = 'n0', direction = 'out' }");
    assert!(sent(&seen, 0, 1).is_empty());
    assert_eq!(sent(&seen, 1, 0), EVERY_PING);
}

#[test]
fn a_bridge_reaches_both_halves_which_cannot_reach_each_other() {
    let (_, seen) = watch("[[step]]\nfault.partition = { target = 'role:chief', layout = 'bridge' }\nat = '1ms'");
    assert_eq!((sent(&seen, 0, 2), sent(&seen, 2, 0)), (vec![], vec![]));
    assert!([(0, 1), (1, 0), (1, 2), (2, 1)].into_iter().all(|(from, to)| sent(&seen, from, to) == EVERY_PING));
}

#[test]
fn in_a_ring_each_node_hears_a_bare_majority() {
    let (_, seen) = watch("nodes = 5\n[[step]]\nfault.partition = { target = 'servers', layout = 'ring' }");
    for to in 0..5 {
        assert_eq!((0..5).filter(|from| !sent(&seen, *from, to).is_empty()).count(), 2);
    }
}

#[test]
fn a_flapping_partition_comes_and_goes() {
    let (run, seen) = watch(
        "[[step]]\nat = '5ms'\nfor = '10ms'\nrepeat = { times = 3, every = '20ms' }\nfault.partition.target = 'n0'",
    );
    assert_eq!(sent(&seen, 0, 1), [20, 40, 60, 70, 80, 90]);
    assert_eq!(strikes(&run, "partition"), 3);
}

#[test]
fn a_node_cut_from_the_servers_still_serves_the_clients_that_reach_it() {
    let (run, seen) = watch(
        "op = [{ client = 'c0', op.read.key = 0 }, { client = 'c1', op.read.key = 0 }]
         step = [{ fault.partition = { target = 'n0', from = ['servers', 'c1'] } }]",
    );
    assert!(sent(&seen, 1, 0).is_empty());
    assert_eq!((run.counts.ops.ok, run.counts.ops.info), (1, 1));
}

#[test]
fn healing_one_partition_leaves_another_in_force() {
    let (_, seen) = watch(
        "step = [{ for = '30ms', fault.partition.target = 'n0' }, { for = '55ms', fault.partition.target = 'n1' }]",
    );
    assert_eq!(sent(&seen, 0, 1), [60, 70, 80, 90]);
}

#[test]
fn a_fault_that_touches_nothing_is_not_counted() {
    let (run, _) = watch(
        "step = [
            { at = '12ms', for = '5ms', fault.partition.target = 'n0' },
            { at = '12ms', for = '5ms', fault.pause.target = 'n1' },
            { fault.loss.of.kind = 'Ask' },
            { at = '25ms', for = '1ms', fault.disk.target = 'n2' },
        ]",
    );
    assert_eq!(run.episodes.len(), 4);
    assert!(run.counts.faults.is_empty(), "{:?}", run.counts.faults);
}

#[test]
fn loss_takes_about_its_share_of_the_chosen_link() {
    let (run, seen) = watch("duration = '4s'\n[[step]]\nfault.loss.of = { from = 'n0', to = 'n1', rate = 0.25 }");
    assert!((260..340).contains(&sent(&seen, 0, 1).len()));
    assert_eq!(sent(&seen, 1, 0).len(), 399);
    assert_eq!(strikes(&run, "loss"), 1);
}

#[test]
fn a_duplicate_can_come_long_after_the_fault_has_healed() {
    let (_, seen) = watch("[[step]]\nfor = '15ms'\nfault.duplicate = { of = { from = 'n0' }, by = '70ms' }");
    let first: Vec<_> = pings(&seen, 0, 1).into_iter().filter(|(sent, _)| *sent == 10).collect();
    assert_eq!(first, [(10, 11), (10, 81)]);
}

#[test]
fn a_slow_link_delays_all_alike_and_a_spread_reorders() {
    let (_, seen) = watch("[[step]]\nfault.delay = { of = { from = 'n0' }, by = '25ms' }");
    assert_eq!(pings(&seen, 0, 1)[..2], [(10, 36), (20, 46)]);
    let (_, seen) =
        watch("duration = '1s'\n[[step]]\nfault.delay = { of = { from = 'n0' }, by = '1ms', up_to = '200ms' }");
    assert!(!sent(&seen, 0, 1).is_sorted());
}

#[test]
fn held_messages_arrive_in_order_once_the_last_hold_ends() {
    let (_, seen) = watch(
        "step = [
            { for = '25ms', fault.delay = { of = { from = 'n0' }, hold = true } },
            { at = '15ms', for = '20ms', fault.delay = { of = { to = 'n1', kind = 'Ping' }, hold = true } },
        ]",
    );
    assert_eq!(pings(&seen, 0, 2)[..3], [(10, 25), (20, 25), (30, 31)]);
    assert_eq!(pings(&seen, 0, 1)[..4], [(10, 35), (20, 35), (30, 35), (40, 41)]);
}

#[test]
fn a_handler_that_sends_far_more_than_is_delivered_floods_nothing() {
    let (run, seen) = watch("settings.vice = 'torrent'\nstep = [{ fault.loss.of = { from = 'n2', to = 'n0' } }]");
    assert!(run.failures.is_empty(), "{}", run.story());
    let sizes = seen.iter().filter_map(|seen| if let Sight::Bulk(size) = seen.sight { Some(size) } else { None });
    assert!(sizes.eq(0..300));
}

#[test]
fn neither_a_burst_nor_a_large_message_is_cut_short() {
    let (_, seen) = watch("settings.vice = 'burst'");
    let sizes: Vec<_> =
        seen.iter().filter_map(|seen| if let Sight::Bulk(size) = seen.sight { Some(size) } else { None }).collect();
    assert_eq!((sizes.len(), sizes[0]), (1000, 200_000));
}
