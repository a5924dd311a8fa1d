//! Power cuts, after which nothing that a host does may count.
//!
//! Its code cannot be stopped in mid-poll, and its tasks cannot be dropped without running their destructors. So from
//! the moment of the cut it is given a copy of its disk, which is thrown away.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::time::{Duration, UNIX_EPOCH};

use faultline_nemesis::Rng;
use tokio::task::coop::unconstrained;
use tokio::time::{Sleep, sleep};
use turmoil::fs::shim::std::fs::File;
use turmoil::fs::{FsHandle, FsHandleGuard};

use super::image::Image;
use crate::sim::panics;

thread_local! {
    /// Held while the code that is running is that of a host with no power.
    static UNPOWERED: Cell<Option<Unpowered>> = const { Cell::new(None) };
}

/// While it lives, files are the copy's and panics go unnoticed.
struct Unpowered {
    _copy: FsHandleGuard,
}

impl Unpowered {
    fn begin(copy: &FsHandle) -> Self {
        panics::overlook(true);
        Self { _copy: copy.enter() }
    }
}

impl Drop for Unpowered {
    fn drop(&mut self) {
        panics::overlook(false);
    }
}

/// Woken by the timer that ends a host's turn, which is before any other host's code runs.
struct EndOfTurn;

impl Wake for EndOfTurn {
    fn wake(self: Arc<Self>) {
        UNPOWERED.take();
    }
}

/// What a disk held as the power went.
struct Cut {
    latest: Image,
    renamed: Vec<PathBuf>,
}

/// One server's disk, and the blank one that stands in for it after a cut.
pub(super) struct Supply {
    /// Known once the server has had a turn.
    disk: RefCell<Option<FsHandle>>,
    copy: RefCell<FsHandle>,
    cut: RefCell<Option<Cut>>,
    end_of_turn: Cell<Option<Pin<Box<Sleep>>>>,
}

/// Only a running host can give a handle to its disk, so one is made for the purpose.
fn blank_disk() -> FsHandle {
    let (mut sim, disk) = (turmoil::Builder::new().epoch(UNIX_EPOCH).rng_seed(0).build(), Rc::new(Cell::new(None)));
    let slot = disk.clone();
    sim.client("blank", async move {
        slot.set(Some(FsHandle::current()));
        Ok(())
    });
    sim.step().ok().and_then(|_| disk.take()).expect("the host has had its turn")
}

/// How many descriptors the entered disk has given out. Turmoil tells that only in a file's `Debug` form.
fn descriptors() -> usize {
    let file = format!("{:?}", File::create("/.descriptors"));
    file.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok()).unwrap_or(0)
}

impl Supply {
    pub fn new() -> Self {
        Self { disk: None.into(), copy: blank_disk().into(), cut: None.into(), end_of_turn: None.into() }
    }

    /// Call it in the server's own turn.
    pub fn connect(&self) {
        self.disk.replace(Some(FsHandle::current()));
    }

    /// Notes what the disk holds, and copies it. Says whether that had yet to be done.
    fn cut(&self) -> bool {
        if self.cut.borrow().is_some() {
            return false;
        }
        let (latest, renamed, descriptors) = {
            let _disk = self.disk.borrow().as_ref().map(FsHandle::enter);
            let latest = Image::take();
            let renamed = latest.renamed();
            (latest, renamed, descriptors())
        };
        let _copy = self.copy.borrow().enter();
        // A destructor that fails to sync may panic, and a second that did so meanwhile would abort the process.
        let created = File::create("/.descriptors");
        std::iter::once(created)
            .chain((1..descriptors).map(|_| File::open("/.descriptors")))
            .for_each(std::mem::forget);
        latest.restore();
        self.cut.replace(Some(Cut { latest, renamed }));
        true
    }

    /// Cuts the power in the middle of the server's own turn, and says whether it was still on.
    pub fn cut_in_turn(&self) -> bool {
        let was_on = self.cut();
        if was_on {
            UNPOWERED.set(Some(Unpowered::begin(&self.copy.borrow())));
            let mut timer = Box::pin(sleep(Duration::ZERO));
            _ = Pin::new(&mut unconstrained(&mut timer))
                .poll(&mut Context::from_waker(&Waker::from(Arc::new(EndOfTurn))));
            self.end_of_turn.set(Some(timer));
        }
        was_on
    }

    /// Cuts the power if it is still on, has the server's tasks dropped by `reboot`, and tears its unsynced writes if
    /// given a generator.
    pub fn cycle(&self, tear: Option<Rng>, reboot: impl FnOnce()) {
        self.end_of_turn.take();
        self.cut();
        let unpowered = Unpowered::begin(&self.copy.replace(blank_disk()));
        reboot();
        drop(unpowered);

        if let Some((Cut { latest, renamed }, rng)) = self.cut.take().zip(tear) {
            let _disk = self.disk.borrow().as_ref().map(FsHandle::enter);
            Image::take().tear(&latest, &renamed, rng);
        }
    }
}

impl Drop for Supply {
    /// A run may be ended in the middle of a turn.
    fn drop(&mut self) {
        UNPOWERED.take();
    }
}
