//! The log holds what clients asked for, once each.

use faultline_harness::{Address, Invariant, RequestId};

use crate::common::{Table, ensure};
use crate::paxos_store::base::Slot;
use crate::paxos_store::messages::Fact;
use crate::paxos_store::row::Command;
use crate::paxos_store::server::Server;

/// Every decided command was submitted by a client, for that key.
#[derive(Default)]
pub(super) struct Validity(Table<Command, ()>);

impl Invariant for Validity {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        match fact {
            Fact::Submitted(command) => {
                self.0.insert(*command, ());
            }
            Fact::Learnt(slot, command) => ensure!(
                self.0.contains_key(command) && command.op.key() == slot.key,
                "{from} learns ({command:?}) for slot {slot:?}, but no client submitted that for k{}.",
                slot.key
            ),
            _ => {}
        }
        Ok(())
    }
}

/// A command takes effect in at most one slot.
#[derive(Default)]
pub(super) struct AtMostOnce(Table<RequestId, Slot>);

impl Invariant for AtMostOnce {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Applied(slot, command) = fact {
            let first: Slot = *self.0.entry(command.id).or_insert(*slot);
            ensure!(
                first == *slot,
                "{from} applies ({command:?}) in slot {slot:?}, but it has already taken effect in slot {first:?}."
            );
        }
        Ok(())
    }
}
