//! Compressed and other binary files.

use std::io::Write;

use faultline_checkers::HistoryFile;
use flate2::Compression;
use flate2::write::GzEncoder;

const EDN: &str = "{:process 0, :type :invoke, :f :read}\n";

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn error(bytes: &[u8]) -> String {
    HistoryFile::read(bytes).unwrap_err().to_string()
}

#[test]
fn gzip_is_read_to_its_last_member() {
    let packed = [gzip(EDN), gzip(EDN)].concat();
    assert_eq!(HistoryFile::read(&packed[..]).unwrap(), HistoryFile::read(EDN.repeat(2).as_bytes()).unwrap());
    assert!(error(&packed[..packed.len() - 3]).contains("truncated or damaged"));
}

#[test]
fn gzip_may_unpack_only_so_far() {
    let member = gzip(format!("{EDN}{}", " ".repeat(4 << 20)));
    assert!(error(&member.repeat(20)).contains("more than 64 MiB and 200 times its size"));
}

#[test]
fn other_binary_files_are_named() {
    let tar = [&b"history.edn"[..], &[0; 246], b"ustar"].concat();
    for (bytes, name) in [
        (&b"\xc0\xed\xcd\xca\xf7\xcd\xdename"[..], "Fressian"),
        (b"\xef\xe3\x0bjepsen/test", "Fressian"),
        (b"JEPSEN\0\0\0\x01", "Fressian"),
        (b"\xfd7zXZ\0", "xz"),
        (&gzip(tar), "tar archive"),
        (&gzip(gzip(EDN)), "compressed twice"),
    ] {
        assert!(error(bytes).contains(name), "{}", error(bytes));
    }
}
