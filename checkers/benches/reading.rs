//! Reading a long history in each format, beside `serde_json` building a tree of each line of the same in JSON.

use std::hint::black_box;
use std::time::{Duration, Instant};

use faultline_checkers::{Event, EventType, Format, History, HistoryFile, Process, Value};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const OPERATIONS: usize = 500_000;

/// Reading should be this many times as fast as the trees, and packing should make a history this many times smaller.
const SPEED_MIN: f64 = 2.0;
const PACKING_MIN: f64 = 3.0;

fn history() -> History {
    let mut rng = SmallRng::seed_from_u64(0);
    let operation = |_| {
        let [process, key, from, to] = [20, 1_000, 5, 5].map(|bound| rng.random_range(0..bound));
        let (f, value) = if rng.random() { ("write", Value::from(to)) } else { ("cas", [from, to].into()) };
        [EventType::Invoke, EventType::Ok]
            .map(|kind| Event::new(Process::Client(process), kind, f, value.clone()).with_key(key))
    };
    (0..OPERATIONS).flat_map(operation).collect()
}

#[expect(clippy::disallowed_methods, reason = "a benchmark reads the clock")]
fn fastest(work: impl Fn()) -> Duration {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed()
    };
    (0..3).map(once).min().unwrap()
}

fn main() {
    let history = history();
    let written = |format| {
        let mut bytes = Vec::new();
        history.write(format, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    };
    let lines = written(Format::JsonLines);
    let tree = |line| drop(black_box(serde_json::from_str::<serde_json::Value>(line).unwrap()));
    let trees = fastest(|| lines.lines().for_each(tree));
    for format in [Format::JsonLines, Format::Json, Format::Edn] {
        let text = written(format);
        let read = || HistoryFile::read(text.as_bytes()).unwrap();
        let speed = trees.div_duration_f64(fastest(|| drop(black_box(read()))));
        let packing = history.unpacked_bytes() as f64 / read().bytes as f64;
        let mark = if speed < SPEED_MIN || packing < PACKING_MIN { ", below the target" } else { "" };
        println!("{format:?}: {speed:.1} times as fast as the trees, {packing:.1} times smaller than unpacked{mark}");
    }
}
