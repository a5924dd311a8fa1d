//! `run`.

mod args;
mod progress;
mod results;
mod select;

use std::io::Write;
use std::path::Path;
use std::time::Duration;

pub(super) use args::{Args, Changes};
pub(super) use progress::Progress;
use results::Results;
use select::Task;
pub(super) use select::scenario_task;

use super::terminal::{self, Output};
use super::{Catalogue, Error, experiment};
use crate::campaign::{Advance, Campaign, Cut, Findings, Selection, Tally, TestCase, prepare_folder};
use crate::data::plan::PlanError;
use crate::data::run::Judgement;

pub(super) fn run(catalogue: &Catalogue, args: &Args, out: &mut Output) -> Result<Judgement, Error> {
    let tasks: Vec<Task<'_>> = select::tasks(catalogue, args)?;
    let mut campaign: Campaign = args.campaign();
    args.experiment.check(campaign.measure)?;
    args.junit.iter().try_for_each(|file| experiment::prepare_file(file))?;
    let has_folder: bool = prepare_out(&campaign, args)?;
    args.junit.iter().try_for_each(|file| mark_unfinished(file, &campaign, &tasks))?;

    campaign.watchdog = out.watch(campaign.watchdog);
    let results = Results::new(sweep_all(&campaign, &tasks, args.json, out)?, &campaign, args);

    let written: Result<(), Error> = results.write_files(has_folder);
    results.print(has_folder && written.is_ok(), out)?;
    match written {
        // A violation matters more than a file that is missing.
        Err(error) if results.verdict() == Judgement::Invalid => terminal::tell("error", &error),
        written => written?,
    }
    Ok(results.verdict())
}

/// Writes the JUnit file of a sweep that was cut off, so that one which is killed leaves no earlier pass to be read.
fn mark_unfinished(file: &Path, campaign: &Campaign, tasks: &[Task<'_>]) -> Result<(), Error> {
    // A pipe or a device cannot take back what it is given.
    if file.metadata().is_ok_and(|metadata| !metadata.is_file()) || file.starts_with("/dev") {
        return Ok(());
    }
    let unfinished = |Task { system, scenario, .. }: &Task<'_>| -> Result<Tally, Error> {
        let tally = Tally::new(system, scenario, campaign.selection(scenario)).map_err(Error::input)?;
        Ok(tally.skipped(Cut::Interrupted, campaign.shard))
    };
    let tallies: Vec<Tally> = tasks.iter().map(unfinished).collect::<Result<_, _>>()?;
    experiment::write_junit(file, tallies.iter().map(|tally| TestCase { tally, time: None, text: tally.to_string() }))
}

/// Whether runs can be saved. It is an error that they cannot only if the user asked for a folder or for runs.
fn prepare_out(campaign: &Campaign, args: &Args) -> Result<bool, Error> {
    let Err(cause) = prepare_folder(&campaign.out) else { return Ok(true) };
    let problem: String = format!("cannot write to the folder {}: {cause}", campaign.out.display());
    if args.out.is_some() || campaign.keep > 0 {
        return Err(Error::Input(problem));
    }
    terminal::tell("warning", &format_args!("{problem}. Nothing will be saved; choose another with --out"));
    Ok(false)
}

/// Sweeps each scenario in turn, with a line on each of several, and word of each failure as it is found.
fn sweep_all(
    campaign: &Campaign,
    tasks: &[Task<'_>],
    is_json: bool,
    out: &mut dyn Write,
) -> Result<Vec<Findings>, Error> {
    let runs = tasks.iter().map(|task| campaign.selection(&task.scenario).count(campaign.shard));
    let runs: Option<u64> = runs.into_iter().try_fold(0, |sum: u64, runs| sum.checked_add(runs?));
    let mut progress = Progress::new(runs, campaign.time);
    let (mut all, mut spent): (Vec<Findings>, Duration) = Default::default();
    for Task { system, scenario, varied } in tasks {
        let seeds: Selection = campaign.selection(scenario);
        // Sweeps with no end share the time equally. Those with an end may each use all that is left.
        let sharers: u32 = if seeds.last.is_none() { (tasks.len() - all.len()) as u32 } else { 1 };
        let time: Option<Duration> = campaign.time.map(|time| time.saturating_sub(spent) / sharers);
        let cut: Option<Cut> = match time {
            _ if campaign.fail_fast && all.iter().any(|it| it.tally.verdict == Judgement::Invalid) => {
                Some(Cut::FailFast)
            }
            _ if campaign.watchdog.is_interrupted() => Some(Cut::Interrupted),
            Some(Duration::ZERO) if seeds.last.is_some() => Some(Cut::Time),
            _ => None,
        };

        progress.begin(&scenario.name);
        let mut watch = |advance: Advance<'_>| {
            progress.advance(advance);
            match advance {
                Advance::Found(sighting) if is_json => progress.mention(sighting.to_string()),
                // If it cannot be written, neither can the results, and that is reported.
                Advance::Found(sighting) => {
                    drop(progress.aside(|| write!(out, "{sighting}").and_then(|()| out.flush())))
                }
                _ => {}
            }
        };
        let findings: Result<Findings, PlanError> = match cut {
            None => Campaign { time, ..campaign.clone() }.examine(system, scenario, &mut watch),
            Some(cut) => {
                Tally::new(system, scenario, seeds).map(|tally| Findings::none(tally.skipped(cut, campaign.shard)))
            }
        };
        let mut findings: Findings = findings.map_err(|error| Error::input(format!("{}: {error}", scenario.name)))?;
        findings.tally.asked.varied.clone_from(varied);
        spent += findings.time;
        // An experiment's table speaks for the combinations that passed.
        let is_news: bool =
            varied.is_empty() || findings.tally.verdict != Judgement::Valid || !findings.tally.warnings().is_empty();
        if !is_json && tasks.len() > 1 && is_news && !findings.tally.is_skipped() {
            progress.aside(|| write!(out, "{}", findings.tally))?;
        }
        all.push(findings);
    }
    Ok(all)
}
