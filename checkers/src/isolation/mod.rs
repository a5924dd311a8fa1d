//! The isolation of transactions on lists or registers, judged from what clients saw.
//!
//! The anomalies are those of Adya's thesis, *Weak Consistency* (1999). Dependencies are inferred as in Kingsbury and
//! Alvaro's *Elle* (2020), which needs every value written to a key to be unique.
//!
//! ```
//! use faultline_checkers::isolation::{Level, Transactions};
//! use faultline_checkers::{Budget, Checker, HistoryFile, Verdict};
//!
//! let write_skew = "{:process 0, :type :invoke, :value [[:r :x nil] [:append :y 1]]}
//!                   {:process 1, :type :invoke, :value [[:r :y nil] [:append :x 1]]}
//!                   {:process 0, :type :ok,     :value [[:r :x []] [:append :y 1]]}
//!                   {:process 1, :type :ok,     :value [[:r :y []] [:append :x 1]]}";
//! let history = HistoryFile::read(write_skew.as_bytes())?.history;
//! let check = |level| Transactions::list_append().promising([level]).check(&history, &Budget::steps(1_000));
//! assert_eq!(check(Level::SNAPSHOT_ISOLATION)?, Verdict::Valid);
//! assert!(check(Level::SERIALISABLE)?.violation().unwrap().summary.starts_with("G2-item"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod anomaly;
mod cycles;
mod dependencies;
mod explain;
mod findings;
mod graph;
mod groups;
mod inference;
mod level;
mod lists;
mod observed;
mod proof;
mod registers;
mod search;
mod steps;
mod told;

use anomaly::Anomaly;
use findings::{Evidence, Findings, Witness};
pub use level::Level;
use observed::Observed;
use steps::Datatype;
pub use told::{Dependency, Explanation};

use crate::prose::listed;
use crate::table::{Numbering, Table};
use crate::{Budget, CheckError, Checker, Examination, History, Value, Verdict, Violation};

/// Checks that transactions keep the levels that were promised, by default strict serialisability.
///
/// Transactions whose events have different `key`s are checked apart. Its [`Examination`] has the facts `anomalies`,
/// which the promised levels forbid, and `rules_out`, the levels that the history is known not to keep.
#[derive(Clone, Debug)]
pub struct Transactions {
    datatype: Datatype,
    promised: Vec<Level>,
    init: Value,
    init_by_key: Table<Value, Value>,
}

impl Transactions {
    /// Transactions of steps `[append key element]` and `[r key list]`, on lists that start empty.
    pub fn list_append() -> Transactions {
        let promised = vec![Level::STRICT_SERIALISABLE];
        Transactions { datatype: Datatype::List, promised, init: Value::Nil, init_by_key: Table::default() }
    }

    /// Transactions of steps `[w key value]` and `[r key value]`, on registers that start as nil.
    pub fn rw_register() -> Transactions {
        Transactions { datatype: Datatype::Register, ..Transactions::list_append() }
    }

    /// The same, on registers that start as `init`, or as what it holds for each if it is a map.
    pub fn rw_register_from(init: Value) -> Transactions {
        let Some(entries) = init.as_map() else { return Transactions { init, ..Transactions::rw_register() } };
        let init_by_key = entries.iter().map(|(key, value)| (key.as_name(), value.clone())).collect();
        Transactions { init_by_key, ..Transactions::rw_register() }
    }

    /// Holds the history to all of these levels instead, if there are any.
    #[must_use]
    pub fn promising(self, levels: impl IntoIterator<Item = Level>) -> Transactions {
        let promised = Vec::from_iter(levels);
        if promised.is_empty() { self } else { Transactions { promised, ..self } }
    }

    fn violation(&self, anomaly: Anomaly, evidence: &Evidence, observed: &Observed<'_>, rest: &str) -> Violation {
        let explained: (String, Witness);
        let (story, witness) = match evidence {
            Evidence::Plain(sentence, witness) => (sentence, witness),
            Evidence::Cycle(proof) => {
                explained = explain::tell(anomaly, proof, observed);
                (&explained.0, &explained.1)
            }
        };
        let broken = self.promised.iter().find(|level| level.implies(anomaly.rules_out()));
        let txns = witness.members().iter().map(|&txn| &observed.txns[txn as usize]);
        let culprit = txns.clone().filter_map(|txn| txn.acknowledged()).max();
        let violation =
            Violation::new(broken.unwrap_or(&self.promised[0]).property(), format!("{anomaly}: {story}\n{rest}"));
        Violation { culprit, ..violation }
            .including(txns.flat_map(|txn| [txn.invoked].into_iter().chain(txn.completed)))
    }
}

impl Checker for Transactions {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        self.examine(history, budget).map(|examination| examination.verdict)
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some(self.promised.iter().map(|level| level.property()).collect())
    }

    fn examine(&self, history: &History, budget: &Budget) -> Result<Examination, CheckError> {
        let init = |key: &Value| self.init_by_key.get(&key.as_name()).unwrap_or(&self.init);
        let mut observed = Observed::of(history, self.datatype, init)?;
        let (findings, stop) = analysis::analyse(&mut observed, &self.promised, budget);
        let forbidden = findings.forbidden(&self.promised);
        let mut remarks = Vec::from_iter(scope(&findings));
        let verdict = match (forbidden.first(), stop) {
            (Some(&(anomaly, evidence)), _) => {
                Verdict::Invalid(self.violation(anomaly, evidence, &observed, &remarks.remove(0)))
            }
            (None, None) => Verdict::Valid,
            (None, Some(stop)) => Verdict::Unknown(format!(
                "the dependencies that reads show have no forbidden cycle, but the search ran out of {} to order the \
                 other writes",
                stop.resource()
            )),
        };
        let ruled_out = Level::all().filter(|&level| findings.rule_out(level));
        let facts = vec![
            ("anomalies", names(&forbidden).into()),
            ("rules_out", Vec::from_iter(ruled_out.map(|level| level.to_string())).into()),
        ];
        Ok(Examination { verdict, facts, remarks })
    }
}

fn names(found: &[(Anomaly, &Evidence)]) -> Vec<String> {
    found.iter().map(|(anomaly, _)| anomaly.to_string()).collect::<Numbering<_>>().into_iter().collect()
}

/// A sentence on all that was found, if anything was, and on the weakest levels that it rules out.
fn scope(findings: &Findings) -> Option<String> {
    let found = Some(names(&findings.forbidden(&[Level::STRICT_SERIALISABLE]))).filter(|found| !found.is_empty())?;
    let ruled_out = Level::all().filter(|&level| findings.rule_out(level));
    // In general repeatable read allows what snapshot isolation does not, so a reader will not take it as stronger.
    let is_weaker =
        |a: Level, b: Level| a != b && b.implies(a) && (a, b) != (Level::SNAPSHOT_ISOLATION, Level::REPEATABLE_READ);
    let weakest: Vec<Level> =
        ruled_out.clone().filter(|&level| !ruled_out.clone().any(|it| is_weaker(it, level))).collect();
    let stronger = if weakest.len() < ruled_out.count() { ", and so every stronger level" } else { "" };
    Some(format!("The history shows {}. That rules out {}{stronger}.", listed(found), listed(weakest)))
}
