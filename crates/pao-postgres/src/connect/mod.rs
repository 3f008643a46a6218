//! Reaching a server the way `psql` does, and stopping its work.

mod files;
mod login;
mod parameters;
mod route;
mod search;
mod servers;
mod settings;
mod socket;
mod syntax;
mod tls;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio_postgres::error::SqlState;
use tokio_postgres::{CancelToken, Client};

use crate::error::Error;
use parameters::Parameters;
use route::Route;
use settings::Settings;

/// A session with a server. All work on it happens in read-only transactions.
pub struct Connection {
    pub(crate) client: Client,
    canceller: Canceller,
    in_transaction: bool,
}

/// Stops whatever a [`Connection`] is doing, from any task.
#[derive(Clone)]
pub struct Canceller {
    token: CancelToken,
    route: Arc<Route>,
    cancelled: Arc<AtomicBool>,
}

impl Connection {
    /// Connects with a URL, a `key=value` string or a database name. What that leaves open comes
    /// from the service file, the `PG*` variables and the password file, as in `psql`. The
    /// connection is never less safe than that of `psql`: a setting that cannot be honoured is
    /// refused.
    ///
    /// It must be called inside a Tokio runtime.
    pub async fn connect(connection: &str) -> Result<Self, Error> {
        let parameters = Parameters::resolve(connection, &|name| std::env::var_os(name))?;
        let (client, route) = search::connect(&Settings::new(&parameters)?).await?;
        // The server then stops working for a client that was killed. Servers before version 14,
        // and those on Windows, refuse the setting and do without.
        let _ = client.batch_execute("SET client_connection_check_interval = '1s'").await;
        let (token, route) = (client.cancel_token(), Arc::new(route));
        let canceller = Canceller { token, route, cancelled: Arc::default() };
        Ok(Self { client, canceller, in_transaction: false })
    }

    /// A handle that stops the planning or running under way.
    pub fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    /// Starts a transaction that cannot write, after ending one that was abandoned.
    pub(crate) async fn begin(&mut self, then: &str) -> Result<(), Error> {
        self.end().await?;
        self.in_transaction = true;
        let sql = format!("BEGIN READ ONLY; {then}");
        self.client.batch_execute(&sql).await.map_err(|error| self.error(error))
    }

    pub(crate) async fn end(&mut self) -> Result<(), Error> {
        while self.in_transaction {
            match self.client.batch_execute("ROLLBACK").await {
                Ok(()) => self.in_transaction = false,
                // The server may deliver one cancellation twice, the second time a little late.
                Err(error) if error.code() == Some(&SqlState::QUERY_CANCELED) => {}
                Err(error) => return Err(self.error(error)),
            }
        }
        Ok(())
    }

    /// A read-only transaction lets a few writes pass, such as those to large objects. None is ever
    /// committed, so the query's result must not suggest that it was.
    pub(crate) async fn require_unwritten(&self) -> Result<(), Error> {
        let sql = "SELECT WHERE pg_catalog.txid_current_if_assigned() IS NOT NULL";
        if self.client.query_typed(sql, &[]).await.map_err(|error| self.error(error))?.is_empty() {
            return Ok(());
        }
        Err(Error::NotAQuery(
            "the query began to write, and pao only reads; it is rolled back".into(),
        ))
    }

    /// Forgets a cancellation that was meant for earlier work.
    pub(crate) fn reset(&self) {
        self.canceller.cancelled.store(false, Ordering::SeqCst);
    }

    /// Notices a cancellation that came between two statements, where the server ignores it.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.canceller.cancelled.load(Ordering::SeqCst) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn error(&self, error: tokio_postgres::Error) -> Error {
        // A time-out has the same code.
        match self.check() {
            Err(cancelled) if error.code() == Some(&SqlState::QUERY_CANCELED) => cancelled,
            _ => Error::of(error),
        }
    }
}

impl Canceller {
    /// Asks the server to stop. The work under way then ends with [`Error::Cancelled`], and the
    /// connection can be used again.
    pub async fn cancel(&self) -> Result<(), Error> {
        self.cancelled.store(true, Ordering::SeqCst);
        self.route.cancel(&self.token).await.map_err(Error::ConnectionLost)
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Canceller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Canceller").finish_non_exhaustive()
    }
}
