//! Reads and checks files of transactions beside the `adya` crate, and again at ten times the length.
//!
//! Each check is a process of its own, whose CPU time and peak memory Linux reports.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/checkers/isolation/database.rs"]
mod database;

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use database::{Database, Engine};
use faultline_checkers::isolation::Transactions;
use faultline_checkers::{Budget, Checker, Format, History, HistoryFile};

const TXNS: usize = 100_000;
const TRIES: usize = 5;

/// On lists, we aim to be so many times as fast in such a share of the memory, and to take so many times as long for
/// ten times the transactions.
const SPEED_MIN: f64 = 3.0;
const MEMORY_MAX: f64 = 0.5;
const GROWTH_MAX: f64 = 12.0;

const SHAPES: [(&str, Engine, bool, &str); 4] = [
    ("lists, valid", Engine::Serial, true, "strict-serializable"),
    ("lists, snapshots", Engine::Snapshot, true, "snapshot-isolation"),
    ("lists, invalid", Engine::Snapshot, true, "serializable"),
    ("registers, valid", Engine::Serial, false, "strict-serializable"),
];

struct Cost {
    verdict: String,
    seconds: f64,
    megabytes: f64,
}

fn faultline(file: &str, has_lists: bool, level: &str) -> &'static str {
    let history = HistoryFile::read(File::open(file).unwrap()).unwrap().history;
    let checker = if has_lists { Transactions::list_append() } else { Transactions::rw_register() };
    checker.promising(level.parse()).check(&history, &Budget::steps(u64::MAX)).unwrap().name()
}

fn adya(file: &str, has_lists: bool, level: &str) -> &'static str {
    let history = adya::History::from_json(&fs::read_to_string(file).unwrap()).unwrap();
    let workload = if has_lists { adya::Workload::ListAppend } else { adya::Workload::RwRegister };
    match adya::check(&history, workload, &adya::Opts { models: vec![level.into()], ..Default::default() }).valid {
        adya::Valid::True => "valid",
        adya::Valid::False => "invalid",
        adya::Valid::Unknown => "unknown",
    }
}

/// The first number after `label` in one of this process's files.
fn gauge(file: &str, label: &str) -> f64 {
    let text = fs::read_to_string(Path::new("/proc/self").join(file)).expect("this benchmark needs Linux");
    text.split_once(label).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

fn measure(tool: &str, file: &Path, shape: usize) -> Cost {
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args([tool, &shape.to_string()]).arg(file).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let [verdict, seconds, megabytes] = text.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{tool} failed: {}", String::from_utf8_lossy(&output.stderr))
    };
    Cost { verdict: verdict.to_owned(), seconds: seconds.parse().unwrap(), megabytes: megabytes.parse().unwrap() }
}

fn compare(shape: usize) {
    let (name, engine, has_lists, _) = SHAPES[shape];
    let [short, long] = [TXNS, 10 * TXNS].map(|txns| {
        let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{txns}.jsonl"));
        let history = History::from(Database::new(engine, has_lists, txns).events(0));
        history.write(Format::JsonLines, std::io::BufWriter::new(File::create(&file).unwrap())).unwrap();
        file
    });
    // They take turns, so that a busy spell slows all three.
    let checks = [("faultline", &short), ("adya", &short), ("faultline", &long)];
    let mut tries = Vec::from_iter((0..TRIES).map(|_| checks.map(|(tool, file)| measure(tool, file, shape))));
    let [ours, theirs, longer] = [0, 1, 2].map(|check| {
        tries.sort_by(|a, b| a[check].seconds.total_cmp(&b[check].seconds));
        let Cost { verdict, seconds, megabytes } = &tries[TRIES / 2][check];
        Cost { verdict: verdict.clone(), seconds: *seconds, megabytes: *megabytes }
    });
    [short, long].iter().for_each(|file| fs::remove_file(file).unwrap());
    assert_eq!([&theirs.verdict, &longer.verdict], [&ours.verdict; 2], "the verdicts on {name} differ");

    let (speed, memory) = (theirs.seconds / ours.seconds, ours.megabytes / theirs.megabytes);
    let growth = longer.seconds / ours.seconds;
    let is_short = has_lists && (speed < SPEED_MIN || memory > MEMORY_MAX || growth > GROWTH_MAX);
    println!(
        "{name}: {:.2} s and {:.0} MB against adya's {:.2} s and {:.0} MB: {speed:.1} times as fast in {memory:.2} of \
         the memory; ten times as many take {growth:.1} times as long{}",
        ours.seconds,
        ours.megabytes,
        theirs.seconds,
        theirs.megabytes,
        if is_short { ", short of a target" } else { "" }
    );
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [tool, shape, file] = &arguments[..] else { return (0..SHAPES.len()).for_each(compare) };
    let (_, _, has_lists, level) = SHAPES[shape.parse::<usize>().unwrap()];
    let verdict = if tool == "adya" { adya(file, has_lists, level) } else { faultline(file, has_lists, level) };
    println!("{verdict} {} {}", gauge("schedstat", "") / 1e9, gauge("status", "VmHWM:") / 1024.0);
}
