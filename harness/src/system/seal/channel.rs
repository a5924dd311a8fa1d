//! How the processes of a sealed run talk to one another.

use std::io::{self, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;

use rustix::io::retry_on_intr;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    recvmsg, sendmsg,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Room for the most files that one order carries.
const ROOM: usize = rustix::cmsg_space!(ScmRights(3));

pub(super) struct Channel(pub UnixStream);

pub(super) fn encode(value: &impl Serialize) -> io::Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(io::Error::other)
}

impl Channel {
    /// A channel, and the other end of it to give away.
    pub fn open() -> io::Result<(Self, OwnedFd)> {
        UnixStream::pair().map(|(ours, theirs)| (Self(ours), theirs.into()))
    }

    pub fn send(&self, value: &impl Serialize) -> io::Result<()> {
        self.send_encoded(&encode(value)?)
    }

    pub fn send_encoded(&self, bytes: &[u8]) -> io::Result<()> {
        (&self.0).write_all(&[&bytes.len().to_le_bytes(), bytes].concat())
    }

    pub fn receive<T: DeserializeOwned>(&self) -> io::Result<T> {
        let mut length = [0; size_of::<usize>()];
        (&self.0).read_exact(&mut length)?;
        // A program may write something of its own here by mistake, so the length is not trusted with memory.
        let mut bytes = Vec::new();
        (&self.0).take(usize::from_le_bytes(length) as u64).read_to_end(&mut bytes)?;
        postcard::from_bytes(&bytes).map_err(io::Error::other)
    }

    /// Asks for a process, which is given these files. With none, it asks for what was started to be ended.
    pub fn order(&self, files: &[BorrowedFd<'_>]) -> io::Result<()> {
        let mut room = [MaybeUninit::uninit(); ROOM];
        let mut extras = SendAncillaryBuffer::new(&mut room);
        extras.push(SendAncillaryMessage::ScmRights(files));
        retry_on_intr(|| sendmsg(&self.0, &[IoSlice::new(&[0])], &mut extras, SendFlags::NOSIGNAL))?;
        Ok(())
    }

    /// The files of the next order. None if it has not that many, or if there will be no more orders.
    pub fn next_order<const FILES: usize>(&self) -> Option<[OwnedFd; FILES]> {
        let mut room = [MaybeUninit::uninit(); ROOM];
        let mut extras = RecvAncillaryBuffer::new(&mut room);
        retry_on_intr(|| recvmsg(&self.0, &mut [IoSliceMut::new(&mut [0])], &mut extras, RecvFlags::CMSG_CLOEXEC))
            .ok()?;
        let Some(RecvAncillaryMessage::ScmRights(files)) = extras.drain().next() else { return None };
        Vec::from_iter(files).try_into().ok()
    }
}
