//! How stories and reports put a cycle, a panic and a run with no clients.

use faultline_harness::checkers::{Event, EventType, Process};
use faultline_harness::report::run_page;
use faultline_harness::workload::ListAppend;
use faultline_harness::{Address, Context, Node, System, Test};

use crate::systems::hub;
use crate::{caught, ms};

#[test]
fn a_story_and_its_report_name_the_transactions_of_a_cycle() {
    let shrunk = caught(&hub::<ListAppend>(), "lags", "strict-serialisability");
    let (story, page) = (shrunk.story().to_string(), run_page(&shrunk, None));
    assert!(story.contains("T1 (by c") && story.contains("-> T2: ") && story.contains("T2 -rw-> T1"), "{story}");
    assert_eq!([" (T1)\n", " (T2)\n"].map(|name| story.matches(name).count()), [2, 2], "{story}");
    assert!(page.contains("The cycle: G-single") && page.matches("marker-end").count() == 2);
}

/// Records an operation in a client's name, and then panics.
struct Fragile;

impl Node for Fragile {
    type Message = ();
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        cx.record(Event::new(Process::Client(4), EventType::Invoke, "tick", ()));
        cx.set_timer((), ms(5));
        Self
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Address, (): ()) {}

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {
        panic!("out of order");
    }
}

fn fragile() -> (String, String) {
    let run = Test::new(System::servers::<Fragile>("fragile")).nodes(1).faults([]).trace(0);
    (run.story().to_string(), run_page(&run, None))
}

#[test]
fn a_panic_is_not_called_a_broken_property() {
    let (story, page) = fragile();
    assert!(story.starts_with("The system panicked.\n"), "{story}");
    assert!(page.contains("<h1>The system panicked</h1>") && !page.contains("panic is broken"));
}

#[test]
fn a_run_without_clients_does_not_count_them_and_has_a_lane_for_whatever_it_records() {
    let (story, page) = fragile();
    assert!(
        story.contains("\nfragile: 1 node\n") && !page.contains("0 clients") && !page.contains("No operation succ")
    );
    assert!(page.contains(r#""lanes":[{"name":"4","client":true}]"#), "{story}");
}
