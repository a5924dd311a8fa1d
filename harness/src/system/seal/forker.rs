//! The program's side of a sealed run: it asks a server for a process, watches that, and takes its result.

use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::panic::catch_unwind;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faultline_nemesis::{Invalid, Shape};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::channel::Channel;
use super::server::Request;
use super::sys;
use crate::data::plan::{Blame, Plan, PlanError};
use crate::data::run::Run;
use crate::sim::{Halt, Place, Progress, Recording};

/// How often a run's signs of life are passed on. The watchdog looks half as often.
const POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 10_000_000 };

/// Makes the runs of one call, from any number of threads.
pub(in crate::system) struct Forker {
    servers: Mutex<Servers>,
    /// Whether they come from a clean copy of the program.
    pub(super) is_clean: bool,
}

struct Servers {
    /// Where more are ordered, until the call is over.
    source: Option<Arc<Channel>>,
    all: Vec<Arc<Channel>>,
    idle: Vec<Arc<Channel>>,
}

impl Forker {
    pub(super) fn new(source: Arc<Channel>, is_clean: bool) -> Self {
        // Each job of each test that is running holds four files, which a large machine's usual limit does not allow.
        let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
        _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        Self { servers: Mutex::new(Servers { source: Some(source), all: Vec::new(), idle: Vec::new() }), is_clean }
    }

    fn servers(&self) -> MutexGuard<'_, Servers> {
        self.servers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends every process that it has had started, and waits until they are gone.
    pub(super) fn close(&self) {
        let mut servers = self.servers();
        servers.all.iter().for_each(|server| drop(server.0.shutdown(Shutdown::Both)));
        servers
            .source
            .take()
            .into_iter()
            .for_each(|source| drop(source.order(&[]).and_then(|()| source.receive::<()>())));
    }

    fn idle_server(&self) -> io::Result<Arc<Channel>> {
        let mut servers = self.servers();
        if let Some(idle) = servers.idle.pop() {
            return Ok(idle);
        }
        let (server, theirs) = Channel::open()?;
        servers.source.as_ref().ok_or(io::ErrorKind::NotConnected)?.order(&[theirs.as_fd()])?;
        let server = Arc::new(server);
        servers.all.push(server.clone());
        Ok(server)
    }

    /// Runs a valid plan. If that ends its process, it is run again as far as that point, and fails there.
    pub fn run(&self, system: usize, plan: Plan, shape: Shape, recording: Recording) -> Result<Run, PlanError> {
        let refuse = |cause: String| Err(Invalid::new(format!("cannot make a sealed run: {cause}"))).blame("system");
        if !sys::is_exported() {
            return refuse(
                "the linker has hidden `getrandom`; add `-C link-arg=-Wl,--export-dynamic` to RUSTFLAGS".into(),
            );
        }
        let progress = Progress::current();
        let mut request = Request { system, plan, shape, recording, halt: progress.halt.clone() };
        loop {
            let death = match self.attempt(&request, &progress) {
                Ok(Ok(run)) => return Ok(run),
                Ok(Err(death)) => death,
                Err(cause) => return refuse(cause.to_string()),
            };
            let place = match &request.halt {
                None => progress.place(),
                Some(Halt { place: Place::Start, .. }) => return refuse(format!("its process {death} as it began")),
                Some(_) => Place::Start,
            };
            request.halt = Some(Halt { place, death: Some(death) });
        }
    }

    /// The run, or else what ended its process.
    fn attempt(&self, request: &Request, progress: &Progress) -> io::Result<Result<Run, String>> {
        let server = self.idle_server()?;
        let ((channel, theirs), (reader, writer)) = (Channel::open()?, io::pipe()?);
        let signs = File::from(memfd_create("signs", MemfdFlags::CLOEXEC)?);
        server.order(&[theirs.as_fd(), signs.as_fd(), writer.as_fd()])?;
        drop((theirs, writer));
        progress.advance();

        let mut child =
            Child { channel, signs, steps: 0, output: reader, unfinished_line: Vec::new(), last_words: String::new() };
        let run = child.channel.send(request).and_then(|()| child.watch(progress));
        server.order(&[])?;
        let status = ExitStatus::from_raw(server.receive()?);
        self.servers().idle.push(server);
        match run {
            Err(cause) if progress.is_abandoned() => Err(cause),
            run => Ok(run.map_err(|_| child.death(status))),
        }
    }
}

/// A run's process.
struct Child {
    channel: Channel,
    signs: File,
    /// What its signs last showed.
    steps: u64,
    /// What it prints.
    output: PipeReader,
    unfinished_line: Vec<u8>,
    last_words: String,
}

impl Child {
    /// Passes on its signs of life and what it prints, until it has a result or is gone.
    fn watch(&mut self, progress: &Progress) -> io::Result<Run> {
        while !progress.is_abandoned() {
            let mut files = [PollFd::new(&self.channel.0, PollFlags::IN), PollFd::new(&self.output, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut files, Some(&POLL)))?;
            let [is_over, has_printed] = files.map(|file| !file.revents().is_empty());
            self.pass_on_signs(progress);
            if !(has_printed && self.pass_on_output()?) && is_over {
                self.print(self.unfinished_line.len());
                return self.channel.receive();
            }
        }
        Err(io::Error::other("it is no longer wanted"))
    }

    fn pass_on_signs(&mut self, progress: &Progress) {
        let mut bytes = [[0; 8]; 3];
        // The file is empty until the run has begun.
        drop(self.signs.read_exact_at(bytes.as_flattened_mut(), 0));
        let [steps, stage, actor] = bytes.map(u64::from_ne_bytes);
        progress.signs().stage.store(stage, Relaxed);
        progress.signs().actor.store(actor, Relaxed);
        if std::mem::replace(&mut self.steps, steps) != steps {
            progress.advance();
        }
    }

    /// Says whether there was any.
    fn pass_on_output(&mut self) -> io::Result<bool> {
        let mut bytes = [0; 4096];
        let length = self.output.read(&mut bytes)?;
        self.unfinished_line.extend(&bytes[..length]);
        let last_break = bytes[..length].iter().rposition(|byte| *byte == b'\n');
        last_break.into_iter().for_each(|at| self.print(self.unfinished_line.len() - (length - at - 1)));
        Ok(length > 0)
    }

    /// Prints so many bytes as this thread would, so that the test runner captures them.
    fn print(&mut self, length: usize) {
        let text = String::from_utf8_lossy(self.unfinished_line.drain(..length).as_slice()).into_owned();
        for line in text.lines() {
            // Whether there is a backtrace depends on the environment, and a run's story must not.
            if !line.is_empty() && ![" ", "note: ", "stack backtrace:"].iter().any(|start| line.starts_with(start)) {
                line.clone_into(&mut self.last_words);
            }
            drop(catch_unwind(|| eprintln!("{line}")));
        }
    }

    fn death(&self, status: ExitStatus) -> String {
        match (status.signal(), self.last_words.as_str()) {
            (Some(libc::SIGSEGV), _) => "overflowed its stack, or touched memory that is not its own".to_owned(),
            (Some(libc::SIGABRT), "") => "aborted".to_owned(),
            (Some(libc::SIGABRT), words) => format!("aborted, after printing \"{words}\""),
            (Some(libc::SIGKILL), _) => "was killed, perhaps for want of memory".to_owned(),
            (Some(_), _) => format!("died of {status}"),
            (None, _) => format!("exited with status {}", status.code().unwrap_or_default()),
        }
    }
}
