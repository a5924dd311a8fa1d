//! A string that can be appended to.

use std::sync::Arc;

use crate::{Model, Operation, Outcome, Shape, Value};

/// One key of a store of strings, with `get`, `put` and `append`. By default it starts as `""`, which nil also means.
#[derive(Clone, Debug, Default)]
pub struct Kv {
    init: Arc<str>,
    /// Once narrowed, every string that a get or a put names, in order.
    named: Option<Vec<Arc<str>>>,
}

/// An operation on a [`Kv`]. The options are always filled: they are there to have the type of its states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KvOp {
    /// Found this string.
    Get(Option<Arc<str>>),
    /// Stored this string.
    Put(Option<Arc<str>>),
    /// Added this to the end.
    Append(Arc<str>),
}

impl Kv {
    /// A store in which every key starts as `init`.
    pub fn new(init: &str) -> Kv {
        Kv { init: init.into(), named: None }
    }

    /// Whether some get could return `text`, or a string that begins with it.
    fn can_be_seen(&self, text: &str) -> bool {
        self.named.as_ref().is_none_or(|named| {
            named.get(named.partition_point(|name| **name < *text)).is_some_and(|name| name.starts_with(text))
        })
    }
}

impl Model for Kv {
    /// The string. `None` stands for all those that no get can see, however they are appended to. Merging them is what
    /// keeps n concurrent appends from making n! states.
    type State = Option<Arc<str>>;
    type Op = KvOp;

    fn init(&self) -> Self::State {
        Some(self.init.clone())
    }

    fn parse(&self, operation: &Operation<'_>) -> Result<Option<KvOp>, String> {
        let text = |value: &Value| -> Result<Arc<str>, String> {
            let text: Option<&str> = if value.is_nil() { Some("") } else { value.as_str() };
            text.map(Arc::from).ok_or_else(|| format!("a kv store holds strings, not {}", value.brief()))
        };
        Ok(match (operation.f, operation.outcome) {
            ("get", Outcome::Ok(found)) => Some(KvOp::Get(Some(text(found)?))),
            ("get", _) | ("put" | "append", Outcome::Fail(_)) => None,
            ("put", _) => Some(KvOp::Put(Some(text(operation.argument())?))),
            ("append", _) => Some(KvOp::Append(text(operation.argument())?)),
            _ => return Err(operation.unknown_to("a kv store")),
        })
    }

    fn step(&self, state: &Self::State, op: &KvOp) -> Option<Self::State> {
        match op {
            KvOp::Get(found) => (found == state).then(|| state.clone()),
            KvOp::Put(text) => Some(text.clone()),
            KvOp::Append(suffix) => {
                let longer: Option<String> = state.as_deref().map(|text| [text, suffix].concat());
                Some(longer.filter(|text| self.can_be_seen(text)).map(Arc::from))
            }
        }
    }

    fn shape<'a>(&self, op: &'a KvOp) -> Shape<'a, Self::State> {
        match op {
            KvOp::Get(found) => Shape::Read(found),
            KvOp::Put(text) => Shape::Write(text),
            KvOp::Append(_) => Shape::Update,
        }
    }

    fn echoes(&self, f: &str) -> bool {
        f != "get"
    }

    fn narrow(&self, named: &[&Self::State]) -> Option<Kv> {
        let mut named: Vec<Arc<str>> = named.iter().copied().flatten().cloned().collect();
        named.sort_unstable();
        Some(Kv { init: self.init.clone(), named: Some(named) })
    }

    fn show(&self, state: &Self::State) -> String {
        Value::from(state.as_deref()).brief()
    }
}
