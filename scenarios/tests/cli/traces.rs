//! `replay --trace --json`.

use serde_json::{Value, json};

use crate::workspace::Workspace;

/// What `replay` prints of the one run of a scenario.
fn replayed(scenario: &str, flags: &str) -> Value {
    let space = Workspace::new();
    space.run(&format!("run {scenario} --seed 3 --keep all --out kept")).exits(0);
    let dir = space.list("kept").into_iter().find(|name| name.contains("seed-3")).unwrap();
    space.run(&format!("replay kept/{dir} --trace --json {flags}")).exits(0).json()
}

fn of_type<'a>(replayed: &'a Value, kind: &'a str) -> impl Iterator<Item = &'a Value> {
    replayed["trace"].as_array().unwrap().iter().filter(move |entry| entry["type"] == kind)
}

#[test]
fn recording_steps_and_sends_leaves_every_systems_digest_alone() {
    for system in faultline_protocols::systems() {
        let replayed = replayed(&format!("{} --duration 300ms", system.name()), "");
        assert_eq!(replayed["digest"], replayed["saved_digest"]);
        assert!(of_type(&replayed, "step").count() > 0, "{} reported no step", system.name());
    }
}

#[test]
fn every_message_is_sent_before_it_lands_and_is_whole() {
    let replayed = replayed("paxos-store --nodes 25 --duration 30ms --faults loss,duplicate", "");
    let mut sent = Vec::new();
    for entry in replayed["trace"].as_array().unwrap().iter().filter(|entry| entry.get("id").is_some()) {
        if entry["type"] == "send" {
            assert_eq!((&entry["id"], &entry["node"]), (&json!(sent.len()), &entry["from"]));
            sent.push(&entry["message"]);
        } else {
            assert_eq!(
                (sent[entry["id"].as_u64().unwrap() as usize], &entry["node"]),
                (&entry["message"], &entry["to"])
            );
        }
    }
    let accept = of_type(&replayed, "send").find(|entry| entry["kind"] == "Accept").unwrap();
    assert_eq!(accept["message"]["State"][0]["matrix"].as_array().unwrap().len(), 25);
    assert!(of_type(&replayed, "send").all(|entry| !entry["text"].as_str().unwrap().ends_with('…')));
}

#[test]
fn it_can_be_narrowed_to_a_node_and_a_time() {
    let replayed = replayed("paxos-commit-normal", "--node rm0 --until 30ms");
    let first = of_type(&replayed, "step").next().unwrap();
    assert_eq!(
        (&first["action"], &first["args"], &first["state"]),
        (&json!("RMPrepare"), &json!({ "rm": "rm0" }), &json!("prepared"))
    );
    for entry in replayed["trace"].as_array().unwrap() {
        assert!(entry["time"].as_u64().unwrap() <= 30_000_000);
        assert!(entry["node"].is_null() || ["node", "from", "to"].iter().any(|field| entry[field] == "rm0"), "{entry}");
    }
}
