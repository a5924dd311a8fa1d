//! All of the harness's `unsafe`: standing in for three of libc's functions, making processes, and fixing addresses.
//!
//! A program's own definition of a function takes the place of libc's, for Rust and C alike. Outside a sealed run these
//! pass each call on unchanged. Std's clocks come down to `clock_gettime`. `HashMap` and the crate `getrandom` come
//! down to `getrandom`, which that crate reached through `syscall` until its version 0.3.

#![expect(unsafe_code, reason = "this is the one place for it")]

use std::arch::naked_asm;
use std::ffi::{CStr, c_int, c_long, c_uint, c_void};
use std::hint::black_box;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::os::unix::fs::FileTypeExt;
use std::os::unix::process::CommandExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{fs, io, mem, ptr, slice};

use rustix::process::Pid;

use super::randomness;
use crate::sim::Signs;
use crate::sim::std_clocks::{self, StdClock};

/// What `Instant` starts from. It leaves room to subtract, and is past the real clock, against which threads wait.
const UPTIME: Duration = Duration::from_secs(1_000_000_000);
/// What `SystemTime` adds to a party's wall clock, so that a run begins as 2026 does. Code may balk at 1970.
const ERA: Duration = Duration::from_secs(1_767_225_600 - 1000);

/// Users' code may recurse deeply in a debug build. Untouched pages cost nothing.
const STACK_BYTES: usize = 64 << 20;
/// Far from wherever Linux puts a program, its heap and its libraries.
const STACK_ADDRESS: usize = 0x20_0000_0000;

#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = before_main;

extern "C" fn before_main() {
    /// Replaces what foldhash has made of this process's addresses, for which it has no function.
    unsafe fn replace<T>(chosen: &'static T, fixed: &'static T) {
        // SAFETY: foldhash keeps it in an `UnsafeCell`. Nothing has used it or can be reading it, before `main`.
        unsafe { black_box(ptr::from_ref(chosen).cast_mut()).write_volatile(ptr::read(fixed)) }
    }
    if super::copy::begin() {
        // SAFETY: as above.
        unsafe {
            replace(foldhash::SharedSeed::global_random(), foldhash::SharedSeed::global_fixed());
            replace(foldhash_0_1::SharedSeed::global_random(), foldhash_0_1::SharedSeed::global_fixed());
        }
    }
}

