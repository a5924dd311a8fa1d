//! Every format reads as the same history, and what is written reads back.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::{Conversion, Event, Format, History, HistoryFile, Process, Value};
use proptest::prelude::*;

use crate::support::event;

fn read(bytes: impl AsRef<[u8]>) -> History {
    HistoryFile::read(bytes.as_ref()).unwrap().history
}

fn convert(text: &str, format: Format) -> String {
    let mut out = Vec::new();
    Conversion::read(text.as_bytes()).unwrap().write(format, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

const SAMPLES: [&str; 8] = [
    "{\"process\":0,\"type\":\"invoke\",\"f\":\"cas\",\"value\":[1,null]}\n\n\
     {\"process\": 0, \"type\": \"ok\", \"f\": \"cas\", \"value\": [1.0, null], \"node\": {\"é\": []}}\n",
    "[\n  {\n    \"process\": \"0\", \"type\": \":invoke\", \"f\": \"cas\", \"value\": [1, null]\n  },\n\
     {\"process\":0,\"type\":\"OK\",\"f\":\"cas\",\"value\":[1,null],\"key\":null}]",
    "{:process 0, :type :invoke, :f :cas, :value [1 nil]}\n{:process 0 :type :ok :f :cas :value (1N nil)}",
    "; a comment\n[{:process 0, :type :invoke, :f :cas, :value [1 nil]} ; ]\n #_{:a 1}\n\
     {:process 0, :type :ok, :f :cas, :value [1 #_2 nil]}]\n",
    r##"(#jepsen.history.Op{:index 7, :process 0, :type :invoke, :f :cas, :value [1 nil]}
        #jepsen.history.Op {:process 0, :type :ok, :f :cas, :value [1 nil],
          :a/b [#{1 2} \] \newline \é #inst "2020" #object[java.lang.Object 0x1f "x}"] #"\d\"" 1/3 1.5M -2e3 ##NaN
                #:ns{:a ^:meta b} #'clojure.core/+ "two
                lines" java.lang.Foo$bar]})"##,
    "0\t:invoke\t:cas\t[1 nil]\n0\t:ok\t:cas\t[1 nil]\n",
    "INFO  jepsen.core - Worker 0 starting\nINFO  jepsen.util - 0\t:invoke\t:cas\t[1 nil]\n\
     WARN  jepsen.core - Process 1 indeterminate\njava.net.SocketException: closed\n\tat Foo.bar(Foo.java:1)\n\
     INFO  jepsen.util - 0   :ok     :cas    [1 nil]\n",
    "2024-05-01 10:00:00,000{GMT}\tINFO\t[jepsen worker 0] jepsen.util: Relative time begins now\n\
     2024-05-01 10:00:00,001{GMT}\tINFO\t[jepsen worker 0] jepsen.util: 0\t:invoke\t:cas\t[1 nil]\n\
     INFO [2024-05-01 10:00:00,002] jepsen worker 0 - jepsen.util 0\t:ok\t:cas\t[1 nil]\n\
     INFO [2024-05-01 10:00:00,003] main - jepsen.core {:valid? false,\n :op {:process 0, :type :ok, :f :cas}}\n",
];

#[test]
fn every_format_and_encoding_gives_the_same_history() {
    let expected: History = [Invoke, Ok].into_iter().map(|kind| event(0, kind, "cas", [Some(1), None])).collect();
    for sample in SAMPLES {
        let marked = format!("\u{feff}{sample}");
        for text in [sample, &marked, &sample.replace('\n', "\r\n"), &format!("\n \n{sample}\n\n")] {
            assert_eq!(read(text), expected, "{text}");
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(read(text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()), expected, "{text}");
            }
        }
    }
}

#[test]
fn events_know_their_lines() {
    for ending in ["\n", "\r\n", "\r"] {
        let lines = SAMPLES.map(|sample| HistoryFile::read(sample.replace('\n', ending).as_bytes()).unwrap().lines);
        assert_eq!(lines, [[1, 3], [2, 5], [1, 2], [2, 4], [1, 2], [1, 2], [2, 6], [2, 3]], "{ending:?}");
    }
}

#[test]
fn events_and_characters_may_straddle_the_pieces_that_are_read() {
    let history: History =
        (0..5_000).map(|index| event(index, Invoke, "write", "é😀".repeat(index as usize % 7))).collect();
    for format in [Format::Edn, Format::Json] {
        let mut bytes = Vec::new();
        history.write(format, &mut bytes).unwrap();
        let utf16: Vec<u8> = str::from_utf8(&bytes).unwrap().encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert!(read(&bytes) == history && read(utf16) == history);
    }
}

#[test]
fn a_logs_errors_and_nemesis_are_kept() {
    let history =
        read(":nemesis\t:info\t:start\t\"cut\"\n1\t:invoke\t:read\tnil\n1\t:fail\t:read\tnil\tno leader\n  at all\n");
    assert_eq!(history.events()[0], Event::new(Process::Nemesis, Info, "start", "cut"));
    assert_eq!(history.events()[2], Event { error: Some("no leader".into()), ..event(1, Fail, "read", ()) });
}

#[test]
fn numbers_keep_every_digit() {
    let [a, b] = ["1180591620717411303424", "1180591620717411303425"].map(|digits| Value::from_json(digits).unwrap());
    assert_ne!(a, b);
    assert_eq!(b.to_string(), "1180591620717411303425");
}

#[test]
fn conversion_gives_jepsens_keywords_and_loses_no_field() {
    let json = r#"{"index":0,"process":0,"type":"ok","f":"txn","value":[["r","x",{"0":1,"a":"b"}]],"node":"n1"}"#;
    let edn = "{:index 0, :process 0, :type :ok, :f :txn, :value [[:r \"x\" {0 1, :a \"b\"}]], :node \"n1\"}\n";
    assert_eq!(convert(json, Format::Edn), edn);
    assert_eq!(convert(edn, Format::Json), format!("[{json}]\n"));
}

#[test]
fn keys_can_be_joined_into_pairs() {
    let text = "{:process 0, :type :invoke, :f :write, :key 3, :value 4}";
    let mut out = Vec::new();
    Conversion::read(text.as_bytes()).unwrap().join_pairs().write(Format::Edn, &mut out).unwrap();
    assert_eq!(read(&out).events(), [event(0, Invoke, "write", [3, 4])]);
    assert_eq!(read(&out).split_pairs().unwrap(), read(text));
}

#[test]
fn a_namespaced_map_is_the_map_that_it_abridges() {
    let value = |edn: &str| read(format!("{{:process 0 :type :ok :f :read :value {edn}}}")).event(0).value.clone();
    assert_eq!(
        value(r#"#:shop {:a {:b 1}, :_/c 2, :x/d 3, e 4, "f" 5, 6 #:y{:g 7}}"#),
        value(r#"{:shop/a {:b 1}, :c 2, :x/d 3, shop/e 4, "f" 5, 6 {:y/g 7}}"#)
    );
    assert_ne!(value("#:a{:k 1}"), value("#:b{:k 1}"));
}

#[test]
fn characters_that_steer_a_terminal_are_written_escaped() {
    let unsafe_text = "\u{85}\u{9b}\u{202e}\u{2066}\u{200f}\u{2028}";
    let edn = r#"{:process "a@" :type :ok :f :b@ :value {:c@ "d@\u007f"} :e@ 1}"#.replace('@', unsafe_text);
    for format in [Format::Edn, Format::Json, Format::JsonLines] {
        let written = convert(&edn, format);
        assert!(written.trim_end().bytes().all(|byte| matches!(byte, b' '..=b'~')), "{written:?}");
        assert_eq!(convert(&written, Format::Json), convert(&edn, Format::Json));
    }
    assert_eq!(read(convert(&edn, Format::Edn)), read(&edn));
}

#[test]
fn a_history_from_a_file_behaves_as_one_built_in_memory() {
    let events: Vec<Event> = (0..40_000).map(|index| event(index % 7, Invoke, "write", [index % 3, index])).collect();
    let (mut built, extra) = (History::from(events), event(9, Invoke, "write", [1, 2]));
    let mut packed = read(written(&built, Format::Edn));
    assert!(packed.events() == built.events());
    assert_eq!(packed.select(&[9, 2]), built.select(&[9, 2]));
    assert!(packed.clone().split_pairs() == built.clone().split_pairs());
    [&mut packed, &mut built].into_iter().for_each(|history| history.push(extra.clone()));
    assert!(packed == built && packed.len() == 40_001);
}

fn values(edn_only: bool) -> impl Strategy<Value = Value> {
    let scalar = prop_oneof![
        Just(Value::Nil),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<u128>().prop_map(Value::from),
        (-1e6..1e6_f64).prop_map(|float| Value::from(float.floor() + 0.25)),
        any::<Vec<char>>().prop_map(|letters| Value::from(String::from_iter(letters.into_iter().take(6)))),
        "[a-z][a-z/?-]{0,4}".prop_map(move |name| if edn_only { Value::Keyword(name.into()) } else { name.into() }),
    ];
    scalar.prop_recursive(3, 16, 4, move |inner| {
        let key = if edn_only {
            inner.clone().boxed()
        } else {
            prop_oneof![any::<i32>().prop_map(Value::from), "[a-z\"]{0,3}".prop_map(Value::from)].boxed()
        };
        let items = prop::collection::vec(inner.clone(), 0..4);
        prop_oneof![
            items.clone().prop_map(Value::from),
            items.prop_map(move |items| if edn_only { Value::set(items) } else { items.into() }),
            prop::collection::vec((key, inner), 0..4).prop_map(Value::map),
        ]
    })
}

fn histories(edn_only: bool) -> impl Strategy<Value = History> {
    let process =
        prop_oneof![any::<u64>().prop_map(Process::Client), Just(Process::Nemesis), "n[0-9 ]".prop_map(Process::Named)];
    let head = (any::<Option<u64>>(), process, prop::sample::select(&[Invoke, Ok, Fail, Info][..]), "[a-z \"]{0,5}");
    let tail = (values(edn_only), values(edn_only), prop::option::of(values(edn_only)), prop::option::of(".{0,5}"));
    let event = (head, tail).prop_map(|((time, process, kind, f), (key, value, observed, error))| {
        let key = Some(key).filter(|key| !key.is_nil());
        Event { time, process, kind, f: f.into(), key, value, observed, error: error.map(Into::into) }
    });
    prop::collection::vec(event, 1..4).prop_map(History::from)
}

fn written(history: &History, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    history.write(format, &mut bytes).unwrap();
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn edn_round_trips(history in histories(true)) {
        assert_eq!(read(written(&history, Format::Edn)), history);
    }

    #[test]
    fn json_round_trips_and_is_json(history in histories(false)) {
        assert_eq!(&read(written(&history, Format::JsonLines)), &history);
        let array = written(&history, Format::Json);
        assert_eq!(serde_json::from_slice::<Vec<serde_json::Value>>(&array).unwrap().len(), history.len());
        assert_eq!(read(array), history);
    }

    #[test]
    fn damaged_files_never_panic(
        sample in prop::sample::select(&SAMPLES[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), "[\\[\\]{}()#\\\\\"^;:_,\t\nu0é]?"), 1..6),
        noise in any::<Vec<u8>>(),
    ) {
        let mut letters: Vec<String> = sample.chars().map(String::from).collect();
        edits.into_iter().for_each(|(index, text)| *index.get_mut(&mut letters) = text);
        let damaged = letters.concat().into_bytes();
        for bytes in (0..=damaged.len()).step_by(3).map(|end| &damaged[..end]).chain([&noise[..]]) {
            if let Err(error) = HistoryFile::read(bytes) {
                assert!(!error.to_string().contains(char::is_control), "{error:?}");
            }
        }
    }
}
