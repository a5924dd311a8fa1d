//! A server that ends or blocks its process.

use std::hint::black_box;
use std::time::Duration;

use faultline_harness::{Address, Context, Node, Setting, System};

pub const VICES: [&str; 6] = ["abort", "overflow", "exit", "allocate", "spin", "block"];

struct Server;

fn recurse(depth: u64) -> u64 {
    black_box(if black_box(true) { recurse(depth + 1) } else { depth })
}

impl Node for Server {
    type Message = ();
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _records: Vec<()>) -> Self {
        cx.note("all is well");
        cx.set_timer((), Duration::from_millis(20));
        Self
    }

    fn on_message(&mut self, _cx: &mut Context<'_, Self>, _from: Address, (): ()) {}

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        match cx.setup().get::<String>("vice").as_str() {
            _ if !cx.setup().get::<bool>("doomed") => {}
            "abort" => std::process::abort(),
            "overflow" => drop(recurse(0)),
            "exit" => std::process::exit(0),
            "allocate" => drop(black_box(vec![1u8; black_box(1 << 60)])),
            "spin" => while black_box(true) {},
            _ => std::thread::sleep(Duration::MAX),
        }
    }
}

pub fn system() -> System {
    System::servers::<Server>("vices")
        .nodes([1])
        .setting(Setting::new("vice", "what it does", VICES))
        .setting(Setting::new("doomed", "whether it does that", [true, false]))
        .always::<Server>("nothing", |_| Ok(()))
}
