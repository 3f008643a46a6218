//! What the parameters mean. All are checked here, before any server is asked.

use std::path::PathBuf;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslMode, SslNegotiation};

use super::files;
use super::login::Methods;
use super::parameters::Parameters;
use super::servers::Server;
use super::socket::SocketSettings;
use super::syntax::bad;
use super::tls::TlsSettings;
use crate::error::Error;

/// All that is known about how to connect.
pub(super) struct Settings {
    pub(super) servers: Vec<Server>,
    pub(super) shuffles: bool,
    /// The kind of server to look for, and then the kind to settle for.
    pub(super) targets: &'static [Target],
    pub(super) socket: SocketSettings,
    pub(super) tls: TlsSettings,
    pub(super) methods: Methods,
    /// Whether `psql` might encrypt with GSSAPI where there is no TLS.
    pub(super) prefers_gssapi: bool,
    startup: Config,
    passwords: Option<PathBuf>,
}

/// The kind of session that `target_session_attrs` asks for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

const TARGETS: &[(&str, &[Target])] = &[
    ("any", &[Target::Any]),
    ("read-write", &[Target::ReadWrite]),
    ("read-only", &[Target::ReadOnly]),
    ("primary", &[Target::Primary]),
    ("standby", &[Target::Standby]),
    ("prefer-standby", &[Target::Standby, Target::Any]),
];

/// The choices of `channel_binding`, and of `gssencmode` too.
const DEMANDS: &[(&str, ChannelBinding)] = &[
    ("disable", ChannelBinding::Disable),
    ("prefer", ChannelBinding::Prefer),
    ("require", ChannelBinding::Require),
];

impl Settings {
    pub(super) fn new(parameters: &Parameters) -> Result<Self, Error> {
        refuse_unsupported(parameters)?;
        let orders = [("disable", false), ("random", true)];
        let usual_passwords = || parameters.in_home(".pgpass", "postgresql/pgpass.conf");
        Ok(Self {
            servers: Server::all(parameters)?,
            shuffles: parameters.choice("load_balance_hosts", &orders)?.unwrap_or(false),
            targets: parameters.choice("target_session_attrs", TARGETS)?.unwrap_or(&[Target::Any]),
            socket: SocketSettings::new(parameters)?,
            tls: TlsSettings::new(parameters)?,
            methods: Methods::new(parameters.get("require_auth"))?,
            prefers_gssapi: parameters.has_kerberos_cache()
                && parameters.get("gssencmode") != Some("disable"),
            startup: startup(parameters)?,
            passwords: parameters.path("passfile").or_else(usual_passwords),
        })
    }

    /// How the driver logs in to this server, on a stream that is already open.
    pub(super) fn login(&self, server: &Server) -> Config {
        let mut config = self.startup.clone();
        if let (None, Some(file)) = (config.get_password(), &self.passwords) {
            let user = config.get_user().unwrap_or_default();
            let (host, port) = (server.name_for_passwords(), server.port.to_string());
            let wanted = [&host, &port, config.get_dbname().unwrap_or(user), user];
            if let Some(password) = files::password(file, wanted) {
                config.password(password);
            }
        }
        config
    }
}

fn startup(parameters: &Parameters) -> Result<Config, Error> {
    let mut config = Config::new();
    // With these the driver negotiates nothing, and takes the stream as it is handed over.
    config.ssl_mode(SslMode::Require).ssl_negotiation(SslNegotiation::Direct);
    if let Some(binding) = parameters.choice("channel_binding", DEMANDS)? {
        config.channel_binding(binding);
    }
    let name = parameters.get("application_name").or(parameters.get("fallback_application_name"));
    config.application_name(name.unwrap_or("pao"));
    config.user(match parameters.get("user") {
        Some(user) => user.to_owned(),
        None => whoami::username().map_err(|_| bad("this user has no name; set user or PGUSER"))?,
    });
    if let Some(password) = parameters.get("password") {
        config.password(password);
    }
    if let Some(database) = parameters.get("dbname") {
        config.dbname(database);
    }
    if let Some(options) = parameters.get("options") {
        config.options(options);
    }
    Ok(config)
}

/// A setting that cannot be honoured must not be passed over.
fn refuse_unsupported(parameters: &Parameters) -> Result<(), Error> {
    let unsupported = |what: &str| Err(bad(format!("{what} is not supported")));
    for key in ["scram_client_key", "scram_server_key", "sslkeylogfile"] {
        if parameters.get(key).is_some() {
            return unsupported(key);
        }
    }
    let is_off = |value: &str| ["0", "false", "no", "off"].contains(&&*value.to_lowercase());
    if !parameters.get("replication").is_none_or(is_off) {
        return unsupported("replication");
    }
    if parameters.choice("gssencmode", DEMANDS)? == Some(ChannelBinding::Require) {
        return unsupported("gssencmode=require");
    }
    let is_newer = [("3.0", false), ("3.2", true), ("latest", true)];
    parameters.choice("max_protocol_version", &is_newer)?;
    if parameters.choice("min_protocol_version", &is_newer)? == Some(true) {
        return unsupported("a min_protocol_version above 3.0");
    }
    Ok(())
}

#[cfg(test)]
mod tests;
