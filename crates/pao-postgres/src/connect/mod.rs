//! Reaching a server the way `psql` does, and stopping its work.

mod files;
mod parameters;
mod tls;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::{CancelToken, Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::Error;
use parameters::Parameters;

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
    tls: MakeRustlsConnect,
    cancelled: Arc<AtomicBool>,
}

impl Connection {
    /// Connects with a URL, a `key=value` string or a database name. What that leaves open comes
    /// from the service file, the `PG*` variables and the password file, as in `psql`.
    ///
    /// It must be called inside a Tokio runtime.
    pub async fn connect(connection: &str) -> Result<Self, Error> {
        let parameters = Parameters::resolve(connection, &|name| std::env::var(name).ok())?;
        let mut failure = Error::Parameters("there is no host".into());
        for server in parameters.servers()? {
            let config = parameters.config(&server)?;
            let tls = tls::connector(&parameters, &server)?;
            match Self::open(config, tls).await {
                Ok(connection) => return Ok(connection),
                Err(source) => failure = Error::Connect { server: server.to_string(), source },
            }
        }
        Err(failure)
    }

    /// A handle that stops the planning or running under way.
    pub fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    async fn open(
        mut config: Config,
        tls: MakeRustlsConnect,
    ) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        // The driver's own limit covers only the socket, and not a server that stays silent.
        let limit = config.get_connect_timeout().copied();
        let attempt = async {
            match config.connect(tls.clone()).await {
                Err(error)
                    if config.get_ssl_mode() == SslMode::Prefer && tls::is_refusal(&error) =>
                {
                    config.ssl_mode(SslMode::Disable).connect(tls.clone()).await
                }
                result => result,
            }
        };
        let result = match limit {
            Some(limit) => tokio::time::timeout(limit, attempt)
                .await
                .map_err(|_| "it did not answer in time")?,
            None => attempt.await,
        };
        let (client, driver) = result.map_err(explain)?;
        // Its error also reaches whoever waits for an answer.
        tokio::spawn(driver);
        // The server then stops working for a client that was killed. Servers before version 14,
        // and those on Windows, refuse the setting and do without.
        let _ = client.batch_execute("SET client_connection_check_interval = '1s'").await;
        let canceller = Canceller { token: client.cancel_token(), tls, cancelled: Arc::default() };
        Ok(Self { client, canceller, in_transaction: false })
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
        self.token.cancel_query(self.tls.clone()).await.map_err(Error::of)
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

/// The driver's outermost message ("db error", "invalid configuration") says less than its cause.
fn explain(error: tokio_postgres::Error) -> Box<dyn std::error::Error + Send + Sync> {
    let message = error.to_string();
    match error.into_source() {
        Some(cause) if cause.to_string() == "password missing" => {
            "it asks for a password; put one in PGPASSWORD or ~/.pgpass".into()
        }
        Some(cause) => cause,
        None => message.into(),
    }
}
