//! An event's fields, as a file has them.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::cursor::Flaw;
use super::edn::is_keyword;
use super::moment::Moment;
use crate::history::{COMMON, common};
use crate::{EventRef, EventType, Process, Value};

/// Each of [`COMMON`] as a keyword.
static KEYWORDS: LazyLock<[Value; COMMON.len()]> = LazyLock::new(|| COMMON.map(name));

static TXN: LazyLock<Value> = LazyLock::new(|| name("txn"));

type Field = Option<Cow<'static, Value>>;

#[derive(Clone, Default)]
pub(super) struct Record {
    time: Option<Value>,
    process: Option<Value>,
    kind: Field,
    f: Field,
    key: Option<Value>,
    value: Option<Value>,
    observed: Option<Value>,
    error: Option<Value>,
    others: Vec<(Box<str>, Value)>,
    /// The time in the prefix of its line, in a log.
    pub logged_at: Option<Moment>,
    /// Whether the file gives it the index 0.
    pub is_numbered_first: bool,
}

impl Record {
    pub fn of(event: EventRef<'_>) -> Record {
        Record {
            time: event.time.map(Value::from),
            process: Some(match event.process {
                Process::Client(number) => (*number).into(),
                Process::Nemesis => name("nemesis"),
                Process::Named(named) => name(named),
            }),
            kind: Some(shared_name(event.kind.name())),
            f: Some(shared_name(event.f)),
            key: event.key.cloned(),
            value: Some(event.value.clone()),
            observed: event.observed.cloned(),
            error: event.error.map(Value::from),
            ..Record::default()
        }
    }

    pub fn clear(&mut self) {
        *self = Record::default();
    }

    /// An event's index is its position, so a file's own is not kept.
    #[inline]
    pub fn set(&mut self, name: &str, value: Value) -> Result<(), Flaw> {
        match name {
            "time" => fill(&mut self.time, name, value),
            "process" => fill(&mut self.process, name, value),
            "type" => fill(&mut self.kind, name, Cow::Owned(value)),
            "f" => fill(&mut self.f, name, Cow::Owned(value)),
            "key" => fill(&mut self.key, name, value),
            "value" => fill(&mut self.value, name, value),
            "observed" => fill(&mut self.observed, name, value),
            "error" => fill(&mut self.error, name, value),
            "index" => {
                self.is_numbered_first = value == Value::Int(0);
                Ok(())
            }
            _ => {
                self.others.push((name.into(), value));
                Ok(())
            }
        }
    }

    /// The field `name`, if it is one that holds a name and is still empty. A reader fills it with a [`shared_name`].
    #[inline]
    pub fn vacant_name(&mut self, name: &str) -> Option<&mut Field> {
        let field: &mut Field = match name {
            "type" => &mut self.kind,
            "f" => &mut self.f,
            _ => return None,
        };
        field.is_none().then_some(field)
    }

