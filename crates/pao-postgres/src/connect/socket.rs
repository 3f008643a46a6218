//! The sockets on which a server may listen.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use super::parameters::Parameters;
use super::servers::Server;
use crate::error::Error;

/// A socket, or TLS on top of one.
pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

#[derive(Clone, Debug)]
pub(super) enum Address {
    Tcp(SocketAddr),
    /// The path of a Unix socket. That of an abstract one starts with a zero byte.
    Local(String),
}

impl Address {
    pub(super) async fn all(server: &Server) -> io::Result<Vec<Self>> {
        if let Some(folder) = server.socket_folder() {
            let folder = folder.strip_prefix('@').map_or(folder.into(), |name| format!("\0{name}"));
            return Ok(vec![Self::Local(format!("{folder}/.s.PGSQL.{}", server.port))]);
        }
        if let Some(address) = server.address {
            return Ok(vec![Self::Tcp((address, server.port).into())]);
        }
        let host = server.host.as_deref().unwrap_or_default();
        Ok(tokio::net::lookup_host((host, server.port)).await?.map(Self::Tcp).collect())
    }
}

#[derive(Clone)]
pub(super) struct SocketSettings {
    /// The time that one address has to let the user in.
    pub(super) timeout: Option<Duration>,
    keepalive: Option<TcpKeepalive>,
    #[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux has the option"))]
    user_timeout: Option<Duration>,
    /// The user that must own the other end of a Unix socket.
    #[cfg_attr(not(unix), allow(dead_code, reason = "there are no Unix sockets"))]
    peer: Option<String>,
}

/// Why no socket was opened.
pub(super) enum Unopened {
    Unreachable(io::Error),
    #[cfg_attr(not(unix), allow(dead_code, reason = "there are no Unix sockets"))]
    WrongPeer(io::Error),
}

impl SocketSettings {
    pub(super) fn new(parameters: &Parameters) -> Result<Self, Error> {
        let time = |key, unit: Duration| {
            parameters.positive(key).map(|count| count.map(|count| unit * count))
        };
        let second = Duration::from_secs(1);
        let mut keepalive = TcpKeepalive::new();
        if let Some(idle) = time("keepalives_idle", second)? {
            keepalive = keepalive.with_time(idle);
        }
        #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd", windows))]
        {
            if let Some(interval) = time("keepalives_interval", second)? {
                keepalive = keepalive.with_interval(interval);
            }
            if let Some(count) = parameters.positive("keepalives_count")? {
                keepalive = keepalive.with_retries(count);
            }
        }
        let keeps_alive =
            parameters.get("keepalives").is_none() || parameters.positive("keepalives")?.is_some();
        Ok(Self {
            timeout: time("connect_timeout", second)?,
            keepalive: keeps_alive.then_some(keepalive),
            user_timeout: time("tcp_user_timeout", Duration::from_millis(1))?,
            peer: parameters.get("requirepeer").map(str::to_owned),
        })
    }

    pub(super) async fn open(&self, address: &Address) -> Result<Box<dyn Stream>, Unopened> {
        match address {
            Address::Tcp(address) => self.open_tcp(*address).await.map_err(Unopened::Unreachable),
            #[cfg(unix)]
            Address::Local(path) => {
                let socket = tokio::net::UnixStream::connect(path).await;
                let socket = socket.map_err(Unopened::Unreachable)?;
                self.check_peer(&socket).map_err(Unopened::WrongPeer)?;
                Ok(Box::new(socket))
            }
            #[cfg(not(unix))]
            Address::Local(_) => Err(Unopened::Unreachable(io::ErrorKind::Unsupported.into())),
        }
    }

    async fn open_tcp(&self, address: SocketAddr) -> io::Result<Box<dyn Stream>> {
        let socket = TcpStream::connect(address).await?;
        socket.set_nodelay(true)?;
        if let Some(keepalive) = &self.keepalive {
            SockRef::from(&socket).set_tcp_keepalive(keepalive)?;
        }
        #[cfg(target_os = "linux")]
        if self.user_timeout.is_some() {
            SockRef::from(&socket).set_tcp_user_timeout(self.user_timeout)?;
        }
        Ok(Box::new(socket))
    }

    #[cfg(unix)]
    fn check_peer(&self, socket: &tokio::net::UnixStream) -> io::Result<()> {
        let Some(wanted) = &self.peer else { return Ok(()) };
        let id = socket.peer_cred()?.uid();
        let owner = match uzers::get_user_by_uid(id) {
            Some(user) if user.name() == wanted.as_str() => return Ok(()),
            Some(user) => user.name().display().to_string(),
            None => format!("the user {id}"),
        };
        Err(io::Error::other(format!("it runs as {owner}, and requirepeer asks for {wanted}")))
    }
}
