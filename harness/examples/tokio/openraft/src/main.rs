//! The whole command line, for this one system.
//!
//! ```text
//! cargo run -p openraft-store -- run --seeds 0..200
//! cargo run -p openraft-store -- run --bug acks-before-sync --for 5m --fail-fast
//! ```

fn main() -> std::process::ExitCode {
    faultline_harness::Catalogue::default().with_system(openraft_store::system()).main()
}
