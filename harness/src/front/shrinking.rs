//! Word of a shrink that takes a while, where there is no progress bar.

use std::time::Duration;

use crate::campaign::Size;

/// When the first line is due. The gaps then double.
const FIRST: Duration = Duration::from_secs(2);

/// Spaces out the lines.
#[derive(Default)]
pub(super) struct Bulletins {
    /// How long the shrink had taken when it was last heard from.
    elapsed: Duration,
}

impl Bulletins {
    /// A line on a shrink that has taken so long, if one is due.
    pub fn line(&mut self, elapsed: Duration, size: Size) -> Option<String> {
        let doublings = |time: Duration| (time.as_secs() / FIRST.as_secs()).checked_ilog2();
        let is_due = doublings(elapsed) > doublings(std::mem::replace(&mut self.elapsed, elapsed));
        is_due.then(|| format!("down to {size} after {}s", elapsed.as_secs()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_come_ever_more_seldom_and_start_again_with_the_next_shrink() {
        let mut bulletins = Bulletins::default();
        let is_due =
            |seconds: &u64| bulletins.line(Duration::from_secs(*seconds), Size { faults: 1, ops: 2 }).is_some();
        assert_eq!(Vec::from_iter((0..20).chain(0..3).filter(is_due)), [2, 4, 8, 16, 2]);
    }
}
