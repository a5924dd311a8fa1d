//! The short cut against the full parsers.

use proptest::prelude::*;

use super::runs::Runs;
use super::{HistoryFile, Place, ReadError, Record, Simple, Sink, read_events};

const SAMPLES: [&str; 3] = [
    r#"{"index":0,"time":12,"process":1,"type":"invoke","f":"cas","key":"a b","value":[1,2.0],"node":"n1"}
{"process": 1, "type": "fail", "f": "cas", "key": null, "value": {"7": [null]}, "observed": null, "index": 0}
{"process":20,"type":"ok","f":"read-all"}
"#,
    r#"{:type :invoke, :f :txn, :value [[:r :x nil] (1 "]")], :process 1, :time 1900000000000000000, :tries 3}
#jepsen.history.Op{:index 1 :process 1 :type :ok :f :txn :value #{-1 2N} :key 0}
{:process 1, :type :info, :f :txn, :value :timed-out}
"#,
    "INFO [2031-02-03 04:05:06,007] w - jepsen.util 1\t:invoke\t:cas\t[1 nil]
INFO [2031-02-03 04:05:06,008] w - jepsen.util 1\t:ok\t:cas\t[1 nil]
1\t:info\t:put\t{:a \"b\"}
INFO - jepsen.core Run complete
1\t:ok\t:cas\t2
INFO - jepsen.util 1\t:invoke\t:read\tnil
",
];

/// Counts the events that take the short cut, or bars it.
struct Gate {
    runs: Runs,
    is_open: bool,
    passed: usize,
}

impl Sink for Gate {
    fn record(&mut self, record: &mut Record, place: Place) -> Result<(), ReadError> {
        self.runs.record(record, place)
    }

    fn simple(&mut self, event: &Simple<'_>, place: Place) -> Result<bool, ReadError> {
        let is_taken = self.is_open && self.runs.simple(event, place)?;
        self.passed += usize::from(is_taken);
        Ok(is_taken)
    }
}

fn read(text: &str, is_open: bool) -> (Result<Vec<HistoryFile>, String>, usize) {
    let mut gate = Gate { runs: Runs::within(usize::MAX), is_open, passed: 0 };
    let runs = read_events(&mut text.as_bytes(), usize::MAX, &mut gate).and_then(|()| gate.runs.finish());
    let unweighed = |runs: Vec<HistoryFile>| runs.into_iter().map(|run| HistoryFile { bytes: 0, ..run }).collect();
    (runs.map(unweighed).map_err(|error| error.to_string()), gate.passed)
}

#[test]
fn ordinary_events_take_the_short_cut() {
    assert_eq!(SAMPLES.map(|sample| read(sample, true).1), [3, 3, 2]);
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_short_cut_changes_nothing(
        sample in prop::sample::select(&SAMPLES[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), "[\\[\\]{}()#\\\\\"^;:_,\t\n\r 09fé.-]{0,2}"), 12),
    ) {
        // Each edit is tried alone, as the first error would hide the rest.
        for (index, text) in edits {
            let mut letters: Vec<String> = sample.chars().map(String::from).collect();
            *index.get_mut(&mut letters) = text;
            let text = letters.concat().repeat(2);
            assert_eq!(read(&text, true).0, read(&text, false).0, "{text}");
        }
    }
}
