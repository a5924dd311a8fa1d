//! Console logs as people keep them.

use faultline_checkers::{Converter, Format, HistoryFile, ReadError};

const WRITE: &str = "INFO  jepsen.util - 3\t:invoke\t:write\t1\nINFO  jepsen.util - 3\t:ok\t:write\t1\n";
const OVER: &str = "INFO  jepsen.core - Run complete, writing\n";

/// The number of events in each run.
fn runs(text: &str) -> Vec<usize> {
    let runs = HistoryFile::read_runs(text.as_bytes(), usize::MAX).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    runs.iter().map(|run| run.history.len()).collect()
}

fn error(text: &str) -> String {
    HistoryFile::read(text.as_bytes()).unwrap_err().to_string()
}

#[test]
fn a_banner_is_skipped_if_a_log_follows() {
    for banner in [
        "\nlein test shop.cart-test\n",
        "(venv) me@box:~$ ./go.sh\nbuilding 3 files\n",
        "# nightly run\n",
        "[build] done\nWARNING: abs already refers to: #'clojure.core/abs\n",
    ] {
        assert_eq!(runs(&format!("{banner}{WRITE}")), [2]);
    }
    assert!(error("write 1\n3\t:invoke\t:read\tnil\n").starts_with("line 1: \"write 1\" is not an event"));
    assert!(error("// dump\n{\"process\":0,\"type\":\"ok\"}\n").starts_with("line 1: "));
    assert!(error("a,b\n1,2\n").starts_with("line 1: \"a,b\" is not an event"));
    assert!(error(&format!("building\n3\t:invok\t:read\tnil\n{WRITE}")).starts_with("line 2: "));
}

#[test]
fn what_is_printed_among_events_is_skipped() {
    for chatter in [
        "INFO  shop.nemesis - cutting\n{\"n1\" #{\"n2\"},\n \"n2\" #{\"n1\"}}\n",
        "WARN  shop.client - the server said\n{\"type\":\"Overloaded\",\"code\":503}\n",
        "INFO  shop.client - so far {:fail 2 :ok 7}\n",
        "Exception in thread \"main\" java.io.IOException: closed\n\tat Shop.buy(Shop.java:3)\n",
        "Feb 03, 2031 4:05:06 AM shop.Channel close\nSEVERE: it was not shut down\n",
        "FAIL in (cart-test) (cart_test.clj:9)\nexpected: 1\n",
    ] {
        assert_eq!(runs(&format!("{WRITE}{chatter}{WRITE}")), [4]);
    }
    assert_eq!(runs(&WRITE.replace("INFO", "\x1b[32mINFO").replace('\n', "\x1b[0m\n")), [2]);
    assert_eq!(runs(&format!("INFO  shop.db - up\n{}", WRITE.replace('\t', "\u{a0} "))), [2]);
    assert_eq!(runs(&format!("{WRITE}INFO  jepsen.core - Worker 3 done")), [2]);
}

#[test]
fn an_error_may_be_a_json_body() {
    let body = r#"{"code":500,"type":"Internal","message":"no leader"}"#;
    for value in ["1\t", ""] {
        let text = format!("3\t:invoke\t:write\t1\n3\t:info\t:write\t{value}{body}\n");
        assert_eq!(HistoryFile::read(text.as_bytes()).unwrap().history.event(1).error, Some(body));
    }
    assert!(error("3\t:info\t:write\t1\t{\"process\":4,\"type\":\"ok\"}\n").contains("follows the event's value"));
}

#[test]
fn the_analysis_only_quotes_events() {
    let quoted = "3\t:invoke\t:write\t1\n:nemesis\t:info\t:stop\tnil\n\t\tnil\tnil\n\nTests failed.";
    for opening in [OVER, "INFO  jepsen.core - Analyzing...\n", "Not linearizable. The prefix:\n"] {
        assert_eq!(runs(&format!("{WRITE}{opening}{quoted}")), [2]);
    }
    assert_eq!(runs(&format!("{WRITE}{OVER}INFO  knossos.report - 3\t:invoke\t:write\t1\n")), [2]);
}

#[test]
fn a_line_that_could_be_an_operation_is_never_skipped() {
    assert_eq!(runs(&format!("{WRITE}INFO  shop.db - up\n4\t:invoke\t:read\tnil\n")), [3]);
    assert_eq!(
        runs(&format!("INFO  jepsen.util - 4\t:invoke\t:read\tnil\n{OVER}INFO  jepsen.util - 4\t:ok\t:read\t2\n")),
        [2]
    );
    for (text, cause) in [
        (format!("{WRITE}client 4 read 7\n"), "is not an event"),
        (format!("{WRITE}23 45]\n"), "is not an event"),
        (format!("{WRITE}INFO  shop.db - up\n4 ok read 7\n"), "is not an event"),
        (format!("{WRITE}{OVER}{WRITE}"), "nothing shows that another has begun"),
        (format!("{WRITE}{OVER}4\t:invoke\t:read\tnil\n"), "no such process"),
        (format!("3\t:invoke\t:read\tnil\n{OVER}3\t:invoke\t:read\tnil\n"), "a quotation or another run"),
        (format!("{WRITE}{OVER}INFO  jepsen.util - 3\t:invok\t:read\tnil\n"), "is not an event"),
        (format!("{WRITE}INFO  shop.db - up\n4  :invok  :read  nil\n"), "is not an event"),
    ] {
        assert!(error(&text).contains(cause), "{text}");
    }
}

#[test]
fn each_run_is_a_history_of_its_own() {
    let worker = "INFO  jepsen.core - Worker 0 starting\n";
    for (start, end) in [
        ("INFO [2031-02-03 04:05:06,007] jepsen test runner - jepsen.core Running test:\n", OVER),
        ("2031-02-03 04:05:06,007{GMT}\tINFO\t[main] jepsen.util: Relative time begins now\n", ""),
        (worker, ""),
        (worker, OVER),
    ] {
        assert_eq!(runs(&format!("{start}{WRITE}{end}{start}{end}{start}{WRITE}{WRITE}{end}")), [2, 4], "{start}");
    }
    assert_eq!(runs(&format!("{worker}{WRITE}{}{WRITE}", worker.replace('0', "1"))), [4]);
}

#[test]
fn two_runs_are_never_read_as_one() {
    let text = format!("{WRITE}INFO  jepsen.core - Running test:\n{}", WRITE.replace('3', "5"));
    assert!(matches!(HistoryFile::read(text.as_bytes()), Err(ReadError::SecondRun { line: 4 })));

    let mut converter = Converter::new(Format::Edn);
    assert!(matches!(converter.validate(&mut text.as_bytes()), Err(ReadError::SecondRun { line: 4 })));
    converter.run = Some(2);
    assert!(matches!(converter.validate(&mut text.as_bytes()), Err(ReadError::NoSuchRun { runs: 2 })));
    converter.run = Some(1);
    let mut out = Vec::new();
    converter.convert(&mut text.as_bytes(), &mut out).unwrap();
    assert!(out.starts_with(b"{:index 0, :process 5,"));
}