/// Libc's own definition of `name`. It takes no lock, since std's locks come here to wait.
fn original(name: &CStr, found: &AtomicPtr<c_void>) -> *mut c_void {
    if found.load(Relaxed).is_null() {
        // SAFETY: the name is a C string.
        found.store(unsafe { libc::dlsym(libc::RTLD_NEXT, name.as_ptr()) }, Relaxed);
    }
    found.load(Relaxed)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(id: libc::clockid_t, time: *mut libc::timespec) -> c_int {
    type Original = unsafe extern "C" fn(libc::clockid_t, *mut libc::timespec) -> c_int;
    static ORIGINAL: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
    let reading = match id {
        libc::CLOCK_MONOTONIC | libc::CLOCK_MONOTONIC_RAW | libc::CLOCK_MONOTONIC_COARSE | libc::CLOCK_BOOTTIME => {
            std_clocks::read(StdClock::Monotonic).map(|reading| UPTIME + reading)
        }
        libc::CLOCK_REALTIME | libc::CLOCK_REALTIME_COARSE | libc::CLOCK_TAI => {
            std_clocks::read(StdClock::Wall).map(|reading| ERA + reading)
        }
        _ => None,
    };
    let Some(reading) = reading else {
        // SAFETY: libc has the function, with this signature, and the caller keeps its contract.
        return unsafe { mem::transmute::<*mut c_void, Original>(original(c"clock_gettime", &ORIGINAL))(id, time) };
    };
    // SAFETY: the caller gives room for a `timespec`.
    unsafe { time.write(libc::timespec { tv_sec: reading.as_secs() as i64, tv_nsec: reading.subsec_nanos().into() }) };
    0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut c_void, length: usize, flags: c_uint) -> isize {
    // SAFETY: the caller keeps the contract of the system call, which is the same.
    unsafe { answer(libc::SYS_getrandom, buffer as c_long, length as c_long, flags.into(), 0, 0, 0) as isize }
}

/// Rust cannot define a variadic function. On these processors its arguments arrive just as [`answer`]'s do.
#[unsafe(no_mangle)]
#[unsafe(naked)]
unsafe extern "C" fn syscall() {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("jmp {}", sym answer);
    #[cfg(target_arch = "aarch64")]
    naked_asm!("b {}", sym answer);
}

unsafe extern "C" fn answer(call: c_long, a: c_long, b: c_long, c: c_long, d: c_long, e: c_long, f: c_long) -> c_long {
    type Original = unsafe extern "C" fn(c_long, ...) -> c_long;
    static ORIGINAL: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
    let is_draw = call == libc::SYS_getrandom && b > 0;
    if let Some(bytes) = is_draw.then(|| randomness::draw(b as usize)).flatten() {
        // SAFETY: the caller gives room for `b` bytes at `a`, which need not be initialised.
        let buffer = unsafe { slice::from_raw_parts_mut(a as *mut mem::MaybeUninit<u8>, b as usize) };
        buffer.iter_mut().zip(bytes).for_each(|(place, byte)| _ = place.write(byte));
        return b;
    }
    // SAFETY: libc has the function, with this signature, and the caller keeps its contract.
    let result =
        unsafe { mem::transmute::<*mut c_void, Original>(original(c"syscall", &ORIGINAL))(call, a, b, c, d, e, f) };
    if is_draw && result == b {
        // SAFETY: the kernel has just filled it.
        randomness::remember(unsafe { slice::from_raw_parts(a as *const u8, b as usize) });
    }
    result
}

/// Whether a crate that looks for `getrandom` as the program runs finds the one above.
pub(super) fn is_exported() -> bool {
    // SAFETY: the name is a C string.
    unsafe {
        libc::dlsym(libc::RTLD_DEFAULT, c"getrandom".as_ptr()) != libc::dlsym(libc::RTLD_NEXT, c"getrandom".as_ptr())
    }
}

/// Does `work` in a copy of this process, which has only this thread, and never returns into its caller's code.
pub(super) fn fork(work: impl FnOnce()) -> io::Result<Pid> {
    // SAFETY: glibc keeps its allocator usable in the child. Any other lock that a lost thread held stays held, which
    // can block the child but not corrupt it.
    match unsafe { libc::fork() } {
        0 => {
            let status = if catch_unwind(AssertUnwindSafe(work)).is_ok() { 0 } else { 101 };
            // SAFETY: it ends the process, without the exit handlers that belong to the parent.
            unsafe { libc::_exit(status) }
        }
        child => Pid::from_raw(child.max(0)).ok_or_else(io::Error::last_os_error),
    }
}

/// In a forked process: closes the sockets and pipes that it inherited, whose other ends wait for them to close.
pub(super) fn close_inherited(kept: BorrowedFd<'_>) {
    let is_stream = |entry: &fs::DirEntry| {
        fs::metadata(entry.path()).is_ok_and(|it| it.file_type().is_socket() || it.file_type().is_fifo())
    };
    let streams = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten().filter(is_stream);
    let streams: Vec<RawFd> = streams.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
    let Ok(nothing) = fs::File::open("/dev/null") else { return };
    for stream in streams.into_iter().filter(|stream| *stream != kept.as_raw_fd()) {
        // SAFETY: the number stays open, so whoever owns it cannot come to use another's file.
        unsafe { libc::dup2(nothing.as_raw_fd(), stream) };
    }
}

/// Has a command's program loaded at the same addresses every time, if the machine allows it.
pub(super) fn fix_addresses(command: &mut Command) -> &mut Command {
    const QUERY: libc::c_ulong = 0xffff_ffff;
    let fix = || {
        // SAFETY: it only reads and sets a flag of this process.
        unsafe { libc::personality((libc::personality(QUERY) | libc::ADDR_NO_RANDOMIZE) as libc::c_ulong) };
        Ok(())
    };
    // SAFETY: `fix` makes system calls and nothing else, as befits a process between fork and exec.
    unsafe { command.pre_exec(fix) }
}

/// Does `work` on a new thread whose stack is always in the same place, and waits for it.
pub(super) fn on_fixed_stack(mut work: &mut (dyn FnMut() + Send)) {
    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: it is the reference below, whose owner waits for this thread.
        unsafe { (*work.cast::<&mut (dyn FnMut() + Send)>())() };
        ptr::null_mut()
    }
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the address is only a hint, so nothing is mapped over. The lowest page stays out of reach, as a guard, and
    // the rest is the thread's alone. The attributes and the thread's id are written before they are read.
    unsafe {
        let stack = libc::mmap(STACK_ADDRESS as *mut c_void, STACK_BYTES, access, kind | libc::MAP_NORESERVE, -1, 0);
        let (mut attributes, mut thread) = (mem::zeroed(), mem::zeroed());
        if stack != libc::MAP_FAILED
            && libc::mprotect(stack, 1, libc::PROT_NONE) == 0
            && libc::pthread_attr_init(&mut attributes) == 0
            && libc::pthread_attr_setstack(&mut attributes, stack, STACK_BYTES) == 0
            && libc::pthread_create(&mut thread, &attributes, start, (&raw mut work).cast()) == 0
        {
            libc::pthread_join(thread, ptr::null_mut());
        }
    }
}

/// The signs of life that a file holds, as memory that is shared with whoever reads the file.
pub(super) fn share(file: BorrowedFd<'_>) -> io::Result<&'static Signs> {
    rustix::fs::ftruncate(file, size_of::<Signs>() as u64)?;
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: the kernel chooses the place. The mapping is aligned, long enough and never undone, and any bytes are
    // valid atomics.
    match unsafe { libc::mmap(ptr::null_mut(), size_of::<Signs>(), access, libc::MAP_SHARED, file.as_raw_fd(), 0) } {
        libc::MAP_FAILED => Err(io::Error::last_os_error()),
        page => Ok(unsafe { &*page.cast::<Signs>() }),
    }
}
