//! Turns a panic in the system under test into a value, without the usual noise on standard error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Runs `code`, giving the message and place of its panic if it has one. Other threads' panics print as before.
pub(crate) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| match CATCHING.get() {
            true => PLACE.set(info.location().map(|place| format!(" (at {}:{})", place.file(), place.line()))),
            false => previous(info),
        }));
    });

    let outer: bool = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(code));
    CATCHING.set(outer);
    result.map_err(|payload| {
        let literal: Option<&str> = payload.downcast_ref::<&str>().copied();
        let message: Option<&str> = literal.or(payload.downcast_ref::<String>().map(String::as_str));
        format!("{}{}", message.unwrap_or("no message"), PLACE.take().unwrap_or_default())
    })
}
