//! A sharded key-value service: ordinary tokio code, which knows nothing of the harness.
//!
//! Each key belongs to one server, which logs every change before it answers. The others pass requests on to it. A
//! request is a line, `get KEY`, `put KEY VALUE` or `cas KEY FROM TO`, and its answer is the value that the key had,
//! with `-` for none.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use faultline_harness::{tokio, turmoil};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::sync::Mutex;
// A real service would choose between these and their namesakes in `std` and `tokio` with a Cargo feature.
use turmoil::fs::shim::std::fs::{self, File, OpenOptions};
use turmoil::net::{TcpListener, TcpStream};

const PORT: u16 = 6400;
const LOG: &str = "/kv.log";
const NONE: &str = "-";
const FORWARD_TIMEOUT: Duration = Duration::from_millis(100);

pub struct Config {
    /// Every server's host name.
    pub servers: Vec<String>,
    /// This one's.
    pub name: String,
    /// Whether a change is synced before it is acknowledged.
    pub sync: bool,
}

struct Shard {
    values: BTreeMap<String, String>,
    log: File,
    sync: bool,
}

impl Shard {
    fn open(sync: bool) -> io::Result<Self> {
        let log: File = OpenOptions::new().create(true).append(true).open(LOG)?;
        fs::sync_dir("/")?;
        let text: String = fs::read_to_string(LOG)?;
        let changes = text.lines().filter_map(|line| line.split_once(' '));
        Ok(Self { values: changes.map(|(key, value)| (key.to_owned(), value.to_owned())).collect(), log, sync })
    }

    fn perform(&mut self, key: &str, words: &[&str]) -> io::Result<String> {
        let found: String = self.values.get(key).map_or(NONE, String::as_str).to_owned();
        match *words {
            ["put", _, value] => self.set(key, value)?,
            ["cas", _, from, to] if from == found => self.set(key, to)?,
            ["get", _] | ["cas", _, _, _] => {}
            _ => return Err(io::Error::other("unknown request")),
        }
        Ok(found)
    }

    fn set(&mut self, key: &str, value: &str) -> io::Result<()> {
        self.log.write_all(format!("{key} {value}\n").as_bytes())?;
        if self.sync {
            self.log.sync_data()?;
        }
        self.values.insert(key.to_owned(), value.to_owned());
        Ok(())
    }
}

/// Serves until the listener fails.
pub async fn serve(config: Config) -> io::Result<()> {
    let shard: Arc<Mutex<Shard>> = Arc::new(Mutex::new(Shard::open(config.sync)?));
    let (listener, config): (TcpListener, Arc<Config>) = (TcpListener::bind(("0.0.0.0", PORT)).await?, config.into());
    loop {
        let (stream, _) = listener.accept().await?;
        tokio::spawn(converse(Connection(BufReader::new(stream)), shard.clone(), config.clone()));
    }
}

/// Answers one connection's requests. Any error closes it, which tells the client that the outcome is unknown.
async fn converse(mut client: Connection, shard: Arc<Mutex<Shard>>, config: Arc<Config>) -> io::Result<()> {
    loop {
        let request: String = client.receive().await?;
        let words: Vec<&str> = request.split(' ').collect();
        let key: &str = words.get(1).ok_or_else(|| io::Error::other("no key"))?;
        let owner: &str = &config.servers[key.bytes().map(usize::from).sum::<usize>() % config.servers.len()];
        let answer: String = if owner == config.name {
            shard.lock().await.perform(key, &words)?
        } else {
            let forward = async { Connection::to(owner).await?.ask(&request).await };
            tokio::time::timeout(FORWARD_TIMEOUT, forward).await??
        };
        client.send(&answer).await?;
    }
}

/// A stream of lines.
pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub async fn to(server: &str) -> io::Result<Self> {
        Ok(Self(BufReader::new(TcpStream::connect((server, PORT)).await?)))
    }

    pub async fn ask(&mut self, request: &str) -> io::Result<String> {
        self.send(request).await?;
        self.receive().await
    }

    async fn send(&mut self, line: &str) -> io::Result<()> {
        self.0.write_all(format!("{line}\n").as_bytes()).await
    }

    async fn receive(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.0.read_line(&mut line).await?;
        line.strip_suffix('\n').map(str::to_owned).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }
}
