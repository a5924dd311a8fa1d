//! The command line that the tests drive.

use faultline_harness::Catalogue;
use sealing::{sources, vices};

fn main() -> std::process::ExitCode {
    let systems =
        [sources::machines(), sources::hosts(), vices::system(), leased_cache::system(), openraft_store::system()];
    systems.into_iter().fold(Catalogue::default(), Catalogue::with_system).main()
}
