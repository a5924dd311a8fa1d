//! A system that does not replay is never taken for one that does.

use super::{Unruly, dir};

#[test]
fn a_system_that_does_not_repeat_itself_is_told_so() {
    Unruly::new("\"fickle\"", "clients = 3").run("run it.toml --seed 0").exits(1).says("ran differently a second time");
}

#[test]
fn a_sweep_that_does_not_replay_is_unknown_even_when_merged() {
    let unruly = Unruly::new("\"restless\"", "clients = 3\nseeds = \"0..6\"");
    unruly.run("run it.toml").exits(3).says("Seed 0 does not replay").says("from a static").says("feature `sealed`");
    unruly.run("run it.toml --replays 0").exits(0);
    for shard in 1..=2 {
        unruly
            .0
            .write(&format!("{shard}.json"), unruly.run(&format!("run it.toml --shard {shard}/2 --json")).exits(3).out);
    }
    unruly.run("merge 1.json 2.json").exits(3).says("does not replay");
}

#[test]
fn replay_blames_the_code_only_if_the_plan_runs_the_same_again() {
    let unruly = Unruly::new("\"restless\"", "clients = 3");
    unruly.run("run it.toml --seeds 0..2 --jobs 1 --replays 0 --keep all").exits(0);
    let second = unruly.0.list("faultline-out").into_iter().find(|name| name.starts_with("it-seed-1")).unwrap();
    let ran = unruly.run(&format!("replay faultline-out/{second}")).exits(3).says("runs differently each time");
    assert!(!ran.says("feature `sealed`").out.contains("has changed"));

    unruly.0.write("it.toml", unruly.0.read("it.toml").replace("restless", "forget"));
    let json = unruly.run("run it.toml --seed 0 --json").exits(1).json();
    let file = format!("{}/run.json", dir(&json));
    unruly.0.write(&file, unruly.0.read(&file).replace("forget", "none"));
    unruly.run(&format!("replay {file}")).exits(0).says("has changed").says("no longer broken");
}
