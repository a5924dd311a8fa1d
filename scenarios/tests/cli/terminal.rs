//! Help, pipes, signals and the progress bar.

use std::process::Stdio;

use crate::workspace::{BINARY, QUIET, Ran, STALE, Workspace};

#[test]
fn help_has_examples_and_completions_have_flags() {
    let space = Workspace::new();
    for command in ["", "list", "show", "run", "replay", "merge", "completions"] {
        space.run(&format!("{command} --help")).exits(0).says("Example");
    }
    for shell in ["bash", "zsh", "fish"] {
        space.run(&format!("completions {shell}")).exits(0).says("fail-fast");
    }
}

#[test]
fn a_closed_pipe_is_a_quiet_exit_that_keeps_the_verdict() {
    let space = Workspace::new().with("stale.toml", STALE).with("quiet.toml", QUIET);
    for (args, status) in
        [("list", 0), ("completions bash", 0), ("run stale.toml --json", 1), ("run quiet.toml blue", 3)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran: Ran = space.command(BINARY).args(args.split(' ')).stdout(writer).output().unwrap().into();
        assert_eq!(ran.exits(status).err, "");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_with_the_summary_so_far() {
    use std::io::{BufRead, BufReader, Read};

    let endless = QUIET.replace("0..6", "0..100000000");
    for (first, status) in [(QUIET, 3), (STALE, 1)] {
        let space = Workspace::new().with("first.toml", first).with("endless.toml", &endless);
        let args = "run first.toml endless.toml --jobs 1 --junit junit.xml --out out".split(' ');
        let mut child = space.command(BINARY).args(args).stdout(Stdio::piped()).spawn().unwrap();
        let (mut out, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        out.read_line(&mut text).unwrap();
        space.shell(&format!("kill -INT {}", child.id())).exits(0);
        out.read_to_string(&mut text).unwrap();

        assert_eq!(child.wait().unwrap().code(), Some(status), "{text}");
        assert!(text.contains("In all: ") && text.contains("interrupted"), "{text}");
        assert!(space.read("junit.xml").ends_with("</testsuites>\n"));
        assert!(space.list("out").iter().all(|name| !name.starts_with('.')));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn progress_shows_on_a_terminal_only() {
    let space = Workspace::new().with("quiet.toml", QUIET);
    assert_eq!(space.run("run quiet.toml").err, "");
    // `script` gives the command a terminal. Not every machine has it.
    let args = ["-qec", "stty cols 120; faultline run quiet.toml --for 1s --jobs 1", "typescript"];
    if let Ok(output) = space.command("script").args(args).env("TERM", "xterm").output() {
        Ran::from(output).exits(0).says("runs/s, 0 failed").says(" left").says("quiet: valid");
    }
}
