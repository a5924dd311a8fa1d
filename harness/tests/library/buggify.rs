//! Values and branches that seeds may force.

use faultline_harness::hosts::{Host, Result};
use faultline_harness::nemesis::Invalid;
use faultline_harness::{Address, Context, Node, Scenario, Setting, SettingValue, System, Test, View};

use crate::support::{Pair, ms, notes, pair, script, summary};

/// It has a rare branch every 10 ms, and a limit.
struct Knobs {
    limit: u64,
    taken: u32,
}

impl Node for Knobs {
    type Message = ();
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        cx.set_timer((), ms(10));
        Self { limit: cx.setup().get("limit"), taken: 0 }
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        self.taken += u32::from(cx.buggify("shortcut"));
        cx.set_timer((), ms(10));
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Address, (): ()) {}
}

fn knobs(holds: fn(&Knobs) -> bool) -> System {
    let check =
        move |view: &View<'_, Knobs>| view.nodes().all(|(_, node)| holds(node)).then_some(()).ok_or_else(String::new);
    System::servers::<Knobs>("knobs")
        .setting(Setting::new("limit", "a threshold", [1000]).or_rarely([1, 2]))
        .buggify("shortcut", "a rare branch")
        .always("holds", check)
}

#[test]
fn seeds_force_a_value_and_the_story_names_only_what_matters() {
    let account = Test::new(knobs(|node| node.limit > 1)).try_run().unwrap_err().to_string();
    assert!(account.contains("nodes, limit 1\n") && !account.contains("shortcut"), "{account}");
}

#[test]
fn seeds_force_a_branch() {
    let account = Test::new(knobs(|node| node.taken == 0)).try_run().unwrap_err().to_string();
    assert!(account.contains(", shortcut ") && !account.contains("limit"), "{account}");
}

#[test]
fn most_seeds_force_nothing_and_none_does_without_random_faults() {
    let (system, scenario) = (knobs(|_| true), Scenario::of("knobs"));
    let is_usual = |seed: &u64| scenario.plan(&system, *seed).unwrap().settings["limit"] == SettingValue::Number(1000);
    assert!((550..750).contains(&(0..1000).filter(is_usual).count()));
    Test::new(knobs(|node| node.limit == 1000 && node.taken == 0)).faults([]).run();
}

#[test]
fn a_branch_is_counted_as_a_probe_and_never_taken_in_the_calm() {
    let test = Test::new(knobs(|_| true)).nodes(1).faults([]).duration(ms(95)).setting("shortcut", 100);
    assert_eq!(test.trace(0).counts.probes["shortcut"], 9);
}

struct Twice;

impl Pair for Twice {
    async fn n0(host: Host) -> Result {
        host.note(host.buggify("shortcut"));
        Ok(())
    }

    async fn n1(host: Host) -> Result {
        Self::n0(host).await
    }
}

#[test]
fn async_hosts_have_rare_branches_too_which_must_be_declared() {
    let test = script(pair::<Twice>().buggify("shortcut", "a rare branch"), []);
    assert_eq!(notes(&test.trace(0), "n0"), ["false"]);
    assert_eq!(notes(&test.setting("shortcut", 100).trace(0), "n0"), ["true"]);
    assert!(summary(&script(pair::<Twice>(), []).trace(0), "panic").contains("declare it with `System::buggify`"));
}

#[test]
#[should_panic(expected = "must be a whole number")]
fn a_rare_value_of_another_type_is_refused() {
    drop(Setting::new("limit", "a threshold", [1000]).or_rarely([true]));
}

#[test]
fn a_rare_value_that_the_system_refuses_is_reported_before_any_run() {
    let fussy = knobs(|_| true).shape(|setup, _| Invalid::unless(setup.get::<u64>("limit") != 2, "two will not do"));
    assert!(Scenario::of("knobs").check(&fussy).unwrap_err().to_string().contains("two will not do"));
}
