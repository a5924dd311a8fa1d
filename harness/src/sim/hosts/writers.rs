//! Writers that turmoil leaves waiting for ever.
//!
//! A writer that has filled its stream's window is woken only when the reader reads, and so never once the reader is
//! gone. Nothing outside turmoil can wake it, or even see the window, so the harness goes by the packets.

use std::collections::BTreeMap;

use super::link::{Flow, Kind};
use super::runtime::WINDOW;
use crate::data::run::What;
use crate::sim::{FLOOD, Time, World};

const ADVICE: &str = "Write larger pieces, wait for an answer now and then, or put a timeout on the write.";

/// One direction of an open stream.
#[derive(Default)]
struct Stream {
    /// How many writes it has carried.
    writes: usize,
    /// When the last of them was made.
    written: Time,
    /// How many found nobody at the other end.
    resets: usize,
}

#[derive(Default)]
pub(super) struct Writers {
    streams: BTreeMap<Flow, Stream>,
    /// What is to be said of a writer that may be stuck.
    pub suspect: Option<String>,
}

impl Writers {
    /// Takes note of a packet as it is sent.
    pub fn watch(&mut self, flow: Flow, kind: Kind, world: &mut World) {
        match kind {
            Kind::Data => {
                let stream = self.streams.entry(flow).or_default();
                (stream.writes, stream.written) = (stream.writes + 1, world.journal.now);
            }
            Kind::Close => drop(self.streams.remove(&flow)),
            Kind::Reset => self.reset(Flow { from: flow.to, to: flow.from }, world),
            Kind::Connect | Kind::Datagram => {}
        }
    }

    fn reset(&mut self, flow: Flow, world: &mut World) {
        let answered = self.streams.get(&Flow { from: flow.to, to: flow.from }).map_or(0, |back| back.writes);
        let Some(stream) = self.streams.get_mut(&flow).filter(|stream| stream.writes >= WINDOW) else { return };
        stream.resets += 1;
        // Where each side answers the other, neither gets far ahead. A writer that is still writing is not waiting.
        let may_be_waiting = stream.writes > 2 * answered && stream.written < world.journal.now;
        let party = |position| world.shape.endpoints().nth(position).expect("packets pass between parties");
        let (writer, [name, reader]) =
            (party(flow.from.0), [flow.from.0, flow.to.0].map(|at| world.shape.name(party(at))));
        if stream.resets == WINDOW {
            let summary = format!(
                "{name} had {WINDOW} writes on their way when {reader} closed the stream, and turmoil leaves such a \
                 writer waiting for ever. {ADVICE}"
            );
            world.abort(FLOOD, summary);
        } else if stream.resets == 1 && may_be_waiting {
            let suspect = format!(
                "a writer may be stuck: {reader} closed a stream with writes from {name} unread. If there were \
                 {WINDOW}, turmoil leaves {name} waiting for ever, where TCP would give an error. {ADVICE}"
            );
            world.journal.trace(Some(writer), || What::Note(suspect.clone()));
            self.suspect.get_or_insert(suspect);
        }
    }
}
