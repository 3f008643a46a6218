//! Every parameter that libpq 13 to 18 knows, and where its value comes from.
//!
//! A mistyped string can put part of a password anywhere, so no error repeats any of it.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use super::files;
use super::syntax::{bad, parse};
use crate::error::Error;

/// Reads an environment variable.
pub(super) type Environment<'a> = &'a (dyn Fn(&str) -> Option<OsString> + Sync);

/// The parameters that are honoured or else refused, each with its variable.
const READ: &[(&str, Option<&str>)] = &[
    ("application_name", Some("PGAPPNAME")),
    ("channel_binding", Some("PGCHANNELBINDING")),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT")),
    ("dbname", Some("PGDATABASE")),
    ("fallback_application_name", None),
    ("gssencmode", Some("PGGSSENCMODE")),
    ("host", Some("PGHOST")),
    ("hostaddr", Some("PGHOSTADDR")),
    ("keepalives", None),
    ("keepalives_count", None),
    ("keepalives_idle", None),
    ("keepalives_interval", None),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS")),
    ("max_protocol_version", Some("PGMAXPROTOCOLVERSION")),
    ("min_protocol_version", Some("PGMINPROTOCOLVERSION")),
    ("options", Some("PGOPTIONS")),
    ("passfile", Some("PGPASSFILE")),
    ("password", Some("PGPASSWORD")),
    ("port", Some("PGPORT")),
    ("replication", None),
    ("require_auth", Some("PGREQUIREAUTH")),
    ("requirepeer", Some("PGREQUIREPEER")),
    ("scram_client_key", None),
    ("scram_server_key", None),
    ("service", Some("PGSERVICE")),
    ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION")),
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION")),
    ("sslcert", Some("PGSSLCERT")),
    ("sslcertmode", Some("PGSSLCERTMODE")),
    ("sslcrl", Some("PGSSLCRL")),
    ("sslcrldir", Some("PGSSLCRLDIR")),
    ("sslkey", Some("PGSSLKEY")),
    ("sslkeylogfile", None),
    ("sslmode", Some("PGSSLMODE")),
    ("sslnegotiation", Some("PGSSLNEGOTIATION")),
    ("sslrootcert", Some("PGSSLROOTCERT")),
    ("sslsni", Some("PGSSLSNI")),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS")),
    ("tcp_user_timeout", None),
    ("user", Some("PGUSER")),
];

/// The parameters that change nothing here.
const WITHOUT_EFFECT: &[&str] = &[
    // Text is always UTF-8, and TLS is never compressed.
    "client_encoding",
    "sslcompression",
    // They matter only with GSSAPI, OAuth or an encrypted key, which are refused where they occur.
    "gssdelegation",
    "gsslib",
    "krbsrvname",
    "oauth_client_id",
    "oauth_client_secret",
    "oauth_issuer",
    "oauth_scope",
    "sslpassword",
    // libpq 13 accepts and ignores them.
    "authtype",
    "tty",
];

/// The server's settings that have a variable.
const SESSION: &[(&str, &str)] =
    &[("timezone", "PGTZ"), ("datestyle", "PGDATESTYLE"), ("geqo", "PGGEQO")];

/// Where Debian's libpq looks for the service file that all users share.
const SHARED_FOLDER: &str = "/etc/postgresql-common";

/// The text of each parameter that is set.
pub(super) struct Parameters {
    values: BTreeMap<String, String>,
    home: Option<PathBuf>,
    has_kerberos_cache: bool,
}

