//! From the command line to the scenarios to sweep, each checked before any is run.

use std::path::Path;

use faultline_nemesis::Invalid;

use super::args::{Args, Changes};
use crate::campaign::Comparison;
use crate::data::plan::{Blame, PlanError};
use crate::front::cli::{Catalogue, Error};
use crate::system::System;
use crate::system::scenario::{Axis, Scenario, line_of_key, read_text};

/// The most combinations of values that `--vary` may ask for.
const CELLS_MAX: usize = 1000;

/// One sweep to make.
pub(in crate::front::cli) struct Task<'a> {
    pub system: &'a System,
    pub scenario: Scenario,
    /// The keys that `--vary` set, with their values.
    pub varied: Vec<(String, String)>,
}

/// A scenario as it was written.
struct Source {
    /// The file, or the built-in's name.
    origin: String,
    text: String,
    scenario: Scenario,
}

pub(super) fn tasks<'a>(catalogue: &'a Catalogue, args: &Args) -> Result<Vec<Task<'a>>, Error> {
    let cells: Vec<Vec<(&Axis, &str)>> = grid(&args.vary)?;
    let mut sources: Vec<Source> = Vec::new();
    for origin in origins(catalogue, args)? {
        if sources.iter().any(|source| source.origin == origin) {
            return Err(Error::input(format!("the scenario `{origin}` is named twice")));
        }
        sources.push(Source::load(catalogue, origin)?);
    }

    let mut tasks: Vec<Task<'a>> = Vec::new();
    for source in &sources {
        // Results go by name, so files of the same name in different folders go by their paths.
        let namesakes: usize = sources.iter().filter(|other| other.scenario.name == source.scenario.name).count();
        let name: &str = if namesakes > 1 { &source.origin } else { &source.scenario.name };
        for cell in &cells {
            let mut task: Task<'a> = source.task(catalogue, &args.changes, cell)?;
            task.scenario.name = format!("{name}{}", Comparison::suffix(&task.varied));
            tasks.push(task);
        }
    }
    for probe in &args.experiment.share {
        let mut known: Vec<&str> = tasks.iter().flat_map(|task| task.system.probe_names()).collect();
        known.sort_unstable();
        known.dedup();
        Invalid::unless_known("probe", probe, &known).map_err(|cause| Error::input(format!("--share: {cause}")))?;
    }
    Ok(tasks)
}

/// One scenario, as these flags change it.
pub(in crate::front::cli) fn scenario_task<'a>(
    catalogue: &'a Catalogue,
    origin: &str,
    changes: &Changes,
) -> Result<Task<'a>, Error> {
    Source::load(catalogue, origin)?.task(catalogue, changes, &[])
}

/// What to load. A script is written for one cluster and one bug, so changes are not pressed on those never named.
fn origins<'a>(catalogue: &'a Catalogue, args: &'a Args) -> Result<Vec<&'a str>, Error> {
    if !args.scenarios.is_empty() {
        return Ok(args.scenarios.iter().map(String::as_str).collect());
    }
    if args.changes == Changes::default() && args.vary.is_empty() {
        return Ok(catalogue.scenario_names());
    }
    let systems = catalogue.systems.iter();
    let Some(bug) = &args.changes.bug else { return Ok(systems.map(System::name).collect()) };
    let known: Vec<&str> = systems.clone().flat_map(System::known_bugs).map(|bug| bug.name).collect();
    Invalid::unless_known("bug", bug, &known).map_err(|cause| Error::input(format!("--bug: {cause}")))?;
    Ok(systems.filter(|system| system.known_bugs().iter().any(|it| it.name == bug)).map(System::name).collect())
}

/// Every combination of values, the last key changing fastest. With no keys there is one, and it is empty.
fn grid(axes: &[Axis]) -> Result<Vec<Vec<(&Axis, &str)>>, Error> {
    let mut cells: Vec<Vec<(&Axis, &str)>> = vec![Vec::new()];
    for axis in axes {
        if cells.len() * axis.values.len() > CELLS_MAX {
            return Err(Error::input(format!("--vary: the grid has more than the limit of {CELLS_MAX} combinations")));
        }
        let extended = cells.iter().flat_map(|cell| {
            axis.values.iter().map(move |value| cell.iter().copied().chain([(axis, value.as_str())]).collect())
        });
        cells = extended.collect();
    }
    Ok(cells)
}

fn check<'a>(catalogue: &'a Catalogue, scenario: &Scenario) -> Result<&'a System, PlanError> {
    let system: &System = catalogue.system(&scenario.system).blame("system")?;
    scenario.check(system).map(|()| system)
}

impl Source {
    fn load(catalogue: &Catalogue, origin: &str) -> Result<Self, Error> {
        let path: &Path = Path::new(origin);
        let is_path: bool = path.exists() || path.extension().is_some() || path.components().count() > 1;
        let (name, text): (String, String) = match catalogue.text(origin) {
            Ok(text) => (origin.to_owned(), text),
            Err(unknown) if !is_path => return Err(Error::input(unknown)),
            Err(_) => {
                let stem: String = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
                (stem, read_text(path).map_err(Error::input)?)
            }
        };
        let scenario: Scenario = Scenario::from_toml(origin, &text).map_err(Error::input)?;
        Ok(Self { origin: origin.to_owned(), text, scenario: Scenario { name, ..scenario } })
    }

    fn task<'a>(&self, catalogue: &'a Catalogue, changes: &Changes, cell: &[(&Axis, &str)]) -> Result<Task<'a>, Error> {
        let mut scenario: Scenario = changes.applied_to(self.scenario.clone());
        let mut paths: Vec<String> = Vec::new();
        for (axis, value) in cell {
            let system = catalogue.system(&scenario.system).blame("system");
            let system: &System = system.map_err(|error| self.blame(catalogue, changes, cell, &error))?;
            let refuse = |cause: Invalid| -> Error { Error::input(format!("--vary {}={value}: {cause}", axis.key)) };
            let path: String = axis.path(system);
            Invalid::unless(!paths.contains(&path), "that key is varied twice").map_err(refuse)?;
            scenario = scenario.with_value(&path, value, system).map_err(refuse)?;
            paths.push(path);
        }
        let system: &System = check(catalogue, &scenario).map_err(|it| self.blame(catalogue, changes, cell, &it))?;
        Ok(Task { system, scenario, varied: varied(cell) })
    }

    /// Names what the user must change: a flag, or a line of the file.
    fn blame(&self, catalogue: &Catalogue, changes: &Changes, cell: &[(&Axis, &str)], error: &PlanError) -> Error {
        let arises_in = |scenario: &Scenario| -> bool { check(catalogue, scenario).is_err_and(|it| it == *error) };
        let place: String = format!("{}:{}", self.origin, line_of_key(&self.text, error));
        Error::input(if arises_in(&self.scenario) {
            format!("{place}: {error}")
        } else if !arises_in(&changes.applied_to(self.scenario.clone())) {
            format!("{} with --vary{}: {error}", self.origin, Comparison::suffix(&varied(cell)))
        } else if changes.replaces(&error.key) {
            format!("--{}: {error}", error.key)
        } else {
            format!("{place}, as the flags change it: {error}")
        })
    }
}

fn varied(cell: &[(&Axis, &str)]) -> Vec<(String, String)> {
    cell.iter().map(|(axis, value)| (axis.key.clone(), (*value).to_owned())).collect()
}
