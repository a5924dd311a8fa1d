//! Faults as data, and schedules of them drawn from a seed.
//!
//! A schedule is a list of [`Step`]s: a [`Fault`], when it strikes and how long it lasts. [`Chaos`] draws one, a
//! scenario file may script one, and a [`Nemesis`] plays one against anything that implements [`Cluster`].
//!
//! ```
//! use std::time::Duration;
//! use faultline_nemesis::{Chaos, Rng, Shape};
//!
//! let shape = Shape::new(5, 2);
//! let draw = |seed| Chaos::default().draw(&shape, Duration::from_secs(2), Rng::new(seed));
//!
//! assert_eq!(draw(7), draw(7));
//! assert_ne!(draw(7), draw(8));
//! assert!(draw(7).iter().all(|step| step.validate(&shape).is_ok()));
//! ```

mod chaos;
mod cluster;
mod dice;
mod error;
pub mod fault;
mod follow_up;
mod nemesis;
mod rng;
mod shape;
mod step;
mod target;
mod theme;
pub mod time;
mod trigger;

pub use chaos::Chaos;
pub use cluster::{Cluster, Effect, FaultId, Injection, Meddling, Tamper};
pub use error::Invalid;
pub use fault::Fault;
pub use nemesis::{Nemesis, Strike};
pub use rng::Rng;
pub use shape::{ClockBound, Endpoint, Group, NodeId, Shape};
pub use step::{Lasts, Repeat, Step};
pub use target::{Selector, Target};
pub use trigger::{Cue, Happening, Trigger};
