//! Histories from other projects, with those projects' verdicts.

use std::fs::{self, File};
use std::path::PathBuf;

use faultline_checkers::{Budget, Builtin, HistoryFile, Settings, Value, Verdict};

use crate::support::only;

/// `FAULTLINE_HISTORIES` names a folder whose `expected.tsv` has columns of file, verdict and flags.
#[test]
fn public_histories_get_their_verdicts() {
    let Some(folder) = std::env::var_os("FAULTLINE_HISTORIES").map(PathBuf::from) else {
        return eprintln!("skipped: FAULTLINE_HISTORIES is not set");
    };
    let table = fs::read_to_string(folder.join("expected.tsv")).unwrap();
    assert!(table.lines().count() > 1);
    for row in table.lines().skip(1) {
        let [file, expected, flags] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("bad row: {row}") };
        let flag = |name| flags.split(' ').skip_while(|&word| word != name).nth(1);
        let mut settings = Settings::default();
        settings.init = flag("--init").map(|json| Value::from_json(json).unwrap());
        let checker = Builtin::named(flag("--model").unwrap()).unwrap().checker(&settings).unwrap();
        let mut history = HistoryFile::read(File::open(folder.join(file)).unwrap()).unwrap().history;
        if flags.contains("--independent") {
            history = history.split_pairs().unwrap();
        }

        let budget = Budget::steps(100_000_000);
        let verdict = checker.check(&history, &budget).unwrap();
        assert_eq!(verdict.name(), expected, "{file}");
        if let Verdict::Invalid(violation) = verdict {
            let witness = only(&history, &violation.witness);
            assert_eq!(checker.check(&witness, &budget).unwrap().name(), "invalid", "the witness of {file}");
            assert!(witness.len() <= 40, "the witness of {file} has {} events", witness.len());
        }
    }
}
