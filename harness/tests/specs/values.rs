//! From Rust's values to TLA+'s.

use std::collections::BTreeMap;

use faultline_harness::spec::{Set, Value};
use faultline_harness::{NodeId, RequestId};
use serde::Serialize;

fn tla(value: impl Serialize) -> String {
    Value::of(&value).map_or_else(|cause| cause.to_string(), |value| value.to_string())
}

#[derive(Serialize)]
enum Op {
    Read,
    Write(u8),
    Swap(u8, u8),
    Cas { from: Option<u8>, to: u8 },
    Clash { r#type: u8 },
}

#[test]
fn each_kind_of_value_has_its_literal() {
    assert_eq!(tla((true, -3, 'x', (), NodeId(2), None::<u8>)), r#"<<TRUE, -3, "x", <<>>, 2, Nil>>"#);
    assert_eq!(tla(RequestId::default()), "[client |-> [index |-> 0, life |-> 0], seq |-> 0]");
    assert_eq!(tla(Set([2, 1, 2])), "{1, 2}");
    assert_eq!(tla(BTreeMap::from([((1, 2), 3), ((0, 0), 4)])), "(<<0, 0>> :> 4 @@ <<1, 2>> :> 3)");
    assert_eq!(tla(BTreeMap::<u8, u8>::new()), "<<>>");
    assert_eq!(tla([Op::Read, Op::Write(1)]), r#"<<"Read", [type |-> "Write", value |-> 1]>>"#);
    assert_eq!(tla(Op::Swap(1, 2)), r#"[type |-> "Swap", value |-> <<1, 2>>]"#);
    assert_eq!(tla(Op::Cas { from: None, to: 2 }), r#"[type |-> "Cas", from |-> Nil, to |-> 2]"#);
}

#[test]
fn a_key_is_a_field_only_if_it_is_a_plain_name() {
    assert_eq!(tla(BTreeMap::from([("a_1", 1)])), "[a_1 |-> 1]");
    for key in ["IF", "WF_x", "1", "", "a b", "a |-> 1, b"] {
        assert_eq!(tla(BTreeMap::from([(key, 1)])), format!("(\"{key}\" :> 1)"));
    }
}

#[test]
fn different_strings_stay_different() {
    assert_eq!(tla("a\"b\\c\n"), r#""a\"b\\c\n""#);
    assert_eq!(tla("é\0"), r#""\\u{e9}\\u{0}""#);
    assert_eq!(tla(r"\u{e9}"), r#""\\u{5c}u{e9}""#);
}

#[test]
fn what_tlc_cannot_hold_is_refused() {
    assert_eq!(tla([1_u64 << 31]), "2147483648 does not fit in TLC's 32 bits; report it as a string, or scale it");
    assert!(tla(0.5).starts_with("0.5 is a float"));
    assert!(tla(Set([None, Some(Op::Read), Some(Op::Write(1))])).ends_with("value |-> 1], which TLC cannot compare"));
    assert_eq!(tla(Set(1)), "a `Set` must hold a collection, and this holds 1");
    assert_eq!(tla(Op::Clash { r#type: 1 }), "a record or a map has the key \"type\" twice");
}
