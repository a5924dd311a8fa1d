//! Files whose order is not that of their times.

use faultline_checkers::HistoryFile;

/// A process, a type and a time in seconds.
type Timed = (u8, &'static str, u8);

const JOINED: [Timed; 6] =
    [(0, "invoke", 11), (0, "ok", 12), (0, "invoke", 18), (0, "ok", 19), (1, "invoke", 14), (1, "ok", 15)];

fn with_times(events: &[Timed], time: impl Fn(u8) -> String) -> HistoryFile {
    let line = |&(process, kind, at): &Timed| {
        format!("{{\"process\":{process},\"type\":\"{kind}\",\"f\":\"read\",\"time\":{}}}\n", time(at))
    };
    HistoryFile::read(events.iter().map(line).collect::<String>().as_bytes()).unwrap()
}

fn file(events: &[Timed]) -> HistoryFile {
    with_times(events, |at| format!("{at}000000000"))
}

#[test]
fn a_jump_back_is_found_and_undone_in_every_form_of_time() {
    let logged = JOINED.map(|(process, kind, at)| {
        format!("INFO [2031-02-03 04:05:{at},250] jepsen worker - jepsen.util {process}\t:{kind}\t:read\tnil\n")
    });
    for file in [
        file(&JOINED),
        with_times(&JOINED, |at| format!("{at}000")),
        with_times(&JOINED, |at| format!("19000000{at}.25")),
        with_times(&JOINED, |at| format!("\"2031-02-03T04:05:{at}.5Z\"")),
        HistoryFile::read(logged.concat().as_bytes()).unwrap(),
    ] {
        assert_eq!(file.disorder().unwrap().to_string(), "event 4: time jumps back");
        assert_eq!(file.order_by_time().unwrap(), [0, 1, 4, 5, 2, 3]);
    }
}

#[test]
fn racing_threads_are_no_jump() {
    let events = [(0, "invoke", 11), (1, "invoke", 10), (0, "ok", 90), (1, "ok", 91)];
    assert_eq!(with_times(&events, |at| format!("7000{at}000")).disorder(), None);
}

#[test]
fn an_index_that_starts_again_is_a_sign_too() {
    let part = "{:index 0, :process 0, :type :invoke, :f :read}\n{:index 1, :process 0, :type :ok, :f :read}\n";
    assert_eq!(HistoryFile::read(part.as_bytes()).unwrap().disorder(), None);
    let joined = HistoryFile::read(format!("{part}\u{feff}{part}").as_bytes()).unwrap();
    assert_eq!(joined.disorder().unwrap().event, Some(2));
    assert_eq!(joined.order_by_time().unwrap_err().to_string(), "event 0: the event has no time");
}

#[test]
fn tied_operations_overlap_where_they_can() {
    let tied = file(&[(0, "invoke", 1), (0, "ok", 2), (0, "invoke", 2), (0, "ok", 3), (1, "invoke", 2), (1, "ok", 3)]);
    assert_eq!(tied.order_by_time().unwrap(), [0, 4, 1, 2, 3, 5]);
    assert_eq!(tied.tie_among(&[0, 4, 1, 2, 3, 5]), None);
    assert_eq!(tied.tie_among(&[0, 1, 4, 5]), Some(4));
}

#[test]
fn a_process_cannot_go_back_in_time() {
    let error = file(&[(0, "invoke", 5), (0, "ok", 1)]).order_by_time().unwrap_err();
    assert_eq!(error.to_string(), "event 1: time runs backwards for process 0");
}
