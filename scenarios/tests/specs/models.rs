//! Model-checks the specs themselves.

use std::process::Command;
use std::{env, fs};

use crate::root;

/// Runs each `MC*.cfg` beside a protocol's spec. One that begins `\* Breaks: NAME` must break that invariant.
pub fn check_all(protocol: &str) {
    let folder = root().join("protocols/src").join(protocol).join("spec");
    let names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let configs: Vec<_> = names.filter(|name| name.starts_with("MC") && name.ends_with(".cfg")).collect();
    assert!(!configs.is_empty(), "{} has no model", folder.display());

    for config in configs {
        let text = fs::read_to_string(folder.join(&config)).unwrap();
        let expected = match text.lines().next().and_then(|line| line.strip_prefix("\\* Breaks: ")) {
            Some(invariant) => format!("Invariant {invariant} is violated"),
            None => "Model checking completed. No error has been found.".to_owned(),
        };
        let (scratch, jar) = (tempfile::tempdir().unwrap(), env::var_os("TLA2TOOLS").expect("TLA2TOOLS names the jar"));
        let output = Command::new("java")
            .args([
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-Xss16m",
                &format!("-Djava.io.tmpdir={}", scratch.path().display()),
                "-cp",
            ])
            .arg(jar)
            .args(["tlc2.TLC", "-deadlock", "-config", &config, "-metadir"])
            .arg(scratch.path().join("states"))
            .arg(config.split(['-', '.']).next().unwrap())
            .current_dir(&folder)
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(printed.contains(&expected), "{config} should give `{expected}`:\n{printed}");
    }
}
