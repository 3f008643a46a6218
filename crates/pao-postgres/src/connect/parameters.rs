//! Connection strings and `PG*` variables, with the meanings that libpq gives them.
//!
//! A mistyped string can put part of a password anywhere, so no error repeats any of it.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::SslMode;

use super::files;
use crate::Error;

/// Reads an environment variable.
pub(super) type Environment<'a> = &'a (dyn Fn(&str) -> Option<String> + Sync);

/// The parameters that the driver reads by itself, each with its variable.
const PASSED_ON: &[(&str, &str)] = &[
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("dbname", "PGDATABASE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("keepalives", ""),
    ("keepalives_idle", ""),
    ("keepalives_interval", ""),
];

/// The parameters that are read here.
const OWN: &[(&str, &str)] = &[
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("passfile", "PGPASSFILE"),
    ("service", "PGSERVICE"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
];

/// The server's settings that have a variable. They decide what a date or a time means.
const SESSION: &[(&str, &str)] = &[("timezone", "PGTZ"), ("datestyle", "PGDATESTYLE")];

/// Parameters that only tune a connection, and have no effect here.
const IGNORED: &[&str] = &[
    "client_encoding",
    "fallback_application_name",
    "keepalives_count",
    "load_balance_hosts",
    "sslcompression",
    "sslsni",
    "tcp_user_timeout",
];

/// Demands on security that cannot be met, and so must not be passed over.
const UNSUPPORTED: &[(&str, &str)] = &[
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("sslpassword", ""),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
    ("gssencmode", "PGGSSENCMODE"),
];

/// All that is known about how to connect.
pub(super) struct Parameters {
    values: BTreeMap<String, String>,
    home: Option<PathBuf>,
}

/// One of the servers to try.
#[derive(Debug, PartialEq)]
pub(super) struct Server {
    host: String,
    address: Option<String>,
    port: u16,
}

impl Parameters {
    /// The string wins over the service file, and that over the variables.
    pub(super) fn resolve(connection: &str, environment: Environment<'_>) -> Result<Self, Error> {
        let variable = |name: &str| environment(name).filter(|value| !value.is_empty());
        let home = variable("HOME").map(PathBuf::from);
        let mut values: BTreeMap<_, _> = parse(connection.trim())?.into_iter().collect();
        if let Some(service) = values.get("service").cloned().or_else(|| variable("PGSERVICE")) {
            let own = variable("PGSERVICEFILE").map(PathBuf::from);
            let own = own.or_else(|| Some(home.as_ref()?.join(".pg_service.conf")));
            let shared =
                variable("PGSYSCONFDIR").map(|dir| Path::new(&dir).join("pg_service.conf"));
            for (key, value) in files::service(&service, own.into_iter().chain(shared))? {
                values.entry(key).or_insert(value);
            }
        }
        let known = || PASSED_ON.iter().chain(OWN).chain(UNSUPPORTED);
        for (key, name) in known().filter(|(_, name)| !name.is_empty()) {
            if let Some(value) = variable(name) {
                values.entry((*key).to_owned()).or_insert(value);
            }
        }
        values.retain(|key, value| !value.is_empty() && !IGNORED.contains(&key.as_str()));
        values.retain(|key, value| key != "gssencmode" || value == "require");
        if let Some((key, _)) = UNSUPPORTED.iter().find(|(key, _)| values.contains_key(*key)) {
            return Err(bad(format!("{key} is not supported")));
        }
        if values.keys().any(|key| known().all(|(name, _)| name != key)) {
            let names: Vec<_> = PASSED_ON.iter().chain(OWN).map(|(name, _)| *name).collect();
            return Err(bad(format!("a parameter is not one of {}", names.join(", "))));
        }
        if let Some((key, _)) = values.iter().find(|(key, value)| may_hide_password(key, value)) {
            return Err(bad(format!(
                "the value of {key} seems to hold other parameters; separate them by spaces, and \
                 write an empty value as ''"
            )));
        }
        for (setting, name) in SESSION {
            if let Some(value) = variable(name).filter(|v| !v.eq_ignore_ascii_case("default")) {
                let value = value.replace('\\', "\\\\").replace(' ', "\\ ");
                let options = values.entry("options".into()).or_default();
                options.push_str(&format!(" -c {setting}={value}"));
            }
        }
        values.entry("application_name".into()).or_insert_with(|| "pao".into());
        if !values.contains_key("user") {
            // The password file is searched by user, before the driver would fill that in.
            values.extend(whoami::username().ok().map(|user| ("user".to_owned(), user)));
        }
        Ok(Self { values, home })
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    /// The file that `key` names, or else the one at `default` in the home folder if it exists.
    pub(super) fn file(&self, key: &str, default: &str) -> Option<PathBuf> {
        let usual = || Some(self.home.as_ref()?.join(default)).filter(|path| path.exists());
        self.get(key).map(PathBuf::from).or_else(usual)
    }

    pub(super) fn ssl_mode(&self) -> Result<&str, Error> {
        let system = self.get("sslrootcert") == Some("system");
        match self.get("sslmode").unwrap_or(if system { "verify-full" } else { "prefer" }) {
            mode if system && mode != "verify-full" => {
                Err(bad("sslrootcert=system needs sslmode=verify-full"))
            }
            mode @ ("disable" | "allow" | "prefer" | "require" | "verify-ca" | "verify-full") => {
                Ok(mode)
            }
            _ => Err(bad(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full",
            )),
        }
    }

    pub(super) fn servers(&self) -> Result<Vec<Server>, Error> {
        let list = |key| self.get(key).map_or_else(Vec::new, |list| list.split(',').collect());
        let (hosts, addresses, ports): (Vec<&str>, _, _) =
            (list("host"), list("hostaddr"), list("port"));
        let count = hosts.len().max(addresses.len()).max(1);
        if ![0, count].contains(&hosts.len())
            || ![0, count].contains(&addresses.len())
            || ![0, 1, count].contains(&ports.len())
        {
            return Err(bad("host, hostaddr and port list different numbers of servers"));
        }
        let server = |n: usize| {
            let given = |list: &[&str], n| {
                list.get(n).filter(|s: &&&str| !s.is_empty()).map(|s| s.to_string())
            };
            let port = given(&ports, if ports.len() == 1 { 0 } else { n });
            let port = port.map_or(Some(5432), |port| port.parse().ok().filter(|&port| port > 0));
            let address = given(&addresses, n);
            Ok(Server {
                host: (given(&hosts, n).or_else(|| address.clone()))
                    .unwrap_or_else(|| default_socket_folder().to_owned()),
                port: port.ok_or_else(|| bad("port must be a number from 1 to 65535"))?,
                address,
            })
        };
        (0..count).map(server).collect()
    }

    pub(super) fn config(&self, server: &Server) -> Result<Config, Error> {
        let setting = |key: &str| {
            let value = self.get(key)?.replace('\\', "\\\\").replace('\'', "\\'");
            Some(format!("{key}='{value}' "))
        };
        let is_refused = |key: &&str| setting(key).is_some_and(|s| s.parse::<Config>().is_err());
        let keys = PASSED_ON.iter().map(|(key, _)| *key);
        let mut config: Config =
            keys.clone().filter_map(setting).collect::<String>().parse().map_err(|_| {
                bad(format!(
                    "the value of {} is not valid",
                    keys.clone().find(is_refused).unwrap_or("a parameter")
                ))
            })?;
        config.host(&server.host).port(server.port);
        if let Some(address) = &server.address {
            config.hostaddr(address.parse().map_err(|_| bad("hostaddr must be an IP address"))?);
        }
        config.ssl_mode(match self.ssl_mode()? {
            _ if server.is_socket() => SslMode::Disable,
            "disable" => SslMode::Disable,
            "allow" | "prefer" => SslMode::Prefer,
            _ => SslMode::Require,
        });
        if let (None, Some(file)) = (self.get("password"), self.file("passfile", ".pgpass")) {
            let user = self.get("user").unwrap_or_default();
            let host =
                if server.host == default_socket_folder() { "localhost" } else { &server.host };
            let wanted = [host, &server.port.to_string(), self.get("dbname").unwrap_or(user), user];
            if let Some(password) = files::password(&file, wanted) {
                config.password(password);
            }
        }
        Ok(config)
    }
}

impl Server {
    pub(super) fn is_socket(&self) -> bool {
        self.address.is_none() && self.host.starts_with('/')
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, port {}", self.host, self.port)
    }
}

fn default_socket_folder() -> &'static str {
    match "/var/run/postgresql" {
        _ if cfg!(not(unix)) => "localhost",
        packaged if Path::new(packaged).is_dir() => packaged,
        _ => "/tmp",
    }
}

/// Errors, the server's too, name the host, user, database and files. In `dbname= password=x`, the
/// database is `password=x`.
fn may_hide_password(key: &str, value: &str) -> bool {
    let value = value.to_ascii_lowercase();
    let has_login =
        value.contains("://") || key == "host" && !value.starts_with('/') && value.contains('@');
    key != "password" && (has_login || value.contains("password=") || value.contains("pwd="))
}

fn bad(problem: impl Into<String>) -> Error {
    Error::Parameters(problem.into())
}

fn parse(text: &str) -> Result<Vec<(String, String)>, Error> {
    match ["postgresql://", "postgres://"].iter().find_map(|scheme| text.strip_prefix(scheme)) {
        Some(rest) => parse_url(rest),
        None if text.is_empty() || text.contains('=') => parse_pairs(text),
        None if text.contains([':', '@']) => Err(bad("a URL must start with postgresql://")),
        None => Ok(vec![("dbname".into(), text.into())]),
    }
}

fn parse_pairs(mut text: &str) -> Result<Vec<(String, String)>, Error> {
    let mut pairs = Vec::new();
    while !text.is_empty() {
        let pair = text.split_once('=').map(|(key, rest)| (key.trim_end(), rest.trim_start()));
        let Some((key, rest)) = pair.filter(|(key, _)| !key.contains([' ', '\t', '\n', ':']))
        else {
            return Err(bad(
                "expected postgresql://… or key=value pairs; put a value with spaces in single quotes",
            ));
        };
        let quoted = rest.strip_prefix('\'');
        let mut characters = quoted.unwrap_or(rest).chars();
        let mut value = String::new();
        loop {
            match characters.next() {
                None if quoted.is_some() => return Err(bad("a quoted value is never closed")),
                None => break,
                Some('\'') if quoted.is_some() => break,
                Some(blank) if quoted.is_none() && blank.is_whitespace() => break,
                Some('\\') => value.extend(characters.next()),
                Some(character) => value.push(character),
            }
        }
        pairs.push((key.to_owned(), value));
        text = characters.as_str().trim_start();
    }
    Ok(pairs)
}

/// Reads `user:password@host:port,host:port/dbname?key=value&…`, where every part is optional.
fn parse_url(url: &str) -> Result<Vec<(String, String)>, Error> {
    let unescaped = || bad("a part of the URL has @, /, ? or % in it; write %40, %2F, %3F or %25");
    let decode = |text: &str| match percent_decode_str(text).decode_utf8() {
        Ok(decoded) if !decoded.contains('\0') => Ok(decoded.into_owned()),
        _ => Err(unescaped()),
    };
    let (url, query) = url.split_once('?').unwrap_or((url, ""));
    let (authority, dbname) = url.split_once('/').unwrap_or((url, ""));
    if dbname.contains('@') {
        return Err(unescaped());
    }
    let (login, servers) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (mut hosts, mut ports) = (Vec::new(), Vec::new());
    for server in servers.split(',') {
        let (host, port) = match server.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
            None => server.split_once(':').unwrap_or((server, "")),
        };
        hosts.push(host);
        ports.push(port);
    }
    let ports =
        if ports.iter().all(|port| port.is_empty()) { String::new() } else { ports.join(",") };
    let hosts = hosts.join(",");
    let parts = [
        ("user", user),
        ("password", password),
        ("dbname", dbname),
        ("host", &hosts),
        ("port", &ports),
    ];
    let mut pairs: Vec<_> = parts.into_iter().filter(|(_, value)| !value.is_empty()).collect();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        pairs.push(match pair.split_once('=').ok_or_else(unescaped)? {
            ("ssl", "true") => ("sslmode", "require"),
            pair => pair,
        });
    }
    pairs.into_iter().map(|(key, value)| Ok((decode(key)?, decode(value)?))).collect()
}

#[cfg(test)]
mod tests;
