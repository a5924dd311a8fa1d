//! The kinds of fault. Each module draws, injects and simplifies its own, and says how it heals.

mod clock;
mod crash;
mod custom;
mod delay;
mod disk;
mod duplicate;
mod false_death;
mod loss;
mod partition;
mod pause;
mod stale;
mod traffic;

use serde::{Deserialize, Serialize};

pub use clock::Clock;
pub use crash::Crash;
pub use custom::Custom;
pub use delay::Delay;
pub use disk::Disk;
pub use duplicate::Duplicate;
pub use false_death::FalseDeath;
pub use loss::Loss;
pub use partition::{Direction, Layout, Partition};
pub use pause::Pause;
pub use traffic::Traffic;

use crate::dice::Dice;
use crate::{Cluster, Injection, Invalid, NodeId, Rng, Shape, Step, Target};

/// What every kind of fault can do.
trait Kind: Sized {
    /// How often it is drawn, against the other kinds.
    const WEIGHT: usize = 1;

    /// One random episode.
    fn draw(dice: &mut Dice<'_>) -> Step;

    /// A mild form that lasts the whole fault phase, for kinds that have one.
    fn draw_background(_dice: &mut Dice<'_>) -> Option<Step> {
        None
    }

    /// Its targets, the main one first.
    fn targets(&mut self) -> Vec<&mut Target>;

    /// What it does now that its targets are names, or nothing if they leave it nobody to hit.
    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection>;

    /// Checks everything but the targets.
    fn validate(&self, _shape: &Shape) -> Result<(), Invalid> {
        Ok(())
    }

    /// Plainer forms, apart from those with narrower targets.
    fn simplify(&self) -> Vec<Self> {
        Vec::new()
    }
}

macro_rules! kinds {
    ($($name:literal => $kind:ident,)*) => {
        /// The names of the built-in kinds.
        pub const KINDS: &[&str] = &[$($name),*];

        /// A fault of any kind.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Fault {
            $(#[doc = concat!("`", $name, "`.")] #[serde(rename = $name)] $kind($kind),)*
            /// `custom`: one that the system under test defines.
            #[serde(rename = "custom")]
            Custom(Custom),
        }

        $(impl From<$kind> for Fault {
            fn from(fault: $kind) -> Self {
                Self::$kind(fault)
            }
        })*

        impl Fault {
            /// The name that it is counted under.
            pub fn kind(&self) -> &str {
                match self {
                    $(Self::$kind(_) => $name,)*
                    Self::Custom(custom) => &custom.name,
                }
            }

            pub(crate) fn targets(&mut self) -> Vec<&mut Target> {
                match self {
                    $(Self::$kind(fault) => fault.targets(),)*
                    Self::Custom(custom) => vec![&mut custom.target],
                }
            }

            pub(crate) fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
                match self {
                    $(Self::$kind(fault) => fault.inject(cluster, rng),)*
                    Self::Custom(custom) => custom.inject(cluster, rng),
                }
            }

            fn validate_own(&self, shape: &Shape) -> Result<(), Invalid> {
                match self {
                    $(Self::$kind(fault) => fault.validate(shape),)*
                    Self::Custom(custom) => custom.validate(),
                }
            }

            fn simplify_own(&self) -> Vec<Self> {
                match self {
                    $(Self::$kind(fault) => fault.simplify().into_iter().map(Self::$kind).collect(),)*
                    Self::Custom(_) => Vec::new(),
                }
            }
        }

        pub(crate) fn weight(kind: &str) -> usize {
            match kind {
                $($name => $kind::WEIGHT,)*
                _ => 1,
            }
        }

        pub(crate) fn draw(kind: &str, dice: &mut Dice<'_>) -> Step {
            match kind {
                $($name => $kind::draw(dice),)*
                name => Custom::draw(name, dice),
            }
        }

        pub(crate) fn draw_background(kind: &str, dice: &mut Dice<'_>) -> Option<Step> {
            match kind {
                $($name => $kind::draw_background(dice),)*
                _ => None,
            }
        }
    };
}

kinds! {
    "partition" => Partition,
    "crash" => Crash,
    "false-death" => FalseDeath,
    "pause" => Pause,
    "clock" => Clock,
    "loss" => Loss,
    "duplicate" => Duplicate,
    "delay" => Delay,
    "disk" => Disk,
}

impl Fault {
    pub(crate) fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        check_applies(self.kind(), shape)?;
        self.clone().targets().iter().try_for_each(|target| target.validate(shape))?;
        self.validate_own(shape)
    }

    /// The servers of the first of its settled targets that has some, but not every replica.
    pub(crate) fn singles_out(&mut self, shape: &Shape) -> Option<Vec<NodeId>> {
        let spares_a_replica =
            |nodes: &[NodeId]| nodes.iter().filter(|it| it.index() < shape.replicas).count() < shape.replicas;
        self.targets()
            .iter()
            .map(|target| target.nodes(shape))
            .find(|nodes| !nodes.is_empty() && spares_a_replica(nodes))
    }

    pub(crate) fn simplify(&self) -> Vec<Self> {
        let mut simpler: Vec<Self> = self.simplify_own();
        for (position, target) in self.clone().targets().iter().enumerate() {
            for narrower in target.narrower() {
                let mut fault: Self = self.clone();
                *fault.targets().swap_remove(position) = narrower;
                simpler.push(fault);
            }
        }
        simpler
    }
}

/// Asking for a fault that cannot be applied is an error, never a silent no-op.
pub(crate) fn check_applies(kind: &str, shape: &Shape) -> Result<(), Invalid> {
    if KINDS.contains(&kind) && !shape.faults.iter().any(|each| each == kind) {
        let possible: String = shape.faults.join(", ");
        let advice = match kind {
            _ if shape.syncs_are_seen => "",
            "duplicate" => "; async hosts that send datagrams say so with `const UDP: bool = true`",
            _ => "; async hosts take it once they declare `const EVERY_FAULT: bool = true`",
        };
        return Err(Invalid::new(format!(
            "the fault `{kind}` cannot be applied to this system, which takes: {possible}{advice}"
        )));
    }
    Invalid::unless_known("fault", kind, &shape.faults)
}

/// "n0 crashes" or "n0, n1 crash".
fn sentence(shape: &Shape, group: &crate::Group, one: &str, several: &str) -> String {
    let who: String = shape.describe(group);
    format!("{who} {}", if group.len() == 1 || who == "everyone" { one } else { several })
}
