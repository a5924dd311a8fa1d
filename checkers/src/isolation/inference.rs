//! From what was observed to dependencies, and to the anomalies that need no graph. This much is common to lists and
//! registers.

use super::anomaly::Anomaly;
use super::dependencies::{Dependencies, Edge, Kind, Version};
use super::findings::Findings;
use super::observed::{Id, Key, Observed, Read, Txn};
use super::proof::{Link, Proof};
use super::steps::Datatype;
use crate::Value;
use crate::table::Table;

/// The work on one key.
pub(super) struct Inference<'a, 'h> {
    pub id: Id,
    pub key: &'a Key<'h>,
    pub txns: &'a mut [Txn<'h>],
    pub dependencies: &'a mut Dependencies,
    pub findings: &'a mut Findings,
}

/// The end of a key's order of versions, as far as that is known.
#[derive(Default)]
pub(super) struct Frontier {
    /// The writer of the last version that has a place, and how many elements lead up to its successors.
    pub last: Option<(Id, Id)>,
    /// The reads of that version.
    pub reads: Vec<Id>,
    /// The versions that follow it in some order if they were committed, in ascending order of writer.
    pub later: Vec<Version>,
}

pub(super) fn infer(observed: &mut Observed<'_>, findings: &mut Findings) -> Dependencies {
    let Observed { datatype, txns, keys } = observed;
    let mut dependencies = Dependencies::among(txns.len());
    let frontier = |(id, key)| {
        let mut inference = Inference { id, key, txns, dependencies: &mut dependencies, findings };
        if *datatype == Datatype::List { inference.list() } else { inference.register() }
    };
    let frontiers: Vec<Frontier> = (0..).zip(&*keys).map(frontier).collect();

    // Only now is it known which of the transactions in doubt were seen.
    for ((id, key), Frontier { last, reads, mut later }) in (0..).zip(&*keys).zip(frontiers) {
        later.retain(|version| txns[version.writer as usize].is_committed());
        let writers: Vec<Id> = later.iter().map(|version| version.writer).collect();
        if let Some((from, at)) = last {
            writers.iter().for_each(|&to| dependencies.add(Edge { from, to, kind: Kind::WriteWrite, key: id, at }));
        }
        dependencies.add_unseen(id, key, &reads, &writers);
        if later.len() > 1 {
            dependencies.unordered.append(&mut later);
        }
    }
    dependencies.add_orders(txns);
    dependencies
}

impl Inference<'_, '_> {
    pub fn add(&mut self, from: Id, kind: Kind, to: Id, at: Id) {
        self.dependencies.add(Edge { from, to, kind, key: self.id, at });
    }

    /// The position among the key's writes of a `value` that `read` found, and its writer, unless it has none.
    pub fn source(&mut self, read: Read<'_>, value: &Value) -> Option<(usize, Id)> {
        let key = self.key;
        if let Some((position, _, &writer)) = key.writes.get_full(value) {
            self.txns[writer as usize].note_seen_by(read.txn);
            return Some((position, writer));
        }
        match key.failed_writes.get(value) {
            Some(&writer) => {
                self.findings.note(Anomaly::AbortedRead, self.txns, [read.txn, writer], |[reader, writer]| {
                    format!("{reader} read {}, but {writer}, which wrote {}, failed.", key.as_read(read), value.brief())
                })
            }
            None => self.findings.note(Anomaly::GarbageRead, self.txns, [read.txn], |[reader]| {
                format!("{reader} read {}, but {} was never written to it.", key.as_read(read), value.brief())
            }),
        }
        None
    }

    /// Checks that the write at `position`, which is the latest that `read` found, was its writer's last to the key.
    pub fn check_final(&mut self, read: Read<'_>, position: usize, writer: Id) {
        let key = self.key;
        if let Some(next) = key.write_by(writer, position + 1).filter(|_| writer != read.txn) {
            self.findings.note(Anomaly::IntermediateRead, self.txns, [read.txn, writer], |[reader, writer]| {
                let (read, next) = (key.as_read(read), next.brief());
                format!("{reader} read {read}, which {writer} left only in passing, as it went on to write {next}.")
            });
        }
    }

    pub fn note_future_read(&mut self, read: Read<'_>, value: &Value) {
        self.findings.note(Anomaly::FutureRead, self.txns, [read.txn], |[reader]| {
            format!("{reader} read {} before it wrote {} itself.", self.key.as_read(read), value.brief())
        });
    }

    pub fn note_own_write_unread(&mut self, read: Read<'_>, value: &Value) {
        self.findings.note(Anomaly::OwnWriteUnread, self.txns, [read.txn], |[reader]| {
            format!("{reader} wrote {}, and then read {}.", value.brief(), self.key.as_read(read))
        });
    }

    pub fn note_unrepeated(&mut self, first: Read<'_>, second: Read<'_>) {
        self.findings.note(Anomaly::UnrepeatedRead, self.txns, [first.txn], |[reader]| {
            let (first, second) = (self.key.as_read(first), second.value.brief());
            format!("{reader} read {first} and later as {second}, which its own writes do not explain.")
        });
    }

    /// Looks for two transactions that read one version and then wrote. `reads` numbers the version that each found.
    pub fn check_updates(&mut self, reads: impl Iterator<Item = (usize, Id)>) {
        if self.findings.has(Anomaly::LostUpdate) {
            return;
        }
        let (key, mut updates) = (self.key, Table::default());
        let link = |from: Id, to: Id| {
            let [reader, writer] = [from, to].map(|at| key.reads[at as usize].txn);
            Link::from(Edge { from: reader, to: writer, kind: Kind::ReadWrite, key: self.id, at: from })
        };
        for (version, at) in reads.filter(|&(_, at)| key.written_after(key.reads[at as usize]).is_some()) {
            let first = *updates.entry(version).or_insert(at);
            if key.reads[first as usize].txn != key.reads[at as usize].txn {
                return self
                    .findings
                    .note_cycle(Anomaly::LostUpdate, Proof::of(vec![link(first, at), link(at, first)]));
            }
        }
    }
}
