//! What `sslmode` and the other `ssl` parameters ask for.

use std::path::PathBuf;

use rustls::SupportedProtocolVersion;
use rustls::version::{TLS12, TLS13};

use crate::connect::parameters::Parameters;
use crate::connect::syntax::bad;
use crate::error::Error;

/// The values of `sslmode`, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: &[(&str, Mode)] = &[
    ("disable", Mode::Disable),
    ("allow", Mode::Allow),
    ("prefer", Mode::Prefer),
    ("require", Mode::Require),
    ("verify-ca", Mode::VerifyCa),
    ("verify-full", Mode::VerifyFull),
];

pub(crate) struct TlsSettings {
    pub(crate) mode: Mode,
    /// The handshake starts without asking the server first.
    pub(crate) is_direct: bool,
    pub(crate) requires_certificate: bool,
    pub(super) sends_name: bool,
    pub(super) versions: Vec<&'static SupportedProtocolVersion>,
    pub(super) roots: Option<Roots>,
    pub(super) revocation_file: Option<PathBuf>,
    pub(super) revocation_folder: Option<PathBuf>,
    pub(super) certificate: Option<PathBuf>,
    pub(super) key: Option<PathBuf>,
}

/// Where the trusted certificates are.
pub(super) enum Roots {
    System,
    File(PathBuf),
}

impl TlsSettings {
    pub(crate) fn new(parameters: &Parameters) -> Result<Self, Error> {
        let usual = |name: &str| {
            parameters.in_home(&format!(".postgresql/{name}"), &format!("postgresql/{name}"))
        };
        let file = |key, name| parameters.path(key).or_else(|| usual(name));
        let is_system = parameters.get("sslrootcert") == Some("system");
        let mode = match parameters.choice("sslmode", MODES)? {
            None | Some(Mode::VerifyFull) if is_system => Mode::VerifyFull,
            // Anyone can get a certificate from a public authority. Only its name proves anything.
            Some(_) if is_system => {
                return Err(bad("sslrootcert=system needs sslmode=verify-full"));
            }
            mode => mode.unwrap_or(Mode::Prefer),
        };
        let negotiations = [("postgres", false), ("direct", true)];
        let is_direct = parameters.choice("sslnegotiation", &negotiations)?.unwrap_or(false);
        if is_direct && mode < Mode::Require {
            return Err(bad("sslnegotiation=direct needs sslmode=require or a stronger one"));
        }
        let demands = [("disable", Some(false)), ("allow", None), ("require", Some(true))];
        let sends_certificate = parameters.choice("sslcertmode", &demands)?.flatten();

        let roots = match file("sslrootcert", "root.crt") {
            _ if is_system => Some(Roots::System),
            path => path.map(Roots::File),
        };
        let revocation_folder = parameters.path("sslcrldir");
        let reads_usual_list = matches!(roots, Some(Roots::File(_))) && revocation_folder.is_none();
        let usual_list = || usual("root.crl").filter(|_| reads_usual_list);
        Ok(Self {
            mode,
            is_direct,
            requires_certificate: sends_certificate == Some(true),
            sends_name: parameters.get("sslsni").is_none_or(|value| value.starts_with('1')),
            versions: versions(parameters)?,
            roots,
            revocation_file: parameters.path("sslcrl").or_else(usual_list),
            revocation_folder,
            certificate: file("sslcert", "postgresql.crt")
                .filter(|_| sends_certificate != Some(false)),
            key: file("sslkey", "postgresql.key"),
        })
    }
}

fn versions(parameters: &Parameters) -> Result<Vec<&'static SupportedProtocolVersion>, Error> {
    const NAMES: [&str; 4] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];
    let minor = |key, default| {
        let Some(value) = parameters.get(key) else { return Ok(default) };
        let minor = NAMES.iter().position(|name| name.eq_ignore_ascii_case(value));
        minor.ok_or_else(|| bad(format!("{key} must be one of {}", NAMES.join(", "))))
    };
    let allowed = minor("ssl_min_protocol_version", 2)?..=minor("ssl_max_protocol_version", 3)?;
    let known = [(3, &TLS13), (2, &TLS12)].into_iter();
    let versions: Vec<_> = known.filter(|(n, _)| allowed.contains(n)).map(|(_, v)| v).collect();
    if versions.is_empty() {
        return Err(bad(
            "ssl_min_protocol_version and ssl_max_protocol_version must allow TLSv1.2 or TLSv1.3",
        ));
    }
    Ok(versions)
}
