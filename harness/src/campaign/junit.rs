//! Results as JUnit XML, with a test case for each scenario.

use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCaseStatus, TestSuite};

use super::{Cut, Tally};
use crate::data::run::Judgement;

/// What the report says of one scenario.
pub(crate) struct TestCase<'a> {
    pub tally: &'a Tally,
    /// How long its sweep took, if that is known.
    pub time: Option<Duration>,
    /// The whole account of it.
    pub text: String,
}

pub(crate) fn junit(cases: &[TestCase<'_>]) -> String {
    let (mut report, mut suite) = (Report::new("faultline"), TestSuite::new("faultline"));
    suite.add_test_cases(cases.iter().map(TestCase::to_xml));
    suite.time = cases.iter().map(|case| case.time).sum();
    report.time = suite.time;
    report.add_test_suite(suite);
    report.to_string().expect("writing to memory does not fail")
}

impl TestCase<'_> {
    fn to_xml(&self) -> quick_junit::TestCase {
        let tally = self.tally;
        let problem = |kind: NonSuccessKind| {
            let remark = tally.remarks(false).into_iter().find(|(label, _)| *label != "expected").unwrap_or_default().1;
            let mut status = TestCaseStatus::non_success(kind);
            status
                .set_type(tally.verdict.to_string())
                .set_message(visible(&remark))
                .set_description(visible(&self.text));
            status
        };
        // CI shows a skip as green, so it is kept for a scenario that had no seeds or came after a failure.
        let status = match tally.verdict {
            _ if tally.is_skipped() && tally.cut != Some(Cut::Interrupted) => TestCaseStatus::skipped(),
            Judgement::Invalid => problem(NonSuccessKind::Failure),
            Judgement::Unknown => problem(NonSuccessKind::Error),
            Judgement::Valid => TestCaseStatus::success(),
        };
        let mut case = quick_junit::TestCase::new(visible(&tally.name), status);
        case.set_classname(visible(&tally.system)).time = self.time;
        if tally.verdict == Judgement::Valid && !tally.is_skipped() {
            case.set_system_out(visible(&self.text));
        }
        case
    }
}

/// Spells out the characters that XML has no way to write, which would otherwise be dropped or spoil the file.
fn visible(text: &str) -> String {
    let mut visible = String::with_capacity(text.len());
    for c in text.chars() {
        match c != '\n' && c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            true => visible.extend(c.escape_default()),
            false => visible.push(c),
        }
    }
    visible
}