    pub fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        let known: [(&str, Option<&Value>); 8] = [
            ("time", self.time.as_ref()),
            ("process", self.process.as_ref()),
            ("type", self.kind.as_deref()),
            ("f", self.f.as_deref()),
            ("key", self.key.as_ref()),
            ("value", self.value.as_ref()),
            ("observed", self.observed.as_ref()),
            ("error", self.error.as_ref()),
        ];
        let known = known.into_iter().filter_map(|(name, value)| Some((name, value?)));
        known.chain(self.others.iter().map(|(name, value)| (&**name, value)))
    }

    /// When it happened, if that is given in a form that an event's `time` cannot hold.
    #[inline]
    pub fn moment(&self) -> Option<Moment> {
        self.time.as_ref().filter(|time| natural(time).is_none()).and_then(Moment::of_field).or(self.logged_at)
    }

    /// Calls `take` with the event that the fields describe.
    #[inline]
    pub fn with_event<T>(&self, take: impl FnOnce(EventRef<'_>) -> T) -> Result<T, String> {
        let kind = event_type(required(self.kind.as_deref(), "type").map_err(|cause| self.identify(cause))?)?;
        let process = process(required(self.process.as_ref(), "process").map_err(|cause| self.identify(cause))?)?;
        let f = match process {
            Process::Nemesis => self.f.as_deref().unwrap_or(&Value::Nil),
            _ if self.is_unnamed_txn(kind) => &*TXN,
            _ => required(self.f.as_deref(), "f")?,
        };
        let f: Cow<'_, str> = word(f).map_or_else(|| f.to_string().into(), Cow::Borrowed);
        let error = self.error.as_ref().filter(|error| !error.is_nil()).map(Value::to_json_key);
        Ok(take(EventRef {
            time: self.time.as_ref().and_then(natural),
            process: &process,
            kind,
            f: &f,
            key: self.key.as_ref().filter(|key| !key.is_nil()),
            value: self.value.as_ref().unwrap_or(&Value::Nil),
            observed: self.observed.as_ref(),
            error: error.as_deref(),
        }))
    }

    /// Whether it has no `f`, as Elle allows, and has the steps of a transaction or is an ending that needs none.
    fn is_unnamed_txn(&self, kind: EventType) -> bool {
        let is_step = |step: &Value| matches!(step.as_list(), Some([f, _] | [f, _, _]) if f.as_str().is_some());
        let are_steps = |steps: &[Value]| steps.iter().all(is_step);
        let has_steps = match self.value.as_ref().and_then(Value::as_list) {
            Some([_key, Value::List(steps)]) if are_steps(steps) => true,
            Some(steps) => are_steps(steps),
            None => matches!(kind, EventType::Fail | EventType::Info),
        };
        has_steps && self.f.as_deref().is_none_or(Value::is_nil)
    }

    /// Adds to `cause` what this record is instead of an event, if its fields tell.
    #[cold]
    fn identify(&self, cause: String) -> String {
        let has = |wanted: &str| self.others.iter().any(|(name, _)| name.replace('_', "").eq_ignore_ascii_case(wanted));
        let instead = if has("call") && has("return") {
            "this is a whole operation, like Porcupine's with `Call` and `Return`. Write two events for each, in order \
             of time: at `Call`, {\"process\": ClientId, \"type\": \"invoke\", \"f\": …, \"key\": …, \"value\": input}, \
             and at `Return` the same with the type \"ok\" and the output as its value"
        } else if has("kind") && has("id") {
            "this is like Porcupine's event, with `Kind` and `Id`. Write its `ClientId` as `process`, a call as the \
             `type` \"invoke\" and a return as \"ok\", with the function as `f` and the input or output as `value`"
        } else if has("valid?") {
            "these are Jepsen's results. The history is in history.edn, beside them"
        } else {
            return cause;
        };
        format!("{cause}: {instead}")
    }

    /// Turns the strings of JSON into keywords where Jepsen has keywords.
    pub fn restore_keywords(&mut self) {
        let names = [&mut self.kind, &mut self.f].into_iter().flatten().filter(|name| matches!(name, Cow::Owned(_)));
        for field in names.map(Cow::to_mut).chain(&mut self.process) {
            *field = word(field)
                .map_or_else(|| field.clone(), |text| text.parse::<u64>().map_or_else(|_| name(text), Value::from));
        }
        let is_txn: bool = self.f.as_deref().is_none_or(|f| f.as_str() == Some("txn"));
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

#[inline]
fn fill<T>(field: &mut Option<T>, name: &str, value: T) -> Result<(), Flaw> {
    if field.is_some() {
        return Err(Flaw(format!("the event has `{name}` twice")));
    }
    *field = Some(value);
    Ok(())
}

/// As [`name`], without allocating if it is a common one.
#[inline]
pub(super) fn shared_name(text: &str) -> Cow<'static, Value> {
    common(text).map_or_else(|| Cow::Owned(name(text)), |position| Cow::Borrowed(&KEYWORDS[position]))
}

/// The keyword `text`, without allocating if it is a common one.
#[inline]
pub(super) fn shared_keyword(text: &str) -> Cow<'static, Value> {
    common(text).map_or_else(|| Cow::Owned(Value::Keyword(text.into())), |position| Cow::Borrowed(&KEYWORDS[position]))
}

fn required<'a>(field: Option<&'a Value>, name: &str) -> Result<&'a Value, String> {
    field.filter(|value| !value.is_nil()).ok_or_else(|| format!("the event has no `{name}`"))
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
