//! The whole command line, for this one system.
//!
//! ```text
//! cargo run -p openraft-store -- run openraft --seeds 0..200
//! cargo run -p openraft-store -- run early-purge --fail-fast
//! ```

use faultline_harness::Catalogue;

fn main() -> std::process::ExitCode {
    Catalogue::default()
        .with_system(openraft_store::system())
        .with_scenario("early-purge", include_str!("../scenarios/early-purge.toml"))
        .with_scenario("gap", include_str!("../scenarios/gap.toml"))
        .with_scenario("leader-leaves", include_str!("../scenarios/leader-leaves.toml"))
        .main()
}
