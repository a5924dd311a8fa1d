//! Scenarios that must show a violation.

use serde_json::json;

use crate::workspace::{STALE, Workspace, each};

fn expecting(property: &str, scenario: &str) -> Workspace {
    Workspace::new().with("it.toml", format!("expect = \"{property}\"\n{scenario}"))
}

#[test]
fn it_passes_by_showing_the_violation() {
    expecting("linearisability", STALE).run("run it.toml").exits(0).says("linearisability (5 runs, first seed 0)");
}

#[test]
fn it_fails_without_the_violation() {
    let space = expecting("linearisability", &STALE.replace("bug = \"no-lease\"", ""));
    space.run("run it.toml").exits(1).says("no run broke it");
    let json = space.run("run it.toml --json").json();
    assert_eq!(each(&json["failures"], "property"), json!(["expected linearisability"]));
}

#[test]
fn another_violation_will_not_do() {
    expecting("liveness", STALE).run("run it.toml").exits(1).says("expects `liveness`");
}

#[test]
fn shards_leave_it_to_the_merge() {
    let space = expecting("liveness", STALE);
    for shard in 1..=2 {
        space.write(&format!("{shard}.json"), space.run(&format!("run it.toml --shard {shard}/2 --json")).exits(3).out);
    }
    assert_eq!(space.run("merge 1.json 2.json --json").exits(1).out, space.run("run it.toml --json").out);
}

#[test]
fn a_property_that_cannot_show_is_refused() {
    expecting("linearizability", STALE)
        .run("run it.toml")
        .refuses("it.toml:1: unknown property `linearizability`; did you mean `linearisability`?");
    expecting("one-lease", STALE).run("run it.toml --no-monitors").refuses("cannot show with monitors off");
}
