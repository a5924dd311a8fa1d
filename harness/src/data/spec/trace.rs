//! The steps of one instance of a spec.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use faultline_nemesis::Endpoint;

use super::{Step, Value};
use crate::data::Setup;
use crate::data::run::{Entry, Run, What};

/// The steps that one instance of a spec took in one run, which must be a behaviour of that spec.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The instance; `Nil` for the whole run.
    pub instance: Value,
    /// Its steps, in order.
    pub steps: Vec<Taken>,
    pub(crate) setup: Arc<Setup>,
}

/// A step, with who took it and when.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Taken {
    /// When, by the true time.
    pub at: Duration,
    /// Who.
    pub who: Endpoint,
    /// What.
    pub step: Step,
}

impl Trace {
    /// The step at an index, such as `step 3 of the run`.
    pub(crate) fn place(&self, index: usize) -> String {
        match &self.instance {
            Value::Nil => format!("step {} of the run", index + 1),
            instance => format!("step {} of the instance {instance}", index + 1),
        }
    }

    /// Those of a run whose steps were recorded, in the order in which they began. A run with no steps has one
    /// trace, which is empty.
    pub(crate) fn all_of(run: &Run) -> Vec<Self> {
        let setup = Arc::new(Setup::of(&run.plan));
        let (mut traces, mut positions) = (Vec::new(), BTreeMap::new());
        for entry in run.trace.iter().flat_map(|trace| &trace.entries) {
            let Entry { at, who: Some(who), what: What::Step(step) } = entry else { continue };
            let position = *positions.entry(&step.instance).or_insert_with(|| {
                traces.push(Self { instance: step.instance.clone(), steps: Vec::new(), setup: setup.clone() });
                traces.len() - 1
            });
            traces[position].steps.push(Taken { at: *at, who: *who, step: Step::clone(step) });
        }
        if traces.is_empty() {
            traces.push(Self { instance: Value::Nil, steps: Vec::new(), setup });
        }
        traces
    }
}
