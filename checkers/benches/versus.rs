//! Times the linearisability checker beside the `porcupine-rs` crate, on the same histories and the same cores.
//!
//! Our time runs from raw events to the verdict with its witness. Porcupine is handed operations that are already
//! paired and parsed, and gives no witness. One run can take seconds or never end, which is why this is a plain table
//! and not a sampling harness.
#![expect(clippy::disallowed_methods, reason = "a benchmark reads the wall clock")]

#[path = "../tests/checkers/synthetic.rs"]
mod synthetic;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use faultline_checkers::models::{CasRegister, RegisterOp};
use faultline_checkers::{Budget, Checker, History, Linearisable, Model, Outcome, Value};
use porcupine_rs::{CheckResult, Operation};
use synthetic::Recipe;

/// Porcupine's memory grows by gigabytes in this time.
const PATIENCE: Duration = Duration::from_secs(5);

/// Wherever Porcupine takes longer than `WORTH_COMPARING`, we aim to be `TARGET` times as fast.
const WORTH_COMPARING: Duration = Duration::from_millis(50);
const TARGET: f64 = 10.0;

const SHAPES: [(&str, Recipe); 5] = [
    ("long", Recipe::new(100_000, 10)),
    ("crashes", Recipe { crash: 0.05, ..Recipe::new(2_000, 10) }),
    ("unique values", Recipe { values: 0, crash: 0.02, ..Recipe::new(10_000, 50) }),
    ("many keys", Recipe { keys: 1_000, crash: 0.001, ..Recipe::new(1_000_000, 20) }),
    ("simulated", Recipe { keys: 3, values: 0, crash: 0.3, ..Recipe::new(2_000, 8) }),
];

#[derive(Clone)]
struct Register;

/// A key, the value needed if any, and the value stored if any. An empty register holds `i64::MIN`.
type Call = (i64, Option<i64>, Option<i64>);

impl porcupine_rs::Model for Register {
    type State = i64;
    /// A call, and whether it crashed.
    type Op = (Call, bool);
    type Metadata = ();

    fn partition_operations(history: &[Operation<Register>]) -> Vec<Vec<Operation<Register>>> {
        let mut keys: BTreeMap<i64, Vec<Operation<Register>>> = BTreeMap::new();
        history.iter().for_each(|operation| keys.entry(operation.op.0.0).or_default().push(operation.clone()));
        keys.into_values().collect()
    }

    fn init() -> i64 {
        i64::MIN
    }

    fn step(&state: &i64, &((_, needs, stores), crashed): &(Call, bool)) -> (bool, i64) {
        if needs.is_none_or(|needed| needed == state) { (true, stores.unwrap_or(state)) } else { (crashed, state) }
    }
}

fn for_porcupine(history: &History) -> Vec<Operation<Register>> {
    let int = |value: &Value| -> i64 { value.as_int().unwrap_or(i64::MIN) };
    let operations = history.operations().expect("a recipe's history is well formed").into_iter();
    let translated = operations.filter_map(|operation| {
        let key: i64 = operation.key.map_or(0, int);
        let call: Call = match CasRegister::default().parse(&operation).ok()?? {
            RegisterOp::Read(found) => (key, Some(int(&found)), None),
            RegisterOp::Write(stored) => (key, None, Some(int(&stored))),
            RegisterOp::Cas(found, stored) => (key, Some(int(&found)), Some(int(&stored))),
        };
        let crashed: bool = operation.outcome == Outcome::Info;
        let returned: usize = operation.completed.filter(|_| !crashed).unwrap_or(history.len() + operation.invoked);
        let (call_time, return_time): (i64, i64) = (operation.invoked as i64, returned as i64);
        Some(Operation { client_id: None, call_time, return_time, op: (call, crashed), metadata: None })
    });
    translated.collect()
}

/// The verdict and the best time of a few runs, or of one if it is slow.
fn timed(check: impl Fn() -> &'static str) -> (&'static str, Duration) {
    let began: Instant = Instant::now();
    let runs = std::iter::repeat_with(|| {
        let start: Instant = Instant::now();
        (check(), start.elapsed())
    });
    let mut best: (&str, Duration) = ("unknown", Duration::MAX);
    for run in runs.take(5) {
        best = if run.1 < best.1 { run } else { best };
        if began.elapsed() > PATIENCE / 2 {
            break;
        }
    }
    best
}

fn main() {
    let budget: Budget = Budget::time(PATIENCE).threads(std::thread::available_parallelism().map_or(1, usize::from));
    let checker: Linearisable<CasRegister> = Linearisable::default();
    println!("{:<14} {:<8} {:>10} {:>9} {:>11} {:>9}", "shape", "verdict", "faultline", "an op", "porcupine", "ratio");
    for ((name, recipe), stale) in SHAPES.into_iter().flat_map(|shape| [(shape, false), (shape, true)]) {
        let history: History = Recipe { stale, ..recipe }.history(0);
        let expected: &str = if stale { "invalid" } else { "valid" };
        let (verdict, ours): (&str, Duration) =
            timed(|| checker.check(&history, &budget).map_or("error", |verdict| verdict.name()));
        assert_eq!(verdict, expected, "{name}");

        let operations: Vec<Operation<Register>> = for_porcupine(&history);
        let (verdict, theirs): (&str, Duration) =
            timed(|| match porcupine_rs::check_operations_timeout(&operations, PATIENCE) {
                CheckResult::Ok => "valid",
                CheckResult::Illegal => "invalid",
                CheckResult::Unknown => "unknown",
            });
        assert!([expected, "unknown"].contains(&verdict), "Porcupine calls {name} {verdict}");

        let over: &str = if verdict == "unknown" { ">" } else { "" };
        let ratio: f64 = theirs.div_duration_f64(ours);
        let short: bool = theirs > WORTH_COMPARING && ratio < TARGET;
        println!(
            "{name:<14} {expected:<8} {ours:>10.1?} {:>9.0?} {:>11} {:>9}{}",
            ours.div_f64(recipe.ops as f64),
            format!("{over}{theirs:.1?}"),
            format!("{over}{ratio:.1}×"),
            if short { "  below target" } else { "" },
        );
    }
}
