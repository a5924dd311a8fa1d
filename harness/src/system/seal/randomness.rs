//! What each process gets when it asks the kernel for randomness.
//!
//! Allocators ask too, so nothing here allocates, and only the copy takes a lock.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use faultline_nemesis::Rng;

/// As much as `rand` and proptest ask for to seed a generator. Hashers and uuid ask for other amounts.
pub(super) type Seed = [u8; 32];

/// How many of a thread's seeds are remembered from one call to the next.
const SEEDS_MAX: usize = 8;

static IS_SEALED: AtomicBool = AtomicBool::new(false);
static IS_COPY: AtomicBool = AtomicBool::new(false);
/// Keys the next draw.
static DRAWS: AtomicU64 = AtomicU64::new(0);
static AHASHERS: AtomicUsize = AtomicUsize::new(0);
/// The program's seeds, for the copy's generators: a test that makes up its system at random must make the same there.
static INHERITED: Mutex<VecDeque<Seed>> = Mutex::new(VecDeque::new());

thread_local! {
    static DRAWN: Cell<[Option<Seed>; SEEDS_MAX]> = const { Cell::new([None; SEEDS_MAX]) };
}

/// Stands in for the addresses that ahash mixes into each hasher.
struct AhashSource;

impl ahash::random_state::RandomSource for AhashSource {
    fn gen_hasher_seed(&self) -> usize {
        Rng::new(AHASHERS.fetch_add(1, Relaxed) as u64).bits() as usize
    }
}

fn seal(rng: &mut Rng, is_copy: bool) {
    DRAWS.store(rng.bits(), Relaxed);
    AHASHERS.store(rng.bits() as usize, Relaxed);
    IS_COPY.store(is_copy, Relaxed);
    IS_SEALED.store(true, Relaxed);
    _ = ahash::random_state::set_random_source(AhashSource);
}

/// Makes the copy's the same every time, since runs inherit any hasher that it has made.
pub(super) fn seal_copy(thread: &str) {
    seal(&mut Rng::new(0).named(thread), true);
}

pub(super) fn seal_run(mut rng: Rng) {
    seal(&mut rng, false);
    fastrand::seed(rng.bits());
}

/// The bytes of a draw of this `length`, unless it is for the kernel.
pub(super) fn draw(length: usize) -> Option<impl Iterator<Item = u8>> {
    IS_SEALED.load(Relaxed).then_some(())?;
    let is_inherited = length == size_of::<Seed>() && IS_COPY.load(Relaxed);
    let inherited = is_inherited.then(|| INHERITED.lock().ok()?.pop_front()).flatten();
    let mut rng = Rng::new(if inherited.is_some() { 0 } else { DRAWS.fetch_add(1, Relaxed) });
    Some(inherited.into_iter().flatten().chain(std::iter::repeat_with(move || rng.bits() as u8)))
}

/// Takes note of what the kernel has given this thread.
pub(super) fn remember(bytes: &[u8]) {
    let mut drawn = DRAWN.get();
    drawn.iter_mut().filter(|seed| seed.is_none()).take(1).for_each(|free| *free = bytes.try_into().ok());
    DRAWN.set(drawn);
}

/// The seeds that this thread has drawn since it was last asked.
pub(super) fn take_drawn() -> Vec<Seed> {
    DRAWN.take().into_iter().flatten().collect()
}

pub(super) fn inherit(seeds: Vec<Seed>) {
    INHERITED.lock().into_iter().for_each(|mut inherited| *inherited = seeds.iter().copied().collect());
}
