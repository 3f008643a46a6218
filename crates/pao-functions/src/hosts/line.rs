//! Messages between two machines.

use std::fmt;

use futures::StreamExt;
use futures::stream::BoxStream;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::mpsc::Sender;

/// Carries messages both ways, in order. Each method gives `None` once the other side has dropped
/// its end, or cannot be reached.
pub struct Line {
    sender: Sender<Vec<u8>>,
    receiver: BoxStream<'static, Vec<u8>>,
}

impl Line {
    /// One end of a line.
    pub fn new(sender: Sender<Vec<u8>>, receiver: BoxStream<'static, Vec<u8>>) -> Self {
        Self { sender, receiver: receiver.fuse().boxed() }
    }

    /// Sends bytes.
    pub async fn send(&mut self, message: Vec<u8>) -> Option<()> {
        self.sender.send(message).await.ok()
    }

    /// Waits for bytes.
    pub async fn receive(&mut self) -> Option<Vec<u8>> {
        self.receiver.next().await
    }

    /// Sends JSON.
    pub async fn say(&mut self, message: &(impl Serialize + Sync)) -> Option<()> {
        self.send(serde_json::to_vec(message).ok()?).await
    }

    /// Waits for JSON of this type.
    pub async fn hear<T: DeserializeOwned>(&mut self) -> Option<T> {
        serde_json::from_slice(&self.receive().await?).ok()
    }

    /// The outcome of `work`, which is dropped if the other side speaks or leaves first.
    pub(crate) async fn while_open<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            outcome = work => Some(outcome),
            _ = self.receive() => None,
        }
    }
}

impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Line").finish_non_exhaustive()
    }
}
