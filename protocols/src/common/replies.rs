//! The table that lets a state machine execute each request once.

use faultline_harness::RequestId;
use serde::{Deserialize, Serialize};

/// Each client's last executed request, and its reply. One row is enough, as a client has one request open at a time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Replies<Reply>(Vec<(RequestId, Reply)>);

impl<Reply> Replies<Reply> {
    /// Where the row of the client behind `id` is, in any of its lives, or else where it belongs.
    fn row(&self, id: RequestId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&id.client.index, |(last, _)| last.client.index)
    }

    /// Whether this request, or a later one by its client, has been executed.
    pub fn covers(&self, id: RequestId) -> bool {
        self.row(id).is_ok_and(|row| self.0[row].0 >= id)
    }

    /// The reply to this request, if it is its client's last.
    pub fn reply(&self, id: RequestId) -> Option<&Reply> {
        let (last, reply): &(RequestId, Reply) = &self.0[self.row(id).ok()?];
        (*last == id).then_some(reply)
    }

    /// Each client's last request.
    pub fn requests(&self) -> impl Iterator<Item = RequestId> {
        self.0.iter().map(|(last, _)| *last)
    }

    pub fn record(&mut self, id: RequestId, reply: Reply) {
        match self.row(id) {
            Ok(row) => self.0[row] = (id, reply),
            Err(row) => self.0.insert(row, (id, reply)),
        }
    }
}
