//! `list`.

use std::io::Write;

use serde_json::{Value, json};

use super::{Catalogue, Error, print_json};
use crate::data::run::Judgement;
use crate::system::System;
use crate::system::scenario::Scenario;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  faultline list --json")]
pub(super) struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn list(catalogue: &Catalogue, args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let scenarios = catalogue.scenario_names().into_iter().map(|name| catalogue.scenario(name));
    let scenarios: Vec<Scenario> = scenarios.collect::<Result<_, _>>().map_err(Error::input)?;
    if args.json {
        let system = |system: &System| -> Value {
            let bugs =
                system.bugs.iter().map(|bug| json!({"name": bug.name, "breaks": bug.breaks, "about": bug.about}));
            json!({"name": system.name, "about": system.about, "bugs": bugs.collect::<Value>()})
        };
        let scenario =
            |it: &Scenario| -> Value { json!({"name": it.name, "system": it.system, "description": it.description}) };
        let (systems, scenarios): (Value, Value) =
            (catalogue.systems.iter().map(system).collect(), scenarios.iter().map(scenario).collect());
        print_json(out, &json!({"systems": systems, "scenarios": scenarios}))?;
        return Ok(Judgement::Valid);
    }
    for system in &catalogue.systems {
        writeln!(out, "{}: {}", system.name, system.about)?;
        for bug in &system.bugs {
            writeln!(out, "  bug      {:28} {}", bug.name, bug.about)?;
        }
        for setting in &system.settings {
            let mut usual: Vec<String> = setting.choices.iter().map(ToString::to_string).collect();
            usual.dedup();
            let rare: Vec<String> = setting.rare.iter().map(ToString::to_string).collect();
            let rare = if rare.is_empty() { String::new() } else { format!("; rarely {}", rare.join(" or ")) };
            writeln!(out, "  setting  {:28} {} ({}{rare})", setting.name, setting.about, usual.join(" or "))?;
        }
        if system.invariant_names().next().is_some() {
            writeln!(out, "  monitors {}", system.invariant_names().collect::<Vec<&str>>().join(", "))?;
        }
    }
    writeln!(out, "\nScenarios")?;
    for scenario in &scenarios {
        writeln!(out, "  {:37} {}", scenario.name, scenario.description)?;
    }
    Ok(Judgement::Valid)
}
