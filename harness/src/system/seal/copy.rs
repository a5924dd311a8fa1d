//! The clean copy of the program from which runs are forked.
//!
//! The program itself will not do: its other threads hold locks, have changed statics, tokio's among them, and it was
//! loaded at random addresses. So it is started again, a test binary with only the one test. The copy does what the
//! program did as far as the first call that makes runs, and there forks for as long as the program's call lasts. If the
//! program makes another, the copy is given the result of the first, and goes on to meet it.

use std::any::type_name;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::process::{CommandExt, parent_id};
use std::process::{self, Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{env, panic, thread};

use rustix::process::{Pid, WaitOptions, setpgid, waitpid};

use super::channel::{Channel, encode};
use super::forker::Forker;
use super::{Portable, Sealing, randomness, server, sys, warn_once};
use crate::sim::panics;
use crate::system::System;

/// Tells a process that it is a copy: of which process, and for which of its threads.
const VARIABLE: &str = "FAULTLINE_COPY_OF";
/// How long the copy may take to reach a call.
const ARRIVAL: Duration = Duration::from_secs(60);
/// How long it may take to clear up after itself.
const DEPARTURE: Duration = Duration::from_secs(2);

#[derive(Default)]
enum Role {
    /// This thread has made no call yet.
    #[default]
    Unknown,
    Program(ProgramCopy),
    /// It has no copy that is in step with it, for this reason.
    Alone(String),
    /// This process is the copy, with its channel to the program, and the addresses that it keeps for its servers.
    Copy(Channel, Vec<u8>),
}

/// In a copy: the thread that it follows, and its channel to the program until that thread takes it.
static FOLLOWED: Mutex<Option<(String, Channel)>> = Mutex::new(None);

thread_local! {
    static ROLE: Cell<Role> = const { Cell::new(Role::Unknown) };
}

/// The program's hold on its copy.
struct ProgramCopy {
    process: Child,
    channel: Arc<Channel>,
    /// The result of the call at which it is waiting.
    result: Option<Vec<u8>>,
}

/// Does `work` with these systems' runs sealed. In the copy, it makes the program's runs and gives the program's result.
pub(super) fn call<T: Portable>(systems: &[System], work: impl FnOnce(&[System]) -> T) -> T {
    let outline = |system: &System| {
        let invariants = Vec::from_iter(system.invariant_names());
        format!("{} {:?} {invariants:?} {}", system.name, system.code.node_type(), system.checkers.len())
    };
    let signature = format!("{} {:?}", type_name::<T>(), Vec::from_iter(systems.iter().map(outline)));
    let role = match ROLE.replace(Role::Alone("an earlier call did not return".to_owned())) {
        Role::Unknown => first_role().unwrap_or_else(|cause| Role::Alone(cause.to_string())),
        role => role,
    };
    let copy = match role {
        Role::Copy(program, reserved) => return follow(program, reserved, &signature, systems),
        Role::Program(copy) => copy.meet(&signature),
        Role::Alone(reason) => Err(reason),
        Role::Unknown => unreachable!("it has just been given a role"),
    };
    match copy {
        Ok(mut copy) => {
            let result = through(Forker::new(copy.channel.clone(), true), systems, work);
            copy.result = encode(&result).ok();
            // The copy has not done the work, and so has not drawn what that did.
            randomness::take_drawn();
            ROLE.set(Role::Program(copy));
            result
        }
        Err(reason) => {
            let result = without_copy(&reason, systems, work);
            ROLE.set(Role::Alone(reason));
            result
        }
    }
}

/// Does `work` with runs that `forker` makes.
fn through<T>(forker: Forker, systems: &[System], work: impl FnOnce(&[System]) -> T) -> T {
    /// Ends every process even if `work` panics, or has left a thread that still holds a system.
    struct Closing(Arc<Forker>);
    impl Drop for Closing {
        fn drop(&mut self) {
            self.0.close();
        }
    }
    let forker = Closing(Arc::new(forker));
    let attach = |(position, system): (usize, &System)| match system.sealing {
        Sealing::Wanted => System { sealing: Sealing::Through(forker.0.clone(), position), ..system.clone() },
        _ => system.clone(),
    };
    work(&Vec::from_iter(systems.iter().enumerate().map(attach)))
}

/// The next best thing: runs are forked from the program as it now stands, and so agree with one another at least.
fn without_copy<T>(reason: &str, systems: &[System], work: impl FnOnce(&[System]) -> T) -> T {
    let stand_in = Channel::open().and_then(|(channel, theirs)| {
        drop(panics::catch(|| {}));
        // Left to each run, these would be made from addresses that differ.
        _ = (foldhash::SharedSeed::global_random(), foldhash_0_1::SharedSeed::global_random());
        // Only a lock that this thread holds can be released in the child.
        let mut locks = Some((panics::TRYING.lock(), io::stdout().lock(), io::stderr().lock()));
        let serve = || {
            locks.take();
            _ = setpgid(None, None);
            sys::close_inherited(theirs.as_fd());
            serve(&Channel(theirs.into()), &mut Vec::new(), systems);
        };
        Ok((sys::fork(serve)?, channel))
    });
    match stand_in {
        Ok((process, channel)) => {
            warn_once(&format!(
                "runs are only partly sealed, as {reason}. `select!`, statics and hashbrown may differ in another process"
            ));
            let result = through(Forker::new(Arc::new(channel), false), systems, work);
            reap(process);
            result
        }
        Err(cause) => {
            warn_once(&format!("runs are not sealed, as no process can be started: {cause}"));
            work(systems)
        }
    }
}

fn reap(process: Pid) {
    _ = rustix::io::retry_on_intr(|| waitpid(Some(process), WaitOptions::empty()));
}

/// Forks servers as they are ordered, and then waits for them to end.
fn serve(program: &Channel, reserved: &mut Vec<u8>, systems: &[System]) {
    drop(io::stdout().flush());
    let mut servers = Vec::new();
    while let Some([orders]) = program.next_order() {
        servers.extend(sys::fork(|| server::main(&Channel(orders.into()), std::mem::take(reserved), systems)));
    }
    servers.into_iter().for_each(reap);
    drop(program.send(&()));
}

/// What a call does in the copy.
fn follow<T: Portable>(program: Channel, mut reserved: Vec<u8>, signature: &str, systems: &[System]) -> T {
    let result = program.send(&signature).and_then(|()| {
        serve(&program, &mut reserved, systems);
        let result = program.receive()?;
        randomness::inherit(program.receive()?);
        Ok(result)
    });
    ROLE.set(Role::Copy(program, reserved));
    // The program makes no more calls. Unwinding lets the copy's destructors remove any files that it has made.
    result
        .unwrap_or_else(|_| if cfg!(panic = "unwind") { panic::resume_unwind(Box::new(())) } else { process::exit(0) })
}

/// Whether this is a binary that Cargo has built for tests, going by the hash in its name.
fn is_test_binary() -> bool {
    let name = env::current_exe().ok().and_then(|exe| Some(exe.file_name()?.to_string_lossy().into_owned()));
    let hash = name.as_ref().and_then(|name| name.trim_end_matches(" (deleted)").rsplit_once('-'));
    hash.is_some_and(|(_, hash)| hash.len() == 16 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// The thread that this process follows, if it is a copy.
fn followed() -> Option<String> {
    Some(env::var(VARIABLE).ok()?.strip_prefix(&format!("{} ", parent_id()))?.to_owned())
}

/// Runs before `main`. Says whether this process is a copy, which it readies.
pub(super) fn begin() -> bool {
    let Some(thread) = followed() else { return false };
    let take_stdin = || -> io::Result<Channel> {
        let program = Channel(io::stdin().as_fd().try_clone_to_owned()?.into());
        rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
        randomness::inherit(program.receive()?);
        Ok(program)
    };
    let Ok(program) = take_stdin() else { process::exit(1) };
    randomness::seal_copy(&thread);
    FOLLOWED.lock().is_ok_and(|mut followed| followed.replace((thread, program)).is_none())
}

/// Finds that this process is a copy, or else starts one.
fn first_role() -> io::Result<Role> {
    let thread = thread::current().name().unwrap_or_default().to_owned();
    if let Some((_, program)) = FOLLOWED.lock().ok().and_then(|mut it| it.take_if(|(name, _)| *name == thread)) {
        return Ok(Role::Copy(program, server::reserve()));
    }
    if followed().is_some() {
        return Err(io::Error::other("this process is itself a copy"));
    }

    let mut command = Command::new("/proc/self/exe");
    match thread.as_str() {
        "main" => command.args(env::args_os().skip(1)),
        test if !test.is_empty() && is_test_binary() => {
            command.args(["--exact", test, "--include-ignored", "--nocapture", "--test-threads=1"])
        }
        _ => return Err(io::Error::other("they were asked for on neither a test's own thread nor the main one")),
    };
    let (channel, theirs) = Channel::open()?;
    channel.send(&randomness::take_drawn())?;
    command.arg0(env::args_os().next().unwrap_or_default()).env(VARIABLE, format!("{} {thread}", process::id()));
    // In a group of its own, Ctrl-C does not reach it, and so is not taken for a run's abort.
    command.stdin(theirs).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
    let failed = |cause| io::Error::other(format!("the program cannot be started again: {cause}"));
    let process = sys::fix_addresses(&mut command).spawn().map_err(failed)?;
    Ok(Role::Program(ProgramCopy { process, channel: Arc::new(channel), result: None }))
}

impl ProgramCopy {
    /// Has it go on to its next call, which must be the same as the program's.
    fn meet(mut self, signature: &str) -> Result<Self, String> {
        let (result, channel) = (self.result.take(), &self.channel);
        let arrived = || -> io::Result<String> {
            if let Some(result) = &result {
                channel.send_encoded(result)?;
                channel.send(&randomness::take_drawn())?;
            }
            channel.0.set_read_timeout(Some(ARRIVAL))?;
            channel.receive()
        };
        match arrived() {
            Ok(theirs) if theirs == signature => Ok(self),
            _ => Err("a second copy of the program, started in the same way, did not reach the same call".to_owned()),
        }
    }
}

impl Drop for ProgramCopy {
    fn drop(&mut self) {
        let mut stream = &self.channel.0;
        _ = (stream.shutdown(Shutdown::Write), stream.set_read_timeout(Some(DEPARTURE)));
        _ = io::copy(&mut stream, &mut io::sink());
        _ = (self.process.kill(), self.process.wait());
    }
}
