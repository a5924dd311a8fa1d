//! The configurations that a search has met, without those that another dominates.

use super::config::Config;
use super::slots::Slots;
use super::timeline::Level;
use crate::linearisable::problem::StateId;
use crate::table::Table;

/// A configuration's place in [`Seen`]. They are given out in order.
pub(super) type Ticket = usize;

/// What two configurations must share for one to dominate the other: level, state and the updates owed.
type Group = (Level, StateId, u64);

pub(super) struct Seen<S> {
    configs: Vec<Member<S>>,
    /// The newest member of each group.
    groups: Table<Group, u32>,
    heap_bytes: usize,
    /// The effort of the comparisons since it was last collected.
    effort: usize,
}

struct Member<S> {
    config: Config<S>,
    next_in_group: u32,
    alive: bool,
}

const NOBODY: u32 = u32::MAX;

impl<S: Slots> Seen<S> {
    pub fn new() -> Seen<S> {
        Seen { configs: Vec::new(), groups: Table::default(), heap_bytes: 0, effort: 0 }
    }

    pub fn clear(&mut self) {
        self.configs.clear();
        self.groups.clear();
        self.heap_bytes = 0;
    }

    /// The next ticket to be given out.
    pub fn issued(&self) -> Ticket {
        self.configs.len()
    }

    /// The configuration, unless it has been retired.
    pub fn get(&self, ticket: Ticket) -> Option<&Config<S>> {
        let member: &Member<S> = &self.configs[ticket];
        member.alive.then_some(&member.config)
    }

    pub fn retire(&mut self, ticket: Ticket) {
        self.configs[ticket].alive = false;
    }

    /// Adds `config` unless a member dominates it, and retires the members that it dominates.
    pub fn insert(&mut self, config: Config<S>, updates: &S) -> Option<Ticket> {
        let group: Group = (config.level, config.state, config.owed.hash_within(updates));
        let newest: &mut u32 = self.groups.entry(group).or_insert(NOBODY);
        let (mut previous, mut current): (u32, u32) = (NOBODY, *newest);
        while let Some(member) = self.configs.get_mut(current as usize) {
            self.effort += 1 + config.spent.kinds() / 8;
            if member.alive && member.config.dominates(&config) {
                return None;
            }
            member.alive &= !config.dominates(&member.config);
            let next: u32 = member.next_in_group;
            if member.alive {
                previous = current;
            } else {
                *self.configs.get_mut(previous as usize).map_or(&mut *newest, |member| &mut member.next_in_group) =
                    next;
            }
            current = next;
        }
        let ticket: Ticket = self.configs.len();
        self.heap_bytes += config.heap_bytes();
        self.configs.push(Member { config, next_in_group: std::mem::replace(newest, ticket as u32), alive: true });
        Some(ticket)
    }

    /// The older members that [rival](Config::is_rival) the one just inserted.
    pub fn rivals(&self, newest: Ticket) -> impl Iterator<Item = (Ticket, &Config<S>)> {
        let config: &Config<S> = &self.configs[newest].config;
        let older = |&ticket: &Ticket| Some(self.configs[ticket].next_in_group).filter(|&next| next != NOBODY);
        std::iter::successors(Some(newest), move |ticket| older(ticket).map(|next| next as Ticket))
            .skip(1)
            .filter_map(|ticket| Some((ticket, self.get(ticket)?)))
            .filter(|(_, member)| member.is_rival(config))
    }

    /// The steps that comparisons have cost since the last call.
    pub fn take_steps(&mut self) -> usize {
        const COMPARISONS_PER_STEP: usize = 8;
        let steps: usize = self.effort / COMPARISONS_PER_STEP;
        self.effort %= COMPARISONS_PER_STEP;
        steps
    }

    /// The memory held, counting the room that the tables take when they next double.
    pub fn bytes(&self) -> usize {
        const BYTES_PER_GROUP: usize = 48;
        2 * (self.configs.len() * size_of::<Member<S>>() + self.groups.len() * BYTES_PER_GROUP) + self.heap_bytes
    }
}
