//! An event's fields, as a file has them.

use std::borrow::Cow;

use super::cursor::Flaw;
use super::edn::is_keyword;
use crate::{Event, EventType, Process, Value};

/// Functions so common that sharing their names saves much of a history's memory.
const COMMON_FUNCTIONS: [&str; 10] =
    ["read", "write", "cas", "get", "put", "append", "txn", "transfer", "acquire", "release"];

#[derive(Clone, Default)]
pub(super) struct Record {
    time: Option<Value>,
    process: Option<Value>,
    kind: Option<Value>,
    f: Option<Value>,
    key: Option<Value>,
    value: Option<Value>,
    observed: Option<Value>,
    error: Option<Value>,
    others: Vec<(Box<str>, Value)>,
}

impl Record {
    pub fn of(event: &Event) -> Record {
        Record {
            time: event.time.map(Value::from),
            process: Some(match &event.process {
                Process::Client(number) => (*number).into(),
                Process::Nemesis => name("nemesis"),
                Process::Named(named) => name(named),
            }),
            kind: Some(name(event.kind.name())),
            f: Some(name(&event.f)),
            key: event.key.clone(),
            value: Some(event.value.clone()),
            observed: event.observed.clone(),
            error: event.error.as_deref().map(Value::from),
            others: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        *self = Record::default();
    }

    /// An event's index is its position, so a file's own is not kept.
    #[inline]
    pub fn set(&mut self, name: &str, value: Value) -> Result<(), Flaw> {
        let field: &mut Option<Value> = match name {
            "time" => &mut self.time,
            "process" => &mut self.process,
            "type" => &mut self.kind,
            "f" => &mut self.f,
            "key" => &mut self.key,
            "value" => &mut self.value,
            "observed" => &mut self.observed,
            "error" => &mut self.error,
            _ => {
                self.others.extend((name != "index").then(|| (name.into(), value)));
                return Ok(());
            }
        };
        field.replace(value).map_or(Ok(()), |_| Err(Flaw(format!("the event has `{name}` twice"))))
    }

    pub fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        let known: [(&str, &Option<Value>); 8] = [
            ("time", &self.time),
            ("process", &self.process),
            ("type", &self.kind),
            ("f", &self.f),
            ("key", &self.key),
            ("value", &self.value),
            ("observed", &self.observed),
            ("error", &self.error),
        ];
        let known = known.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?)));
        known.chain(self.others.iter().map(|(name, value)| (&**name, value)))
    }

    /// The event that the fields describe. Its values are moved out of the record.
    pub fn take_event(&mut self) -> Result<Event, String> {
        let kind: EventType = event_type(required(&self.kind, "type")?)?;
        let process: Process = process(required(&self.process, "process")?)?;
        let f: &Value =
            if process == Process::Nemesis { self.f.as_ref().unwrap_or(&Value::Nil) } else { required(&self.f, "f")? };
        let common: Option<&'static str> = COMMON_FUNCTIONS.into_iter().find(|&common| word(f) == Some(common));
        Ok(Event {
            time: self.time.as_ref().and_then(natural),
            process,
            kind,
            f: common.map_or_else(|| word(f).map_or_else(|| f.to_string(), str::to_owned).into(), Cow::Borrowed),
            key: self.key.take().filter(|key| !key.is_nil()),
            value: self.value.take().unwrap_or_default(),
            observed: self.observed.take(),
            error: self.error.take().filter(|error| !error.is_nil()).map(|error| error.to_json_key().into()),
        })
    }

    /// Turns the strings of JSON into keywords where Jepsen has keywords.
    pub fn restore_keywords(&mut self) {
        for field in [&mut self.process, &mut self.kind, &mut self.f].into_iter().flatten() {
            *field = word(field)
                .map_or_else(|| field.clone(), |text| text.parse::<u64>().map_or_else(|_| name(text), Value::from));
        }
        let is_txn: bool = self.f.as_ref().and_then(Value::as_str) == Some("txn");
        for field in [&mut self.value, &mut self.observed].into_iter().flatten() {
            *field = with_keywords(field, is_txn);
        }
    }

    pub fn join_pair(&mut self) {
        if self.process.as_ref().is_some_and(|process| process.as_int().is_some())
            && let Some(key) = self.key.take().filter(|key| !key.is_nil())
        {
            self.value = Some([key, self.value.take().unwrap_or_default()].into());
        }
    }
}

fn required<'a>(field: &'a Option<Value>, name: &str) -> Result<&'a Value, String> {
    field.as_ref().filter(|value| !value.is_nil()).ok_or_else(|| format!("the event has no `{name}`"))
}

/// A keyword if EDN can write `text` as one, and otherwise a string.
fn name(text: &str) -> Value {
    if is_keyword(text) { Value::Keyword(text.into()) } else { text.into() }
}

/// The text of a keyword or a string. Some converters leave a keyword's colon in the string.
fn word(value: &Value) -> Option<&str> {
    value.as_str().map(|text| text.strip_prefix(':').unwrap_or(text))
}

fn natural(value: &Value) -> Option<u64> {
    match value {
        Value::Int(int) => u64::try_from(*int).ok(),
        Value::Number(digits) | Value::Str(digits) => digits.parse().ok(),
        _ => None,
    }
}

fn event_type(value: &Value) -> Result<EventType, String> {
    [EventType::Invoke, EventType::Ok, EventType::Fail, EventType::Info]
        .into_iter()
        .find(|kind| word(value).is_some_and(|text| text.eq_ignore_ascii_case(kind.name())))
        .ok_or_else(|| format!("`type` must be invoke, ok, fail or info, not {}", value.brief()))
}

fn process(value: &Value) -> Result<Process, String> {
    match (natural(value), word(value), value) {
        (Some(number), ..) => Ok(Process::Client(number)),
        (_, Some("nemesis"), _) => Ok(Process::Nemesis),
        (_, Some(named), _) => Ok(Process::Named(named.to_owned())),
        (.., Value::Int(negative)) => Ok(Process::Named(negative.to_string())),
        _ => Err(format!("`process` must be a whole number or a name, not {}", value.brief())),
    }
}

/// Makes keywords of maps' keys and, in a transaction, of the function that begins each step.
fn with_keywords(value: &Value, is_txn: bool) -> Value {
    let keyword = |value: &Value| value.as_str().map_or_else(|| value.clone(), name);
    match value {
        Value::Map(entries) => {
            Value::map(entries.iter().map(|(key, value)| (keyword(key), with_keywords(value, false))))
        }
        Value::List(items) => match &**items {
            [f @ Value::Str(_), key, value] if is_txn => [keyword(f), key.clone(), with_keywords(value, false)].into(),
            _ => Value::List(items.iter().map(|item| with_keywords(item, is_txn)).collect()),
        },
        _ => value.clone(),
    }
}
