//! Jepsen's `independent` workloads, which write each value as a `[key value]` pair.

use super::{EventRef, EventType, History, Process, Store};
use crate::models::has_steps;
use crate::objects::FINAL_READ;
use crate::{CheckError, Value};

impl History {
    /// Takes each client's value as a `[key value]` pair, as Jepsen's `independent` workloads write them.
    ///
    /// A completion that is not `ok` need not be a pair, since its value is not used. Nor need an update's
    /// acknowledgement, such as `true`.
    pub fn split_pairs(self) -> Result<History, CheckError> {
        for (index, event) in self.iter().enumerate().filter(|(_, event)| is_used(event)) {
            let cause = match pair(&event) {
                Some(_) if event.key.is_some() => "this event has a `key` already".to_owned(),
                None if !is_acknowledgement(&event) => format!("{} is not a [key value] pair", event.value.brief()),
                _ => continue,
            };
            return Err(CheckError::new(index, cause));
        }
        Ok(match self.0 {
            Store::Packed(packed) if !packed.is_split() => packed.split().into(),
            _ => self.iter().map(|event| split(event).into()).collect(),
        })
    }

    /// An invocation which shows that the values are [pairs](History::split_pairs), if all of them are.
    ///
    /// Checked as they stand, the pairs would pass for the contents of one register, and the verdict would be wrong.
    pub fn sign_of_pairs(&self) -> Option<usize> {
        let mut sign = None;
        for (index, event) in self.invocations() {
            let (key, value) = pair(&event).filter(|_| event.key.is_none())?;
            let is_sign = match event.f {
                "read" if has_steps(value) => true,
                "read" | FINAL_READ | "get" | "acquire" | "release" | "dequeue" | "drain" | "generate" => {
                    value.is_nil()
                }
                "cas" | "txn" => value.as_list().is_some() && key.as_list().is_none() && !key.is_nil(),
                "transfer" => value.as_map().is_some(),
                _ => false,
            };
            if event.f == "cas" && value.as_list().is_none() {
                return None;
            }
            sign = sign.or(is_sign.then_some(index));
        }
        sign
    }
}

/// The event with its pair, if it has one that is used, taken apart.
#[inline]
pub(super) fn split(event: EventRef<'_>) -> EventRef<'_> {
    match pair(&event) {
        Some((key, value)) if is_used(&event) => EventRef { key: Some(key), value, ..event },
        _ => event,
    }
}

fn pair<'a>(event: &EventRef<'a>) -> Option<(&'a Value, &'a Value)> {
    if let [key, value] = event.value.as_list()? { Some((key, value)) } else { None }
}

fn is_used(event: &EventRef<'_>) -> bool {
    matches!(event.kind, EventType::Invoke | EventType::Ok) && *event.process != Process::Nemesis
}

fn is_acknowledgement(event: &EventRef<'_>) -> bool {
    event.kind == EventType::Ok
        && matches!(event.f, "write" | "cas" | "put" | "append" | "add" | "enqueue" | "acquire" | "release")
        && event.value.as_list().is_none()
}
