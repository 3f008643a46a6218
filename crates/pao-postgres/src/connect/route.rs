//! Logging in at one address, with TLS or without as `sslmode` says.

use std::sync::atomic::Ordering;

use tokio_postgres::config::ChannelBinding;
use tokio_postgres::error::SqlState;
use tokio_postgres::{CancelToken, Client, Config};

use super::login::{Guard, Negotiated, Rules};
use super::servers::Server;
use super::settings::Settings;
use super::socket::{Address, SocketSettings, Unopened};
use super::tls::{self, Mode, Tls};
use crate::error::Error;

pub(super) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The way by which a session was reached. A request to cancel takes it too, so that its key is as
/// well protected as the session.
pub(super) struct Route {
    address: Address,
    socket: SocketSettings,
    tls: Option<Tls>,
}

/// Why an address gave no session.
pub(super) enum Failure {
    /// The server is down or of the wrong kind, so the next address is tried.
    Unavailable(Cause),
    /// The server turned down this kind of encryption, or `psql` is sure to distrust it. The other
    /// kind is tried if `sslmode` allows one.
    Rejected(Cause),
    /// Nothing else is tried. That includes each failure of TLS that `psql` might not have.
    Refused(Cause),
    /// A file or setting cannot be used.
    Unusable(Error),
}

/// Logs in at one address of a server.
pub(super) async fn open(
    settings: &Settings,
    server: &Server,
    address: &Address,
) -> Result<(Client, Route), Failure> {
    let attempt = Attempt { settings, server, address, config: settings.login(server) };
    let mode = match address {
        Address::Tcp(_) => settings.tls.mode,
        Address::Local(_) => Mode::Disable,
    };
    let mut with_tls = mode >= Mode::Prefer;
    let first = match attempt.run(&mut with_tls).await {
        Err(Failure::Rejected(cause))
            if mode == if with_tls { Mode::Prefer } else { Mode::Allow } =>
        {
            cause
        }
        result => return result,
    };
    let had_tls = with_tls;
    let (before, after) = if had_tls { ("with", "without") } else { ("without", "with") };
    match attempt.run(&mut !had_tls).await {
        Ok(session) if had_tls => {
            tracing::warn!("the connection to {server} is not encrypted, as TLS failed: {first}");
            Ok(session)
        }
        Err(Failure::Rejected(second) | Failure::Refused(second)) => {
            Err(Failure::Refused(format!("{before} TLS: {first}; {after} TLS: {second}").into()))
        }
        result => result,
    }
}

struct Attempt<'a> {
    settings: &'a Settings,
    server: &'a Server,
    address: &'a Address,
    config: Config,
}

impl Attempt<'_> {
    /// Opens a socket and logs in. `with_tls` turns false if the server has none.
    async fn run(&self, with_tls: &mut bool) -> Result<(Client, Route), Failure> {
        let Self { settings, server, address, config } = self;
        let mut stream = settings.socket.open(address).await.map_err(|error| match error {
            Unopened::Unreachable(error) => Failure::Unavailable(error.into()),
            Unopened::WrongPeer(error) => Failure::Refused(error.into()),
        })?;
        if *with_tls && !settings.tls.is_direct {
            *with_tls = tls::ask(&mut stream).await.map_err(|e| Failure::Refused(e.into()))?;
            if !*with_tls && settings.tls.mode != Mode::Prefer {
                return Err(Failure::Refused("the server does not support TLS".into()));
            }
        }
        // Like libpq, this reads no certificate until a server agrees to TLS.
        let tls = with_tls.then(|| Tls::load(&settings.tls, server.host.as_deref())).transpose();
        let tls = tls.map_err(Failure::Unusable)?;
        let mut hash = None;
        if let Some(tls) = &tls {
            (stream, hash) = tls.handshake(stream).await.map_err(|failed| match failed {
                tls::Failed::AsInLibpq(cause) => Failure::Rejected(cause.into()),
                tls::Failed::Otherwise(cause) => Failure::Refused(cause.into()),
            })?;
        }

        let rules = Rules {
            methods: settings.methods.clone(),
            lacks_certificate: settings.tls.requires_certificate
                && !tls.as_ref().is_some_and(Tls::sent_certificate),
            cannot_bind: match (&tls, &hash) {
                (None, _) => Some("there is no TLS, so something in between has removed it"),
                (_, None) if config.get_channel_binding() != ChannelBinding::Disable => Some(
                    "that is not supported with its certificate's signature algorithm; \
                     channel_binding=disable does without",
                ),
                _ => None,
            },
        };
        let guard = Guard::new(stream, hash, Some(rules));
        let admission = guard.admission();
        let (client, driver) = config.connect_raw(guard, Negotiated).await.map_err(|error| {
            let is_admitted = admission.load(Ordering::SeqCst);
            match error.code() {
                Some(&SqlState::CANNOT_CONNECT_NOW) => Failure::Unavailable(explain(error)),
                // libpq also repeats a wrong password without TLS, which only exposes it.
                Some(code)
                    if !is_admitted
                        && (!*with_tls
                            || *code == SqlState::INVALID_AUTHORIZATION_SPECIFICATION) =>
                {
                    Failure::Rejected(explain(error))
                }
                _ => Failure::Refused(explain(error)),
            }
        })?;
        // Its error also reaches whoever waits for an answer.
        tokio::spawn(driver);
        if settings.prefers_gssapi && !*with_tls && matches!(address, Address::Tcp(_)) {
            tracing::warn!(
                "the connection to {server} is not encrypted; psql may encrypt it with GSSAPI, \
                 which is not supported (gssencmode=disable ends this warning)"
            );
        }
        Ok((client, Route { address: (*address).clone(), socket: settings.socket.clone(), tls }))
    }
}

impl Route {
    pub(super) async fn cancel(&self, token: &CancelToken) -> Result<(), Cause> {
        let request = async {
            let mut stream = (self.socket.open(&self.address).await)
                .map_err(|(Unopened::Unreachable(error) | Unopened::WrongPeer(error))| error)?;
            if let Some(tls) = &self.tls {
                if !tls.is_direct() && !tls::ask(&mut stream).await? {
                    return Err("the server no longer supports TLS".into());
                }
                (stream, _) = (tls.handshake(stream).await)
                    .map_err(|(tls::Failed::AsInLibpq(e) | tls::Failed::Otherwise(e))| e)?;
            }
            let stream = Guard::new(stream, None, None);
            token.cancel_query_raw(stream, Negotiated).await.map_err(explain)
        };
        in_time(&self.socket, request).await?
    }
}

/// Keeps to `connect_timeout`, which also covers a server that accepts and stays silent.
pub(super) async fn in_time<T>(
    socket: &SocketSettings,
    work: impl Future<Output = T>,
) -> Result<T, Cause> {
    let Some(limit) = socket.timeout else { return Ok(work.await) };
    tokio::time::timeout(limit, work).await.map_err(|_| "it did not answer in time".into())
}

/// The driver's outermost message ("db error", "invalid configuration") says less than its cause.
pub(super) fn explain(error: tokio_postgres::Error) -> Cause {
    let message = error.to_string();
    match error.into_source() {
        Some(cause) if cause.to_string() == "password missing" => {
            "it asks for a password; put one in PGPASSWORD or ~/.pgpass".into()
        }
        Some(cause) => cause,
        None => message.into(),
    }
}
