//! Guided search: goes back to what few runs have reached, and on from there.
//!
//! It is Go-Explore (Ecoffet and others, "First return, then explore", Nature 590, 2021), with a replay for the return.

use std::collections::BTreeMap;
use std::sync::Arc;

use faultline_nemesis::Rng;

use crate::data::plan::{Plan, PlanError};
use crate::data::run::Landmark;
use crate::system::System;
use crate::system::scenario::Scenario;

/// A plan is made from the runs that are at least this many before it, so that it never depends on how many are under
/// way. So many can be, at most.
pub(super) const LAG: usize = 64;
/// The share of runs that are their seeds' own. Only they bring new sizes, settings and workloads.
const FRESH: f64 = 0.5;
/// The rarest and nearest of this many landmarks is gone back to.
const CONTENDERS: usize = 16;
/// No more landmarks than this are remembered, which bounds the plans that are.
const LANDMARKS_MAX: usize = 1 << 16;

/// A landmark, and the shortest known way to it.
struct Route {
    plan: Arc<Plan>,
    landmark: Landmark,
    /// How many seeds' own runs have reached it, and how many times it has been gone back to.
    visits: u32,
}

impl Route {
    fn cost(&self) -> u64 {
        u64::from(self.visits) * (u64::from(self.landmark.failovers) + 4)
    }
}

#[derive(Default)]
pub(super) struct Guide {
    routes: Vec<Route>,
    /// Their positions, by landmark.
    positions: BTreeMap<u64, usize>,
}

impl Guide {
    /// The plan to run in place of a seed's own, if any.
    pub fn plan(&mut self, system: &System, scenario: &Scenario, seed: u64) -> Result<Option<Plan>, PlanError> {
        let mut rng = Rng::new(seed).named("guide");
        if self.routes.is_empty() || rng.chance(FRESH) {
            return Ok(None);
        }
        let contenders = (0..CONTENDERS).map(|_| rng.index(self.routes.len()));
        let rarest = contenders.min_by_key(|position| self.routes[*position].cost()).unwrap_or(0);
        self.routes[rarest].visits += 1;
        let (Route { plan, landmark, .. }, other) = (&self.routes[rarest], &rng.pick(&self.routes).plan);
        scenario.mutate(system, (plan, *landmark), other, rng).map(Some)
    }

    /// Takes in what a run reached. A mutant passes all that its parent did, which makes none of that more common.
    pub fn learn(&mut self, plan: Plan, landmarks: &[Landmark], is_fresh: bool) {
        let plan = Arc::new(plan);
        for &landmark in landmarks {
            match self.positions.get(&landmark.key) {
                Some(&position) => {
                    let route = &mut self.routes[position];
                    route.visits = route.visits.saturating_add(is_fresh.into());
                    if landmark.failovers < route.landmark.failovers + u32::from(is_fresh) {
                        (route.plan, route.landmark) = (plan.clone(), landmark);
                    }
                }
                None if self.routes.len() < LANDMARKS_MAX => {
                    self.positions.insert(landmark.key, self.routes.len());
                    self.routes.push(Route { plan: plan.clone(), landmark, visits: 1 });
                }
                None => {}
            }
        }
    }
}
