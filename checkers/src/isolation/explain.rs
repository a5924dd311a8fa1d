//! Tells a cycle edge by edge, and gathers the transactions that show it.

use super::anomaly::{Anomaly, Shape};
use super::dependencies::{Edge, Kind};
use super::findings::{Name, Witness};
use super::observed::{Fate, Id, Key, Observed, Read};
use super::proof::{Basis, Link, Proof};
use super::steps::Datatype;
use super::told::Dependency;
use crate::Value;
use crate::prose::{counted, sampled};

/// A longer cycle is told only this far.
const EDGES_TOLD_MAX: usize = 40;

struct Teller<'a> {
    observed: &'a Observed<'a>,
    proof: &'a Proof,
    /// The transactions of the cycles, which are preferred as witnesses of anything else.
    principals: Witness,
    witness: Witness,
}

/// A sentence on the cycle and a line for each of its edges, and its witness.
pub(super) fn tell(anomaly: Anomaly, proof: &Proof, observed: &Observed<'_>) -> (String, Witness) {
    let (txns, needed) = (&observed.txns, proof.needed());
    let links = proof.cycle.iter().chain(needed.iter().flat_map(|choice| &choice.otherwise));
    let writers = needed.iter().flat_map(|choice| [choice.earlier, choice.later]);
    let mut involved: Vec<Id> = links.clone().map(|link| link.edge.from).chain(writers).collect();
    let (principals, witness) = (Witness::of(involved.clone(), txns), Witness::of(Vec::new(), txns));
    let mut teller = Teller { observed, proof, principals, witness };
    involved.extend(links.filter_map(|link| teller.support(link)));
    let seers = involved.iter().filter_map(|&txn| teller.seer(txn)).collect();
    teller.witness = Witness::of([involved, seers].concat(), txns);

    let mut cycle = proof.cycle.clone();
    let first = (0..cycle.len()).min_by_key(|&at| teller.name(cycle[at].edge.from));
    cycle.rotate_left(first.unwrap_or(0));
    let mut lines = vec![teller.headline(anomaly, &cycle)];
    for link in cycle.iter().take(EDGES_TOLD_MAX) {
        let (Name(from), Name(to)) = (teller.name(link.edge.from), teller.name(link.edge.to));
        let (kind, reason) = (link.edge.kind.name(), format!("{}.", teller.reason(link)));
        lines.push(Dependency { from, to, kind, reason: &reason }.to_string());
    }
    if cycle.len() > EDGES_TOLD_MAX {
        lines.push(format!("The cycle goes on for {}.", counted(cycle.len() - EDGES_TOLD_MAX, "more edge")));
    }
    (lines.join("\n"), teller.witness)
}

impl<'a> Teller<'a> {
    fn name(&self, txn: Id) -> Name {
        self.witness.name(txn, &self.observed.txns)
    }

    fn key(&self, edge: &Edge) -> &'a Key<'a> {
        &self.observed.keys[edge.key as usize]
    }

