//! The list of servers that `host`, `hostaddr` and `port` make together.

use std::fmt;
use std::net::IpAddr;
use std::path::Path;

use super::parameters::Parameters;
use super::syntax::bad;
use crate::error::Error;

/// One of the servers to try.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Server {
    /// A name, an address or the folder of a socket. It is absent where only `hostaddr` is given.
    pub(super) host: Option<String>,
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
}

impl Server {
    pub(super) fn all(parameters: &Parameters) -> Result<Vec<Self>, Error> {
        let list = |key| parameters.get(key).map_or_else(Vec::new, |all| all.split(',').collect());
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
            let port = given(&ports, if ports.len() == 1 { 0 } else { n }).unwrap_or("5432");
            let port = port.trim().parse().ok().filter(|&port| port > 0);
            let address = given(&addresses, n).map(str::parse).transpose();
            let address = address.map_err(|_| bad("hostaddr must be an IP address"))?;
            let host = given(&hosts, n).or(address.is_none().then(default_host));
            Ok(Self {
                host: host.map(str::to_owned),
                address,
                port: port.ok_or_else(|| bad("port must be a number from 1 to 65535"))?,
            })
        };
        (0..count).map(server).collect()
    }

    /// The folder of its socket, or after `@` the socket's abstract name.
    pub(super) fn socket_folder(&self) -> Option<&str> {
        self.host.as_deref().filter(|host| self.address.is_none() && host.starts_with(['/', '@']))
    }

    /// What the password file calls it.
    pub(super) fn name_for_passwords(&self) -> String {
        if self.host.as_deref() == Some(default_host()) { "localhost".into() } else { self.name() }
    }

    fn name(&self) -> String {
        self.host.clone().or(self.address.map(|address| address.to_string())).unwrap_or_default()
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, port {}", self.name(), self.port)
    }
}

pub(super) fn default_host() -> &'static str {
    match "/var/run/postgresql" {
        _ if cfg!(not(unix)) => "localhost",
        packaged if Path::new(packaged).is_dir() => packaged,
        _ => "/tmp",
    }
}

fn given<'a>(list: &[&'a str], n: usize) -> Option<&'a str> {
    list.get(n).copied().filter(|item| !item.is_empty())
}
