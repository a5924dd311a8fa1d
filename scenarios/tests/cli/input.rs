//! Bad files and flags, and files as other tools save them.

use crate::workspace::{QUIET, Workspace};

#[test]
fn a_bad_scenario_is_refused_at_its_line_before_anything_runs() {
    let space = Workspace::new();
    let crash = "[[step]]\nfault.crash = { target = \"n0\" }\n";
    for (body, reason) in [
        ("node = 3", "2: unknown key `node`; did you mean `nodes`?"),
        ("[workload]\n\nthnik = \"1ms\"", "4: unknown key `thnik`; did you mean `think`?"),
        ("nodes = \"three\"", "2: `nodes`: invalid type: string \"three\", expected a whole number"),
        ("duration = 10", "2: `duration`: invalid type: integer `10`, expected a duration"),
        ("duration = \"10 parsecs\"", "2: `duration`: `10 parsecs` is not a duration"),
        ("duration = \"2h\"", "2: `duration` must be from 1ms to 3600s"),
        ("nodes = [3, 4, 5, 6, 7, 8, 9, 65]", "2: `nodes` must be from 1 to 64, not 65"),
        ("clients = 0", "2: `clients` must be from 1 to 1000"),
        ("nodes = []", "2: `nodes`: the list needs at least one value"),
        ("seeds = \"5..5\"", "2: `seeds`: `5..5` holds no seeds"),
        ("bug = \"no-leese\"", "2: unknown blue bug `no-leese`; did you mean `no-lease`?"),
        ("nodes = 3\nnodes = 5", "3: "),
        ("[settings]\nmin_ok = 1\nleese = \"1s\"", "4: unknown setting `leese`; did you mean `lease`?"),
        ("[settings]\nlease = [\"1s\", 5]", "3: the setting `lease` must be a duration"),
        ("nodes = [5, 3]\n[settings]\nlease = \"1s\"\nmin_ok = [1, 4]", "5: `min_ok` must be from 1 to 3"),
        ("[faults]\nswarm = false\nkinds = [\"crahs\"]", "4: unknown fault `crahs`; did you mean `crash`?"),
        ("[faults]\nswarm = false\nintensity = nan", "4: `intensity` must be from 0 to 100"),
        (&format!("{crash}[[step]]\nfault.crahs = {{}}"), "5: unknown name `crahs`; did you mean `crash`?"),
        (&format!("{crash}[[step]]\nat = \"1ms\"\nfault.pause = {{ target = \"n4\" }}"), "6: unknown "),
        (&format!("{crash}[[step]]\nat = \"1ms\""), "4: missing key `fault`"),
    ] {
        space.write("bad.toml", format!("system = \"blue\"\n{body}\n"));
        space.run("run blue bad.toml --for 1h").refuses(&format!("bad.toml:{reason}"));
    }
    space.write("bad.toml", "\nsystem = \"bleu\"");
    space.run("run bad.toml").refuses("bad.toml:2: unknown system `bleu`; did you mean `blue`?");
    assert_eq!(space.list("."), ["bad.toml"]);
}

#[test]
fn bad_flags_and_names_are_refused() {
    let space = Workspace::new();
    for (args, reason) in [
        ("run bleu", "unknown scenario `bleu`; did you mean `blue`?"),
        ("show bleu", "did you mean `blue`?"),
        ("run absent.toml", "absent.toml: "),
        ("run blue blue", "named twice"),
        ("run blue --sedes 0..3", "--seeds"),
        ("run blue --seeds 9..3", "holds no seeds"),
        ("run blue --seed 1 --seeds 0..3", "cannot be used with"),
        ("run blue --shard 0/2", "shards count from 1"),
        ("run blue --shard 3/2", "shards count from 1"),
        ("run blue --jobs 0", "--jobs"),
        ("run blue --for 0s", "above zero"),
        ("run blue --for 10", "not a duration"),
        ("run blue --nodes 1000", "--nodes: `nodes` must be from 1 to 64"),
        ("run blue --clients 0", "--clients: "),
        ("run blue --duration 9h", "--duration: "),
        ("run blue --faults crash,partiton", "--faults: unknown fault `partiton`; did you mean `partition`?"),
        ("run blue --bug no-leese", "--bug: unknown blue bug"),
        ("run --bug no-leese", "--bug: unknown bug `no-leese`; did you mean `no-lease`?"),
        ("run blue --keep some", "--keep"),
        ("run blue --csv out.csv", "--vary"),
    ] {
        space.run(args).refuses(reason);
    }
    assert!(space.list(".").is_empty());
}

#[test]
fn marks_and_line_ends_make_no_difference() {
    let windows = format!("\u{feff}{}", QUIET.replace('\n', "\r\n"));
    let space = Workspace::new()
        .with("plain.toml", QUIET)
        .with("windows.toml", &windows)
        .with("little.toml", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .with("big.toml", windows.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    let json = space.run("run plain.toml windows.toml little.toml big.toml --seed 0 --json").exits(0).json();
    assert!((1..4).all(|position| json["scenarios"][position]["digest"] == json["scenarios"][0]["digest"]));

    space.write("bad.toml", windows + "nodes = 0\r\n");
    space.run("run bad.toml").refuses("bad.toml:4: `nodes`");
    space.write("latin.toml", b"system = \"blue\"\ndescription = \"caf\xe9\"\n");
    space.run("run latin.toml").refuses("latin.toml:2: this is not UTF-8");
}

#[test]
fn text_from_a_file_cannot_drive_the_terminal() {
    let space = Workspace::new().with("bad.toml", "system = \"blue\"\n\"\\u001b[2J\" = 1\n");
    let ran = space.run("run bad.toml").exits(2);
    assert!(ran.err.contains("[2J") && !ran.err.contains('\x1b'));
}
