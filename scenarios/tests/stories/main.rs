//! Every built-in scenario that scripts its operations, as a story for a reviewer to read.

mod sweeps;

use faultline_harness::{Scenario, System};

fn scripted() -> Vec<(System, Scenario)> {
    let catalogue = faultline::catalogue();
    let scenarios = catalogue.scenario_names().into_iter().map(|name| catalogue.scenario(name).unwrap());
    scenarios.filter(|it| it.ops.is_some()).map(|it| (catalogue.system(&it.system).unwrap().clone(), it)).collect()
}

#[test]
fn stories_read_as_reviewed() {
    for (system, scenario) in scripted() {
        let run = system.trace(&scenario.plan(&system, 0).unwrap()).unwrap();
        let story = run.story().about(scenario.expect.as_deref().unwrap_or_default());
        let text = format!("{}\n\n{story}", scenario.description);
        assert!(text.lines().count() < 100, "{} is too long to review:\n{text}", scenario.name);
        insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(scenario.name.as_str(), text);
        });
    }
}

#[test]
fn scripts_do_what_they_declare_on_any_seed() {
    for (system, scenario) in scripted() {
        for seed in (0..5).chain(1 << 40..(1 << 40) + 5) {
            let run = system.run(&scenario.plan(&system, seed).unwrap()).unwrap();
            let as_declared = match &scenario.expect {
                Some(property) => run.failure(property).is_some(),
                None => run.failures.is_empty() && run.unknown.is_none() && run.counts.ops.ok > 0,
            };
            assert!(as_declared, "{} on seed {seed}:\n{}", scenario.name, run.story());
        }
    }
}

#[test]
fn every_defect_has_a_repaired_twin_with_the_same_script() {
    let scenarios = scripted();
    let defects: Vec<_> = scenarios.iter().map(|(_, it)| it).filter(|it| it.expect.is_some()).collect();
    assert!(!defects.is_empty());
    for defect in defects {
        let name = format!("{}-repaired", defect.name);
        let (_, twin) = scenarios.iter().find(|(_, it)| it.name == name).unwrap_or_else(|| panic!("no {name}"));
        assert_eq!((&twin.steps, &twin.ops), (&defect.steps, &defect.ops), "{name}");
        assert_eq!((&twin.bug, &twin.expect), (&None, &None), "{name}");
    }
}
