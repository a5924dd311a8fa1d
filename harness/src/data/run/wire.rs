//! The parts of a run that postcard cannot carry between processes as they are.

/// For what scenario files hold, whose serde forms need a format that describes itself.
pub(crate) mod json {
    use serde::de::{DeserializeOwned, Error as _};
    use serde::ser::Error as _;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(value: &impl Serialize, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&serde_json::to_string(value).map_err(S::Error::custom)?)
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: DeserializeOwned>(input: D) -> Result<T, D::Error> {
        serde_json::from_str(<&str>::deserialize(input)?).map_err(D::Error::custom)
    }
}

/// A history's own formats do not tell every kind of value from every other.
pub(super) mod history {
    use faultline_checkers::{Event, EventRef, EventType, History, Process, Value};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    enum Tagged<'a> {
        Nil,
        Bool(bool),
        Int(i64),
        Number(&'a str),
        Str(&'a str),
        Keyword(&'a str),
        List(Vec<Self>),
        Set(Vec<Self>),
        Map(Vec<(Self, Self)>),
    }

    impl<'a> Tagged<'a> {
        fn of(value: &'a Value) -> Self {
            match value {
                Value::Nil => Self::Nil,
                Value::Bool(flag) => Self::Bool(*flag),
                Value::Int(int) => Self::Int(*int),
                Value::Number(digits) => Self::Number(digits),
                Value::Str(text) => Self::Str(text),
                Value::Keyword(text) => Self::Keyword(text),
                Value::List(items) => Self::List(items.iter().map(Self::of).collect()),
                Value::Set(items) => Self::Set(items.iter().map(Self::of).collect()),
                Value::Map(entries) => {
                    Self::Map(entries.iter().map(|(key, value)| (Self::of(key), Self::of(value))).collect())
                }
                other => unreachable!("the harness and the checkers are released together, yet {other:?} is unknown"),
            }
        }

        fn value(self) -> Value {
            match self {
                Self::Nil => Value::Nil,
                Self::Bool(flag) => Value::Bool(flag),
                Self::Int(int) => Value::Int(int),
                Self::Number(digits) => Value::Number(digits.into()),
                Self::Str(text) => Value::Str(text.into()),
                Self::Keyword(text) => Value::Keyword(text.into()),
                Self::List(items) => Value::List(items.into_iter().map(Self::value).collect()),
                Self::Set(items) => Value::Set(items.into_iter().map(Self::value).collect()),
                Self::Map(entries) => {
                    Value::Map(entries.into_iter().map(|(key, value)| (key.value(), value.value())).collect())
                }
            }
        }
    }

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "Process")]
    enum TaggedProcess {
        Client(u64),
        Nemesis,
        Named(String),
    }

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "EventType")]
    enum TaggedType {
        Invoke,
        Ok,
        Fail,
        Info,
    }

    #[derive(Serialize, Deserialize)]
    struct Line<'a> {
        time: Option<u64>,
        #[serde(with = "TaggedProcess")]
        process: Process,
        #[serde(with = "TaggedType")]
        kind: EventType,
        f: &'a str,
        key: Option<Tagged<'a>>,
        value: Tagged<'a>,
        observed: Option<Tagged<'a>>,
        error: Option<&'a str>,
    }

    pub fn serialize<S: Serializer>(history: &History, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(history.iter().map(
            |EventRef { time, process, kind, f, key, value, observed, error, .. }| {
                let (key, value, observed) = (key.map(Tagged::of), Tagged::of(value), observed.map(Tagged::of));
                Line { time, process: process.clone(), kind, f, key, value, observed, error }
            },
        ))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<History, D::Error> {
        let event = |Line { time, process, kind, f, key, value, observed, error }: Line<'_>| {
            let (key, value, observed) = (key.map(Tagged::value), value.value(), observed.map(Tagged::value));
            let (f, error) = (f.to_owned().into(), error.map(|error| error.to_owned().into()));
            Event { time, process, kind, f, key, value, observed, error }
        };
        Ok(Vec::deserialize(input)?.into_iter().map(event).collect())
    }
}