    fn read(&self, edge: &Edge) -> Read<'a> {
        self.key(edge).reads[edge.at as usize]
    }

    fn seer(&self, txn: Id) -> Option<Id> {
        if let Fate::SeenBy(reader) = self.observed.txns[txn as usize].fate { Some(reader) } else { None }
    }

    /// A third transaction without which the link cannot be seen.
    fn support(&self, Link { edge, basis }: &Link) -> Option<Id> {
        match (edge.kind, self.observed.datatype) {
            (Kind::WriteWrite, _) if *basis == Basis::Observed => self.read_of_order(edge).map(|read| read.txn),
            (Kind::ReadWrite, Datatype::Register) => self.key(edge).writes.get(self.read(edge).value).copied(),
            _ => None,
        }
    }

    /// A read of a list that has the earlier append of a `ww` edge, and the later too if any has.
    fn read_of_order(&self, edge: &Edge) -> Option<Read<'a>> {
        let (key, longest) = (self.key(edge), self.key(edge).longest_read()?);
        let is_prefix = |read: &Read<'_>| longest.elements().starts_with(read.elements());
        if !key.reads.iter().all(is_prefix) {
            return Some(longest);
        }
        let later =
            longest.elements().iter().skip(edge.at as usize).position(|it| key.writes.get(it) == Some(&edge.to));
        let length = edge.at as usize + later.map_or(0, |gap| gap + 1);
        let adequate = key.reads.iter().copied().filter(|read| read.elements().len() >= length);
        adequate.min_by_key(|read| (!self.principals.has(read.txn, &self.observed.txns), read.elements().len()))
    }

    fn headline(&self, anomaly: Anomaly, cycle: &[Link]) -> String {
        let process = |txn: Id| self.observed.txns[txn as usize].process;
        let txns = cycle.iter().map(|link| link.edge.from);
        let txns = sampled(txns.map(|txn| format!("{} (by process {})", self.name(txn), process(txn))));
        let what = match anomaly {
            Anomaly::Cycle(class) if class.shape == Shape::G0 => "wrote in an order that cannot be",
            Anomaly::Cycle(_) if cycle.len() == 2 => "would each have to come before the other",
            Anomaly::Cycle(_) => "would each have to come before the next, in a ring",
            _ => "both updated what they had read, and neither saw the other's update",
        };
        format!("{txns} {what}.")
    }

    fn reason(&self, link: &Link) -> String {
        let Some(choice) = link.choice().map(|choice| &self.proof.choices[choice as usize]) else {
            return self.observation(&link.edge);
        };
        let why = match &choice.otherwise[..] {
            [a, b] | [b, a]
                if a.basis == Basis::Supposed && a.edge.kind == Kind::WriteWrite && b.basis == Basis::Observed =>
            {
                self.observation(&b.edge)
            }
            cycle => {
                let names = sampled(cycle.iter().map(|link| self.name(link.edge.from).to_string()));
                format!("the other order of the two writes would make a cycle too, of {names}")
            }
        };
        let (key, (earlier, later)) = (self.key(&link.edge), (self.name(choice.earlier), self.name(choice.later)));
        let [first, second] = [choice.earlier, choice.later].map(|txn| brief(key.writes_by(txn).last()));
        if link.edge.kind == Kind::WriteWrite {
            return format!(
                "{earlier} wrote {first} to key {} before {later} wrote {second}, since {why}",
                key.name.brief()
            );
        }
        let (reader, read) = (self.name(link.edge.from), key.as_read(self.read(&link.edge)));
        format!("{reader} read {read}, from {earlier}, but {later} wrote {second} after that, since {why}")
    }

    /// What the history shows of an edge.
    fn observation(&self, edge: &Edge) -> String {
        let (from, to) = (self.name(edge.from), self.name(edge.to));
        match edge.kind {
            Kind::Process => format!("process {} ran {from} before {to}", self.observed.txns[edge.to as usize].process),
            Kind::Realtime => format!("{from} had committed before {to} began"),
            _ if self.observed.datatype == Datatype::List => self.of_list(edge, from, to),
            _ => self.of_register(edge, from, to),
        }
    }

    fn of_list(&self, edge: &Edge, from: Name, to: Name) -> String {
        let key = self.key(edge);
        let read = if edge.kind == Kind::WriteWrite { self.read_of_order(edge) } else { Some(self.read(edge)) };
        let Some(read) = read else { return String::new() };
        let seen =
            &read.elements()[..if edge.kind == Kind::WriteWrite { edge.at as usize } else { read.elements().len() }];
        let earlier = brief(key.writes_by(edge.from).filter(|element| seen.contains(element)).last());
        let later = key.writes_by(edge.to).find(|element| !seen.contains(element));
        let (is_read, later, reader) =
            (later.is_some_and(|it| read.elements().contains(it)), brief(later), self.name(read.txn));
        match edge.kind {
            Kind::WriteRead => format!("{to} read {}, with the {earlier} that {from} appended", key.as_read(read)),
            Kind::ReadWrite => format!("{from} read {}, without the {later} that {to} appended", key.as_read(read)),
            _ => {
                let (read, lack) =
                    (key.as_read(read), if is_read { String::new() } else { format!(", without {later}") });
                format!("{from} appended {earlier} before {to} appended {later}, since {reader} read {read}{lack}")
            }
        }
    }

    fn of_register(&self, edge: &Edge, from: Name, to: Name) -> String {
        let (key, read) = (self.key(edge), self.read(edge));
        let (written, found) = (brief(key.writes_by(edge.to).last()), key.as_read(read));
        match edge.kind {
            Kind::WriteRead => format!("{to} read {found}, which {from} wrote"),
            _ if read.value == key.init => {
                format!("{from} read {found}, its first value, which {to} replaced by {written}")
            }
            _ => format!("{from} read {found}, which {to} read too and then replaced by {written}"),
        }
    }
}

fn brief(value: Option<&Value>) -> String {
    value.map(Value::brief).unwrap_or_default()
}
