//! `--vary`.

use serde_json::json;

use crate::workspace::{QUIET, STALE, Workspace, each};

const FAILOVER: &str = "system = \"blue\"\nseeds = \"0..3\"\nnodes = 3\nduration = \"800ms\"\n\
    [workload]\nkeys = 1\nthink = \"5ms\"\n[[step]]\nat = \"100ms\"\nfault.crash = { target = \"role:primary\" }\n";

#[test]
fn a_grid_runs_what_the_same_file_would() {
    let space = Workspace::new()
        .with("quiet.toml", QUIET)
        .with("fixed.toml", format!("{QUIET}nodes = 5\nsettings.lease = \"60ms\""));
    let json = space.run("run quiet.toml --seed 1 --vary lease=60ms,90ms --vary nodes=3,5 --json").exits(0).json();
    assert_eq!(json["comparison"][1]["varied"], json!({"lease": "60ms", "nodes": "5"}));
    assert_eq!(json["runs"], 4);
    assert_eq!(json["scenarios"][1]["digest"], space.run("run fixed.toml --seed 1 --json").json()["digest"]);
}

#[test]
fn latency_follows_the_network() {
    let space =
        Workspace::new().with("it.toml", format!("{QUIET}[network]\nlatency_min = \"2ms\"\n[workload]\nmix.read = 1"));
    let rows = space.run("run it.toml --faults none --vary latency_max=2ms,20ms --json").json()["comparison"].clone();
    assert_eq!(rows[0]["latency_p50_ms"], 4, "a read under a lease is one round trip");
    assert!(rows[1]["latency_p50_ms"].as_f64().unwrap() > 10.0 && rows[0]["messages_per_op"].as_f64().unwrap() >= 2.0);
    assert!(rows[0]["availability_percent"].as_f64().unwrap() > 99.0 && rows[0]["recovery_p50_ms"].is_null());
}

#[test]
fn recovery_takes_about_a_lease_and_shows_in_every_form() {
    let space = Workspace::new().with("it.toml", FAILOVER);
    let sweep = "run it.toml --vary lease=100ms,300ms --share takeover,reconcile";
    let rows = space.run(&format!("{sweep} --json")).exits(0).json()["comparison"].clone();
    let recovery = |row: usize| rows[row]["recovery_p50_ms"].as_f64().unwrap();
    assert!((100.0..300.0).contains(&recovery(0)) && (300.0..600.0).contains(&recovery(1)), "{rows}");
    let share = |probe: &str| rows[0][format!("{probe}_percent")].as_f64().unwrap();
    assert!((share("takeover") + share("reconcile") - 100.0).abs() < 0.01);

    space.run(&format!("{sweep} --csv it.csv")).says("recovery p50").says(&format!("{}ms", recovery(1)));
    let csv = space.read("it.csv");
    assert!(csv.starts_with("scenario,lease,runs,violations,") && csv.contains("\r\nit,300ms,3,0,"), "{csv}");
    assert!(space.read("faultline-out/index.html").contains("<svg"));
}

#[test]
fn bugs_steps_and_lists_can_be_varied() {
    let space = Workspace::new().with("stale.toml", STALE).with("quiet.toml", QUIET);
    let violations = |vary: &str| {
        each(&space.run(&format!("run stale.toml --no-monitors {vary} --json")).json()["comparison"], "violations")
    };
    assert_eq!(violations("--vary bug=none,no-lease"), json!([0, 5]));
    assert_eq!(violations("--vary op.2.at=15ms,180ms"), json!([0, 5]));
    let json = space.run("run quiet.toml --vary faults=none,crash --vary nodes=[3,5] --csv it.csv --json").json();
    assert!(json["scenarios"][0]["faults"] == json!({}) && json["scenarios"][1]["faults"]["crash"].is_u64());
    assert!(space.read("it.csv").contains("quiet,crash,\"[3,5]\","));
}

#[test]
fn a_bad_grid_is_refused() {
    let space = Workspace::new();
    for (args, reason) in [
        ("--vary leese=1s", "unknown key `leese`; did you mean `lease`?"),
        ("--vary workload.thnik=1s", "did you mean `think`?"),
        ("--vary lease=1s,1ms", "blue with --vary lease=1ms: `lease` must be longer"),
        ("--vary nodes=3,x", "--vary nodes=x: "),
        ("--vary nodes", "KEY=a,b,c"),
        ("--vary nodes=3,3", "given twice"),
        ("--vary lease=1s --vary settings.lease=2s", "varied twice"),
        ("--vary system.x=1", "a single value"),
        ("--vary nodes=3 --share takover", "did you mean `takeover`?"),
    ] {
        space.run(&format!("run blue --for 1h {args}")).refuses(reason);
    }
}

#[test]
fn the_worked_experiments_run_as_their_page_says() {
    let page = include_str!("../../../docs/experiments.md").replace("\\\n", "");
    let commands: Vec<_> = page.lines().filter_map(|line| line.strip_prefix("faultline run scenarios/")).collect();
    assert_eq!(commands.len(), 3);
    for command in commands {
        let (file, flags) = command.split_once(' ').unwrap();
        let text = std::fs::read(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let json = Workspace::new()
            .with(file, text)
            .run(&format!("run {file} {flags} --seed 0 --duration 400ms --json"))
            .exits(0)
            .json();
        assert!(json["comparison"].as_array().unwrap().len() > 2);
    }
}
