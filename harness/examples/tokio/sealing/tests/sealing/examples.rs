//! Other people's crates replay and shrink.

use crate::command::Folder;

fn replays_and_shrinks(system: &str, bug: &str) {
    let folder = Folder::with_scenario("");
    let [one, other] = [1, 3].map(|jobs| folder.json(&format!("run {system} --seeds 0..20 --jobs {jobs}"), 0));
    assert_eq!(one, other);

    let json = folder.json(&format!("run {system} --bug {bug} --seeds 0..3000 --fail-fast --shrink-for 10m"), 1);
    let failure = &json["failures"][0];
    let [faults, ops] = ["faults", "ops"].map(|field| failure["shrunk"][field].as_u64().unwrap());
    assert!(faults <= 3 && ops <= 10, "{failure}");
    for _ in 0..20 {
        let replayed = folder.json(&format!("replay {}/shrunk", failure["dir"].as_str().unwrap()), 1);
        assert_eq!(replayed["digest"], replayed["saved_digest"]);
    }
}

#[test]
fn axum() {
    replays_and_shrinks("leased-cache", "counts-ticks");
}

#[test]
fn openraft() {
    replays_and_shrinks("openraft", "reads-locally");
}
