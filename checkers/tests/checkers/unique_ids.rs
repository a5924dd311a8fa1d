//! The one rule of a generator of ids.

use faultline_checkers::EventType::{Fail, Info, Ok};
use faultline_checkers::objects::UniqueIds;

use crate::support::{call, counts, verdict, violation};

#[test]
fn no_id_is_acknowledged_twice() {
    let first = [call(0, "generate", "a", Ok), call(0, "generate", "b", Ok)].concat();
    let then = |end| [first.clone(), call(1, "generate", "a", end)].concat();
    assert_eq!([Fail, Info].map(|end| verdict(&UniqueIds, then(end)).name()), ["valid"; 2]);
    assert_eq!(violation(&UniqueIds, then(Ok)).summary, r#"Process 1's generate returned "a", as did process 0's."#);
    assert_eq!(counts(&UniqueIds, then(Ok)), "duplicated 1");
    let apart = (0..).zip(then(Ok)).map(|(index, event)| event.with_key(index / 4));
    assert_eq!(verdict(&UniqueIds, Vec::from_iter(apart)).name(), "valid");
}
