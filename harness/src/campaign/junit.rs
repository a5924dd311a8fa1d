//! Results as JUnit XML, with a test case for each scenario.

use std::fmt::Write;

use super::Findings;
use crate::data::run::Judgement;

/// The report. `tell` gives the whole text for a scenario that did not pass.
pub(crate) fn junit(all: &[Findings], tell: impl Fn(&Findings) -> String) -> String {
    let mut cases: String = String::new();
    let (mut failures, mut errors, mut skipped): (usize, usize, usize) = (0, 0, 0);
    for findings in all {
        let tally = &findings.tally;
        let remark: String = tally.remarks().into_iter().find(|(label, _)| *label != "expected").unwrap_or_default().1;
        let problem = |element: &str, count: &mut usize| -> String {
            *count += 1;
            let (verdict, message, text) = (tally.verdict, escape(&remark), escape(&tell(findings)));
            format!("<{element} type=\"{verdict}\" message=\"{message}\">{text}</{element}>")
        };
        // An unknown verdict is an error rather than a skip, which CI would show as green.
        let body: String = match tally.verdict {
            _ if tally.is_skipped() => {
                skipped += 1;
                "<skipped/>".to_owned()
            }
            Judgement::Invalid => problem("failure", &mut failures),
            Judgement::Unknown => problem("error", &mut errors),
            Judgement::Valid => format!("<system-out>{}</system-out>", escape(&format!("{tally:#}"))),
        };
        let (system, name, time): (String, String, f64) =
            (escape(&tally.system), escape(&tally.name), findings.time.as_secs_f64());
        let _infallible = writeln!(
            cases,
            "    <testcase classname=\"{system}\" name=\"{name}\" time=\"{time:.3}\">\n      {body}\n    </testcase>"
        );
    }
    let (tests, time): (usize, f64) = (all.len(), all.iter().map(|findings| findings.time.as_secs_f64()).sum());
    let totals: String =
        format!("name=\"faultline\" tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" time=\"{time:.3}\"");
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  \
         <testsuite {totals} skipped=\"{skipped}\">\n{cases}  </testsuite>\n</testsuites>\n"
    )
}

fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            // XML has no way at all to write these.
            '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.extend(c.escape_default()),
            _ => escaped.push(c),
        }
    }
    escaped
}
