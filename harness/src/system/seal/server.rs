//! A process that forks one sealed run after another, and what each of those does.
//!
//! Each of hashbrown's maps takes its randomness from the address of the stack, and other code may order things by their
//! addresses on the heap. So every server has both in the same place, and each seed then moves the stack.

use std::hint::black_box;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::thread;

use faultline_nemesis::{Rng, Shape};
use rustix::process::{self, Resource, Rlimit, Signal, WaitOptions};
use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::{randomness, sys};
use crate::data::plan::Plan;
use crate::data::run::{Run, wire};
use crate::sim::{Halt, Progress, Recording, std_clocks};
use crate::system::System;

/// Room for the heaps that glibc gives a server's threads.
const RESERVED_BYTES: usize = 512 << 20;
/// How many depths of stack the seeds choose from.
const DEPTHS: u64 = 256;

/// A run to make.
#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    /// The system's position among those of the call.
    pub system: usize,
    #[serde(with = "wire::json")]
    pub plan: Plan,
    pub shape: Shape,
    pub recording: Recording,
    pub halt: Option<Halt>,
}

/// Keeps a range of addresses free until it is dropped.
pub(super) fn reserve() -> Vec<u8> {
    let mut reserved = Vec::new();
    drop(reserved.try_reserve_exact(RESERVED_BYTES));
    black_box(reserved)
}

/// Serves until its channel closes.
pub(super) fn main(orders: &Channel, reserved: Vec<u8>, systems: &[System]) {
    drop(reserved);
    _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    let mut serve = || {
        std_clocks::seal();
        while let Some(files) = orders.next_order() {
            let Ok(child) = sys::fork(|| drop(run(files, systems))) else { return };
            orders.next_order::<0>();
            _ = (process::kill_process(child, Signal::KILL), process::kill_process_group(child, Signal::KILL));
            let ended = rustix::io::retry_on_intr(|| process::waitpid(Some(child), WaitOptions::empty()));
            drop(orders.send(&ended.ok().flatten().map_or(0, |(_, status)| status.as_raw())));
        }
    };
    // The first thread takes over the heap that the test runner has left, so that the second gets a new one.
    thread::scope(|scope| drop(thread::Builder::new().spawn_scoped(scope, || sys::on_fixed_stack(&mut serve))));
}

#[inline(never)]
fn at_depth(depth: u64, work: &mut dyn FnMut() -> Run) -> Run {
    // What is returned through `black_box` cannot be a tail call.
    black_box(if depth == 0 { work() } else { at_depth(depth - 1, work) })
}

/// All that a run's process does.
fn run([channel, signs, output]: [OwnedFd; 3], systems: &[System]) -> io::Result<()> {
    process::setpgid(None, None)?;
    process::set_parent_process_death_signal(Some(Signal::KILL))?;
    rustix::stdio::dup2_stdout(&output).and(rustix::stdio::dup2_stderr(&output))?;
    let channel = Channel(channel.into());
    let Request { system, plan, shape, recording, halt } = channel.receive()?;
    let progress = Arc::new(Progress::new(halt, Some(sys::share(signs.as_fd())?)));

    let mut rng = Rng::new(plan.seed).named("sealed");
    randomness::seal_run(rng.named("randomness"));
    let mut simulate = || systems[system].simulate_here(plan.clone(), shape.clone(), recording);
    channel.send(&progress.during(|| at_depth(rng.below(DEPTHS), &mut simulate)))
}