impl Parameters {
    /// The string wins over the service file, and that over the variables.
    pub(super) fn resolve(connection: &str, environment: Environment<'_>) -> Result<Self, Error> {
        let variable = |name: &str| {
            let text = environment(name).map(OsString::into_string).transpose();
            text.map_err(|_| bad(format!("{name} is not UTF-8")))
        };
        let path = |name| environment(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        let mut parameters = Self {
            values: parse(connection.trim())?.into_iter().map(modernize).collect(),
            home: if cfg!(windows) {
                path("APPDATA")
            } else {
                path("HOME").or_else(std::env::home_dir)
            },
            has_kerberos_cache: path("KRB5CCNAME").is_some() || has_default_kerberos_cache(),
        };

        let service = parameters.values.get("service").cloned().or(variable("PGSERVICE")?);
        if let Some(service) = service {
            let usual = parameters.in_home(".pg_service.conf", "postgresql/.pg_service.conf");
            let shared = path("PGSYSCONFDIR").unwrap_or_else(|| SHARED_FOLDER.into());
            let shared = Some(shared.join("pg_service.conf")).filter(|file| file.exists());
            let files = path("PGSERVICEFILE").or(usual).into_iter().chain(shared);
            for (key, value) in files::service(&service, files)?.into_iter().map(modernize) {
                parameters.values.entry(key).or_insert(value);
            }
        }

        let values = &mut parameters.values;
        for &(key, name) in READ {
            if let (false, Some(name)) = (values.contains_key(key), name) {
                values.extend(variable(name)?.map(|value| (key.to_owned(), value)));
            }
        }
        if variable("PGREQUIRESSL")?.is_some_and(|value| value.starts_with('1')) {
            values.entry("sslmode".into()).or_insert_with(|| "require".into());
        }
        values.retain(|key, _| !WITHOUT_EFFECT.contains(&key.as_str()));
        if values.keys().any(|key| READ.iter().all(|(name, _)| name != key)) {
            let names: Vec<_> = READ.iter().map(|(name, _)| *name).collect();
            return Err(bad(format!("a parameter is not one of {}", names.join(", "))));
        }
        if let Some((key, _)) = values.iter().find(|(key, value)| may_hide_password(key, value)) {
            return Err(bad(format!(
                "the value of {key} seems to hold other parameters; separate them by spaces, and \
                 write an empty value as ''"
            )));
        }
        for (setting, name) in SESSION {
            let is_set = |value: &String| !["", "default"].contains(&&*value.to_lowercase());
            if let Some(value) = variable(name)?.filter(is_set) {
                let value = value.replace('\\', "\\\\").replace(' ', "\\ ");
                let options = values.entry("options".into()).or_default();
                options.push_str(&format!(" -c {setting}={value}"));
            }
        }
        Ok(parameters)
    }

    /// The value of a parameter for which an empty one stands for the default.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// What the value stands for among `choices`. An empty one is a mistake, as it is in libpq: it
    /// often comes from a script's unset variable, and the default may be the weakest choice.
    pub(super) fn choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, Error> {
        let Some(value) = self.values.get(key) else { return Ok(None) };
        let chosen = choices.iter().find(|(name, _)| name == value).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            bad(format!("{key} must be one of {}", names.join(", ")))
        })?;
        Ok(Some(chosen.1))
    }

    /// A whole number, of which only a positive one has an effect.
    pub(super) fn positive(&self, key: &str) -> Result<Option<u32>, Error> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let number = value.trim().parse::<i32>();
        let number = number.map_err(|_| bad(format!("{key} must be a whole number")))?;
        Ok(u32::try_from(number).ok().filter(|&number| number > 0))
    }

    pub(super) fn path(&self, key: &str) -> Option<PathBuf> {
        self.get(key).map(PathBuf::from)
    }

    /// A file in the user's own folder, unless it is known not to exist.
    pub(super) fn in_home(&self, unix: &str, windows: &str) -> Option<PathBuf> {
        let path = self.home.as_ref()?.join(if cfg!(windows) { windows } else { unix });
        Some(path).filter(|path| files::may_exist(path))
    }

    /// Whether libpq might find a Kerberos ticket, and then try to encrypt with GSSAPI.
    pub(super) fn has_kerberos_cache(&self) -> bool {
        self.has_kerberos_cache
    }
}

/// Puts `sslmode` in the place of its forerunner.
fn modernize((key, value): (String, String)) -> (String, String) {
    match key.as_str() {
        "requiressl" if value.starts_with('1') => ("sslmode".into(), "require".into()),
        "requiressl" => ("sslmode".into(), "prefer".into()),
        _ => (key, value),
    }
}

fn has_default_kerberos_cache() -> bool {
    #[cfg(unix)]
    return PathBuf::from(format!("/tmp/krb5cc_{}", uzers::get_current_uid())).exists();
    #[cfg(not(unix))]
    false
}

/// Errors, the server's too, name the host, user, database and files. In `dbname= password=x`, the
/// database is `password=x`.
fn may_hide_password(key: &str, value: &str) -> bool {
    let value = value.to_ascii_lowercase();
    let has_user = |host: &str| !host.starts_with(['/', '@']) && host.contains('@');
    let has_login = value.contains("://") || key == "host" && value.split(',').any(has_user);
    key != "password" && (has_login || value.contains("password=") || value.contains("pwd="))
}
