//! Each rule of the register that has only to converge, kept and broken.

use faultline_checkers::EventType::{Fail, Info, Ok};
use faultline_checkers::objects::EventualRegister;

use crate::support::{call, error, verdict};

#[test]
fn replicas_settle_on_any_value_that_was_written() {
    let writes =
        [call(0, "write", 1, Ok), call(0, "cas", [1, 2], Ok), call(0, "write", 3, Info), call(0, "write", 4, Fail)];
    for (early, finals, fault) in [
        (None, [Some(1); 2], None),
        (Some(2), [Some(3); 2], None),
        (Some(4), [Some(2); 2], Some("Process 1's read returned 4, which nothing had written.")),
        (None, [None; 2], Some("Process 2's final read returned nil, though process 0 had written 1.")),
        (None, [Some(1), Some(2)], Some("Process 3's final read returned 2, but process 2's returned 1.")),
    ] {
        let finals = (2..).zip(finals).flat_map(|(process, found)| call(process, "final-read", found, Ok));
        let events = [writes.concat(), call(1, "read", early, Ok), finals.collect(), call(0, "write", 5, Ok)].concat();
        let found = verdict(&EventualRegister::default(), events);
        assert_ne!(found.name(), "unknown");
        assert_eq!(found.violation().map(|violation| &*violation.summary), fault);
    }
}

#[test]
fn with_no_final_read_it_is_unknown() {
    let events = [call(0, "write", 1, Ok), call(1, "read", 0, Ok)].concat();
    assert_eq!(verdict(&EventualRegister::starting_at(0.into()), events).name(), "unknown");
    assert!(error(&EventualRegister::default(), call(0, "cas", 1, Ok)).contains("a cas takes [from to]"));
}
