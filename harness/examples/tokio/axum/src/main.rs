//! The whole command line, for this one system.
//!
//! ```text
//! cargo run -p leased-cache -- run --seeds 0..1000
//! cargo run -p leased-cache -- run --bug counts-ticks --for 1m --fail-fast
//! ```

fn main() -> std::process::ExitCode {
    faultline_harness::Catalogue::default().with_system(leased_cache::system()).main()
}
