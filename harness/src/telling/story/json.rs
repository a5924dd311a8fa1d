//! A story's events as data, for programs to read.

use serde_json::{Value as Json, json};

use super::{Story, script};
use crate::data::narrator::Narrator;
use crate::data::run::{Entry, Flight, Run, What};
use crate::data::spec::Value;
use crate::sim::nanos;

impl Story<'_> {
    /// An object for each entry of the trace that is within its times and involves its parties.
    pub(crate) fn entries_as_json(&self) -> Vec<Json> {
        let Run { shape, history, trace: Some(trace), .. } = self.run else { return Vec::new() };
        let narrator = Narrator { shape, history, flights: &trace.flights };
        let object = |entry: &Entry| {
            let (kind, mut object) = particulars(self.run, &entry.what, &trace.flights);
            object["type"] = kind.into();
            object["time"] = nanos(entry.at).into();
            object["node"] = entry.who.map(|who| shape.name(who)).into();
            if object.get("text").is_none() {
                object["text"] = narrator.what(entry).into();
            }
            object
        };
        trace.entries.iter().filter(|entry| script::is_chosen(self, entry, &trace.flights)).map(object).collect()
    }
}

/// An entry's type, and the fields that go with that.
fn particulars(run: &Run, what: &What, flights: &[Flight]) -> (&'static str, Json) {
    let message = |id: usize| {
        let Flight { from, to, kind, text, json, duplicate, .. } = &flights[id];
        json!({
            "id": id,
            "from": run.shape.name(*from),
            "to": run.shape.name(*to),
            "kind": run.shape.messages.get(*kind),
            "text": text,
            "message": json.as_deref().and_then(|json| serde_json::from_str::<Json>(json).ok()),
            "duplicate": duplicate,
        })
    };
    match what {
        What::Sent(id) => ("send", message(*id)),
        What::Landed(id) => flights[*id].lost.map_or_else(
            || ("receive", message(*id)),
            |why| {
                let mut lost = message(*id);
                lost["reason"] = why.reason().into();
                ("lost", lost)
            },
        ),
        What::Step(step) => {
            let args: Json = step.args.iter().map(|(name, value)| (name.as_str(), data(value))).collect();
            let (instance, state) = (data(&step.instance), data(&step.state));
            ("step", json!({ "action": step.action, "instance": instance, "args": args, "state": state }))
        }
        What::Event(index) => ("event", json!({ "index": index })),
        What::Timer(text) => ("timer", json!({ "text": text })),
        What::Note(text) => ("note", json!({ "text": text })),
        What::Fact(text) => ("fact", json!({ "text": text })),
        What::Probe(name) => ("probe", json!({ "name": name })),
        What::Role(name) => ("role", json!({ "name": name })),
        What::Broken(property) => ("broken", json!({ "property": property })),
        What::SessionBroken(peer) => ("session-broken", json!({ "peer": run.shape.name(*peer) })),
        What::Down => ("down", json!({})),
        What::Up => ("up", json!({})),
        What::Paused => ("paused", json!({})),
        What::Resumed => ("resumed", json!({})),
        What::Calm => ("calm", json!({})),
    }
}

/// A function whose keys are not all strings becomes a list of pairs.
fn data(value: &Value) -> Json {
    match value {
        Value::Nil => Json::Null,
        Value::Bool(flag) => (*flag).into(),
        Value::Int(number) => (*number).into(),
        Value::Str(text) => text.as_str().into(),
        Value::Seq(items) | Value::Set(items) => items.iter().map(data).collect(),
        Value::Function(pairs) => {
            let field = |(key, value): &(Value, Value)| {
                if let Value::Str(name) = key { Some((name.clone(), data(value))) } else { None }
            };
            let record: Option<Json> = pairs.iter().map(field).collect();
            record.unwrap_or_else(|| pairs.iter().map(|(key, value)| json!([data(key), data(value)])).collect())
        }
    }
}
