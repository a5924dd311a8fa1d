//! The checkers, through their public interface.

mod bank;
mod bank_recipe;
mod bank_timeouts;
mod binary;
mod brute_force;
mod budgets;
mod commit;
mod counter;
mod eventual_register;
mod final_reads;
mod formats;
mod isolation;
mod linearisable;
mod logs;
mod malformed;
mod order;
mod public;
mod queue;
mod replies;
mod scale;
mod set;
mod support;
mod synthetic;
mod unique_ids;
mod witnesses;
