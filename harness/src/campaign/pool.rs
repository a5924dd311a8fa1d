//! Threads that make runs, for a caller that takes the results in order.

use std::num::NonZeroUsize;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::{io, thread};

use faultline_nemesis::Invalid;

use crate::data::plan::{Blame, PlanError};
use crate::sim::Progress;

/// Users' code may recurse deeply in a debug build, and an overflow would end the whole process. Untouched pages cost
/// nothing.
const STACK_BYTES: usize = 64 << 20;

type Job = Box<dyn FnOnce() + Send>;

/// Nobody joins its threads, since they may hang. The rest end once it is dropped.
pub(super) struct Pool {
    /// How many threads have yet to be started.
    unstarted: usize,
    assign: Sender<Job>,
    queue: Arc<Mutex<Receiver<Job>>>,
}

/// Work that a pool has been given. Dropping it abandons the work.
pub(super) struct Pending<T> {
    pub progress: Arc<Progress>,
    pub result: Receiver<T>,
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        self.progress.abandon();
    }
}

impl Pool {
    pub fn new(threads: NonZeroUsize) -> Self {
        let (assign, queue) = mpsc::channel();
        Self { unstarted: threads.get(), assign, queue: Arc::new(Mutex::new(queue)) }
    }

    /// Has `work` done, with its runs reporting to `progress`.
    pub fn submit<T: Send + 'static>(
        &mut self,
        progress: Progress,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Pending<T>, PlanError> {
        if self.unstarted > 0 {
            self.unstarted -= 1;
            self.add_thread()?;
        }
        let (progress, (done, result)) = (Arc::new(progress), mpsc::channel());
        let theirs = progress.clone();
        let job = move || {
            if !theirs.is_abandoned() {
                drop(done.send(theirs.during(work)));
            }
        };
        self.assign.send(Box::new(job)).expect("the pool holds the queue");
        Ok(Pending { progress, result })
    }

    /// Starts another thread, as is needed for each that hangs.
    pub fn add_thread(&self) -> Result<(), PlanError> {
        let queue = self.queue.clone();
        let work = move || {
            while let Some(job) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                job();
            }
        };
        let refused = |cause: io::Error| Invalid::new(format!("cannot start a thread: {cause}"));
        let builder = thread::Builder::new().name("simulation".to_owned()).stack_size(STACK_BYTES);
        builder.spawn(work).map(drop).map_err(refused).blame("jobs")
    }
}
