//! A violation's summary, taken apart again for whoever shows it.

use std::fmt::{self, Display, Formatter};

use super::Level;
use crate::table::Table;
use crate::{EventType, History, Violation};

/// What a violation of an isolation level says of its transactions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation<'a> {
    /// The anomaly, such as `G2-item`.
    pub anomaly: &'a str,
    /// The invocation and the completion of each transaction in the witness. The summary calls the first `T1`.
    pub transactions: Vec<(usize, Option<usize>)>,
    /// The edges of the cycle, if the anomaly is one, as far as the summary tells them.
    pub cycle: Vec<Dependency<'a>>,
    /// The summary's other lines.
    pub prose: Vec<&'a str>,
}

/// An edge of a cycle. It is shown as a summary has it: `T1 -rw-> T2: T1 read …`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency<'a> {
    /// The number of the transaction that has to come first, counted from 1.
    pub from: usize,
    /// The number of the other.
    pub to: usize,
    /// `ww`, `wr`, `rw`, `process` or `realtime`.
    pub kind: &'a str,
    /// A sentence that says why.
    pub reason: &'a str,
}

impl<'a> Explanation<'a> {
    /// That of a violation in `history`, if [`Transactions`](super::Transactions) found it.
    pub fn of(violation: &'a Violation, history: &History) -> Option<Explanation<'a>> {
        violation.property.parse::<Level>().ok()?;
        let (anomaly, _) = violation.summary.split_once(": T").filter(|(anomaly, _)| !anomaly.contains(' '))?;
        let (mut transactions, mut open) = (Vec::new(), Table::default());
        for &index in violation.witness.iter().filter(|&&index| index < history.len()) {
            let event = history.event(index);
            if event.kind == EventType::Invoke {
                open.insert(event.process, transactions.len());
                transactions.push((index, None));
            } else {
                transactions[*open.get(event.process)?].1 = Some(index);
            }
        }
        let is_known =
            |edge: &Dependency<'_>| [edge.from, edge.to].iter().all(|it| (1..=transactions.len()).contains(it));
        let cycle = violation.summary.lines().filter_map(Dependency::parse).filter(is_known).collect();
        let prose = violation.summary.lines().filter(|line| Dependency::parse(line).is_none()).collect();
        Some(Explanation { anomaly, transactions, cycle, prose })
    }

    /// The number of the transaction that the event at `index` begins or ends, if it is in the witness.
    pub fn number(&self, index: usize) -> Option<usize> {
        let position = self.transactions.iter().position(|&(first, last)| first == index || last == Some(index));
        position.map(|position| position + 1)
    }
}

impl Dependency<'_> {
    fn parse(line: &str) -> Option<Dependency<'_>> {
        let (edge, reason) = line.split_once(": ")?;
        let (from, rest) = edge.strip_prefix('T')?.split_once(" -")?;
        let (kind, to) = rest.split_once("-> T")?;
        Some(Dependency { from: from.parse().ok()?, to: to.parse().ok()?, kind, reason })
    }
}

impl Display for Dependency<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "T{} -{}-> T{}: {}", self.from, self.kind, self.to, self.reason)
    }
}
