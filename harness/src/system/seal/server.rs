//! A process that forks one sealed run after another, and what each of those does.
//!
//! Some hashers, hashbrown's among them, take their randomness from addresses. So every server has its thread's stack
//! and heap in the same place, whatever the copy that it was forked from has done, and each seed then moves the stack.

use std::hint::black_box;
use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use faultline_nemesis::{Rng, Shape};
use rustix::process::{self, Resource, Rlimit, Signal, WaitOptions};
use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::sys;
use crate::data::plan::Plan;
use crate::data::run::{Run, wire};
use crate::sim::{Halt, Progress, std_clocks};
use crate::system::System;

/// Users' code may recurse deeply in a debug build. Untouched pages cost nothing.
const STACK_BYTES: usize = 64 << 20;
/// Room for two such stacks, and for the heaps that glibc gives their threads.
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
    pub traced: bool,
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
    fn on_new_thread(work: impl FnOnce() + Send) {
        let builder = thread::Builder::new().name("simulation".to_owned()).stack_size(STACK_BYTES);
        thread::scope(|scope| drop(builder.spawn_scoped(scope, work)));
    }
    drop(reserved);
    _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    // The first thread takes over the heap that the test runner has left, so that the second gets a new one.
    on_new_thread(|| {
        on_new_thread(|| {
            std_clocks::seal();
            settle_foldhash();
            while let Some(files) = orders.next_order() {
                let Ok(child) = sys::fork(|| drop(run(files, systems))) else { return };
                orders.next_order::<0>();
                _ = (process::kill_process(child, Signal::KILL), process::kill_process_group(child, Signal::KILL));
                let ended = rustix::io::retry_on_intr(|| process::waitpid(Some(child), WaitOptions::empty()));
                drop(orders.send(&ended.ok().flatten().map_or(0, |(_, status)| status.as_raw())));
            }
        });
    });
}

/// Has foldhash choose its process-wide seed now, for which it may look at the address of a small allocation.
fn settle_foldhash() {
    // Starting the thread has freed a few blocks of the copy's heap, which would be handed out first.
    (0..16).for_each(|_| std::mem::forget(black_box(Box::new(0u8))));
    black_box((foldhash::fast::RandomState::default(), foldhash_0_1::fast::RandomState::default()));
}

/// Stands in for the addresses that ahash mixes into each hasher.
struct AhashSource(AtomicUsize);

impl ahash::random_state::RandomSource for AhashSource {
    fn gen_hasher_seed(&self) -> usize {
        Rng::new(self.0.fetch_add(1, Relaxed) as u64).bits() as usize
    }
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
    let Request { system, plan, shape, traced, halt } = channel.receive()?;
    let progress = Arc::new(Progress::new(halt, Some(sys::share(signs.as_fd())?)));

    let mut rng = Rng::new(plan.seed).named("sealed");
    sys::seal_randomness(rng.named("getrandom"));
    fastrand::seed(rng.bits());
    _ = ahash::random_state::set_random_source(AhashSource(AtomicUsize::new(rng.bits() as usize)));
    let mut simulate = || systems[system].simulate_here(plan.clone(), shape.clone(), traced);
    let run = progress.during(|| at_depth(rng.below(DEPTHS), &mut simulate));
    io::stdout().flush()?;
    channel.send(&run)
}
