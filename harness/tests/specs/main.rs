//! Holding a system to a spec. The ignored tests need Java, and TLC's jar in `TLA2TOOLS`.

mod counter;
mod modules;
mod reporting;
mod tlc;
mod values;
