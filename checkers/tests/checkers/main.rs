//! The checkers, through their public interface.

mod bank;
mod commit;
mod public;
mod support;
