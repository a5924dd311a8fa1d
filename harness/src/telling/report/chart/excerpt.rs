//! Keeps a page small however long its run is.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::telling::report::document::json;
use crate::telling::report::text::grouped;

pub(super) const MEGABYTE: usize = 1_000_000;

/// As much of a list as fits.
#[derive(Debug, Serialize)]
pub(super) struct Excerpt<T> {
    /// What was kept, in its order.
    items: Vec<T>,
    /// How many there were.
    total: usize,
    /// The position in `items` before which some are missing, if any are.
    first: Option<usize>,
    /// The position after which some are missing.
    last: Option<usize>,
}

impl<T: Serialize> Excerpt<T> {
    /// Makes the items at the positions `needed`, then those nearest `focus` until their JSON takes `bytes`.
    pub fn around(
        total: usize,
        focus: usize,
        needed: impl IntoIterator<Item = usize>,
        bytes: usize,
        mut make: impl FnMut(usize) -> T,
    ) -> Self {
        let mut kept: BTreeMap<usize, T> = needed.into_iter().map(|position| (position, make(position))).collect();
        let focus: usize = focus.min(total);
        let (mut from, mut to, mut spent): (usize, usize, usize) = (focus, focus, 0);
        while spent < bytes && to - from < total {
            // Causes come before a failure, so three in four are taken from that side.
            let position: usize =
                if from == 0 || (to < total && (to - focus) * 3 <= focus - from) { to } else { from - 1 };
            (from, to) = (from.min(position), to.max(position + 1));
            spent += json(kept.entry(position).or_insert_with(|| make(position))).len() + 1;
        }
        let before: usize = kept.range(..from).count();
        let (first, last): (Option<usize>, Option<usize>) =
            ((from > 0).then_some(before), (to < total).then(|| before + to - from - 1));
        Self { items: kept.into_values().collect(), total, first, last }
    }

    /// Says what was left out, if anything was.
    pub fn notice(&self, things: &str, failed: bool) -> Option<String> {
        let left_out: usize = self.total - self.items.len();
        (left_out > 0).then(|| {
            let [left_out, total, kept]: [String; 3] = [left_out, self.total, self.items.len()].map(grouped);
            let place: &str = if failed { "around the failure" } else { "from the start" };
            format!("To keep this page small, {left_out} of {total} {things} are left out. It has {kept} {place}.")
        })
    }
}
