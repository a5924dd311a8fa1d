//! The requests that clients, caches and the origin exchange, as JSON over HTTP.

use std::error::Error;

use axum::body::Body;
use axum::http::{Method, Request, header};
// A real service would choose between this and hyper-util's `HttpConnector` with a Cargo feature.
use faultline_harness::hosts::http::{self, Connector};
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub const PORT: u16 = 8080;

pub type Key = u32;
pub type Failure = Box<dyn Error + Send + Sync>;

/// The body of `PUT /keys/KEY`, which answers with the value that the key had.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Change {
    Set(u64),
    Swap { from: Option<u64>, to: u64 },
}

/// The answer to `GET /leases/KEY`.
#[derive(Serialize, Deserialize)]
pub struct Lease {
    pub value: Option<u64>,
    /// For how long, from when it was asked for, the value is sure not to change.
    pub millis: u64,
}

/// A pool of connections to one server.
#[derive(Clone)]
pub struct Peer {
    client: hyper_util::client::legacy::Client<Connector, Body>,
    name: String,
}

impl Peer {
    pub fn new(name: &str) -> Self {
        Self { client: http::client(), name: name.to_owned() }
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Failure> {
        self.send(Method::GET, path, Body::empty()).await
    }

    pub async fn change(&self, key: Key, change: Change) -> Result<Option<u64>, Failure> {
        self.send(Method::PUT, &format!("/keys/{key}"), serde_json::to_vec(&change)?.into()).await
    }

    async fn send<T: DeserializeOwned>(&self, method: Method, path: &str, body: Body) -> Result<T, Failure> {
        let request = Request::builder()
            .method(method)
            .uri(format!("http://{}:{PORT}{path}", self.name))
            .header(header::CONTENT_TYPE, "application/json")
            .header("x-request-id", Uuid::new_v4().to_string());
        let response = self.client.request(request.body(body)?).await?;
        if !response.status().is_success() {
            return Err(response.status().to_string().into());
        }
        Ok(serde_json::from_slice(&response.into_body().collect().await?.to_bytes())?)
    }
}
