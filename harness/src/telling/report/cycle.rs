//! A cycle of transactions, drawn as a ring with the reason for each edge beside it. It needs no script.

use std::f64::consts::{PI, TAU};

use faultline_checkers::History;
use faultline_checkers::isolation::{Dependency, Explanation};

use super::document::{Markup, html};
use super::text::shown;

/// The radius of a transaction's disc, and the gap that an arrow leaves beside it.
const DISC: f64 = 19.0;
const GAP: f64 = 4.0;
/// The least radius of the ring, and how much of it each edge needs.
const RING_MIN: f64 = 68.0;
const ARC_MIN: f64 = 84.0;
/// The room outside the ring for an edge's label.
const MARGIN: f64 = 34.0;
const LABEL_WIDTH: f64 = 46.0;
/// A ring of more than this many is drawn larger.
const SMALL_MAX: usize = 8;
/// The most transactions that are listed.
const LISTED_MAX: usize = 60;

/// Places for the transactions of a cycle, clockwise from the left.
struct Ring {
    radius: f64,
    /// The angle between neighbours.
    step: f64,
}

impl Ring {
    fn of(places: usize) -> Self {
        Self { radius: RING_MIN.max(places as f64 * ARC_MIN / TAU), step: TAU / places as f64 }
    }

    /// The point so many places round, and so far outside the ring.
    fn point(&self, place: f64, outside: f64) -> [String; 2] {
        let (sin, cos) = (PI + place * self.step).sin_cos();
        [cos, sin].map(|share| format!("{:.1}", share * (self.radius + outside)))
    }

    fn view_box(&self) -> String {
        let (across, down) = (self.radius + MARGIN + LABEL_WIDTH, self.radius + MARGIN);
        format!("{:.0} {:.0} {:.0} {:.0}", -across, -down, 2.0 * across, 2.0 * down)
    }

    fn disc(&self, place: usize, number: usize) -> Markup {
        let [x, y] = self.point(place as f64, 0.0);
        html! {
            circle(cx=&x, cy=&y, r=DISC) {}
            text(class="name", x=&x, y=&y) : format!("T{number}");
        }
    }

    fn arrow(&self, place: usize, kind: &str) -> Markup {
        let (place, clearance) = (place as f64, (DISC + GAP) / self.radius / self.step);
        let ([x1, y1], [x2, y2]) = (self.point(place + clearance, 0.0), self.point(place + 1.0 - clearance, 0.0));
        let path = format!("M{x1} {y1} A{0:.1} {0:.1} 0 0 1 {x2} {y2}", self.radius);
        // A label at the side has to clear the ring by its width, and one above or below only by its height.
        let sideways = ((place + 0.5) * self.step).cos().abs();
        let [x, y] = self.point(place + 0.5, 13.0 + sideways * kind.len() as f64 * 3.5);
        html! {
            path(class=class(kind), d=&path, marker-end="url(#arrowhead)") {}
            text(x=&x, y=&y) : shown(kind);
        }
    }
}

/// An edge of time is drawn dashed, and one through a key solid.
fn class(kind: &str) -> &'static str {
    if matches!(kind, "process" | "realtime") { "edge order" } else { "edge" }
}

fn ring(cycle: &[Dependency<'_>]) -> Markup {
    let mut numbers = Vec::from_iter(cycle.iter().map(|edge| edge.from));
    // A very long cycle is told only in part, and its ring is then left open.
    numbers.extend(cycle.last().map(|edge| edge.to).filter(|last| Some(last) != numbers.first()));
    let ring = Ring::of(numbers.len());
    let size = (numbers.len() > SMALL_MAX).then_some("large");
    html! {
        svg(viewBox=ring.view_box(), class ?= size, role="img", aria-label="The cycle") {
            marker(id="arrowhead", viewBox="0 0 8 8", refX="6", refY="4", markerWidth="5", markerHeight="5",
                   orient="auto") {
                path(d="M0 0 L8 4 L0 8 z") {}
            }
            @ for (place, edge) in cycle.iter().enumerate() { : ring.arrow(place, edge.kind); }
            @ for (place, number) in numbers.iter().enumerate() { : ring.disc(place, *number); }
        }
    }
}

pub(super) fn section(explanation: &Explanation<'_>, history: &History) -> Markup {
    let Explanation { anomaly, transactions, cycle, .. } = explanation;
    let last_events = transactions.iter().map(|&(invoked, completed)| history.event(completed.unwrap_or(invoked)));
    html! {
        section(id="cycle") {
            : ring(cycle);
            div {
                h2 : format!("The cycle: {}", shown(anomaly));
                table(class="edges") {
                    @ for edge in cycle {
                        tr {
                            th(scope="row") : format!("T{} → T{}", edge.from, edge.to);
                            td(class="quiet") : shown(edge.kind);
                            td : shown(edge.reason);
                        }
                    }
                }
                table(class="members") {
                    @ for (number, event) in (1..).zip(last_events.clone()).take(LISTED_MAX) {
                        tr {
                            th(scope="row") : format!("T{number}");
                            td(class="quiet") : event.kind.name();
                            td : shown(event.value);
                        }
                    }
                }
            }
        }
    }
}
