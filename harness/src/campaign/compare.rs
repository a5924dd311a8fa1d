//! The results of an experiment, a row for each combination of values.

use std::fmt;

use serde_json::{Map, Value, json};

use super::Tally;
use super::measures::Measures;
use crate::data::text::plain;

/// One of the things compared.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    /// Its name in JSON and CSV.
    pub key: String,
    pub title: String,
    pub unit: &'static str,
    /// By row; none where there was nothing to measure.
    pub values: Vec<Option<f64>>,
}

/// A table of measures against the values of the keys that were varied.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Comparison {
    /// `scenario`, then the varied keys.
    pub keys: Vec<String>,
    /// By row, then by key.
    pub labels: Vec<Vec<String>>,
    pub columns: Vec<Column>,
}

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

impl Comparison {
    /// Compares the tallies of an experiment, if they are of one. Each of `shares` is a probe, and gets a column for
    /// its share of all their firings.
    pub fn new(tallies: &[Tally], shares: &[String]) -> Option<Self> {
        let varied: &[(String, String)] = Some(&tallies.first()?.asked.varied).filter(|varied| !varied.is_empty())?;
        let none = Measures::default();
        let column = |key: &str, title: &str, unit: &'static str, value: &dyn Fn(&Tally, &Measures) -> Option<f64>| {
            let values = tallies.iter().map(|tally| value(tally, tally.measures.as_ref().unwrap_or(&none)));
            let values: Vec<Option<f64>> = values.map(|value| Some((value? * 1000.0).round() / 1000.0)).collect();
            Column { key: key.to_owned(), title: title.to_owned(), unit, values }
        };
        let percent = |part: u64, whole: u64| -> Option<f64> { Some(ratio(part, whole)? * 100.0) };
        let mut columns: Vec<Column> = vec![
            column("runs", "runs", "", &|tally, _| Some(tally.runs as f64)),
            column("violations", "violations", "", &|tally, _| {
                Some(tally.failed.values().chain(&tally.shown).map(|count| count.runs).sum::<u64>().min(tally.runs)
                    as f64)
            }),
            column("availability_percent", "available", "%", &|_, it| percent(it.answered, it.asked)),
            column("in_doubt_percent", "in doubt", "%", &|_, it| percent(it.in_doubt, it.asked)),
            column("latency_p50_ms", "latency p50", "ms", &|_, it| it.latency.percentile(50)),
            column("latency_p90_ms", "latency p90", "ms", &|_, it| it.latency.percentile(90)),
            column("latency_p99_ms", "latency p99", "ms", &|_, it| it.latency.percentile(99)),
            column("messages_per_op", "messages/op", "", &|it, _| ratio(it.counts.messages, it.counts.ops.total())),
            column("recovery_p50_ms", "recovery p50", "ms", &|_, it| it.recovery.percentile(50)),
            column("recovery_p99_ms", "recovery p99", "ms", &|_, it| it.recovery.percentile(99)),
        ];
        let fired = |tally: &Tally, probe: &String| -> u64 { tally.counts.probes.get(probe).copied().unwrap_or(0) };
        columns.extend(shares.iter().map(|probe| {
            column(&format!("{probe}_percent"), probe, "%", &|tally, _| {
                percent(fired(tally, probe), shares.iter().map(|each| fired(tally, each)).sum())
            })
        }));

        let label = |tally: &Tally| -> Vec<String> {
            let scenario: &str = tally.name.strip_suffix(&Self::suffix(&tally.asked.varied)).unwrap_or(&tally.name);
            [scenario.to_owned()].into_iter().chain(tally.asked.varied.iter().map(|(_, value)| value.clone())).collect()
        };
        let keys = ["scenario".to_owned()].into_iter().chain(varied.iter().map(|(key, _)| key.clone()));
        Some(Self { keys: keys.collect(), labels: tallies.iter().map(label).collect(), columns })
    }

    /// What follows a scenario's name to tell one combination of values from another.
    pub fn suffix(varied: &[(String, String)]) -> String {
        varied.iter().map(|(key, value)| format!(" {key}={value}")).collect()
    }

    /// Whether every row is of the same scenario, whose name then tells a reader nothing.
    pub fn is_of_one_scenario(&self) -> bool {
        self.labels.iter().all(|labels| labels[0] == self.labels[0][0])
    }

    /// An object for each row.
    pub fn to_json(&self) -> Value {
        let row = |(row, labels): (usize, &Vec<String>)| -> Value {
            let varied = self.keys.iter().cloned().zip(labels.iter().map(|label| json!(label))).skip(1);
            let mut object: Map<String, Value> = Map::new();
            object.extend([("scenario".to_owned(), json!(labels[0])), ("varied".to_owned(), varied.collect())]);
            let number = |it: f64| -> Value { if it.fract() == 0.0 { json!(it as u64) } else { json!(it) } };
            object.extend(self.columns.iter().map(|it| (it.key.clone(), it.values[row].map_or(Value::Null, number))));
            object.into()
        };
        self.labels.iter().enumerate().map(row).collect()
    }

    /// CSV as in RFC 4180, with a header.
    pub fn to_csv(&self) -> String {
        let rows =
            self.cells(|column| column.key.clone(), |_, value| value.map(|it| it.to_string()).unwrap_or_default());
        // A spreadsheet would take such text for a formula.
        let is_risky = |text: &str| text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
        let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        for row in rows {
            let fields = row.into_iter().map(|text| if is_risky(&text) { format!("'{text}") } else { text });
            writer.write_record(fields).expect("rows are of one length, and go to memory");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    /// The header, then each row.
    fn cells(&self, header: fn(&Column) -> String, cell: fn(&Column, Option<f64>) -> String) -> Vec<Vec<String>> {
        let row = |(row, labels): (usize, &Vec<String>)| -> Vec<String> {
            labels.iter().cloned().chain(self.columns.iter().map(|column| cell(column, column.values[row]))).collect()
        };
        let header: Vec<String> = self.keys.iter().cloned().chain(self.columns.iter().map(header)).collect();
        [header].into_iter().chain(self.labels.iter().enumerate().map(row)).collect()
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cell = |column: &Column, value: Option<f64>| -> String {
            let decimals: usize = usize::from(column.values.iter().flatten().any(|value| value.fract() != 0.0));
            value.map_or("-".to_owned(), |value| format!("{value:.decimals$}{}", column.unit))
        };
        let rows: Vec<Vec<String>> = self.cells(|column| column.title.clone(), cell);
        for row in &rows {
            let pad = |(position, text): (usize, &String)| -> String {
                let width: usize =
                    rows.iter().filter_map(|row| row.get(position)).map(|it| it.chars().count()).fold(0, usize::max);
                if position < self.keys.len() {
                    format!("{:width$}", plain(text))
                } else {
                    format!("{:>width$}", plain(text))
                }
            };
            writeln!(
                f,
                "{}",
                row.iter()
                    .enumerate()
                    .skip(self.is_of_one_scenario().into())
                    .map(pad)
                    .collect::<Vec<String>>()
                    .join("  ")
            )?;
        }
        Ok(())
    }
}
