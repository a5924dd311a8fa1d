//! Turns a panic in the system under test into a value, without the usual noise on standard error.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Mutex, Once};

use tokio::runtime::{Handle, Id};

/// A panic as it was raised, whoever went on to catch it.
pub(super) struct Panic {
    /// Its message and place.
    pub message: String,
    /// The tokio runtime that it was in.
    pub runtime: Option<Id>,
}

/// Held while the hook is being tried out.
pub(crate) static TRYING: Mutex<()> = Mutex::new(());

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static OVERLOOKING: Cell<bool> = const { Cell::new(false) };
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
    static FIRST: RefCell<Option<Panic>> = const { RefCell::new(None) };
}

fn install_hook() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| if CATCHING.get() { note(info) } else { previous(info) }));
}

/// Sets whether this thread's panics are kept from [`first`], as those of code that would never really have run.
pub(super) fn overlook(overlooking: bool) {
    OVERLOOKING.set(overlooking);
}

pub(super) fn is_overlooking() -> bool {
    OVERLOOKING.get()
}

fn note(info: &PanicHookInfo<'_>) {
    if is_overlooking() {
        return;
    }
    let place: Option<String> = info.location().map(|place| format!(" (at {}:{})", place.file(), place.line()));
    let panic = || Panic {
        message: format!("{}{}", info.payload_as_str().unwrap_or("no message"), place.as_deref().unwrap_or("")),
        runtime: Handle::try_current().ok().map(|handle| handle.id()),
    };
    FIRST.with_borrow_mut(|first| *first = first.take().or_else(|| Some(panic())));
    PLACE.set(place);
}

/// Runs `code`, giving the message and place of its panic if it has one. Other threads' panics print as before.
pub(crate) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);

    let outer: bool = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(code));
    CATCHING.set(outer);
    result.map_err(|payload| {
        let literal: Option<&str> = payload.downcast_ref::<&str>().copied();
        let message: Option<&str> = literal.or(payload.downcast_ref::<String>().map(String::as_str));
        format!("{}{}", message.unwrap_or("no message"), PLACE.take().unwrap_or_default())
    })
}

/// Starts to watch for panics that never reach [`catch`], as tokio swallows those of spawned tasks.
///
/// Only the hook sees them, and the program may have replaced it since it was installed, so it is tried out first.
pub(super) fn watch() {
    let _alone = TRYING.lock();
    FIRST.take();
    drop(catch(|| panic!("Faultline is making sure that it sees panics; this one is harmless")));
    if FIRST.take().is_none() {
        install_hook();
    }
}

/// This thread's first panic since [`watch`] was called.
pub(super) fn first() -> Option<Panic> {
    FIRST.take()
}
