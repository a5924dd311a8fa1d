//! Bad files are refused with a line and a cause, and no line that could have been an operation is skipped.

use std::io::{self, Read};

use faultline_checkers::{HistoryFile, ReadError};

const JSON: &str = "{\"process\":0,\"type\":\"invoke\",\"f\":\"read\"}\n";
const EDN: &str = "{:process 0, :type :invoke, :f :read}\n";
const LOG: &str = "INFO  jepsen.util - 0\t:invoke\t:read\tnil\n";
const CHATTER: &str = "INFO  jepsen.core - starting\n";

fn error(input: impl Read) -> String {
    HistoryFile::read(input).unwrap_err().to_string()
}

#[test]
fn a_bad_second_line_is_named() {
    for (first, second, cause) in [
        (JSON, "{\"process\":0,\"type\":\"ok\",\"f\":\"re", "truncated"),
        (JSON, "{\"process\":0,\"type\":\"ok\"\n{}", "expected `,` or `}`, found '{' (on line 3)"),
        (JSON, "{\"process\":0,\"type\":\"okay\",\"f\":\"read\"}", "`type` must be invoke, ok, fail or info"),
        (JSON, "{\"type\":\"ok\",\"f\":\"read\"}", "no `process`"),
        (JSON, "{\"process\":0,\"type\":\"ok\"}", "no `f`"),
        (JSON, "{\"process\":[0],\"type\":\"ok\",\"f\":\"read\"}", "`process` must be"),
        (JSON, "{\"value\":1,\"value\":2}", "`value` twice"),
        (JSON, "{\"value\":None}", "not a JSON value"),
        (JSON, "{\"value\":\"\\ud800\"}", "half of a character"),
        (JSON, "{\"ClientId\":0,\"Call\":1,\"Return\":2}", "Write two events for each"),
        (JSON, "{\"ClientId\":0,\"Kind\":false,\"Id\":2}", "Porcupine's event"),
        (EDN, "{:valid? true}", "Jepsen's results"),
        (EDN, "{:value #::{:a 1}}", "namespace must be written out"),
        (JSON, "oops\n", "expected an event"),
        (EDN, "{:process 0, :type :ok, :f :read, :value [1", "truncated"),
        (EDN, "{:process 0, :type :ok, :f :read\n{:process 1}", "keyword or `}`, found '{' (on line 3)"),
        (EDN, "{:value {1}}", "a key without a value"),
        (EDN, "{:value 1x}", "not a number"),
        (EDN, "#jepsen.history.Op", "truncated"),
        (EDN, "[{:process 0, :type :ok, :f :read}\n", "closing `]` is missing"),
        (LOG, "INFO  jepsen.util - 0\t:ok\t:read", "truncated"),
        (LOG, "INFO  jepsen.util - 0\t:ok\t:read\tni", "truncated"),
        (LOG, "INFO  jepsen.ut", "truncated"),
        (LOG, "INFO  jepsen.util - 0\t:okay\t:read\t1\n", "is not an event"),
        (LOG, "INFO  jepsen.util - x\t:ok\t:read\t1\n", "is not an event"),
        (LOG, "INFO  jepsen.util - 0\t:ok\t:read\t1 2\n", "follows the event's value"),
        (LOG, "INFO  jepsen.util - 0\t:fail\t:read\tnil 1\t:invoke\t:read\tnil\n", "follows the event's value"),
        (LOG, "read 1\n", "is not an event"),
        (CHATTER, "0\tok\tread\t1\n", "is not an event"),
        (CHATTER, JSON, "is not an event"),
    ] {
        let error = error(format!("{first}{second}").as_bytes());
        assert!(error.starts_with("line 2: ") && error.contains(cause), "{second:?} gave {error:?}");
        assert_eq!(error.contains("(on line"), cause.contains("(on line"), "{error}");
    }
}

#[test]
fn a_file_without_events_is_refused() {
    for text in ["", " \n", "[]", "[\n]\n", "()", "; only a comment", "\u{feff}", CHATTER] {
        assert_eq!(error(text.as_bytes()), "it holds no events", "{text:?}");
    }
}

#[test]
fn other_encodings_are_refused_by_name() {
    assert!(
        error(&[EDN.as_bytes(), b"{:value \"caf\xe9\"}\n"].concat()[..])
            .starts_with("line 2: the text is not valid UTF-8")
    );
    assert!(error(&b"\x1f\x8b\x08\x00"[..]).contains("compressed"));
    assert!(error(&b"\xff\xfe\x00\x00"[..]).contains("UTF-32"));
}

#[test]
fn endless_input_is_refused_at_the_limits() {
    for (start, byte) in [("{\"value\":", b'['), ("{:value ", b'{'), ("{:value ", b'^')] {
        assert_eq!(error(start.as_bytes().chain(io::repeat(byte))), "line 1: values are nested more than 200 deep");
    }
    assert!(error(format!("{{:value {}", "#_#a ".repeat(1_000)).as_bytes()).contains("nested"));
    assert!(error(io::repeat(b'x')).contains("longer than 64 MiB"));
}

#[test]
fn one_long_event_cannot_exhaust_the_memory_allowed() {
    let endless = "{:value [".as_bytes().chain(io::repeat(b'1'));
    assert!(matches!(HistoryFile::read_within(endless, 4 << 20), Err(ReadError::TooLarge)));
}
