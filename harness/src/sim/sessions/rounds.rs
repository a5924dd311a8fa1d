//! The rounds with which a calm phase may begin: operations that clients share out, each lot after the last has ended.

use faultline_nemesis::{Endpoint, NodeId};

use super::{Sessions, Task, clients_up, closing};
use crate::data::plan::Plan;
use crate::sim::api::{Round, Workload};
use crate::sim::world::World;
use crate::sim::{Time, nanos};

/// How many times as long each wait is as the last.
const BACKOFF: Time = 4;
/// After this many attempts at one replica, a client goes where it likes. Not every replica has to serve.
const ATTEMPTS_AT_REPLICA: u32 = 3;

pub(super) struct Rounds {
    /// When the calm phase began to count, and how long it lasts.
    start: Time,
    length: Time,
    /// How many rounds have waited.
    waits: u32,
    /// Whether the present round did.
    has_waited: bool,
}

impl Rounds {
    pub fn new(plan: &Plan) -> Self {
        Self { start: 0, length: nanos(plan.calm), waits: 0, has_waited: false }
    }

    /// When so many eighths of the calm phase have gone.
    fn after(&self, eighths: Time) -> Time {
        self.start + self.length / 8 * eighths
    }

    /// When `round` may begin, unless it is too late for another wait.
    fn schedule(&mut self, round: &Round, world: &World) -> Option<Time> {
        let (now, last_chance) = (world.journal.now, self.after(6));
        self.has_waited = round.waits;
        if !round.waits {
            return Some(now);
        }
        let wait = nanos(world.shape.failover).saturating_mul(BACKOFF.saturating_pow(self.waits));
        self.waits += 1;
        (now < last_chance || self.waits == 1).then(|| now.saturating_add(wait).min(last_chance).max(now))
    }
}

impl<W: Workload> Sessions<W> {
    pub(super) fn begin_rounds(&mut self, start: Time, world: &mut World) {
        let Some(rounds) = &mut self.rounds else { return };
        rounds.start = start;
        self.deal(world);
    }

    /// Follows the end of one of `client`'s operations.
    pub(super) fn review_round(&mut self, client: u16, world: &mut World) {
        let (Some(rounds), session) = (&self.rounds, &mut self.sessions[usize::from(client)]) else { return };
        let via = session.closing.front().and_then(|task| task.via);
        if let Some(replica) = via.filter(|_| session.setbacks.0 >= ATTEMPTS_AT_REPLICA) {
            session.closing.iter_mut().filter(|task| task.via == via).for_each(|task| task.via = None);
            if rounds.has_waited {
                let doubt = format!("{replica} is up but served no final read, so it may not have converged");
                world.journal.doubt.get_or_insert(doubt);
            }
        }
        // A client that is getting through a long list is not stuck.
        if session.setbacks.0 == 0 && !session.closing.is_empty() && world.journal.now > rounds.after(7) {
            session.closing.clear();
            world.journal.doubt.get_or_insert("the calm phase is too short for all the final reads".to_owned());
        }
        self.deal(world);
    }

    /// Once every client is idle, shares out the next round, or else gives each its closing operations.
    fn deal(&mut self, world: &mut World) {
        let clients: Vec<usize> = clients_up(world).map(usize::from).collect();
        if clients.is_empty() || self.unfinished(world).next().is_some() {
            return;
        }
        let Some(rounds) = &mut self.rounds else { return };
        let is_late = world.journal.now > rounds.after(7);
        let round = self.workload.round(&world.journal.history);
        let next = round.and_then(|round| Some((tasks(&round, world), rounds.schedule(&round, world)?)));
        match next.filter(|(tasks, _)| !tasks.is_empty()) {
            Some((tasks, start)) => {
                for (task, &client) in tasks.into_iter().zip(clients.iter().cycle()) {
                    let session = &mut self.sessions[client];
                    session.closing.push_back(task);
                    session.ready = session.ready.max(start);
                }
            }
            None => {
                self.rounds = None;
                // Time that the rounds have used up must not count against the system.
                for &client in clients.iter().filter(|_| !is_late) {
                    self.sessions[client].closing = closing(&self.workload, client, &world.setup);
                }
            }
        }
        clients.into_iter().for_each(|client| world.set_due(Endpoint::Client(client as u16), 0));
    }
}

fn tasks(round: &Round, world: &World) -> Vec<Task> {
    let is_up = |replica: &NodeId| world.status(Endpoint::Node(*replica)).down_by.is_empty();
    let mut vias = Vec::from_iter(world.setup.replicas().filter(|_| round.at_each_replica).filter(is_up).map(Some));
    if vias.is_empty() {
        vias.push(None);
    }
    round.operations.iter().flat_map(|&(f, key)| vias.iter().map(move |&via| Task { f, key, via })).collect()
}
