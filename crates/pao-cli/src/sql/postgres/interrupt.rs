//! Ctrl-C, which must also stop the server's work.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use pao_postgres::Canceller;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::exit::Exit;
use crate::sql::functions::Listener;

/// How long to wait for a server that does not answer, and then for work that is stuck writing.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Interrupt {
    canceller: Arc<OnceLock<Canceller>>,
    /// Turns true once the server has been told.
    is_over: watch::Receiver<bool>,
}

impl Interrupt {
    /// Listens in a task of its own, since the work may block its thread.
    /// Calls of the client that are under way must be stored first, so with those it only tells the
    /// server.
    pub(super) fn listen(has_functions: bool) -> Result<Self> {
        let mut listener = Listener::new().context("cannot listen for Ctrl-C")?;
        let canceller = Arc::new(OnceLock::<Canceller>::new());
        let (sender, is_over) = watch::channel(false);
        let this = Self { canceller: canceller.clone(), is_over };
        tokio::spawn(async move {
            listener.next().await;
            if let Some(canceller) = canceller.get() {
                // If this fails, the server notices when the connection closes.
                let _ = timeout(PATIENCE, canceller.cancel()).await;
            }
            if has_functions {
                return std::future::pending().await;
            }
            sender.send_replace(true);
            sleep(PATIENCE).await;
            std::process::exit(Exit::Interrupted as i32);
        });
        Ok(this)
    }

    pub(super) fn cancel_with(&self, canceller: Canceller) {
        self.canceller.get_or_init(|| canceller);
    }

    /// Does the work, unless it is interrupted.
    pub(super) async fn guard<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut is_over = self.is_over.clone();
        tokio::select! {
            biased;
            _ = is_over.wait_for(|is_over| *is_over) => Err(interrupted()),
            result = work => result,
        }
    }
}

pub(super) fn interrupted() -> anyhow::Error {
    Exit::Interrupted.because(anyhow!("interrupted"))
}
