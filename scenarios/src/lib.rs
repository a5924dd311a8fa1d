//! The five protocols and their built-in scenarios, as the `faultline` binary has them.
//!
//! ```
//! let catalogue = faultline::catalogue();
//! let (blue, scenario) = (catalogue.system("blue")?, catalogue.scenario("blue")?);
//! let run = blue.run(&scenario.plan(blue, 7)?)?;
//! assert!(run.failures.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use faultline_harness::Catalogue;

/// The name and text of each file in `builtin/`.
const BUILTIN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// Every system and built-in scenario.
pub fn catalogue() -> Catalogue {
    let systems: Catalogue =
        faultline_protocols::systems().into_iter().fold(Catalogue::default(), Catalogue::with_system);
    BUILTIN.iter().fold(systems, |catalogue, (name, toml)| catalogue.with_scenario(name, toml))
}
