//! The ways in which a server may ask the user to log in.
//!
//! The driver answers whatever it is asked. So it reads through a [`Guard`], which ends the
//! connection before the driver sees a request that the settings forbid, and sends a password.

use std::future::{Ready, ready};
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{self, Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_postgres::tls::{ChannelBinding, TlsConnect, TlsStream};

use super::socket::Stream;
use super::syntax::bad;
use crate::error::Error;

const METHODS: [&str; 7] = ["none", "password", "md5", "scram-sha-256", "gss", "sspi", "oauth"];

/// No message before the login is longer, unless the other side is no PostgreSQL server.
const LONGEST_MESSAGE: usize = 30_000;

/// The methods that `require_auth` allows.
#[derive(Clone)]
pub(super) struct Methods(Vec<&'static str>);

impl Methods {
    pub(super) fn new(list: Option<&str>) -> Result<Self, Error> {
        let Some(list) = list else { return Ok(Self(METHODS.into())) };
        let forbids = list.starts_with('!');
        let mut named = Vec::new();
        for item in list.split(',') {
            let name = item.strip_prefix('!').unwrap_or(item);
            if !METHODS.contains(&name) || named.contains(&name) || (name != item) != forbids {
                return Err(bad(format!(
                    "require_auth must list some of {}, each once, and all or none with !",
                    METHODS.join(", ")
                )));
            }
            named.push(name);
        }
        Ok(Self(METHODS.into_iter().filter(|name| named.contains(name) != forbids).collect()))
    }
}

/// What a login must keep to.
pub(super) struct Rules {
    pub(super) methods: Methods,
    /// `sslcertmode=require` is set, and no certificate was sent.
    pub(super) lacks_certificate: bool,
    /// Why an offer of channel binding cannot be taken up, although it is not to be declined.
    pub(super) cannot_bind: Option<&'static str>,
}

/// A stream that checks the server's messages until the user is in, and then only passes them on.
pub(super) struct Guard {
    stream: Box<dyn Stream>,
    certificate_hash: Option<Vec<u8>>,
    rules: Option<Rules>,
    unchecked: Vec<u8>,
    was_asked: bool,
    is_admitted: Arc<AtomicBool>,
}

impl Guard {
    /// Without rules it checks nothing, which suits a stream on which nobody logs in.
    pub(super) fn new(
        stream: Box<dyn Stream>,
        certificate_hash: Option<Vec<u8>>,
        rules: Option<Rules>,
    ) -> Self {
        let (unchecked, is_admitted) = (Vec::new(), Arc::default());
        Self { stream, certificate_hash, rules, unchecked, was_asked: false, is_admitted }
    }

    /// Turns true when the server has accepted who the user is.
    pub(super) fn admission(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.is_admitted)
    }

    /// Checks each message that these bytes complete. The driver acts on no incomplete one.
    fn check(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.unchecked.extend(bytes);
        while let (Some(rules), Some(&[kind, ref length @ ..])) =
            (&self.rules, self.unchecked.first_chunk::<5>())
        {
            let length = u32::from_be_bytes(*length) as usize;
            if !(4..=LONGEST_MESSAGE).contains(&length) {
                return Err("it does not answer like a PostgreSQL server".into());
            }
            let Some(body) = self.unchecked.get(5..=length) else { break };
            if let (b'R', Some((code, details))) = (kind, body.split_first_chunk()) {
                let code = u32::from_be_bytes(*code);
                rules.check(code, details, self.was_asked)?;
                self.was_asked = true;
                if code == 0 {
                    self.is_admitted.store(true, Ordering::SeqCst);
                    self.rules = None;
                }
            }
            self.unchecked.drain(..=length);
        }
        Ok(())
    }
}

impl Rules {
    /// Checks an authentication message, by its code in the protocol.
    fn check(&self, code: u32, details: &[u8], was_asked: bool) -> Result<(), String> {
        if self.lacks_certificate {
            return Err("sslcertmode is require, and no client certificate was used".into());
        }
        let offers = |mechanism: &[u8]| details.split(|&byte| byte == 0).any(|m| m == mechanism);
        let method = match code {
            // These go on with a method that was allowed. The driver insists on all of SCRAM's
            // steps, so a server cannot skip the proof that it knows the password.
            0 | 11 | 12 if was_asked => return Ok(()),
            0 => "none",
            3 => "password",
            5 => "md5",
            7 => "gss",
            9 => "sspi",
            10 if offers(b"SCRAM-SHA-256-PLUS") => match self.cannot_bind {
                Some(reason) => return Err(format!("it offers channel binding, but {reason}")),
                None => "scram-sha-256",
            },
            10 if offers(b"SCRAM-SHA-256") => "scram-sha-256",
            10 if offers(b"OAUTHBEARER") => "oauth",
            _ => return Err("it asks for an unknown kind of authentication".into()),
        };
        match (method, self.methods.0.contains(&method)) {
            ("none", false) => Err("it asks for no password, which require_auth forbids".into()),
            (_, false) => {
                Err(format!("it asks for {method} authentication, which require_auth forbids"))
            }
            ("gss" | "sspi" | "oauth", true) => {
                Err(format!("it asks for {method} authentication, which is not supported"))
            }
            (_, true) => Ok(()),
        }
    }
}

impl AsyncRead for Guard {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        task::ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        if self.rules.is_some()
            && let Err(problem) = self.check(&buffer.filled()[start..])
        {
            buffer.set_filled(start);
            return Poll::Ready(Err(io::Error::other(problem)));
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Guard {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

impl TlsStream for Guard {
    fn channel_binding(&self) -> ChannelBinding {
        let hash = self.certificate_hash.clone();
        hash.map_or_else(ChannelBinding::none, ChannelBinding::tls_server_end_point)
    }
}

/// Stands in for the driver's TLS handshake, which is its only way to learn of a channel binding.
pub(super) struct Negotiated;

impl TlsConnect<Guard> for Negotiated {
    type Stream = Guard;
    type Error = io::Error;
    type Future = Ready<io::Result<Guard>>;

    fn connect(self, stream: Guard) -> Self::Future {
        ready(Ok(stream))
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio_postgres::config::{Config, SslMode, SslNegotiation};

    use super::*;

    fn request(code: u32, details: &[u8]) -> Vec<u8> {
        let length = 8 + details.len() as u32;
        [b"R", &length.to_be_bytes()[..], &code.to_be_bytes(), details].concat()
    }

    /// Logs in to a server that says this, a byte at a time. Returns the error and all that was sent.
    async fn log_in(require_auth: &str, said: Vec<u8>) -> (String, String) {
        let (ours, theirs) = tokio::io::duplex(1);
        let (mut hears, mut says) = tokio::io::split(theirs);
        tokio::spawn(async move { says.write_all(&said).await });
        let heard = tokio::spawn(async move {
            let mut heard = Vec::new();
            hears.read_to_end(&mut heard).await.map(|_| heard)
        });
        let methods = Methods::new(Some(require_auth)).unwrap();
        let rules = Rules { methods, lacks_certificate: false, cannot_bind: Some("no TLS") };
        let mut config: Config = "user=ann password=hunter2".parse().unwrap();
        config.ssl_mode(SslMode::Require).ssl_negotiation(SslNegotiation::Direct);
        let guard = Guard::new(Box::new(ours), None, Some(rules));
        let error = config.connect_raw(guard, Negotiated).await.err().unwrap();
        (format!("{error:?}"), String::from_utf8_lossy(&heard.await.unwrap().unwrap()).into())
    }

    #[tokio::test]
    async fn a_password_goes_only_where_it_is_allowed() {
        let twice = [request(3, b""), request(3, b"")].concat();
        assert!(log_in("password", twice).await.1.contains("hunter2"));

        let scram = request(10, b"SCRAM-SHA-256\0\0");
        for (require_auth, said, cause) in [
            ("scram-sha-256", request(3, b""), "require_auth forbids"),
            ("!password", request(3, b""), "require_auth forbids"),
            ("scram-sha-256", request(0, b""), "require_auth forbids"),
            ("scram-sha-256", [scram.clone(), request(3, b"")].concat(), "require_auth forbids"),
            ("scram-sha-256", [scram, request(0, b"")].concat(), "UnexpectedMessage"),
            ("scram-sha-256", request(12, b""), "unknown kind"),
            ("!none", request(10, b"SCRAM-SHA-256-PLUS\0SCRAM-SHA-256\0\0"), "no TLS"),
            ("!none", request(10, b"OAUTHBEARER\0\0"), "not supported"),
            ("!none", request(7, b""), "not supported"),
            ("!none", b"HTTP/1.1 400 Bad Request".into(), "not answer like"),
        ] {
            let (error, heard) = log_in(require_auth, said).await;
            assert!(error.contains(cause) && !heard.contains("hunter2"), "{cause}: {error}");
        }
    }
}
