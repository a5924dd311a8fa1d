//! Files that are not text: gzip is unpacked, and the rest are named for what they are.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::ReadError;

/// Any gzip file may unpack to this many bytes.
const UNPACKED_FREELY: u64 = 64 << 20;

/// Past that, it may be this many times its packed size. Real histories pack by 10 to 30 times.
const RATIO_MAX: u64 = 200;

/// Enough to reach the signature of a tar archive.
const HEAD: u64 = 512;

const GZIP: [u8; 2] = [0x1f, 0x8b];

/// The first bytes of the text that `input` holds, and a reader of the rest.
pub(super) fn open<'a>(input: &'a mut dyn Read) -> Result<(Vec<u8>, Box<dyn Read + 'a>), ReadError> {
    let mut input: Box<dyn Read + 'a> = Box::new(input);
    let mut head = read_head(&mut input)?;
    if head.starts_with(&GZIP) {
        let packed = Counted { input: Box::new(Cursor::new(head).chain(input)), bytes: 0 };
        input = Box::new(Gzip { decoder: MultiGzDecoder::new(packed), unpacked: 0 });
        head = read_head(&mut input)?;
    }
    match refusal(&head) {
        Some(cause) => Err(ReadError::Malformed { line: 1, cause: cause.to_owned() }),
        None => Ok((head, input)),
    }
}

fn read_head(input: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(HEAD).read_to_end(&mut head).map(|_| head)
}

fn refusal(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "this is UTF-32; save it as UTF-8",
        [0x1f, 0x8b, ..] => "this file is compressed twice; unpack it first",
        [b'P', b'K', 3, 4, ..] => "this file is compressed with zip; unpack it first",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "this file is compressed with zstd; unpack it first",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "this file is compressed with xz; unpack it first",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => "this file is compressed with bzip2; unpack it first",
        _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => "this is a tar archive; unpack it first",
        [b'J', b'E', b'P', b'S', b'E', b'N', 0, ..] => {
            "this is Jepsen's binary test file, made of Fressian blocks, which is not read; \
             use the history.edn that Jepsen writes beside it"
        }
        // Fressian's codes for a map, a list and a tagged structure. None begins UTF-8 with what follows it here.
        [0xc0 | 0xe4..=0xef, ..] if head.utf8_chunks().next().is_some_and(|chunk| chunk.valid().is_empty()) => {
            "this looks like Fressian, Jepsen's binary format, which is not read; \
             use the history.edn or history.txt that Jepsen writes beside it"
        }
        _ => return None,
    })
}

struct Counted<'a> {
    input: Box<dyn Read + 'a>,
    bytes: u64,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&read| self.bytes += read as u64)
    }
}

struct Gzip<'a> {
    decoder: MultiGzDecoder<Counted<'a>>,
    unpacked: u64,
}

impl Read for Gzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.decoder.read(buffer).map_err(|cause| {
            io::Error::new(cause.kind(), format!("the compressed data is truncated or damaged: {cause}"))
        })?;
        self.unpacked += read as u64;
        if self.unpacked > UNPACKED_FREELY.max(RATIO_MAX * self.decoder.get_ref().bytes) {
            return Err(io::Error::other(format!(
                "it unpacks to more than {} MiB and {RATIO_MAX} times its size, the limit for compressed input; \
                 if it is a history, unpack it first",
                UNPACKED_FREELY >> 20
            )));
        }
        Ok(read)
    }
}
