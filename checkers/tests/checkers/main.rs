//! The checkers, through their public interface.

mod bank;
mod brute_force;
mod budgets;
mod commit;
mod formats;
mod linearisable;
mod malformed;
mod public;
mod scale;
mod support;
mod synthetic;
