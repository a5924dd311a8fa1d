//! HTTP on the simulated network: a [`Connector`] for hyper's client and, with the feature `axum`, a `Listener`.
//!
//! A server is reached by its host name, as in `http://n0:8080/`. `harness/examples/tokio/axum` is a whole service.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use hyper::Uri;
use hyper::body::Body;
use hyper::rt::{Read, ReadBufCursor, Write};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::{Connected, Connection};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use turmoil::net::TcpStream;

/// A pooling HTTP client, as `Client::builder(TokioExecutor::new()).build_http()` gives for the real network.
pub fn client<B: Body<Data: Send> + Send>() -> Client<Connector, B> {
    Client::builder(TokioExecutor::new()).pool_timer(TokioTimer::new()).build(Connector)
}

/// Opens simulated connections, for hyper-util's client or any other that takes a tower service from URIs to streams.
#[derive(Clone, Copy, Debug, Default)]
pub struct Connector;

impl tower_service::Service<Uri> for Connector {
    type Response = Stream;
    type Error = io::Error;
    type Future = Pin<Box<dyn Future<Output = io::Result<Stream>> + Send>>;

    fn poll_ready(&mut self, _cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, uri: Uri) -> Self::Future {
        Box::pin(async move {
            let nameless = || io::Error::new(io::ErrorKind::InvalidInput, format!("`{uri}` names no host"));
            let usual_port = if uri.scheme_str() == Some("https") { 443 } else { 80 };
            let address = format!("{}:{}", uri.host().ok_or_else(nameless)?, uri.port_u16().unwrap_or(usual_port));
            TcpStream::connect(address).await.map(Stream::from)
        })
    }
}

/// A simulated connection, as hyper reads and writes one. A server that uses hyper alone makes it from what it accepts.
#[derive(Debug)]
pub struct Stream(TokioIo<TcpStream>);

impl From<TcpStream> for Stream {
    fn from(stream: TcpStream) -> Self {
        Self(TokioIo::new(stream))
    }
}

impl Connection for Stream {
    fn connected(&self) -> Connected {
        Connected::new()
    }
}

impl Read for Stream {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: ReadBufCursor<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, buffer)
    }
}

impl Write for Stream {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(cx)
    }
}

#[cfg(feature = "axum")]
pub use listener::Listener;

#[cfg(feature = "axum")]
mod listener {
    use std::io;
    use std::net::{Ipv4Addr, SocketAddr};

    use turmoil::net::{TcpListener, TcpStream};

    /// What `axum::serve` takes in place of tokio's `TcpListener`.
    pub struct Listener(TcpListener);

    impl Listener {
        /// Listens on a port of this host.
        pub async fn bind(port: u16) -> io::Result<Self> {
            TcpListener::bind((Ipv4Addr::UNSPECIFIED, port)).await.map(Self)
        }
    }

    impl axum::serve::Listener for Listener {
        type Io = TcpStream;
        type Addr = SocketAddr;

        async fn accept(&mut self) -> (TcpStream, SocketAddr) {
            self.0.accept().await.expect("a simulated listener does not fail")
        }

        fn local_addr(&self) -> io::Result<SocketAddr> {
            self.0.local_addr()
        }
    }
}
