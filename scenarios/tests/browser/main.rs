//! Reports, used as a reader uses them. These need Chromium: `cargo test --test browser -- --include-ignored`.

#![cfg(unix)]

mod chromium;
mod histories;
mod runs;

use chromium::Browser;

impl Browser {
    /// How many things a panel says are in view.
    fn count(&mut self, panel: &str) -> u64 {
        let text = self.text(&format!("#{panel} .count"));
        text.split(' ').next().unwrap().replace(',', "").parse().unwrap_or_else(|_| panic!("{panel} says {text:?}"))
    }

    /// Moves the mouse along a panel, at a share of its height, until the tooltip has `wanted` in it.
    fn hover_until(&mut self, panel: &str, down: f64, wanted: &str) -> (f64, f64) {
        let canvas = format!("#{panel} > canvas");
        let ((left, y), (right, _)) = (self.point(&canvas, 0.08, down), self.point(&canvas, 1.0, down));
        let found = (left as u32..right as u32).step_by(8).map(|x| (f64::from(x), y)).find(|point| {
            self.hover(*point);
            self.text("#tooltip").contains(wanted)
        });
        found.unwrap_or_else(|| panic!("nothing in {panel} says {wanted:?}"))
    }
}
